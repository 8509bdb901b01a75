"""Readings and alarms in SQLite. Each measurement is one transaction."""

import json
import math
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Self

import numpy as np

from analyzer.acquisition.measurement import LineWaveform, Measurement
from analyzer.acquisition.reference import measurement_from_json
from analyzer.limits.sets import Limits
from analyzer.measurements import Result
from analyzer.monitoring.alarms import Alarm
from analyzer.monitoring.log import Log
from analyzer.monitoring.plan import Plan
from calibration.storage import data_folder
from drivers.errors import BadInput

VERSION = 1
_APPLICATION = 0x564B3248  # "VK2H"
_STATUSES = ("unchecked", "ok", "warning", "reject")
_ALARM_FIELDS = "cause, severity, started, detail, value, ended, diagnosis, recording, id"
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS runs (
    id INTEGER PRIMARY KEY AUTOINCREMENT, operator TEXT, place TEXT, retention_days REAL);
CREATE TABLE IF NOT EXISTS inputs (
    id INTEGER PRIMARY KEY AUTOINCREMENT, run INTEGER REFERENCES runs ON DELETE CASCADE,
    name TEXT, started REAL, ended REAL, device TEXT, calibration TEXT, simulated INTEGER,
    limits TEXT, latest TEXT);
CREATE TABLE IF NOT EXISTS measurements (
    id INTEGER PRIMARY KEY, input INTEGER REFERENCES inputs ON DELETE CASCADE,
    time REAL, standard TEXT);
CREATE INDEX IF NOT EXISTS measurements_in_time ON measurements (input, time);
CREATE TABLE IF NOT EXISTS quantities (id INTEGER PRIMARY KEY, name TEXT UNIQUE, unit TEXT);
CREATE TABLE IF NOT EXISTS readings (
    measurement INTEGER REFERENCES measurements ON DELETE CASCADE, quantity INTEGER,
    value REAL, uncertainty REAL, status INTEGER, doubtful INTEGER,
    PRIMARY KEY (measurement, quantity)) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS alarms (
    id INTEGER PRIMARY KEY AUTOINCREMENT, input INTEGER REFERENCES inputs ON DELETE CASCADE,
    cause TEXT, severity TEXT, started REAL, ended REAL, value REAL, detail TEXT,
    diagnosis TEXT, recording TEXT);
