"""The window as a whole, and the command that opens it."""

import json
import os
import signal
import subprocess
import sys
from collections import Counter

import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QAction, QDropEvent, QKeySequence

from analyzer.acquisition.sources import SourceSettings
from analyzer.gui.app import make_window
from analyzer.gui.dialogs.opening import SourceDialog
from analyzer.gui.host import load
from analyzer.gui.monitoring import LimitsChoice
from analyzer.gui.settings import WindowSettings
from analyzer.gui.views.table import VIEWS
from analyzer.gui.window.extras import COMMANDS, DOCKS
from analyzer.instrument.engine import Instrument
from analyzer.support.language import set_language
from tests.gui.driving import SIM, until
from tests.instrument import waiting


def press(qtbot, window, keys):
    qtbot.keySequence(window, QKeySequence(keys))


def drop(window, path):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(path)])
    plain = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, *plain))


def test_the_tables_load_and_no_shortcut_is_taken_twice(window):
    for target in (entry.target for entry in (*DOCKS, *COMMANDS)):
        assert callable(load(target))
    keys = Counter(action.shortcut().toString() for action in window.findChildren(QAction))
    assert [key for key, count in keys.items() if key and count > 1] == []


def test_every_view_fits_a_laptop_large_and_tiled(window, open_file, hacktv, qtbot):
    open_file(hacktv())
    for tiled in (False, True):
        window.deck.set_tiled(tiled)
        for name in VIEWS:
            view = window.deck.show_view(name)
            until(qtbot, lambda view=view: view.up_to_date)
            assert "Internal error" not in view.sentence.text()
            assert window.minimumSizeHint().width() <= 1366, name
            assert window.minimumSizeHint().height() <= 700, name
    assert sum(view.isVisible() for view in window.deck.views.values()) == 4


def test_a_dropped_file_is_played_and_stepped_by_keys(window, instrument, hacktv, qtbot):
    drop(window, hacktv())
    transport, scope = window.transport, window.deck.current
    until(qtbot, lambda: transport.place.text() == "Frame 8 of 8" and not instrument.screen.running)
    until(qtbot, lambda: "worked out" in window.banner.full)
    assert window.status.lamps["level"].text() == "Levels scaled to sync"
    press(qtbot, window, "Ctrl+Left")
    until(qtbot, lambda: transport.place.text() == "Frame 7 of 8")
    qtbot.keyClick(transport.slider, Qt.Key.Key_Home)
    until(qtbot, lambda: transport.place.text() == "Frame 1 of 8" and instrument.screen.measurement)
    press(qtbot, window, "Ctrl+Down")
    until(qtbot, lambda: scope.result.line == 18)
    until(qtbot, lambda: instrument.screen.measurement)
    press(qtbot, window, "Ctrl+T")
    until(qtbot, lambda: window.toolbar.line.value() == 330)
    press(qtbot, window, "F5")
    until(qtbot, lambda: transport.place.text() == "Frame 8 of 8")


def test_a_file_is_asked_about_only_when_it_is_refused(window, instrument, hacktv, qtbot, tmp_path):
    drop(window, tmp_path / "<b>absent.s16")
    until(qtbot, lambda: "<b>absent.s16" in window.banner.full)
    assert not window.findChild(SourceDialog)
    (tmp_path / "capture.tbc").write_bytes(hacktv().read_bytes()[:5_000_000])
    drop(window, tmp_path / "capture.tbc")
    until(qtbot, lambda: window.findChild(SourceDialog))
    dialog = window.findChild(SourceDialog)
    dialog.dtype.choose("s16")
    dialog.rate.setText("fast")
    dialog.buttons["Open"].click()
    assert dialog.isVisible() and "fast" in dialog.problem.text()
    dialog.rate.setText("27")
    dialog.scale.setText("0,0305185")
    dialog.buttons["Open"].click()
    until(qtbot, lambda: window.status.lamps["level"].text() == "Sync 300 mV")
    assert instrument.source.stream.rate == 27e6


