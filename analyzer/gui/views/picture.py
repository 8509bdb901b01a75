"""The picture monitor."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter

from analyzer.displays import picture
from analyzer.displays.picture import PictureOptions, Screen
from analyzer.displays.snapshot import Job
from analyzer.gui.views.base import View
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.plot import CsvColumns, FastImage
from analyzer.standards.units import US
from analyzer.support.language import tr

_ACTIVE_LINE_US = 52
_MOST_PIXELS = 1e4  # across the picture, however far it is magnified


class PictureView(View):
    """Upright distance is in rows of the picture; the axis names their lines."""

    keyed = False

    def build(self) -> None:
        self.controls.toggle("cross", tr("Pulse cross"))
        fields = {"auto": tr("Selected line's field"), "first": tr("Field 1")}
        fields |= {"second": tr("Field 2"), "both": tr("Both fields")}
        self.controls.choice("fields", tr("Fields"), fields, caption=False)
        self.controls.toggle("mark", tr("Mark the line"), True)
        self.canvas.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        self.plot = self.add_plot(tr("Time"), tr("µs"), tr("Line"), "")
        self.plot.showGrid(False, False)
        self.plot.invertY()
        self.image = FastImage()
        self.plot.addItem(self.image)
        # A dark line under the light dashes shows on any colour.
        self._shadow = pg.PlotCurveItem(pen=pg.mkPen("#000000"))
        self.plot.addItem(self._shadow)
        self.marker = self.plot.trace(tr("Selected line"), theme.TEXT, dashed=True)
        self.pointers = pg.ScatterPlotItem(size=13, pen=None, brush=theme.CURSOR)
        self.plot.addItem(self.pointers)
        self._framed: object = None
        self._ticks: object = None
        self.canvas.scene().sigMouseClicked.connect(self._clicked)
        self.plot.sigRangeChanged.connect(self.refresh)

    def fit(self, compact: bool) -> None:
        self.plot.showAxis("bottom", not compact)
        self.plot.go_home()

    def job(self) -> Job:
        pixels_a_us = self.plot.vb.width() / np.ptp(self.plot.viewRange()[0])
        width = round(min(_ACTIVE_LINE_US * pixels_a_us, _MOST_PIXELS))
        options = PictureOptions(self.controls["fields"], self.controls["cross"], width)
        return lambda now: picture.compute(now.frame, options, now.line)

    def draw(self, screen: Screen) -> None:
        start, stop, height = screen.start / US, screen.stop / US, len(screen.lines)
        self.image.setImage(screen.rgb, autoLevels=False)
        self.image.setRect(QRectF(start, -0.5, stop - start, height))
        if (framed := (screen.raster, start < 0, height)) != self._framed:
            self._framed = framed
            self.plot.setAspectLocked(ratio=4 / 3 * height / (stop - start))
            self.plot.home((start - 1.5, stop + 1.5), (-0.015 * height, 1.015 * height))
        named = np.flatnonzero(screen.lines % (100 if self.compact else 50) == 0)
        ticks = [[(int(row), str(screen.lines[row])) for row in named]]
        if height > screen.raster.lines / 2:  # The labels of two fields would collide.
            ticks = [[tick for tick in ticks[0] if tick[0] % 2 == 0]]
        if ticks != self._ticks:
            self._ticks = ticks
            self.plot.getAxis("left").setTicks(ticks)
        line = self.instrument.screen.line
        row = screen.row_of(line)
        for item in (self._shadow, self.marker, self.pointers):
            item.setVisible(row is not None and self.controls["mark"])
        if row is None:
            self.caption.say(tr("Line {line} is in the field blanking", line=line))
            return
        for curve in (self._shadow, self.marker):
            curve.setData(np.array([start, stop]), np.array([row, row]))
        self.pointers.setData([start - 0.7, stop + 0.7], [row, row], symbol=["t2", "t3"])
        field = 1 if line < screen.raster.second_field else 2
        self.caption.say(tr("Line {line}, field {field}", line=line, field=field))

    def _pixel(self, us: float, row: float) -> tuple[int, int] | None:
        screen = self.result
        height, width = screen.rgb.shape[:2]
        column = int(np.floor((us * US - screen.start) / (screen.stop - screen.start) * width))
        return (round(row), column) if 0 <= round(row) < height and 0 <= column < width else None

    def _clicked(self, click: Any) -> None:
        at = self.plot.vb.mapSceneToView(click.scenePos())
        inside = self.plot.vb.sceneBoundingRect().contains(click.scenePos())
        pixel = self.result and inside and self._pixel(at.x(), at.y())
        if pixel and click.button() == Qt.MouseButton.LeftButton:
            self.instrument.screen.select_line(int(self.result.lines[pixel[0]]))

    def cursor_text(self) -> str:
        """Cursors 1 and 3 cross at one point, 2 and 4 at another."""
        x1, x2, y1, y2 = (line.value() for line in self.plot.cursors.lines)
        words = []
        for us, row in ((x1, y1), (x2, y2)):
            if self.result and (pixel := self._pixel(us, row)):
                text = tr("Line {line}, {us:.1f} µs", line=self.result.lines[pixel[0]], us=us)
                if not self.controls["cross"]:
                    text += ": RGB {} {} {}".format(*self.result.rgb[pixel])
                words.append(text)
        return "    ".join(words)

    def table(self) -> CsvColumns:
        """The selected line's row, or the middle one if that is not shown."""
        screen = self.result
        rows = np.flatnonzero(screen.lines == self.instrument.screen.line)
        row = rows[0] if len(rows) else len(screen.lines) // 2
        edges = np.linspace(screen.start, screen.stop, screen.rgb.shape[1] + 1) / US
        return {
            tr("Line"): np.full(len(edges) - 1, screen.lines[row]),
            self.plot.heading(0): (edges[1:] + edges[:-1]) / 2,
            **dict(zip("RGB", screen.rgb[row].T, strict=True)),
        }
