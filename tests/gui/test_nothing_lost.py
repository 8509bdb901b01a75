"""What the window must never drop or hide: files, errors, and its own status bar."""

import json
import sys
import threading
import time

import pytest
from PySide6.QtCore import QTimer

from analyzer.acquisition.sources import SourceSettings
from analyzer.gui.app import make_window, show_uncaught_errors
from analyzer.gui.dialogs import opening, report
from analyzer.gui.views.table import VIEWS
from analyzer.gui.window.extras import DOCKS
from analyzer.support.language import set_language
from tests.gui.driving import until

LAPTOP_HEIGHT = 768 - 40 - 32  # less a task bar and a window's frame


def test_a_report_after_a_freeze_and_a_change_of_input_is_of_the_new_input(
    window, instrument, open_sim, qtbot, tmp_path
):
    open_sim(",gain=-20")  # The path feeds only IN0.
    until(qtbot, lambda: instrument.screen.measurement)
    window.freeze.trigger()
    frozen = instrument.screen.measurement
    assert frozen.input == "IN0" and frozen["bar_amplitude"].value < -15
    window.toolbar.select_input(2)
    until(qtbot, lambda: (now := instrument.screen.measurement) and now.input == "IN2")
    until(qtbot, lambda: not window.freeze.isChecked())
    report.ReportDialog(window.host).save(tmp_path / "report.json")
    assert window.close()
    (saved,) = json.loads((tmp_path / "report.json").read_text("utf-8"))["inputs"]
    assert saved["name"] == "IN2"
    assert saved["readings"]["bar_amplitude"]["value"] == pytest.approx(0, abs=5)


def test_closing_finishes_every_file_first(window, tmp_path):
    window.host.save(lambda: time.sleep(1))
    window.deck.current.export_png(tmp_path / "view.png")
    assert window.close()
    assert (tmp_path / "view.png").read_bytes().startswith(b"\x89PNG")


def test_closing_finishes_a_recording(window, instrument, open_sim, qtbot, tmp_path, monkeypatch):
    open_sim()
    until(qtbot, lambda: instrument.screen.frame and window.record.isEnabled())
    monkeypatch.setattr(window.host, "ask_path", lambda *_: tmp_path / "take.sigmf-meta")
    window.record.trigger()
    until(qtbot, lambda: instrument.status.recorded)
    assert window.close()
    assert (tmp_path / "take.sigmf-meta").exists() and (tmp_path / "take.sigmf-data").stat().st_size


def test_a_failure_while_closing_keeps_the_window_open_to_say_so(window, qtbot, tmp_path):
    window.deck.current.export_png(tmp_path / "absent" / "lost.png")
    window.deck.current.export_png(tmp_path / "kept.png")
    assert not window.close()
    until(qtbot, lambda: "kept.png" in window.banner.full)
    assert "Cannot write" in window.banner.full and "lost.png" in window.banner.full
    assert window.close()


def test_settings_that_cannot_be_saved_keep_the_window_open_once(window, qtbot, tmp_path):
    window.host.settings.path = tmp_path
    assert not window.close()
    until(qtbot, lambda: "without its settings" in window.banner.full)
    assert window.close()


def test_only_a_needed_setting_opens_the_source_dialog(window, qtbot, tmp_path):
    opening.open_source(window.host, SourceSettings(str(tmp_path / "take--2.s16")))
    until(qtbot, lambda: "take--2.s16" in window.banner.full)
    assert not window.findChild(opening.SourceDialog)


@pytest.mark.parametrize(
    "call", [lambda f: QTimer.singleShot(0, f), lambda f: threading.Thread(target=f).start()]
)
def test_an_uncaught_error_reaches_the_log_and_the_strip(window, qtbot, monkeypatch, home, call):
    def fail():
        raise KeyError("nowhere")

    for module in (sys, threading):  # The hooks are put back after the test.
        monkeypatch.setattr(module, "excepthook", module.excepthook)
    show_uncaught_errors(window.host)
    call(fail)
    until(qtbot, lambda: "nowhere" in window.banner.full)
    assert "vk2.log" in window.banner.full and "in fail" in (home / "vk2.log").read_text("utf-8")


def test_a_window_from_a_larger_screen_is_fitted_with_its_frame(window, qtbot):
    window.setGeometry(40, 300, 2400, 1300)
    window.fit_screen()
    room = window.screen().availableGeometry()
    until(
        qtbot, lambda: room.contains(window.status.mapToGlobal(window.status.rect().bottomLeft()))
    )
    assert window.frameGeometry().height() == room.height() > window.height()


@pytest.mark.parametrize("language", ["en", "ru"])
def test_the_least_size_fits_a_laptop(instrument, open_file, hacktv, qtbot, language):
    set_language(language)
    try:
        window = make_window(instrument)
        qtbot.addWidget(window)
        window.show()
        open_file(hacktv())
        window.host.warn("A failure takes a strip of its own.")
        for dock in DOCKS:
            window.show_dock(dock.name)
        for tiled in (False, True):
            window.deck.set_tiled(tiled)
            for name in VIEWS:
                view = window.deck.show_view(name)
                until(qtbot, lambda view=view: view.up_to_date)
                least = window.minimumSizeHint()
                assert least.width() <= 1360 and least.height() <= LAPTOP_HEIGHT, name
    finally:
        set_language("en")
