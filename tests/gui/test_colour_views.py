import csv

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QTextDocument

from tests.displays.colour_signals import PAL_BARS, RGB, SECAM_BARS, palette, samples
from tests.gui.driving import drawn

LEFT = Qt.MouseButton.LeftButton
VECTORS = {bar: size * np.exp(1j * np.radians(angle)) for bar, (_, size, angle) in PAL_BARS.items()}


@pytest.fixture
def show(hacktv, open_file, make_view, qtbot, tmp_path):
    """A view of hacktv's bars in a mode, or of our own signal with these settings."""

    def make(name, mode=None, size=(1000, 640), **settings):
        path = hacktv(mode, 4) if mode else tmp_path / "own.s16"
        if not mode:
            (32.767 * samples(**settings)).astype("<i2").tofile(path)
        open_file(path)
        view = make_view(name, size)
        settled(qtbot, view)
        return view

    return make


def settled(qtbot, view):
    """The first drawing may set new ranges, which asks for another."""
    drawn(qtbot, view)
    return drawn(qtbot, view)


def point(view, plot, at):
    return view.canvas.mapFromScene(plot.vb.mapViewToScene(QPointF(at.real, at.imag)))


def colour(view, plot, at):
    return view.canvas.viewport().grab().toImage().pixelColor(point(view, plot, at)).getRgb()[:3]


def lit(view, plot, at):
    """Whether the trace is at its brightest within a pixel or two."""
    image, middle = view.canvas.viewport().grab().toImage(), point(view, plot, at)
    around = [image.pixelColor(middle + QPoint(x, y)) for x in (-1, 0, 1) for y in (-1, 0, 1)]
    return any(each.green() > 240 and each.red() > 130 and each.blue() > 160 for each in around)


def text(figures):
    document = QTextDocument()
    document.setHtml(figures.markup)
    return " ".join(document.toPlainText().split())


def step_down(qtbot, view, control, times=1):
    for _ in range(times):
        qtbot.keyClick(view.controls.widgets[control], Qt.Key.Key_Down)
    return settled(qtbot, view)


def press(qtbot, view, control):
    qtbot.mouseClick(view.controls.widgets[control], LEFT)
    return settled(qtbot, view)


def test_vectors_are_drawn_in_their_boxes_and_fold(show, qtbot):
    view = show("vectorscope", "pal")
    boxes = {target.name: target.centre for target in view.targets if not target.mirrored}
    for bar, at in VECTORS.items():
        assert boxes[bar] == pytest.approx(at, abs=1)
        assert lit(view, view.plot, at) and lit(view, view.plot, at.conjugate())
        assert not lit(view, view.plot, 1.12 * at * np.exp(0.1j))
    assert "100/0/75/0" in text(view.figures) and "Yellow −0.6" in text(view.figures)
    press(qtbot, view, "folded")
    assert all(lit(view, view.plot, at) for at in VECTORS.values())
    assert not any(lit(view, view.plot, at.conjugate()) for at in VECTORS.values())


def test_targets_follow_the_bars_unless_chosen(show, qtbot):
    view = show("vectorscope", signal="bars-100", standard="ntsc")
    assert view.caption.text() == "NTSC · 100 % targets"
    assert all(lit(view, view.plot, t.centre) for t in view.targets if t.name != "burst")
    assert not view.controls.widgets["folded"].isEnabled()
    step_down(qtbot, view, "targets")
    assert abs(view.targets[4].centre) == pytest.approx(87.7 * 1000 / 140, abs=1)


def test_vectorscope_zooms_and_goes_home(show, qtbot):
    view = show("vectorscope", "pal")
    whole = np.ptp(view.plot.viewRange())
    step_down(qtbot, view, "zoom", 5)
    assert complex(*np.mean(view.plot.viewRange(), axis=1)) == pytest.approx(VECTORS["red"], abs=2)
    assert lit(view, view.plot, VECTORS["red"])
    qtbot.keyClick(view.canvas, Qt.Key.Key_Home)
    assert np.ptp(view.plot.viewRange()) == pytest.approx(whole, rel=0.01)
    qtbot.keyClick(view.canvas, Qt.Key.Key_Plus)
    assert np.ptp(view.plot.viewRange()) == pytest.approx(whole / 2, rel=0.01)


def test_vectorscope_shows_a_test_line_and_reads_cursors(show, qtbot, instrument):
    view = show("vectorscope")
    instrument.screen.select_line(331)
    step_down(qtbot, view, "lines")
    x, y = view.plane.curve.getData()
    assert np.nanmax(np.hypot(x, y)) == pytest.approx(700, rel=0.01)
    assert "Line 331" in view.caption.text() and not view.plane.glow.isVisible()
    qtbot.keyClick(view.canvas, Qt.Key.Key_1)
    for line, value in zip(view.plot.cursors.lines, (300, 0, 400, -100), strict=True):
        line.setValue(value)
    assert view.cursor_text() == "1×3: 500.0 mV 53.1°    2×4: 100.0 mV 270.0°"
    qtbot.keyClick(view.canvas, Qt.Key.Key_Right)
    assert "500.0" not in view.cursor_text()


@pytest.mark.parametrize(
    ("name", "mode", "heading", "value"),
    [("vectorscope", "pal", "Phase, °", 167.1), ("secam", "secam", "DB frequency, kHz", 4020)],
)
def test_the_table_is_exported(show, qtbot, tmp_path, name, mode, heading, value):
    show(name, mode).export_csv(path := tmp_path / "bars.csv")
    qtbot.waitUntil(path.exists, timeout=60_000)
    yellow = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))[1]
    assert (yellow["Bar"], float(yellow[heading])) == ("Yellow", pytest.approx(value, abs=1))


