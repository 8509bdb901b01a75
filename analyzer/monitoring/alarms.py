"""Alarms: conditions that have lasted for the hold time."""

import math
from dataclasses import dataclass, field
from typing import Literal

from analyzer.limits.sets import Limit
from analyzer.measurements import QUANTITIES, Reading, Result
from analyzer.support.language import phrase, tr
from analyzer.support.times import iso

Severity = Literal["warning", "reject"]
Change = Literal["raised", "worsened", "cleared"]

NO_SIGNAL, DEVICE, CLIPPING, WITHHELD = "no_signal", "device_fault", "clipping", "readings_lost"
_TITLES = {
    NO_SIGNAL: phrase("Loss of signal"),
    DEVICE: phrase("Device fault"),
    CLIPPING: phrase("Input clipped"),
    WITHHELD: phrase("Readings lost"),
}


@dataclass(eq=False)
class Alarm:
    input: str
    cause: str  # a reading's name, or one of the conditions above
    severity: Severity  # the worst that was held
    started: float  # when the condition began, not when the hold ran out
    detail: str  # the worst value with its limit, or the reason
    value: float | None = None
    ended: float | None = None
    diagnosis: str = ""
    recording: str | None = None
    id: int | None = None  # in the history

    @property
    def title(self) -> str:
        if self.cause in QUANTITIES:
            return QUANTITIES[self.cause].title
        return tr(_TITLES.get(self.cause, self.cause))

    def to_json(self) -> dict[str, object]:
        names = ("input", "cause", "severity", "value", "detail", "diagnosis", "recording")
        times = {"started": iso(self.started), "ended": self.ended and iso(self.ended)}
        return {name: getattr(self, name) for name in names} | times


AlarmEvent = tuple[Change, Alarm]


@dataclass
class _Watch:
    alarm: Alarm | None = None
    since: dict[str, float] = field(default_factory=dict)  # when each state was entered
    excess: float = 0.0  # of the alarm's value over its tolerance


class Alarms:
    """Of one input. Each call tells what held from `start` to `end`, and returns what changed."""

    def __init__(self, name: str, hold: float) -> None:
        self._name, self._hold = name, hold
        self._watches: dict[str, _Watch] = {}
        self._seen: set[str] = set()  # readings that have had both a limit and a value

    @property
    def active(self) -> list[Alarm]:
        return [watch.alarm for watch in list(self._watches.values()) if watch.alarm]

    def outage(self, cause: str, reason: str, start: float, end: float) -> list[AlarmEvent]:
        """Nothing could be measured. The caller has waited already, so this is raised at once."""
        for watch in self._watches.values():
            watch.since.clear()
        back = self._observe(DEVICE, "ok", start, end, hold=0) if cause == NO_SIGNAL else []
        return back + self._observe(cause, "reject", start, end, reason, hold=0)

    def measured(
        self, result: Result, limits: dict[str, Limit], clipped: bool, start: float, end: float
    ) -> list[AlarmEvent]:
        events = [
            e for cause in (NO_SIGNAL, DEVICE) for e in self._observe(cause, "ok", start, end)
        ]
        reason = tr("The signal reaches the ends of the converter's range.")
        events += self._observe(CLIPPING, "reject" if clipped else "ok", start, end, reason)
        for name, reading in result.readings.items():
            limit = limits.get(name)
            if limit and reading.value is not None:
                self._seen.add(name)
                events += self._reading(name, reading, reading.value, limit, start, end)
            elif not limit or reading.status == "clear":
                events += self._observe(name, "ok", start, end)
            elif name in self._watches:  # Without a value an alarm neither ends nor comes nearer.
                self._watches[name].since.clear()
        self._seen &= limits.keys()
        lost = [
            n for n, r in result.readings.items() if n in self._seen and r.status == "unavailable"
        ]
        reason = f"{QUANTITIES[lost[0]].title}: {result[lost[0]].note}" if lost else ""
        if len(lost) > 1:
            reason += " " + tr("{count} more have no value.", count=len(lost) - 1)
        return events + self._observe(WITHHELD, "warning" if lost else "ok", start, end, reason)

    def _reading(
        self, name: str, reading: Reading, value: float, limit: Limit, start: float, end: float
    ) -> list[AlarmEvent]:
        low = max(limit.tolerance.low, limit.reject.low)
        high = min(limit.tolerance.high, limit.reject.high)
        excess, status = max(low - value, value - high), limit.status(value)
        watch = self._watches.get(name)
        # A value that hovers at the limit has not recovered: it must be inside by its interval.
        size = (high - low) / 2 if math.isfinite(high - low) else min(abs(low), abs(high))
        if watch and watch.alarm and -min(reading.uncertainty or 0, size / 10) < excess <= 0:
            watch.since.clear()
            return []
        detail = tr(
            "{value} {unit}; limit {limit}",
            value=f"{reading.text} ?" if reading.doubtful else reading.text,
            unit=reading.unit,
            limit=(limit.reject if status == "reject" else limit.tolerance).text,
        )
        events = self._observe(name, status, start, end, detail)
        watch = self._watches[name]
        if watch.alarm and (excess > watch.excess or watch.alarm.value is None):
            watch.alarm.value, watch.alarm.detail, watch.excess = value, detail, excess
        return events

    def _observe(
        self,
        cause: str,
        status: str,
        start: float,
        end: float,
        detail: str = "",
        hold: float | None = None,
    ) -> list[AlarmEvent]:
        watch = self._watches.setdefault(cause, _Watch())
        states = ("warning", "reject") if status == "reject" else (status,)
        watch.since = {state: watch.since.get(state, start) for state in states}
        hold = self._hold if hold is None else hold
        held = [
            state for state, since in watch.since.items() if end - since >= hold - 1e-6 or not hold
        ]
        alarm = watch.alarm
        if alarm and "ok" in held:
            alarm.ended, watch.alarm = watch.since["ok"], None
            return [("cleared", alarm)]
        if not alarm and "warning" in held:
            severity: Severity = "reject" if "reject" in held else "warning"
            watch.alarm = Alarm(self._name, cause, severity, watch.since["warning"], detail)
            return [("raised", watch.alarm)]
        if alarm and alarm.severity == "warning" and "reject" in held:
            alarm.severity = "reject"
            return [("worsened", alarm)]
        return []
