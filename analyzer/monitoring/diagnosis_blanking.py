"""What the unclamped blanking level does, set against the picture that might be moving it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analyzer.measurements import Excerpt
from analyzer.measurements.excerpt import picture_lines


@dataclass(frozen=True)
class Blanking:
    level_mv: float | None  # from 0 V, where the source says what that is
    average_mv: float  # of the whole signal above blanking; rough, as it is taken at mid-line
    swing_mv: float  # of that average, from frame to frame
    follows: float  # the share of that swing by which blanking moves the other way
    tilt_mv: float  # p-p, if the picture explains the movement in each field better than hum does


def watch_blanking(excerpts: Sequence[Excerpt]) -> Blanking | None:
    whole = [e for e in excerpts if e.frame.share > 0.95 and e.frame.scan != "unnumbered"]
    if not whole:
        return None
    frame = whole[-1].frame
    raster = frame.standard.raster
    # Without a stated scale each frame has its own, which must not move an offset about.
    scales = np.array([frame.mv_per_code / e.frame.mv_per_code for e in whole])
    levels = np.array([e.frame.blanking_mv for e in whole]) * scales[:, None]
    usable = np.array([picture_lines(e.frame) for e in whole])
    if not usable.any(axis=1).all():
        return None
    levels = np.ma.array(levels, mask=~usable)
    active = (raster.picture_end - raster.blanking_end) / raster.line_period
    lines = np.nan_to_num([e.picture_mv for e in whole]) * active
    sync = np.median(frame.sync_mv[usable[-1]]) * raster.sync_width / raster.line_period
    level, average = levels.mean(axis=1).filled(0), lines.mean(axis=1) - sync

    # A capacitor takes some frames to follow, so a frame's level is set against the one before.
    bright = average > (average.min() + average.max()) / 2
    settled = np.r_[False, bright[1:] == bright[:-1]]
    swing = follows = 0.0
    if (bright & settled).any() and (~bright & settled).any():
        high, low = bright & settled, ~bright & settled
        swing = float(np.median(average[high]) - np.median(average[low]))
        follows = float(np.median(level[low]) - np.median(level[high])) / max(swing, 1)
    return Blanking(
        float(np.median(level)) if frame.absolute and not frame.stream.restored else None,
        float(np.median(average)),
        swing,
        follows,
        _tilt((levels - level[:, None]).mean(axis=0), lines.mean(axis=0)),
    )


def _tilt(levels: np.ma.MaskedArray, picture: np.ndarray) -> float:
    """A coupling capacitor integrates the picture. Hum at the field rate is a sine wave."""
    known = ~np.ma.getmaskarray(levels)
    level = levels.compressed() - levels.mean()
    # Picture lines alone: a caption at mid-line may be brighter or darker than its line.
    charges = [np.cumsum(x - x.mean()) for x in (picture, known.astype(float))]
    angle = 4 * np.pi * np.arange(len(known)) / len(known)

    def fitted(*curves: np.ndarray) -> np.ndarray:
        basis = np.array([np.ones(len(known)), *curves]).T[known]
        return basis @ np.linalg.lstsq(basis, level)[0]

    tilt, hum = fitted(*charges), fitted(np.cos(angle), np.sin(angle))
    explains = tilt.var() > max(0.6 * level.var(), hum.var())
    return float(np.ptp(tilt)) if explains else 0.0
