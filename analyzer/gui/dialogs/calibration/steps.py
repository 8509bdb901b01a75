"""The calibration's questions: the operator that waits for answers, and the page that asks."""

import threading
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QProgressBar, QWidget

from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import NO_MARGINS, button, label, panel, row, stack
from analyzer.support.language import phrase, tr
from calibration.operators import Cancelled, Hookup, Operator, parse_mv
from drivers.errors import BadInput

_HOOKUPS = {  # a step's title, and what to do
    "voltmeter": (
        phrase("Voltmeter"),
        phrase("Connect a DC voltmeter that reads to 0.1 mV to the output, across a 75 Ω load."),
    ),
    "loop": (
        phrase("Loop to IN{number}"),
        phrase("Connect the output to IN{number} with a short 75 Ω cable, and nothing else."),
    ),
    "reference": (
        phrase("Reference on IN{number}"),
        phrase("Connect the levelled comb reference to IN{number}."),
    ),
}


@dataclass(frozen=True, eq=False)
class Question:
    hookup: Hookup
    problem: str  # why it is asked again
    nominal_mv: float | None = None  # if a meter is to be read
    virtual_mv: float | None = None
    answer: SimpleQueue[float] = field(default_factory=SimpleQueue)


class DialogOperator(Operator):
    """Runs on the procedure's thread. The window looks at its fields, and answers."""

    def __init__(self, if_cancelled: str) -> None:
        self.question: Question | None = None
        self.fraction = 0.0
        self.cancelled = threading.Event()
        self._if_cancelled, self._problem = if_cancelled, ""

    def connect(self, hookup: Hookup) -> None:
        self._hookup = hookup
        self._ask(Question(hookup, self._problem))

    def read_voltmeter(self, nominal_mv: float, virtual_mv: float | None) -> float:
        return self._ask(Question(self._hookup, self._problem, nominal_mv, virtual_mv))

    def retry(self, problem: str) -> None:
        self._problem = problem

    def progress(self, fraction: float) -> None:
        self.fraction = fraction
        if self.cancelled.is_set():
            raise Cancelled(self._if_cancelled)

    def _ask(self, question: Question) -> float:
        self.question, self._problem = question, ""
        while True:
            self.progress(self.fraction)
            try:
                return question.answer.get(timeout=0.05)
            except Empty:
                continue


class StepsPage(QWidget):
    def __init__(self, simulated: bool) -> None:
        super().__init__()
        self.question: Question | None = None  # on show, and not yet answered
        self._seen: Question | None = None
        self._hookups: list[Hookup] = []
        self.outline, self.heading = label(), label(heading=24)
        self.outline.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.outline.setMinimumWidth(190)
        self.outline.setStyleSheet(f"background: {theme.RAISED}; padding: 14px")
        self.instruction, self.problem = label(wrap=True), label(colour=theme.WARN, wrap=True)
        self.instruction.setFont(theme.font(19))
        self.entry = QLineEdit(maxLength=40, placeholderText=tr("mV, or volts with a V"))
        self.entry.setAccessibleName(tr("Meter reading"))
        self.entry.setFont(theme.font(24))
        self.entry.setMaximumWidth(300)
        self.meter = label(heading=36)
        self.meter.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.meter.setFixedWidth(300)
        self.meter.setStyleSheet(f"background: {theme.SCREEN}; color: {theme.TRACES[0]}")
        self.copy = button(tr("Copy the reading"), lambda: self.entry.setText(self.meter.text()))
        name = label(tr("Virtual meter"), colour=theme.DIM)
        self._virtual = panel(
            row(self.meter, name, self.copy, grow=name, gap=12, margins=NO_MARGINS)
        )
        self.bar = QProgressBar(textVisible=False)
        self.bar.setFixedHeight(10)
        virtual = label(tr("The simulator makes each connection by itself."), colour=theme.DIM)
        right = stack(
            self.heading, self.instruction, self._virtual, self.entry, self.problem, gap=14
        )
        right.addStretch()
        right.addLayout(stack(virtual, self.bar, gap=14))
        self.setLayout(row(self.outline, right, grow=right, gap=20, margins=NO_MARGINS))
        virtual.setVisible(simulated)

    def begin(self, hookups: list[Hookup]) -> None:
        self._hookups = hookups
        self._mark(hookups[0])
        self._wait()

    def follow(self, operator: DialogOperator) -> None:
        self.bar.setValue(round(100 * operator.fraction))
        if not (question := operator.question) or question is self._seen:
            return
        self.question = self._seen = question
        self._mark(question.hookup)
        self.problem.setText(tr(question.problem))
        if question.nominal_mv is None:
            hookup = question.hookup
            self.instruction.setText(tr(_HOOKUPS[hookup.what][1], number=hookup.input))
            return
        ask = phrase("The output is at about {mv:g} mV. Type what the meter reads.")
        self.instruction.setText(tr(ask, mv=question.nominal_mv))
        if question.virtual_mv is not None:
            self.meter.setText(f"{question.virtual_mv:z.2f} mV")
            self._virtual.show()
        self.entry.show()
        self.entry.setFocus()

    def answer(self) -> None:
        if question := self.question:
            try:
                question.answer.put(self._reading(question))
            except BadInput as error:
                self.problem.setText(tr(error))
                self.entry.selectAll()
            else:
                self._wait()

    def _reading(self, question: Question) -> float:
        if question.nominal_mv is None:
            return 0.0
        if self.entry.text().strip():
            return parse_mv(self.entry.text())
        if question.virtual_mv is None:
            raise BadInput("Type the meter's reading first.")
        return question.virtual_mv

    def _wait(self) -> None:
        self.question = None
        self.instruction.setText(tr("Measuring…"))
        self.problem.clear()
        self.entry.clear()
        self.entry.hide()
        self._virtual.hide()

    def _mark(self, current: Hookup) -> None:
        at = self._hookups.index(current)
        titles = [tr(_HOOKUPS[each.what][0], number=each.input) for each in self._hookups]
        marks = "✓" * at + "▶" + "○" * (len(titles) - at - 1)
        lines = (f"{mark}  {title}" for mark, title in zip(marks, titles, strict=True))
        self.outline.setText("\n\n".join(lines))
        self.heading.setText(titles[at])
