"""Choosing a reading shows where it was read, and a drag overrules the search."""

import json

import pytest
from PySide6.QtCore import QPointF, Qt

from analyzer.gui.dialogs.opening import SourceDialog
from analyzer.gui.docks.reading_tree import SIZE, STATUS, SYMBOL, TITLE, VALUE
from analyzer.gui.docks.readings import ReadingsDock
from analyzer.gui.host import Host
from analyzer.gui.settings import WindowSettings
from analyzer.limits.sets import Bounds, Limit, Limits
from tests.displays.paths import generated, through
from tests.gui.driving import until

LEFT = Qt.MouseButton.LeftButton


def choose(qtbot, dock, name):
    dock.tree.scrollToItem(dock.rows[name])
    place = dock.tree.visualItemRect(dock.rows[name]).center()
    qtbot.mouseClick(dock.tree.viewport(), LEFT, pos=place)


def shaded(scope):
    return [(*each.region.getRegion(), each.label.toPlainText()) for each in scope.evidence.shades]


def value(instrument, name):
    result = instrument.screen.measurement
    return result and result[name].value


def drag(qtbot, scope, start_us, stop_us):
    viewport = scope.canvas.viewport()
    first, middle, last = (
        scope.canvas.mapFromScene(scope.plot.vb.mapViewToScene(QPointF(us, -200)))
        for us in (start_us, (start_us + stop_us) / 2, stop_us)
    )
    qtbot.mouseMove(viewport, first)
    qtbot.wait(30)  # pyqtgraph drops moves that come too quickly.
    qtbot.mousePress(viewport, LEFT, pos=first)
    for place in (middle, last):
        qtbot.wait(30)
        qtbot.mouseMove(viewport, place)
    qtbot.mouseRelease(viewport, LEFT, pos=last)


def test_a_chosen_reading_is_shaded_on_its_line(window, open_file, hacktv, instrument, qtbot):
    instrument.screen.select_line(200)
    open_file(hacktv(frames=2))
    dock, scope = window.show_dock("readings"), window.deck.current
    until(qtbot, lambda: "read on line 17" in scope.caption.text())
    assert instrument.screen.line == 200 and not shaded(scope)  # The user's own line stands.

    choose(qtbot, dock, "bar_amplitude")
    until(qtbot, lambda: shaded(scope))
    top, black = shaded(scope)
    assert instrument.screen.line == 17
    assert 12 < top[0] < top[1] < 22 and top[2] == "700.0 mV"
    assert 34 < black[0] < black[1] < 40 and black[2] == "0.0 mV"

    scope.controls["sweep"] = "field"
    choose(qtbot, dock, "diff_gain")
    until(qtbot, lambda: len(shaded(scope)) == 6)
    assert (instrument.screen.line, scope.controls["sweep"]) == (330, "line")
    sizes = [float(text.lstrip("↕")) for *_, text in shaded(scope)]
    assert sizes == pytest.approx([280] * 6, abs=1)

    choose(qtbot, dock, "sync_width")
    until(qtbot, lambda: [text for *_, text in shaded(scope)] == ["4.70 µs"])
    bars = dock.tree.folds["Colour bars"]
    assert dock.rows["bars_red_luma"].parent() is bars and not bars.isHidden()
    choose(qtbot, dock, "bars_red_luma")
    until(qtbot, lambda: shaded(scope) and shaded(scope)[0][2].endswith("mV"))
    start, stop, text = shaded(scope)[0]
    assert 10.5 + 5 * 6.5 < start < stop < 10.5 + 6 * 6.5  # the sixth of eight bars
    assert float(text.split()[0]) == pytest.approx(0.299 * 0.75 * 700, abs=2)
    qtbot.mouseClick(scope.evidence_button, LEFT)
    until(qtbot, lambda: not shaded(scope))

    choose(qtbot, dock, "jitter")
    qtbot.keyClick(dock.tree, Qt.Key.Key_Return)
    assert window.deck.current.name == "plots"


def test_a_dragged_window_overrules_the_search(window, open_file, hacktv, instrument, qtbot):
    open_file(hacktv(frames=2))
    scope = window.deck.current
    until(qtbot, lambda: shaded(scope))
    scope.plot.setXRange(16, 18, padding=0)
    drag(qtbot, scope, 17, 17.5)  # A window that fills the screen must not catch a pan.
    assert not window.host.pins.moved and scope.plot.viewRange()[0][0] < 15.7
    scope.go_home()
    drag(qtbot, scope, 17, 50)  # from the bar to the staircase's third tread
    until(qtbot, lambda: value(instrument, "bar_amplitude") == pytest.approx(-40, abs=0.3))
    until(qtbot, lambda: "moved by hand" in window.banner.full and scope.search_button.isVisible())
    until(qtbot, lambda: shaded(scope) and shaded(scope)[-1][2].startswith(("419.", "420.")))
    qtbot.mouseClick(scope.search_button, LEFT)
    until(qtbot, lambda: value(instrument, "bar_amplitude") == pytest.approx(0, abs=0.1))


