"""Readings, generator, simulated path and test lines, as an operator works them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from PySide6.QtCore import Qt

from analyzer.generator import SignalSettings
from analyzer.gui.docks.lines import parse_lines, ranges
from analyzer.gui.docks.path import MOVES
from analyzer.gui.docks.reading_tree import STATUS, SYMBOL, TITLE, VALUE
from analyzer.limits.sets import Bounds, Limit, Limits
from analyzer.measurements import QUANTITIES
from drivers.simulator.bench import Feed
from drivers.simulator.faults import CONTROLS, Faults
from tests.gui.driving import until


def shown(row):
    text = row.text(VALUE).replace("−", "-")
    return np.nan if text == "—" else float(text)


def type_in(qtbot, widget, text):
    widget.selectAll()
    qtbot.keyClicks(widget, text)
    qtbot.keyClick(widget, Qt.Key.Key_Return)


def test_a_fault_moves_the_trace_and_its_reading(window, open_sim, instrument, qtbot):
    open_sim()
    path, readings, scope = (
        window.show_dock("path"),
        window.show_dock("readings"),
        window.deck.current,
    )
    until(qtbot, lambda: scope.result and path.content.isVisible())
    type_in(qtbot, path.rows["sync"].box, "-20,5")
    until(qtbot, lambda: instrument.source.bench.faults == Faults(sync=-20.5))
    path.rows["diff_phase"].slider.setValue(125)
    until(qtbot, lambda: shown(readings.rows["diff_phase"]) == pytest.approx(12.5, abs=0.3))
    assert readings.heading.text() == "Differential phase"
    until(qtbot, lambda: scope.curve.getData()[1].min() == pytest.approx(-300 * 0.795, abs=15))
    qtbot.mouseClick(path.clear_button, Qt.MouseButton.LeftButton)
    until(qtbot, lambda: instrument.source.bench.faults == Faults())
    assert path.rows["noise"].box.text() == "Off"

    instrument.source.bench.patch(0, Feed.NOTHING)
    until(qtbot, lambda: "NO SIGNAL" in window.status.lamps["lock"].text())
    until(qtbot, lambda: {row.text(VALUE) for row in readings.rows.values()} == {"—"})
    assert window.status.lamps["simulated"].text() == "SIMULATED"


def test_faults_point_at_real_readings():
    assert MOVES.keys() <= CONTROLS.keys() and set(MOVES.values()) <= QUANTITIES.keys()


def test_readings_show_both_names_the_verdict_and_the_note(window, open_file, hacktv, qtbot):
    open_file(hacktv(), mv_per_code=1100 / 32767)
    readings = window.show_dock("readings")
    limit = Limit(Bounds(-2, 2), Bounds(-5, 5))
    instrument = window.host.instrument
    limits = Limits("mine", limits={"bar_amplitude": limit})
    instrument.average.judge = lambda measurement: measurement.judged(limits)
    instrument.screen.judge_again()
    row = readings.rows["bar_amplitude"]
    until(qtbot, lambda: row.text(STATUS) == "■")
    assert (row.text(SYMBOL), row.text(TITLE)) == ("ИБ", "Bar amplitude")
    assert shown(row) == pytest.approx(10, abs=0.1)
    assert readings.detail.text().startswith("Reject")
    lamp = window.status.lamps["verdict"]
    until(qtbot, lambda: lamp.text() == "■ Reject: 1")
    assert "Bar amplitude" in lamp.toolTip()
    assert window.docks["generator"].isHidden()  # a file has no output
    assert readings.rows["secam_dr_amplitude"].isHidden()
    for _ in range(3):
        qtbot.keyClick(readings.tree, Qt.Key.Key_Down)
    assert readings.heading.text() == "Burst amplitude"
    readings.select("secam_dr_amplitude")
    assert readings.figure.text() == "—" and "SECAM" in readings.note.text()
    for name, reading in window.host.instrument.screen.measurement.readings.items():
        assert readings.rows[name].isHidden() == (reading.status == "unavailable")
    assert not window.show_dock("generator").content.isVisible()


def test_the_generator_plays_what_is_chosen(window, open_sim, instrument, qtbot, tmp_path):
    open_sim()
    dock, source = window.show_dock("generator"), instrument.source
    assert dock.fields.keys() | {"signal", "lines", "path"} == SignalSettings.model_fields.keys()
    gallery, red = dock.gallery, dock.gallery.entries["red"]
    gallery.scrollToItem(red)
    until(
        qtbot, lambda: red.icon().pixmap(20).toImage().pixelColor(5, 5).getRgb() == (191, 0, 0, 255)
    )
    qtbot.mouseClick(
        gallery.viewport(), Qt.MouseButton.LeftButton, pos=gallery.visualItemRect(red).center()
    )
    dock.places[20].choose("line-17")
    dock.places[17].choose("")
    until(
        qtbot,
        lambda: (
            instrument.screen.measurement
            and instrument.screen.measurement.test_lines.get("line-17") == 20
        ),
    )
    assert source.signal.signal == "red"

    type_in(qtbot, dock.fields["level"], "200")
    until(qtbot, lambda: "lower its level" in window.banner.full)
    until(qtbot, lambda: dock.fields["level"].value() == 100)

    dock.fields["standard"].choose("ntsc")
    assert gallery.entries["line-17"].isHidden() and not dock.fields["norm"].isEnabled()
    Image.new("RGB", (8, 6), "white").save(tmp_path / "white.png")
    dock.load(tmp_path / "white.png")
    until(
        qtbot,
        lambda: (
            source.signal.signal == "image" and window.status.lamps["standard"].text() == "NTSC"
        ),
    )
    assert instrument.screen.frame.rows(100, 30e-6, 40e-6).mv.mean() == pytest.approx(714, rel=0.05)


def test_lines_are_shown_where_they_were_found_and_can_be_pinned(window, open_file, hacktv, qtbot):
    open_file(hacktv())
    dock, instrument = window.show_dock("lines"), window.host.instrument
    until(qtbot, lambda: dock.found["line-330"].text() == "330")
    qtbot.mouseClick(dock.found["line-330"], Qt.MouseButton.LeftButton)
    assert instrument.screen.line == 330
    type_in(qtbot, dock.quiet_pinned, "7-9, 700")
    assert "from 1 to 625" in window.banner.full
    type_in(qtbot, dock.quiet_pinned, "7-9, 12")
    type_in(qtbot, dock.pinned["line-18"], "11")
    until(qtbot, lambda: dock.quiet_found.text().endswith("7–9, 12"))
    until(
        qtbot, lambda: dock.found["line-18"].text() == "—" and dock.found["line-17"].text() == "17"
    )


@given(st.sets(st.integers(1, 625)), st.text())
def test_lists_of_lines_read_back(numbers, rubbish):
    assert parse_lines(ranges(tuple(numbers)), 625) == tuple(sorted(numbers))
    assert all(1 <= number <= 625 for number in parse_lines(rubbish, 625) or ())
