import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pypdfium2
import pytest
from PySide6.QtCore import Qt
from PySide6.QtPrintSupport import QPrinter

from analyzer.gui.app import make_window
from analyzer.gui.dialogs.limits import LimitsDialog
from analyzer.gui.dialogs.plan import PlanDialog
from analyzer.gui.dialogs.report import ReportDialog
from analyzer.gui.docks import monitoring as dock_module
from analyzer.gui.docks.relative import DIFFERENCE, RelativeDock
from analyzer.gui.monitoring import LimitsChoice, MonitoringState
from analyzer.limits.sets import Bounds, load_limits
from analyzer.monitoring.plan import Plan, Point
from drivers.simulator.bench import Feed
from drivers.simulator.faults import Faults
from tests.gui.driving import drawn, until
from tests.monitoring.samples import pdf_pages

LOUD = 1030 / 32767  # makes hacktv's levels 3 % high
WARN_ABOVE, REJECT_ABOVE = 4, 5


@pytest.fixture
def monitoring(host):
    return host.shared(MonitoringState)


@pytest.fixture
def show(qtbot, host):
    def show(kind):
        widget = kind(host)
        widget.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose, False)
        qtbot.addWidget(widget)
        widget.show()
        return widget

    return show


def bar(instrument):
    return instrument.screen.measurement and instrument.screen.measurement["bar_amplitude"].status


def click(qtbot, tree, row):
    place = tree.visualItemRect(tree.topLevelItem(row)).center()
    qtbot.mouseClick(tree.viewport(), Qt.MouseButton.LeftButton, pos=place)


def test_limits_are_chosen_edited_and_dropped(
    qtbot, instrument, monitoring, open_file, hacktv, show
):
    open_file(hacktv(), mv_per_code=LOUD)
    monitoring.choose_limits("studio")
    until(qtbot, lambda: bar(instrument) == "reject")
    dialog = show(LimitsDialog)
    use = dialog.buttons["Save and use"].click
    dialog.cell("bar_amplitude", WARN_ABOVE).setText("2,5")
    use()
    assert dialog.problem.text().startswith("Bar amplitude: the tolerance must lie within")
    dialog.cell("bar_amplitude", REJECT_ABOVE).setText("5")
    use()
    assert "another name" in dialog.problem.text()
    dialog.name.setText("../out")
    use()
    assert "letters" in dialog.problem.text()
    dialog.name.setText("Тракт 1")
    use()
    until(qtbot, lambda: bar(instrument) == "warning")
    saved = load_limits("Тракт 1")
    assert saved.limits["bar_amplitude"].tolerance == Bounds(-1, 2.5)
    assert saved.limits["snr"] == load_limits("studio").limits["snr"]
    assert "PDR100" not in saved.origin
    monitoring.choose_limits("")
    until(qtbot, lambda: bar(instrument) == "unchecked")


def test_statistics_count_no_frame_twice(
    qtbot, instrument, monitoring, open_file, hacktv, make_view, tmp_path
):
    view = make_view("trend")
    assert drawn(qtbot, view) is None
    assert view.sentence.text()
    instrument.average.set_frames(4)
    monitoring.choose_limits("studio")
    open_file(hacktv(), mv_per_code=LOUD)
    summary = drawn(qtbot, view).summaries["bar_amplitude"]
    assert summary.count in (1, 2)  # of 8 frames
    assert view.mean.getData()[1] == pytest.approx(3, abs=0.05)
    assert np.nanmax(view.limits["reject"].getData()[1]) == 2
    view.controls["all"] = True
    drawn(qtbot, view)
    view.export_csv(path := tmp_path / "all.csv")
    until(qtbot, path.exists)
    rows = {row["Reading"]: row for row in csv.DictReader(path.read_text("utf-8-sig").splitlines())}
    assert float(rows["Sync amplitude"]["Mean"]) == pytest.approx(3, abs=0.05)
    view.controls["all"], view.controls["reading"] = False, "secam_dr_amplitude"
    assert drawn(qtbot, view) is None
    assert "SECAM" in view.sentence.text()


def test_relative_to_a_stored_reference(qtbot, instrument, monitoring, open_file, hacktv, show):
    dock = show(RelativeDock)
    open_file(hacktv(), mv_per_code=LOUD)
    dock.store()
    open_file(hacktv())
    until(qtbot, lambda: dock.rows["bar_amplitude"].text(DIFFERENCE).startswith(("−3.00", "−2.99")))
    assert instrument.screen.measurement["bar_amplitude"].value == pytest.approx(0, abs=0.05)
    until(qtbot, monitoring.reference_path.exists)


def test_the_plan_is_edited(monitoring, show):
    dialog = show(PlanDialog)
    dialog.all_inputs()
    name, _, routed, limits = dialog.row(0)
    name.setText("<b>Эфир</b>")
    routed.setValue(3)
    limits.choose("consumer")
    dialog.buttons["Save"].click()
    assert dialog.problem.text().startswith("The plan will not do: name the router")
    dialog.router.setText("extron:COM3")
    dialog.numbers["hold"].setValue(5)
    dialog.buttons["Save"].click()
    first = Point(name="<b>Эфир</b>", router_input=3, limits="consumer")
    points = [first, *(Point(input=number) for number in (1, 2, 3))]
    assert monitoring.plan() == Plan(router="extron:COM3", hold=5, inputs=points)


