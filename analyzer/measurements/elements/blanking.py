"""A quick look at each line of the field blanking: is it empty, data, or perhaps a test line?"""

from functools import cache

import numpy as np

from analyzer.measurements.pins import Pins
from analyzer.receiver import Frame
from analyzer.receiver.sampling import hann
from analyzer.receiver.slicer import quick_median
from analyzer.standards.rasters import Raster
from analyzer.standards.units import US

_START, _CELLS = 8 * US, 53  # of about 1 µs, which end before sync even on a short line
_QUIET_CELLS = slice(5, 53)
_FIRST_PICTURE_CELLS = slice(5, 11)
_MOST_QUIET = 32
_MOST_TILT_MV = 75  # An empty line strays this far from its porch through a bad coupling.
_SET_UP_MV = 8  # The darkest picture that can be told from blanking.
_FAINTEST_MV = 30  # Any element takes some microsecond this far from the rest of its line.
_BEND_MV = 25  # Along a flat or a slope, each microsecond is this near to its neighbours' mean.
_STRAIGHT_PART = 0.4  # Every test line is straight for longer than this, and teletext is not.


@cache
def insertion_mask(raster: Raster) -> np.ndarray:
    """By line number: whether the standard leaves the line free for a test signal."""
    mask = np.zeros(raster.lines + 1, bool)
    for lines in raster.insertion:
        mask[lines.start : lines.stop] = True
    return mask


def sort_blanking(frame: Frame, pins: Pins) -> tuple[np.ndarray, tuple[int, ...]]:
    """The lines that may hold a test signal, and the quiet ones."""
    every = np.flatnonzero(frame.valid_lines) + 1
    numbered = frame.scan != "unnumbered"
    numbers = every[insertion_mask(frame.standard.raster)[every]] if numbered else every
    level, ripple, smoothed = _cells(frame, numbers)
    if pins.quiet_lines:
        quiet = every[np.isin(every, pins.quiet_lines)]
    else:
        quiet = _quiet(frame, numbers, level, ripple[:, _QUIET_CELLS])
    busy = (
        numbers[_may_be_test_signal(level, ripple, smoothed)]
        if numbered and len(numbers)
        else every[:0]
    )
    return busy, tuple(quiet[-_MOST_QUIET:].tolist())


def _cells(frame: Frame, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """In each microsecond of each line: mean, r.m.s. about it, and a mean free of subcarrier."""
    size = round(US * frame.rate)
    count = min(_CELLS, int(_CELLS * US * frame.rate / size))
    mv = frame.rows(numbers, _START, _START + count * size / frame.rate).mv.reshape(-1, size)
    weights = np.full(size, 1 / size, np.float32)
    level = mv @ weights
    ripple = np.sqrt(np.maximum((mv * mv) @ weights - level * level, 0))
    smoothed = mv @ hann(np.arange(size), -1, size).astype(np.float32)
    return level.reshape(-1, count), ripple.reshape(-1, count), smoothed.reshape(-1, count)


def _may_be_test_signal(level: np.ndarray, ripple: np.ndarray, smoothed: np.ndarray) -> np.ndarray:
    # A plain mean is the better at taking out a slow rider, and the other at subcarrier.
    bends = np.minimum(np.abs(np.diff(level, 2)), np.abs(np.diff(smoothed, 2))) / 2
    noise = bends.mean(axis=1).min()
    straight = (bends < _BEND_MV + 2 * noise).mean(axis=1) > _STRAIGHT_PART
    later = slice(_FIRST_PICTURE_CELLS.start - 2, None)
    swing = np.maximum(np.ptp(level, axis=1), np.ptp(ripple[:, later], axis=1))
    return straight & (swing > 2 * _FAINTEST_MV + 6 * noise)


def _quiet(frame: Frame, numbers: np.ndarray, cells: np.ndarray, ripple: np.ndarray) -> np.ndarray:
    """Lines that stay at blanking and are no busier than their kind."""
    if not len(numbers):
        return numbers
    level = cells[:, _QUIET_CELLS]
    fine = (ripple * ripple).mean(axis=1)
    power = fine + np.diff(level).var(axis=1) / 2 + 0.01
    coarse = level[:, : level.shape[1] // 4 * 4].reshape(len(numbers), -1, 4).mean(axis=2)
    noise = np.sqrt(power.min())
    flat = np.abs(coarse).max(axis=1) < _MOST_TILT_MV + 2 * noise
    if not flat.any() and np.ptp(coarse) < _FAINTEST_MV + 2 * noise:
        flat[:] = True  # A home computer may draw its border on all these lines too.
    if frame.standard.colour == "secam":  # Its black lines and ident lines carry subcarrier.
        tips = frame.rows(numbers, 1 * US, 3.7 * US).mv.var(axis=1)
        flat &= fine < 30**2 + 2 * quick_median(tips)
    if not flat.any():
        return numbers[:0]
    # A dark picture may lie on these lines. Tilt and echoes lift them all alike, and it does not.
    lift = cells[:, _FIRST_PICTURE_CELLS].mean(axis=1)
    lift -= np.sort(lift[flat])[np.count_nonzero(flat) // 4]
    flat &= lift < _SET_UP_MV + 2 * noise
    usual = np.sort(power[flat])[np.count_nonzero(flat) // 4]
    # Equipment may re-blank the other lines, so those kept for noise have the last word.
    kept = power[flat & (numbers[:, None] == frame.standard.raster.quiet).any(axis=1)]
    if len(kept) == 2 and kept.max() < min(1.5 * kept.min(), 40**2) and frame.scan == "interlaced":
        usual = usual if 1 / 1.5 < kept.mean() / usual < 1.5 else kept.mean()
    return numbers[flat & (power < 1.6 * usual) & (power > usual / 1.6)]
