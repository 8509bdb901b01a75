"""What the unclamped blanking level does, set against the picture that might be moving it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from analyzer.measurements import Excerpt
from analyzer.measurements.excerpt import picture_lines
from analyzer.receiver.slicer import robust_sigma

_TIME_CONSTANTS = (40, 80, 200, 10_000)  # of a coupling capacitor, in lines
_GROUP = 16  # Averaging so many lines takes out most noise and little hum.
_PORCH_SHARE = 0.4  # If sync's depth holds this share of blanking's movement, the tips stand still.
_STILL_MV = 0.3  # Rounding and crosstalk move the depth by less than this, r.m.s.


@dataclass(frozen=True)
class BlankingDrift:
    level_mv: float | None  # from 0 V, where the source says what that is
    average_mv: float  # of the whole signal above blanking; rough, as it is taken at mid-line
    swing_mv: float  # of that average, from frame to frame
    follows: float  # the fraction of that swing by which blanking moves the other way
    tilt_mv: float  # p-p, if the picture explains the movement in each field better than hum does
    like_hum: bool  # in the shape of that movement


def only_the_porch_moves(excerpts: Sequence[Excerpt]) -> bool:
    """Hum and lost DC move the sync tips too, which a picture or a burst on the porch does not."""
    level_power = depth_power = 0.0
    for each in excerpts:
        lines = np.flatnonzero(picture_lines(each.frame))
        groups = lines[: len(lines) // _GROUP * _GROUP].reshape(-1, _GROUP)
        if len(groups) > 1:
            depths = each.frame.sync_mv[groups]
            # Twice the noise's expected power is taken out, so that chance does not count.
            noise = robust_sigma(np.diff(depths).ravel()) ** 2 / _GROUP
            depth_power += depths.mean(axis=1).var() - noise
            level_power += each.frame.blanking_mv[groups].mean(axis=1).var()
    return bool(depth_power > _PORCH_SHARE * level_power + _STILL_MV**2 * len(excerpts))


def watch_blanking(excerpts: Sequence[Excerpt]) -> BlankingDrift | None:
    numbered = [each for each in excerpts if each.frame.scan != "unnumbered"]
    whole = [each for each in numbered if each.frame.fraction_present > 0.95]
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
    exists = frame.present  # A short field leaves some line numbers unused.
    movement, picture = (levels - level[:, None]).mean(axis=0), lines.mean(axis=0)
    return BlankingDrift(
        float(np.median(level)) if frame.absolute and not frame.stream.restored else None,
        float(np.median(average)),
        swing,
        follows,
        *_in_each_field(movement[exists], picture[exists]),
    )


def _leaky_sum(values: np.ndarray, time_constant: float) -> np.ndarray:
    """What a capacitor makes of values that repeat in every frame."""
    delay = np.exp(-2j * np.pi * fft.rfftfreq(len(values)))
    spectrum = fft.rfft(values - values.mean()) / (1 - np.exp(-1 / time_constant) * delay)
    return fft.irfft(spectrum, len(values))


def _in_each_field(levels: np.ma.MaskedArray, picture: np.ndarray) -> tuple[float, bool]:
    """The tilt, and whether the movement has the shape of hum.

    A coupling capacitor integrates the picture, and an echo or a cable's tail copies its steps.
    Hum is a sine wave with a harmonic or two, or a rectifier's ripple.
    """
    known = ~np.ma.getmaskarray(levels)
    level = levels.compressed()
    angle = 4 * np.pi * np.arange(len(known)) / len(known)

    def residual(curves: Sequence[np.ndarray]) -> np.ndarray:
        basis = np.array([np.ones(len(known)), *curves]).T[known]
        return level - basis @ np.linalg.lstsq(basis, level)[0]

    def hum(*harmonics: int) -> float:
        return float(residual([f(n * angle) for n in harmonics for f in (np.cos, np.sin)]).var())

    # The second is for a picture whose middle is unlike the rest of its lines.
    drives = (picture, known.astype(float))
    fits = (residual([_leaky_sum(x, lines) for x in drives]) for lines in _TIME_CONSTANTS)
    untilted = min(fits, key=np.var)
    tilts = untilted.var() < min(0.25 * level.var(), hum(1), residual([picture]).var())
    noise = robust_sigma(np.diff(level)) ** 2 / 2
    smooth = min(hum(1, 2, 3), hum(2, 4, 6, 8) / 3) < 1.5 * noise + 0.01 * level.var()
    return (float(np.ptp(level - untilted)), False) if tilts else (0.0, bool(smooth))
