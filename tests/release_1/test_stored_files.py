"""What users stored with release 1 opens whole. `stored/home` is a data folder of that release."""

import json
import sqlite3
import subprocess
import sys
import tomllib
from contextlib import closing
from datetime import datetime
from math import inf
from pathlib import Path

import numpy as np
import pytest
from analyzer.displays.templates_masks import load_mask
from analyzer.monitoring.limits import load_limits
from analyzer.monitoring.reference import load_reference

import analyzer
from analyzer.displays.response import load_reference as load_curves
from analyzer.monitoring.history import History
from analyzer.monitoring.plan import load_plan
from analyzer.recordings import open_recording
from calibration import calibrated
from calibration.shelf import history as profiles_of
from drivers.registry import open_device
from tests.release_1.support import (
    CARD,
    HERE,
    STORED,
    assert_kept,
    assert_pinned,
    environment,
    read,
)

pytestmark = pytest.mark.usefixtures("stored")


def seen_as(model, thing):
    """The attributes of `thing` that `model` has keys for, so that no class is assumed."""
    if isinstance(model, dict) and not isinstance(thing, dict):
        return {key: seen_as(value, getattr(thing, key)) for key, value in model.items()}
    if isinstance(model, list) and isinstance(thing, list | tuple):
        return [seen_as(*pair) for pair in zip(model, thing, strict=True)]
    return thing.tolist() if isinstance(thing, np.ndarray) else thing


def assert_holds(expected, thing):
    assert_kept(expected, seen_as(expected, thing))


def printed(run):
    assert run.code in (0, 1), run.err
    return json.loads(run.out)


def blocks_of(recording):
    return list(iter(recording.read, None))


def test_calibration_profiles_are_listed(vk2):
    listed = printed(vk2("calibrate", CARD, "--list", "--json"))
    for profile in listed["profiles"]:
        # These depend on the folder and on today's date.
        assert profile.pop("state") in ("valid", "overdue")
        del profile["path"], profile["note"]
    assert [each["technician"] for each in listed["profiles"]] == ["A. Petrova", "Б. Иванов"]
    assert_pinned("stored_content", "profiles", listed)


@pytest.mark.parametrize("revision", [1, 2])
def test_calibration_profile(revision):
    expected = read(STORED / f"home/calibration/sim-12/{revision:04}.json")["profile"]
    expected["made"] = datetime.fromisoformat(expected["made"])
    assert_holds(expected, profiles_of("sim-12")[revision - 1].profile)


def test_the_newest_profile_gives_the_correction_that_it_gave():
    then = read(STORED / "card.sigmf-meta")["global"]["vk2:correction"]
    with calibrated(open_device(CARD)) as card:
        stream = card.capture.stream
    assert stream.mv_per_code == pytest.approx(0.24776333264840017)
    assert stream.zero_code == pytest.approx(-14.02333551398682)
    gain = stream.correction.at(np.array(then["frequency_hz"]))
    assert_kept([then["real"], then["imaginary"]], [list(gain.real), list(gain.imag)], 1e-6)


@pytest.mark.parametrize(("name", "dtype"), [("card", "<i2"), ("bars", "u1"), ("gaps", "<i2")])
def test_recording(name, dtype):
    meta = read(STORED / f"{name}.sigmf-meta")["global"]
    with open_recording(f"{name}.sigmf-meta") as recording:
        known = {"rate": meta["core:sample_rate"], "length": meta["vk2:samples"]}
        assert_holds(meta["vk2:stream"] | known, recording.stream)
        assert_kept(meta["vk2:settings"], recording.settings)
        samples = np.concatenate([block.samples for block in blocks_of(recording)])
    assert np.array_equal(samples, np.fromfile(STORED / f"{name}.sigmf-data", dtype))


def test_recording_keeps_its_correction():
    expected = read(STORED / "card.sigmf-meta")["global"]["vk2:correction"]
    expected["gain"] = {part[:4]: expected.pop(part) for part in ("real", "imaginary")}
    with open_recording("card.sigmf-meta") as recording:
        assert_holds(expected, recording.stream.correction)


def test_recording_keeps_its_gaps():
    with open_recording("gaps.sigmf-meta") as recording:
        found = [(list(b.samples), b.gap, b.lost, b.clipped, b.note) for b in blocks_of(recording)]
    assert found == [
        ([0, 1, 2, 3], False, 0, False, None),
        ([4, 5, 6, 7], True, 3, False, "Three blocks were lost."),
        ([2000, -2000], False, 0, True, None),
    ]


def test_recording_is_measured_and_judged_by_the_stored_limits():
    result = analyzer.measure("bars.sigmf-meta", limits="house")
    assert result.standard == "ntsc"
    assert result["bar_amplitude"].value == pytest.approx(-10, abs=0.5)
    # The limit for NTSC has no reject tier, and the general one would reject this.
    assert result["bar_amplitude"].status == "warning"


@pytest.mark.parametrize("run", [1, 2])
def test_history_is_reported(vk2, run):
    report = printed(vk2("report", "--run", run, "--json"))
    del report["created"]
    for each in report["inputs"]:
        for record in (each, *each["alarms"]):
            for key in ("started", "ended", "measured"):
                if record.get(key):  # A report gives times in the local zone.
                    record[key] = round(1000 * datetime.fromisoformat(record[key]).timestamp())
    assert report["operator"] == {1: "A. Petrova", 2: "Б. Иванов"}[run]
    assert_pinned("stored_content", f"history run {run}", report, 1e-9)


