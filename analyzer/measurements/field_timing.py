"""The field: its lines, its rate, its sync pulses, and tilt over it."""

from collections import Counter
from itertools import pairwise

import numpy as np

from analyzer.measurements.amplitudes import sync_mv
from analyzer.measurements.blanking import (
    layout,
    main_frame,
    periods,
    ringing,
    rounding_shift,
    time_scale,
)
from analyzer.measurements.estimate import REPLICAS, Estimate, Unavailable, average, with_sigma
from analyzer.measurements.evidence import Evidence, Window
from analyzer.measurements.excerpt import MID_LINE
from analyzer.measurements.line import FEWEST_FRAMES, smooth
from analyzer.measurements.line_timing import need_own_clock
from analyzer.measurements.picture.square_wave import has_even_lines
from analyzer.measurements.places import read_at
from analyzer.measurements.take import Take, once_per_take
from analyzer.receiver.slicer import dip_edges, stretches
from analyzer.standards.units import US
from analyzer.support.language import tr

_FIELDS = 3  # A few in each take are enough, as every field has the same pulses.
# The widths of each kind of pulse, as fractions of line sync's.
EQUALISING = (0.25, 0.75)
BROAD = (2.0, np.inf)
_LEFT_OUT = 250 * US  # of each end of the field square wave
_RISE_OF_CUBIC = np.array((2, 0, 2, 0))  # from −1 to +1, by its coefficients


def counted_lines(take: Take) -> int | None:
    """Lines in two fields, as most frames have them."""
    counts = Counter(frame.lines_counted for frame in take.frames if frame.lines_counted)
    return counts.most_common(1)[0][0] if counts else None


def lines_per_frame(take: Take) -> np.ndarray:
    if not (lines := counted_lines(take)):
        raise Unavailable(tr("Counting lines needs two field syncs."))
    return np.full(REPLICAS + 1, float(lines))


def field_rate(take: Take) -> Estimate:
    lines = lines_per_frame(take)
    need_own_clock(take)
    rate = 2 / (lines * periods(take))
    # A console may shorten one line in a frame, which the usual line's period does not show.
    steps = []
    for before, frame in pairwise(take.frames):
        both = before.valid_lines & frame.valid_lines
        if frame.follows_on and before.lines_counted == frame.lines_counted and both.any():
            samples = (
                frame.position - before.position + np.mean((frame.starts - before.starts)[both])
            )
            steps.append(2 * take.rate / samples)
    steps = [each for each in steps if abs(each / rate[0] - 1) < 1 / lines[0]]
    if len(steps) >= FEWEST_FRAMES:
        return Estimate(average(np.array(steps)))
    return Estimate(rate, bias=abs(np.mean(steps) - rate[0]) if steps else 0.0)


@once_per_take
def _widths(take: Take) -> list[np.ndarray]:
    """Widths of the pulses in and around a few field syncs, as fractions of line sync's."""
    fields = [e.field_sync for e in take.excerpts if e.field_sync is not None][:_FIELDS]
    if not fields:
        raise Unavailable(tr("No whole field sync was found."))
    found = []
    for mv in fields:
        mv = smooth(mv, 0.4 * US, take.rate)
        low = mv < -sync_mv(take)[0] / 2
        if low.all() or not low.any():
            continue
        # The field's own two levels, since clamping to one line would put its noise in every width.
        bright = mv > sync_mv(take)[0] / 4
        reach = sync_mv(take)[0] / 15
        mv -= (_usual_level(mv[low], reach) + _usual_level(mv[~low & ~bright], reach)) / 2
        low = mv < 0
        turns = dip_edges(low)
        times = (turns + mv[turns] / (mv[turns] - mv[turns + 1])) / take.rate
        widths = (times[1::2] - times[::2]) / layout(take).sync_end
        if np.count_nonzero(widths < EQUALISING[0]) <= 1:
            found.append(widths)
    if not found:
        reason = tr("The field sync is too noisy or too tilted for its pulses to be timed.")
        raise Unavailable(reason)
    return found


