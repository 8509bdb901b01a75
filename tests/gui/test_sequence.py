import json

from analyzer.gui.dialogs.sequence import SequenceDialog
from tests.gui.driving import until


def test_the_dialog_runs_a_list_and_saves_its_report(window, open_sim, qtbot, tmp_path):
    open_sim()
    (tmp_path / "steps.toml").write_text('[[steps]]\nsignal = "red"\naverage = 2\n')
    dialog = SequenceDialog(window.host)
    dialog.steps.setText(str(tmp_path / "steps.toml"))
    dialog.operator.setText("A. Petrova")
    dialog.start(tmp_path / "report.json")
    until(qtbot, lambda: "1. Red" in dialog.outcome.text() and dialog.done_saving.done())
    report = json.loads((tmp_path / "report.json").read_text())
    assert (report["operator"], report["inputs"][0]["signal"]) == ("A. Petrova", "red")
    until(qtbot, lambda: window.host.instrument.source.signal.signal == "bars")
