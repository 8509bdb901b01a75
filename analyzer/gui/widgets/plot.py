"""A graticule with units on its axes, named traces, a key and cursors."""

import math
from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QPainter, QTransform
from shiboken6 import isValid

from analyzer.gui.widgets import theme

CsvColumns = dict[str, Sequence[Any] | np.ndarray]


class TraceCurve(pg.PlotCurveItem):
    """A wide trace is a thin one drawn again a pixel apart: Qt's wide pens are far slower."""

    bold = False

    def paint(self, painter: QPainter, option: Any, widget: Any) -> None:
        super().paint(painter, option, widget)
        place = painter.transform()
        density = painter.device().devicePixelRatioF()
        width = 2 if self.bold else 1
        for pixels in range(1, min(math.ceil(width * density), 3)):
            for shift in ((pixels / density, 0), (0, pixels / density)):
                painter.setTransform(place * QTransform.fromTranslate(*shift))
                super().paint(painter, option, widget)
        painter.setTransform(place)


class FastImage(pg.ImageItem):
    def render(self) -> None:
        """Qt scales and blends 32-bit pixels faster than those with a palette or of 24 bits."""
        super().render()
        kinds = QImage.Format
        self.qimage: QImage = self.qimage.convertToFormat(
            kinds.Format_ARGB32_Premultiplied
            if self.qimage.hasAlphaChannel()
            else kinds.Format_RGB32
        )


class _Sample(pg.ItemSample):
    def mouseClickEvent(self, event: Any) -> None:
        event.ignore()  # A click would hide the trace, and the way to bring it back.


class Graticule(pg.PlotItem):
    """A pyqtgraph PlotItem. Ranges are the view's to set, best through `home`."""

    def __init__(self) -> None:
        super().__init__(enableMenu=False)
        self.titles = ["", ""]
        self.units = ["", ""]
        self.traces: dict[str, TraceCurve] = {}
        self._named: dict[Any, str] = {}
        self._home: Any = None
        self.hideButtons()
        self.showGrid(True, True, 0.3)
        for side in ("bottom", "left"):
            axis = self.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setPen(theme.GRATICULE)
            axis.setTextPen(theme.TEXT)
            axis.setStyle(tickFont=theme.font(14), maxTickLevel=1, maxTextLevel=1)
            axis.label.setFont(theme.font(14))
        self.getAxis("left").setWidth(58)
        self.key = pg.LegendItem(
            offset=(-6, 6),
            labelTextColor=theme.TEXT,
            brush=theme.SCREEN,
            verSpacing=-6,
            sampleType=_Sample,
        )
        self.key.setParentItem(self.vb)
        self.key.hide()
        self.cursors = Cursors(self)

    def set_axes(self, x: str, x_unit: str, y: str, y_unit: str) -> None:
        if ([x, y], [x_unit, y_unit]) != (self.titles, self.units):
            self.titles, self.units = [x, y], [x_unit, y_unit]
            self.setLabel("bottom", escape(self.heading(0)))
            self.setLabel("left", escape(self.heading(1)))

    def heading(self, axis: int) -> str:
        return ", ".join(filter(None, (self.titles[axis], self.units[axis])))

    def home(self, x: tuple[float, float], y: tuple[float, float]) -> None:
        """The ranges that Home and a double click go back to. Zoom is kept if they are the same."""
        if (x, y) != self._home:
            self._home = x, y
            self.go_home()

    def forget_home(self) -> None:
        """Show all that is drawn, from now on."""
        self._home = None
        self.go_home()

    def go_home(self) -> None:
        if self._home:
            self.setRange(xRange=self._home[0], yRange=self._home[1], padding=0)
        else:
            self.enableAutoRange()

    def trace(
        self, name: str, colour: str | None = None, width: float = 1, dashed: bool = False
    ) -> TraceCurve:
        """A curve that is in the key and the CSV while it is visible. Fill it with `setData`."""
        style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
        colour = colour or theme.TRACES[len(self.traces) % len(theme.TRACES)]
        curve = TraceCurve(pen=pg.mkPen(colour, style=style), connect="finite")
        curve.bold = width > 1
        self.traces[name] = curve
        self.addItem(curve)
        self.name(curve, name)
        return curve

    def name(self, item: Any, name: str) -> None:
        """Put any curve or scatter item in the key, for as long as it is visible."""
        self._named[item] = name
        # Queued, as Qt also sends this while it destroys the scene.
        item.visibleChanged.connect(self._fill_key, Qt.ConnectionType.QueuedConnection)
        self._fill_key()

    def _fill_key(self) -> None:
        if not all(map(isValid, (self.key, *self._named))):
            return  # The scene has gone since this was queued.
        shown = [item for item in self._named if item.isVisibleTo(item.parentItem())]
        listed = [sample.item for sample, _ in self.key.items]
        if shown[: len(listed)] != listed:
            self.key.clear()
            listed = []
        for item in shown[len(listed) :]:
            self.key.addItem(item, escape(self._named[item]))
        self.key.setOpacity(1 if shown else 0)

    def table(self) -> CsvColumns:
        columns: CsvColumns = {}
        for name, curve in self.traces.items():
            x, y = curve.getData()
            if curve.isVisible() and len(x):
                columns |= {f"{name}: {self.heading(0)}": x, f"{name}: {self.heading(1)}": y}
        return columns

    def zoom(self, steps: int) -> None:
        """Magnify about the middle, along the axes that the mouse may move."""
        x, y = (0.5**steps if free else None for free in self.vb.mouseEnabled())
        self.vb.scaleBy(x=x, y=y)

    def pan(self, x: float, y: float) -> None:
        """Move by these shares of what is in view."""
        spans = np.ptp(self.viewRange(), axis=1) * self.vb.mouseEnabled()
        self.vb.translateBy(x=x * spans[0] or None, y=y * spans[1] or None)


