import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QAction, QWheelEvent

from analyzer.gui.app import application
from analyzer.gui.labs import plots
from analyzer.gui.labs.stand_page import StandPage
from analyzer.gui.labs.window import SIZE, LabWindow
from analyzer.labs.controls import NumberList
from analyzer.labs.probes import Chart, Curve, ScreenPattern, Table, Waveform
from analyzer.labs.stand import Figure, Point, Stage, Stand
from analyzer.labs.table import STANDS
from analyzer.support.language import set_language
from drivers.errors import BadInput
from tests.gui.driving import until

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def labs(qtbot):
    application()
    window = LabWindow()
    qtbot.addWidget(window)
    window.resize(*SIZE)
    window.show()
    return window


def settled(qtbot, page):
    until(qtbot, lambda: page.up_to_date)
    return page


@pytest.mark.parametrize("name", STANDS)
def test_every_stand_opens_and_fits_a_laptop_in_russian(labs, qtbot, name):
    set_language("ru")
    page = settled(qtbot, labs.open_stand(name))
    assert (page.shown.why_not, page.shown.trouble) == ("", "")
    assert labs.size().toTuple() == SIZE and page.diagram.width() <= SIZE[0]
    assert page.controls.widget().width() <= page.controls.viewport().width()
    assert page.probe.page.height() > 200
    pins = [pin.geometry() for pin in page.diagram.pins.values()]
    assert all(page.diagram.rect().contains(pin) for pin in pins)
    assert not any(a.intersects(b) for n, a in enumerate(pins) for b in pins[:n])


def test_a_click_on_a_test_point_and_a_turn_of_a_control_reach_the_trace(labs, qtbot):
    page = labs.open_stand("make-up")
    qtbot.mouseClick(page.diagram.pins["sync"], LEFT)
    levels = settled(qtbot, page).probe.page.curve.getData()[1]
    assert (levels.min(), levels.max()) == pytest.approx((-300, 0), abs=3)
    for position in (10, 20, 50):  # The last of a quick drag is the one that stays.
        page.controls.knobs["sync_level"].slider.setValue(position)
    assert settled(qtbot, page).probe.page.curve.getData()[1].min() == pytest.approx(-150, abs=3)
    assert page.figures["top_frequency"].text() == "5.95 MHz"
    page.controls.reset()
    assert settled(qtbot, page).probe.page.curve.getData()[1].min() == pytest.approx(-300, abs=3)


def test_the_wheel_magnifies_time_and_a_control_leaves_it_so(labs, qtbot):
    page = settled(qtbot, labs.open_stand("make-up"))
    scope = page.probe.page
    qtbot.wait(20)  # The plot gets its size.
    levels, at = scope.plot.viewRange()[1], QPointF(300, 100)
    keys = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
    turn = QWheelEvent(
        at,
        scope.mapToGlobal(at),
        QPoint(),
        QPoint(0, 600),
        *keys,
        Qt.ScrollPhase.NoScrollPhase,
        False,
    )
    application().sendEvent(scope.viewport(), turn)
    times = scope.plot.viewRange()[0]
    assert np.ptp(times) < 20 and scope.plot.viewRange()[1] == levels
    page.controls.knobs["picture_level"].set(130)
    assert settled(qtbot, page).probe.page.plot.viewRange()[0] == pytest.approx(times)


def test_the_three_instruments(labs, qtbot):
    page = labs.open_stand("pal-encoder")
    page.probe.point.choose("carrier_0")
    page.probe.instruments["spectrum"].click()
    mhz, db = settled(qtbot, page).probe.page.curve.getData()
    assert mhz[db.argmax()] == pytest.approx(4.4336, abs=0.001)
    page.probe.instruments["vectorscope"].click()
    assert settled(qtbot, page).probe.page.plane.glow.image.any()
    page = labs.open_stand("gamma")
    page.probe.instruments["vectorscope"].click()
    assert settled(qtbot, page).probe.page.text() == "This signal carries no colour."


