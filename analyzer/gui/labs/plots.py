"""The pages on which a test point is seen: three instruments, a chart and a table."""

import math
from html import escape
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from analyzer.displays.secam.scope import SecamTraces
from analyzer.displays.vectorscope import vectors
from analyzer.gui.views.colour_parts import GLOW, ChromaPlane
from analyzer.gui.views.secam import draw_plane_graticule
from analyzer.gui.views.vectorscope import RING_MV, draw_graticule
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import ALIGN_RIGHT
from analyzer.gui.widgets.plot import FastImage, Graticule
from analyzer.labs import instruments
from analyzer.labs.probes import Chart, Curve, Table, Waveform
from analyzer.labs.viewing import Request
from analyzer.measurements.colour_bars.search import BarKind
from analyzer.standards.units import KHZ, MHZ, US
from analyzer.support.language import tr

_SPECTRUM_DB = 100  # This much is in view, below the next ten above the highest line.
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_DECADES = [(power, "10" + str(power).translate(_SUPERSCRIPTS)) for power in range(10)]


class PlotPage(pg.GraphicsLayoutWidget):
    """The wheel magnifies, a drag moves, and a double click shows all again."""

    def __init__(self) -> None:
        super().__init__()
        self.ci.setContentsMargins(2, 8, 12, 2)
        self.plot = Graticule()
        self.addItem(self.plot)
        self.scene().sigMouseClicked.connect(self._clicked)

    def _clicked(self, click: Any) -> None:
        if click.double():
            self.plot.go_home()


class TracePage(PlotPage):
    """Over the trace the wheel magnifies only across, so that the trace stays in view."""

    def wheelEvent(self, event: QWheelEvent) -> None:
        on_level_axis = event.position().x() < self.plot.vb.sceneBoundingRect().left()
        self.plot.setMouseEnabled(True, on_level_axis)
        super().wheelEvent(event)
        self.plot.setMouseEnabled(True, True)


class OscilloscopePage(TracePage):
    def __init__(self) -> None:
        super().__init__()
        self.glow = FastImage(lut=GLOW.getLookupTable(nPts=256, alpha=True), levels=(0, 255))
        self.plot.addItem(self.glow)
        self.curve = self.plot.trace("")
        self._signal: Waveform | None = None
        self._line, self._unit = 1, US
        self._watched, self._levels = ("", ""), (0.0, 0.0)
        self._framed: object = None
        self.plot.sigRangeChanged.connect(self._redraw)

    def draw(self, signal: Waveform, levels: tuple[float, float], request: Request) -> None:
        span = instruments.whole_span(signal, request.sweep)
        self._unit, name = (US, "µs") if span[1] - span[0] < 2e-3 else (1e-3, "ms")
        self._line = instruments.trigger_line(signal, request.sweep, request.line)
        self.plot.set_axes(tr("Time"), tr(name), tr("Level"), tr(signal.unit))
        # While one point is watched its scale only grows, so that a change of size can be seen.
        if (request.point, request.sweep) == self._watched:
            levels = min(levels[0], self._levels[0]), max(levels[1], self._levels[1])
        in_view, magnified = self.plot.viewRange()[0], span == self._framed
        self._watched, self._levels, self._framed = (request.point, request.sweep), levels, span
        self._signal = None  # Nothing is drawn until the ranges are set.
        self.plot.home((span[0] / self._unit, span[1] / self._unit), levels)
        if magnified:
            self.plot.setXRange(*in_view, padding=0)
        self._signal = signal
        self._redraw()

    def _redraw(self, *_: object) -> None:
        if self._signal is None:
            return
        (start, stop), (low, high) = self.plot.viewRange()
        span = start * self._unit, stop * self._unit
        trace = instruments.trace(self._signal, self._line, span, (low, high))
        time = trace.time / self._unit
        self.glow.setVisible(trace.glow is not None)
        self.curve.setVisible(trace.glow is None)
        if trace.glow is None:
            self.curve.setData(time, trace.levels, connect="all")
        else:
            self.glow.setImage(trace.glow, autoLevels=False)
            self.glow.setRect(QRectF(time[0], low, np.ptp(time), high - low))


class SpectrumPage(TracePage):
    def __init__(self) -> None:
        super().__init__()
        self.curve = self.plot.trace("")

    def draw(self, signal: Waveform, spectrum: tuple[np.ndarray, np.ndarray], _: Request) -> None:
        hz, db = spectrum
        unit, name = (MHZ, "MHz") if hz[-1] > MHZ else (KHZ, "kHz") if hz[-1] > KHZ else (1, "Hz")
        self.plot.set_axes(tr("Frequency"), tr(name), tr("Level"), tr("dB"))
        top = max(10 * math.ceil(db.max() / 10), 0)
        highest = min(hz[-1], 8 * MHZ) if signal.standard else hz[-1]
        self.plot.home((0, highest / unit), (top - _SPECTRUM_DB, top))
        self.curve.setData(hz / unit, db, connect="all")