def test_history_keeps_its_waveforms():
    with History(Path("home/history.sqlite")) as history:
        logs = [log for run in (1, 2) for log in history.logs(run)]
    with closing(
        sqlite3.connect(f"{(STORED / 'home/history.sqlite').as_uri()}?immutable=1", uri=True)
    ) as db:
        rows = db.execute("SELECT latest FROM inputs ORDER BY id").fetchall()
    for log, (latest,) in zip(logs, rows, strict=True):
        found = [[each.line, each.start, list(each.mv)] for each in log.latest.waveforms]
        assert len(found) == 4
        assert_kept(json.loads(latest)[2], found)


def test_history_takes_a_new_run_and_answers_the_documented_query(vk2):
    assert vk2("monitor", "bars.sigmf-meta").code == 0
    assert [line.split()[0] for line in vk2("report", "--list").out.splitlines()[1:]] == [*"123"]
    with closing(sqlite3.connect("home/history.sqlite")) as db:
        rows = db.execute((HERE / "examples/monitoring.sql").read_text("utf-8")).fetchall()
    assert_pinned("stored_content", "query", sorted(r for r in rows if "bars" not in r[1]))


@pytest.mark.parametrize("name", ["house", "home/limits/house.toml"])
def test_limit_set(name):
    def ends(standard):
        return {n: (*each.tolerance, *each.reject) for n, each in limits.of(standard).items()}

    limits = load_limits(name)
    assert (limits.name, limits.origin) == ("house", "Правила цеха\nSecond line")
    common = {"snr_weighted": (56, inf, 50, inf), "k_factor": (-inf, inf, -inf, 4)}
    assert ends("pal") == common | {"bar_amplitude": (-2, 3, -5, 5)}
    assert ends("ntsc") == common | {"bar_amplitude": (-1, 1, -inf, inf)}


def test_monitoring_plan():
    expected = {
        "operator": "A. Petrova",
        "place": "Стойка 4",
        "limits": "house",
        "router": "extron:COM3",
        "average": 4,
        "hold": 1.5,
        "loss_hold": 0.3,
        "settle": 0.1,
        "retention_days": 36500,
        "quota_mb": 50,
        "frames_before": 3,
        "frames_after": 2,
        "inputs": [
            {"name": "Studio 1", "input": 0, "router_input": 3, "limits": "studio"},
            {"name": "Эфир", "input": 2, "router_input": None, "limits": None},
        ],
    }
    assert_holds(expected, load_plan(Path("home/plan.toml")))


def test_response_mask():
    zones = [
        {"x": [0.2, 3, 5], "lower": [-0.2, -0.3, -0.5], "upper": 0.25, "lines": None},
        {"x": [0.2, 5], "lower": None, "upper": 20, "trace": "delay", "lines": 625},
    ]
    expected = {"title": "Фидер", "element": "response", "origin": "House rule 8", "zones": zones}
    assert_holds(expected, load_mask("feeder", response=True))


def test_template_mask():
    zones = [
        {"x": [-1, -0.4], "lower": -2, "upper": 2, "trace": "signal", "lines": None},
        {"x": ["end+0.4", "end+1.2"], "lower": [-4, -1], "upper": [4, 1], "lines": 625},
    ]
    expected = {"title": "Tight pulse", "element": "pulse", "origin": "House rule 7", "k": 2}
    assert_holds(expected | {"zones": zones}, load_mask("tight-pulse", response=False))


def test_reference_curve():
    expected = tomllib.loads((STORED / "home/response-reference.toml").read_text("utf-8"))
    del expected["version"]
    assert_holds(expected, load_curves(Path("home/response-reference.toml")))


def test_reference_curve_cancels_the_cable_that_it_was_made_of(vk2):
    options = ["--reference", "home/response-reference.toml", "--mask", "feeder", "--json"]
    found = printed(vk2("response", f"{CARD},cable=100", "--frames", 2, *options))
    assert found["mask"] == {"title": "Фидер", "verdict": "pass"}


@pytest.mark.parametrize("name", ["home/reference.json", "measured.json"])
def test_reference_readings(name):
    expected = read(STORED / name)
    # A reference never took these from what `vk2 measure --json` prints.
    for key in ("diagnosis", "colour_bars", "colour_bars_note"):
        expected.pop(key, None)
    result = load_reference(Path(name))
    for reading, fields in expected.pop("readings").items():
        assert_holds(fields, result[reading])
    assert_kept(expected, result.to_json())


def test_signal_file():
    frames = analyzer.generate("signal.toml", frames=2).reshape(2, 625, 1728).astype(float)
    # Lines 121, 130 of frame 1 and 200 show the base where no element belongs.
    places = [(1, n) for n in (100, 110, 111, 120, 121, 122, 130, 140, 150, 200, 400)] + [(2, 130)]
    found = {
        f"frame {frame}, line {line}": frames[frame - 1, line - 1, 270::11].round(1).tolist()
        for frame, line in places
    }
    assert frames[0, 99, 17 * 27] == pytest.approx(700, abs=0.5)
    assert_pinned("stored_content", "signal", found, 0.5)


def test_window_settings(stored):
    done = subprocess.run(
        [sys.executable, HERE / "visit_window.py", "sim:serial=12"],
        env=environment(QT_QPA_PLATFORM="offscreen"),
        capture_output=True,
        encoding="utf-8",
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    shown = json.loads(done.stdout)
    assert "Анализатор" in shown["title"]
    assert 123 in shown["numbers"]
    assert {"8", "house"} <= set(shown["choices"])
    assert "monitoring" in shown["docks"]

    expected, saved = read(STORED / "home/window.json"), read(stored / "home/window.json")
    # Qt writes the first two afresh for the screen that it finds.
    del expected["window"]["geometry"], expected["window"]["layout"], expected["version"]
    assert_kept(expected, saved)
