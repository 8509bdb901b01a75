"""The two signals for frequency response and group delay: millivolts against time from 0H.

Each fills every whole picture line, in both rasters. Outside `SPAN` the pedestal has edges that
are no part of the closed forms.
"""

import numpy as np
from numpy.typing import ArrayLike

from analyzer.standards.rasters import Raster
from analyzer.standards.units import MHZ, NS, US

PEDESTAL = (11 * US, 61.5 * US)
EDGE = 250 * NS
SPAN = (PEDESTAL[0] + EDGE, PEDESTAL[1] - EDGE)

PEDESTAL_MV = 350.0
CHIRP = (14.5 * US, 56.5 * US)
CHIRP_MV = 280.0  # peak
CHIRP_TOP_HZ = 11.2 * MHZ
CHIRP_FADE = 4 * US  # so the full amplitude reaches past 10 MHz

SINX_AT = (23 * US, 49 * US)  # the upward pulse, and the downward one
SINX_STEP = 36 * US  # from the first pulse's pedestal to the second's
SINX_PEDESTALS_MV = (150.0, 550.0)
SINX_MV = 550.0
SINX_REACH = 9 * US  # either side of a peak


def chirp(time: ArrayLike) -> np.ndarray:
    """What `wideband` adds to its pedestal, times `polarity`: a linear sweep up from 0 Hz.

    A sine whose phase grows as t² starts smoothly by itself, so only the end is faded, and the
    spectrum holds up right down to 0 Hz.
    """
    length = CHIRP[1] - CHIRP[0]
    elapsed = np.clip(np.asarray(time) - CHIRP[0], 0, length)
    fade = np.sin(np.pi / 2 * np.minimum((length - elapsed) / CHIRP_FADE, 1)) ** 2
    return CHIRP_MV * fade * np.sin(np.pi * CHIRP_TOP_HZ / length * elapsed**2)


def polarity(line: ArrayLike) -> np.ndarray:
    """+1 on odd lines and −1 on even ones, in every frame."""
    return 2 * (np.asarray(line) % 2) - 1


def sinx_band_hz(raster: Raster) -> float:
    """Where the spectrum is at half height; it is flat up to 0.25 MHz below."""
    return 6 * MHZ if raster.lines == 625 else 4.75 * MHZ


def sinx_pulse(offset: ArrayLike, raster: Raster) -> np.ndarray:
    """The upward pulse above its pedestal, against time from its peak, under a Hann window."""
    offset = np.clip(offset, -SINX_REACH, SINX_REACH)
    window = np.cos(np.pi / 2 * offset / SINX_REACH) ** 2
    return SINX_MV * window * np.sinc(2 * sinx_band_hz(raster) * offset)


def sinx(time: ArrayLike, raster: Raster) -> np.ndarray:
    """What `sinx` adds to its pedestals."""
    up, down = (sinx_pulse(np.asarray(time) - at, raster) for at in SINX_AT)
    return up - down
