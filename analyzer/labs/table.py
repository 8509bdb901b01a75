"""The table of stands. A new one takes a module that defines STAND, and a line here."""

from importlib import import_module

from analyzer.labs.stand import Stand
from analyzer.support.language import phrase
from drivers.errors import BadInput

ANALOGUE = phrase("The analogue chain")
COLOUR = phrase("Colour and displays")
DIGITAL = phrase("Digital coding")

# Each stand's group and module, by its name, in the order in which they are listed.
STANDS = {
    "make-up": (ANALOGUE, "analogue.make_up"),
    "linear-distortion": (ANALOGUE, "analogue.linear_distortion"),
    "gamma": (ANALOGUE, "analogue.gamma"),
    "clamp": (ANALOGUE, "analogue.clamp"),
    "sync": (ANALOGUE, "analogue.sync"),
    "matrix": (ANALOGUE, "analogue.matrix"),
    "test-card": (ANALOGUE, "analogue.card"),
    "secam-encoder": (ANALOGUE, "analogue.secam_encoder"),
    "secam-decoder": (ANALOGUE, "analogue.secam_decoder"),
    "secam-chain": (ANALOGUE, "analogue.secam_chain"),
    "pal-encoder": (ANALOGUE, "analogue.pal_encoder"),
    "pal-decoder": (ANALOGUE, "analogue.pal_decoder"),
    "rgb-mixer": (COLOUR, "colour.mixer"),
    "colorimetry": (COLOUR, "colour.colorimetry"),
    "screen-tests": (COLOUR, "colour.screen_tests"),
    "screen-lag": (COLOUR, "colour.screen_lag"),
    "stereo": (COLOUR, "colour.stereo"),
    "converter": (DIGITAL, "digital.converter"),
    "pcm": (DIGITAL, "digital.pcm"),
    "worksheet": (DIGITAL, "digital.worksheet"),
    "sampling": (DIGITAL, "digital.sampling"),
    "dct": (DIGITAL, "digital.dct"),
    "intra": (DIGITAL, "digital.intra"),
    "motion": (DIGITAL, "digital.motion"),
    "codecs": (DIGITAL, "digital.codec_comparison"),
}


def stand_named(name: str) -> Stand:
    if name not in STANDS:
        raise BadInput(
            "There is no stand {name}; choose from {choices}.", name=name, choices=", ".join(STANDS)
        )
    return import_module(f"analyzer.labs.{STANDS[name][1]}").STAND
