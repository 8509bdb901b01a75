"""From line syncs to numbered lines: runs of unbroken lines, field syncs, and frames."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analyzer.receiver.frame import Scan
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
_FIELD_HALF_LINES = (390, 650)  # Consoles and home computers make fields of 200 to 320 lines.
_UNEVEN = 2  # Half-lines by which they make one field longer than the other.


@dataclass(frozen=True, eq=False)
class LineRun:
    """Lines that follow one another without a break."""

    starts: np.ndarray
    period: float
    broken: bool  # ends at a break rather than with the samples


@dataclass(frozen=True)
class FieldCount:
    lines: int  # in two fields
    interlaced: bool

    @property
    def raster(self) -> Raster:
        """The nearest."""
        return min(RASTER_625, RASTER_525, key=lambda raster: abs(raster.lines - self.lines))


@dataclass(frozen=True, eq=False)
class Numbering:
    """The lines of a run that make up the next frame."""

    first: int
    numbers: np.ndarray  # of each line from `first`; 0 for one that cannot be trusted
    scan: Scan
    spliced: bool = False  # the next field sync is not where it belongs
    counted: int | None = None  # lines in two fields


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


def count_lines(fields: np.ndarray, known: FieldCount | None) -> FieldCount | None:
    """What the field syncs show. One odd field is a splice, and leaves a known count standing."""
    spacings = np.diff(fields)
    spacings = spacings[(spacings >= _FIELD_HALF_LINES[0]) & (spacings <= _FIELD_HALF_LINES[1])]
    for raster in (RASTER_625, RASTER_525):
        if raster.lines in spacings:
            return FieldCount(raster.lines, interlaced=True)
    for first, second in pairwise(spacings.tolist()):
        if abs(first - second) <= _UNEVEN and (first + second) % 2 == 0:
            return FieldCount((first + second) // 2, interlaced=first % 2 == 1)
    if len(spacings) == 1 and not known:
        return FieldCount(int(spacings[0]), interlaced=bool(spacings[0] % 2))
    return known


def number(
    fields: np.ndarray, raster: Raster, first: int, count: int, counted: FieldCount | None
) -> Numbering:
    """Number the run's lines from `first` to the end of their frame."""
    if not len(fields):
        return Numbering(first, np.arange(1, min(count - first, raster.lines) + 1), "unnumbered")
    if counted and counted != FieldCount(raster.lines, interlaced=True):
        return _by_field(fields, raster, first, count, counted)
    lines = counted.lines if counted else None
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
            return Numbering(first, numbers, "interlaced", spliced=True, counted=lines)
    return Numbering(first, numbers, "interlaced", counted=lines)


def _by_field(
    fields: np.ndarray, raster: Raster, first: int, count: int, counted: FieldCount
) -> Numbering:
    """Number each field from its own sync. Lines for which the raster has no number get none.

    Fields that are all alike take turns at being the first and the second.
    """
    before = fields[0] - counted.lines * np.arange(2, 0, -1)
    fields = np.concatenate((before, fields, fields[-1] + counted.lines * np.arange(1, 4)))
    tops = (fields + 1) // 2 - (raster.first_broad - 1)
    field = max(int(np.searchsorted(tops, first, "right")) - 1, 0)
    field = min(field, len(tops) - 3)
    is_second = fields[field] % 2 == 1 if counted.interlaced else tops[field] < first
    halves = ((1, raster.second_field), (raster.second_field, raster.lines + 1))
    parts = []
    for at, (lowest, beyond) in enumerate(halves[1:] if is_second else halves, field):
        numbers = np.arange(tops[at + 1] - tops[at]) + lowest
        parts.append(np.where(numbers < beyond, numbers, 0))
    numbers = np.concatenate(parts)[max(first - tops[field], 0) :][: count - first]
    if not len(numbers):  # The field syncs have stopped.
        return number(fields[:0], raster, first, count, None)
    scan: Scan = "interlaced" if counted.interlaced else "progressive"
    return Numbering(first, numbers, scan, counted=counted.lines)
