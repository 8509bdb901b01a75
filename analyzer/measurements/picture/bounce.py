"""Bounce: how unclamped blanking settles after a step of the average picture level."""

from collections import deque
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline

from analyzer.measurements.bar import reference_mv
from analyzer.measurements.estimate import Estimate, Unavailable, with_sigma
from analyzer.measurements.places import read_on_porches
from analyzer.measurements.plot import Plot
from analyzer.measurements.take import Take, once_per_take
from analyzer.receiver import Frame
from analyzer.receiver.slicer import robust_sigma
from analyzer.support.language import phrase, tr

_NO_STEP = phrase("This needs the bounce signal, for over a second after its step.")
_MOST_FIELDS = 3600  # The newest minute or so is kept.
_LEAST_STEP = 0.3  # of white
_STEADY_PICTURE = 0.05  # of white; a picture that changes by more ends the time after a step
_SHORTEST_HOLD = 1.0  # seconds
_SETTLED = 0.01  # of white
_STILL_MOVING = 0.004  # of white, over the last quarter of the time after a step
_LEAST_LINES = 0.8  # A field with a smaller share of its lines does not average hum and tilt out.
_POINTS_A_FIELD = 10


@dataclass(frozen=True, eq=False)
class _Bounce:
    time: np.ndarray  # from the step
    mv: np.ndarray  # blanking, from where it settles
    noise: float  # r.m.s. in one field
    doubt: float  # in the peak, from the moment of the step and from what has yet to settle


def _fields(frame: Frame, picture_mv: np.ndarray) -> list[tuple[float, float, float]]:
    """Each field's middle, its blanking in codes and its picture level; NaN if it is not whole."""
    second = frame.standard.raster.second_field - 1
    lines = min(frame.lines_counted or len(picture_mv), len(picture_mv))
    fields = []
    for part in (slice(0, second), slice(second, None)):
        valid = frame.valid_lines[part]
        if np.count_nonzero(valid) < _LEAST_LINES * lines / 2:
            fields.append((np.nan, np.nan, np.nan))
            continue
        time = (frame.position + frame.starts[part][valid].mean()) / frame.rate
        # Without a stated scale each frame has its own, which must not move an offset about.
        codes = frame.blanking_mv[part][valid].mean() / frame.mv_per_code
        fields.append((time, codes, picture_mv[part][valid].mean()))
    return fields


def _history(take: Take) -> np.ndarray:
    """Time, blanking and picture level of this take's fields and of those before it."""
    fields = take.memory.setdefault(_history, deque(maxlen=_MOST_FIELDS))
    for each in take.excerpts:
        if not each.frame.follows_on:
            fields.append((np.nan, np.nan, np.nan))
        fields.extend(_fields(each.frame, each.picture_mv))
    scale = np.median([frame.mv_per_code for frame in take.frames])
    return np.array(fields).T * np.array([[1], [scale], [1]])


@once_per_take
def _bounces(take: Take) -> list[_Bounce] | str:
    """The answer to each step, or why there is none."""
    time, blanking, picture = _history(take)
    white = take.raster.white_mv
    changes = np.flatnonzero(~(np.abs(np.diff(picture)) < _STEADY_PICTURE * white)) + 1
    found, reason = [], _NO_STEP
    for first, stop in pairwise((*changes, len(time))):
        if not time[stop - 1] - time[first] > _SHORTEST_HOLD:
            continue
        # The step may have come part of the way down the field before.
        before = picture[max(first - 2, 0)]
        step = picture[first] - before
        if not abs(step) > _LEAST_STEP * white or np.ptp(picture[first:stop]) > abs(step) / 2:
            continue
        early = float(np.clip((picture[first - 1] - before) / step, 0, 1))
        if bounce := _follow(time[first:stop], blanking[first:stop], early, white):
            found.append(bounce)
        else:
            reason = phrase("Blanking had not settled by the next step; use a longer period.")
    return found or reason


def _follow(time: np.ndarray, blanking: np.ndarray, early: float, white: float) -> _Bounce | None:
    """The course of blanking from the step, which came `early` fields before the first of these."""
    last = blanking[-len(blanking) // 4 :]
    noise = robust_sigma(np.diff(last, 2)) / np.sqrt(6)
    moving = float(np.ptp([part.mean() for part in np.array_split(last, 4)]))
    if moving > _STILL_MOVING * white + 2 * noise:
        return None
    # Each field gives a mean, so the course is the slope of their running sum.
    level = blanking - last[len(last) // 2 :].mean()
    course = CubicSpline(np.arange(len(level) + 1), np.append(0, np.cumsum(level))).derivative()
    fields = np.arange(-early, len(level) - 1, 1 / _POINTS_A_FIELD)
    mv = course(fields)
    peak = fields[np.abs(mv).argmax()]
    # The picture starts a tenth of a field after the field does.
    timing = abs(course(peak + 0.15) - course(peak)) + abs(course(peak, 2)) * (0.1 + early) / 2
    period = np.ptp(time) / (len(time) - 1)
    return _Bounce((fields + early) * period, mv, noise, float(timing) + moving)


def _worst(take: Take) -> tuple[list[_Bounce], np.ndarray, str | None, Plot]:
    bounces = _bounces(take)
    if isinstance(bounces, str):
        raise Unavailable(tr(bounces))
    white, note = reference_mv(take)
    time = min((bounce.time for bounce in bounces), key=len)
    traces = [np.interp(time, bounce.time, bounce.mv) for bounce in bounces]
    return bounces, white, note, Plot(time, np.array(traces))


def bounce_overshoot(take: Take) -> Estimate:
    bounces, white, note, plot = _worst(take)
    bounce = max(bounces, key=lambda each: np.abs(each.mv).max())
    peak = float(np.abs(bounce.mv).max())
    # Where there is no bounce, the peak is that of the noise.
    doubt = bounce.doubt + (peak if peak < 8 * bounce.noise else 0)
    rows = 100 * with_sigma(peak, 2 * bounce.noise) / white
    evidence = read_on_porches(take.frames[0])
    return Estimate(rows, note, bias=100 * doubt / white[0], evidence=evidence, plot=plot)


def bounce_settling(take: Take) -> Estimate:
    bounces, white, note, plot = _worst(take)

    def settling(slack: float) -> float:
        """A limit that is wider or narrower by the doubt in the level shows that in the time."""
        limits = [_SETTLED * white[0] + slack * _level_doubt(bounce) for bounce in bounces]
        pairs = zip(bounces, limits, strict=True)
        return max(b.time[np.abs(b.mv) > limit].max(initial=0) for b, limit in pairs)

    if max(map(_level_doubt, bounces)) > _SETTLED * white[0] / 2:
        raise Unavailable(tr("The signal is too noisy or too distorted for this."))
    seconds = settling(0)
    doubt = max(settling(-1) - seconds, seconds - settling(1)) + 2 * plot.time[1]
    evidence = read_on_porches(take.frames[0])
    return Estimate(with_sigma(seconds, 0), note, bias=doubt, evidence=evidence, plot=plot)


def _level_doubt(bounce: _Bounce) -> float:
    return 2 * bounce.noise + float(np.abs(bounce.mv[-len(bounce.mv) // 8 :]).mean())
