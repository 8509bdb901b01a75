"""Starting and ending the window."""

from PySide6.QtWidgets import QApplication

from analyzer.gui import theme
from analyzer.gui.host import Host
from analyzer.gui.settings import Settings
from analyzer.gui.window import MainWindow
from analyzer.instrument.engine import Instrument


def application() -> QApplication:
    app = QApplication.instance() or QApplication(["vk2"])
    assert isinstance(app, QApplication)
    app.setDesktopFileName("vk2")
    theme.apply(app)
    return app


def make_window(instrument: Instrument, settings: Settings | None = None) -> MainWindow:
    application()
    return MainWindow(Host(instrument, settings or Settings()))
