"""The oscilloscope's shading of the windows in which the chosen reading was taken."""

from collections.abc import Callable, Sequence
from functools import partial

import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt

from analyzer.displays.evidence import ShadedWindow, window_label
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.plot import Graticule
from analyzer.measurements.evidence import ElementPart
from analyzer.standards.units import US
from analyzer.support.language import tr

_MOST_WITH_UNITS = 4  # More labels than this need the room.
_LABEL_ROWS = 3  # Labels that would touch take turns among so many rows.
_WIDEST_MOVABLE = 0.5  # of the view. On a wider window, a drag is meant to move the trace.
_TOP_ROOM = 0.08  # of the plot's height; nearer to its top, a label goes under its level


class _Shade:
    """One window, the level found in it, and a label."""

    def __init__(self, plot: Graticule) -> None:
        edge = pg.mkPen(theme.ACCENT + "90")
        self.region = pg.LinearRegionItem(
            brush=theme.ACCENT + "30", hoverBrush=theme.ACCENT + "58", pen=edge, movable=False
        )
        self.region.setZValue(-5)
        mark = pg.mkPen(theme.TRACES[1], width=5)
        mark.setCapStyle(Qt.PenCapStyle.FlatCap)
        self.level = pg.PlotCurveItem(pen=mark, connect="pairs")
        self.label = pg.TextItem(color=theme.TRACES[1], fill=pg.mkBrush(theme.SCREEN + "d0"))
        self.label.setFont(theme.font(14, bold=True))
        self.items = (self.region, self.level, self.label)
        for item in self.items:
            plot.addItem(item, ignoreBounds=True)
        self.level.setZValue(-2)  # The mark must not hide the trace that it is checked against.
        self.label.setZValue(31)
        self.shown: ShadedWindow | None = None

    def draw(self, shown: ShadedWindow, per_mv: float, text: str, levels: bool) -> None:
        window = shown.window
        ends = window.start / US, window.stop / US
        self.region.blockSignals(True)  # Only the user's drag is a move.
        self.region.setRegion(ends)
        self.region.blockSignals(False)
        self.shown = shown
        half = (window.pp_mv or 0) / 2
        low, high = (window.mv - half) * per_mv, (window.mv + half) * per_mv
        self.level.setData([*ends, *ends], [low, low, high, high], connect="pairs")
        self.label.setText(text)
        self.label.setPos(sum(ends) / 2, high)
        self.region.show()
        self.level.setVisible(levels)
        self.label.setVisible(levels)

    def allow_drag(self, us_in_view: float) -> None:
        start, stop = self.region.getRegion()
        has_part = bool(self.shown and self.shown.part)
        movable = has_part and stop - start < _WIDEST_MOVABLE * us_in_view
        # The region as a whole may be dragged, but not its ends, whose distance is the method's.
        self.region.movable = bool(movable)
        self.region.setAcceptHoverEvents(bool(movable))
        shapes = Qt.CursorShape
        self.region.setCursor(shapes.SizeHorCursor if movable else shapes.ArrowCursor)
        self.region.setToolTip(tr("Drag this window to read elsewhere") if movable else "")


class EvidenceLayer:
    """`moved(part, seconds)` is called when the user lets go of a window."""

    def __init__(self, plot: Graticule, moved: Callable[[ElementPart, float], None]) -> None:
        self._plot, self._moved = plot, moved
        self._pool: list[_Shade] = []
        self.shades: list[_Shade] = []  # those that are shown
        plot.sigRangeChanged.connect(self._suit_range)
        plot.vb.sigResized.connect(self._suit_range)

    @property
    def dragging(self) -> bool:
        return any(shade.region.moving for shade in self.shades)

    def draw(
        self,
        windows: Sequence[ShadedWindow],
        per_mv: float,
        unit: str,
        stretch: float,
        levels: bool,
    ) -> None:
        """Without `levels`, only the windows are drawn."""
        while len(self._pool) < len(windows):
            self._pool.append(shade := _Shade(self._plot))
            shade.region.sigRegionChangeFinished.connect(partial(self._dropped, shade))
        self.shades = self._pool[: len(windows)]
        unit = unit if len(windows) <= _MOST_WITH_UNITS else ""
        in_order = sorted(windows, key=lambda shown: shown.window.start)
        for shade, shown in zip(self.shades, in_order, strict=True):
            shade.draw(shown, per_mv, window_label(shown.window, per_mv, unit, stretch), levels)
        for shade in self._pool[len(windows) :]:
            for item in shade.items:
                item.hide()
        self._suit_range()

    def _suit_range(self, *_: object) -> None:
        start, stop = self._plot.viewRange()[0]
        for shade in self.shades:
            shade.allow_drag(stop - start)
        self._part_labels()

    def _part_labels(self) -> None:
        """Keep each label on the screen, and off its neighbours."""
        box, (low, high) = self._plot.vb, self._plot.viewRange()[1]
        taken: list[QRectF] = []
        for shade in self.shades:
            label, size = shade.label, shade.label.textItem.boundingRect()
            at = box.mapFromView(label.pos())
            across = min(max(0.5, 1 - (box.width() - at.x()) / size.width()), at.x() / size.width())
            across = min(max(across, 0), 1)
            is_at_top = label.pos().y() > high - _TOP_ROOM * (high - low)
            for row in range(_LABEL_ROWS):
                up = -0.2 - row if is_at_top else 1.2 + row
                place = size.translated(at.x() - across * size.width(), at.y() - up * size.height())
                if not any(map(place.adjusted(1, 1, -1, -1).intersects, taken)):
                    break
            label.setAnchor((across, up))
            taken.append(place)

    def _dropped(self, shade: _Shade, *_: object) -> None:
        if shade.shown and shade.shown.part:
            seconds = shade.region.getRegion()[0] * US - shade.shown.window.start
            self._moved(shade.shown.part, seconds)
