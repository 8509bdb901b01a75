"""The live readings, and the chosen one in figures large enough for the far side of the room."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QColor
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem, QWidget

from analyzer.gui.host import Host
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import ALIGN_RIGHT, ElidedLabel, flat_tree, label, row, stack, tip
from analyzer.limits.sets import verdict
from analyzer.measurements import QUANTITIES, Reading, Result
from analyzer.standards.systems import STANDARDS
from analyzer.support.language import tr

SYMBOL, TITLE, VALUE, INTERVAL, UNIT, STATUS = range(6)
_STEPS = {5: "luma_nonlinearity", 7: "diff_gain", 9: "diff_phase"}  # groups folded under these
_ONLY_IN = {
    "burst_amplitude": ("pal", "ntsc"),
    "secam_dr_amplitude": ("secam",),
    "secam_db_amplitude": ("secam",),
}
_ROW = 21  # pixels
_NOTHING = Reading(None, "", status="unchecked")
_GRACE = 15  # ticks for which old figures stay, greyed, while the average starts again


class ReadingsDock(QWidget):
    def __init__(self, host: Host) -> None:
        super().__init__()
        self._instrument, self._stored = host.instrument, host.settings["readings"]
        self._result: Result | None = None
        self._source: object = None
        self._waited = 0
        self.heading, self.detail = ElidedLabel(heading=18), ElidedLabel(colour=theme.DIM)
        self.figure, self.note = label(heading=40), label(wrap=True)
        self.note.setContentsMargins(8, 2, 8, 2)
        self.note.setFont(theme.font(14))
        self.figure.setFixedHeight(46)
        headings = ["", tr("Reading"), tr("Value"), tr("95 %"), "", ""]
        self.tree = tree = flat_tree(tr("Readings"), headings, stretch=TITLE)
        tree.setRootIsDecorated(True)
        tree.setIndentation(14)
        tree.setTreePosition(TITLE)
        tree.headerItem().setTextAlignment(VALUE, ALIGN_RIGHT)
        tree.setUniformRowHeights(True)
        tree.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        header = tree.header()
        header.setMinimumSectionSize(0)
        for column, width in {SYMBOL: 48, VALUE: 78, INTERVAL: 58, UNIT: 28, STATUS: 30}.items():
            header.setSectionResizeMode(column, QHeaderView.ResizeMode.Interactive)
            header.resizeSection(column, width)
        tree.hideColumn(STATUS)
        self.rows: dict[str, QTreeWidgetItem] = {}
        for name in QUANTITIES:
            self.rows[name] = self._add_row(name)
        self._hiding = self._stored.recall("hide", False)
        hide = QAction(tr("Hide readings that the signal does not allow"), tree, checkable=True)
        hide.setChecked(self._hiding)
        hide.toggled.connect(self.hide_unavailable)
        tree.addAction(hide)
        tree.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        words = stack(self.heading, self.detail)
        top = row(words, self.figure, grow=words, margins=(8, 2, 8, 2))
        self.setLayout(stack(top, tree, self.note, grow=tree))
        self.setFocusProxy(tree)
        self.select(self._stored.recall("chosen", ""))
        tree.currentItemChanged.connect(self._choose)
        self._fill(stale=False)
        host.ticked.connect(self._follow)
        host.pointed.connect(self.select)

    def select(self, name: str) -> None:
        item = self.rows.get(name) or self.rows["bar_amplitude"]
        if item is not self.tree.currentItem():
            self.tree.setCurrentItem(item)
            self.tree.scrollToItem(item, QTreeWidget.ScrollHint.PositionAtCenter)

    def _add_row(self, name: str) -> QTreeWidgetItem:
        quantity = QUANTITIES[name]
        parent = self.rows.get(_STEPS.get(quantity.group or 0, ""), self.tree)
        item = QTreeWidgetItem(parent, [quantity.symbol, quantity.title, "", "", tr(quantity.unit)])
        item.setData(SYMBOL, Qt.ItemDataRole.UserRole, name)
        item.setTextAlignment(VALUE, ALIGN_RIGHT)
        item.setFont(VALUE, theme.font(17, bold=True))
        item.setSizeHint(VALUE, QSize(0, _ROW))
        item.setFont(INTERVAL, theme.font(13))
        item.setFont(STATUS, theme.font(13, bold=True))
        item.setForeground(SYMBOL, QColor(theme.ACCENT))
        for column in (INTERVAL, UNIT):
            item.setForeground(column, QColor(theme.DIM))
        return item

    def hide_unavailable(self, hiding: bool) -> None:
        self._hiding = self._stored["hide"] = hiding
        self._fill(self._waited > 0)

    def _follow(self) -> None:
        if not self.isVisible():
            self._waited = _GRACE
            return
        now = self._instrument.screen.snapshot
        settling = not now.readings and bool(now.frames) and self._waited < _GRACE
        if settling and self._result:
            self._waited += 1
            if self._waited == 1:
                self._fill(stale=True)
        elif now.readings is not self._result or self._waited:
            self._result, self._waited = now.readings, 0
            self._fill(stale=False)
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
            self._stored["chosen"] = chosen  # The user's own choice stands for the next source.

    def _choose(self, item: QTreeWidgetItem) -> None:
        self._stored["chosen"] = item.data(SYMBOL, Qt.ItemDataRole.UserRole)
        self._headline()

    def _reading(self, name: str) -> Reading:
        return self._result[name] if self._result else _NOTHING

    def _fill(self, stale: bool) -> None:
        judged = False
        for name, item in self.rows.items():
            reading = self._reading(name)
            judged |= reading.status in theme.MARKS
            item.setText(VALUE, _figure(reading))
            item.setText(INTERVAL, reading.uncertainty_text)
            item.setText(STATUS, "" if stale else _mark(reading))
            colour = QColor(_colour(reading, stale))
            item.setForeground(VALUE, colour)
            item.setForeground(STATUS, colour)
            item.setFont(VALUE, theme.font(17 if len(reading.text) < 9 else 14, bold=True))
            item.setForeground(TITLE, QColor(theme.DIM if reading.value is None else theme.TEXT))
            lines = QUANTITIES[name].title, _remark(reading), reading.note
            hint = tip("\n".join(filter(None, lines)))
            for column in (TITLE, VALUE, STATUS):
                item.setToolTip(column, hint)
            if self._result:
                colour_system = STANDARDS[self._result.standard].colour
                foreign = colour_system not in _ONLY_IN.get(name, (colour_system,))
                item.setHidden((self._hiding or foreign) and reading.status == "unavailable")
        if self._result:
            self.tree.setColumnHidden(STATUS, not judged)
        self._headline()

    def _headline(self) -> None:
        chosen = self.tree.currentItem() or self.rows["bar_amplitude"]
        name = chosen.data(SYMBOL, Qt.ItemDataRole.UserRole)
        reading, stale = self._reading(name), self._waited > 0
        self.heading.say(QUANTITIES[name].title)
        unit = "" if reading.value is None else f" {tr(reading.unit)}"
        self.figure.setText(_figure(reading) + unit)
        style = f"color: {_colour(reading, stale)}"
        if style != self.figure.styleSheet():
            self.figure.setStyleSheet(style)
        if self._result and not stale:
            frames = tr("Frames: {count}", count=self._result.frames)
            self.detail.say(" · ".join(filter(None, (_remark(reading), frames))))
        else:
            self.detail.say(self._instrument.screen.snapshot.why or tr("Measuring…"))
        self.note.setText(reading.note or "")
        self.note.setVisible(bool(reading.note))


def _figure(reading: Reading) -> str:
    return tr("none") if reading.status == "clear" else reading.text.replace("-", "−")


def _mark(reading: Reading) -> str:
    return theme.MARKS.get(reading.status, ("",))[0] + ("?" if reading.doubtful else "")


def _remark(reading: Reading) -> str:
    word = verdict(reading.status, reading.doubtful)
    return " · ".join(filter(None, (word, reading.uncertainty_text)))


def _colour(reading: Reading, stale: bool) -> str:
    if stale or reading.value is None:
        return theme.GRATICULE
    return theme.MARKS.get(reading.status, ("", theme.TEXT))[1]
