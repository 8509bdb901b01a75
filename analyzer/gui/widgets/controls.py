"""A view's toolbar. Qt's » button unfolds the controls that do not fit."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QToolBar, QToolButton, QWidget

from analyzer.gui.settings import SettingsSection
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import Choice, NumberBox, button, label, panel, row, switch
from analyzer.support.language import tr

W = TypeVar("W", bound=QWidget)


class ControlBar(QToolBar):
    """Add the most used first. `controls["name"]` reads or sets a value; values are stored."""

    changed = Signal(str)

    def __init__(self, stored: SettingsSection) -> None:
        super().__init__(movable=False)
        self.widgets: dict[str, Any] = {}
        self._stored = stored
        self._access: dict[str, tuple[Callable[[], Any], Callable[[Any], None]]] = {}
        self.toggleViewAction().setVisible(False)  # No menu may hide the bar.
        self.more = self.findChildren(QToolButton, "qt_toolbar_ext_button")[0]
        self.more.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.more.setAccessibleName(tr("More"))

    def __getitem__(self, name: str) -> Any:
        return self._access[name][0]()

    def __setitem__(self, name: str, value: object) -> None:
        self._access[name][1](value)

    def choice(
        self,
        name: str,
        title: str,
        choices: Mapping[Any, str],
        default: Any = None,
        caption: bool = True,
    ) -> Choice:
        """One of `choices`, which maps values to titles; the first unless there is a default."""
        box = Choice(choices, title)
        box.choose(default)
        box.choose(self._stored.get(name, box.value))
        self._keep(name, box, lambda: box.value, box.choose, box.currentIndexChanged)
        return self.add(box, title if caption else "")

    def average(self, default: int = 1) -> Choice:
        return self.choice(
            "average", tr("Average"), {1: tr("Off"), 4: "4", 16: "16", 64: "64"}, default
        )

    def toggle(self, name: str, title: str, default: bool = False) -> QToolButton:
        key = switch(title, self._stored.recall(name, default))
        self._keep(name, key, key.isChecked, key.setChecked, key.toggled)
        return self.add(key)

    def number(self, name: str, title: str, box: NumberBox, default: float) -> NumberBox:
        stored = self._stored.recall(name, float(default))
        box.setValue(stored if box.minimum() <= stored <= box.maximum() else default)
        self._keep(name, box, box.value, box.setValue, box.valueChanged)
        return self.add(box, title)

    def button(self, title: str, pressed: Callable[[], object], hint: str = "") -> QToolButton:
        return self.add(button(title, pressed, hint))

    def add(self, widget: W, title: str = "") -> W:
        """Any other widget, after a title if one is given."""
        if title:
            widget.setAccessibleName(title)
            self.addWidget(panel(row(label(title, colour=theme.DIM), widget, margins=(6, 0, 0, 0))))
        else:
            self.addWidget(widget)
        return widget

    def _keep(self, name: str, widget: QWidget, read: Any, write: Any, signal: Any) -> None:
        def changed(*_: object) -> None:
            if not isinstance(widget, Choice) or widget.currentIndex() >= 0:
                self._stored[name] = read()
                self.changed.emit(name)

        self.widgets[name], self._access[name] = widget, (read, write)
        signal.connect(changed)
