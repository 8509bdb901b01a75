"""A quick look for line syncs, to tell video from whatever else a file may hold.

It only chooses a channel or a message. Nothing that is measured comes from here.
"""

from dataclasses import dataclass

import numpy as np

from analyzer.recordings.recording import LARGEST
from analyzer.standards.rasters import RASTER_625
from analyzer.standards.units import US

_SMOOTHING = 0.5 * US  # This takes off most of the subcarrier and leaves the sync's shape.
_BLIND_SMOOTHING = (8, 3, 32, 256)  # samples, tried in turn when the rate is not known
_SLICES = (0.12, 0.25)  # of the whole swing; the second is for a noisy or tilted sync
_SYNC_SHARE = (0.04, 0.11)  # of a line; blanking without sync takes 0.17 or more
_NOMINAL_SYNC_SHARE = 4.7 / 64
_LINE_TOLERANCE = 0.1  # It takes in both rasters, and home-made ones.
_SHORTEST_LINE = 24  # smoothed samples; anything shorter could be noise or a clock
_PICTURE_SHARE = 0.1  # A logic signal spends less time than this away from its two levels.


@dataclass(frozen=True, eq=False)
class Syncs:
    tip: float
    porch: float
    tips: np.ndarray  # the numbers of some samples in the middle of each pulse
    has_picture: bool  # or a burst: more than the two levels of a logic signal

    @property
    def depth(self) -> float:
        return abs(self.porch - self.tip)

    @property
    def upright(self) -> bool:
        return self.tip < self.porch


def find_syncs(samples: np.ndarray, rate: float | None) -> Syncs | None:
    """Pulses that are as wide and as regular as line syncs, of either polarity."""
    with np.errstate(invalid="ignore"):
        samples = samples[np.abs(samples) < LARGEST].astype(np.float32)
    for step in (max(1, round(rate * _SMOOTHING)),) if rate else _BLIND_SMOOTHING:
        if len(samples) < 2 * _SHORTEST_LINE * step:
            continue
        smooth = samples[: len(samples) // step * step].reshape(-1, step).mean(axis=1)
        line = rate and RASTER_625.line_period * rate / step
        for share in _SLICES:
            found = [p for side in (smooth, -smooth) if (p := _line_pulses(side, share, line))]
            if found:
                # A white bar is a pulse of the other polarity, but a wider one.
                pulses = min(found, key=lambda p: abs(p[1] / p[2] - _NOMINAL_SYNC_SHARE))
                return _describe(samples, smooth, step, *pulses)
    return None


def _line_pulses(
    smooth: np.ndarray, share: float, line: float | None
) -> tuple[np.ndarray, float, float] | None:
    """The starts of the pulses that a line period follows, their width and that period."""
    bottom, top = np.quantile(smooth, [0.02, 0.99])
    below = smooth < bottom + share * (top - bottom)
    starts, ends = np.flatnonzero(np.diff(below, prepend=False, append=False)).reshape(-1, 2).T
    if len(starts) < 3:
        return None
    spacings = np.diff(starts)
    period = float(np.median(spacings))
    regular = np.abs(spacings - period) <= 1 + period / 50
    if period < _SHORTEST_LINE or spacings[regular].sum() < len(smooth) / 3:
        return None
    width = float(np.median((ends - starts)[:-1][regular]))
    if not _SYNC_SHARE[0] < width / period < _SYNC_SHARE[1]:
        return None
    if line and abs(period / line - 1) > _LINE_TOLERANCE:
        return None
    return starts[:-1][regular], width, period


def _describe(
    samples: np.ndarray,
    smooth: np.ndarray,
    step: int,
    starts: np.ndarray,
    width: float,
    period: float,
) -> Syncs:
    def window(begin: float, end: float) -> np.ndarray:
        offsets = np.arange(round(begin * step), round(end * step) + 1)
        return starts[:, None] * step + offsets

    microsecond = period * US / RASTER_625.line_period
    tips = window(0.3 * width, 0.7 * width)
    porches = window(width + 1.2 * microsecond, width + 3.2 * microsecond)
    tip, porch = (float(np.median(samples[part].mean(axis=1))) for part in (tips, porches))
    noise, burst = (np.median(samples[part].std(axis=1)) for part in (tips, porches))
    margin = abs(porch - tip) / 7
    elsewhere = (np.abs(smooth - tip) > margin) & (np.abs(smooth - porch) > margin)
    has_picture = elsewhere.mean() > _PICTURE_SHARE or burst > max(margin, 3 * noise)
    return Syncs(tip, porch, tips, bool(has_picture))
