"""A response that is known at a list of frequencies, as sweeps, pulses and packets give it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from analyzer.measurements.estimate import coverage_factor
from analyzer.measurements.response.curves import DB, REFERENCE_HZ, Curves, relative
from analyzer.standards.units import KHZ, NS

GROUPS = 8  # Lines are read in this many groups, whose scatter gives the noise.
_LEAST_SPAN = (
    120 * KHZ
)  # A slope is taken over at least this, which is four lines of a field sweep.


@dataclass(frozen=True, eq=False)
class Points:
    """What one frame gives. Errors are at 95 %, and those of gain are fractions."""

    hz: np.ndarray  # rising
    gain: np.ndarray
    noise: np.ndarray  # It falls as frames are averaged...
    bias: np.ndarray  # ...and this does not.
    delay: np.ndarray | None = None  # seconds, with its own noise and bias in two more rows
    against_luma: bool = False  # Gain and delay are already relative to the lowest frequencies.


def mean_and_noise(groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count = len(groups)
    return groups.mean(axis=0), coverage_factor(count - 1) * groups.std(axis=0, ddof=1) / count**0.5


def curves_of(frames: Sequence[Points]) -> Curves:
    """Average the frames at the frequencies of the fullest, and refer them to REFERENCE_HZ."""
    fullest = max(frames, key=lambda points: len(points.hz))
    alike = [points for points in frames if len(points.hz) > 0.9 * len(fullest.hz)]
    low, high = max(p.hz[0] for p in alike), min(p.hz[-1] for p in alike)
    # Spot frequencies differ a little from frame to frame, and none of them may be lost by it.
    hz = fullest.hz[(fullest.hz >= low - 20 * KHZ) & (fullest.hz <= high + 20 * KHZ)]

    def averaged(rows: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        value, noise, bias = np.mean(
            [
                [np.interp(hz, p.hz, row) for row in three]
                for p, three in zip(alike, rows, strict=True)
            ],
            axis=0,
        )
        return value, np.hypot(noise / np.sqrt(len(alike)), bias)

    gain, gain_error = averaged([np.array((p.gain, p.noise, p.bias)) for p in alike])
    delay, delay_error = np.zeros(len(hz)), np.full(len(hz), np.inf)
    if fullest.delay is not None:
        delay, delay_error = averaged([p.delay for p in alike if p.delay is not None])
    columns = hz, gain, delay, gain_error, delay_error
    if fullest.against_luma:
        # Luma lies somewhat below 200 kHz, and the path may already slope between the two.
        first = (
            REFERENCE_HZ,
            1.0,
            0.0,
            abs(np.log(gain[0])) / 2,
            0.75 * np.hypot(delay[0], delay_error[0]),
        )
    else:
        reference_gain, error = _extrapolated(hz, gain)
        first = REFERENCE_HZ, reference_gain, 0.0, np.hypot(error, gain_error[0]), np.inf
    above = hz > REFERENCE_HZ
    joined = [np.append(value, column[above]) for value, column in zip(first, columns, strict=True)]
    # `relative` refuses a reference that is this unsure, so its error is added afterwards.
    reference_error, joined[3][0] = joined[3][0], 0.0
    curves = relative(*joined)
    curves.gain_uncertainty_db[1:] = np.hypot(curves.gain_uncertainty_db[1:], DB * reference_error)
    return curves


def _extrapolated(hz: np.ndarray, gain: np.ndarray) -> tuple[float, float]:
    """The gain at REFERENCE_HZ, and its relative error, from a curve that may begin above that."""
    near = hz < hz[0] + max(1.5 * (hz[0] - REFERENCE_HZ), _LEAST_SPAN)
    near[:2] = True
    level = np.log(gain[near])
    line = Polynomial.fit(hz[near], level, 1)
    # A cable's curve steepens towards 0 Hz and a filter's flattens, so the slope itself is unsure.
    change, misfit = line(REFERENCE_HZ) - line(hz[0]), np.abs(line(hz[near]) - level).max()
    return float(np.exp(line(REFERENCE_HZ))), float(np.hypot(change, 4 * misfit))


def delay_rows(groups: np.ndarray, bias: float = 1 * NS) -> np.ndarray:
    return np.array((*mean_and_noise(groups), np.full(groups.shape[1], bias)))