class Cursors:
    """Two upright lines and two level ones, numbered 1 to 4."""

    def __init__(self, plot: Graticule) -> None:
        self._plot = plot
        self.lines: list[pg.InfiniteLine] = []

    def show(self, shown: bool) -> None:
        if shown and not self.lines:
            pen = pg.mkPen(theme.CURSOR, style=Qt.PenStyle.DashLine)
            for number, angle in enumerate((90, 90, 0, 0), 1):
                tag = {"position": 0.04, "color": theme.CURSOR}
                line = pg.InfiniteLine(
                    angle=angle, pen=pen, movable=True, label=str(number), labelOpts=tag
                )
                line.setZValue(100)
                self._plot.addItem(line, ignoreBounds=True)
                self.lines.append(line)
            self._plot.sigRangeChanged.connect(lambda *_: self._gather())
            self._gather(every=True)
        for line in self.lines:
            line.setVisible(shown)

    def spread(self) -> None:
        """Put them all back in their first places, as when the plot shows something else."""
        self._gather(every=True)

    def _gather(self, every: bool = False) -> None:
        """A cursor that has gone out of sight could not be picked up again."""
        for index, line in enumerate(self.lines):
            low, high = self._plot.viewRange()[index // 2]
            if every or not low <= line.value() <= high:
                line.setValue(low + (high - low) * (0.3, 0.7)[index % 2])

    def nudge(self, index: int, share: float) -> None:
        low, high = self._plot.viewRange()[index // 2]
        line = self.lines[index]
        line.setValue(min(max(line.value() + share * (high - low), low), high))

    def text(self) -> str:
        """Where each is and how far apart, to a thousandth of what is in view."""
        parts = []
        for axis, (low, high) in enumerate(self._plot.viewRange() if self.lines else ()):
            a, b = (line.value() for line in self.lines[2 * axis : 2 * axis + 2])
            digits = max(0, 3 - math.floor(math.log10(max(high - low, 1e-9))))
            unit = self._plot.units[axis]
            parts.append(f"Δ {b - a:z.{digits}f} {unit} ({a:z.{digits}f} → {b:z.{digits}f})")
        return "    ".join(parts)
