"""The lab window: the list of stands, and the stand that is open."""

import signal

from PySide6.QtCore import Qt
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QStackedWidget, QTreeWidgetItem, QWidget

from analyzer.gui.app import application
from analyzer.gui.host import Host
from analyzer.gui.labs.stand_page import StandPage
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import flat_tree, label, panel, stack, tip
from analyzer.labs.table import STANDS, stand_named
from analyzer.support.language import tr

SIZE = (1366, 768)
_FRAME_ROOM = (16, 48)  # The window manager's frame and title take about this many pixels.


class LabWindow(QStackedWidget):
    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowFlag(Qt.WindowType.Window)
        self.page: StandPage | None = None
        self.stands = tree = flat_tree(tr("Teaching stands"), [tr("Stand"), tr("Task")], stretch=1)
        tree.setCursor(Qt.CursorShape.PointingHandCursor)
        tree.setItemsExpandable(False)
        tree.setStyleSheet("QTreeWidget::item { padding: 2px 12px 2px 0; }")
        tree.itemClicked.connect(self._chosen)
        tree.itemActivated.connect(self._chosen)
        hint = label(tr("Choose a stand. In it, click a numbered test point."), theme.DIM)
        heading = label(tr("Teaching stands"), heading=22)
        self._list = panel(stack(heading, hint, tree, grow=tree, gap=4, margins=(12, 8, 12, 8)))
        self.addWidget(self._list)
        room = self.screen().availableSize()
        self.resize(
            min(SIZE[0], room.width() - _FRAME_ROOM[0]),
            min(SIZE[1], room.height() - _FRAME_ROOM[1]),
        )

    def show_list(self) -> None:
        if not self.stands.topLevelItemCount():
            self._fill_list()
        self.setCurrentWidget(self._list)
        self.setWindowTitle(f"VK-2 — {tr('Teaching stands')}")
        self._put_away()

    def _fill_list(self) -> None:
        groups: dict[str, QTreeWidgetItem] = {}
        for name, (group, _) in STANDS.items():
            if group not in groups:
                groups[group] = QTreeWidgetItem(self.stands, [tr(group)])
                groups[group].setFont(0, theme.font(16, bold=True))
                groups[group].setForeground(0, self.palette().link())
                groups[group].setFlags(Qt.ItemFlag.ItemIsEnabled)
            stand = stand_named(name)
            item = QTreeWidgetItem(groups[group], [tr(stand.title), tr(stand.task)])
            item.setForeground(1, self.palette().placeholderText())
            item.setToolTip(1, tip(tr(stand.task)))
            item.setData(0, Qt.ItemDataRole.UserRole, name)
        self.stands.expandAll()

    def _chosen(self, item: QTreeWidgetItem) -> None:
        if (name := item.data(0, Qt.ItemDataRole.UserRole)) and not self.page:
            self.open_stand(name)

    def open_stand(self, name: str) -> StandPage:
        self._put_away()
        self.page = page = StandPage(stand_named(name))
        page.left.connect(self.show_list)
        self.addWidget(page)
        self.setCurrentWidget(page)
        self.setWindowTitle(f"VK-2 — {tr(page.stand.title)}")
        return page

    def _put_away(self) -> None:
        """A stand holds whole frames at every test point, so only one is kept."""
        if self.page:
            self.page.shut()
            self.removeWidget(self.page)
            self.page.deleteLater()
            self.page = None

    def closeEvent(self, event: QCloseEvent) -> None:
        self._put_away()


def show_labs(host: Host) -> None:
    """Tools → Labs."""
    window = host.shared(_beside)
    if not window.page:
        window.show_list()
    window.show()
    window.raise_()
    window.activateWindow()


def _beside(host: Host) -> LabWindow:
    window = LabWindow(host.window)
    host.closing.connect(window.close)
    return window


def run(name: str | None) -> None:
    """`vk2 lab`: show the window, with no instrument behind it, until it is closed."""
    app = application()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python's own handler waits for Qt to return.
    window = LabWindow()
    window.open_stand(name) if name else window.show_list()
    window.show()
    app.exec()
