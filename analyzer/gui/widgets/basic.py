"""Small widgets that the whole window uses. None of them reads its text as markup."""

from collections.abc import Callable, Mapping
from html import escape
from typing import Any, TypeVar

from PySide6.QtCore import QObject, QSize, Qt
from PySide6.QtGui import QFocusEvent, QPainter, QPaintEvent, QValidator, QWheelEvent
from PySide6.QtWidgets import (
    QComboBox,
    QDoubleSpinBox,
    QHBoxLayout,
    QLabel,
    QLayout,
    QScrollArea,
    QStackedWidget,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from analyzer.support.language import tr
from analyzer.support.text_files import number

Q = TypeVar("Q", bound=QObject)


def tip(text: str) -> str:
    """Text for a tooltip, wrapped and with no markup of its own."""
    return f"<qt>{escape(text).replace(chr(10), '<br>')}</qt>" if text else ""


def having(made: Q, **properties: object) -> Q:
    for name, value in properties.items():
        made.setProperty(name, value)
    return made


def row(*widgets: QWidget, grow: QWidget, parent: QWidget | None = None) -> QHBoxLayout:
    """Side by side, with the room that is left going to one."""
    layout = having(QHBoxLayout(parent) if parent else QHBoxLayout(), spacing=4)
    layout.setContentsMargins(6, 3, 4, 3)
    for widget in widgets:
        layout.addWidget(widget, int(widget is grow))
    return layout


def stack(parent: QWidget, *parts: QWidget | QLayout, grow: QWidget | QLayout) -> None:
    """One above the other, from edge to edge."""
    layout = having(QVBoxLayout(parent), spacing=0)
    layout.setContentsMargins(0, 0, 0, 0)
    for part in parts:
        if isinstance(part, QLayout):
            layout.addLayout(part, int(part is grow))
        else:
            layout.addWidget(part, int(part is grow))


def label(text: str = "", dim: bool = False, wrap: bool = False) -> QLabel:
    made = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    made.setProperty("dim", dim)
    return made


def button(text: str, pressed: Callable[[], object] | None = None, hint: str = "") -> QToolButton:
    made = having(QToolButton(), text=text, toolTip=tip(hint), accessibleName=hint or text)
    if pressed:
        made.clicked.connect(lambda: pressed())
    return made


class Choice(QComboBox):
    """A list of values, each shown by its title."""

    def __init__(self, choices: Mapping[Any, str]) -> None:
        super().__init__(maxVisibleItems=20)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.offer(choices)

    def offer(self, choices: Mapping[Any, str]) -> None:
        self.values = list(choices)
        self.clear()
        self.addItems(list(choices.values()))

    @property
    def value(self) -> Any:
        return self.values[self.currentIndex()]

    def choose(self, value: object) -> None:
        if value in self.values:
            self.setCurrentIndex(self.values.index(value))

    def wheelEvent(self, event: QWheelEvent) -> None:
        super().wheelEvent(event) if self.hasFocus() else event.ignore()


class Line(QLabel):
    """One line that is cut short rather than widen the window; the tooltip has it all."""

    def __init__(self, dim: bool = False) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText)
        self.setProperty("dim", dim)

    def say(self, text: str) -> None:
        if text != self.text():
            self.setText(text)
            self.setToolTip(tip(text))

    def minimumSizeHint(self) -> QSize:
        return QSize(0, self.fontMetrics().height())

    def sizeHint(self) -> QSize:
        metrics = self.fontMetrics()
        return QSize(metrics.horizontalAdvance(self.text()) + 4, metrics.height())

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.text().replace("\n", "  ")
        text = self.fontMetrics().elidedText(
            text, Qt.TextElideMode.ElideRight, self.contentsRect().width()
        )
        with QPainter(self) as painter:
            painter.drawText(self.contentsRect(), self.alignment(), text)


class Number(QDoubleSpinBox):
    """Takes either decimal mark. `special` is a value that is shown as a word."""

    def __init__(
        self,
        low: float,
        high: float,
        step: float = 1,
        decimals: int = 0,
        unit: str = "",
        special: tuple[float, str] | None = None,
    ) -> None:
        self._special, self._unit = special, f" {tr(unit)}" if unit else ""
        super().__init__(decimals=decimals, minimum=low, maximum=high, singleStep=step)
        self.setKeyboardTracking(False)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCorrectionMode(QDoubleSpinBox.CorrectionMode.CorrectToPreviousValue)

    def textFromValue(self, value: float) -> str:
        if self._special and value == self._special[0]:
            return self._special[1]
        return f"{value:z.{self.decimals()}f}{self._unit}"

    def valueFromText(self, text: str) -> float:
        value = self._parse(text)
        return self.value() if value is None else value

    def validate(self, text: str, position: int) -> tuple[QValidator.State, str, int]:
        value = self._parse(text)
        sound = value is not None and self.minimum() <= value <= self.maximum()
        state = QValidator.State.Acceptable if sound else QValidator.State.Intermediate
        return state, text, position

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        self.selectAll()  # so that typing replaces the figure

    def _parse(self, text: str) -> float | None:
        if self._special and text.strip().lower() in ("", self._special[1].lower()):
            return self._special[0]
        return number(text.removesuffix(self._unit.strip()).strip())

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling a list of these must not change them."""
        super().wheelEvent(event) if self.hasFocus() else event.ignore()


class Gate(QStackedWidget):
    """Shows `content`, or a sentence on why it does not apply."""

    def __init__(self, why_not: str) -> None:
        super().__init__()
        self.content = QWidget()
        sentence = label(why_not, dim=True, wrap=True)
        sentence.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.addWidget(self.content)
        self.addWidget(sentence)

    def let_in(self, applies: bool) -> None:
        self.setCurrentIndex(0 if applies else 1)


def scrolling(page: QWidget) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QScrollArea.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(page)
    return area
