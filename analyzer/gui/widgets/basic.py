"""Small widgets that the whole window uses. None of them reads its text as markup."""

from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QFocusEvent, QPainter, QPaintEvent, QValidator, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QDoubleSpinBox,
    QHeaderView,
    QLabel,
    QLayout,
    QMenu,
    QScrollArea,
    QStackedWidget,
    QToolButton,
    QTreeWidget,
    QWidget,
)

from analyzer.gui.widgets import theme
from analyzer.support.language import tr
from analyzer.support.text_files import number

ALIGN_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter

Margins = tuple[int, int, int, int]  # left, top, right and bottom, in pixels
NO_MARGINS = (0, 0, 0, 0)


def tip(text: str) -> str:
    """Text for a tooltip, wrapped and with no markup of its own."""
    return f"<qt>{escape(text).replace(chr(10), '<br>')}</qt>" if text else ""


def row(
    *parts: QWidget | QLayout, grow: object = None, gap: int = 4, margins: Margins = (6, 3, 4, 3)
) -> QBoxLayout:
    """Side by side. The room that is left goes to the part named as `grow`."""
    layout = QBoxLayout(QBoxLayout.Direction.LeftToRight)
    layout.setSpacing(gap)
    layout.setContentsMargins(*margins)
    for part in parts:
        stretch = 1 if part is grow else 0
        if isinstance(part, QLayout):
            layout.addLayout(part, stretch)
        else:
            layout.addWidget(part, stretch)
    return layout


def stack(
    *parts: QWidget | QLayout, grow: object = None, gap: int = 0, margins: Margins = NO_MARGINS
) -> QBoxLayout:
    """As `row`, but one above the other."""
    layout = row(*parts, grow=grow, gap=gap, margins=margins)
    layout.setDirection(QBoxLayout.Direction.TopToBottom)
    return layout


def panel(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def label(text: str = "", colour: str = "", wrap: bool = False, heading: int = 0) -> QLabel:
    """A `heading` is bold, and this many pixels high."""
    return _styled(QLabel(text, wordWrap=wrap), colour, heading)


def _styled(made: QLabel, colour: str, heading: int) -> QLabel:
    made.setTextFormat(Qt.TextFormat.PlainText)
    if colour:
        made.setStyleSheet(f"QLabel {{ color: {colour}; }}")
    if heading:
        made.setFont(theme.font(heading, bold=True))
    return made


def button(text: str, pressed: Callable[[], object] | None = None, hint: str = "") -> QToolButton:
    made = QToolButton()
    made.setToolTip(tip(hint))
    made.setAccessibleName(hint or text)
    made.setText(text)
    if pressed:
        made.clicked.connect(lambda: pressed())
    return made


def switch(text: str, on: bool = False) -> QToolButton:
    """A button that stays down."""
    made = button(text)
    made.setCheckable(True)
    made.setChecked(on)
    return made


def menu_button(text: str, hint: str = "") -> QToolButton:
    """A button that drops down its `menu()`."""
    made = button(f"{text} ▾", hint=hint)
    made.setMenu(QMenu(made))
    made.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    return made


def flat_tree(name: str, headings: Sequence[str], stretch: int = 0) -> QTreeWidget:
    """A table whose columns fit their contents, except that one takes the room left."""
    tree = QTreeWidget()
    tree.setAccessibleName(name)
    tree.setRootIsDecorated(False)
    tree.setAlternatingRowColors(True)
    tree.setHeaderLabels(headings)
    tree.header().setStretchLastSection(False)
    tree.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
    tree.header().setSectionResizeMode(stretch, QHeaderView.ResizeMode.Stretch)
    return tree


class Choice(QComboBox):
    """A list of values, each shown by its title."""

    def __init__(self, choices: Mapping[Any, str], name: str = "") -> None:
        super().__init__(maxVisibleItems=20)
        self.setAccessibleName(name)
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


class ElidedLabel(QLabel):
    """One line that is cut short rather than widen the window; the tooltip has it all."""

    def __init__(self, text: str = "", colour: str = "", heading: int = 0) -> None:
        super().__init__()
        _styled(self, colour, heading).setMinimumWidth(1)
        self.say(text)

    def say(self, text: str) -> None:
        if text != self.text():
            self.setText(text.replace("\n", "  "))
            self.setToolTip(tip(text))

    def paintEvent(self, event: QPaintEvent) -> None:
        room = self.contentsRect().width() + 1  # Text that fits exactly must not be cut short.
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, room)
        with QPainter(self) as painter:
            painter.drawText(self.contentsRect(), self.alignment(), text)


class NumberBox(QDoubleSpinBox):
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
        in_range = value is not None and self.minimum() <= value <= self.maximum()
        state = QValidator.State.Acceptable if in_range else QValidator.State.Intermediate
        return state, text, position

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        self.selectAll()  # Typing then replaces the figure.

    def _parse(self, text: str) -> float | None:
        if self._special and text.strip().lower() in ("", self._special[1].lower()):
            return self._special[0]
        return number(text.removesuffix(self._unit.strip()).strip())

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling a list of these must not change them."""
        super().wheelEvent(event) if self.hasFocus() else event.ignore()


class ConditionalPage(QStackedWidget):
    """Shows `content`, or a sentence on why it does not apply."""

    def __init__(self, why_not: str) -> None:
        super().__init__()
        self.content = QWidget()
        sentence = label(why_not, colour=theme.DIM, wrap=True)
        sentence.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.addWidget(self.content)
        self.addWidget(sentence)

    def set_applicable(self, applies: bool) -> None:
        self.setCurrentIndex(0 if applies else 1)


def scrolling(page: QWidget) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(page)
    return area
