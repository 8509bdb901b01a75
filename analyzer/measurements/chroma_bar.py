"""The chroma bar: non-linearity of chroma, and what it does to luma."""

import numpy as np

from analyzer.measurements.bar import reference_mv
from analyzer.measurements.estimate import Estimate, Unavailable
from analyzer.measurements.line import LEVEL_WINDOW, Line
from analyzer.measurements.take import Take, once_per_take
from analyzer.receiver.sampling import SIDEBAND_HZ
from analyzer.standards.insertion import InsertionLine, insertion_lines
from analyzer.standards.units import US
from analyzer.support.language import phrase, tr

NO_CHROMA_BAR = phrase("No test line with a chroma bar was found.")


@once_per_take
def _find(take: Take) -> tuple[Line, InsertionLine, float]:
    """The line, its layout, and how late its chroma is."""
    line, layout = take.line_with("chroma_bar", NO_CHROMA_BAR)
    take.need_band(line.carrier_hz + SIDEBAND_HZ)
    top = layout.chroma_bar[-1]
    late = line.edge(line.envelope, top.end, -1, 1.5 * US) - top.end
    size = np.abs(line.phasors(top.end - 3 * US + late, 2 * US)).mean()
    bare = np.abs(line.phasors((layout.bare_at or 0) + late, 1 * US)).mean()
    if size < max(0.08 * top.pp_mv, 2.5 * bare):
        raise Unavailable(tr(NO_CHROMA_BAR))
    return line, layout, late


def chroma_levels(take: Take) -> np.ndarray:
    """Error of the lowest and the highest level, judged by the middle one."""
    line, layout, late = _find(take)
    levels = insertion_lines(take.raster, take.norm)[layout.name.removesuffix("-g1")].chroma_bar
    sizes = np.abs(line.chroma([(level.start + level.end) / 2 + late for level in levels], 2 * US))
    if sizes[0].min() > 0.7 * sizes[0].max():
        raise Unavailable(tr("The chroma bar has one level, and this reading needs three."))
    gains = sizes / [level.pp_mv for level in levels]
    return 100 * (gains[:, ::2] / gains[:, 1:2] - 1)


def chroma_luma_intermod(take: Take) -> Estimate:
    """Lift of the pedestal under full chroma, in % of the bar (ITU-R BT.1439)."""
    line, layout, late = _find(take)
    assert layout.bare_at
    under_chroma = line.levels(layout.chroma_bar[-1].end - 3 * US + late)
    bare = line.levels(layout.bare_at + late, 1.2 * US if layout.packets else LEVEL_WINDOW)
    bar_mv, note = reference_mv(take)
    return Estimate(100 * line.average(under_chroma - bare) / bar_mv, note)
