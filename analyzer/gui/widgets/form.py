"""Parts that the monitoring dialogs and docks share."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QHBoxLayout, QPushButton, QTreeWidget, QVBoxLayout

from analyzer.gui.host import Host
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import label
from analyzer.support.language import tr
from drivers.errors import BadInput


class Form(QDialog):
    """Says what is wrong in a line of its own, and stays open. Fill `column`, then `finish`."""

    def __init__(self, host: Host, title: str) -> None:
        super().__init__(host.window)
        self.host = host
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.column = QVBoxLayout(self)
        self.problem = label(wrap=True)
        self.problem.setStyleSheet(f"color: {theme.WARN}")
        self.buttons: dict[str, QPushButton] = {}

    def guarded(self, act: Callable[[], object]) -> Callable[..., None]:
        def attempt(*_: object) -> None:
            self.problem.clear()
            try:
                act()
            except BadInput as error:
                self.problem.setText(tr(error))

        return attempt

    def finish(self, acts: Mapping[str, Callable[[], object]]) -> None:
        """A button for each act. The last is the main one, and stands beside Cancel."""
        row = QHBoxLayout()
        for title, act in {**acts, tr("Cancel"): self.reject}.items():
            self.buttons[title] = QPushButton(title, autoDefault=False)
            self.buttons[title].clicked.connect(self.guarded(act))
            row.addWidget(self.buttons[title])
        row.insertStretch(len(acts) - 1)
        self.column.addWidget(self.problem)
        self.column.addLayout(row)


def flat_tree(name: str, headings: list[str]) -> QTreeWidget:
    tree = QTreeWidget()
    tree.setAccessibleName(name)
    tree.setHeaderLabels(headings)
    tree.setRootIsDecorated(False)
    tree.setAlternatingRowColors(True)
    return tree


def make_room_for(path: Path) -> Path:
    with suppress(OSError):  # writing says what is wrong
        path.parent.mkdir(parents=True, exist_ok=True)
    return path
