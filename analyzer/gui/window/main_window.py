"""The main window: menus and docks around the deck of views."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QByteArray, QSize, Qt, QTimer
from PySide6.QtGui import (
    QAction,
    QActionGroup,
    QCloseEvent,
    QDragEnterEvent,
    QDropEvent,
    QIcon,
    QKeySequence,
)
from PySide6.QtWidgets import QDockWidget, QMainWindow, QMenu, QTabWidget

from analyzer.acquisition.sources import SourceSettings
from analyzer.gui.dialogs import opening
from analyzer.gui.docks.generator import is_playable
from analyzer.gui.host import Host, load
from analyzer.gui.monitoring import LimitsChoice, MonitoringState
from analyzer.gui.views.table import VIEWS
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import panel, stack
from analyzer.gui.window import commands
from analyzer.gui.window.deck import Deck
from analyzer.gui.window.extras import COMMANDS, DOCKS, Dock
from analyzer.gui.window.status_bar import StatusBar
from analyzer.gui.window.strips import MessageStrip, PlaybackBar
from analyzer.gui.window.toolbar import Toolbar
from analyzer.support.language import LANGUAGES, language, tr
from drivers.errors import BadInput

_DOCK_WIDTH, _TRANSLATED_DOCK_WIDTH = 456, 520  # pixels; translated titles are longer
_LARGEST_AT_FIRST = QSize(1800, 1000)
_EXPOSURE_POLL_MS = 50
_LAYOUT = 1  # version of the stored arrangement of docks
_WIDE = 1700  # a screen with room for docks on both sides


class MainWindow(QMainWindow):
    def __init__(self, host: Host) -> None:
        super().__init__()
        self.host, host.window = host, self
        self._stored = host.settings["window"]
        self.setWindowTitle(tr("VK-2 analyzer"))
        self.setWindowIcon(QIcon(str(theme.ASSETS / "vk2.svg")))
        self.setAcceptDrops(True)
        self.setAnimated(False)  # A tab bar that is caught on its way stays drawn there.
        self._has_output = True
        self._warned_of_settings = False
        self._put_away: list[QDockWidget] = []  # hidden while the source has no output
        self.toolbar, self.deck = Toolbar(host), Deck(host)
        self.banner, self.transport = MessageStrip(host), PlaybackBar(host)
        self.status = StatusBar(host)
        self.setCentralWidget(panel(stack(self.deck, self.transport, self.banner, grow=self.deck)))
        self.addToolBar(self.toolbar)
        self.setStatusBar(self.status)
        self.docks = {entry.name: self._dock(entry) for entry in DOCKS}
        self._menus()
        self.resize(self.screen().availableSize().boundedTo(_LARGEST_AT_FIRST))
        self.reset_layout()
        self.restoreGeometry(self._recall("geometry"))
        self.restoreState(self._recall("layout"), _LAYOUT)
        self.deck.current.canvas.setFocus()
        host.ticked.connect(self._follow)
        if host.settings.problem:
            host.warn(host.settings.problem)
        QTimer.singleShot(0, self, self._add_limits)  # This waits until the window has appeared.

    def fit_screen(self) -> None:
        """The frame's size is known only once the window manager has put the window up."""
        if not self.windowHandle().isExposed():
            QTimer.singleShot(_EXPOSURE_POLL_MS, self, self.fit_screen)
        elif not self.isMaximized() and not self.isFullScreen():
            room, frame = self.screen().availableGeometry(), self.frameGeometry()
            size = frame.size().boundedTo(room.size())
            self.resize(self.size() - (frame.size() - size))
            x = max(room.x(), min(frame.x(), room.x() + room.width() - size.width()))
            y = max(room.y(), min(frame.y(), room.y() + room.height() - size.height()))
            self.move(x, y)

    def show_dock(self, name: str) -> Any:
        """Bring a dock to the front, and give its widget."""
        self._suit_source()
        dock = self.docks[name]
        dock.show()
        dock.raise_()
        self._fill(next(entry for entry in DOCKS if entry.name == name), True)
        return dock.widget()

    def reset_layout(self) -> None:
        side = Qt.DockWidgetArea
        wide = self.width() >= _WIDE
        areas = {
            "readings": side.RightDockWidgetArea,
            "controls": side.LeftDockWidgetArea if wide else side.RightDockWidgetArea,
            "bottom": side.BottomDockWidgetArea,
        }
        self.setTabPosition(side.AllDockWidgetAreas, QTabWidget.TabPosition.South)
        self.setCorner(Qt.Corner.BottomRightCorner, side.RightDockWidgetArea)
        first: dict[str, QDockWidget] = {}
        for entry in sorted(DOCKS, key=lambda entry: list(areas).index(entry.place)):
            dock = self.docks[entry.name]
            dock.setFloating(False)
            self.addDockWidget(areas[entry.place], dock)
            if first.setdefault(entry.place, dock) is not dock:
                self.tabifyDockWidget(first[entry.place], dock)
            dock.setVisible(entry.shown)
        for dock in first.values():
            dock.raise_()
        beside = [dock for place, dock in first.items() if place != "bottom"]
        column = _DOCK_WIDTH if language() == "en" else _TRANSLATED_DOCK_WIDTH
        self.resizeDocks(beside, [column] * len(beside), Qt.Orientation.Horizontal)
        self.resizeDocks(beside, [430, 245][: len(beside)], Qt.Orientation.Vertical)

    def _suit_source(self) -> None:
        """A source with no output leaves the controls' room to the readings."""
        source = self.host.instrument.source
        if source and bool(source.playback) != self._has_output:
            self._has_output = bool(source.playback)
            self._show_controls(self._has_output)

    def _show_controls(self, shown: bool) -> None:
        if not shown:
            docks = (self.docks[entry.name] for entry in DOCKS if entry.place == "controls")
            self._put_away = [dock for dock in docks if not dock.isHidden()]
        for dock in self._put_away:
            dock.setVisible(shown)
        if shown and self._put_away:
            self._put_away[0].raise_()
            self._put_away = []

    def _store(self, name: str, state: QByteArray) -> None:
        self._stored[name] = bytes(state.toBase64().data()).decode()

    def _recall(self, name: str) -> QByteArray:
        return QByteArray.fromBase64(self._stored.recall(name, "").encode(errors="replace"))

    def _add_limits(self) -> None:
        limits = LimitsChoice(self.host.shared(MonitoringState))
        self.toolbar.insertWidget(self.toolbar.after_settings, limits)

    def _dock(self, entry: Dock) -> QDockWidget:
        dock = QDockWidget(tr(entry.title), self)
        dock.setObjectName(entry.name)
        dock.visibilityChanged.connect(partial(self._fill, entry))
        return dock

    def _fill(self, entry: Dock, visible: bool) -> None:
        dock = self.docks[entry.name]
        if visible and not dock.widget():
            dock.setWidget(load(entry.target)(self.host))

    def _toggle_dock(self, name: str) -> None:
        """The key first goes to a dock, and then puts it away."""
        dock = self.docks[name]
        if dock.isVisible() and dock.isAncestorOf(self.focusWidget()):
            dock.hide()
        else:
            self.show_dock(name).setFocus()

    def _toggle_docks(self) -> None:
        if not (shown := [dock for dock in self.docks.values() if dock.isVisible()]):
            if not self.restoreState(self._recall("docks"), _LAYOUT):
                self.reset_layout()
            return
        self._store("docks", self.saveState(_LAYOUT))
        for dock in shown:
            dock.hide()

    def _add(
        self, menu: QMenu, title: str, act: Callable[[], object], keys: str = "", button: str = ""
    ) -> QAction:
        action = menu.addAction(title)
        action.setShortcut(QKeySequence(keys))
        action.triggered.connect(lambda: act())
        if button:
            action.setIconText(button)
            action.setToolTip(f"{title} ({keys})" if keys else title)
            self.toolbar.addAction(action)
            self.toolbar.widgetForAction(action).setFocusPolicy(Qt.FocusPolicy.TabFocus)
        return action

    def _menus(self) -> None:
        host, deck, bar, add = self.host, self.deck, self.menuBar(), self._add
        file, instrument = bar.addMenu(tr("&File")), bar.addMenu(tr("&Instrument"))
        view, tools = bar.addMenu(tr("&View")), bar.addMenu(tr("&Tools"))
        add(file, tr("Open a capture…"), partial(opening.open_file, host), "Ctrl+O")
        add(file, tr("Source, rate and scale…"), partial(opening.edit_source, host), "Ctrl+Shift+O")
        file.addMenu(self.toolbar.sources)
        file.addSeparator()
        add(file, tr("Export the view as PNG…"), lambda: deck.current.export("png"), "Ctrl+E")
        add(file, tr("Export the view as CSV…"), lambda: deck.current.export("csv"), "Ctrl+Shift+E")
        self._instrument_menu(instrument)
        self._view_menu(view)
        menus = {"file": file, "instrument": instrument, "tools": tools}
        for each in COMMANDS:
            act = partial(self._run, each.target)
            add(menus[each.menu], tr(each.title), act, each.shortcut, tr(each.button))
        file.addSeparator()
        add(file, tr("Quit"), self.close, "Ctrl+Q")
        languages, group = bar.addMenu(tr("&Language")), QActionGroup(self)
        for code, name in LANGUAGES.items():
            action = group.addAction(add(languages, name, partial(self._set_language, code)))
            action.setCheckable(True)
            action.setChecked(code == language())
        manual = bar.addMenu(tr("&Help"))
        add(manual, tr("Keys"), partial(commands.show_keys, host), "F1")
        add(manual, tr("About"), partial(commands.about, host))

    def _run(self, target: str) -> None:
        if dialog := load(target)(self.host):
            dialog.show()

    def _instrument_menu(self, menu: QMenu) -> None:
        host, instrument, add = self.host, self.host.instrument, self._add
        self.freeze = add(menu, tr("Freeze"), self.transport.toggle, "F5", tr("Freeze"))
        self.record = add(
            menu, tr("Record…"), partial(commands.record, host), "Ctrl+R", "● " + tr("Record")
        )
        for action, name in ((self.freeze, "run"), (self.record, "record")):
            action.setCheckable(True)
            self.toolbar.widgetForAction(action).setObjectName(name)
        add(menu, tr("Previous frame"), partial(instrument.screen.step, -1), "Ctrl+Left")
        add(menu, tr("Next frame"), instrument.screen.step, "Ctrl+Right")
        menu.addSeparator()
        line = self.toolbar.line
        add(menu, tr("Previous line"), line.stepDown, "Ctrl+Up")
        add(menu, tr("Next line"), line.stepUp, "Ctrl+Down")
        add(menu, tr("Next test line"), self._next_test_line, "Ctrl+T")
        add(menu, tr("Type a line number"), self.toolbar.type_line, "Ctrl+G")
        menu.addSeparator()
        for number in range(4):
            select = partial(self.toolbar.select_input, number)
            add(menu, tr("Input {number}", number=number), select, f"Alt+{number}")
        menu.addSeparator()
        add(menu, tr("Restart the average"), instrument.controls.restart, "Ctrl+Backspace")

    def _view_menu(self, menu: QMenu) -> None:
        deck, add = self.deck, self._add
        for number, (name, (title, _)) in enumerate(VIEWS.items(), 1):
            keys = f"Ctrl+{number % 10}" if number <= 10 else f"Ctrl+F{number - 10}"
            add(menu, tr(title), partial(lambda n: deck.show_view(n).canvas.setFocus(), name), keys)
        menu.addSeparator()
        self.tile = add(
            menu, tr("Four views"), lambda: deck.set_tiled(not deck.tiled), "F4", tr("Four views")
        )
        self.tile.setCheckable(True)
        add(menu, tr("Cursors"), lambda: deck.current.cursors_button.toggle(), "F2")
        add(menu, tr("Key"), lambda: deck.current.key_button.toggle(), "F3")
        menu.addSeparator()
        for entry in DOCKS:
            add(menu, tr(entry.title), partial(self._toggle_dock, entry.name), entry.shortcut)
        menu.addSeparator()
        add(menu, tr("Put the docks away, or back"), self._toggle_docks, "F12")
        full = Qt.WindowState.WindowFullScreen
        add(menu, tr("Full screen"), lambda: self.setWindowState(self.windowState() ^ full), "F11")
        add(menu, tr("Reset the layout"), self.reset_layout)

    def _next_test_line(self) -> None:
        screen = self.host.instrument.screen
        if (result := screen.measurement) and (lines := sorted(result.test_lines.values())):
            screen.select_line(next((n for n in lines if n > screen.line), lines[0]))

    def _set_language(self, code: str) -> None:
        self._stored["language"] = code
        self.host.say(tr("The language changes at the next start."))

    def _follow(self) -> None:
        status = self.host.instrument.status
        self._suit_source()
        at_end = status.position + 1 == status.length
        self.freeze.setChecked(not self.host.instrument.screen.running and not at_end)
        self.record.setChecked(bool(status.recording))
        self.record.setEnabled(bool(status.stream))
        self.tile.setChecked(self.deck.tiled)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        path = next(url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile())
        if is_playable(Path(path)):
            self.show_dock("generator").load(Path(path))
        else:
            opening.open_source(self.host, SourceSettings(path))

    def closeEvent(self, event: QCloseEvent) -> None:
        self.host.instrument.controls.stop_recording()
        if not self.host.finish_saving():
            event.ignore()  # The message strip says what went wrong.
            return
        self._store("geometry", self.saveGeometry())
        self._show_controls(True)
        self._store("layout", self.saveState(_LAYOUT))
        if signal := self.host.instrument.controls.chosen_signal:
            self.host.settings["generator"].update(signal.model_dump(mode="json"))
        if (error := self._save_settings()) and not self._warned_of_settings:
            self._warned_of_settings = True
            warning = tr(
                "{error} Close the window again to leave without its settings.", error=error
            )
            self.host.warn(warning)
            event.ignore()
            return
        self.hide()
        self.host.close()
        if error := self._save_settings():  # Some parts store theirs only as the host closes.
            print(tr(error), file=sys.stderr)

    def _save_settings(self) -> BadInput | None:
        try:
            self.host.settings.save()
        except BadInput as error:
            return error
        return None
