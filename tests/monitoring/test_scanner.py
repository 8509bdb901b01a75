import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest

from analyzer.acquisition.sources import SourceSettings
from analyzer.instrument import feeds
from analyzer.instrument.engine import Instrument
from analyzer.monitoring import scanner as scanning
from analyzer.monitoring.history import History
from analyzer.monitoring.journal import Alarmed
from analyzer.monitoring.plan import Plan, Point, load_plan
from drivers.errors import BadInput, DeviceFault
from drivers.simulator.bench import Feed
from drivers.simulator.faults import Faults

FRAME = 1_080_000
SCALE = ("--rate", 27e6, "--mv-per-code", 1000 / 32767)


def hiss(frames):
    return np.random.default_rng(0).integers(-9, 9, frames * FRAME, np.int16)


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def changes(scanner):
    news = [scanner.journal.news.get() for _ in range(scanner.journal.news.qsize())]
    return [(n.change, n.alarm.input, n.alarm.cause) for n in news if isinstance(n, Alarmed)]


@pytest.fixture
def instrument():
    with Instrument(live_display=False) as instrument:
        instrument.controls.open(SourceSettings("sim")).result()
        yield instrument


@contextmanager
def scan(instrument, *points, **settings):
    plan = Plan(inputs=list(points), average=4, hold=0, settle=0, quota_mb=0, **settings)
    with scanning.Scanner(instrument, plan) as scanner:
        scanner.start()
        yield scanner
    scanner.done.result()


def test_each_input_has_its_own_readings_limits_and_alarms(instrument):
    instrument.controls.set_faults(Faults(gain=10))
    instrument.source.bench.patch(2, Feed.NOTHING)
    points = Point(name="Link", limits="contribution"), Point(input=1), Point(input=2)
    with scan(instrument, *points, limits="studio") as scanner:
        until(lambda: scanner.logs[1].measurements >= 2)
    link, loop, dead = scanner.logs
    for log, gain in ((link, 10), (loop, 0)):
        bar = log.statistics.summary("bar_amplitude")
        assert [bar.minimum, bar.maximum] == pytest.approx([gain, gain], abs=0.2)
    raised = changes(scanner)
    assert {("raised", "Link", "bar_amplitude"), ("raised", "IN2", "no_signal")} <= set(raised)
    assert not [change for change in raised if change[1] == "IN1"]
    assert (dead.measurements, link.limits.name, loop.limits.name) == (0, "contribution", "studio")


def test_frames_taken_while_a_router_switches_are_dropped(instrument, monkeypatch):
    bench = instrument.source.bench

    class Router:
        """Input n has a gain of n %. On the way there, its output is far too loud."""

        highest = 8

        def select(self, number):
            if number == 7:
                raise DeviceFault("The router refused.")
            for gain in (30, number):
                bench.faults = Faults(gain=gain)
                instrument.measure(2)

    monkeypatch.setattr(scanning, "open_router", contextmanager(lambda spec: (yield Router())))
    points = [Point(router_input=number) for number in (2, 7, 5)]
    with scan(instrument, *points, router="extron:COM1") as scanner:
        until(lambda: scanner.logs[0].measurements >= 2)
    for log, gain in zip(scanner.logs[::2], (2, 5), strict=True):
        bar = log.statistics.summary("bar_amplitude")
        assert [bar.minimum, bar.maximum] == pytest.approx([gain, gain], abs=0.2)
    assert changes(scanner) == [("raised", "Router 7", "device_fault")]
    assert scanner.logs[1].measurements == 0


def test_an_unplugged_card_is_an_alarm_and_monitoring_goes_on(instrument):
    bench = instrument.source.bench
    with scan(instrument) as scanner:
        (log,) = scanner.logs
        until(lambda: log.measurements)
        bench.unplug()
        until(lambda: any(alarm.cause == "device_fault" for alarm in scanner.journal.active(log)))
        bench.plug()
        until(lambda: not scanner.journal.active(log))
    assert ("cleared", "IN0", "device_fault") in changes(scanner)


def test_frames_that_the_scanner_drops_are_counted(instrument, monkeypatch):
    monkeypatch.setattr(scanning, "_BACKLOG", 2)
    with scanning.Scanner(instrument, Plan(average=4, quota_mb=0)) as scanner:
        until(lambda: scanner.dropped >= 3)
        scanner.start(frames=4)
        scanner.done.result()
    (told,) = (text for text in scanner.logs[0].latest.warnings if "Monitoring fell" in text)
    assert 3 <= int(told.split()[-1].rstrip(".")) <= scanner.dropped


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes")
def test_a_pipe_that_stalls_is_a_loss_and_then_a_device_fault(vk2, hacktv, tmp_path, monkeypatch):
    monkeypatch.setattr(feeds, "_SILENCE", 0.4)
    monkeypatch.setattr(feeds, "_DEAD", 1.5)
    os.mkfifo(pipe := tmp_path / "pipe.s16")
    samples = hacktv().read_bytes()

    def faulted():
        with History() as history:
            return any(a.cause == "device_fault" for a in history.alarms(1))

    def write():
        with pipe.open("wb") as file:
            file.write(samples)
            until(faulted)
            file.write(samples)

    (writer := threading.Thread(target=write)).start()
    run = vk2("monitor", pipe, *SCALE, "--average", 4, "--hold", 0, "--json")
    writer.join()
    lines = [json.loads(line) for line in run.out.splitlines()]
    alarms = [(line["change"], line["cause"]) for line in lines if line["event"] == "alarm"]
    assert alarms[:2] == [("raised", "no_signal"), ("raised", "device_fault")]
    assert {("cleared", "no_signal"), ("cleared", "device_fault")} <= set(alarms)
    assert run.code == 1


