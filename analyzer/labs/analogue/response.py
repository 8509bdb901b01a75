"""The distortion unit: a low-frequency and a high-frequency stage, each boost, flat or cut."""

import numpy as np

from analyzer.labs.controls import Choice, Number
from analyzer.labs.filters import along_lines, rc_low_pass
from analyzer.standards.units import CARD_RATE, MHZ, US

_SHAPES = {"boost": "Boost", "flat": "Unchanged", "cut": "Cut"}
_SIGNS = {"boost": 1, "flat": 0, "cut": -1}

_LOW_CUT, _HIGH_CUT = {"low": "cut"}, {"high": "cut"}
LOW_CONTROLS = (
    Choice("low", "Low frequencies", "flat", _SHAPES),
    Number("low_depth", "Depth", 40, 0, 100, 1, "%", acts_with=_LOW_CUT),
    Number("low_us", "Time constant", 8, 1, 50_000, 0.1, "µs", True, acts_with=_LOW_CUT),
)
HIGH_CONTROLS = (
    Choice("high", "High frequencies", "flat", _SHAPES),
    Number("high_mhz", "Corner frequency", 1.5, 0.3, 6, 0.05, "MHz", acts_with=_HIGH_CUT),
)


def low_stage(
    samples: np.ndarray, low: str, low_depth: float, low_us: float, rate: float = CARD_RATE
) -> np.ndarray:
    """A shelf: part of what an RC low-pass gives is added to the signal, or taken from it."""
    if low == "flat":
        return samples
    return samples + _SIGNS[low] * low_depth / 100 * rc_low_pass(samples, low_us * US, rate)


def low_gain(frequency_hz: np.ndarray, low: str, low_depth: float, low_us: float) -> np.ndarray:
    return 1 + _SIGNS[low] * low_depth / 100 / (1 + 2j * np.pi * frequency_hz * low_us * US)


def high_stage(rows: np.ndarray, high: str, high_mhz: float, rate: float = CARD_RATE) -> np.ndarray:
    if high == "flat":
        return rows
    return along_lines(rows, rate, lambda hz: high_gain(hz, high, high_mhz))


def high_gain(frequency_hz: np.ndarray, high: str, high_mhz: float) -> np.ndarray:
    """The cut is a Gaussian that halves the corner frequency; the boost adds what that removes."""
    return 1 + _SIGNS[high] * (1 - 0.5 ** ((frequency_hz / (high_mhz * MHZ)) ** 2))
