"""Placing each line: as smoothly as noise calls for, and as closely as wander calls for."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analyzer.receiver.blanking import BlankingIntervals
from analyzer.receiver.slicer import MAD_TO_SIGMA, quick_median, robust_sigma
from analyzer.standards.units import NS, US


@dataclass(frozen=True, eq=False)
class TimeBase:
    starts: np.ndarray
    periods: np.ndarray
    whole: np.ndarray  # false where sync jumps before the next line
    steady: bool
    noise: float  # r.m.s. error of one measured edge


def moving_sum(values: np.ndarray, reach: int) -> np.ndarray:
    return np.convolve(values, np.ones(2 * reach + 1))[reach:-reach]


def place(blanking: BlankingIntervals, coarse: np.ndarray, period: float, rate: float) -> TimeBase:
    """`coarse` is where the slicer put the lines. At least one must have a line sync."""
    every = np.arange(len(coarse))
    index = np.flatnonzero(blanking.has_sync)
    edges = blanking.leading[index]
    whole = np.ones(len(coarse), bool)
    if len(index) < 3:
        period = (edges[-1] - edges[0]) / (index[-1] - index[0]) if len(index) > 1 else period
        starts = edges[0] + period * (every - index[0])
        return TimeBase(starts, np.full(len(coarse), period), whole, True, np.inf)

    # Noise, an impulse or an echo of the picture moves one edge; the time base moves both.
    widths = blanking.trailing[index] - edges
    widths -= quick_median(widths)
    noise = MAD_TO_SIGMA * quick_median(np.abs(widths)) / np.sqrt(2)
    noise = max(noise, 0.3 if blanking.unshaped else 0, 0.4 * NS * rate, 0.012)
    weights = 1 / (1 + (widths / (4 * noise)) ** 2)
    line = _fit(index, edges, weights)
    error = _common_shift(edges - line[0] - line[1] * index, widths)
    # If one straight line fits all but a few lone outliers, the time base is steady.
    inliers = error < 6 * noise
    lone = not (~inliers[1:] & ~inliers[:-1]).any()
    if lone and inliers.mean() > 0.9 and np.sqrt(np.mean(error[inliers] ** 2)) < 1.2 * noise:
        if not inliers.all():
            line = _fit(index, edges, np.where(inliers, weights, 0))
        starts = line[0] + line[1] * every
        return TimeBase(starts, np.full(len(coarse), line[1]), whole, True, noise)

    # Otherwise each line is placed by its own sync, and one of unusual length is a jump.
    counts = np.diff(index)
    lengths = np.diff(edges) / counts
    usual = np.sort(sliding_window_view(np.pad(lengths, 4, "symmetric"), 9))[:, 4]  # moving median
    excess = (lengths - usual) * counts
    limit = max(7 * robust_sigma(excess), 7 * noise, 22 * NS * rate)
    limits = np.minimum(limit * counts**1.5, limit + 0.25 * US * rate * counts)
    jumps = _common_shift(excess, np.diff(widths)) > limits + 2 * np.abs(np.diff(widths))
    whole[index[:-1][jumps]] = False
    starts = np.interp(every, index, edges)
    # Sync that is only ragged says nothing of the pace within a line.
    wander = robust_sigma(edges - line[0] - line[1] * index)
    steady = wander < max(15 * NS * rate, robust_sigma(excess))
    if steady:
        periods = np.full(len(coarse), line[1])
    else:
        lengths = np.where(np.abs(excess) > limits, usual, lengths)
        lengths = moving_sum(lengths * counts, 3) / moving_sum(counts, 3)
        periods = np.interp(every, index[:-1], lengths)
    starts += np.minimum(every - index[0], 0) * periods + np.maximum(every - index[-1], 0) * periods
    return TimeBase(starts, periods, whole, steady and not jumps.any(), noise)


def _common_shift(shifts: np.ndarray, widening: np.ndarray) -> np.ndarray:
    """How far both edges of a sync moved together, given how far the leading one did."""
    other = shifts + widening
    return np.where(shifts * other > 0, np.minimum(np.abs(shifts), np.abs(other)), 0)


def _fit(index: np.ndarray, edges: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    weights = weights / weights.sum()
    centred = index - weights @ index
    slope = float((weights * centred) @ edges / ((weights * centred) @ centred))
    return float(weights @ (edges - slope * index)), slope
