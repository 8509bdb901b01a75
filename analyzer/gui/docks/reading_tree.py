"""The table of readings: by topic, with steps folded, and then what is missing."""

from dataclasses import dataclass

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from analyzer.displays.readings import amplitude_text, fold_of, leading_reading, outline
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import ALIGN_RIGHT, tip
from analyzer.limits.sets import verdict, worst
from analyzer.measurements import QUANTITIES, Reading, Result
from analyzer.measurements.catalogue import TOPICS
from analyzer.support.language import tr

SYMBOL, TITLE, VALUE, INTERVAL, UNIT, SIZE, STATUS = range(7)
NAME = Qt.ItemDataRole.UserRole  # holds the name of a row's reading
NOTHING = Reading(None, "", status="unchecked")
_WIDTHS = {VALUE: 74, INTERVAL: 58, UNIT: 31, SIZE: 62, STATUS: 26}  # pixels
# A hidden first column would take the folds' arrows and the spanned rows with it.
_SYMBOL_WIDTH, _NO_SYMBOL_WIDTH = 44, 1
_ROW = 21  # pixels
_LONG_FIGURE = 8  # From so many characters, a figure is set smaller.


@dataclass(frozen=True)
class TreeOptions:
    every_row: bool
    ire: bool
    symbols: bool


