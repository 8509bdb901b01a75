import threading
from datetime import UTC, datetime

import pytest
from PySide6.QtCore import Qt

from analyzer.acquisition.sources import SourceSettings
from analyzer.gui.dialogs.calibration.dialog import CalibrationDialog, calibrate
from analyzer.gui.dialogs.opening import SourceDialog
from calibration import named
from calibration.procedure import SPECIFICATION
from calibration.profile import ChannelCalibration, Digitizer, LoopProfile
from calibration.shelf import CalibrationState, history
from drivers.simulator.bench import Feed
from tests.gui.driving import until


@pytest.fixture
def dialog(host, open_sim):
    open_sim()
    made = CalibrationDialog(host, host.instrument.source.device)
    made.technician.setText("А. <b>Петрова</b>")
    made.show()
    return made


def asked(qtbot, dialog):
    """The next question, or None once the steps are over."""

    def over():
        return dialog.pages.currentWidget() is not dialog.steps

    until(qtbot, lambda: dialog.steps.question or over())
    return None if over() else dialog.steps.question


def press_enter(qtbot, dialog):
    qtbot.keyClick(dialog.focusWidget(), Qt.Key.Key_Return)


def go_through(qtbot, dialog, most=99):
    seen = []
    while (question := asked(qtbot, dialog)) and len(seen) < most:
        seen.append(question.hookup.what)
        press_enter(qtbot, dialog)
    return seen


def column(tree, number):
    return [tree.topLevelItem(row).text(number) for row in range(tree.topLevelItemCount())]


def at_work():
    return [thread for thread in threading.enumerate() if thread.name == "vk2 calibration"]


def test_calibrate_verify_and_save_by_the_keyboard(qtbot, dialog, instrument, tmp_path, home):
    assert "is not calibrated" in dialog.note.text()
    dialog.quick.setChecked(True)
    press_enter(qtbot, dialog)
    assert go_through(qtbot, dialog) == ["voltmeter"] * 4 + ["loop"] * 4 + ["reference"]
    assert column(dialog.profiles, 3) == ["А. <b>Петрова</b>"]
    press_enter(qtbot, dialog)
    assert go_through(qtbot, dialog) == ["loop"]
    assert "PASS" in dialog.title.text()
    assert column(dialog.results, 0)[:22] == [str(group) for group in range(1, 23)]
    assert column(dialog.results, 2)[0].startswith("■")
    assert column(dialog.results, 4)[0].startswith("✓")
    dialog.save(tmp_path / "c.pdf")
    assert (tmp_path / "c.pdf").read_bytes().startswith(b"%PDF")
    assert len(list(home.glob("calibration/sim-12/*.pdf"))) == 1
    assert dialog.width() <= 1000 and dialog.height() <= 680
    dialog.reject()
    assert abs(instrument.measure(4)["bar_amplitude"].value) < 0.1  # corrected, and playing again


def test_meter_entry(qtbot, dialog):
    steps = dialog.steps
    dialog.buttons["calibrate"].click()
    go_through(qtbot, dialog, 1)
    assert float(steps.meter.text().split()[0]) == pytest.approx(0, abs=9)
    qtbot.keyClicks(steps.entry, "7oo")
    press_enter(qtbot, dialog)
    assert "is not a voltage" in steps.problem.text() and steps.question
    steps.entry.setText("0,7 V")
    press_enter(qtbot, dialog)
    assert asked(qtbot, dialog).nominal_mv is None
    assert "700 mV is too far from 0 mV" in steps.problem.text()
    go_through(qtbot, dialog, 1)
    steps.copy.click()
    assert steps.entry.text() == steps.meter.text()
    dialog.reject()


def test_cancel_at_every_step(qtbot, dialog, instrument):
    for step in range(9):
        dialog.buttons["calibrate"].click()
        assert len(go_through(qtbot, dialog, step)) == step
        dialog.buttons["cancel"].click()
        until(qtbot, lambda: dialog.pages.currentWidget() is dialog.start)
        assert "was cancelled" in dialog.problem.text()
        assert history("sim-12") == [] and instrument.source.bench.feeds[0] is Feed.PATH
    dialog.reject()


@pytest.mark.parametrize("job", ["calibrate", "verify"])
def test_closing_the_dialog_cancels_and_capture_resumes(qtbot, dialog, host, instrument, job):
    said = []
    host.said.connect(lambda text, _: said.append(text))
    dialog.buttons[job].click()
    go_through(qtbot, dialog, 4 if job == "calibrate" else 3)
    press_enter(qtbot, dialog)  # so that it is closed while it measures
    dialog.close()
    until(qtbot, lambda: said and instrument.screen.measurement and not at_work())
    assert "was cancelled" in said[0]
    assert instrument.source.device.status.state is CalibrationState.MISSING


def test_closing_the_window_cancels(qtbot, window, open_sim):
    open_sim()
    calibrate(window.host)
    dialog = window.findChild(CalibrationDialog)
    dialog.technician.setText("A")
    dialog.buttons["calibrate"].click()
    go_through(qtbot, dialog, 5)
    window.close()
    until(qtbot, lambda: not at_work())
    assert history("sim-12") == []


def test_earlier_and_damaged_profiles_are_listed(vk2, host, open_sim, home):
    for name in "ABC":
        vk2("calibrate", "sim:serial=12,realtime=0", "--yes", "--technician", name)
    (home / "calibration/sim-12/0001.json").write_text("{")
    open_sim()
    dialog = CalibrationDialog(host, host.instrument.source.device)
    assert column(dialog.profiles, 1) == ["in use", "replaced", "damaged"]
    assert column(dialog.profiles, 3) == ["C", "B", ""]
    dialog.buttons["calibrate"].click()
    assert "must be signed" in dialog.problem.text()
    dialog.reject()


def test_a_file_cannot_be_calibrated(qtbot, host, open_file, hacktv):
    open_file(hacktv(frames=2))
    with qtbot.waitSignal(host.said) as said:
        calibrate(host)
    assert "Only the card" in said.args[0]


def test_a_named_profile_is_chosen_with_the_source(qtbot, window, hacktv):
    flat = ChannelCalibration(gain=2 * 32.767, offset_mv=0, residuals=SPECIFICATION)
    digitizer = Digitizer(
        device="deck", serial=None, input=None, rate=27e6, dtype="int16", mv_per_code=None
    )
    signed = {"serial": "deck", "made": datetime.now(UTC), "technician": "Ann", "voltmeter_mv": ()}
    named.save(LoopProfile(**signed, digitizer=digitizer, band_hz=10e6, whole=flat, player=None))
    dialog = SourceDialog(window.host, SourceSettings(str(hacktv(frames=2))))
    dialog.profile.choose("deck")
    dialog.buttons["Open"].click()
    until(qtbot, lambda: window.status.lamps["level"].text() == "Sync 150 mV")
    assert "Calibrated" in window.status.lamps["calibration"].text()
