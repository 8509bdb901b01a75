"""Saving and printing a report."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtGui import QPageSize
from PySide6.QtPrintSupport import QPrintDialog, QPrinter
from PySide6.QtWidgets import QLineEdit

from analyzer.gui.host import Host
from analyzer.gui.monitoring import MonitoringState
from analyzer.gui.printing import print_pdf
from analyzer.gui.widgets.basic import Choice
from analyzer.gui.widgets.form import FormDialog
from analyzer.monitoring.history import History, history_path
from analyzer.monitoring.log import Log
from analyzer.reports.pages import lay_out
from analyzer.reports.report import Report, from_history
from analyzer.reports.saving import FORMS, save_report, usual_name
from analyzer.support.language import tr
from analyzer.support.times import lasting, local
from drivers.errors import BadInput

_MOST_RUNS = 30


class ReportDialog(FormDialog):
    def __init__(self, host: Host) -> None:
        super().__init__(host, tr("Report"))
        self._monitoring = host.shared(MonitoringState)
        self.operator = QLineEdit(self._monitoring.stored.recall("operator", ""))
        self.place = QLineEdit(self._monitoring.stored.recall("place", ""))
        self.subject = Choice({None: tr("The present readings")})
        self.fields.addRow(tr("Report on"), self.subject)
        self.fields.addRow(tr("Operator"), self.operator)
        self.fields.addRow(tr("Place"), self.place)
        self.finish(
            {
                tr("Print…"): self._ask_printer,
                "CSV…": lambda: self._ask_path(".csv"),
                "JSON…": lambda: self._ask_path(".json"),
                tr("Save as PDF…"): lambda: self._ask_path(".pdf"),
            }
        )
        self.setMinimumWidth(620)
        if history_path().exists():
            self.guarded(self._list_runs)()

    def _list_runs(self) -> None:
        with History(create=False) as history:
            runs = history.runs()[::-1][:_MOST_RUNS]
        titles = {
            run.id: tr(
                "Monitoring from {start}, {length}; alarms: {count}",
                start=f"{local(run.started):%Y-%m-%d %H:%M}",
                length=lasting(run.ended - run.started),
                count=run.alarms,
            )
            for run in runs
        }
        self.subject.offer({None: tr("The present readings")} | titles)
        if scanner := self._monitoring.scanner:
            self.subject.choose(scanner.journal.run)

    def save(self, path: Path) -> None:
        gather = self._gather()
        self.host.save(lambda: save_report(gather(), path), path)
        self.accept()

    def print_on(self, printer: QPrinter) -> None:
        host, gather = self.host, self._gather()
        sent = tr("The report has gone to the printer.")
        host.save(
            lambda: print_pdf(lay_out(gather()).to_bytes(), printer), lambda _: host.say(sent)
        )
        self.accept()

    def _ask_path(self, form: str) -> None:
        self._gather()
        name = usual_name(form).name
        if path := self.host.ask_path(self, tr("Report"), f"{form[1:].upper()} (*{form})", name):
            self.save(path if path.suffix.lower() in FORMS else path.with_name(path.name + form))

    def _ask_printer(self) -> None:
        self._gather()
        printer = QPrinter(QPrinter.PrinterMode.HighResolution)
        printer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
        if QPrintDialog(printer, self).exec():
            self.print_on(printer)

    def _gather(self) -> Callable[[], Report]:
        """Notes what the window shows now, and returns the slow part."""
        monitoring, instrument, run = self._monitoring, self.host.instrument, self.subject.value
        signed = {"operator": self.operator.text().strip(), "place": self.place.text().strip()}
        monitoring.stored.update(signed)

        def recorded() -> Report:
            with History(create=False) as history:
                found = from_history(history, run)
            return replace(
                found,
                operator=signed["operator"] or found.operator,
                place=signed["place"] or found.place,
            )

        if run:
            return recorded
        source, shown = instrument.source, instrument.screen.measurement
        if not source or not shown:
            raise BadInput("There are no readings to report at the moment.")
        if scanner := monitoring.scanner:
            logs = [replace(log, alarms=scanner.journal.active(log)) for log in scanner.logs]
            return lambda: Report(logs, signed["operator"], signed["place"])
        log = monitoring.logs.get(shown.input) if monitoring.current else None
        log = log or Log(shown.input, shown.time, shown.time)
        log = replace(log, limits=monitoring.limits, latest=shown, ended=max(log.ended, shown.time))
        log.describe(source.stream)
        reference = monitoring.reference or (None, "")
        return lambda: Report([log], signed["operator"], signed["place"], *reference)
