"""Averages that carry their own noise.

An average here is an array whose first row is the estimate and whose other rows are replicas:
the estimate as noise of the measured size might have made it. A measurement does the same
arithmetic on every row, and the spread of what comes out is its uncertainty.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import stdtrit

from analyzer.measurements.evidence import Evidence
from analyzer.measurements.plot import Plot

REPLICAS = 32


class Unavailable(Exception):
    """The signal does not allow this reading; the message says why."""


class Clear(Unavailable):
    """No such interference was found."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """An average and its replicas, with what the reading should say about them."""

    rows: np.ndarray
    note: str | None = None
    frequency_hz: float | None = None
    bias: float = 0.0  # 95 % bound on an error of method that depends on the signal
    mv: float | None = None  # the size of an amplitude, if the scale is known
    evidence: Evidence | None = None
    plot: Plot | None = None


def coverage_factor(freedom: float) -> float:
    """Student's t for a 95 % interval, with so many degrees of freedom."""
    return float(stdtrit(freedom, 0.975))


def average(values: np.ndarray, robust: bool = True) -> np.ndarray:
    """Mean and replicas of independent observations, one a row. Outliers count as the median."""
    if np.iscomplexobj(values):
        parts = average(np.stack((values.real, values.imag), axis=-1), robust)
        return parts[..., 0] + 1j * parts[..., 1]
    values = np.asarray(values, float)
    count = len(values)
    if robust and count >= 5:
        ordered = np.sort(values[:: count // 100 | 1], axis=0)  # An odd step samples both lines.
        centre, quarter = ordered[len(ordered) // 2], len(ordered) // 4
        width = ordered[-1 - quarter] - ordered[quarter]
        width = np.maximum(width, np.mean(width)) * (4.5 if count >= 12 else 12)
        values = np.where(np.abs(values - centre) > width, centre, values)
    elif robust and count > 2:
        centre = np.median(values, axis=0)
        width = np.sort(np.abs(values - centre), axis=0)[-2]
        width = 25 * np.maximum(width, np.mean(width))
        values = np.where(np.abs(values - centre) > width, centre, values)
    mean = values.mean(axis=0)
    return replicate(mean, (values - mean) / np.sqrt(max(count - 1, 1)))


def replicate(estimate: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """`estimate`, then replicas that scatter about it as the rows of `errors` do."""
    scatter = _mixer(len(errors)) @ errors.reshape(len(errors), -1)
    return estimate + scatter.reshape(REPLICAS + 1, *errors.shape[1:])


def with_sigma(estimate: float, sigma: float) -> np.ndarray:
    return replicate(np.array(estimate), np.array([sigma]))


@cache
def _mixer(count: int) -> np.ndarray:
    """Mixes `count` errors into replicas of the same mean square; the first row is zero."""
    # Beyond REPLICAS, neighbouring errors are pooled.
    groups = min(count, REPLICAS)
    noise = np.random.default_rng(count).standard_normal((REPLICAS, groups))
    columns = np.linalg.qr(noise)[0][:, np.arange(count) * groups // count]
    return np.vstack((np.zeros(count), columns * np.sqrt(REPLICAS / count)))


def largest(parts: np.ndarray) -> np.ndarray:
    """The part that is largest in size, with its sign."""
    signs = np.copysign(1, parts[0])
    return _highest(parts * signs) * signs[np.nanargmax(np.abs(parts[0]))]


def largest_size(parts: np.ndarray) -> np.ndarray:
    """The size of the part that is largest."""
    worst = largest(parts)
    return worst * np.copysign(1, worst[0])


def extremes(parts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return -_highest(-parts), _highest(parts)


def _highest(parts: np.ndarray) -> np.ndarray:
    """Noise may be what made a part win, so it takes on the highest error among its rivals."""
    top = np.nanmax(parts[0])
    errors = parts - parts[0]
    rivals = (parts[0] + 4 * errors.std(axis=0) >= top) | (parts[0] == top)
    return top + errors[:, rivals].max(axis=1)
