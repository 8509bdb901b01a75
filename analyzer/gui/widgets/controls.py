"""A view's row of controls. What does not fit moves to a panel behind a More button."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from PySide6.QtCore import QPoint, QSize, Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import (
    QDoubleSpinBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from analyzer.gui.settings import Section
from analyzer.gui.widgets.basic import Choice, button, having, label
from analyzer.support.language import tr

W = TypeVar("W", bound=QWidget)
_GAP = 8


class Controls(QWidget):
    """Add the most used first. `controls["name"]` reads or sets a value; values are stored."""

    changed = Signal(str)

    def __init__(self, stored: Section) -> None:
        super().__init__()
        self.widgets: dict[str, Any] = {}
        self._stored = stored
        self._access: dict[str, tuple[Callable[[], Any], Callable[[Any], None]]] = {}
        self._cells: list[QWidget] = []
        self._shown = -1
        self._row = having(QHBoxLayout(self), spacing=_GAP)
        self._row.setContentsMargins(0, 0, 0, 0)
        self._row.setSizeConstraint(QHBoxLayout.SizeConstraint.SetNoConstraint)
        self.more = button(tr("More") + " ▾", self._pop_up)
        self._row.addWidget(self.more)
        self._row.addStretch(1)
        self.panel = QFrame(self, Qt.WindowType.Popup, frameShape=QFrame.Shape.Box)
        self._column = QVBoxLayout(self.panel)

    def __getitem__(self, name: str) -> Any:
        return self._access[name][0]()

    def __setitem__(self, name: str, value: object) -> None:
        self._access[name][1](value)

    def choice(
        self, name: str, title: str, choices: Mapping[Any, str], default: Any = None
    ) -> Choice:
        """One of `choices`, which maps values to titles; the first unless there is a default."""
        box = Choice(choices)
        box.choose(default)
        box.choose(self._stored.get(name, box.value))
        self._keep(name, box, lambda: box.value, box.choose, box.currentIndexChanged)
        return self.add(box, title)

    def toggle(self, name: str, title: str, default: bool = False) -> QToolButton:
        key = button(title)
        key.setCheckable(True)
        key.setChecked(self._stored.recall(name, default))
        self._keep(name, key, key.isChecked, key.setChecked, key.toggled)
        return self.add(key)

    def number(
        self,
        name: str,
        title: str,
        low: float,
        high: float,
        default: float,
        unit: str = "",
        step: float = 1,
        decimals: int = 0,
    ) -> QDoubleSpinBox:
        box = QDoubleSpinBox(decimals=decimals, minimum=low, maximum=high, singleStep=step)
        box.setKeyboardTracking(False)
        box.setSuffix(f" {unit}" if unit else "")
        stored = self._stored.recall(name, float(default))
        box.setValue(stored if low <= stored <= high else default)
        self._keep(name, box, box.value, box.setValue, box.valueChanged)
        return self.add(box, title)

    def button(self, title: str, pressed: Callable[[], object]) -> QToolButton:
        key = button(title, pressed)
        key.clicked.connect(self.panel.hide)
        return self.add(key)

    def add(self, widget: W, title: str = "") -> W:
        """Any other widget, after a title if one is given."""
        cell = QWidget(self.panel)
        row = having(QHBoxLayout(cell), spacing=4)
        row.setContentsMargins(0, 0, 0, 0)
        if title:
            caption: QLabel = label(title, dim=True)
            caption.setContentsMargins(6, 0, 0, 0)  # nearer its own box than the one before
            caption.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            row.addWidget(caption, 1)
            widget.setAccessibleName(title)
        row.addWidget(widget)
        self._cells.append(cell)
        self._shown = -1
        self._arrange()
        return widget

    def _keep(self, name: str, widget: QWidget, read: Any, write: Any, signal: Any) -> None:
        def changed(*_: object) -> None:
            if not isinstance(widget, Choice) or widget.currentIndex() >= 0:
                self._stored[name] = read()
                self.changed.emit(name)

        self.widgets[name], self._access[name] = widget, (read, write)
        signal.connect(changed)

    def minimumSizeHint(self) -> QSize:
        return QSize(self.more.sizeHint().width(), self.more.sizeHint().height() + 2)

    def sizeHint(self) -> QSize:
        return self.minimumSizeHint()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def _arrange(self) -> None:
        widths = [cell.sizeHint().width() + _GAP for cell in self._cells]
        shown = len(widths)
        if sum(widths) > self.width():
            while shown and sum(widths[:shown]) + self.more.sizeHint().width() > self.width():
                shown -= 1
        if shown == self._shown:
            return
        self._shown = shown
        for index, cell in enumerate(self._cells):
            self._row.removeWidget(cell)
            self._column.removeWidget(cell)
            self._row.insertWidget(index, cell) if index < shown else self._column.addWidget(cell)
            cell.show()
        self.more.setVisible(shown < len(widths))

    def _pop_up(self) -> None:
        self.panel.adjustSize()
        corner = QPoint(self.more.width() - self.panel.width(), self.more.height())
        self.panel.move(self.more.mapToGlobal(corner))
        self.panel.show()
        self.panel.focusNextChild()
