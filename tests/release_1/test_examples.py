"""The Python examples in the documents of release 1 still run. test_remote.py has the last one."""

import re

import numpy as np
import pytest

import analyzer
from tests.release_1.support import HERE


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def example(name, **names):
        path = HERE / "examples" / f"{name}.txt"
        exec(compile(path.read_text("utf-8"), path, "exec"), names)
        return names, capsys.readouterr().out

    return example


def test_measure(run):
    _, out = run("python-1")
    value, uncertainty, unit, status = out.split()
    assert float(value) == pytest.approx(-8, abs=0.2)
    assert (uncertainty[0], unit, status) == ("±", "%", "reject")


def test_generate_and_measure_a_model(run):
    _, out = run("python-2")
    assert [float(figure) for figure in out.split()] == pytest.approx([3, 0.52], rel=0.1)


def test_keep_a_device_open(run):
    names, out = run("python-3")
    assert out.split()[0] == "ntsc"
    # The staircase of NTSC stops short of white, so it shows less than the 4° that were set.
    assert float(out.split()[1]) == pytest.approx(3.67, abs=0.3)
    assert len(names["seconds"]) == len(names["mv"]) > 0


def test_calibration(run):
    _, out = run("calibration-1")
    assert re.match(r"Calibrated on \S+ by A\. Petrova", out)


def test_colour_bars(run):
    np.rint(analyzer.generate("bars", frames=2) * 32.767).astype("<i2").tofile("pal.s16")
    names, out = run("colour-displays-1")
    assert float(out) == pytest.approx(103.5, abs=0.5)
    assert names["rgb"].shape == (576, 720, 3)


def test_diagnosis(run):
    _, out = run("diagnosis-1")
    assert out.startswith("Cable loss {")


def test_digital(run):
    assert run("digital-1")[1] == "exact\n"


def test_limits(run, stored):
    names, _ = run("limits-1", result=analyzer.measure("bars.sigmf-meta"))
    assert names["judged"]["bar_amplitude"].status == "reject"


def test_signals(run):
    names, _ = run("signals-1")
    assert len(names["millivolts"]) % 1_250_000 == 0
    assert names["millivolts"].min() == pytest.approx(-300, abs=10)


def test_adding_a_reading(run, stored):
    # The example is a fragment of a module, so it is given that module's imports.
    from analyzer.measurements import excerpt
    from analyzer.measurements.bar import find_bar
    from analyzer.measurements.take import Take
    from analyzer.receiver import receive
    from analyzer.recordings import open_recording
    from analyzer.standards.units import US

    names, _ = run("architecture-1", np=np, Take=Take, find_bar=find_bar, US=US)
    with open_recording("bars.sigmf-meta") as recording:
        take = Take([excerpt(frame) for frame in receive(recording)])
    assert names["bar_tilt"](take)[0] == pytest.approx(0, abs=1)
