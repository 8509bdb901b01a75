"""The luminance bar: its size, its top, its edge and the baseline after it."""

from dataclasses import dataclass

import numpy as np

from analyzer.measurements.amplitudes import need_scale, sync_amplitude_mv
from analyzer.measurements.elements.content import BarPlace
from analyzer.measurements.elements.spans import Span, around
from analyzer.measurements.estimate import REPLICAS, Estimate, Unavailable
from analyzer.measurements.evidence import Evidence, Window
from analyzer.measurements.line import LEVEL_WINDOW, Line, aligned, crossing, interpolate
from analyzer.measurements.take import Take, once_per_take
from analyzer.receiver import GRID_RATE
from analyzer.receiver.sampling import hann
from analyzer.standards.units import MHZ, NS, US
from analyzer.support.language import phrase, tr

NO_BAR = phrase("No test line with a luminance bar was found.")
_HALF_FILTER = 303 * NS  # A sin² filter twice this long has its first null at 3.3 MHz.
_BASELINE_AFTER = 400 * NS
_ENDS = 1 * US  # This much of each end of the top is the edge's, by BT.1439.
_SHORT_WINDOW = 0.8 * US  # It averages as a plain 0.4 µs does.
_EDGE_REACH = 0.45 * US
_TOP_PLACES = 33
_LOWEST = 0.1  # of white. Where a layout or a pin says there is a bar, less than this is none.
_FINE = 8
_FASTEST_EDGE = 0.65  # Rise time times bandwidth. An edge quicker than this shows only the band.


@dataclass(frozen=True, eq=False)
class FoundBar:
    line: Line
    rise: float
    fall: float
    black: Span
    mv: np.ndarray
    uneven: float  # in %: how far `mv` may be out because its windows are not flat
    windows: tuple[Window, ...]

    @property
    def black_at(self) -> float:
        return self.black.middle


@once_per_take
def find_bar(take: Take) -> FoundBar:
    signal, place = take.find(lambda content: content.bar, NO_BAR)
    return _read(take, signal.line, place)


def bar_beside(take: Take, line: Line) -> FoundBar:
    """The bar on the same line as another element, or failing that the best one."""
    best = find_bar(take)
    if best.line is not line:
        for signal in take.signals:
            if signal.content.bar and signal.line is line:
                return _read(take, line, signal.content.bar)
    return best


def _read(take: Take, line: Line, place: BarPlace) -> FoundBar:
    span = Span(*(_half_way(line, at) for at in place.span))
    top, black = place.top or around(span.middle, LEVEL_WINDOW / 2), place.black
    mv = line.average(line.levels(top.middle) - line.levels(black.middle, black.length))
    if mv[0] < _LOWEST * take.raster.white_mv:
        raise Unavailable(tr(NO_BAR))
    uneven = 100 * line.unevenness((top, black)) / mv[0]
    return FoundBar(line, *span, black, mv, uneven, (line.window(*top), line.window(*black)))


def _half_way(line: Line, near: float) -> float:
    """An edge's 50 % point. In the search's smoothed line, what follows an edge moves it."""
    inside = np.abs(line.time - near) < _EDGE_REACH
    time, edge = line.time[inside], line.mv[: line.count, inside].mean(axis=0)
    before, after = edge[:4].mean(), edge[-4:].mean()
    column = crossing((edge[None] - after) / (before - after), 0.5, 0, 1)[0]
    at = time[0] + column / GRID_RATE
    return float(at) if abs(at - near) < _EDGE_REACH / 3 else near


def reference_mv(take: Take) -> tuple[np.ndarray, str | None]:
    """The bar; failing that nominal white, and a note that says so."""
    try:
        return find_bar(take).mv, None
    except Unavailable:
        need_scale(take)
        white = take.raster.white_mv
        note = tr("Relative to the nominal {mv:.0f} mV, as there is no usable bar.", mv=white)
        return np.full(REPLICAS + 1, white), note


def bar_amplitude(take: Take) -> Estimate:
    bar = find_bar(take)
    need_scale(take)
    ratio = bar.mv / take.raster.white_mv
    return Estimate(
        100 * (ratio - 1),
        bias=bar.uneven * ratio[0],
        mv=float(bar.mv[0]) if take.absolute else None,
        evidence=Evidence(bar.windows),
    )


def sync_to_bar(take: Take) -> Estimate:
    """Sync against its proper share of the bar, which needs no scale."""
    bar, sync = find_bar(take), sync_amplitude_mv(take)
    ratio = sync.rows / (bar.mv * take.raster.sync_mv / take.raster.white_mv)
    bias = ratio[0] * (bar.uneven + 100 * sync.bias / sync.rows[0])
    assert sync.evidence
    evidence = Evidence(bar.windows + sync.evidence.windows)
    return Estimate(100 * (ratio - 1), bias=bias, evidence=evidence)