def test_the_toolbar_drives_a_card(window, open_sim, instrument, qtbot, tmp_path, monkeypatch):
    open_sim()
    lamps = window.status.lamps
    until(qtbot, lambda: instrument.screen.measurement and window.toolbar.input.count() == 4)
    assert "Not calibrated" in lamps["calibration"].text()
    press(qtbot, window, "Alt+2")
    until(qtbot, lambda: window.toolbar.input.currentText() == "IN2")
    qtbot.keyClick(window.toolbar.standard, "n")
    until(qtbot, lambda: lamps["standard"].text() == "NTSC")
    until(qtbot, lambda: window.toolbar.line.maximum() == 525)
    monkeypatch.setattr(window.host, "ask_path", lambda *_: tmp_path / "take.sigmf-meta")
    press(qtbot, window, "Ctrl+R")
    until(qtbot, lambda: "REC" in lamps["record"].text() and instrument.status.recorded)
    press(qtbot, window, "Ctrl+R")
    until(qtbot, lambda: "Saved" in window.banner.full)
    recorded = json.loads((tmp_path / "take.sigmf-meta").read_text())
    assert recorded["global"]["vk2:settings"]["input"] == 2
    press(qtbot, window, "F5")
    until(qtbot, lambda: lamps["frozen"].text() == "FROZEN")


def test_layout_and_settings_survive_a_restart(window, open_sim, instrument, qtbot):
    open_sim()
    instrument.controls.play(
        instrument.source.signal.model_copy(update={"signal": "grey"})
    ).result()
    press(qtbot, window, "F4")
    window.toolbar.average.choose(8)
    window.docks["readings"].hide()
    window.close()
    instrument.close()
    with Instrument() as second:
        again = make_window(second)
        qtbot.addWidget(again)
        again.show()
        assert again.deck.tiled and second.average.frames == 8
        assert not again.docks["readings"].isVisible()
        second.controls.open(SourceSettings(SIM), WindowSettings().signal).result()
        assert second.source.signal.signal == "grey"
        again.close()


_WRONG = {
    "layout": "?",
    "geometry": 3,
    "line": "x",
    "tiles": [[], "no"],
    "current": [],
    "signal": 1,
}


@pytest.mark.parametrize(
    ("content", "told"),
    [
        ("{", "damaged"),
        ("[1]", "damaged"),
        ('{"version": 2}', "newer"),
        (json.dumps({"version": 1} | dict.fromkeys(("window", "deck", "generator"), _WRONG)), ""),
    ],
)
def test_bad_settings_never_stop_the_start(instrument, qtbot, home, content, told):
    home.mkdir()
    (home / "window.json").write_text(content)
    assert (WindowSettings().signal or SourceSettings().signal_settings()).signal == "bars"
    window = make_window(instrument)
    qtbot.addWidget(window)
    assert window.deck.current.name == "oscilloscope" and told in window.banner.full
    window.close()
    assert json.loads((home / "window.json").read_text())["version"] == 1 + (told == "newer")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_without_a_display_one_measurement_is_printed(vk2, hacktv, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    done = vk2(hacktv())
    assert done.code == 0 and "Bar amplitude" in done.out and "no display" in done.err


@pytest.mark.skipif(sys.platform != "linux", reason="desktop entries are for Linux")
def test_the_desktop_entry_is_installed(vk2, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    assert vk2("window", "--install-desktop-entry").code == 0
    entry = (tmp_path / "applications" / "vk2.desktop").read_text("utf-8")
    assert f'Exec="{sys.executable}" -m analyzer window %f' in entry
    assert (tmp_path / "icons/hicolor/scalable/apps/vk2.svg").stat().st_size


def test_a_missing_file_on_the_command_line_gets_a_sentence(tmp_path):
    command = [sys.executable, "-m", "analyzer", tmp_path / "absent.s16"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 2 and "absent.s16" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_the_command_ends_cleanly_when_told_to(home):
    def handles_sigterm():
        with open(f"/proc/{process.pid}/status") as status:  # noqa: PTH123
            caught = next(line for line in status if line.startswith("SigCgt"))
        return int(caught.split()[1], 16) >> (signal.SIGTERM - 1) & 1

    command = [sys.executable, "-m", "analyzer", SIM]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            waiting.until(handles_sigterm)
            os.kill(process.pid, signal.SIGTERM)
            _, complaints = process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode == 0 and "Traceback" not in complaints
    assert (home / "window.json").exists()


@pytest.mark.parametrize("code", ["en", "ru"])
def test_the_toolbar_and_the_row_of_views_fit_a_laptop(qtbot, instrument, code, monkeypatch):
    monkeypatch.setenv("VK2_LANGUAGE", code)
    set_language(code)
    qtbot.addWidget(window := make_window(instrument))
    window.resize(1366, 768)
    window.reset_layout()
    window.show()
    until(qtbot, lambda: window.findChild(LimitsChoice))
    source = window.toolbar.source
    source.setText(source.fontMetrics().elidedText("w" * 40, Qt.TextElideMode.ElideMiddle, 145))
    assert window.toolbar.sizeHint().width() <= 1366
    assert window.deck.tabs.sizeHint().width() <= window.deck.width()
