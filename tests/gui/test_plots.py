"""Jitter, bounce, the step and the impulse, the teletext eye, and gain along a ramp."""

import numpy as np
import pytest
from scipy.ndimage import map_coordinates

from analyzer.displays.plots import bounce_diagram
from analyzer.displays.snapshot import Snapshot
from analyzer.measurements.estimate import Unavailable
from tests.displays.paths import MV_PER_CODE, echo, generated, through
from tests.gui.driving import drawn, exported


def shown(qtbot, view, name):
    view.controls["show"] = name
    return drawn(qtbot, view)


def test_jitter_along_the_frame(qtbot, play, make_view, tmp_path):
    codes = generated("black", frames=2)
    samples = np.arange(len(codes))
    late_ns = 40 * np.cos(2 * np.pi * samples / (125 * 1728))  # five cycles in a frame
    play(map_coordinates(codes.astype(float), [samples - late_ns * 0.027], mode="nearest"))
    view = make_view("plots")
    assert shown(qtbot, view, "jitter")
    rows = exported(qtbot, view, tmp_path / "jitter.csv")
    assert rows[0] == ["Line", "0H is late by, ns"]
    line, ns = np.array([row for row in rows[1:] if row[1]], float).T
    assert len(line) > 550
    assert ns == pytest.approx(40 * np.cos(2 * np.pi * (line - 1) / 125), abs=3)

    for name, word in (("bounce", "set Average to 256"), ("step", "sinx"), ("eye", "teletext")):
        assert shown(qtbot, view, name) is None and word in view.sentence.text()
    now = Snapshot(readings=view.instrument.screen.measurement)
    for losing, words in ((False, "span 0.1 s, and at most 256"), (True, "being lost")):
        with pytest.raises(Unavailable, match=words):
            bounce_diagram(now, 256, 256, losing)


@pytest.mark.parametrize("signal", ["wideband", "sinx"])
def test_step_and_impulse_of_an_echo_and_a_smear(qtbot, play, make_view, signal):
    size, delay, smear, lag = 0.1, 1.5e-6, 0.2, 0.4e-6

    def path(hz):
        return echo(size, delay)(hz) - smear + smear / (1 + 2j * np.pi * hz * lag)

    play(through(generated(signal), path))
    view, gain = make_view("plots"), abs(path(np.array(2e5)))
    step = shown(qtbot, view, "step")
    for us in (-1.5, 0.8, 1.0, 2.3, 4.0, 7.0):
        time = us * 1e-6
        true = (time > 0) * (1 - smear * np.exp(-time / lag)) + size * (time > delay)
        assert np.interp(us, step.x, step.traces[0]) == pytest.approx(100 * true / gain, abs=1)
    assert np.interp(4, step.x, step.guide) == pytest.approx(100, abs=0.2)
    impulse = shown(qtbot, view, "impulse")
    later = np.where(impulse.x > 1, impulse.traces[0], 0)
    assert impulse.x[later.argmax()] == pytest.approx(1.5, abs=0.01)
    ringing = (1 - smear) * impulse.guide[later.argmax()]  # of the main pulse, in this band
    assert later.max() == pytest.approx((100 * size + ringing) / gain, abs=0.3)


def test_teletext_eye(qtbot, open_file, hacktv, make_view, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.random.default_rng(0).integers(0, 256, 42 * 400, np.uint8).tofile("packets")
    open_file(hacktv("pal", 2, options=("--teletext", "raw:packets")))
    view = make_view("plots")
    view.cursors_button.click()
    eye = shown(qtbot, view, "eye")
    assert view.cursor_text().startswith("Δ 115.3 ns (-57.7 → 57.7)")
    assert eye.x_range == pytest.approx((-144.1, 144.1), abs=0.1)  # a bit at 6.9375 Mbit/s
    at_clock = eye.traces[:, len(eye.x) // 2]
    assert at_clock[at_clock > 231].mean() == pytest.approx(0.66 * 700, abs=15)
    assert np.abs(at_clock - 231).min() > 180
    assert "Teletext eye height" in view.figure.toPlainText()


def test_bounce_against_time(qtbot, open_file, instrument, make_view, tmp_path):
    rate, lag = 2.7e6, 0.1
    lines = [generated(name, frames=1, test_lines=False) for name in ("black", "white")]
    black, white = (each.reshape(-1, 10).mean(axis=1) * MV_PER_CODE for each in lines)
    mv = np.concatenate((np.tile(black, 3), np.tile(white, 32)))
    after = np.arange(32 * len(white)) / rate
    mv[-len(after) :] -= 70 * np.exp(-after / lag)
    np.rint(mv / MV_PER_CODE).astype("<i2").tofile(tmp_path / "bounce.s16")
    instrument.average.set_frames(64)
    open_file(tmp_path / "bounce.s16", rate=rate, standard="pal")
    bounce = shown(qtbot, make_view("plots"), "bounce")
    for seconds in (0.02, 0.1, 0.3, 1.0):
        true = -70 * np.exp(-seconds / lag)
        assert np.interp(seconds, bounce.x, bounce.traces[0]) == pytest.approx(true, abs=2)


def test_gain_along_a_ramp(qtbot, play, make_view, tmp_path):
    mv = generated("ramp-subcarrier", test_lines=False) * MV_PER_CODE
    play((mv - 5e-5 * mv**2) / MV_PER_CODE)  # Its slope falls by 1 % in 100 mV.
    view = make_view("steps")
    drawn(qtbot, view)
    chart = view.charts["diff_gain"]
    luma, gain = chart.curve.getData()
    assert chart.plot.heading(0) == "Luma, mV" and len(luma) > 30
    assert gain == pytest.approx(100 * (np.sqrt(1 - 2e-4 * luma) - 1), abs=0.1)
    assert "Differential gain along the ramp, %" in exported(qtbot, view, tmp_path / "r.csv")[0]
