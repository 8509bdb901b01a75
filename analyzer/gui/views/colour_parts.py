"""What the vectorscope and the SECAM-scope share: a glowing plane, its marks, and tables."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QGraphicsPathItem

from analyzer.displays.vectorscope.bar_table import ColourFigures
from analyzer.displays.vectorscope.glow import Viewport
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.html_panel import dim
from analyzer.gui.widgets.plot import CsvColumns, FastImage, Graticule
from analyzer.measurements import Reading
from analyzer.measurements.colour_bars.patches import ColourPatches
from analyzer.measurements.colour_bars.search import BarKind
from analyzer.measurements.colour_bars.table import BAR_TITLES, COLUMN_TITLES, ColourBars
from analyzer.standards.systems import Standard
from analyzer.support.language import phrase, tr

# The mark on a graticule, and a tint that can be read on black.
BAR_MARKS = {
    "white": ("", "#ffffff"),
    "yellow": (phrase("Yl"), "#f2e85c"),
    "cyan": (phrase("Cy"), "#5ce6f2"),
    "green": (phrase("G"), "#6fe06f"),
    "magenta": (phrase("Mg"), "#f27bf2"),
    "red": (phrase("R"), "#ff7b72"),
    "blue": (phrase("B"), "#8a9cff"),
    "black": ("", theme.DIM),
    "burst": (phrase("Burst"), theme.TEXT),
}
GLOW = pg.ColorMap(
    [0, 0.2, 0.7, 1], [(20, 160, 80, 0), (30, 190, 100, 130), theme.TRACES[0], "#f0fff5"]
)
_MOST_PIXELS = 200_000  # A larger glow takes too long to draw, so it is scaled up instead.


def target_choices() -> dict[float, str]:
    return {0: tr("Auto"), 0.75: "75 %", 1: "100 %"}


def target_kind(level: float, bars: ColourFigures, standard: Standard) -> BarKind:
    """The bars to draw targets for: those found, unless a level was chosen."""
    found = bars.kind if isinstance(bars, ColourBars) else BarKind(setup_mv=standard.setup_mv)
    return BarKind(high=level, setup_mv=found.setup_mv) if level else found


class ChromaPlane:
    """A plot of x + jy to one scale, with a trace that is a glow or a curve."""

    def __init__(self, plot: Graticule, name: str, unit: float = 1.0) -> None:
        self.plot, self._unit = plot, unit
        plot.setAspectLocked()
        plot.showGrid(False, False)
        plot.getViewWidget().setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        self.glow = FastImage(lut=GLOW.getLookupTable(nPts=256, alpha=True), levels=(0, 255))
        plot.addItem(self.glow)
        self.curve = plot.trace(name, theme.TRACES[0], width=2)
        self.marks = GraticuleMarks(plot)

    def window(self) -> Viewport:
        (left, right), (low, high) = np.multiply(self.plot.viewRange(), self._unit)
        width, height = max(self.plot.vb.width(), 16), max(self.plot.vb.height(), 16)
        scale = min(1, (_MOST_PIXELS / (width * height)) ** 0.5)
        corners = complex(left, low), complex(right, high)
        return Viewport(*corners, round(width * scale), round(height * scale))

    def draw(self, traces: np.ndarray, glow: np.ndarray | None, window: Viewport | None) -> None:
        self.glow.setVisible(glow is not None)
        self.curve.setVisible(glow is None)
        if glow is None or not window:
            points = joined(traces) / self._unit
            self.curve.setData(points.real, points.imag)
            return
        low, size = window.low / self._unit, (window.high - window.low) / self._unit
        self.glow.setImage(glow, autoLevels=False)
        self.glow.setRect(QRectF(low.real, low.imag, size.real, size.imag))


def joined(rows: Iterable[np.ndarray]) -> np.ndarray:
    """One curve of several, with a gap after each."""
    return np.concatenate([np.empty(0), *(np.append(row, np.nan) for row in rows)])


class GraticuleMarks:
    """A graticule of one's own, at places given as x + jy."""

    def __init__(self, plot: Graticule) -> None:
        self._plot = plot
        self.items: list[QGraphicsPathItem | pg.TextItem] = []

    def clear(self) -> None:
        while self.items:
            self._plot.removeItem(self.items.pop())

    def lines(self, strokes: Iterable[np.ndarray], colour: str, dashed: bool = False) -> None:
        points = joined(strokes)
        item = QGraphicsPathItem(pg.arrayToQPath(points.real, points.imag, connect="finite"))
        style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
        item.setPen(pg.mkPen(colour, style=style))
        self._add(item)

    def text(
        self, at: complex, text: str, colour: str, size: int, anchor: Sequence[float] = (0.5, 0.5)
    ) -> None:
        item = pg.TextItem(text, colour, anchor=anchor)
        item.setFont(theme.font(size))
        item.setPos(at.real, at.imag)
        self._add(item)

    def _add(self, item: QGraphicsPathItem | pg.TextItem) -> None:
        item.setZValue(10)
        self._plot.addItem(item, ignoreBounds=True)
        self.items.append(item)


