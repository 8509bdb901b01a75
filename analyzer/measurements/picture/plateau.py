"""The highest level in a picture, such that noise, ringing and impulses do not stretch it.

The highest of many noisy cells is always too high. So places are chosen by what their neighbours
show, and the level is then read from the places themselves, whose noise had no say in the choice.
"""

from dataclasses import dataclass, replace

import numpy as np

from analyzer.receiver.slicer import quick_median

CLAMP_LINES = 31  # The porch is smoothed over so many, or its noise would lift whole lines.
_APART = 3  # cells; so far along a line, a cell's noise is its own even after `held`
_LOWEST_QUARTILE = 0.45  # of the size of a difference between two cells, in units of their noise
_LEAST_NOISE_MV = 0.15  # This stands in for rounding where there is no noise.
_NEAR_TOP = 2.0  # Neighbours within so many times the noise of the best ones are as good.
_SURELY = 4.0  # A difference of so many times the noise is not noise.
_MOST_PLACES = 500
_REACH = 5  # cells either side of the top, in which a ramp shows


@dataclass(frozen=True)
class Plateau:
    mv: float
    sigma: float  # from noise
    bias: float  # 95 % bound on what else may be wrong
    field: int  # This and the next two say where one of its cells is.
    row: int
    column: int


def held(cells: np.ndarray) -> np.ndarray:
    """The median of each three cells along a line, which drops an overshoot or an impulse."""
    a, b, c = cells[..., :-2], cells[..., 1:-1], cells[..., 2:]
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))


def cell_noise(cells: np.ndarray) -> float:
    """R.m.s., from the quarter of the picture that changes least from line to line."""
    down = np.diff(cells[:, :, ::5], axis=1) if cells.shape[1] > 1 else np.diff(cells[..., ::2])
    sizes = np.abs(down).ravel()
    quartile = np.partition(sizes, len(sizes) // 4)[len(sizes) // 4]
    return max(float(quartile) / _LOWEST_QUARTILE, _LEAST_NOISE_MV)


def highest(cells: np.ndarray, noise: float) -> Plateau:
    """`cells` is indexed by field, line and place along the line; `noise` is that of one."""
    level = held(cells)
    own = level + np.float32(_SURELY * noise)  # A place far below its neighbours is not theirs.
    score = np.minimum(level[..., : -2 * _APART], level[..., 2 * _APART :])
    along = _read(cells, np.minimum(score, own[..., _APART:-_APART]), (0, _APART + 1), noise)
    # A shorter top counts if it is flat, as that of an impulse or an overshoot is not.
    a, b, c = cells[..., :-2], cells[..., 1:-1], cells[..., 2:]
    lowest = np.minimum(np.minimum(a, b), c)
    flat = np.where(np.maximum(np.maximum(a, b), c) < lowest + _SURELY * noise, level, -np.inf)
    if flat.max() > along.mv + 2 * _SURELY * noise + along.bias:
        short = _read(cells, flat, (0, 1), noise)
        along = replace(short, bias=short.bias + 2 * noise)
    if cells.shape[1] < 3:
        return along
    score = np.minimum(np.minimum(level[:, :-2], level[:, 2:]), own[:, 1:-1])
    down = _read(cells, score, (1, 1), noise)
    # Streaky noise lifts a whole line, so one line alone counts only if it stands well clear.
    return along if along.mv > down.mv + _SURELY * noise + down.bias else down


def _read(cells: np.ndarray, score: np.ndarray, offset: tuple[int, int], noise: float) -> Plateau:
    best = np.flatnonzero(score >= score.max() - _NEAR_TOP * noise)
    best = best[:: len(best) // _MOST_PLACES + 1]
    field, row, column = np.unravel_index(best, score.shape)
    row, column = row + offset[0], column + offset[1]
    around = (column[:, None] + np.arange(-_REACH, _REACH + 1)).clip(0, cells.shape[2] - 1)
    profiles = cells[field[:, None], row[:, None], around]
    levels = held(profiles[:, _REACH - 1 : _REACH + 2])[:, 0]
    centre = quick_median(levels)
    level = float(levels[np.abs(levels - centre) <= _SURELY * noise].mean())
    rise = max(_ramp(np.median(p, axis=0), noise) for p in (profiles, profiles[:, ::-1]))
    # A wave on the top, such as a rider of 1.2 MHz, shows in the cells at less than its size.
    steps = np.abs(np.diff(profiles[:, _REACH - 1 : _REACH + 2])).min(axis=1)
    ripple = max(quick_median(steps) - 2 * noise - rise, 0)
    # On a narrow top, as in text, noise hides which cells are still on the way up.
    beside = profiles[:, _REACH - _APART : _REACH + _APART + 1].min(axis=1)
    narrow = _NEAR_TOP * noise if quick_median(beside) < level - 2 * _SURELY * noise else 0
    typical = int(np.abs(levels - centre).argmin())
    return Plateau(
        mv=level + 2 * rise,
        sigma=noise / np.sqrt(len(levels)),
        # Parts of the picture a little below the top cannot be told from it.
        bias=noise / 2 + rise + ripple + narrow,
        field=int(field[typical]),
        row=int(row[typical]),
        column=int(column[typical]),
    )


def _ramp(profile: np.ndarray, noise: float) -> float:
    """The rise in each cell, if the top is the end of a ramp. That lies two cells further on."""
    rises = np.diff(profile[:_REACH])
    rise = float(rises.mean())
    even = rise > noise / 2 and np.ptp(rises) < rise / 4 + noise
    # A rounded top comes down as slowly as it went up.
    after = profile[_REACH:]
    ends = after[-2] == after[-1] or np.diff(after).min() < -4 * rise
    return rise if even and ends else 0.0
