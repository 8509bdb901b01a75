"""Starting and ending the window."""

import gc
import os
import signal
import sys
from concurrent.futures import Future, wait
from functools import partial

from PySide6.QtCore import QLibraryInfo, QTimer, QtMsgType, QTranslator, qInstallMessageHandler
from PySide6.QtWidgets import QApplication

from analyzer.acquisition.sources import SourceSettings
from analyzer.gui.dialogs import opening
from analyzer.gui.host import Host, load
from analyzer.gui.settings import Settings
from analyzer.gui.views.table import VIEWS
from analyzer.gui.widgets import theme
from analyzer.gui.window.main_window import MainWindow
from analyzer.instrument.engine import Instrument
from analyzer.support.language import language
from drivers.errors import BadInput, DeviceFault

_SETTLED_MS = 3000


def application() -> QApplication:
    app = QApplication.instance()
    if not isinstance(app, QApplication):
        usual = qInstallMessageHandler(_no_screen)
        app = QApplication(["vk2"])
        qInstallMessageHandler(usual)
    app.setDesktopFileName("vk2")
    theme.apply(app)
    own_words = QTranslator(app)  # of Qt's buttons and file dialogs
    folder = QLibraryInfo.path(QLibraryInfo.LibraryPath.TranslationsPath)
    if language() != "en" and own_words.load(f"qtbase_{language()}", folder):
        app.installTranslator(own_words)
    # The receiver takes the interpreter's lock hundreds of times a frame, and waits this at each.
    sys.setswitchinterval(0.0003)
    return app


def _no_screen(kind: QtMsgType, _: object, message: str) -> None:
    """Qt would abort with a core dump."""
    print(message, file=sys.stderr)
    if kind == QtMsgType.QtFatalMsg:
        print(
            "The window cannot open on this display; check DISPLAY and Qt's system libraries, "
            "or use `vk2 measure`.",
            file=sys.stderr,
            flush=True,
        )
        os._exit(DeviceFault.exit_code)


def make_window(instrument: Instrument, settings: Settings | None = None) -> MainWindow:
    application()
    return MainWindow(Host(instrument, settings or Settings()))


def run(
    instrument: Instrument, settings: Settings, source: SourceSettings, opened: Future[None]
) -> None:
    """Show the window until it is closed. A mistake on the command line is raised instead."""
    app = application()
    wait([opened], 0 if source.is_device else 1)
    if opened.done() and isinstance(error := opened.exception(), BadInput):
        bare = source == SourceSettings(source.source)
        if not (bare and opening.an_option_cures(source, str(error))):
            raise error
    window = make_window(instrument, settings)
    opening.watch_opening(window.host, source, opened)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: QTimer.singleShot(0, window.close))
    window.host.closing.connect(lambda: app.exit())  # whatever dialog is open
    window.show()
    gc.freeze()  # a full collection over all of Qt's wrappers would stall every thread
    QTimer.singleShot(0, instrument.controls.may_capture.set)
    QTimer.singleShot(_SETTLED_MS, window, lambda: import_views(window.host))
    app.exec()


def import_views(host: Host) -> None:
    """In the background, so that a view opens at once when it is first chosen."""
    for _, target in VIEWS.values():
        host.run(partial(load, target))
