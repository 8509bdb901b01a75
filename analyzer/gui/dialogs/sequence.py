"""Running a test sequence, and saving its report."""

from concurrent.futures import Future
from pathlib import Path

from PySide6.QtWidgets import QLineEdit, QProgressBar

from analyzer.gui.host import Host
from analyzer.gui.monitoring import MonitoringState
from analyzer.gui.widgets.basic import label
from analyzer.gui.widgets.form import FormDialog
from analyzer.limits.sets import verdict
from analyzer.monitoring.sequence import SequenceRun, load_sequence
from analyzer.reports.report import Report, status_of
from analyzer.reports.saving import FORMS, check_destination, save_report, usual_name
from analyzer.support.language import tr
from analyzer.support.worker import Worker
from drivers.errors import BadInput


class SequenceDialog(FormDialog):
    def __init__(self, host: Host) -> None:
        super().__init__(host, tr("Test sequence"))
        self._monitoring = host.shared(MonitoringState)
        self._run: SequenceRun | None = None
        self.done_saving: Future[None] = Future()
        stored = self._monitoring.stored
        self.steps = QLineEdit(stored.recall("sequence", ""), placeholderText=tr("the usual list"))
        self.operator = QLineEdit(stored.recall("operator", ""))
        self.place = QLineEdit(stored.recall("place", ""))
        self.fields.addRow(tr("List of signals"), self.steps)
        self.fields.addRow(tr("Operator"), self.operator)
        self.fields.addRow(tr("Place"), self.place)
        self.outcome = label(
            tr("Each signal is played through the path and judged by the limits in force."),
            wrap=True,
        )
        self.progress = QProgressBar(textVisible=False)
        self.progress.hide()  # Empty, it would look like one more field.
        self.column.addWidget(self.progress)
        self.column.addWidget(self.outcome, 1)
        acts = {tr("Choose a list…"): self._choose, tr("Run and save…"): self._ask_path}
        self.finish(acts, leave=tr("Close"))
        self.setMinimumWidth(620)
        host.ticked.connect(self._follow)

    def start(self, path: Path) -> None:
        if self._run or self._monitoring.running:
            raise BadInput("A sequence or monitoring is running; let it end first.")
        check_destination(path)
        steps, operator, place = (f.text().strip() for f in (self.steps, self.operator, self.place))
        self._monitoring.stored.update(sequence=steps, operator=operator, place=place)
        plan = load_sequence(Path(steps) if steps else None)
        self._run = run = SequenceRun(self.host.instrument, plan, self._monitoring.limits)
        self.progress.setMaximum(len(run.steps))
        self.progress.show()

        def work() -> None:
            try:
                save_report(Report(run.run(), operator, place, of_sequence=True), path)
            finally:
                worker.close()

        worker = Worker("sequence")
        self.done_saving = worker.submit(work)
        self.host.watch_saving(self.done_saving, path)

    def reject(self) -> None:
        """The steps so far are still saved."""
        if self._run:
            self._run.stop()
        super().reject()

    def _choose(self) -> None:
        if path := self.host.ask_path(self, tr("List of signals"), "TOML (*.toml)"):
            self.steps.setText(str(path))

    def _ask_path(self) -> None:
        kinds = ";;".join(f"{form[1:].upper()} (*{form})" for form in FORMS)
        if path := self.host.ask_path(self, tr("Report"), kinds, usual_name(".pdf").name):
            self.start(path if path.suffix.lower() in FORMS else path.with_name(f"{path.name}.pdf"))

    def _follow(self) -> None:
        if run := self._run:
            if self.done_saving.done():
                self._run = None
            logs = list(run.logs)
            self.progress.setValue(len(logs))
            # Until the last step it is not known which limits went unjudged.
            words = [verdict(status_of(log)) if not self._run else "" for log in logs]
            lines = [f"{log.name}  {word}" for log, word in zip(logs, words, strict=True)]
            self.outcome.setText("\n".join(lines))
