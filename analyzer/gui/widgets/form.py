"""The base of the dialogs."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QFormLayout, QHBoxLayout, QPushButton, QVBoxLayout

from analyzer.gui.host import Host
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import label
from analyzer.support.language import tr
from drivers.errors import BadInput


class FormDialog(QDialog):
    """Says what is wrong in a line of its own, and stays open. Fill it, then call `finish`."""

    def __init__(self, host: Host, title: str) -> None:
        super().__init__(host.window)
        self.host = host
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.column, self.fields = QVBoxLayout(self), QFormLayout()
        self.column.addLayout(self.fields)
        self.problem = label(colour=theme.WARN, wrap=True)
        self.buttons: dict[str, QPushButton] = {}

    def guarded(self, act: Callable[[], object]) -> Callable[..., None]:
        def attempt(*_: object) -> None:
            self.problem.clear()
            try:
                act()
            except BadInput as error:
                self.problem.setText(tr(error))

        return attempt

    def finish(self, acts: Mapping[str, Callable[[], object]], leave: str = "") -> None:
        """A button for each act. The last is the main one, and stands beside Cancel or `leave`."""
        row = QHBoxLayout()
        for title, act in {**acts, leave or tr("Cancel"): self.reject}.items():
            self.buttons[title] = QPushButton(title, autoDefault=False)
            self.buttons[title].clicked.connect(self.guarded(act) if title in acts else act)
            row.addWidget(self.buttons[title])
        row.insertStretch(max(len(acts) - 1, 0))
        self.column.addWidget(self.problem)
        self.column.addLayout(row)
