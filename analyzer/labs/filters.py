"""The circuits that stands share. A frame is taken to repeat, so they are in their steady state."""

from collections.abc import Callable

import numpy as np
from scipy import fft

_DIED_AWAY = 20  # After this many time constants, a transient is below single precision.


def rc_low_pass(samples: np.ndarray, time_constant: float, rate: float) -> np.ndarray:
    """The voltage on the capacitor of an RC circuit. The rows follow one another."""
    from scipy.signal import lfilter  # It is slow to load, and listing the stands needs none of it.

    flat, pace = samples.ravel(), 1 / (time_constant * rate)
    voltage = lfilter([-np.expm1(-pace)], [1, -np.exp(-pace)], flat)
    charge = voltage[-1] / -np.expm1(-pace * len(flat))  # It is left by the frame before.
    count = min(len(flat), round(_DIED_AWAY / pace) + 1)
    voltage[:count] += charge * np.exp(-pace * np.arange(1, count + 1))
    return voltage.astype(np.float32).reshape(samples.shape)


def along_lines(
    rows: np.ndarray, rate: float, gain: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Each row through a complex gain against frequency. Its two ends must be at one level."""
    width = rows.shape[-1]
    spectrum = fft.rfft(rows)
    spectrum *= gain(fft.rfftfreq(width, 1 / rate)).astype(np.complex64)
    return fft.irfft(spectrum, width, overwrite_x=True)


def delay_gain(frequency_hz: np.ndarray, delay: float) -> np.ndarray:
    return np.exp(-2j * np.pi * frequency_hz * delay)


def power_law(levels: np.ndarray, gamma: float) -> np.ndarray:
    """Black at 0 and white at 1 stay where they are, and nothing is darker than black."""
    return np.power(levels, gamma, out=np.zeros_like(levels), where=levels > 0)


def crossings(samples: np.ndarray, level: float) -> np.ndarray:
    """Where the samples rise through a level, in samples and parts of one."""
    flat = samples.ravel()
    below = np.flatnonzero((flat[:-1] < level) & (flat[1:] >= level))
    return below + (level - flat[below]) / (flat[below + 1] - flat[below])
