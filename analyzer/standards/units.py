"""Inside, times are seconds, frequencies hertz and levels millivolts from blanking."""

US = 1e-6
NS = 1e-9
KHZ = 1e3
MHZ = 1e6
IRE = 1000 / 140  # millivolts

CARD_RATE = 27e6
