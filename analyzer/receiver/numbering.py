"""From line syncs to numbered lines: runs of unbroken lines, field syncs, and frames."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analyzer.receiver.search import Lock
from analyzer.receiver.slicer import (
    LINE_TOLERANCE,
    NOMINAL_LINE,
    Decimated,
    quick_median,
    stretches,
)
from analyzer.standards.rasters import RASTER_525, RASTER_625, Raster
from analyzer.standards.units import US

_REACH = 10  # lines that a field sync can hide from the slicer
_SLACK = 8  # half-lines by which a game console's field may differ from the standard's


@dataclass(frozen=True, eq=False)
class LineRun:
    """Lines that follow one another without a break."""

    starts: np.ndarray
    period: float
    broken: bool  # ends at a break rather than with the samples


@dataclass(frozen=True, eq=False)
class Numbering:
    """The lines of a run that make up the next frame."""

    first: int
    numbers: np.ndarray  # of each line from `first`; 0 for one that cannot be trusted
    scan: Literal["interlaced", "progressive", "unnumbered"]
    spliced: bool = False  # the next field sync is not where it belongs


def next_run(syncs: np.ndarray, rate: float, done: float, length: int) -> LineRun | None:
    """The first run with lines after `done`, filled in where the slicer missed a sync."""
    steps = np.diff(syncs)
    single = np.abs(steps / (NOMINAL_LINE * rate) - 1) < LINE_TOLERANCE
    if not single.any():
        return None
    period = quick_median(steps[single])
    if np.abs(steps / period - np.rint(steps / period)).max() > 0.15:
        syncs = _without_strays(syncs, period)
        steps = np.diff(syncs)
        single = np.abs(steps / period - 1) < LINE_TOLERANCE
    counts = np.rint(steps / period)
    slip = np.abs(steps - counts * period) / rate
    # A head switch moves sync by a few microseconds and loses no line.
    breaks = np.flatnonzero((counts < 1) | (counts > 40) | (slip > (9 + 0.45 * counts) * US)) + 1
    for begin, end in zip([0, *breaks], [*breaks, len(syncs)], strict=True):
        own = single[begin : end - 1]
        if not own.any() or syncs[end - 1] < done + period / 2:
            continue
        anchors = syncs[begin:end]
        period = quick_median(steps[begin : end - 1][own])
        index = np.concatenate(([0], np.cumsum(counts[begin : end - 1])))
        starts = np.interp(np.arange(index[-1] + 1), index, anchors)
        reach = min(len(starts) - 1, 30)
        lead, tail = (starts[reach] - starts[0]) / reach, (starts[-1] - starts[-1 - reach]) / reach
        before = starts[0] - lead * np.arange(_REACH, 0, -1)
        before = before[before > (syncs[begin - 1] if begin else -2 * US * rate)]
        broken = end < len(syncs) or length - starts[-1] > (_REACH + 2) * period
        after = starts[-1] + tail * np.arange(1, 1 if broken else _REACH + 1)
        starts = np.concatenate((before, starts, after))
        return LineRun(starts[starts + period < length + 2 * US * rate], period, broken)
    return None


def _without_strays(syncs: np.ndarray, period: float) -> np.ndarray:
    """Drop each pulse that has far fewer of its neighbours in step with it than others near it."""
    neighbours = sliding_window_view(np.pad(syncs, 24, constant_values=np.nan), 49)
    lines = (neighbours - syncs[:, None]) / period
    support = np.count_nonzero(np.abs(lines - np.rint(lines)) < 0.04, axis=1)
    rivals = sliding_window_view(np.pad(support, 24), 49)
    return syncs[support * 2 > np.where(np.abs(lines) < _REACH, rivals, 0).max(axis=1)]


def field_syncs(coarse: Decimated, lock: Lock, run: LineRun, group: int) -> np.ndarray:
    """Where each group of broad pulses begins, in half-lines from the start of the run."""
    halves = np.repeat(run.starts, 2)
    halves[1::2] += run.period / 2
    probes = halves + np.array([[-1], [3.4], [7], [13], [19], [24]]) * US * coarse.rate
    low = (coarse.height_at(probes[2:]) < lock.threshold).sum(axis=0) >= 3
    # Under heavy tilt a broad pulse drifts out of the slicer's reach, but keeps its shape.
    before, tip, after, later = coarse.level_at(probes[:4])
    shaped = (before - tip > 0.5 * lock.depth) & (np.maximum(after, later) - tip < 0.4 * lock.depth)
    begins, ends = stretches(low | shaped).T
    counts = ends - begins
    # A group that the start of the run cuts short is placed by its end.
    begins = np.where(begins > 0, begins, np.minimum(counts - group, 0))
    return begins[(counts >= 2) & (counts <= 20)]


def raster_of(fields: np.ndarray) -> Raster | None:
    for spacing in np.diff(fields):
        for raster in (RASTER_625, RASTER_525):
            if abs(spacing - raster.lines) <= _SLACK:
                return raster
    return None


def number(fields: np.ndarray, raster: Raster, first: int, count: int) -> Numbering:
    """Number the run's lines from `first` to the end of their frame."""
    if not len(fields):
        return Numbering(first, np.arange(1, min(count - first, raster.lines) + 1), "unnumbered")
    spacings = np.diff(fields) - raster.lines
    if len(spacings) and spacings.all() and np.abs(spacings).max() <= _SLACK:
        return _progressive(fields, raster, first, count)
    # Each field sync implies a place for line 1. Field 2's starts in mid-line.
    origins = fields // 2 - (raster.first_broad - 1) - fields % 2 * (raster.lines // 2)
    tops = (fields + 1) // 2 - (raster.first_broad - 1)
    ruling = max(int(np.searchsorted(tops, first, "right")) - 1, 0)
    number = (first - origins[ruling]) % raster.lines + 1
    numbers = np.arange(number, min(raster.lines + 1, number + count - first))
    for later in range(ruling + 1, len(fields)):
        if tops[later - 1] >= first + len(numbers):
            break
        if (origins[later] - origins[ruling]) % raster.lines:
            # Whole lines went missing somewhere in this field, so none of it is trusted.
            numbers = numbers[: tops[later] - first]
            numbers[max(tops[later - 1] - first, 0) :] = 0
            return Numbering(first, numbers, "interlaced", spliced=True)
    return Numbering(first, numbers, "interlaced")


def _progressive(fields: np.ndarray, raster: Raster, first: int, count: int) -> Numbering:
    """Fields that are all alike take turns at being the first and the second."""
    tops = fields // 2 - (raster.first_broad - 1)
    height = int(tops[1] - tops[0])
    tops = np.append(tops[tops >= first], tops[-1] + height * np.arange(1, 4))
    if tops[0] > first:
        numbers = np.arange(first - tops[0], 0) + raster.second_field + height
    else:
        second = np.arange(tops[2] - tops[1]) + raster.second_field
        numbers = np.concatenate((np.arange(tops[1] - tops[0]) + 1, second))
    numbers = numbers[: count - first]
    return Numbering(first, np.where(numbers <= raster.lines, numbers, 0), "progressive")