def test_patches_take_the_place_of_the_bar_table(open_file, make_view, qtbot, tmp_path):
    (32.767 * palette(1, 4)).astype("<i2").tofile(path := tmp_path / "palette.s16")
    open_file(path)
    view = make_view("vectorscope", (1000, 640))
    settled(qtbot, view)
    assert all(f" {hue}.0" in text(view.figures) for hue in (10, 100, 190, 280))
    hues = [np.angle(complex(*item.pos().toTuple()), deg=True) for item in view.patch_numbers.items]
    assert hues == pytest.approx([10, 100, -170, -80], abs=0.5)
    assert view.table()["Phase, °"] == pytest.approx([10, 100, 190, 280], abs=0.5)


def test_views_say_why_they_have_nothing(show):
    assert "SECAM-scope" in show("vectorscope", "secam").sentence.text()
    assert show("secam", "pal").sentence.text() == "The signal is PAL, not SECAM."
    assert "No colour bars" in text(show("vectorscope", signal="red").figures)


def test_secam_scope_draws_each_kind_of_line(show, qtbot, instrument):
    view = show("secam", "secam")
    assert "At rest, kHz 4406." in text(view.read_outs) and "on 0 of 18" in text(view.read_outs)
    assert "DR deviation kHz" in text(view.figures) and "−45." in text(view.figures)
    for bar, (dr, _, db, _) in SECAM_BARS.items():
        assert view.targets[bar] == pytest.approx(complex(db - 4250, dr - 4406.25), abs=0.2)
    step_down(qtbot, view, "lines")
    assert "Line 17 carries no SECAM subcarrier" in view.sentence.text()
    instrument.screen.select_line(150)
    press(qtbot, view, "deemphasis")
    press(qtbot, view, "bell")
    for curve, column in zip(view.curves, (0, 2), strict=True):
        wanted = [row[column] for row in SECAM_BARS.values()]
        found = np.interp(21 + 6.5 * np.arange(6), *(each[:-1] for each in curve.getData()))
        assert found == pytest.approx(wanted, abs=8)
    assert "Line 150 is D" in view.caption.text() and "Line 151 is D" in view.caption.text()


def test_secam_plane_and_identification(show, qtbot):
    view = show("secam", standard="secam")
    assert "on 18 of 18" in text(view.read_outs) and "plateau, kHz 4756." in text(view.read_outs)
    step_down(qtbot, view, "lines", 2)
    assert np.nanmax(view.curves[0].getData()[1]) == pytest.approx(4756, abs=8)
    assert np.nanmin(view.curves[1].getData()[1]) == pytest.approx(3900, abs=8)
    view.controls["lines"] = "picture"
    step_down(qtbot, view, "plots", 2)
    assert not view.plot.isVisible()
    assert all(lit(view, view.plane.plot, view.targets[bar]) for bar in ("yellow", "green", "red"))


def test_tiles_keep_what_is_vital(show):
    view = show("secam", "secam", size=(460, 290))
    assert [plot.isVisible() for plot in view.plots] == [True, False]
    assert "At rest 4406." in view.caption.text()


@pytest.mark.parametrize(("mode", "tolerance"), [("pal", 3), ("ntsc", 3), ("secam", 14)])
def test_the_picture_has_the_right_colours(show, mode, tolerance):
    view = show("picture", mode)
    start, stop = 1e6 * view.result.start, 1e6 * view.result.stop
    times = start + (stop - start) * (np.arange(8) + 0.7) / 8
    found = [colour(view, view.plot, complex(us, 130)) for us in times]
    assert np.abs(np.subtract(found, RGB)).max() <= tolerance


def test_a_click_selects_a_line_and_marks_it(show, qtbot, instrument):
    view = show("picture", "pal")
    assert view.caption.text() == "Line 17 is in the field blanking"
    qtbot.mouseClick(view.canvas.viewport(), LEFT, pos=point(view, view.plot, 30 + 100j))
    assert instrument.screen.line == 123
    settled(qtbot, view)
    assert view.marker.isVisible() and view.marker.getData()[1].tolist() == [100, 100]
    step_down(qtbot, view, "fields", 2)
    qtbot.mouseClick(view.canvas.viewport(), LEFT, pos=point(view, view.plot, 30 + 200j))
    assert instrument.screen.line == 536
    assert len(step_down(qtbot, view, "fields").lines) == 576
    qtbot.keyClick(view.canvas, Qt.Key.Key_1)
    for line, value in zip(view.plot.cursors.lines, (20, 46, 300, 301), strict=True):
        line.setValue(value)
    assert (
        view.cursor_text() == "Line 173, 20.0 µs: RGB 191 191 0    Line 486, 46.0 µs: RGB 191 0 0"
    )


def test_pulse_cross_shows_the_syncs(show, qtbot):
    view = show("picture", "pal")
    screen = press(qtbot, view, "cross")
    sync, porch, white = (colour(view, view.plot, complex(us, 250))[1] for us in (2.3, 9.3, 14))
    assert sync < 15 < 70 < porch < 95 < 250 < white
    assert colour(view, view.plot, complex(15, screen.row_of(2)))[1] < 15  # a broad pulse
    assert view.caption.text() == "Line 17, field 1"
