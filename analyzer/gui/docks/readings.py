"""The answer, the live readings, and the chosen one in figures for the far side of the room."""

from functools import partial

from PySide6.QtCore import QSignalBlocker
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QTreeWidget, QTreeWidgetItem, QWidget

from analyzer.acquisition.measurement import Measurement
from analyzer.displays.evidence import evidence_line
from analyzer.displays.plots import PLOT_OF_READING
from analyzer.displays.readings import amplitude_text
from analyzer.gui.docks.answer import Answer
from analyzer.gui.docks.reading_tree import (
    NAME,
    NOTHING,
    SYMBOL,
    ReadingTree,
    TreeOptions,
    figure_colour,
    figure_text,
    remark,
)
from analyzer.gui.host import Host
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import ElidedLabel, label, menu_button, row, stack
from analyzer.measurements import QUANTITIES, Reading
from analyzer.support.language import language, tr

_GRACE = 15  # ticks for which old figures stay, greyed, while the average starts again
_USUAL = "bar_amplitude"


class ReadingsDock(QWidget):
    def __init__(self, host: Host) -> None:
        super().__init__()
        self._host, self._instrument = host, host.instrument
        self._stored = host.settings["readings"]
        self._result: Measurement | None = None
        self._source: object = None
        self._waited = 0
        self.heading, self.detail = ElidedLabel(heading=18), ElidedLabel(colour=theme.DIM)
        self.figure, self.note = label(heading=40), label(wrap=True)
        self.note.setContentsMargins(8, 2, 8, 2)
        self.note.setFont(theme.font(14))
        self.figure.setFixedHeight(46)
        self.tree = tree = ReadingTree()
        self.rows = tree.rows
        self.answer = Answer(self._add_switches())
        words = stack(self.heading, self.detail)
        large = row(words, self.figure, grow=words, margins=(8, 0, 8, 2))
        self.setLayout(stack(self.answer, large, tree, self.note, grow=tree))
        self.setFocusProxy(tree)
        self.select(self._stored.recall("chosen", ""))
        tree.currentItemChanged.connect(self._chosen_by_user)
        tree.itemClicked.connect(self._chosen_by_user)
        tree.itemActivated.connect(self._open_view)
        self._fill()
        host.ticked.connect(self._follow)
        host.pointed.connect(self._point_at)

    def _add_switches(self) -> QWidget:
        # Whoever once chose to see the rows without a value still sees them.
        every_row = not self._stored.recall("hide", True)
        key = menu_button(tr("Show"))
        key.setFont(theme.font(13))
        self.switches: dict[str, QAction] = {}
        for name, title, default in (
            ("every_row", tr("Every row"), every_row),
            ("ire", tr("Amplitudes in IRE"), False),
            ("symbols", tr("The VK-2's symbols"), language() == "ru"),
        ):
            self.switches[name] = switch = key.menu().addAction(title)
            switch.setCheckable(True)
            switch.setChecked(self._stored.recall(name, default))
            switch.toggled.connect(partial(self._stored.__setitem__, name))
            switch.toggled.connect(self._fill)
        return key

    def select(self, name: str) -> None:
        """The program's own choice, which leaves the selected line alone."""
        self._host.chosen_reading = name = name if name in self.rows else _USUAL
        if (item := self.rows[name]) is not self.tree.currentItem():
            with QSignalBlocker(self.tree):
                self.tree.setCurrentItem(item)
            if parent := item.parent():
                parent.setExpanded(True)
            self.tree.scrollToItem(item, QTreeWidget.ScrollHint.PositionAtCenter)
        self._headline()

    def _point_at(self, name: str) -> None:
        self._stored["chosen"] = name
        self.select(name)

    def _chosen_by_user(self, item: QTreeWidgetItem | None, *_: object) -> None:
        if item and (name := item.data(SYMBOL, NAME)):
            self._host.chosen_reading = self._stored["chosen"] = name
            screen = self._instrument.screen
            screen.select_line(evidence_line(self._reading(name), screen.line))
            self._host.evidence_wanted.emit()
        self._headline()

    def _open_view(self, item: QTreeWidgetItem) -> None:
        if name := item.data(SYMBOL, NAME):
            plot = PLOT_OF_READING.get(name)
            view = self._host.window.deck.show_view("plots" if plot else "oscilloscope")
            if plot:
                view.controls["show"] = plot
            self._chosen_by_user(item)

    def _follow(self) -> None:
        if not self.isVisible():
            self._waited = _GRACE
            return
        now = self._instrument.screen.snapshot
        settling = not now.readings and bool(now.frames) and self._waited < _GRACE
        if settling and self._result:
            self._waited += 1
            if self._waited == 1:
                self._fill()
        elif now.readings is not self._result or self._waited:
            self._result, self._waited = now.readings, 0
            self._fill()
            if now.readings and self._instrument.source is not self._source:
                self._source = self._instrument.source
                self._lead_with_a_value()
        elif not now.readings:
            self._headline()

    def _lead_with_a_value(self) -> None:
        """A source without test lines must not open on a large dash."""
        valued = [name for name in self.rows if self._reading(name).value is not None]
        chosen = self._stored.recall("chosen", "")
        if valued:
            self.select(chosen if chosen in valued else valued[0])

    def _reading(self, name: str) -> Reading:
        return self._result[name] if self._result else NOTHING

    def _fill(self, *_: object) -> None:
        options = TreeOptions(**{name: key.isChecked() for name, key in self.switches.items()})
        stale = self._waited > 0
        with QSignalBlocker(self.tree):
            self.tree.fill(self._result, options, stale)
        # The old verdict is greyed like the old figures, so that the table does not jump.
        if not stale:
            self.answer.show_measurement(self._result)
        self.answer.dim(stale)
        self._headline()

    def _headline(self) -> None:
        name = self._host.chosen_reading
        reading, stale = self._reading(name), self._waited > 0
        self.heading.say(QUANTITIES[name].title)
        unit = "" if reading.value is None else f" {tr(reading.unit)}"
        self.figure.setText(figure_text(reading) + unit)
        style = f"color: {figure_colour(reading, stale)}"
        if style != self.figure.styleSheet():
            self.figure.setStyleSheet(style)
        if self._result and not stale:
            size = amplitude_text(reading, self._result.standard, self.switches["ire"].isChecked())
            frames = tr("Frames: {count}", count=self._result.frames)
            self.detail.say(" · ".join(filter(None, (remark(reading), size, frames))))
        else:
            self.detail.say(self._instrument.screen.snapshot.why or tr("Measuring…"))
        current = self.tree.currentItem()
        if current and current in self.tree.missing and not current.isHidden():
            self.note.setText(current.text(SYMBOL))  # The row may have cut it short.
        else:
            self.note.setText(reading.note or "")
        self.note.setVisible(bool(self.note.text()))
