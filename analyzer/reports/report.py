"""A report: what it says, and its forms for programs. `pages` lays it out for people."""

import csv
import io
import math
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from analyzer.acquisition.measurement import measure_frames
from analyzer.acquisition.reference import load_reference, relative
from analyzer.acquisition.sources import Source
from analyzer.limits.sets import TIERS, Limit, Limits, worst
from analyzer.measurements import Result
from analyzer.monitoring.alarms import Alarm
from analyzer.monitoring.history import History
from analyzer.monitoring.log import Log
from analyzer.receiver import Frame
from analyzer.support.times import iso
from drivers.errors import BadInput

_PART = 8  # frames behind each value in the statistics of a single measurement
_READING = ("value", "unit", "uncertainty", "status", "doubtful", "note", "frequency_hz")
_BOUNDS = [f"{tier}_{end}" for tier in TIERS for end in ("low", "high")]
_STATISTICS = ("count", "mean", "deviation", "minimum", "maximum", "entropy_deviation")
_ABOUT = ("operator", "place", "device", "calibration", "simulated", "limits", "standard")
_COLUMNS = (
    *("record", "input", "name", *_READING, *_BOUNDS, "relative", *_STATISTICS),
    *("started", "ended", "diagnosis", "recording", *_ABOUT),
)


@dataclass(frozen=True, eq=False)
class Report:
    logs: Sequence[Log]
    operator: str = ""
    place: str = ""
    reference: Result | None = None
    reference_name: str = ""
    of_sequence: bool = False  # If so, each log is a step of a test sequence.
    created: float = field(default_factory=time.time)

    @property
    def simulated(self) -> bool:
        results = [self.reference, *(log.latest for log in self.logs if log.latest)]
        return any(each and each.simulated for each in (*self.logs, *results))

    @property
    def alarms(self) -> list[Alarm]:
        return sorted((a for log in self.logs for a in log.alarms), key=lambda a: a.started)

    @property
    def status(self) -> str:
        return worst(map(status_of, self.logs))

    def judged_by(self, limits: Limits) -> "Report":
        """Alarms stay as they were raised."""

        def judged(log: Log) -> Log:
            return replace(log, limits=limits, latest=log.latest and log.latest.judged(limits))

        return replace(self, logs=[judged(log) for log in self.logs])

    def relative_to(self, input_or_file: str) -> "Report":
        inputs = {log.name.lower(): log.latest for log in self.logs if log.latest}
        reference = inputs.get(input_or_file.lower()) or load_reference(Path(input_or_file))
        return replace(self, reference=reference, reference_name=input_or_file)

    def to_json(self) -> dict[str, Any]:
        return {
            "schema": 1,
            "created": iso(self.created),
            "operator": self.operator,
            "place": self.place,
            "simulated": self.simulated,
            "status": self.status,
            "relative_to": self.reference_name or None,
            "inputs": [self._input_json(log) for log in self.logs],
        }

    def _input_json(self, log: Log) -> dict[str, Any]:
        content: dict[str, Any] = {"standard": None, "readings": {}, "diagnosis": []}
        if latest := log.latest:
            content = latest.to_json() | {"measured": iso(latest.time)}
            for name, limit in limits_of(log).items():
                content["readings"].get(name, {}).update(_bounds(limit))
            if self.reference:
                for name, reading in relative(latest, self.reference).readings.items():
                    content["readings"][name]["relative"] = reading.to_json()["value"]
        if self.of_sequence:
            content["response"] = log.response and log.response.to_json()
            content["skipped"] = log.skipped or None
        return {
            "name": log.name,
            "device": log.device,
            "calibration": log.calibration,
            "started": iso(log.started),
            "ended": iso(log.ended),
            "measurements": log.measurements,
            "status": status_of(log),
            **content,
            "limits": log.limits and log.limits.name,
            "simulated": log.simulated,
            "statistics": {n: s.figures() for n, s in log.statistics.summaries().items()},
            "alarms": [alarm.to_json() for alarm in log.alarms],
        }

    def to_csv(self) -> str:
        """One table, so that any program can read it. Each row says what kind of record it is."""
        content, text = self.to_json(), io.StringIO()
        writer = csv.DictWriter(text, _COLUMNS, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        for each in content["inputs"]:
            about = {name: (content | each)[name] for name in (*_ABOUT, "started", "ended")}
            for row in _records(each):
                row = about | {"input": each["name"]} | row
                writer.writerow({name: _inert(cell) for name, cell in row.items()})
        return text.getvalue()


def limits_of(log: Log) -> dict[str, Limit]:
    return log.limits.on(log.latest) if log.limits and log.latest else {}


def status_of(log: Log) -> str:
    """The worst of an input's alarms and of its latest readings."""
    latest = log.latest.verdict if log.latest else None
    skipped = "incomplete" if log.skipped else "unchecked"
    return worst([*(alarm.severity for alarm in log.alarms), latest or "unchecked", skipped])


def from_history(history: History, run: int | None = None, hours: float | None = None) -> Report:
    """Of one run, of all that reach into the last `hours`, or else of the latest."""
    since = time.time() - 3600 * hours if hours else -math.inf
    runs = [each for each in history.runs() if each.ended >= since and run in (None, each.id)]
    if not runs:
        raise BadInput("The history holds no such run; vk2 report --list shows what it has.")
    runs = runs if hours else runs[-1:]
    logs = [log for each in runs for log in history.logs(each.id, since)]
    operators = dict.fromkeys(each.operator for each in runs if each.operator)
    places = dict.fromkeys(each.place for each in runs if each.place)
    return Report(logs, "; ".join(operators), "; ".join(places))


def measure_now(source: Source, frames: Iterable[Frame]) -> Log:
    """Readings over all the frames, and statistics of a measurement of every few."""
    setup, now = source.setup(), time.time()
    log = Log(setup.input, now, now)

    def with_statistics() -> Iterator[Frame]:
        part: list[Frame] = []
        for frame in frames:
            log.describe(frame.stream)
            log.ended += frame.fraction_present * frame.standard.raster.frame_period
            part.append(frame)
            if len(part) == _PART:
                log.add(log.ended, measure_frames(part, setup))
                part.clear()
            yield frame

    whole = measure_frames(with_statistics(), setup)
    if not log.measurements:
        log.add(log.ended, whole)
    log.latest = replace(whole, time=log.ended)
    return log


def _bounds(limit: Limit) -> dict[str, float | None]:
    ends = (end if math.isfinite(end) else None for end in (*limit.tolerance, *limit.reject))
    return dict(zip(_BOUNDS, ends, strict=True))


def _records(each: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for name, reading in each["readings"].items():
        yield {"record": "reading", "name": name, **reading, **each["statistics"].get(name, {})}
    for alarm in each["alarms"]:
        renamed = {"name": alarm["cause"], "status": alarm["severity"], "note": alarm["detail"]}
        yield {"record": "alarm", **alarm, **renamed}
    for finding in each["diagnosis"]:
        note = f"{finding['evidence']} {finding['cure']}"
        yield {"record": "diagnosis", "name": finding["title"], "note": note}
    for warning in filter(None, (*each.get("warnings", ()), each.get("skipped"))):
        yield {"record": "warning", "note": warning}


def _inert(cell: object) -> object:
    """A spreadsheet would run text that begins like a formula."""
    if isinstance(cell, str):
        cell = " ".join(cell.split())
        return f"'{cell}" if cell.startswith(("=", "+", "-", "@")) else cell
    return cell
