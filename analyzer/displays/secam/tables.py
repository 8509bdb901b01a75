"""The SECAM-scope's figures on a live signal."""

from analyzer.displays.snapshot import Snapshot
from analyzer.displays.vectorscope.bar_table import BarTable, ColourFigures
from analyzer.measurements.colour_bars.secam import SecamReadouts, read
from analyzer.measurements.colour_bars.table import ColourBars
from analyzer.measurements.estimate import Unavailable


class SecamTables:
    """The read-outs and the table of colours of a live signal; in place of either, a sentence."""

    def __init__(self) -> None:
        self._bars = BarTable()

    def __call__(self, snapshot: Snapshot) -> tuple[SecamReadouts | str, ColourFigures]:
        bars = self._bars.or_patches(snapshot)
        try:
            return read(snapshot.frame, bars if isinstance(bars, ColourBars) else None), bars
        except Unavailable as why:
            return str(why), bars
