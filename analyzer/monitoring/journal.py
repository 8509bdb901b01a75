"""What becomes of a measurement: verdicts, statistics, alarms, their recordings, the history."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from queue import SimpleQueue

from analyzer.measurements import Excerpt, Result
from analyzer.monitoring.alarms import DEVICE, Alarm, Alarms, Change, Event
from analyzer.monitoring.evidence import Evidence
from analyzer.monitoring.history import History
from analyzer.monitoring.log import Log, Snapshot
from analyzer.monitoring.plan import Plan
from drivers.errors import BadInput
from drivers.interfaces import Stream

_PRUNING = 600  # seconds between looks for expired records
_MOST_UNSAVED = 1000  # alarms of one input that wait for room on the disk


@dataclass(frozen=True)
class Measured:
    input: str
    snapshot: Snapshot


@dataclass(frozen=True)
class Alarmed:
    change: Change
    alarm: Alarm  # as it was then


News = Measured | Alarmed | str  # a string tells of trouble that monitoring has outlived


class Journal:
    """One run. A history that cannot be written is complained of, and tried again."""

    def __init__(self, plan: Plan, history: Path | None = None) -> None:
        self.news: SimpleQueue[News] = SimpleQueue()
        self.rejected = False  # a reading, or the signal itself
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
        self, log: Log, result: Result, excerpts: Sequence[Excerpt], start: float, end: float
    ) -> None:
        result = log.limits.judge(result) if log.limits else result
        snapshot = Snapshot.of(end, result, excerpts)
        limits = log.limits.of(result.standard) if log.limits else {}
        clipped = 2 * sum(each.frame.clipped for each in excerpts) > len(excerpts)
        events = self._alarms_of(log).measured(result, limits, clipped, start, end)
        for change, alarm in events:
            if change != "cleared":
                alarm.diagnosis = " ".join(f"{title}. {why}" for title, why in snapshot.findings)
        self.rejected |= any(reading.status == "reject" for reading in result.readings.values())
        self._enter(log, excerpts[-1].frame.stream, end, snapshot, events)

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
        self, log: Log, stream: Stream, end: float, snapshot: Snapshot | None, events: list[Event]
    ) -> None:
        log.describe(stream)
        log.add(end, snapshot)
        for change, alarm in events:
            self.rejected |= alarm.severity == "reject"
            if change != "cleared" and alarm.cause != DEVICE:
                self.evidence.keep(alarm, stream)
        self._save(log, snapshot, [alarm for _, alarm in events])
        if snapshot:
            self.news.put(Measured(log.name, snapshot))
        for change, alarm in events:
            self.news.put(Alarmed(change, replace(alarm)))

    def _save(self, log: Log, snapshot: Snapshot | None, changed: list[Alarm]) -> None:
        alarms = [*dict.fromkeys((*self._unsaved.pop(log, ()), *changed, *self.active(log)))]
        try:
            if time.monotonic() > self._pruned + _PRUNING:
                self._pruned = time.monotonic()
                self._history.prune(time.time())
            self.run = self.run or self._history.begin(self._plan)
            self._history.add(self.run, log, snapshot, alarms)
        except BadInput as error:
            self._unsaved[log] = alarms[-_MOST_UNSAVED:]
            if not self._failing:
                self.news.put(str(error))
            self._failing = True
        else:
            self._failing = False