class VectorscopePage(PlotPage):
    def __init__(self, secam: bool) -> None:
        super().__init__()
        self.setAntialiasing(True)
        self.plane = ChromaPlane(self.plot, "", KHZ if secam else 1.0)
        self.plot.setMouseEnabled(False, False)
        self._ruled = False

    def draw(self, _: Waveform, shown: vectors.Vectors | SecamTraces, __: Request) -> None:
        if not self._ruled:
            self._rule(shown)
        traces = shown.plane if isinstance(shown, SecamTraces) else shown.traces
        self.plane.draw(traces, shown.glow, shown.window)

    def _rule(self, shown: vectors.Vectors | SecamTraces) -> None:
        kind, self._ruled = BarKind(), True
        if isinstance(shown, SecamTraces):
            self.plot.set_axes("DB", tr("kHz"), "DR", tr("kHz"))
            draw_plane_graticule(self.plane.marks, kind, 13)
            self.plot.home((-400, 550), (-550, 400))
        else:
            self.plot.set_axes("U", tr("mV p-p"), "V", tr("mV p-p"))
            ring, targets = kind.high * RING_MV, vectors.targets(shown.standard, kind, False)
            draw_graticule(self.plane.marks, targets, ring, small=True, with_iq=False)
            self.plot.home((-1.05 * ring, 1.05 * ring), (-1.05 * ring, 1.05 * ring))


class ChartPage(PlotPage):
    def __init__(self) -> None:
        super().__init__()
        self.setAntialiasing(True)
        self.plot.key.show()
        self.plot.key.setBrush(None)  # A curve may run under it.
        self._items: list[Any] = []
        self._chart: Chart | None = None

    def draw(self, chart: Chart) -> None:
        if chart is self._chart:
            return
        plot, self._chart = self.plot, chart
        plot.key.clear()
        while self._items:
            plot.removeItem(self._items.pop())
        plot.set_axes(tr(chart.x_title), "", tr(chart.y_title), "")
        plot.setAspectLocked(chart.equal_axes)
        axis = plot.getAxis("bottom")
        axis.setLogMode(chart.logarithmic_x)
        # Numbers between the decades would run into each other.
        axis.setTicks([_DECADES] if chart.logarithmic_x else None)
        if chart.backdrop and chart.bounds:
            left, right, bottom, top = chart.bounds
            image = pg.ImageItem(chart.backdrop.pixels[::-1], levels=(0, 255))
            image.setRect(QRectF(left, bottom, right - left, top - bottom))
            self._add(image)
        for index, curve in enumerate(chart.curves):
            colour = curve.colour or theme.TRACES[index % len(theme.TRACES)]
            self._add_curve(curve, colour, chart)
        plot.key.setOpacity(1 if plot.key.items else 0)
        if chart.bounds:
            plot.home(chart.bounds[:2], chart.bounds[2:])
            plot.go_home()
        else:
            plot.forget_home()

    def _add(self, item: Any) -> None:
        self._items.append(item)
        self.plot.addItem(item)

    def _add_curve(self, curve: Curve, colour: str, chart: Chart) -> None:
        x, y = np.asarray(curve.x, float), np.asarray(curve.y, float)
        x = np.log10(x) if chart.logarithmic_x else x
        if curve.style == "bars":
            places = np.unique(np.concatenate([c.x for c in chart.curves if c.style == "bars"]))
            width = 0.7 * (np.diff(places).min() if len(places) > 1 else 1)
            item = pg.BarGraphItem(x=x, height=y, width=width, brush=colour, pen=None)
        else:
            style = Qt.PenStyle.DashLine if curve.style == "dashed" else Qt.PenStyle.SolidLine
            pen = None if curve.style == "dots" else pg.mkPen(colour, style=style)
            symbol = "o" if "dots" in curve.style else None
            dots = {"symbolBrush": colour, "symbolPen": theme.SCREEN, "symbolSize": 9}
            item = pg.PlotDataItem(x, y, pen=pen, symbol=symbol, connect="finite", **dots)
        self._add(item)
        if curve.title:
            self.plot.key.addItem(item, escape(tr(curve.title)))
        for text, across, up in zip(curve.labels, x, y, strict=False):
            mark = pg.TextItem(tr(text), theme.TEXT, anchor=(0, 1))
            mark.setFont(theme.font(13))
            mark.setPos(across, up)
            self._add(mark)


class TablePage(QTableWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(26)
        self.horizontalHeader().setDefaultAlignment(ALIGN_RIGHT)
        self.horizontalHeader().setMinimumSectionSize(44)
        self._table: Table | None = None

    def draw(self, table: Table) -> None:
        if table is self._table:
            return
        self._table = table
        self.clear()
        self.setColumnCount(len(table.headings))
        self.setRowCount(len(table.rows))
        self.setHorizontalHeaderLabels([tr(heading) for heading in table.headings])
        for down, cells in enumerate(table.rows):
            for across, cell in enumerate(cells):
                text = tr(cell) if isinstance(cell, str) else f"{cell:z.10g}".replace("-", "−")
                item = QTableWidgetItem(text)
                item.setTextAlignment(ALIGN_RIGHT)
                self.setItem(down, across, item)
        self.horizontalHeader().resizeSections(QHeaderView.ResizeMode.ResizeToContents)
