"""What the blanking lines hold, where test signals were found, and what overrules the search."""

import re
from dataclasses import replace
from functools import partial
from itertools import groupby
from pathlib import Path

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import (
    QFormLayout,
    QGridLayout,
    QLayout,
    QLineEdit,
    QScrollArea,
    QToolButton,
    QWidget,
)

from analyzer.acquisition.layout import read_layout
from analyzer.generator import SIGNALS
from analyzer.gui.host import Host
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import (
    NO_MARGINS,
    Choice,
    ElidedLabel,
    NumberBox,
    button,
    label,
    row,
    stack,
)
from analyzer.measurements import Pins, Result
from analyzer.measurements.picture.data_lines import LINE_CONTENTS
from analyzer.standards.insertion import insertion_lines
from analyzer.standards.rasters import RASTER_625, Raster
from analyzer.standards.systems import norms
from analyzer.support.language import tr


class FoundLines(QScrollArea):
    def __init__(self, host: Host) -> None:
        super().__init__(widgetResizable=True)
        self._host, self._instrument = host, host.instrument
        self._lay_out(RASTER_625)
        host.ticked.connect(self._follow)

    def _lay_out(self, raster: Raster) -> None:
        self._raster = raster
        self._pins: Pins | None = None
        self.found: dict[str, QToolButton] = {}
        self.pinned: dict[str, NumberBox] = {}
        grid = QGridLayout()
        grid.setVerticalSpacing(3)
        grid.addWidget(label(tr("Found on"), colour=theme.DIM), 0, 1)
        grid.addWidget(label(tr("Pin to"), colour=theme.DIM), 0, 2)
        for number, name in enumerate(insertion_lines(raster, norms(raster)["itu"]), 1):
            title = ElidedLabel(tr(SIGNALS[name].title))
            self.found[name] = button("—", partial(self._go_to, name), tr("Show this line"))
            self.found[name].setMinimumWidth(64)
            self.pinned[name] = box = NumberBox(0, raster.lines, special=(0, tr("Auto")))
            box.setAccessibleName(title.text())
            box.valueChanged.connect(self._pin)
            for column, widget in enumerate((title, self.found[name], box)):
                grid.addWidget(widget, number, column)
        self.quiet_found = label(wrap=True)
        self.quiet_pinned = QLineEdit(placeholderText=tr("Auto"))
        self.quiet_pinned.setAccessibleName(tr("Quiet lines"))
        self.quiet_pinned.setToolTip(tr("Line numbers, as in 22, 335 or 7-15"))
        self.quiet_pinned.setMaximumWidth(160)
        self.quiet_pinned.editingFinished.connect(self._pin)
        grid.addWidget(self.quiet_found, number + 1, 0)
        grid.addWidget(self.quiet_pinned, number + 1, 1, 1, 2)
        grid.setColumnStretch(0, 1)
        page, parts = QWidget(), (self._where_to_read(), grid, self._table_of_contents())
        page.setLayout(column_of_parts := stack(*parts, gap=8, margins=(8, 4, 8, 6)))
        column_of_parts.addStretch()
        self.setWidget(page)
        self.setFocusProxy(next(iter(self.pinned.values())))

    def _where_to_read(self) -> QLayout:
        places = {
            "auto": tr("Auto"),
            "blanking": tr("Field blanking"),
            "picture": tr("The picture"),
        }
        self.read_from = Choice(places, tr("Read from"))
        self.read_from.activated.connect(self._pin)
        self.layout_button = button(tr("Load a layout…"), self._ask_for_layout)
        self.overruled = ElidedLabel(colour=theme.WARN)
        self.search_button = button(tr("Back to the search"), self._search_again)
        title = label(tr("Read from"), colour=theme.DIM)
        first = row(title, self.read_from, self.layout_button, margins=NO_MARGINS)
        first.insertStretch(2)
        second = row(self.overruled, self.search_button, grow=self.overruled, margins=NO_MARGINS)
        return stack(first, second, gap=3)

    def _table_of_contents(self) -> QLayout:
        self._table = table = QFormLayout(verticalSpacing=1)
        table.addRow(label(tr("Lines of the field blanking"), colour=theme.DIM))
        self.contents = {content: label(wrap=True) for content in LINE_CONTENTS}
        for content, title in LINE_CONTENTS.items():
            table.addRow(tr(title), self.contents[content])
        return table

    def _ask_for_layout(self) -> None:
        if path := self._host.ask_path(self, tr("Load a layout"), "TOML (*.toml)"):
            self._host.run(
                partial(read_layout, path),
                lambda layout: self._host.pin(replace(self._host.pins, layout=layout, moved=())),
            )

    def _search_again(self) -> None:
        self._host.pin(replace(self._host.pins, layout=None, moved=()))

    def _go_to(self, name: str) -> None:
        self._instrument.screen.select_line(int(self.found[name].text()))

    def _pin(self) -> None:
        quiet = parse_lines(self.quiet_pinned.text(), self._raster.lines)
        if quiet is None:
            last = self._raster.lines
            self._host.warn(tr("Give lines from 1 to {last}, as in 22, 335 or 7-15.", last=last))
            return
        named = {name: int(box.value()) for name, box in self.pinned.items() if box.value()}
        pins = replace(self._host.pins, test_lines=named, quiet_lines=quiet)
        self._host.pin(replace(pins, read_from=self.read_from.value))

    def _follow(self) -> None:
        if not self.isVisible():
            return
        screen = self._instrument.screen
        frame, result, pins = screen.frame, screen.measurement, self._host.pins
        if frame and frame.standard.raster is not self._raster:
            self._lay_out(frame.standard.raster)
        for name, key in self.found.items():
            number = result and result.test_lines.get(name)
            key.setText(str(number or "—"))
            key.setEnabled(bool(number))
        quiet = ranges(result.quiet_lines) if result else ""
        self.quiet_found.setText(tr("Quiet lines: {lines}", lines=quiet or "—"))
        self._show_contents(result)
        if pins != self._pins:
            self._pins = pins
            self._show_overruled(pins)
            self.read_from.choose(pins.read_from)
            self.quiet_pinned.setText(ranges(pins.quiet_lines))
            for name, box in self.pinned.items():
                with QSignalBlocker(box):
                    box.setValue(pins.test_lines.get(name, 0))

    def _show_contents(self, result: Result | None) -> None:
        held = result.blanking_lines if result else {}
        for content, lines in self.contents.items():
            lines.setText(ranges(tuple(n for n in held if held[n] == content)))
            if lines.isHidden() == bool(lines.text()):
                self._table.setRowVisible(lines, bool(lines.text()))

    def _show_overruled(self, pins: Pins) -> None:
        causes = [Path(pins.layout.path).name] if pins.layout else []
        if pins.moved:
            causes.append(tr("Windows moved: {count}", count=len(pins.moved)))
        self.overruled.say(" · ".join(causes))
        self.overruled.setVisible(bool(causes))
        self.search_button.setVisible(bool(causes))


def ranges(numbers: tuple[int, ...]) -> str:
    """As in 7–15, 22."""
    runs = groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0])
    ends = ([number for _, number in run] for _, run in runs)
    return ", ".join(f"{run[0]}–{run[-1]}" if run[1:] else str(run[0]) for run in ends)


def parse_lines(text: str, last: int) -> tuple[int, ...] | None:
    """The reverse of `ranges`; None if the text is not a list of lines."""
    numbers: set[int] = set()
    for part in re.split(r"[,;\s]+", re.sub(r"\s*[-–]\s*", "-", text)):
        match = re.fullmatch(r"(\d{1,4})(?:-(\d{1,4}))?", part)
        if match and 1 <= int(match[1]) <= int(match[2] or match[1]) <= last:
            numbers.update(range(int(match[1]), int(match[2] or match[1]) + 1))
        elif part:
            return None
    return tuple(sorted(numbers))
