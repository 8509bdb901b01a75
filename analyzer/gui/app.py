"""Starting and ending the window."""

import gc
import os
import signal
import sys
import threading
from concurrent.futures import Future, wait
from functools import partial
from typing import Any

from PySide6.QtCore import QLibraryInfo, QTimer, QtMsgType, QTranslator, qInstallMessageHandler
from PySide6.QtWidgets import QApplication

from analyzer.acquisition.sources import SourceSettings
from analyzer.gui.dialogs import opening
from analyzer.gui.host import Host, load
from analyzer.gui.settings import WindowSettings
from analyzer.gui.views.table import VIEWS
from analyzer.gui.widgets import theme
from analyzer.gui.window.main_window import MainWindow
from analyzer.instrument.engine import Instrument
from analyzer.support.language import language
from analyzer.support.log_file import sentence
from drivers.errors import BadInput, DeviceFault, SettingNeeded

_SETTLED_MS = 3000  # By then the first trace is on the screen.


def application() -> QApplication:
    app = QApplication.instance()
    if not isinstance(app, QApplication):
        usual = qInstallMessageHandler(_no_screen)
        app = QApplication(["vk2"])
        qInstallMessageHandler(usual)
    app.setDesktopFileName("vk2")
    theme.apply(app)
    qt_texts = QTranslator(app)  # of Qt's buttons and file dialogs
    folder = QLibraryInfo.path(QLibraryInfo.LibraryPath.TranslationsPath)
    if language() != "en" and qt_texts.load(f"qtbase_{language()}", folder):
        app.installTranslator(qt_texts)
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


def make_window(instrument: Instrument, settings: WindowSettings | None = None) -> MainWindow:
    application()
    return MainWindow(Host(instrument, settings or WindowSettings()))


def run(
    instrument: Instrument, settings: WindowSettings, source: SourceSettings, opened: Future[None]
) -> None:
    """Show the window until it is closed. A mistake on the command line is raised instead."""
    app = application()
    wait([opened], 0 if source.is_device else 1)
    if opened.done() and isinstance(error := opened.exception(), BadInput):
        no_options = source == SourceSettings(source.source)
        if not (no_options and isinstance(error, SettingNeeded)):
            raise error
    window = make_window(instrument, settings)
    show_uncaught_errors(window.host)
    opening.watch_opening(window.host, source, opened)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: QTimer.singleShot(0, window.close))
    window.host.closing.connect(lambda: app.exit())  # This also ends any open dialog.
    window.show()
    window.fit_screen()
    gc.freeze()  # A full collection over all of Qt's wrappers would stall every thread.
    QTimer.singleShot(0, instrument.controls.may_capture.set)
    for _, target in VIEWS.values():  # Imported in the background, a view later opens at once.
        QTimer.singleShot(_SETTLED_MS, window, partial(window.host.run, partial(load, target)))
    app.exec()


def show_uncaught_errors(host: Host) -> None:
    """Send them to the log and the message strip. Qt passes those of slots to `sys.excepthook`."""

    def show(kind: type[BaseException], error: BaseException | None, traceback: Any) -> None:
        if isinstance(error, Exception):
            host.warn(sentence(error))
            sys.__excepthook__(kind, error, traceback)

    sys.excepthook = show
    threading.excepthook = lambda crash: show(crash.exc_type, crash.exc_value, crash.exc_traceback)
