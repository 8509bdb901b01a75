"""The oscilloscope's traces against the standards' figures, and its view under mouse and keys."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QImage, QWheelEvent

from analyzer.displays.oscilloscope.filters import magnified
from analyzer.displays.oscilloscope.sequence import sequence_frame
from analyzer.displays.oscilloscope.trace import Oscilloscope, OscilloscopeOptions
from analyzer.displays.snapshot import Snapshot
from analyzer.generator import SignalSettings, render
from analyzer.measurements.estimate import Unavailable
from tests.gui.driving import drawn, until
from tests.receiver.memory import frames_of

US, MV = 1e-6, 1000 / 32767


def received(samples):
    return frames_of(samples, 27e6, mv_per_code=MV)


@pytest.fixture(scope="module")
def samples(hacktv):
    return np.fromfile(hacktv(), np.int16)


@pytest.fixture(scope="module")
def frames(samples):
    return received(samples)


def trace_of(frame, line=17, **options):
    return Oscilloscope().compute(Snapshot((frame,), line=line), OscilloscopeOptions(**options))


def between(trace, start_us, stop_us):
    return trace.mv[(trace.time > start_us * US) & (trace.time < stop_us * US)]


@given(st.floats(0.01, 0.4), st.floats(0, 6.3), st.integers(2, 64))
def test_the_magnifier_gives_a_sine_between_its_samples(cycles, phase, times):
    wave = np.sin(2 * np.pi * cycles * np.arange(200) + phase).astype(np.float32)
    between_samples = 80 + np.arange(20 * times) / times
    true = np.sin(2 * np.pi * cycles * between_samples + phase)
    assert magnified(wave, 80, 100, times) == pytest.approx(true, abs=1e-3)


def test_at_20_ns_a_division_the_2t_pulse_is_a_sine_squared(frames):
    trace = trace_of(frames[0], span=(25.9 * US, 26.1 * US))
    assert np.diff(trace.time).max() < 1e-9
    peak = trace.time[np.argmax(trace.mv)]
    assert peak == pytest.approx(26 * US, abs=1 / 27e6)  # hacktv places it to a sample
    true = 700 * np.cos(np.pi * (trace.time - peak) / (0.4 * US)) ** 2
    assert trace.mv == pytest.approx(true, abs=7)


def test_filters_part_luma_from_chroma(frames):
    luma, chroma = (trace_of(frames[0], 330, filter=kind) for kind in ("luma", "chroma"))
    assert between(luma, 58, 59) == pytest.approx(700, abs=3)
    top_step = between(chroma, 57.5, 59)
    assert (top_step.min(), top_step.max()) == pytest.approx((-140, 140), abs=3)
    assert between(chroma, 15, 19) == pytest.approx(0, abs=1)


def test_the_clamp_removes_an_offset(samples):
    frame = received(samples[:1_200_000] + np.int16(100 / MV))[0]
    assert between(trace_of(frame), 15, 19).mean() == pytest.approx(700, abs=1)
    assert between(trace_of(frame, clamp=False), 15, 19).mean() == pytest.approx(800, abs=1)


def test_lines_follow_one_another(frames):
    trace = trace_of(frames[0], 16, sweep="5")
    assert between(trace, 64 + 14, 64 + 20) == pytest.approx(700, abs=3)
    assert between(trace, 256 + 1, 256 + 4) == pytest.approx(-300, abs=6)
    last = trace_of(frames[0], 625, sweep="2")
    assert np.isnan(between(last, 70, 120)).all() and np.isfinite(between(last, 5, 50)).all()


def test_a_magnified_field_shows_its_broad_pulses(frames):
    trace = trace_of(frames[0], sweep="field", field=1, span=(0, 2e-3))
    assert between(trace, 64 + 4, 64 + 22) == pytest.approx(-300, abs=3)
    assert between(trace, 16 * 64 + 14, 16 * 64 + 19) == pytest.approx(700, abs=3)


def test_averaging_lowers_noise_and_keeps_the_subcarrier(samples):
    noise = np.random.default_rng(1).normal(0, 10 / MV, 2 * len(samples))
    scope = Oscilloscope()
    for frame in received((np.tile(samples, 2) + noise).astype(np.int16)):
        now = Snapshot((frame,), line=330)
        trace = scope.compute(now, OscilloscopeOptions(average=16))
    assert trace.averaged == 4
    single = between(trace_of(frame, 330), 13, 21).std()
    assert between(trace, 13, 21).std() == pytest.approx(single / 2, rel=0.2)
    assert between(trace, 32, 39).std() == pytest.approx(140 / np.sqrt(2), rel=0.03)
    assert scope.compute(now, OscilloscopeOptions(average=16, filter="luma")).averaged == 4
    assert scope.compute(replace(now, series=1), OscilloscopeOptions(average=16)).averaged == 1


@pytest.mark.parametrize(
    ("standard", "order"), [("pal", [1, 2, 3, 4]), ("ntsc", [1, 2]), ("secam", [1, 2] * 3)]
)
def test_frames_of_the_colour_sequence_are_told_from_the_signal(standard, order):
    loop = render(SignalSettings(standard=standard))[0].samples / MV
    later = np.roll(loop, -len(loop) // len(order))
    assert [sequence_frame(frame) for frame in received(later)] == [*order[1:], 1]


def test_one_frame_of_the_sequence_is_chosen(frames):
    now = Snapshot(tuple(frames[:4]))
    traces = [
        Oscilloscope().compute(now, OscilloscopeOptions(sequence=number)) for number in (1, 2, 3, 4)
    ]
    assert [trace.sequence for trace in traces] == [1, 2, 3, 4]
    assert between(traces[0], 6, 7.5) == pytest.approx(-between(traces[2], 6, 7.5), abs=3)
    with pytest.raises(Unavailable, match="Waiting for frame"):
        trace_of(frames[0], sequence=sequence_frame(frames[1]))


def brightest_mv(trace, time):
    column = int((time - trace.time[0]) / np.ptp(trace.time) * trace.glow.shape[1])
    glow = trace.glow[:, column]
    return trace.mv[0] + (np.flatnonzero(glow == glow.max()).mean() + 0.5) * np.ptp(trace.mv) / len(
        glow
    )


@pytest.mark.parametrize("span", [None, (19 * US, 21 * US), (19.9 * US, 20.1 * US)])
def test_the_overlay_glows_where_the_chosen_field_is(samples, span):
    rows = samples[: 640 * 1728].reshape(640, 1728).copy()
    rows[23:310, 400:1600], rows[335:622, 400:1600] = 200 / MV, 500 / MV
    frame = received(rows.ravel())[0]
    for field, level in ((1, 200), (2, 500)):
        overlay = trace_of(frame, sweep="overlay", field=field, span=span)
        assert brightest_mv(overlay, 20 * US) == pytest.approx(level, abs=4)
        assert brightest_mv(trace_of(frame, sweep="field", field=field), 0.01) == pytest.approx(
            level, abs=4
        )


@pytest.fixture
def view(open_file, make_view, hacktv, qtbot):
    open_file(hacktv())
    made = make_view("oscilloscope")
    drawn(qtbot, made)
    return made


def place(view, x, y):
    return view.canvas.mapFromScene(view.plot.vb.mapViewToScene(QPointF(x, y)))


def test_the_trace_is_on_the_screen_in_each_unit(view, qtbot):
    for unit, white in (("mV", 700), ("%", 100), ("IRE", 98)):
        view.controls["unit"] = unit
        drawn(qtbot, view)
        x, y = view.curve.getData()
        assert y[(x > 14) & (x < 20)].mean() == pytest.approx(white, rel=0.002)
        assert view.plot.heading(1) == f"Level, {unit}"
        screen, bar = view.canvas.grab().toImage(), place(view, 17, white)
        assert max(screen.pixelColor(bar + QPoint(0, n)).green() for n in (-1, 0, 1)) > 240


def test_the_wheel_magnifies_about_the_pointer_down_to_20_ns(view, qtbot, qapp):
    at = QPointF(place(view, 26, 300))
    for _ in range(12):
        none = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
        where = view.canvas.viewport().mapToGlobal(at)
        qapp.sendEvent(
            view.canvas.viewport(), QWheelEvent(at, where, QPoint(), QPoint(0, 120), *none, False)
        )
    start, stop = view.plot.viewRange()[0]
    assert view.controls.widgets["time"].currentText() == "20 ns"
    assert (stop - start, start) == pytest.approx((0.2, 25.9), abs=0.1)
    assert drawn(qtbot, view).mv.max() > 500
    qtbot.keyClick(view.canvas, Qt.Key.Key_Right)
    assert view.plot.viewRange()[0][0] == pytest.approx(start + 0.02)
    qtbot.keyClick(view.canvas, Qt.Key.Key_Minus)
    assert np.ptp(view.plot.viewRange()[0]) == pytest.approx(0.5)
    qtbot.keyClick(view.canvas, Qt.Key.Key_Home)
    assert view.plot.viewRange()[0] == pytest.approx([-4, 66])


def test_cursors_follow_keys_and_the_mouse(view, qtbot):
    qtbot.keyClick(view.canvas, "2")
    for _ in range(10):
        qtbot.keyClick(view.canvas, Qt.Key.Key_Right)
    until(qtbot, lambda: "Δ 35.00 µs (17.00 → 52.00)" in view.readout.text())
    assert "28.57 kHz" in view.readout.text()
    port, line = view.canvas.viewport(), view.plot.cursors.lines[3]
    qtbot.mousePress(port, Qt.MouseButton.LeftButton, pos=place(view, 5, line.value()))

    def dragged():
        qtbot.mouseMove(port, place(view, 5 + np.random.default_rng().random(), 700))
        return abs(line.value() - 700) < 5

    until(qtbot, dragged)
    qtbot.mouseRelease(port, Qt.MouseButton.LeftButton, pos=place(view, 5, 700))


def test_a_reference_stays_and_is_exported(view, qtbot, instrument, tmp_path):
    view.store_button.click()
    instrument.screen.select_line(10)
    assert drawn(qtbot, view).line == 10
    until(qtbot, lambda: [name.text for _, name in view.plot.key.items] == ["Reference", "Signal"])
    view.export_csv(tmp_path / "a.csv")
    view.export_png(tmp_path / "a.png")
    until(qtbot, (tmp_path / "a.png").exists)
    assert QImage(str(tmp_path / "a.png")).size() == view.size()
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))
    bar = next(row for row in rows if float(row["Signal: Time, µs"]) > 17)
    assert float(bar["Reference: Level, mV"]) == pytest.approx(700, abs=2)
    assert float(bar["Signal: Level, mV"]) == pytest.approx(0, abs=2)


def test_without_lock_the_sweep_runs_free(open_file, make_view, qtbot, tmp_path):
    tone = 200 / MV * np.sin(2 * np.pi * np.arange(300_000) / 27)
    tone.astype(np.int16).tofile(tmp_path / "tone.s16")
    open_file(tmp_path / "tone.s16")
    view = make_view("oscilloscope")
    trace = drawn(qtbot, view)
    assert between(trace, 0, 60).max() == pytest.approx(200, abs=1)
    assert np.count_nonzero(np.diff(between(trace, 0.2, 10.2) > 0)) == 20
    assert "free-running" in view.caption.text()
