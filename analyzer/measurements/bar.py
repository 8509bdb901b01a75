"""The luminance bar: its size, its tilt and the baseline after it."""

from dataclasses import dataclass

import numpy as np

from analyzer.measurements.amplitudes import need_scale
from analyzer.measurements.estimate import REPLICAS, Unavailable
from analyzer.measurements.line import Line, crossing
from analyzer.measurements.take import Take, once_per_take
from analyzer.receiver import GRID_RATE
from analyzer.receiver.sampling import hann
from analyzer.standards.units import MHZ, NS, US
from analyzer.support.language import phrase, tr

NO_BAR = phrase("No test line with a luminance bar was found.")
_BLACK_WINDOW = 1.4 * US  # The black reference is short, with an element on either side.
_HALF_FILTER = 303 * NS  # A sin² filter twice this long has its first null at 3.3 MHz.


@dataclass(frozen=True, eq=False)
class FoundBar:
    line: Line
    rise: float
    fall: float
    black_at: float
    mv: np.ndarray


@once_per_take
def find_bar(take: Take) -> FoundBar:
    line, layout = take.line_with("bar", NO_BAR)
    assert layout.bar and layout.black_at
    rise, fall = line.edge(line.luma, layout.bar.start, 1), line.edge(line.luma, layout.bar.end, -1)
    black_at = layout.black_at + rise - layout.bar.start
    black = line.levels(black_at, _BLACK_WINDOW)
    mv = line.average(line.levels((rise + fall) / 2) - black)
    if mv[0] < 0.1 * layout.bar.level_mv:
        raise Unavailable(tr(NO_BAR))
    return FoundBar(line, rise, fall, black_at, mv)


def reference_mv(take: Take) -> tuple[np.ndarray, str | None]:
    """The bar; failing that nominal white, and a note that says so."""
    try:
        return find_bar(take).mv, None
    except Unavailable:
        need_scale(take)
        white = take.raster.white_mv
        note = tr("Relative to the nominal {mv:.0f} mV, as there is no usable bar.", mv=white)
        return np.full(REPLICAS + 1, white), note


def bar_amplitude(take: Take) -> np.ndarray:
    bar = find_bar(take)
    need_scale(take)
    return 100 * (bar.mv / take.raster.white_mv - 1)


def bar_tilt(take: Take) -> np.ndarray:
    """Rise of the bar's top, leaving out its first and last microsecond."""
    bar = find_bar(take)
    return 100 * bar.line.step(bar.fall - 1 * US, bar.rise + 1 * US, 0.8 * US) / bar.mv


def baseline_distortion(take: Take) -> np.ndarray:
    """Level 400 ns after the bar, through a filter with its first null at 3.3 MHz."""
    bar = find_bar(take)
    take.need_band(3.3 * MHZ)
    line = bar.line
    columns = line.span(bar.fall - 0.6 * US, bar.fall + 1.1 * US)
    time, rows = line.time[columns], line.mv[:, columns]
    edge = rows[: line.count].mean(axis=0)
    top, foot = edge[:4].mean(), edge[np.abs(time - bar.fall - 0.55 * US) < 0.08 * US].mean()
    at = time[0] + crossing(edge[None], (top + foot) / 2, 0, 1)[0] / GRID_RATE + 400 * NS
    if not at < time[-1] - _HALF_FILTER:
        raise Unavailable(tr("The bar has no clear trailing edge."))
    after = rows @ hann(time, at - _HALF_FILTER, at + _HALF_FILTER)
    return 100 * line.average(after - line.levels(bar.black_at, _BLACK_WINDOW)) / bar.mv
