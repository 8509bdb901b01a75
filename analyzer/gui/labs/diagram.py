"""The block diagram, with a button for each test point."""

from functools import partial
from itertools import pairwise

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPainterPath, QPaintEvent, QPen
from PySide6.QtWidgets import QToolButton, QWidget

from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import button
from analyzer.labs.diagram import Place, lay_out
from analyzer.labs.stand import Stage, Stand
from analyzer.support.language import tr

# Sizes are in pixels. Eleven of the narrowest columns fit a 1366 × 768 screen.
_NARROWEST, _WIDEST = 120, 190
_ROW, _BLOCK_HEIGHT, _PIN = 56, 38, 20
_GAP_SHARE = 0.17  # Wires bend in this share of a column.
_MARGIN = 10
_PIN_STYLE = f"""
QToolButton {{ padding: 0; border-radius: {_PIN // 2}px; border-color: {theme.TRACES[0]};
    background: {theme.SCREEN}; color: {theme.TRACES[0]}; font-size: 12px; font-weight: bold; }}
QToolButton:hover, QToolButton:focus {{ border-color: {theme.TEXT}; color: {theme.TEXT}; }}
QToolButton:checked {{ background: {theme.TRACES[0]}; color: {theme.SCREEN}; }}
"""


class DiagramWidget(QWidget):
    point_chosen = Signal(str)
    stage_chosen = Signal(object)

    def __init__(self, stand: Stand) -> None:
        super().__init__()
        self._stand = stand
        self.pins: dict[str, QToolButton] = {}
        for name, point in stand.points.items():
            pin = button(point.label, partial(self._choose, name), tr(point.title))
            pin.setParent(self)
            pin.setCheckable(True)
            pin.setStyleSheet(_PIN_STYLE)
            pin.setFixedSize(_PIN, _PIN)
            pin.setCursor(Qt.CursorShape.PointingHandCursor)
            self.pins[name] = pin
        self.arrange(11 * _NARROWEST + 2 * _MARGIN)

    def _choose(self, point: str) -> None:
        self.mark(point)
        self.point_chosen.emit(point)

    def mark(self, point: str) -> None:
        for name, pin in self.pins.items():
            pin.setChecked(name == point)

    def arrange(self, room: int) -> None:
        """Fit a width if that can be done; otherwise be wider, to be scrolled."""
        room -= 2 * _MARGIN
        self._layout = layout = lay_out(self._stand, max(room // _NARROWEST, 1))
        self._pitch = min(max(room / layout.columns, _NARROWEST), _WIDEST)
        self._left = _MARGIN + max(room - self._pitch * layout.columns, 0) / 2
        width = 2 * self._left + self._pitch * layout.columns
        self.setFixedSize(int(width), round(layout.rows * _ROW) + 4)
        for stage, place in layout.blocks.items():
            box = self._box(place)
            step = min(_PIN + 4, (self._pitch - _PIN) / max(len(stage.points) - 1, 1))
            left = box.center().x() - step * (len(stage.points) - 1) / 2 - _PIN / 2
            for index, point in enumerate(stage.points):
                self.pins[point.name].move(round(left + index * step), round(box.bottom() - 6))

    def _box(self, place: Place) -> QRectF:
        width = self._pitch * (1 - _GAP_SHARE)
        left = self._left + self._pitch * (place[0] + _GAP_SHARE / 2)
        return QRectF(left, (place[1] - 0.5) * _ROW + 5, width, _BLOCK_HEIGHT)

    def _ends(self, place: Place, is_block: bool = True) -> tuple[QPointF, QPointF]:
        box = self._box(place)
        y = box.center().y() if is_block else place[1] * _ROW + 2
        return QPointF(box.left(), y), QPointF(box.right(), y)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for path in (*map(self._wire, self._layout.wires), *self._returns()):
                painter.strokePath(path, QPen(QColor(theme.GRATICULE), 1.3))
                tip = path.currentPosition()
                head = QPainterPath(tip)
                head.lineTo(tip + QPointF(-6, -3.5))
                head.lineTo(tip + QPointF(-6, 3.5))
                painter.fillPath(head, QColor(theme.DIM))
            for stage, place in self._layout.blocks.items():
                self._draw_block(painter, stage, self._box(place))

    def _wire(self, route: list[Place]) -> QPainterPath:
        ends = [self._ends(place, place in (route[0], route[-1])) for place in route]
        path = QPainterPath(ends[0][1])
        for (_, start), (end, _) in pairwise(ends):
            bend = QPointF((end.x() - start.x()) * 0.6, 0)
            path.lineTo(start)
            path.cubicTo(start + bend, end - bend * 1.3, end)
        return path

    def _returns(self) -> list[QPainterPath]:
        paths, out = [], QPointF(self._pitch * _GAP_SHARE / 2 + 4, 0)
        for source, height, target in self._layout.returns:
            start, end, y = self._ends(source)[1], self._ends(target)[0], height * _ROW + 3
            right, left = start + out, end - out
            paths.append(QPainterPath(start))
            for corner in (right, QPointF(right.x(), y), QPointF(left.x(), y), left, end):
                paths[-1].lineTo(corner)
        return paths

    def _draw_block(self, painter: QPainter, stage: Stage, box: QRectF) -> None:
        """A block that has controls is outlined in blue."""
        painter.setPen(QColor(theme.ACCENT if stage.controls else theme.EDGE))
        painter.setBrush(QColor(theme.RAISED))
        painter.drawRoundedRect(box, 4, 4)
        painter.setPen(QColor(theme.TEXT))
        inside = box.adjusted(2, 0, -2, -5 if stage.points else 0)
        flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
        for pixels in (14, 13, 12, 11, 10):
            painter.setFont(theme.font(pixels))
            needed = painter.boundingRect(inside, flags, tr(stage.title))
            if needed.width() <= inside.width() and needed.height() <= inside.height():
                break
        painter.drawText(inside, flags, tr(stage.title))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        for stage, place in self._layout.blocks.items():
            if self._box(place).contains(event.position()):
                self.stage_chosen.emit(stage)
