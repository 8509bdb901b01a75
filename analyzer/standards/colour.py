"""Colour constants, the bars, and SECAM's curves (ITU-R BT.470, BT.1700, SMPTE 170M)."""

import numpy as np
from numpy.typing import ArrayLike

from analyzer.standards.systems import SECAM_DB_HZ, SECAM_DR_HZ, Standard
from analyzer.standards.units import KHZ, US

LUMA = np.array([0.299, 0.587, 0.114])  # of R', G' and B'

# R'G'B' of the bars, from left to right.
BARS = {
    "white": (1, 1, 1),
    "yellow": (1, 1, 0),
    "cyan": (0, 1, 1),
    "green": (0, 1, 0),
    "magenta": (1, 0, 1),
    "red": (1, 0, 0),
    "blue": (0, 0, 1),
    "black": (0, 0, 0),
}

# SECAM's pairs are in the order DR, DB.
SECAM_REST_HZ = np.array([SECAM_DR_HZ, SECAM_DB_HZ])
SECAM_WEIGHTS = np.array([-1.902, 1.505])  # D'R over R−Y, and D'B over B−Y
SECAM_DEVIATION_HZ = np.array([280 * KHZ, 230 * KHZ])  # at D = 1
SECAM_LIMITS_HZ = (3900 * KHZ, 4756.25 * KHZ)
SECAM_BELL_HZ = 4286 * KHZ
SECAM_BELL_MV = 161.0  # peak to peak, at the bell's centre
SECAM_IDENTIFICATION_LINES = (*range(7, 16), *range(320, 329))
SECAM_IDENTIFICATION_D = np.array([1.25, -1.52])
SECAM_IDENTIFICATION_RISE = np.array([15 * US, 18 * US])


def bars(level: float = 0.75) -> np.ndarray:
    """R'G'B' of the eight bars. White is always 100 %."""
    rgb = level * np.array(list(BARS.values()), float)
    rgb[0] = 1
    return rgb


def differences(rgb: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Y, and (B−Y) + j(R−Y), of R'G'B' from 0 to 1 along the last axis."""
    rgb = np.asarray(rgb)
    luma = rgb @ LUMA.astype(np.result_type(rgb, np.float32))
    return luma, (rgb[..., 2] - luma) + 1j * (rgb[..., 0] - luma)


def to_rgb(luma: np.ndarray, difference: np.ndarray) -> np.ndarray:
    """The inverse of `differences`."""
    red, blue = luma + difference.imag, luma + difference.real
    return np.stack([red, (luma - LUMA[0] * red - LUMA[2] * blue) / LUMA[1], blue], axis=-1)


def uv_weights(standard: Standard) -> tuple[float, float]:
    """U over B−Y, and V over R−Y."""
    return (0.492111, 0.877283) if standard.colour == "ntsc" else (0.493, 0.877)


def chroma_mv(difference: np.ndarray, standard: Standard) -> np.ndarray:
    """U + jV in peak millivolts; the subcarrier is U·sin ωt ± V·cos ωt."""
    u, v = uv_weights(standard)
    span = standard.raster.white_mv - standard.setup_mv
    return span * u * difference.real + 1j * span * v * difference.imag


def secam_lf_preemphasis(frequency_hz: ArrayLike) -> np.ndarray:
    """Complex gain given to D'R and D'B before they modulate."""
    ratio = 1j * np.asarray(frequency_hz) / (85 * KHZ)
    return (1 + ratio) / (1 + ratio / 3)


def secam_hf_preemphasis(frequency_hz: ArrayLike) -> np.ndarray:
    """Complex gain given to the subcarrier, 1 at the centre. A receiver's bell is its inverse."""
    ratio = np.asarray(frequency_hz) / SECAM_BELL_HZ
    detuning = 1j * (ratio**2 - 1)  # jF times the ratio, which keeps 0 Hz finite
    return (ratio + 16 * detuning) / (ratio + 1.26 * detuning)
