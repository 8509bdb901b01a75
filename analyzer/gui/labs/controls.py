"""A stand's controls, under the title of the stage that each belongs to."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QLabel,
    QPlainTextEdit,
    QScrollArea,
    QSizePolicy,
    QSlider,
    QWidget,
)

from analyzer.gui.widgets import basic, theme
from analyzer.gui.widgets.basic import NO_MARGINS, NumberBox, button, label, panel, row, stack
from analyzer.labs.controls import Choice, Control, Number, NumberList, Switch
from analyzer.labs.stand import Stage, Stand
from analyzer.support.language import tr
from drivers.errors import BadInput

_MOST_POSITIONS = 400  # A slider has no more than it has pixels.
_BOX_WIDTH = 112
_ROOM_FOR_TEXT = 235  # A title and a choice that need more pixels go one above the other.


class _Slider(QSlider):
    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling the panel must not move it."""
        super().wheelEvent(event) if self.hasFocus() else event.ignore()


class Knob(QWidget):
    """One control. `widget` is the part that holds its value."""

    changed = Signal()

    def __init__(self, control: Control) -> None:
        super().__init__()
        self.control, self.title = control, tr(control.title)
        self.value: Any = control.default
        self.widget: Any
        self._show: Callable[[Any], object]
        match control:
            case Number():
                self._make_number(control)
            case Choice():
                self._make_choice(control)
            case Switch():
                self._make_switch()
            case NumberList():
                self._make_list(control)
        self.widget.setAccessibleName(self.title)
        self.setToolTip(control.name)  # It is the name that `vk2 lab --set` takes.
        self.set(control.default)

    def set(self, value: object) -> None:
        with QSignalBlocker(self.widget):
            self._show(value)
        self._take(value)

    def _take(self, value: object) -> None:
        if value != self.value:
            self.value = value
            self.changed.emit()

    def step(self, way: int) -> None:
        """Move by one step, for the keys of the full screen."""
        if isinstance(self.control, Number):
            self.widget.stepBy(way)
        elif isinstance(self.control, Choice):
            self.widget.setCurrentIndex((self.widget.currentIndex() + way) % self.widget.count())
        elif isinstance(self.control, Switch):
            self.widget.toggle()

    @property
    def text(self) -> str:
        if isinstance(self.control, Switch):
            return tr("On") if self.value else tr("Off")
        if isinstance(self.control, NumberList):
            return self.widget.toPlainText()
        return self.widget.text() if isinstance(self.control, Number) else self.widget.currentText()

    def _make_switch(self) -> None:
        self.widget = QCheckBox(self.title)
        self._show = self.widget.setChecked
        self.widget.toggled.connect(self._take)
        self.setLayout(stack(self.widget))

    def _make_number(self, control: Number) -> None:
        decimals = len(f"{control.step:f}".rstrip("0").partition(".")[2])
        self.widget = box = NumberBox(
            control.low, control.high, control.step, decimals, control.unit
        )
        box.setFixedWidth(_BOX_WIDTH)
        scale = math.log if control.logarithmic else float
        low, span = scale(control.low), scale(control.high) - scale(control.low)
        steps = round((control.high - control.low) / control.step)
        count = _MOST_POSITIONS if control.logarithmic else min(steps, _MOST_POSITIONS)
        self.slider = slider = _Slider(Qt.Orientation.Horizontal)
        slider.setMaximum(count)
        slider.setFocusPolicy(Qt.FocusPolicy.ClickFocus)  # The box serves the keyboard.
        slider.setAccessibleName(self.title)

        def show(value: float) -> None:
            box.setValue(value)
            if not slider.isSliderDown():
                with QSignalBlocker(slider):
                    slider.setValue(round(count * (scale(value) - low) / span))

        def slid(position: int) -> None:
            value = low + span * position / count
            value = float(f"{math.exp(value):.2g}") if control.logarithmic else value
            box.setValue(round(value / control.step) * control.step)

        self._show = show
        slider.valueChanged.connect(slid)
        box.valueChanged.connect(lambda value: self.set(control.parse(value)))
        title = label(self.title, wrap=True)
        self.setLayout(stack(row(title, box, grow=title, margins=NO_MARGINS), slider))

    def _make_choice(self, control: Choice) -> None:
        titles = {value: tr(title) for value, title in control.options.items()}
        self.widget = box = basic.Choice(titles)
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        box.setMinimumContentsLength(12)
        box.view().setMinimumWidth(box.view().sizeHintForColumn(0) + 24)

        def show(value: str) -> None:
            if value not in box.values:  # It is a file, which is listed until the next is chosen.
                box.offer({value: Path(value).name} | titles)
            box.choose(value)

        self._show = show
        box.currentIndexChanged.connect(lambda _: self._take(box.value))
        title = label(self.title, wrap=True)
        longest = max(titles.values(), key=len)
        if control.takes_files:
            browse = button(tr("File…"), self._browse, tr("Use an image or a clip of your own"))
            self.setLayout(stack(title, row(box, browse, grow=box, margins=NO_MARGINS)))
        elif self.fontMetrics().horizontalAdvance(self.title + longest) > _ROOM_FOR_TEXT:
            self.setLayout(stack(title, box))
        else:
            self.setLayout(row(title, box, grow=box, gap=8, margins=NO_MARGINS))

    def _browse(self) -> None:
        if path := QFileDialog.getOpenFileName(self, tr("Use an image or a clip of your own"))[0]:
            self.set(path)

    def _make_list(self, control: NumberList) -> None:
        self.widget = editor = QPlainTextEdit(tabChangesFocus=True)
        across = 8  # A weighting matrix is then shown as its rows.
        lines = math.ceil(len(control.default) / across)
        editor.setFixedHeight(max(lines, 2) * editor.fontMetrics().lineSpacing() + 14)
        complaint = label(colour=theme.WARN, wrap=True)
        complaint.hide()

        def show(values: tuple[float, ...]) -> None:
            rows = (values[n : n + across] for n in range(0, len(values), across))
            editor.setPlainText("\n".join("  ".join(f"{v:g}" for v in each) for each in rows))
            complaint.hide()

        def typed() -> None:
            try:
                self._take(control.parse(editor.toPlainText()))
            except BadInput as error:
                complaint.setText(tr(error))
                complaint.show()
            else:
                complaint.hide()

        self._show = show
        editor.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        editor.textChanged.connect(typed)
        self.setLayout(stack(label(self.title, wrap=True), editor, complaint))


class ControlPanel(QScrollArea):
    changed = Signal()

    def __init__(self, stand: Stand) -> None:
        super().__init__(widgetResizable=True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.knobs = {name: Knob(control) for name, control in stand.controls.items()}
        self._headings: dict[Stage, QLabel] = {}
        column = stack(gap=3, margins=(8, 0, 8, 6))
        for stage in (stage for stage in stand.stages if stage.controls):
            self._headings[stage] = label(tr(stage.title), theme.ACCENT, wrap=True, heading=15)
            column.addSpacing(5)
            column.addWidget(self._headings[stage])
            for control in stage.controls:
                column.addWidget(self.knobs[control.name])
                self.knobs[control.name].changed.connect(self.changed)
        column.addStretch()
        self.setWidget(panel(column))

    @property
    def settings(self) -> dict[str, object]:
        return {name: knob.value for name, knob in self.knobs.items()}

    def reset(self) -> None:
        for knob in self.knobs.values():
            knob.set(knob.control.default)

    def reveal(self, stage: Stage) -> None:
        if stage in self._headings:
            self.verticalScrollBar().setValue(self._headings[stage].y() - 4)
