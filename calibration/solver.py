"""Reading the reference's comb, and judging a response at its tones."""

import numpy as np

from calibration.profile import SPECIFIED_HZ
from drivers import comb
from drivers.messages import Message
from firmware_if.registers import RATE

ROW = 2700  # samples; a whole number of turns of every comb

ASSUMPTION = Message(
    "No reference was used: the DAC is taken to droop as sin(x)/x, and the output's low-pass "
    "to equal the mean of the four inputs' low-passes."
)


def logarithm(hz: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Nepers + j radians at evenly spaced tones, without any delay, and 0 radians at 0 Hz."""
    phase = _phase(hz, gains)
    phase -= 2 * np.pi * np.rint((2 * phase[0] - phase[1]) / (2 * np.pi))
    return np.log(np.abs(gains)) + 1j * phase


def _phase(hz: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Unwrapped, without the delay that comes of starting the capture at any moment."""
    step = np.angle(np.sum(gains[1:] * gains[:-1].conj()))
    return np.unwrap(np.angle(gains * np.exp(-1j * step * hz / (hz[1] - hz[0]))))


def unflatness(hz: np.ndarray, gains: np.ndarray) -> tuple[float, float]:
    """Worst gain error and worst group delay, from their means, in the specified band."""
    (low, high), margin = SPECIFIED_HZ, comb.SPACING_HZ / 2
    band = (hz >= low - margin) & (hz <= high + margin)
    size = np.abs(gains[band])
    delay = -np.diff(_phase(hz[band], gains[band])) / np.diff(2 * np.pi * hz[band])
    return float(np.abs(size / size.mean() - 1).max()), float(np.abs(delay - delay.mean()).max())


def phasors(samples: np.ndarray, hz: np.ndarray) -> np.ndarray:
    """Peak and phase of evenly spaced tones, whose clock may be up to 100 ppm off ours."""
    rows = samples[: len(samples) // ROW * ROW].reshape(-1, ROW).astype(np.float32)
    rough = _row_phasors(rows, hz)
    creep = np.angle(np.sum(rough[1:] * rough[:-1].conj(), axis=0))
    # Each tone's phase creeps from row to row in proportion to the error of its clock.
    clock_error = creep @ hz / (hz @ hz) * RATE / (2 * np.pi * ROW)
    hz = hz * (1 + clock_error)
    starts = np.arange(len(rows)) * ROW / RATE
    return np.mean(_row_phasors(rows, hz) * np.exp(-2j * np.pi * np.outer(starts, hz)), axis=0)


def _row_phasors(rows: np.ndarray, hz: np.ndarray) -> np.ndarray:
    time = np.arange(ROW)
    window = np.sin(np.pi * time / ROW) ** 4
    kernel = np.exp(-2j * np.pi * np.outer(time / RATE, hz)) * (2 * window / window.sum())[:, None]
    return (rows @ kernel.astype(np.complex64).view(np.float32)).view(np.complex64)