def test_the_lines_dock_says_where_to_read(
    window, open_file, hacktv, instrument, qtbot, tmp_path, monkeypatch
):
    open_file(hacktv(frames=2))
    dock, layout = window.show_dock("lines"), tmp_path / "mine.toml"
    until(qtbot, lambda: dock.contents["test"].text() == "17–18, 330–331")
    assert dock.contents["teletext"].isHidden()

    monkeypatch.setattr(window.host, "ask_path", lambda *_: layout)
    layout.write_text("lines = 'many'")
    qtbot.mouseClick(dock.layout_button, LEFT)
    until(qtbot, lambda: "mine.toml" in window.banner.full)
    layout.write_text('lines = "17"\n[[bar]]\nstart_us = 47\nend_us = 53\nmv = 700\n')
    qtbot.mouseClick(dock.layout_button, LEFT)
    # That is the staircase's third tread, with the second for its black.
    until(qtbot, lambda: value(instrument, "bar_amplitude") == pytest.approx(-80, abs=0.3))
    until(qtbot, lambda: dock.overruled.text() == "mine.toml")
    dock.search_button.click()
    until(qtbot, lambda: value(instrument, "bar_amplitude") == pytest.approx(0, abs=0.1))

    qtbot.keyClick(dock.read_from, Qt.Key.Key_End)
    until(qtbot, lambda: value(instrument, "sync_amplitude") and not value(instrument, "diff_gain"))
    assert window.host.pins.read_from == "picture"


def test_the_dock_leads_with_the_answer(window, open_file, instrument, qtbot, tmp_path):
    generated("bars", test_lines=False).astype("<i2").tofile(tmp_path / "bars.s16")
    open_file(tmp_path / "bars.s16")
    dock, limit = window.show_dock("readings"), Limit(Bounds(-2, 2), Bounds(-5, 5))
    limits = Limits("mine", limits={"sync_amplitude": limit, "diff_gain": limit})
    instrument.average.judge = lambda measurement: measurement.judged(limits)
    instrument.screen.judge_again()
    until(qtbot, lambda: dock.answer.verdict.text() == "○ Incomplete")
    until(qtbot, lambda: window.status.lamps["verdict"].text() == "○ Incomplete")
    assert "Differential gain" in dock.answer.reasons.text()
    assert dock.answer.signal.text().startswith("PAL · 625 · interlaced · 50.00 Hz")
    assert dock.rows["diff_gain"].isHidden() and dock.tree.topics["linearity"].isHidden()
    assert any("Differential gain" in each.text(SYMBOL) for each in dock.tree.missing)

    sync = dock.rows["sync_amplitude"]
    assert (sync.text(SIZE), sync.text(STATUS)) == ("300.0 mV", "✓")
    dock.switches["ire"].trigger()
    assert sync.text(SIZE) == "42.9 IRE" and window.host.settings["readings"]["ire"]
    dock.switches["every_row"].trigger()
    assert not dock.rows["diff_gain"].isHidden() and dock.tree.not_measured.isHidden()
    assert dock.tree.columnWidth(SYMBOL) <= 1
    dock.switches["symbols"].trigger()
    assert dock.tree.columnWidth(SYMBOL) > 30 and sync.text(SYMBOL) == "СИ"

    SourceDialog(window.host, instrument.source.settings).open()
    dialog = window.findChild(SourceDialog)
    dialog.scale_from.choose("sync")
    dialog.buttons["Open"].click()
    until(qtbot, lambda: value(instrument, "apl") and value(instrument, "sync_amplitude") is None)


def test_a_folded_row_shows_its_worst_packet(window, open_file, qtbot, tmp_path):
    codes = through(generated("bars"), lambda hz: 1 - 0.02 * hz / 1e6)
    codes.astype("<i2").tofile(tmp_path / "dull.s16")
    open_file(tmp_path / "dull.s16")
    fold = window.show_dock("readings").tree.folds["Multiburst packet 1–6"]
    until(qtbot, lambda: fold.text(SIZE) == "No. 6")
    assert float(fold.text(VALUE).replace("−", "-")) == pytest.approx(-2 * 5.8, abs=0.4)
    assert fold.child(5).text(TITLE) == "Multiburst packet 6" and not fold.isExpanded()


@pytest.mark.parametrize(("hide", "every_row"), [(True, False), (False, True)])
def test_the_first_releases_choices_are_kept(qtbot, instrument, home, hide, every_row):
    home.mkdir(exist_ok=True)
    stored = {"version": 1, "readings": {"hide": hide, "chosen": "diff_gain_3"}}
    (home / "window.json").write_text(json.dumps(stored))
    host = Host(instrument, WindowSettings())
    qtbot.addWidget(dock := ReadingsDock(host))
    host.close()
    assert dock.switches["every_row"].isChecked() == every_row
    assert dock.heading.text() == "Diff. gain, step 3"
