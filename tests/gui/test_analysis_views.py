"""The spectrum, the response, the templates and the step plots, driven as a user would."""

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt

from tests.displays.paths import MV_PER_CODE, analytic, echo, generated, through
from tests.gui.driving import drawn, exported, until

LEFT, SHIFT = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.ShiftModifier


@pytest.fixture
def choose_file(host, monkeypatch):
    return lambda path: monkeypatch.setattr(host, "ask_path", lambda *_: path)


def pick(qtbot, view, control, value):
    box = view.controls.widgets[control]
    qtbot.keyClick(box, Qt.Key.Key_Home)
    for _ in range(box.values.index(value)):
        qtbot.keyClick(box, Qt.Key.Key_Down)


def click(qtbot, view, x, y, *modifiers):
    place = view.canvas.mapFromScene(view.plot.vb.mapViewToScene(QPointF(x, y)))
    qtbot.mouseClick(view.canvas.viewport(), LEFT, *modifiers, pos=place)


def with_tones(*tones):
    codes = generated("bars")
    time = np.arange(len(codes)) / 27e6
    return codes + sum(mv / 2 / MV_PER_CODE * np.sin(2 * np.pi * hz * time) for hz, mv in tones)


def test_spectrum_markers_follow_the_keys_and_the_mouse(qtbot, play, make_view):
    play(with_tones((1.3e6, 7), (3.1e6, 0.7)))
    view = make_view("spectrum")
    pick(qtbot, view, "span", "quiet")
    drawn(qtbot, view)
    mhz, db = view.curve.getData()
    assert (mhz[db.argmax()], db.max()) == pytest.approx((1.3, -40), abs=0.1)

    qtbot.keyClick(view.canvas, Qt.Key.Key_P)
    assert "1.3000 MHz" in view.marker_text.toPlainText()
    qtbot.keyClick(view.canvas, Qt.Key.Key_N)
    assert np.ravel(view.points.getData()) == pytest.approx((3.1, -60), abs=0.1)
    click(qtbot, view, 1.33, -80, SHIFT)
    delta = view.marker_text.toPlainText().splitlines()[2].split()
    assert (float(delta[1]), float(delta[3])) == pytest.approx((-1800, 20), abs=0.2)
    qtbot.keyClick(view.canvas, Qt.Key.Key_Delete)
    assert not len(view.points.data) and not view.marker_text.isVisible()

    for name in ("weighted", "hold"):
        qtbot.mouseClick(view.controls.widgets[name], LEFT)
    drawn(qtbot, view)
    assert view.held.isVisible() and view.curve.getData()[1].max() < -47


def test_spectrum_shows_the_comb_and_zooms(qtbot, play, make_view, tmp_path):
    play(generated("bars"))
    view = make_view("spectrum")
    pick(qtbot, view, "span", "field")
    pick(qtbot, view, "band", "low")
    drawn(qtbot, view)
    mhz, db = view.curve.getData()
    teeth, gaps = (np.interp((np.arange(2, 8) + half) / 64, mhz, db) for half in (0, 0.5))
    assert (teeth > gaps + 15).all()
    qtbot.keyClick(view.canvas, Qt.Key.Key_Plus)
    assert np.ptp(view.curve.getData()[0]) == pytest.approx(0.125, abs=0.005)
    rows = exported(qtbot, view, tmp_path / "spectrum.csv")
    assert rows[0] == ["Frequency, MHz", "Level, dB"] and float(rows[-1][0]) == 13.5


def test_response_with_cursors_a_mask_and_a_reference(qtbot, play, make_view, tmp_path):
    path = echo(0.02, 1e-6)
    play(through(generated("wideband"), path))
    view = make_view("response")
    drawn(qtbot, view)
    for chart, index, within in ((view.gain, 0, 0.01), (view.delay, 1, 1)):
        mhz, values = chart.curve.getData()
        assert values == pytest.approx(analytic(path, mhz * 1e6)[index], abs=within)
    assert "Wideband" in view.caption.text() and not view.verdict.isVisible()

    qtbot.keyClick(view.canvas, Qt.Key.Key_1)
    qtbot.keyClick(view.canvas, Qt.Key.Key_Right)
    at = view.plots[0].cursors.lines[0].value()
    words = view.cursor_text().split()
    assert float(words[1]) == pytest.approx(at, abs=1e-3)
    assert float(words[3]) == pytest.approx(analytic(path, at * 1e6)[0][0], abs=0.005)

    pick(qtbot, view, "mask", "studio")
    drawn(qtbot, view)
    assert "FAIL" in view.verdict.toPlainText() and view.gain.layer.limits.isVisible()
    assert (np.abs(view.gain.layer.outside.getData()[1]) > 0.1).all()
    assert view.gain.layer.outside.isVisible()

    until(qtbot, view.store_button.isEnabled)
    qtbot.mouseClick(view.store_button, LEFT)
    drawn(qtbot, view)
    assert view.gain.reference.isVisible()
    until(qtbot, view.controls.widgets["reference"].isEnabled)
    pick(qtbot, view, "reference", "subtract")
    drawn(qtbot, view)
    assert np.abs(view.gain.curve.getData()[1]).max() < 1e-3
    assert "PASS" in view.verdict.toPlainText()
    assert len(exported(qtbot, view, tmp_path / "response.csv")) == 3122

    later = make_view("response")  # the reference outlives the view
    until(qtbot, lambda: later.reference)
    assert later.reference.gain_db == pytest.approx(view.reference.gain_db, abs=1e-5)


