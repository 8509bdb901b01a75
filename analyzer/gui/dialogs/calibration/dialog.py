"""The guided calibration, and the verification that follows it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtGui import QColor
from PySide6.QtWidgets import (
    QCheckBox,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QStackedWidget,
    QTreeWidgetItem,
    QWidget,
)

from analyzer.gui.dialogs.calibration.steps import DialogOperator, StepsPage
from analyzer.gui.host import Host
from analyzer.gui.monitoring import MonitoringState
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import NO_MARGINS, flat_tree, label, row, stack, tip
from analyzer.gui.widgets.form import FormDialog
from analyzer.reports.certificate import certificate, usual_path
from analyzer.standards.units import NS
from analyzer.support.language import phrase, tr
from analyzer.support.worker import Worker
from analyzer.verification.procedure import CANCELLED as VERIFICATION_CANCELLED
from analyzer.verification.procedure import verification_hookups, verify
from analyzer.verification.results import Verification
from calibration.corrected import CalibratedDevice
from calibration.operators import CANCELLED, Hookup
from calibration.procedure import hookups, signature
from calibration.shelf import CalibrationState, CalibrationStatus, history
from drivers.errors import BadInput

_NOT_A_CARD = phrase(
    "Only the card is calibrated here. For another source, run `vk2 calibrate`, "
    "and choose its profile where the source is chosen."
)
_STATES = {
    CalibrationState.VALID: phrase("in use"),
    CalibrationState.OVERDUE: phrase("overdue"),
    CalibrationState.DAMAGED: phrase("damaged"),
    CalibrationState.FOREIGN: phrase("foreign"),
}


def calibrate(host: Host) -> None:
    device = host.instrument.source.device if host.instrument.source else None
    if not device or device.status.state is CalibrationState.NOT_APPLICABLE:
        host.warn(tr(_NOT_A_CARD))
    elif host.shared(MonitoringState).running or host.instrument.status.recording:
        host.warn(tr("Calibration takes over the card; stop monitoring and recording first."))
    else:
        CalibrationDialog(host, device).open()


class CalibrationDialog(FormDialog):
    def __init__(self, host: Host, device: CalibratedDevice) -> None:
        super().__init__(host, tr("Calibration"))
        assert device.capture
        self._device, self._stored = device, host.settings["calibration"]
        self._serial, self._input = str(device.capture.stream.serial), device.capture.input
        simulated = device.capture.stream.simulated
        self._worker = Worker("calibration")
        self._operator: DialogOperator | None = None
        self.verification: Verification | None = None

        self.title, self.note = label(heading=20), label(wrap=True)
        badge = label(tr("SIMULATED") if simulated else "", theme.ACCENT, heading=15)
        self.start, self.steps = self._start_page(simulated), StepsPage(bool(device.bench))
        states = (tr("As found"), tr("Limit"), tr("As left"), tr("Limit"))
        self.results = flat_tree(tr("Verification"), (tr("No."), tr("Worst error of"), *states), 1)
        self.pages = QStackedWidget()
        for page in (self.start, self.steps, self.results):
            self.pages.addWidget(page)
        bottom = QHBoxLayout()
        bottom.addStretch()
        for name, title, act in (
            ("calibrate", tr("Calibrate"), self._calibrate),
            ("verify", tr("Verify"), self._verify),
            ("next", tr("Next"), self.steps.answer),
            ("save", tr("Save the certificate…"), self._ask_path),
            ("back", tr("Profiles"), self._show_start),
            ("cancel", tr("Cancel"), self._cancel),
            ("close", tr("Close"), self.reject),
        ):
            self.buttons[name] = QPushButton(title, autoDefault=False)
            self.buttons[name].clicked.connect(self.guarded(act))
            bottom.addWidget(self.buttons[name])
        top = row(self.title, badge, grow=self.title, margins=NO_MARGINS)
        parts = top, self.note, self.pages, self.problem, bottom
        self.column.addLayout(stack(*parts, grow=self.pages, gap=10, margins=(6, 2, 6, 2)))
        self.setStyleSheet("QTreeView::item { padding: 2px 14px 2px 0 }")
        self.resize(860, 560)
        self._show_start()
        host.ticked.connect(self._follow)
        host.closing.connect(self._leave)

    def _start_page(self, simulated: bool) -> QWidget:
        self.technician = QLineEdit(self._stored.recall("technician", ""), maxLength=200)
        self.reference = QCheckBox(tr("A levelled comb reference is at hand"))
        self.reference.setChecked(simulated)
        self.quick = QCheckBox(tr("Only IN{number}, and no voltmeter", number=self._input))
        titles = (tr("No."), tr("State"), tr("Made, UTC"), tr("Technician"), tr("Reference"))
        self.profiles = flat_tree(tr("Profiles"), (*titles, tr("Loop residuals")), stretch=3)
        page = QWidget()
        form = QFormLayout(page, verticalSpacing=10)
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow(tr("Technician"), self.technician)
        form.addRow(tr("Calibration"), self.reference)
        form.addRow(tr("Verification"), self.quick)
        form.addRow(label(tr("This card's profiles, newest first"), colour=theme.DIM))
        form.addRow(self.profiles)
        return page

    def _turn_to(self, page: QWidget, title: str, note: str, *buttons: str) -> None:
        """The first button is the one that Enter presses."""
        self.pages.setCurrentWidget(page)
        self.title.setText(title)
        self.title.setStyleSheet("")
        self.note.setText(note)
        for name, each in self.buttons.items():
            each.setVisible(name in buttons)
        self.buttons[buttons[0]].setDefault(True)
        self.buttons[buttons[0]].setFocus()

    def _show_start(self, first: str = "calibrate", news: str = "") -> None:
        note = " ".join(filter(None, (tr(self._device.status.sentence), news)))
        title = tr("Card {serial}", serial=self._serial)
        self._turn_to(self.start, title, note, first, "calibrate", "verify", "close")
        if not self.technician.text():
            self.technician.setFocus()
        self.profiles.clear()
        for age, status in enumerate(history(self._serial)[::-1]):
            item = QTreeWidgetItem(self.profiles, _profile_row(status, newest=age == 0))
            item.setToolTip(1, tip(tr(status.sentence)))

    def _signed(self) -> str:
        self.technician.setFocus()
        self._stored["technician"] = name = signature(self.technician.text())
        return name

    def _calibrate(self) -> None:
        name, reference = self._signed(), self.reference.isChecked()
        self._run(
            tr("Calibrating card {serial}", serial=self._serial),
            CANCELLED,
            hookups(reference),
            lambda operator: self._device.calibrate(operator, name, reference),
            lambda _: self._show_start("verify", tr("Now verify the card, for its certificate.")),
        )

    def _verify(self) -> None:
        name, quick, device = self._signed(), self.quick.isChecked(), self._device

        def work(operator: DialogOperator) -> tuple[Verification, str]:
            made = verify(device, operator, name, quick)
            try:  # It is kept at once, so that closing the dialog loses nothing.
                certificate(made).save(path := usual_path(made))
            except BadInput as error:
                return made, tr(error)
            return made, tr("A copy is kept as {path}", path=path)

        self._run(
            tr("Verifying card {serial}", serial=self._serial),
            VERIFICATION_CANCELLED,
            verification_hookups(self._input, quick),
            work,
            lambda outcome: self._show_results(*outcome),
        )

    def _run(
        self,
        title: str,
        if_cancelled: str,
        steps: list[Hookup],
        work: Callable[[DialogOperator], Any],
        show: Callable[[Any], object],
    ) -> None:
        host, device = self.host, self._device
        operator = self._operator = DialogOperator(if_cancelled)

        def borrowed() -> Any:
            with host.instrument.controls.borrow(title) as source:
                if source.device is not device:
                    raise BadInput("The source has changed; open this dialog again.")
                return work(operator)

        def ended(succeeded: bool, outcome: Any) -> None:
            if self._operator is not operator:  # The dialog has been closed.
                host.say(tr(device.status.sentence) if succeeded else outcome)
                return
            self._operator = None
            if succeeded:
                show(outcome)
            else:
                self._show_start()
                self.problem.setText(outcome)

        self._turn_to(self.steps, title, tr("Cancelling changes nothing."), "next", "cancel")
        self.steps.begin(steps)
        host.watch(self._worker.submit(borrowed), partial(ended, True), partial(ended, False))

    def _follow(self) -> None:
        if self._operator:
            self.steps.follow(self._operator)
            onward, asking = self.buttons["next"], bool(self.steps.question)
            if asking != onward.isEnabled():
                (self.steps.entry if self.steps.entry.isVisible() else self.steps).setFocus()
                onward.setEnabled(asking)

    def _show_results(self, verification: Verification, kept: str) -> None:
        v = self.verification = verification
        mark, colour = theme.MARKS["ok" if v.passed else "reject"]
        states = tr(
            "As found: {found}. As left: {left}.", found=v.found.correction, left=v.left.correction
        )
        title = f"{mark} {tr('PASS') if v.passed else tr('FAIL')}"
        self._turn_to(
            self.results, title, f"{v.sentence} {states}\n{kept}", "save", "back", "close"
        )
        self.title.setStyleSheet(f"color: {colour}")
        self.results.clear()
        for number, name, *checks in v.summary():
            item = QTreeWidgetItem(self.results, [number, name])
            for column, check in zip((2, 4), checks, strict=True):
                mark, colour = theme.MARKS["ok" if check.passed else "reject"]
                item.setText(column, f"{mark} {check.error_text}".replace("-", "−"))
                item.setForeground(column, QColor(colour))
                item.setText(column + 1, f"±{check.limit:.2f}")

    def _ask_path(self) -> None:
        name = f"certificate-{self._serial}.pdf"
        if path := self.host.ask_path(self, tr("Certificate"), "PDF (*.pdf)", name):
            self.save(path if path.suffix.lower() == ".pdf" else Path(f"{path}.pdf"))

    def save(self, path: Path) -> None:
        assert self.verification
        certificate(self.verification).save(path)
        self.note.setText(f"{self.note.text().splitlines()[0]}\n{tr('Saved {path}', path=path)}")

    def _cancel(self) -> None:
        if self._operator:
            self._operator.cancelled.set()

    def _leave(self, patience: float = 3.0) -> None:
        """When the window closes, the procedure must let go before the card is closed."""
        self._cancel()
        self._operator = None
        self._worker.close(patience)

    def done(self, result: int) -> None:
        self._leave(0)
        super().done(result)


def _profile_row(status: CalibrationStatus, newest: bool) -> list[str]:
    if not (profile := status.card):
        return [str(status.revision), tr(_STATES[status.state])]
    response = 100 * max(left.response for left in profile.loops)
    delay = max(left.delay for left in profile.loops) / NS
    return [
        str(status.revision),
        tr(_STATES[status.state]) if newest else tr("replaced"),
        f"{profile.made:%Y-%m-%d %H:%M}",
        profile.technician,
        tr("none") if profile.assumption else tr("used"),
        f"±{response:.3f} %, ±{delay:.2f} {tr('ns')}",
    ]
