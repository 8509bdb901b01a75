import random
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from analyzer.limits.sets import load_limits
from analyzer.measurements.plot import Plot
from analyzer.monitoring.alarms import NO_SIGNAL, Alarm
from analyzer.monitoring.history import History
from analyzer.monitoring.journal import Journal
from analyzer.monitoring.log import Log
from analyzer.monitoring.plan import Plan
from drivers.errors import BadInput
from drivers.interfaces import Stream
from tests.monitoring.samples import NOON, enter, result

DAY = 86400


def whole_records(path, run=-1):
    """How many the scribe left, after a check that none is partial."""
    with History(path, create=False) as history:
        (log,) = history.logs(history.runs()[run].id)
        assert history._db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    snr, hum = map(log.statistics.summary, ("snr", "hum"))
    assert snr.count == hum.count == snr.maximum == len(log.alarms) == log.latest["snr"].value
    return snr.count


@contextmanager
def no_file_grows_past(size):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_what_goes_in_comes_out():
    name = "Студия'); DROP TABLE runs; --"
    log = Log(name, NOON, NOON, load_limits("studio"), "card", "Valid.", True)
    alarm = Alarm(name, "snr", "warning", NOON, "Low.", 47.0)
    with History() as history:
        run = history.begin(Plan(operator="Пётр"))
        enter(history, run, log, NOON + 1, [alarm], snr=47.0)
        alarm.ended = NOON + 2
        enter(history, run, log, NOON + 2, [alarm], snr=53.123456)
        enter(history, run, log, NOON + 3)
    with History() as history:
        (back,), (listed,), (late,) = history.logs(run), history.runs(), history.logs(run, NOON + 2)
    assert (listed.operator, listed.alarms, listed.ended) == ("Пётр", 1, NOON + 3)
    assert (back.name, back.limits, back.calibration, back.simulated) == (
        name,
        log.limits,
        "Valid.",
        True,
    )
    assert back.latest == log.latest
    assert vars(back.alarms[0]) == vars(alarm)
    assert (back.measurements, back.statistics.summary("snr").minimum) == (2, 47)
    assert late.statistics.summary("snr").minimum == 53.123456


def test_every_committed_record_outlives_a_kill(tmp_path):
    path, waits, told = tmp_path / "h.sqlite", random.Random(0), []
    for _ in range(4):
        command = [sys.executable, "-m", "tests.monitoring.scribe", str(path)]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, cwd=Path(__file__).parents[2]
        ) as child:
            first = child.stdout.readline()
            time.sleep(waits.uniform(0, 0.3))
            child.kill()
            told.append((first + child.stdout.read()).count(b"\n"))
        assert told[-1] <= whole_records(path) <= told[-1] + 1
    assert whole_records(path, 0) >= told[0]


@pytest.mark.parametrize("kind", ["disk", "database"])
def test_every_committed_record_outlives_a_full_disk(tmp_path, kind):
    path, log = tmp_path / "h.sqlite", Log("IN0", NOON, NOON)
    with History(path) as history, no_file_grows_past(700_000 if kind == "disk" else 10**9):
        if kind == "database":
            history._db.execute("PRAGMA max_page_count = 20")
        run = history.begin(Plan())
        with pytest.raises(BadInput, match="has room"):
            for number in range(1, 10_000):
                alarm = Alarm("IN0", "snr", "warning", NOON, "")
                enter(history, run, log, NOON + number, [alarm], snr=number, hum=-number)
    with no_file_grows_past(0):
        assert whole_records(path) == number - 1 > 3


def test_alarms_raised_on_a_full_disk_are_saved_once_there_is_room():
    journal, log, stream = Journal(Plan(quota_mb=0)), Log("IN0", NOON, NOON), Stream("card", 27e6)
    with no_file_grows_past(0):
        journal.outage(log, stream, "device_fault", "Unplugged.", NOON, NOON + 1)
        journal.outage(log, stream, NO_SIGNAL, "No sync.", NOON + 2, NOON + 3)
    journal.outage(log, stream, NO_SIGNAL, "No sync.", NOON + 2, NOON + 4)
    journal.close()
    news = [journal.news.get() for _ in range(journal.news.qsize())]
    assert [isinstance(item, str) for item in news] == [True, False, False, False]
    with History() as history:
        assert [(a.detail, a.ended) for a in history.alarms(journal.run)] == [
            ("Unplugged.", NOON + 2),
            ("No sync.", None),
        ]


def test_each_run_expires_by_its_own_retention():
    with History() as history:
        for days in (365, 5, 1):
            run, log = history.begin(Plan(retention_days=days)), Log("IN0", NOON, NOON)
            for day in range(8):
                alarm = Alarm("IN0", "snr", "warning", NOON, "", ended=NOON + day * DAY)
                enter(history, run, log, NOON + day * DAY, [alarm], snr=day)
        history.prune(NOON + 9.5 * DAY)
        logs = [log for run in history.runs() for log in history.logs(run.id)]
        assert history._db.execute("SELECT count(*) FROM readings").fetchone() == (11,)
    assert [(log.measurements, len(log.alarms)) for log in logs] == [(8, 8), (3, 3)]


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("PRAGMA user_version = 2", "newer"),
        ("PRAGMA application_id = 0", "no vk2 history"),
        (None, "damaged"),
    ],
)
def test_other_files_are_refused_and_left_alone(tmp_path, statement, message):
    path = tmp_path / "h.sqlite"
    History(path).close()
    if statement:
        with closing(sqlite3.connect(path)) as db:
            db.execute(statement)
    else:
        path.write_text("Not a database. " * 100)
    before = path.read_bytes()
    with pytest.raises(BadInput, match=message):
        History(path)
    assert path.read_bytes() == before


def test_a_reading_with_a_waveform_behind_it_is_stored():
    measurement = result(teletext_eye_height=80)
    eye = replace(measurement["teletext_eye_height"], plot=Plot(np.arange(3), np.ones((2, 3))))
    measurement.readings["teletext_eye_height"] = eye
    with History() as history:
        run = history.begin(Plan())
        history.add(run, Log("IN0", NOON, NOON), measurement, ())
        assert history.logs(run)[0].latest["teletext_eye_height"] == eye