def _usual_level(mv: np.ndarray, reach: float) -> float:
    """The mean near the median, which alone would keep to the converter's steps."""
    near = mv[np.abs(mv - np.median(mv)) <= reach]
    return float(near.mean() if len(near) else np.median(mv))


def pulse_count(take: Take, kind: tuple[float, float]) -> np.ndarray:
    counts = sorted(np.count_nonzero((w > kind[0]) & (w < kind[1])) for w in _widths(take))
    return np.full(REPLICAS + 1, float(counts[len(counts) // 2]))


def pulse_width(take: Take, kind: tuple[float, float]) -> Estimate:
    widths = np.concatenate(_widths(take))
    widths = widths[(widths > kind[0]) & (widths < kind[1])]
    if not len(widths):
        raise Unavailable(tr("The field sync has no such pulses."))
    sync_width = layout(take).sync_end
    # At a low rate each edge rings on into the next one.
    pull = ringing(take, sync_width / 2) / take.band_hz
    pull += 2 * rounding_shift(take, take.raster.sync_mv)
    width = average(widths) * sync_width
    return Estimate(width / US, bias=pull / US, evidence=_one_pulse(take, kind, width[0]))


def _one_pulse(take: Take, kind: tuple[float, float], width: float) -> Evidence | None:
    """A pulse of this kind that starts a line. Only a standard field sync is sure to have one."""
    raster, frame = take.raster, main_frame(take)
    if frame.scan != "interlaced" or pulse_count(take, BROAD)[0] != raster.group:
        return None
    line = raster.first_broad + (0 if kind == BROAD else (raster.group + 1) // 2)
    stop, half_mv = float(width / time_scale(take)), float(-sync_mv(take)[0] / 2)
    return Evidence((Window((line,), 0.0, stop, half_mv, timed=True),))


def field_tilt(take: Take) -> Estimate:
    """Rise of the field square wave's top, less its first and last 250 µs (ITU-R BT.1439)."""
    tilts, variances, evidence = [], [], None
    lines = main_frame(take).lines_counted or take.raster.lines
    for e in filter(has_even_lines, take.excerpts):
        clamped = e.picture_mv
        for begin, end in stretches(clamped > 0.4 * take.raster.white_mv):
            if not 0.19 < (end - begin) / lines < 0.27:  # White lasts half a field.
                continue
            top = clamped[begin + 3 : end - 3]
            dark = np.count_nonzero(clamped < 0.15 * take.raster.white_mv)
            if dark > 0.35 * min(lines, take.raster.lines) and np.ptp(top) < 0.5 * top.mean():
                level = top + e.frame.blanking_mv[begin + 3 : end - 3]
                reach = (end - begin) / 2 - _LEFT_OUT / e.frame.line_period  # from mid-top
                place = (np.arange(len(top)) - (len(top) - 1) / 2) / reach
                cubic, covariance = np.polyfit(place, 100 * level / top.mean(), 3, cov=True)
                tilts.append(_RISE_OF_CUBIC @ cubic)
                variances.append(_RISE_OF_CUBIC @ covariance @ _RISE_OF_CUBIC)
                numbers = np.arange(begin + 3, end - 3) + 1
                evidence = evidence or read_at(e.frame, numbers, MID_LINE, top.mean())
    if len(tilts) < len(take.excerpts) / 2:
        raise Unavailable(tr("This needs the field square wave."))
    scatter = average(np.array(tilts))
    # A few fields may agree by chance, more closely than the noise along each of them allows.
    least = np.sqrt(np.mean(variances) / len(tilts))
    rows = scatter if np.std(scatter) > least else with_sigma(scatter[0], least)
    # With no noise to dither the converter, each end of the top may be out by half a code.
    rounding = 100 * main_frame(take).rounding_mv / take.raster.white_mv
    return Estimate(rows, bias=rounding, evidence=evidence)