def test_response_sends_its_own_signal(qtbot, open_sim, make_view):
    open_sim()
    view = make_view("response")
    until(qtbot, lambda: view.result and view.result[0].method == "test-line")
    assert view.gain.curve.getData()[0][-1] == pytest.approx(4, abs=0.01)
    until(qtbot, view.send_button.isEnabled)
    qtbot.mouseClick(view.send_button, LEFT)
    until(qtbot, lambda: view.result and view.result[0].method == "wideband")
    assert view.gain.curve.getData()[0][-1] == pytest.approx(8, abs=0.01)


def test_templates_give_a_verdict_and_mark_the_place(qtbot, play, make_view):
    play(through(generated("bars"), echo(0.028, 0.9e-6)))
    view = make_view("templates")
    drawn(qtbot, view)
    assert "PASS" in view.verdict.toPlainText() and not view.layer.outside.isVisible()
    assert np.nanmax(view.layer.limits.getData()[1]) == 12

    qtbot.keyClick(view.controls.widgets["k"], Qt.Key.Key_Down)
    qtbot.mouseClick(view.controls.widgets["magnify"], LEFT)
    drawn(qtbot, view)
    assert "FAIL" in view.verdict.toPlainText() and view.caption.text().startswith("K = ")
    assert float(view.caption.text().split()[2]) == pytest.approx(2.8, abs=0.05)
    assert view.layer.outside.getData()[0] == pytest.approx(9, abs=0.6)
    assert np.nanmax(view.layer.limits.getData()[1]) == 10 and view.plot.viewRange()[1][1] < 30

    for name in view.controls.widgets["mask"].values:
        pick(qtbot, view, "mask", name)
        assert drawn(qtbot, view).mask.element == name
        assert len(view.curve.getData()[0]) > 50 and all(view.plot.units)


def test_a_users_template_is_loaded(qtbot, host, play, make_view, choose_file, tmp_path):
    play(generated("bars"))
    view, path = make_view("templates"), tmp_path / "own.toml"
    choose_file(path)
    path.write_text('element = "bar"')
    with qtbot.waitSignal(host.said, timeout=30_000) as said:
        qtbot.mouseClick(view.load_button, LEFT)
    assert "zones" in said.args[0]
    path.write_text('title = "<b>{x}"\nelement = "bar"\nzones = [{ x = [2, 4], upper = 99 }]')
    qtbot.mouseClick(view.load_button, LEFT)
    until(qtbot, lambda: view.controls["mask"] == "own")
    drawn(qtbot, view)
    assert view.controls.widgets["mask"].currentText() == "<b>{x}"
    assert "FAIL" in view.verdict.toPlainText() and "1.00 % outside" in view.caption.text()


def test_step_plots(qtbot, play, make_view, tmp_path):
    mv = generated("bars") * MV_PER_CODE
    play((mv - 5e-5 * mv**2) / MV_PER_CODE)  # its slope falls by 1.4 % a tread
    view = make_view("steps")
    drawn(qtbot, view)
    gain, phase, luma = (chart.curve.getData()[1][::2] for chart in view.charts.values())
    assert gain == pytest.approx(-1.4 * np.arange(6), abs=0.03)
    assert phase == pytest.approx(np.zeros(6), abs=0.03)
    assert luma == pytest.approx(1.4 / 0.965 * np.arange(2, -3, -1), abs=0.03)
    total = view.charts["diff_gain"].total.toPlainText().splitlines()[1].split()[0]
    assert float(total) == pytest.approx(-7, abs=0.03)

    for name in ("diff_phase", ""):
        pick(qtbot, view, "show", name)
        drawn(qtbot, view)
        assert [plot.isVisible() for plot in view.plots] == [not name, True, not name]
    qtbot.mouseClick(view.cursors_button, LEFT)
    assert all(line.isVisible() for plot in view.plots for line in plot.cursors.lines)
    rows = exported(qtbot, view, tmp_path / "steps.csv")
    assert float(rows[-1][1]) == pytest.approx(-7, abs=0.03)


@pytest.mark.parametrize(
    ("name", "word"), [("response", "wideband"), ("templates", "2T pulse"), ("steps", "staircase")]
)
def test_a_sentence_stands_in_for_a_blank(qtbot, play, make_view, name, word):
    play(generated("bars", test_lines=False))
    view = make_view(name)
    assert drawn(qtbot, view) is None and word in view.sentence.text()
