from analyzer.gui.docks.diagnosis import DiagnosisDock
from drivers.simulator.faults import Faults
from tests.diagnosis.paths import through
from tests.gui.driving import until


def titles(panel):
    return [title for _, title, _, _ in panel.cards]


def test_the_panel_follows_the_path(qtbot, host, instrument, open_sim):
    panel = DiagnosisDock(host)
    qtbot.addWidget(panel)
    panel.show()
    open_sim(",echo=8,echo_delay=3")
    until(qtbot, lambda: titles(panel) == ["▲ Echo"])
    assert "µs late" in panel.cards[0][2]
    instrument.controls.set_faults(Faults())
    until(qtbot, lambda: titles(panel) == ["No fault is evident"])
    instrument.controls.set_faults(Faults(gain=-100))
    until(qtbot, lambda: instrument.status.state == "no signal")
    until(
        qtbot, lambda: [card[1:3] for card in panel.cards] == [("", instrument.screen.snapshot.why)]
    )


def test_a_dock_opened_after_the_file_has_ended(qtbot, window, open_file, tmp_path):
    path = tmp_path / "path.s16"
    (through(noise=60, echo=-7, hum=35) * 32.767).astype("<i2").tofile(path)
    open_file(path)
    panel = window.show_dock("diagnosis")
    until(qtbot, lambda: titles(panel) == ["▲ Echo", "▲ Mains hum"])