def test_a_file_with_a_fault_and_a_dropout(vk2, hacktv, tmp_path):
    good = np.fromfile(hacktv(), np.int16)
    loud, silence = (good * 1.05).astype(np.int16), hiss(10)
    np.concatenate((good, loud, silence, good)).tofile(path := tmp_path / "night.s16")
    run = vk2(
        "monitor", path, *SCALE, "--limits", "studio", "--average", 4, "--hold", 0.2, "--json"
    )
    lines = [json.loads(line) for line in run.out.splitlines()]
    bars = [n["readings"]["bar_amplitude"]["value"] for n in lines if n["event"] == "measurement"]
    assert run.code == 1
    assert bars == pytest.approx([0, 0, 5, 5, 0, 0], abs=0.1)
    with History() as history:
        (listed,) = history.runs()
        alarms = {alarm.cause: alarm for alarm in history.alarms(listed.id)}
    for cause, times in {"bar_amplitude": (0.32, 1.04), "no_signal": (0.64, 1.04)}.items():
        found = [alarms[cause].started - listed.started, alarms[cause].ended - listed.started]
        assert found == pytest.approx(times, abs=0.1)
    replay = json.loads(vk2("measure", alarms["no_signal"].recording, "--json").out)
    assert replay["frames"] >= 2


def test_an_alarm_and_its_report_name_the_likely_fault(vk2, hacktv):
    two_thirds = ("--mv-per-code", 1000 / 32767 * 2 / 3)
    run = vk2("monitor", hacktv(), *two_thirds, "--limits", "studio", "--hold", 0)
    assert run.out.count("Likely cause: Double termination") == 1
    (found,) = json.loads(vk2("report", "--json").out)["inputs"]
    assert [finding["title"] for finding in found["diagnosis"]] == ["Double termination"]
    assert found["alarms"][0]["diagnosis"].startswith("Double termination")


def test_frames_and_duration_end_the_run(vk2, hacktv):
    for option, frames in (("--frames", 5), ("--duration", 0.17)):
        run = vk2("monitor", hacktv(), *SCALE, option, frames, "--json")
        assert run.code == 0
        assert json.loads(run.out)["frames"] in ((5,) if option == "--frames" else (3, 4, 5))


def test_no_video_at_all(vk2, tmp_path):
    hiss(8).tofile(path := tmp_path / "dead.s16")
    run = vk2("monitor", path, *SCALE)
    assert (run.code, "No video" in run.err, "Loss of signal" in run.out) == (3, True, True)


@pytest.mark.skipif(sys.platform == "win32", reason="a child cannot be sent Ctrl-C there")
def test_ctrl_c_ends_with_the_statistics():
    command = [sys.executable, "-m", "analyzer", "monitor", "sim", "--average", "4"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        first = child.stdout.readline()
        child.send_signal(signal.SIGINT)
        out, err = child.communicate()
    assert (child.returncode, "SIMULATED" in first, "Bar amplitude" in out) == (0, True, True)
    assert "Traceback" not in err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--inputs", "0,1"), "cannot give the input IN1"),
        (("--inputs", "x"), "--inputs"),
        (("--hold", "-1"), "--hold"),
        (("--duration", "nan"), "--duration"),
        (("--limits", "stud"), "no limit set"),
    ],
)
def test_bad_options(vk2, hacktv, options, message):
    run = vk2("monitor", hacktv(), *options)
    assert (run.code, message in run.err) == (2, True)


def test_a_plan_finds_its_limits_beside_it(tmp_path):
    (tmp_path / "tx.toml").touch()
    text = 'Limits = "studio"\n[[Inputs]]\nname = " Передатчик "\nINPUT = 2\nlimits = "tx.toml"\n'
    (tmp_path / "plan.toml").write_bytes(text.encode("utf-16"))
    point = Point(name="Передатчик", input=2, limits=str(tmp_path / "tx.toml"))
    assert load_plan(tmp_path / "plan.toml") == Plan(limits="studio", inputs=[point])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("inputs = [{input = 1}, {input = 1}]", "two inputs are called IN1"),
        ("inputs = [{router_input = 1}]", "name the router"),
        ("router = 'r'\ninputs = [{router_input = 1, input = 2}]", "feeds IN0"),
        ("router = 'r'\ninputs = [{router_input = 1}, {input = 0}]", "give IN0 a router input"),
        ("", "is empty"),
        ("hodl = 3", "no such key"),
        ("version = 2", "update vk2"),
    ],
)
def test_bad_plans(tmp_path, text, message):
    (tmp_path / "plan.toml").write_text(text)
    with pytest.raises(BadInput, match=message):
        load_plan(tmp_path / "plan.toml")