def test_scanning_alarms_and_replay(
    qtbot, instrument, monitoring, open_sim, show, home, monkeypatch
):
    open_sim()
    instrument.controls.set_faults(Faults(gain=-40))
    instrument.source.bench.patch(1, Feed.NOTHING)
    points = [Point(name="Link", limits="consumer"), Point(input=1)]
    home.mkdir(exist_ok=True)
    Plan(inputs=points, average=4, hold=0, settle=0, frames_before=3, frames_after=1).save(
        monitoring.plan_path
    )
    dock = show(dock_module.MonitoringDock)
    dock.switch.click()
    until(qtbot, lambda: {alarm.input for alarm in monitoring.alarms} == {"Link", "IN1"})
    until(qtbot, lambda: dock.inputs.topLevelItem(1).text(2) == "■ Loss of signal")
    assert dock.inputs.topLevelItem(0).text(2) == "■ Reject"
    until(qtbot, lambda: len(list(home.glob("history-alarms/alarm*meta"))) >= 2)
    until(qtbot, lambda: Path(monitoring.alarms[-1].recording).is_file())
    opened = []
    monkeypatch.setattr(dock_module.QProcess, "startDetached", lambda *call: opened.append(call))
    for _ in range(2):
        click(qtbot, dock.alarms, 0)
    assert (len(opened), monitoring.running) == (1, True)
    assert opened[0][1][-1] == monitoring.alarms[-1].recording
    dock.switch.click()
    until(qtbot, lambda: not monitoring.running)

    monitoring.alarms.clear()
    dock = show(dock_module.MonitoringDock)  # as on the morning after
    until(qtbot, dock.alarms.topLevelItemCount)
    dock.resize(900, 500)
    click(qtbot, dock.alarms, dock.alarms.topLevelItemCount() - 1)
    until(qtbot, lambda: dock.back.isVisible() and instrument.screen.measurement)
    assert instrument.source.recording
    assert instrument.screen.measurement["bar_amplitude"].value == pytest.approx(-40, abs=3)
    dock.back.click()
    until(qtbot, lambda: instrument.source and instrument.source.bench)


def test_a_plan_that_cannot_run_is_explained(qtbot, host, monitoring, open_file, hacktv, home):
    open_file(hacktv())
    home.mkdir(exist_ok=True)
    Plan(inputs=[Point(input=2)]).save(monitoring.plan_path)
    with qtbot.waitSignal(host.said, timeout=60_000) as said:
        monitoring.start()
    assert ("IN2" in said.args[0], monitoring.running) == (True, False)


def test_a_file_is_monitored_from_its_start(qtbot, monitoring, open_file, hacktv):
    open_file(hacktv())
    monitoring.start()
    until(qtbot, lambda: not monitoring.running)
    assert monitoring.current.latest.frames >= 7


def inked(path):
    """How dark the first page is on average, in each of red, green and blue."""
    with pypdfium2.PdfDocument(path) as pages:
        return 255 - pages[0].render(3).to_numpy().mean(axis=(0, 1))


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="Poppler is not installed")
def test_a_report_is_saved_and_printed(
    qtbot, host, instrument, monitoring, open_file, hacktv, show, tmp_path
):
    dialog = show(ReportDialog)
    dialog.buttons["Print…"].click()
    assert "no readings" in dialog.problem.text()
    monitoring.choose_limits("studio")
    open_file(hacktv(), mv_per_code=LOUD)
    dialog.operator.setText("Иванова <i>")
    printer = QPrinter()
    printer.setOutputFileName(str(tmp_path / "printed.pdf"))
    for act in (
        lambda: dialog.save(tmp_path / "saved.pdf"),
        lambda: dialog.save(tmp_path / "saved.json"),
        lambda: dialog.print_on(printer),
    ):
        with qtbot.waitSignal(host.said, timeout=60_000) as said:
            act()
        assert not said.args[1]
    saved, printed = (pdf_pages(tmp_path / f"{name}.pdf") for name in ("saved", "printed"))
    assert len(saved) == len(printed)
    assert "Иванова <i>" in saved[0]
    # The printer gets pictures of the pages, so their ink is compared with the saved page's.
    assert inked(tmp_path / "printed.pdf") == pytest.approx(inked(tmp_path / "saved.pdf"), rel=0.25)
    assert "Line 17, mV" in " ".join(saved)
    assert json.loads((tmp_path / "saved.json").read_text("utf-8"))["status"] == "reject"


def test_the_window_fits_a_laptop_and_starts_again_as_it_was(qtbot, instrument, window):
    for name in ("monitoring", "relative"):
        window.show_dock(name)
    window.deck.show_view("trend")
    needs = window.minimumSizeHint()
    assert needs.width() <= 1366
    assert needs.height() <= 700
    window.host.shared(MonitoringState).choose_limits("consumer")
    window.close()
    again = make_window(instrument)
    qtbot.addWidget(again)
    until(qtbot, lambda: again.toolbar.findChild(LimitsChoice))
    assert (again.deck.current.name, again.toolbar.findChild(LimitsChoice).value) == (
        "trend",
        "consumer",
    )
