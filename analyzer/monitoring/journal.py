"""What becomes of a measurement: verdicts, statistics, alarms, their recordings, the history."""

import math
import time
from dataclasses import dataclass, replace
from pathlib import Path
from queue import SimpleQueue

from analyzer.acquisition.measurement import Measurement
from analyzer.monitoring.alarms import DEVICE, Alarm, AlarmEvent, Alarms, Change
from analyzer.monitoring.evidence import Evidence
from analyzer.monitoring.history import History
from analyzer.monitoring.log import Log
from analyzer.monitoring.plan import Plan
from analyzer.support.language import tr
from drivers.errors import BadInput
from drivers.interfaces import Stream

_PRUNING = 600  # seconds between looks for expired records
_MOST_UNSAVED = 1000  # alarms of one input that wait for room on the disk


@dataclass(frozen=True)
class Alarmed:
    change: Change
    alarm: Alarm  # as it was then


News = Measurement | Alarmed | str  # A string tells of trouble that monitoring has outlived.


class Journal:
    """One run. A history that cannot be written is complained of, and tried again."""

    def __init__(self, plan: Plan, history: Path | None = None) -> None:
        self.news: SimpleQueue[News] = SimpleQueue()
        self.rejected = False  # whether a reading, or the signal itself, has been
        self._plan = plan
        self._history = History(history)
        self.path = self._history.path
        self.evidence = Evidence(
            self.path.with_name(f"{self.path.stem}-alarms"), plan, self.news.put
        )
        self._alarms: dict[Log, Alarms] = {}
        self._unsaved: dict[Log, list[Alarm]] = {}
        self._failing = False
        self._pruned = -math.inf
        self.run: int | None = None

    def active(self, log: Log) -> list[Alarm]:
        return self._alarms[log].active if log in self._alarms else []

    def measured(
        self, log: Log, stream: Stream, measurement: Measurement, start: float, clipped: bool
    ) -> None:
        measurement, end = measurement.judged(log.limits), measurement.time
        limits = log.limits.on(measurement) if log.limits else {}
        events = self._alarms_of(log).measured(measurement, limits, clipped, start, end)
        faults = (f"{each.title}. {each.evidence} {each.cure}" for each in measurement.diagnosis)
        diagnosis = " ".join(faults)
        for change, alarm in events:
            if change != "cleared":
                alarm.diagnosis = diagnosis
        self.rejected |= measurement.verdict == "reject"
        self._enter(log, stream, end, measurement, events)

    def outage(
        self, log: Log, stream: Stream, cause: str, reason: str, start: float, end: float
    ) -> None:
        self._enter(log, stream, end, None, self._alarms_of(log).outage(cause, reason, start, end))

    def close(self) -> None:
        self.evidence.close()
        self._history.close()

    def _alarms_of(self, log: Log) -> Alarms:
        return self._alarms.setdefault(log, Alarms(log.name, self._plan.hold))

    def _enter(
        self,
        log: Log,
        stream: Stream,
        end: float,
        measurement: Measurement | None,
        events: list[AlarmEvent],
    ) -> None:
        log.describe(stream)
        log.add(end, measurement)
        for change, alarm in events:
            self.rejected |= alarm.severity == "reject"
            if change != "cleared" and alarm.cause != DEVICE:
                self.evidence.keep(alarm, stream)
        self._save(log, measurement, [alarm for _, alarm in events])
        if measurement:
            self.news.put(measurement)
        for change, alarm in events:
            self.news.put(Alarmed(change, replace(alarm)))

    def _save(self, log: Log, measurement: Measurement | None, changed: list[Alarm]) -> None:
        alarms = [*dict.fromkeys((*self._unsaved.pop(log, ()), *changed, *self.active(log)))]
        try:
            if time.monotonic() > self._pruned + _PRUNING:
                self._pruned = time.monotonic()
                self._history.prune(time.time())
            self.run = self.run or self._history.begin(self._plan)
            self._history.add(self.run, log, measurement, alarms)
        except BadInput as error:
            self._unsaved[log] = alarms[-_MOST_UNSAVED:]
            if not self._failing:
                self.news.put(tr(error))
            self._failing = True
        else:
            self._failing = False