CREATE INDEX IF NOT EXISTS alarms_in_time ON alarms (input, started);
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {VERSION};
COMMIT;
"""


@dataclass(frozen=True)
class MonitoringRun:
    id: int
    operator: str
    place: str
    started: float
    ended: float
    device: str
    inputs: int
    alarms: int


def history_path() -> Path:
    return data_folder() / "history.sqlite"


class History:
    """For one thread at a time. Any number of programs may have the file open."""

    def __init__(self, path: Path | None = None, create: bool = True) -> None:
        self.path = path or history_path()
        if not create and not self.path.is_file():
            raise BadInput(
                "There is no history in {path}; run vk2 monitor first, or name a SOURCE.",
                path=self.path,
            )
        with self._worded():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            try:
                self._open("NORMAL")
            except sqlite3.OperationalError as error:
                if create or not error.sqlite_errorname.startswith(("SQLITE_IOERR", "SQLITE_FULL")):
                    raise
                self._open("EXCLUSIVE")  # It needs no index file, so it works on a full disk.

    def _open(self, locking: str) -> None:
        self._db = db = sqlite3.connect(self.path, timeout=10, check_same_thread=False)
        try:
            db.execute(f"PRAGMA locking_mode = {locking}")
            application, version, tables = db.execute(
                "SELECT *, (SELECT count(*) FROM sqlite_master)"
                " FROM pragma_application_id, pragma_user_version"
            ).fetchone()
            if tables and application != _APPLICATION:
                raise BadInput("{path} is no vk2 history; choose another file.", path=self.path)
            if version > VERSION:
                raise BadInput("{path} was written by a newer vk2; update vk2.", path=self.path)
            db.execute("PRAGMA synchronous = FULL")
            db.execute("PRAGMA foreign_keys = ON")
            if not tables:
                db.execute("PRAGMA journal_mode = WAL")
                db.executescript(_SCHEMA)
        except BaseException:
            db.close()
            raise

    @contextmanager
    def _worded(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.OperationalError, OSError) as error:
            raise BadInput(
                "The history {path} cannot be used: {error}. "
                "Check that its folder is writable and has room.",
                path=self.path,
                error=error,
            ) from error
        except sqlite3.DatabaseError as error:
            raise BadInput(
                "{path} is damaged, or no history; move it away to start anew.", path=self.path
            ) from error

    def begin(self, plan: Plan) -> int:
        """Start a run, and return its number."""
        with self._worded(), self._db:
            return self._insert(
                "INSERT INTO runs VALUES (NULL, ?, ?, ?)",
                (_text(plan.operator), _text(plan.place), plan.retention_days),
            )

    def add(self, run: int, log: Log, latest: Measurement | None, alarms: Iterable[Alarm]) -> None:
        """Commit the measurement that `log` has just had, and its new or changed alarms."""
        limits = log.limits and json.dumps((log.limits.name, log.limits.to_table()))
        with self._worded(), self._db:
            row = self._insert(
                "INSERT INTO inputs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET"
                " ended = excluded.ended, device = excluded.device, limits = excluded.limits,"
                " calibration = excluded.calibration, simulated = excluded.simulated,"
                " latest = coalesce(excluded.latest, latest)",
                (
                    *(log.id, run, _text(log.name), log.started, log.ended, _text(log.device)),
                    *(_text(log.calibration), log.simulated, limits, latest and _dump(latest)),
                ),
            )
            row = log.id or row
            self._add_readings(row, log.ended, latest)
            rows = {
                alarm: self._insert(
                    f"REPLACE INTO alarms (input, {_ALARM_FIELDS}) VALUES (?{', ?' * 9})",
                    (row, *(_text(getattr(alarm, name)) for name in _ALARM_FIELDS.split(", "))),
                )
                for alarm in alarms
            }
        log.id = row  # This waits until now, since a failed commit gives its numbers back.
        for alarm, number in rows.items():
            alarm.id = number

    def _add_readings(self, row: int, time: float, result: Result | None) -> None:
        measurement = self._insert(
            "INSERT INTO measurements VALUES (NULL, ?, ?, ?)",
            (row, time, result and result.standard),
        )
        found = (
            [(n, r) for n, r in result.readings.items() if r.value is not None] if result else []
        )
        self._db.executemany(
            "INSERT OR IGNORE INTO quantities VALUES (NULL, ?, ?)", [(n, r.unit) for n, r in found]
        )
        self._db.executemany(
            "INSERT INTO readings SELECT ?, id, ?, ?, ?, ? FROM quantities WHERE name = ?",
            [
                (measurement, r.value, r.uncertainty, _STATUSES.index(r.status), r.doubtful, name)
                for name, r in found
            ],
        )

    def _insert(self, statement: str, values: tuple[object, ...]) -> int:
        return self._db.execute(statement, values).lastrowid or 0

    def prune(self, now: float) -> None:
        """Each run's records expire by its own setting, so a brief run cannot erase a long one."""
        with self._worded(), self._db:
            expired = self._db.execute(
                "SELECT inputs.id, ? - 86400 * retention_days AS oldest"
                " FROM inputs JOIN runs ON run = runs.id WHERE started < oldest",
                (now,),
            ).fetchall()
            for statement in (
                "DELETE FROM measurements WHERE input = ? AND time < ?",
                "DELETE FROM alarms WHERE input = ? AND ended < ?",
                "DELETE FROM inputs WHERE id = ? AND ended < ?",
            ):
                self._db.executemany(statement, expired)
            later = [(oldest, row) for row, oldest in expired]
            self._db.executemany("UPDATE inputs SET started = ? WHERE id = ?", later)

    def runs(self) -> list[MonitoringRun]:
        """Those that have measured something, oldest first."""
        with self._worded():
            rows = self._db.execute(
                "SELECT run, operator, place, min(started), max(ended), device, count(*),"
                " sum((SELECT count(*) FROM alarms WHERE input = inputs.id))"
                " FROM inputs JOIN runs ON run = runs.id GROUP BY run ORDER BY run"
            )
            return [MonitoringRun(*row) for row in rows]

    def alarms(self, run: int, since: float = -math.inf) -> list[Alarm]:
        """Of all the inputs of a run, oldest first."""
        fields = ", ".join(f"alarms.{name}" for name in _ALARM_FIELDS.split(", "))
        with self._worded():
            rows = self._db.execute(
                f"SELECT name, {fields} FROM alarms JOIN inputs ON input = inputs.id WHERE run = ?"
                " AND coalesce(alarms.ended, inputs.ended) >= ? ORDER BY alarms.started, alarms.id",
                (run, since),
            )
            return [Alarm(*row) for row in rows]

    def logs(self, run: int, since: float = -math.inf) -> list[Log]:
        """Each input of a run, with its statistics worked out afresh."""
        logs = []
        with self._worded(), self._db:
            self._db.execute("BEGIN")  # This gives one view, though a monitor may be writing.
            alarms = self.alarms(run, since)
            inputs = self._db.execute(
                "SELECT id, name, started, ended, device, calibration, simulated, limits, latest"
                " FROM inputs WHERE run = ? AND ended >= ? ORDER BY id",
                (run, since),
            ).fetchall()
            for row, name, started, ended, device, calibration, simulated, limits, latest in inputs:
                limits = limits and Limits.from_table(*json.loads(limits))
                log = Log(name, max(started, since), ended, limits, device, calibration, id=row)
                log.simulated, log.latest = bool(simulated), latest and _load(latest, name)
                log.alarms = [alarm for alarm in alarms if alarm.input == name]
                self._gather(log, since)
                logs.append(log)
        return logs

    def _gather(self, log: Log, since: float) -> None:
        names = dict(self._db.execute("SELECT id, name FROM quantities"))
        rows = self._db.execute(
            "SELECT id, time, quantity, value, uncertainty FROM measurements"
            " LEFT JOIN readings ON measurement = id WHERE input = ? AND time >= ?"
            " ORDER BY time, id",
            (log.id, since),
        )
        for (_, time), readings in groupby(rows, itemgetter(0, 1)):
            values = {names[row[2]]: row[3:] for row in readings if row[2]}
            if values:
                log.measurements += 1
            log.statistics.add_values(time, values)

    def close(self) -> None:
        self._db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _text(value: object) -> object:
    """SQLite takes only valid Unicode, and a file's name need not be that."""
    return value.encode(errors="replace").decode() if isinstance(value, str) else value


def _dump(measurement: Measurement) -> str:
    """Time, readings, waveforms and findings. The readings keep all their digits."""
    readings = {
        name: asdict(replace(reading, evidence=None, plot=None))
        for name, reading in measurement.readings.items()
    }
    content = measurement.to_json() | {"readings": readings}
    waveforms = [
        (w.line, w.start, np.rint(w.mv).astype(int).tolist()) for w in measurement.waveforms
    ]
    findings = [(each.title, f"{each.evidence} {each.cure}") for each in measurement.diagnosis]
    return json.dumps((measurement.time, content, waveforms, findings), separators=(",", ":"))


def _load(text: str, input_name: str) -> Measurement:
    time, content, waveforms, findings = json.loads(text)
    # Release 1 kept only each finding's title and its explanation.
    diagnosis = [
        {"kind": "", "title": title, "evidence": why, "cure": ""} for title, why in findings
    ]
    measurement = measurement_from_json({"input": input_name, "diagnosis": diagnosis} | content)
    lines = tuple(LineWaveform(line, start, np.array(mv, float)) for line, start, mv in waveforms)
    return replace(measurement, time=time, waveforms=lines)
