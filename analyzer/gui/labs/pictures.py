"""Pictures and screen patterns, in a box or on the whole screen."""

import numpy as np
from PySide6.QtCore import QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QImage, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from analyzer.gui.labs.controls import Knob
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import label
from analyzer.labs.probes import Picture, ScreenPattern
from analyzer.support.language import tr

_HINT_MS = 3000
_BLOCKY_FROM = 2  # Enlarged this much, a picture shows its pixels as squares.


def image_of(pixels: np.ndarray) -> QImage:
    pixels = np.ascontiguousarray(pixels)
    kind = QImage.Format.Format_Grayscale8 if pixels.ndim == 2 else QImage.Format.Format_RGB888
    height, width = pixels.shape[:2]
    image = QImage(pixels.data, width, height, pixels.strides[0], kind)
    return image.convertToFormat(QImage.Format.Format_RGB32)


class PictureBox(QWidget):
    clicked = Signal()

    def __init__(self, name: str = "") -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setMinimumSize(120, 90)
        self.held: Picture | ScreenPattern | None = None
        self._image = QImage()
        self._frame = 0
        self._timer = QTimer(self, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._advance)

    def show_picture(self, held: Picture | ScreenPattern | None) -> None:
        if held is not self.held:
            self.held = held
            self._image = image_of(held.pixels) if isinstance(held, Picture) else QImage()
            self._timer.stop()
            if isinstance(held, ScreenPattern) and held.moves:
                self._timer.start(round(1000 / self.screen().refreshRate()))
            self.update()

    def _advance(self) -> None:
        if self.isVisible():
            self._frame += 1
            self._image = QImage()
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.SCREEN))
            if isinstance(self.held, ScreenPattern):
                self._draw_pattern(painter, self.held)
            elif self.held:
                self._draw_picture(painter, self.held)

    def _draw_pattern(self, painter: QPainter, pattern: ScreenPattern) -> None:
        size = self.size() * self.devicePixelRatioF()
        if self._image.size() != size:
            self._image = image_of(pattern.draw(size.width(), size.height(), self._frame))
            self._image.setDevicePixelRatio(self.devicePixelRatioF())
        painter.drawImage(0, 0, self._image)

    def _draw_picture(self, painter: QPainter, picture: Picture) -> None:
        aspect = picture.aspect or self._image.width() / self._image.height()
        width = min(self.width(), self.height() * aspect)
        box = QRectF(0, 0, width, width / aspect)
        box.moveCenter(QRectF(self.rect()).center())
        size = (box.size() * self.devicePixelRatioF()).toSize()
        blocky = size.width() >= _BLOCKY_FROM * self._image.width()
        modes = Qt.TransformationMode
        mode = modes.FastTransformation if blocky else modes.SmoothTransformation
        painter.drawImage(box, self._image.scaled(size, mode=mode))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.clicked.emit()


class FullScreen(PictureBox):
    """The arrow keys work the stand's controls, which cannot be seen from here."""

    def __init__(self, parent: QWidget, knobs: list[Knob]) -> None:
        super().__init__(tr("Full screen"))
        self.setParent(parent, Qt.WindowType.Window)
        self.setCursor(Qt.CursorShape.BlankCursor)
        self._knobs, self._chosen = knobs, 0
        self._hint = label(heading=18)
        self._hint.setParent(self)
        self._hint.setStyleSheet(f"background: {theme.PANEL}; padding: 6px 12px")
        self._hint_timer = QTimer(self, singleShot=True, interval=_HINT_MS)
        self._hint_timer.timeout.connect(self._hint.hide)
        self.clicked.connect(self.close)

    def open(self) -> None:
        self.showFullScreen()
        self._say(tr("↑ ↓ choose a control, ← → move it, Esc goes back"))

    def _say(self, text: str) -> None:
        self._hint.setText(text)
        self._hint.adjustSize()
        self._hint.show()
        self._hint_timer.start()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = Qt.Key(event.key())
        choose = {Qt.Key.Key_Up: -1, Qt.Key.Key_Down: 1}.get(key, 0)
        move = {Qt.Key.Key_Left: -1, Qt.Key.Key_Right: 1}.get(key, 0)
        if key in (Qt.Key.Key_Escape, Qt.Key.Key_F11):
            self.close()
        elif self._knobs and (choose or move):
            self._chosen = (self._chosen + choose) % len(self._knobs)
            knob = self._knobs[self._chosen]
            if move:
                knob.step(move)
            self._say(f"{knob.title}: {knob.text}")
