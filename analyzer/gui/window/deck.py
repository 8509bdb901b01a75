"""The middle of the window: one view large, or four tiled."""

from functools import partial

from PySide6.QtWidgets import QApplication, QGridLayout, QTabBar, QWidget

from analyzer.gui.host import Host, load
from analyzer.gui.views.base import View
from analyzer.gui.views.table import TILED, VIEWS
from analyzer.gui.widgets.basic import stack
from analyzer.support.language import tr


class Deck(QWidget):
    def __init__(self, host: Host) -> None:
        super().__init__()
        self._host, self._stored = host, host.settings["deck"]
        self.views: dict[str, View] = {}  # those that have been shown
        names = [*self._stored.recall("tiles", list[str]()), *TILED, *VIEWS]
        self.tiles = list(dict.fromkeys(n for n in names if isinstance(n, str) and n in VIEWS))[:4]
        self.tiled = self._stored.recall("tiled", False)
        self._current = self._stored.recall("current", "")
        if self._current not in (self.tiles if self.tiled else VIEWS):
            self._current = self.tiles[0]
        self.tabs = QTabBar(expanding=False, drawBase=False)
        for title, _ in VIEWS.values():
            self.tabs.addTab(tr(title))
        self.tabs.currentChanged.connect(self._tab_chosen)
        self._grid = QGridLayout()
        self._grid.setSpacing(3)
        self.setLayout(stack(self.tabs, self._grid, grow=self._grid))
        if isinstance(app := QApplication.instance(), QApplication):
            app.focusChanged.connect(self._focus_moved)
        self._arrange()

    @property
    def current(self) -> View:
        """The large view, or the tile that was used last."""
        return self.views[self._current]

    def show_view(self, name: str, in_place_of: str | None = None) -> View:
        if self.tiled and (in_place_of or name not in self.tiles):
            old = in_place_of or self._current
            self.tiles = [{old: name, name: old}.get(tile, tile) for tile in self.tiles]
        self._current = name
        self._arrange()
        return self.current

    def set_tiled(self, tiled: bool) -> None:
        self.tiled = tiled
        if tiled and self._current not in self.tiles:
            self._current = self.tiles[0]
        self._arrange()

    def _tab_chosen(self, index: int) -> None:
        if (name := list(VIEWS)[index]) != self._current:
            self.show_view(name)

    def _focus_moved(self, _: QWidget | None, widget: QWidget | None) -> None:
        for name, view in self.views.items():
            if self.tiled and widget and view.isVisible() and view.isAncestorOf(widget):
                self._current = name

    def _arrange(self) -> None:
        shown = self.tiles if self.tiled else [self._current]
        for name, view in self.views.items():
            self._grid.removeWidget(view)
            view.setVisible(name in shown)
        for index, name in enumerate(shown):
            view = self.views.get(name) or self._make(name)
            self._grid.addWidget(view, index // 2, index % 2)
            view.chooser_action.setVisible(self.tiled)
            view.show()
        for index, stretch in enumerate((1, 1 if self.tiled else 0)):
            self._grid.setRowStretch(index, stretch)
            self._grid.setColumnStretch(index, stretch)
        self.tabs.setVisible(not self.tiled)
        self.tabs.setCurrentIndex(list(VIEWS).index(self._current))
        self._stored.update(tiled=self.tiled, tiles=self.tiles, current=self._current)

    def _make(self, name: str) -> View:
        title, target = VIEWS[name]
        view = self.views[name] = load(target)(self._host, name, tr(title))
        for other, (title, _) in VIEWS.items():
            view.chooser.menu().addAction(tr(title), partial(self.show_view, other, name))
        return view
