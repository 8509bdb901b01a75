from contextlib import closing

from analyzer.gui.app import make_window
from analyzer.gui.dialogs.remote import RemoteDialog, show_remote
from analyzer.remote.server import Server
from tests.gui.driving import until
from tests.remote.client import Client


def opened(window):
    show_remote(window.host)
    return window.host.shared(RemoteDialog)


def test_it_drives_the_window_and_is_off_again_at_the_next_start(qtbot, window, instrument):
    dialog = opened(window)
    assert not dialog.server and dialog.port.value() == 5025
    dialog.port.setValue(0)
    dialog.switch.click()
    dialog.close()
    assert dialog.server.host == "127.0.0.1"
    with closing(Client(dialog.server.port)) as client:
        client.write("AVER:COUN 8")
        until(qtbot, lambda: window.toolbar.average.value == 8 and "1" in dialog.lamp.text())
        assert dialog.lamp.isVisible()
        window.close()
        assert client.dropped()
    qtbot.addWidget(again := make_window(instrument))
    dialog = opened(again)
    assert not dialog.server and not dialog.switch.isChecked() and dialog.port.value() == 0


def test_warnings(window, instrument):
    dialog = opened(window)
    with Server(instrument, port=0) as other:
        dialog.port.setValue(other.port)
        dialog.switch.click()
    assert not dialog.switch.isChecked() and f"port {other.port}" in dialog.problem.text()
    dialog.reach.setCurrentIndex(1)
    assert "no password" in dialog.problem.text()
