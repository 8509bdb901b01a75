"""The levelled comb: what the card plays to calibrate, and what an external reference plays."""

import numpy as np

SPACING_HZ = 100e3
HARMONICS = np.arange(1, 101)
HZ = SPACING_HZ * HARMONICS
# Peak mV and phase of each cosine. Schroeder's phases keep the sum's peaks low.
PHASORS = 35.0 * np.exp(-1j * np.pi * HARMONICS**2 / len(HARMONICS))