def bar_heading(bar: str, short: bool = False) -> str:
    mark, colour = BAR_MARKS[bar]
    return f'<span style="color: {colour}">{escape(tr(mark if short else BAR_TITLES[bar]))}</span>'


def figure(reading: Reading | None, signed: bool, size: int, between: str = "<br>") -> str:
    """A reading, then `between` and its 95 % interval; with no `between`, no interval."""
    if not reading:
        return ""
    text = reading.text.replace("-", "−")
    if signed and reading.value is not None and float(reading.text) > 0:
        text = f"+{text}"
    interval = between and between + dim(reading.uncertainty_text or "\N{NO-BREAK SPACE}", 12)
    return f'<b style="font-size: {size}px">{text}</b>{interval}'


def grid(rows: Sequence[Sequence[str]], padding: int) -> str:
    """A table of cells that are markup already. The first row and column are headings."""
    # At full width, rounding the columns would call up a scroll bar.
    parts = [f'<table width="99%" cellspacing="0" cellpadding="{padding}">']
    for index, row in enumerate(rows):
        parts.append(f'<tr bgcolor="{theme.SCREEN if index % 2 else theme.PANEL}">')
        for column, cell in enumerate(row):
            side = "right" if column else "left"
            parts.append(f'<td align="{side}" valign="middle"><nobr>{cell}</nobr></td>')
        parts.append("</tr>")
    return "".join(parts) + "</table>"


def remarks(readings: Iterable[Reading], notes: Iterable[str] = ()) -> str:
    """Each reason for a missing figure, once."""
    every = dict.fromkeys((*notes, *(each.note for each in readings if each.note)))
    return dim(" ".join(every), 14)


def patch_table(found: ColourPatches, compact: bool) -> str:
    """A row for each patch. A tile has room only for its number and its colour."""
    names = list(found.units)
    if compact:
        names = names[1:] or names
        rows = [["", *(dim(tr(found.units[name])) for name in names)]]
        for number, patch in enumerate(found.patches, 1):
            cells = (figure(patch.readings[name], False, 15, "") for name in names)
            rows.append([dim(str(number)), *cells])
        return grid(rows, 3)
    headings = [column_heading(name, found.units[name]) for name in names]
    rows = [["", f"{dim(tr('Lines'))}<br>{dim(tr('µs'))}", *headings]]
    for number, patch in enumerate(found.patches, 1):
        place = f"{dim(patch.lines_text, 12)}<br>{dim(patch.time_text, 12)}"
        cells = (figure(patch.readings[name], False, 17) for name in names)
        rows.append([f"<b>{number}</b>", place, *cells])
    no_bars = [] if found.is_palette else [tr("No colour bars were found in the picture.")]
    return grid(rows, 3) + dim(" ".join((*no_bars, *found.remarks)), 14)


def column_heading(name: str, unit: str) -> str:
    return "<br>".join(map(dim, (*tr(COLUMN_TITLES[name]).split(), tr(unit))))


def bar_columns(bars: ColourFigures) -> CsvColumns:
    """The table of bars or of patches, for a CSV."""
    if isinstance(bars, str):
        return {}
    columns: CsvColumns
    if isinstance(bars, ColourPatches):
        rows = [patch.readings for patch in bars.patches]
        columns = {
            tr("Patch"): list(range(1, len(rows) + 1)),
            tr("Lines"): [patch.lines_text for patch in bars.patches],
            f"{tr('Edges')}, {tr('µs')}": [patch.time_text for patch in bars.patches],
        }
    else:
        rows = list(bars.bars.values())
        columns = {tr("Bar"): [tr(BAR_TITLES[bar]) for bar in bars.bars]}
    for name, unit in bars.units.items():
        cells = [readings.get(name) for readings in rows]
        columns |= reading_columns(f"{tr(COLUMN_TITLES[name])}, {tr(unit)}", cells)
    return columns


def reading_columns(heading: str, cells: Sequence[Reading | None]) -> Mapping[str, list[object]]:
    shown = [cell.to_json() if cell else {} for cell in cells]
    return {
        heading: [cell.get("value") for cell in shown],
        f"{heading} ±": [cell.get("uncertainty") for cell in shown],
    }