def test_ones_own_image_and_a_file_that_is_none(labs, qtbot, tmp_path):
    Image.new("RGB", (40, 30), (200, 0, 0)).save(tmp_path / "red.png")
    (tmp_path / "notes.png").write_text("not a picture")
    page = labs.open_stand("matrix")
    page.controls.knobs["source"].set(str(tmp_path / "notes.png"))
    assert "notes.png is not an image" in settled(qtbot, page).probe.page.text()
    page.controls.knobs["source"].set(str(tmp_path / "red.png"))
    assert settled(qtbot, page).pictures["after"].held.pixels[400, 360] == pytest.approx(
        [200, 0, 0], abs=1
    )
    page.probe.point.choose("after")
    page.save(tmp_path / "saved.png")
    labs.close()
    assert np.asarray(Image.open(tmp_path / "saved.png")).shape == (576, 720, 3)


def _everything(values):
    if not any(values):
        raise BadInput("All are zero.")
    return {
        "wave": Waveform(np.array(values), 500, unit="V", stepped=True),
        "table": Table(["n"], [[value] for value in values]),
        "chart": Chart("x", "y", [Curve("c", range(len(values)), values, "bars")]),
        "pattern": ScreenPattern(lambda w, h, n: np.full((h, w), n % 256, np.uint8), moves=True),
        "total": sum(values),
    }


def test_every_kind_of_point_is_shown(qtbot):
    application()
    points = tuple(Point(name, name) for name in ("wave", "table", "chart", "pattern"))
    values = NumberList("values", "Values", (1, 2), 0, 9, 2, 4)
    stage = Stage("All", _everything, points, (values,), (Figure("total", "Total", "V", 0),))
    page = StandPage(Stand("All", "Look.", (stage,), opens_at="wave"))
    qtbot.addWidget(page, before_close_func=StandPage.shut)
    page.show()
    page.controls.knobs["values"].widget.setPlainText("3, 1 4")
    ms, volts = settled(qtbot, page).probe.page.curve.getData()
    assert (list(ms), list(volts)) == ([0, 2, 2, 4, 4, 6], [3, 3, 1, 1, 4, 4])
    assert page.figures["total"].text() == "8 V"
    page.probe.point.choose("table")
    assert settled(qtbot, page).probe.page.item(2, 0).text() == "4"
    page.probe.point.choose("chart")
    assert isinstance(settled(qtbot, page).probe.page, plots.ChartPage)
    page.probe.point.choose("pattern")
    settled(qtbot, page).probe.full_screen.click()
    screen = page.full_screen
    until(qtbot, lambda: screen.grab().toImage().pixelColor(300, 300).red() > 2)
    assert screen.isFullScreen()
    qtbot.keyClick(screen, Qt.Key.Key_Escape)
    assert not screen.isVisible()
    page.controls.knobs["values"].widget.setPlainText("0 0")
    assert settled(qtbot, page).probe.page.text() == "All are zero."


def test_the_arrow_keys_work_the_controls_on_the_full_screen(labs, qtbot):
    page = labs.open_stand("gamma")
    page.full_screen.open()
    for key in (Qt.Key.Key_Up, Qt.Key.Key_Up, Qt.Key.Key_Right):
        qtbot.keyClick(page.full_screen, key)
    assert page.controls.settings["flare"] == 10.5


def test_the_tools_menu_opens_the_list_and_the_list_a_stand(window, qtbot):
    next(a for a in window.findChildren(QAction) if a.text() == "Labs…").trigger()
    labs = window.findChild(LabWindow)
    assert labs.isWindow() and labs.isVisible()
    first = labs.stands.visualItemRect(labs.stands.topLevelItem(0).child(0))
    qtbot.mouseClick(labs.stands.viewport(), LEFT, pos=first.center())
    assert settled(qtbot, labs.page).stand.title == "Make-up of the signal"
    window.close()
    assert not labs.isVisible() and labs.page is None


def test_an_operator_loads_nothing_of_the_labs():
    script = """
import sys
from analyzer.cli import main
from analyzer.gui.app import make_window
from analyzer.instrument.engine import Instrument
from analyzer.support.language import set_language, tr
main(["--help"])
set_language("ru")
with Instrument() as instrument:
    make_window(instrument).close()
assert [name for name in sys.modules if ".labs" in name] == []
assert tr("Keyed clamp") == "Keyed clamp"
import analyzer.labs
assert tr("Keyed clamp") != "Keyed clamp"
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