def _top(bar: FoundBar) -> Span:
    return Span(bar.rise, bar.fall).widened(-_ENDS / bar.line.stretch)


def bar_tilt(take: Take) -> Estimate:
    """Rise of the bar's top, leaving out its first and last microsecond."""
    bar = find_bar(take)
    top = _top(bar)
    rows = 100 * bar.line.step(top.stop, top.start, _SHORT_WINDOW) / bar.mv
    ends = [around(at, _SHORT_WINDOW / 2) for at in top]
    return Estimate(
        rows,
        bias=100 * bar.line.unevenness(ends) / bar.mv[0] + abs(rows[0]) * bar.uneven / 100,
        evidence=Evidence(tuple(bar.line.window(*end) for end in ends)),
    )


def top_departures(take: Take) -> Estimate:
    """The level at even places along the top, less that at its centre, in % of the bar."""
    bar = find_bar(take)
    line, top = bar.line, _top(bar)
    columns = line.span(*top.widened(_SHORT_WINDOW / 2))
    places = np.linspace(*top, _TOP_PLACES)[:, None]
    weights = hann(line.time[columns], places - _SHORT_WINDOW / 2, places + _SHORT_WINDOW / 2)
    departures = line.mv[:, columns] @ weights.T - line.levels(top.middle)[:, None]
    evidence = Evidence((line.window(*top), bar.windows[0]))
    return Estimate(100 * line.average(departures) / bar.mv[:, None], evidence=evidence)


def bar_rise_time(take: Take) -> Estimate:
    """From 10 to 90 % of the step between the levels a microsecond either side."""
    bar = find_bar(take)
    line = bar.line
    feet = [around(bar.rise + way * _ENDS, _SHORT_WINDOW / 2) for way in (-1, 1)]
    columns = line.span(feet[0].start, feet[1].stop)
    time, rows = line.time[columns], line.mv[:, columns]
    rows = line.average(aligned(rows, np.gradient(rows, axis=1), time - bar.rise))
    low, high = (rows @ hann(time, *foot) for foot in feet)
    shape = (interpolate(rows, _FINE) - low[:, None]) / (high - low)[:, None]
    middle = int(np.argmax(shape[0] > 0.5))
    columns_apart = crossing(-shape, -0.9, middle, 1) - crossing(shape, 0.1, middle, -1)
    rise = columns_apart * line.stretch / (_FINE * GRID_RATE)
    if not abs((high - low)[0] / bar.mv[0] - 1) < 0.4 or not rise[0] < _ENDS:
        raise Unavailable(tr("The bar has no clear leading edge."))
    take.need_band(_FASTEST_EDGE / rise[0])
    # The band's end slows a sin² edge by about this much, and a tilted top moves its 90 % point.
    blunting = 0.03 / (rise[0] * take.band_hz) ** 3
    uneven = line.unevenness(feet) / bar.mv[0]
    tilt = abs(line.step(bar.rise + 2 * _ENDS, bar.rise + _ENDS, _SHORT_WINDOW)[0]) / bar.mv[0]
    evidence = Evidence(tuple(line.window(*foot) for foot in feet))
    bias = rise[0] * (blunting + 2 * (uneven + tilt)) / NS
    return Estimate(rise / NS, bias=bias, evidence=evidence)


def baseline_distortion(take: Take) -> Estimate:
    """Level 400 ns after the bar, through a filter with its first null at 3.3 MHz."""
    bar = find_bar(take)
    take.need_band(3.3 * MHZ)
    line = bar.line
    columns = line.span(bar.fall - 0.6 * US, bar.fall + 1.1 * US)
    time, rows = line.time[columns], line.mv[:, columns]
    edge = rows[: line.count].mean(axis=0)
    top, foot = edge[:4].mean(), edge[np.abs(time - bar.fall - 0.55 * US) < 0.08 * US].mean()
    half_way = time[0] + crossing(edge[None], (top + foot) / 2, 0, 1)[0] / GRID_RATE
    window = around(half_way + _BASELINE_AFTER / line.stretch, _HALF_FILTER / line.stretch)
    if not window.stop < time[-1]:
        raise Unavailable(tr("The bar has no clear trailing edge."))
    black = line.levels(bar.black.middle, bar.black.length)
    return Estimate(
        100 * line.average(rows @ hann(time, *window) - black) / bar.mv,
        bias=bar.uneven,
        evidence=Evidence((line.window(*window), bar.windows[1])),
    )
