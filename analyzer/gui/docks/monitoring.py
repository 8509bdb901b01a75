"""The inputs that are being watched, and their alarms."""

import sys
import time
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QProcess
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QSplitter, QTreeWidgetItem, QWidget

from analyzer.acquisition.sources import SourceSettings
from analyzer.gui.dialogs.plan import PlanDialog
from analyzer.gui.host import Host
from analyzer.gui.monitoring import MonitoringState
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import ElidedLabel, button, flat_tree, row, stack, tip
from analyzer.limits.sets import verdict, worst
from analyzer.measurements import QUANTITIES
from analyzer.monitoring.alarms import Alarm
from analyzer.monitoring.history import History, history_path
from analyzer.monitoring.log import Log
from analyzer.reports.report import status_of
from analyzer.support.language import tr
from analyzer.support.times import lasting, local
from drivers.errors import BadInput

_SAME_CLICK = 3.0  # seconds in which a second click opens no second window


class MonitoringDock(QWidget):
    def __init__(self, host: Host) -> None:
        super().__init__()
        self._host, self._monitoring = host, host.shared(MonitoringState)
        self._listed: list[Alarm] = []
        self._live: SourceSettings | None = None  # what a replay took the place of
        self._replayed = "", 0.0
        self.switch = button("", self._toggle)
        self.switch.setCheckable(True)
        self.back = button(tr("End the replay"), self._go_back)
        self.back.hide()
        self.note = ElidedLabel(colour=theme.DIM)
        self.inputs = flat_tree(tr("Inputs"), [tr("Input"), tr("Limits"), tr("State")], stretch=2)
        headings = [tr("Began"), tr("Input"), tr("Alarm"), tr("Lasted"), tr("Detail")]
        self.alarms = flat_tree(tr("Alarms"), headings, stretch=4)
        self.alarms.setMinimumHeight(116)  # This is room for four rows.
        self.alarms.itemClicked.connect(self._replay)
        self.alarms.itemActivated.connect(self._replay)
        plan = button(tr("Plan…"), lambda: PlanDialog(host).show())
        top = row(self.switch, plan, self.back, self.note, grow=self.note)
        split = QSplitter(childrenCollapsible=False)
        split.addWidget(self.inputs)
        split.addWidget(self.alarms)
        split.setSizes([300, 620])
        self.setLayout(stack(top, split, grow=split))
        self.setFocusProxy(self.switch)
        self._monitoring.alarms_changed.connect(self._list_alarms)
        host.ticked.connect(self._follow)
        self._list_alarms()
        self._follow()
        if history_path().exists():
            host.run(_latest_alarms, self._recall)

    def _recall(self, alarms: list[Alarm]) -> None:
        """What the night before brought, whichever program was watching."""
        if not self._monitoring.running and not self._monitoring.alarms:
            self._monitoring.alarms.extend(alarms)
            self._list_alarms()

    def _toggle(self) -> None:
        self._monitoring.stop() if self._monitoring.running else self._monitoring.start()

    def _follow(self) -> None:
        running, scanner = self._monitoring.running, self._monitoring.scanner
        self.switch.setText(tr("Stop monitoring") if running else tr("Start monitoring"))
        self.switch.setChecked(running)
        if self._listed:
            self.note.say(tr("Alarms: {count}. Click one to replay it.", count=len(self._listed)))
        elif running:
            self.note.say(tr("No alarms."))
        else:
            self.note.say(tr("Not monitoring. Plan… lists the inputs to scan."))
        logs = scanner.logs if scanner else []
        if self.inputs.topLevelItemCount() != len(logs):
            self.inputs.clear()
            self.inputs.addTopLevelItems([QTreeWidgetItem() for _ in logs])
        self.inputs.setVisible(bool(logs))
        for number, log in enumerate(logs):
            if scanner and (row := self.inputs.topLevelItem(number)):
                status, text = _state(log, scanner.journal.active(log))
                row.setText(0, log.name)
                row.setFont(0, theme.font(15, bold=log is scanner.current))
                row.setText(1, log.limits.name if log.limits else "—")
                _mark(row, 2, status, text)

    def _list_alarms(self) -> None:
        place = self.alarms.verticalScrollBar().value()
        self._listed = sorted(self._monitoring.alarms, key=lambda alarm: -alarm.started)
        self.alarms.clear()
        for alarm in self._listed:
            still = tr("still on") if self._monitoring.running else tr("to the end")
            length = lasting(alarm.ended - alarm.started) if alarm.ended else still
            detail = " · ".join(filter(None, (alarm.detail, alarm.diagnosis)))
            began = f"{local(alarm.started):%m-%d %H:%M:%S}"
            row = QTreeWidgetItem(self.alarms, [began, alarm.input, "", length, detail])
            _mark(row, 2, alarm.severity, alarm.title)
            for column in range(5):
                row.setToolTip(column, tip(f"{verdict(alarm.severity)}: {detail}"))
        self.alarms.verticalScrollBar().setValue(place)

    def _replay(self, row: QTreeWidgetItem) -> None:
        host, path = self._host, self._listed[self.alarms.indexOfTopLevelItem(row)].recording
        scanner = self._monitoring.scanner
        if path and scanner and scanner.journal.evidence.is_writing(Path(path)):
            host.say(tr("This alarm's recording is still being written; try again in a moment."))
            return
        if not path or not Path(path).is_file():
            host.warn(
                tr("This alarm has no recording: none was made, or it has made way for newer ones.")
            )
            return
        if path == self._replayed[0] and time.monotonic() < self._replayed[1] + _SAME_CLICK:
            return
        self._replayed = path, time.monotonic()
        if self._monitoring.running:  # Monitoring must go on, so the replay gets its own window.
            with suppress(BadInput):  # The other window takes its limits from these settings.
                host.settings.save()
            QProcess.startDetached(sys.executable, ["-m", "analyzer", path])
            host.say(tr("The replay opens in another window."))
            return
        if source := host.instrument.source:
            self._live = self._live or source.settings
        host.watch(
            host.instrument.controls.open(SourceSettings(path)),
            lambda _: self.back.setVisible(bool(self._live)),
        )

    def _go_back(self) -> None:
        if self._live:
            self._host.watch(self._host.instrument.controls.open(self._live))
        self._live, self._replayed = None, ("", 0.0)
        self.back.hide()


def _latest_alarms() -> list[Alarm]:
    with History(create=False) as history:
        return [alarm for run in history.runs()[-1:] for alarm in history.alarms(run.id)]


def _state(log: Log, active: list[Alarm]) -> tuple[str, str]:
    if conditions := [alarm for alarm in active if alarm.cause not in QUANTITIES]:
        return conditions[0].severity, conditions[0].title
    status = worst([status_of(log), *(alarm.severity for alarm in active)])
    return status, verdict(status) or (tr("Signal present") if log.latest else tr("Measuring…"))


def _mark(row: QTreeWidgetItem, column: int, status: str, text: str) -> None:
    shape, colour = theme.MARKS.get(status, ("", theme.DIM))
    row.setText(column, f"{shape} {text}".strip())
    row.setForeground(column, QColor(colour))
