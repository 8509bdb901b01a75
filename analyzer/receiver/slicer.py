"""Finding line syncs on a decimated copy of the stream."""

from dataclasses import dataclass

import numpy as np

from analyzer.standards.units import US

CELL = 0.5 * US
NOMINAL_LINE = 63.8 * US  # This is near enough to both rasters.
LINE_TOLERANCE = 0.04  # It takes in both rasters, 3 % either side of each.
MAD_TO_SIGMA = 1.4826  # This turns a median absolute deviation into a standard deviation.
_SYNC_WIDTHS = (2.9 * US, 6.9 * US)  # Narrower is an equalising pulse, wider a part of a picture.
_WIDEST_USUAL = 5.5 * US


def quick_median(values: np.ndarray) -> float:
    """The median, without the overhead that np.median has on small arrays."""
    half = len(values) // 2
    return float(np.partition(values, half)[half])


def robust_sigma(values: np.ndarray) -> float:
    """Standard deviation, judged so that a few wild values do not count."""
    return MAD_TO_SIGMA * quick_median(np.abs(values - quick_median(values)))


def stretches(mask: np.ndarray) -> np.ndarray:
    """A row of start and stop for each unbroken stretch in which `mask` is true."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def dip_edges(below: np.ndarray) -> np.ndarray:
    """The index before each fall and each rise, by turns, of the dips that are seen whole."""
    turns = np.flatnonzero(below[1:] != below[:-1])
    turns = turns[1:] if below[0] else turns
    return turns[: len(turns) // 2 * 2]


@dataclass(frozen=True, eq=False)
class Decimated:
    """The stream averaged over 2 µs, with sync downward. Positions are in source samples."""

    level: np.ndarray
    height: np.ndarray  # above the nearby sync tips, so hum and tilt drop out
    cell: int
    rate: float

    def _index(self, position: np.ndarray) -> np.ndarray:
        return (position / self.cell - 1.5).astype(np.intp)

    def level_at(self, position: np.ndarray) -> np.ndarray:
        return self.level.take(self._index(position), mode="clip")

    def height_at(self, position: np.ndarray) -> np.ndarray:
        return self.height.take(self._index(position), mode="clip")


def decimate(samples: np.ndarray, rate: float, polarity: int) -> Decimated:
    cell = max(1, round(CELL * rate))
    cells = samples[: len(samples) // cell * cell].reshape(-1, cell)
    weights = np.full(cell, polarity / (4 * cell), np.float32)
    means = np.empty(len(cells), np.float32)
    for first in range(0, len(cells), 8192):  # Pieces of this size stay in the cache.
        part = slice(first, first + 8192)
        np.dot(cells[part].astype(np.float32), weights, out=means[part])
    pairs = means[1:] + means[:-1]
    level = pairs[2:] + pairs[:-2]
    if not len(level):
        level = np.zeros(1, np.float32)
    span = round(1.1 * NOMINAL_LINE * rate / cell)
    lowest = np.minimum.reduceat(level, np.arange(0, max(len(level) - span, 0) + 1, span))
    if len(lowest) > 2:  # A median of three keeps a dropout from passing for a sync tip.
        a, b, c = lowest[:-2], lowest[1:-1], lowest[2:]
        lowest[1:-1] = np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
    spans = np.full(len(lowest), span)
    spans[-1] = len(level) - span * (len(lowest) - 1)
    return Decimated(level, level - np.repeat(lowest, spans), cell, rate)


def pulses(coarse: Decimated, threshold: float) -> tuple[np.ndarray, np.ndarray]:
    """Where the stream falls through the threshold, and for how many samples."""
    height = coarse.height
    turns = dip_edges(height < threshold)
    before, after = height[turns], height[turns + 1]
    crossings = (turns + 2 + (before - threshold) / (before - after)) * coarse.cell - 0.5
    return crossings[::2], crossings[1::2] - crossings[::2]


def line_syncs(coarse: Decimated, threshold: float) -> np.ndarray:
    """Leading edges of the pulses that are as wide as a line sync and a line from another."""
    starts, widths = pulses(coarse, threshold)
    # Under tilt the front porch may sink below the threshold; the trailing edge stays sharp.
    starts = starts + np.maximum(widths - _WIDEST_USUAL * coarse.rate, 0)
    narrowest, widest = np.multiply(_SYNC_WIDTHS, coarse.rate)
    starts = starts[(widths > narrowest) & (widths < widest)]
    period = NOMINAL_LINE * coarse.rate
    earliest = starts + (1 - LINE_TOLERANCE) * period
    follower = np.minimum(np.searchsorted(starts, earliest), len(starts) - 1)
    paired = np.abs(starts[follower] - starts - period) < LINE_TOLERANCE * period
    paired[follower[paired]] = True
    return starts[paired]


def sync_levels(coarse: Decimated, syncs: np.ndarray) -> tuple[float, float]:
    """Heights of the sync tip and of blanking."""
    before, tip, after = (
        quick_median(coarse.height_at(syncs + t * US * coarse.rate)) for t in (-1.1, 2.0, 7.3)
    )
    # A picture may take the place of either porch, and tilt sinks the front one a little.
    depth = min(after - tip, 1.25 * (before - tip))
    return tip, tip + min(depth, _lowest_plateau(coarse.height[::16] - tip, depth))


def _lowest_plateau(heights: np.ndarray, depth: float) -> float:
    """Blanking as the lines without picture show it, if that is well below the supposed depth."""
    is_flat = np.abs(np.diff(heights)) < 0.03 * depth
    flat = heights[1:-1][is_flat[1:] & is_flat[:-1]]
    flat = flat[flat > 0.15 * depth]  # The others are broad pulses.
    if len(flat) < len(heights) // 8 + 10:
        return depth
    lowest = float(np.partition(flat, len(flat) // 64)[len(flat) // 64])
    return max(lowest, depth / 4) if lowest < 0.75 * depth else depth


def regular_lines(syncs: np.ndarray, rate: float) -> int:
    """How many of the syncs have another a line before and, given enough of them, a line after."""
    regular = np.abs(np.diff(syncs) / (NOMINAL_LINE * rate) - 1) < LINE_TOLERANCE
    return int(np.count_nonzero(regular[1:] & regular[:-1] if len(syncs) > 5 else regular))