class ReadingTree(QTreeWidget):
    """Its rows are made once and then shown or hidden, so the choice and the scroll stay put."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName(tr("Readings"))
        self.setColumnCount(STATUS + 1)
        self.setHeaderHidden(True)
        self.setAlternatingRowColors(True)
        self.setIndentation(13)
        self.setTreePosition(TITLE)
        self.setExpandsOnDoubleClick(False)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        header = self.header()
        header.setStretchLastSection(False)
        header.setMinimumSectionSize(0)
        header.setSectionResizeMode(TITLE, QHeaderView.ResizeMode.Stretch)
        for column, width in _WIDTHS.items():
            header.resizeSection(column, width)
        self.rows: dict[str, QTreeWidgetItem] = {}
        self.topics: dict[str, QTreeWidgetItem] = {}
        self.folds: dict[str, QTreeWidgetItem] = {}  # rows that stand for several, by title
        self.missing: list[QTreeWidgetItem] = []
        self._written: dict[int, object] = {}
        for topic, (title, _) in TOPICS.items():
            self.topics[topic] = self._add_heading(tr(title))
            for name in (n for n, quantity in QUANTITIES.items() if quantity.heading == topic):
                self.rows[name] = self._add_reading(name)
        self.not_measured = self._add_heading(tr("Not measured"))

    def _add_heading(self, title: str) -> QTreeWidgetItem:
        item = QTreeWidgetItem(self, ["", title])
        item.setFlags(Qt.ItemFlag.NoItemFlags)  # The arrow keys step over it.
        item.setFont(TITLE, theme.font(13, bold=True))
        item.setForeground(TITLE, QColor(theme.ACCENT))
        item.setHidden(True)
        return item

    def _add_reading(self, name: str) -> QTreeWidgetItem:
        quantity, fold = QUANTITIES[name], fold_of(name)
        if fold and fold not in self.rows and fold not in self.folds:
            symbol = quantity.symbol.removesuffix(str(quantity.number))
            self.folds[fold] = self._add_row(self, name, symbol, fold)
        parent = (self.rows.get(fold) or self.folds[fold]) if fold else self
        return self._add_row(parent, name, quantity.symbol, quantity.title)

    def _add_row(
        self, parent: QTreeWidget | QTreeWidgetItem, name: str, symbol: str, title: str
    ) -> QTreeWidgetItem:
        item = QTreeWidgetItem(parent, [symbol, title])
        item.setData(SYMBOL, NAME, name)
        item.setSizeHint(VALUE, QSize(0, _ROW))
        item.setFont(STATUS, theme.font(13, bold=True))
        item.setForeground(SYMBOL, QColor(theme.ACCENT))
        for column in (VALUE, SIZE):
            item.setTextAlignment(column, ALIGN_RIGHT)
        for column in (INTERVAL, SIZE):
            item.setFont(column, theme.font(13))
        for column in (INTERVAL, UNIT):
            item.setForeground(column, QColor(theme.DIM))
        return item

    def fill(self, result: Result | None, options: TreeOptions, stale: bool) -> None:
        """Without a result the rows stay as they were, with dashes for figures."""
        self.setColumnWidth(SYMBOL, _SYMBOL_WIDTH if options.symbols else _NO_SYMBOL_WIDTH)
        for name, item in self.rows.items():
            reading = result[name] if result else NOTHING
            size = amplitude_text(reading, result.standard, options.ire) if result else ""
            steps = [result[each].status for each in _names_under(item)] if result else []
            self._write(item, reading, size, worst([reading.status, *steps]), stale)
            if result:
                applies = QUANTITIES[name].applies_to(result.standard)
                wanted = reading.status != "unavailable" or (options.every_row and applies)
                _show(item, wanted)
        for item in self.folds.values():
            self._fill_fold(item, result, stale)
        for topic, heading in self.topics.items():
            rows = (r for n, r in self.rows.items() if QUANTITIES[n].heading == topic)
            _show(heading, any(not row.isHidden() for row in rows))
        if result:
            judged = any(reading.status in theme.MARKS for reading in result.readings.values())
            self.setColumnHidden(STATUS, not judged)
        self._fill_missing(outline(result).missing if result and not options.every_row else {})

    def _fill_fold(self, item: QTreeWidgetItem, result: Result | None, stale: bool) -> None:
        """It shows the reading that most needs a look, if they are all of one kind."""
        names = _names_under(item)
        name = leading_reading(result, names) if result else names[0]
        item.setData(SYMBOL, NAME, name)
        reading, alike = result[name] if result else NOTHING, bool(QUANTITIES[name].number)
        size = tr("No. {number}", number=QUANTITIES[name].number) if alike else ""
        size = "" if reading.value is None else size
        self._write(item, reading, size, reading.status, stale, figures=alike)
        _show(item, any(not self.rows[each].isHidden() for each in names))

    def _write(
        self,
        item: QTreeWidgetItem,
        reading: Reading,
        size: str,
        status: str,
        stale: bool,
        figures: bool = True,
    ) -> None:
        if self._written.get(id(item)) == (state := (reading, size, status, stale)):
            return
        self._written[id(item)] = state
        mark, mark_colour = theme.MARKS.get(status, ("", theme.TEXT))
        if figures:
            item.setText(VALUE, figure_text(reading))
            item.setText(INTERVAL, reading.uncertainty_text)
            item.setText(UNIT, "" if reading.value is None else tr(reading.unit))
            item.setText(SIZE, size.replace("-", "−"))
        item.setText(STATUS, "" if stale else mark + ("?" if reading.doubtful else ""))
        item.setForeground(VALUE, QColor(figure_colour(reading, stale)))
        item.setForeground(SIZE, QColor(theme.GRATICULE if stale else theme.TEXT))
        item.setForeground(STATUS, QColor(mark_colour))
        item.setFont(VALUE, theme.font(17 if len(reading.text) < _LONG_FIGURE else 13, bold=True))
        item.setForeground(TITLE, QColor(theme.DIM if reading.value is None else theme.TEXT))
        lines = QUANTITIES[item.data(SYMBOL, NAME)].title, remark(reading), reading.note
        for column in (TITLE, VALUE, STATUS):
            item.setToolTip(column, tip("\n".join(filter(None, lines))))

    def _fill_missing(self, missing: dict[str, list[str]]) -> None:
        while len(self.missing) < len(missing):
            self.missing.append(item := QTreeWidgetItem(self))
            item.setFirstColumnSpanned(True)
            item.setFont(SYMBOL, theme.font(13))
            item.setForeground(SYMBOL, QColor(theme.DIM))
        for item, (reason, titles) in zip(self.missing, missing.items(), strict=False):
            item.setText(SYMBOL, f" {reason}\n     → {'; '.join(titles)}")
            item.setToolTip(SYMBOL, tip(item.text(SYMBOL)))
        for number, item in enumerate(self.missing):
            _show(item, number < len(missing))
        _show(self.not_measured, bool(missing))


def _names_under(item: QTreeWidgetItem) -> list[str]:
    return [child.data(SYMBOL, NAME) for n in range(item.childCount()) if (child := item.child(n))]


def _show(item: QTreeWidgetItem, shown: bool) -> None:
    if item.isHidden() == shown:  # Qt would lay the whole tree out again even for no change.
        item.setHidden(not shown)


def figure_text(reading: Reading) -> str:
    return tr("none") if reading.status == "clear" else reading.text.replace("-", "−")


def remark(reading: Reading) -> str:
    word = verdict(reading.status, reading.doubtful)
    return " · ".join(filter(None, (word, reading.uncertainty_text)))


def figure_colour(reading: Reading, stale: bool) -> str:
    if stale or reading.value is None:
        return theme.GRATICULE
    return theme.MARKS.get(reading.status, ("", theme.TEXT))[1]
