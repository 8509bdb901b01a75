"""The chroma bar: non-linearity of chroma, and what it does to luma."""

import numpy as np

from analyzer.measurements.bar import reference_mv
from analyzer.measurements.carrier import need_subcarrier_band, subcarrier_error_hz
from analyzer.measurements.elements.content import ChromaBar, Content
from analyzer.measurements.elements.outline import CHROMA_GUARD
from analyzer.measurements.elements.spans import Span
from analyzer.measurements.estimate import Estimate, Unavailable
from analyzer.measurements.evidence import Evidence
from analyzer.measurements.line import LEVEL_WINDOW, NARROWER, Line, unexplained
from analyzer.measurements.take import Take, once_per_take
from analyzer.receiver.sampling import turn
from analyzer.standards.insertion import insertion_lines
from analyzer.standards.units import US
from analyzer.support.language import phrase, tr

NO_CHROMA_BAR = phrase("No test line with a chroma bar was found.")
_LONGEST_WINDOW = 4 * US
_FAINTEST_MV = 50  # p-p, at the highest level


def _three_levels(content: Content) -> ChromaBar | None:
    return content.chroma_bar if content.chroma_bar and len(content.chroma_bar.levels) > 1 else None


def _windows(bar: ChromaBar) -> list[Span]:
    return [
        level.widened(-CHROMA_GUARD).window(level.middle, _LONGEST_WINDOW) for level in bar.levels
    ]


@once_per_take
def _levels(take: Take) -> tuple[Line, list[Span], np.ndarray, Evidence]:
    """Each level's subcarrier, over what it should be."""
    need_subcarrier_band(take)
    take.find(lambda content: content.chroma_bar, NO_CHROMA_BAR)
    one_level = phrase("The chroma bar has one level, and this reading needs three.")
    signal, bar = take.find(_three_levels, one_level)
    line, windows = signal.line, _windows(bar)
    chroma = line.chroma(windows)
    if np.abs(chroma[0]).max() < _FAINTEST_MV:
        raise Unavailable(tr(NO_CHROMA_BAR))
    sizes = zip(windows, np.abs(chroma[0]), strict=True)
    return line, windows, chroma, Evidence(tuple(line.window(*at, size) for at, size in sizes))


def chroma_levels(take: Take) -> Estimate:
    """Error of the lowest and the highest level, judged by the middle one."""
    line, windows, chroma, evidence = _levels(take)
    layouts = insertion_lines(take.raster, take.norm).values()
    nominal = next(layout.chroma_bar for layout in layouts if len(layout.chroma_bar) == 3)

    def errors(chroma: np.ndarray) -> np.ndarray:
        gains = np.abs(chroma) / [level.pp_mv for level in nominal]
        return 100 * (gains[:, ::2] / gains[:, 1:2] - 1)

    bias = unexplained(errors(chroma) - errors(line.chroma(windows, NARROWER)))
    return Estimate(errors(chroma), bias=bias, evidence=evidence)


def chroma_phases(take: Take) -> Estimate:
    """Phase of the middle and the highest level, less that of the lowest."""
    line, windows, chroma, evidence = _levels(take)
    later = np.array([window.middle - windows[0].middle for window in windows[1:]])
    drift = turn(-np.outer(subcarrier_error_hz(take, line, windows), later))

    def phases(chroma: np.ndarray) -> np.ndarray:
        return np.degrees(np.angle(chroma[:, 1:] / chroma[:, :1] * drift))

    bias = unexplained(phases(chroma) - phases(line.chroma(windows, NARROWER)))
    return Estimate(phases(chroma), bias=bias, evidence=evidence)


def chroma_luma_intermod(take: Take) -> Estimate:
    """Lift of the pedestal under full chroma, in % of the bar (ITU-R BT.1439)."""
    need_subcarrier_band(take)
    signal, bar = take.find(lambda content: content.chroma_bar, NO_CHROMA_BAR)
    if not bar.bare:
        raise Unavailable(tr("The chroma bar has no bare pedestal beside it."))
    line, top = signal.line, bar.levels[-1]
    full = top.widened(-CHROMA_GUARD).window(top.stop - 3 * US, LEVEL_WINDOW)
    size = np.abs(line.chroma([full])[0, 0])
    if size < _FAINTEST_MV:
        raise Unavailable(tr(NO_CHROMA_BAR))
    lift = line.levels(full.middle, full.length) - line.levels(bar.bare.middle, bar.bare.length)
    bar_mv, note = reference_mv(take)
    return Estimate(
        100 * line.average(lift) / bar_mv,
        note,
        bias=100 * line.unevenness((full, bar.bare)) / bar_mv[0],
        evidence=Evidence((line.window(*full, size), line.window(*bar.bare))),
    )
