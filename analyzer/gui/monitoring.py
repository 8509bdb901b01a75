"""What the window's limits, statistics, monitoring and reports have in common."""

import time
from collections import deque
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from analyzer.acquisition.measurement import Measurement
from analyzer.acquisition.reference import load_reference
from analyzer.gui.host import Host
from analyzer.gui.widgets.basic import Choice
from analyzer.instrument.events import Captured, Loss
from analyzer.limits.sets import Limits, limit_sets, load_limits
from analyzer.measurements import Result
from analyzer.monitoring.alarms import Alarm
from analyzer.monitoring.log import Log
from analyzer.monitoring.plan import Plan, load_plan
from analyzer.receiver.counting import FrameCounter
from analyzer.support.language import tr
from calibration.storage import data_folder
from drivers.errors import BadInput

if TYPE_CHECKING:
    from analyzer.monitoring.scanner import Scanner

_MOST_ALARMS = 500  # in the dock; the history has them all


class MonitoringState(QObject):
    limits_changed = Signal()
    alarms_changed = Signal()

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._host, self._instrument = host, host.instrument
        self.stored = host.settings["monitoring"]
        self.plan_path = data_folder() / "plan.toml"
        self.reference_path = data_folder() / "reference.json"
        self.limits: Limits | None = None
        self.logs: dict[str, Log] = {}  # of the source that is open, by input
        self.alarms: deque[Alarm] = deque(maxlen=_MOST_ALARMS)
        self.scanner: Scanner | None = None
        self.stored_reference: Result | None = None
        self.relative_to: str | None = None  # an input's name, or "" for the stored reference
        with suppress(BadInput):
            self.stored_reference = load_reference(self.reference_path)
        self._starting = False
        self._source = self._instrument.source
        self._fresh = FrameCounter()  # frames that no value in the statistics has used
        self._instrument.average.judge = self._judge
        self.choose_limits(self.stored.recall("limits", ""))
        self._forgets = [
            self._instrument.listen("frame", self._count),
            self._instrument.listen("measurement", self._add_to_statistics),
            self._instrument.listen("loss", self._note_loss),
        ]
        host.ticked.connect(self._follow)
        host.closing.connect(self._close)

    @property
    def reference(self) -> tuple[Result, str] | None:
        """What readings are compared with, and its name."""
        if self.relative_to == "" and self.stored_reference:
            return self.stored_reference, tr("Stored reference")
        log = self.logs.get(self.relative_to or "")
        return (log.latest, log.name) if log and log.latest else None

    def plan(self) -> Plan:
        return load_plan(self.plan_path) if self.plan_path.exists() else Plan()

    def choose_limits(self, name_or_file: str) -> None:
        """With "", none."""
        try:
            self.limits = load_limits(name_or_file) if name_or_file else None
            self.stored["limits"] = name_or_file
        except BadInput as error:
            self._host.warn(tr(error))
        self._instrument.screen.judge_again()
        self.limits_changed.emit()
        if self.running:
            self._host.say(tr("Monitoring keeps its limits until it is started again."))

    def _judge(self, measurement: Measurement) -> Measurement:
        limits = self.limits
        if scanner := self.scanner:
            limits = scanner.current.limits if scanner.current and not scanner.switching else None
        return measurement.judged(limits)

    # Statistics while nothing is being monitored

    @property
    def current(self) -> Log | None:
        if scanner := self.scanner:
            return scanner.current
        source = self._instrument.source
        return self.logs.get(source.setup().input) if source and source is self._source else None

    def reset(self) -> None:
        """Start the statistics again."""
        for log in list(self.logs.values()):
            log.statistics.clear()
            log.measurements, log.started = 0, time.time()

    def _count(self, captured: Captured) -> None:
        self._fresh.add(captured.frame)

    def _add_to_statistics(self, measurement: Measurement) -> None:
        """Successive measurements share frames, and only those that share none are independent."""
        source, frames = self._instrument.source, min(self._fresh.counted, measurement.frames)
        if self.scanner or not source or round(frames) < self._instrument.average.frames:
            return
        if source is not self._source:
            self._source, self.logs = source, {}
        self._fresh, log = FrameCounter(), self.logs.get(measurement.input)
        if not log or (log.latest and log.latest.standard != measurement.standard):
            log = Log(measurement.input, measurement.time, measurement.time)
            self.logs = self.logs | {log.name: log}
        log.describe(source.stream)
        log.add(measurement.time, measurement)

    def _note_loss(self, _: Loss) -> None:
        if not self.scanner and (log := self.current) and time.time() > log.ended + 1:
            log.add(time.time(), None)

    # Monitoring

    @property
    def running(self) -> bool:
        return self._starting or bool(self.scanner)

    def start(self) -> None:
        if not self.running:
            self._starting = True
            defaults = {
                name: self.stored.recall(name, "") for name in ("operator", "place", "limits")
            }
            self._host.run(partial(self._launch, defaults), self._launched, self._failed)

    def stop(self) -> None:
        if self.scanner:
            self.scanner.stop()

    def _launch(self, defaults: dict[str, str]) -> None:
        from analyzer.monitoring.scanner import Scanner

        plan, instrument = self.plan(), self._instrument
        plan = plan.model_copy(update={n: getattr(plan, n) or v for n, v in defaults.items()})
        instrument.screen.run(False)
        instrument.screen.seek(0)
        scanner = Scanner(instrument, plan)
        try:
            scanner.start()
        except BadInput:
            scanner.close()
            raise
        finally:
            instrument.screen.run()
        self.scanner = scanner
        self._source, self.logs = instrument.source, {log.name: log for log in scanner.logs}

    def _launched(self, _: None) -> None:
        self._starting = False
        self.alarms.clear()
        self.alarms_changed.emit()

    def _failed(self, why: str) -> None:
        self._starting = False
        self._host.warn(why)

    def _follow(self) -> None:
        if not (scanner := self.scanner) or self._starting:
            return
        from analyzer.monitoring.journal import Alarmed

        ended, news, changed = scanner.done.done(), scanner.journal.news, False
        while not news.empty():
            item = news.get()
            if isinstance(item, str):
                self._host.warn(item)
            elif isinstance(item, Alarmed):
                self._note(item.alarm)
                changed = True
        changed |= self._follow_worst(scanner)
        if ended:
            self.scanner = None
            self._instrument.screen.judge_again()
            self._host.watch(scanner.done, lambda _: self._host.say(tr("Monitoring has ended.")))
        if changed or ended:
            self.alarms_changed.emit()

    def _follow_worst(self, scanner: "Scanner") -> bool:
        """An alarm's value can get worse with no news of it. Says whether any has."""
        active = {_identity(a): a for log in scanner.logs for a in scanner.journal.active(log)}
        changed = False
        for known in self.alarms if active else ():
            if (now := active.get(_identity(known))) and now.detail != known.detail:
                known.value, known.detail, changed = now.value, now.detail, True
        return changed

    def _note(self, alarm: Alarm) -> None:
        for index, known in enumerate(self.alarms):
            if _identity(known) == _identity(alarm):
                self.alarms[index] = alarm
                return
        self.alarms.append(alarm)
        self._host.warn(tr("Alarm on {input}: {title}", input=alarm.input, title=alarm.title))

    def _close(self) -> None:
        for forget in self._forgets:
            forget()
        if self.scanner:
            self.scanner.close()


def _identity(alarm: Alarm) -> tuple[str, str, float]:
    return alarm.input, alarm.cause, alarm.started


def show_monitoring(host: Host) -> None:
    host.window.show_dock("monitoring").setFocus()


class LimitsChoice(Choice):
    """The limit set in force."""

    def __init__(self, monitoring: MonitoringState) -> None:
        super().__init__({}, tr("Limits"))
        self._monitoring = monitoring
        self.setToolTip(tr("The limits in force; Tools → Limits… edits them"))
        self.setMaximumWidth(140)
        self.activated.connect(lambda _: monitoring.choose_limits(self.value))
        monitoring.limits_changed.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        limits = self._monitoring.limits
        chosen = self._monitoring.stored.recall("limits", "") if limits else ""
        known = {"": tr("No limits")} | {name: name for name in limit_sets()}
        self.offer(known | ({chosen: limits.name} if limits else {}))
        self.choose(chosen)
