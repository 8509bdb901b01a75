"""Small widgets that the whole window uses. None of them reads its text as markup."""

from collections.abc import Callable, Mapping
from html import escape
from typing import Any

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QComboBox, QLabel, QToolButton


def tip(text: str) -> str:
    """Text for a tooltip, wrapped and with no markup of its own."""
    return f"<qt>{escape(text).replace(chr(10), '<br>')}</qt>" if text else ""


def label(text: str = "", dim: bool = False, wrap: bool = False) -> QLabel:
    made = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    made.setProperty("dim", dim)
    return made


def button(text: str, pressed: Callable[[], object] | None = None, hint: str = "") -> QToolButton:
    made = QToolButton(text=text, toolTip=tip(hint), accessibleName=hint or text)
    if pressed:
        made.clicked.connect(lambda: pressed())
    return made


class Choice(QComboBox):
    """A list of values, each shown by its title."""

    def __init__(self, choices: Mapping[Any, str]) -> None:
        super().__init__(maxVisibleItems=20)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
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
        text = self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, self.width())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment(), text)
