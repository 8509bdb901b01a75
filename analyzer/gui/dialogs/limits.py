"""The editor of limit sets."""

import math
import re

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHeaderView, QLineEdit, QPlainTextEdit, QTableWidget, QTableWidgetItem

from analyzer.gui.host import Host
from analyzer.gui.monitoring import MonitoringState
from analyzer.gui.settings import make_room_for
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import Choice, label
from analyzer.gui.widgets.form import FormDialog
from analyzer.limits.sets import (
    SHIPPED,
    Bounds,
    Limit,
    Limits,
    limit_sets,
    limits_folder,
    load_limits,
)
from analyzer.measurements import QUANTITIES
from analyzer.standards.systems import STANDARDS
from analyzer.support.language import tr
from analyzer.support.text_files import number
from drivers.errors import BadInput

_FIGURES = range(2, 6)  # columns, from the lowest limit to the highest


class LimitsDialog(FormDialog):
    def __init__(self, host: Host) -> None:
        super().__init__(host, tr("Limits"))
        self._monitoring = host.shared(MonitoringState)
        self._tables: dict[str, dict[str, Limit]] = {}  # by standard; "" is for all
        self._shown = ""
        self._loaded = self._monitoring.limits or load_limits(SHIPPED[0])
        self.sets = Choice({name: name for name in (*limit_sets(), self._loaded.name)})
        self.sets.activated.connect(self.guarded(lambda: self._fill(load_limits(self.sets.value))))
        self.name = QLineEdit(maxLength=60)
        self.origin = QPlainTextEdit(tabChangesFocus=True)
        self.origin.setFixedHeight(68)
        self.standard = Choice(
            {"": tr("All standards")} | {n: s.title for n, s in STANDARDS.items()}
        )
        self.standard.activated.connect(self.guarded(self._change_standard))
        self.table = table = QTableWidget(len(QUANTITIES), 6)
        table.setAlternatingRowColors(True)
        headings = [tr("Reading"), tr("Unit"), tr("Reject below"), tr("Warn below")]
        table.setHorizontalHeaderLabels([*headings, tr("Warn above"), tr("Reject above")])
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(25)
        table.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        table.setColumnWidth(1, 50)
        for row, quantity in enumerate(QUANTITIES.values()):
            for column, text in enumerate((quantity.title, tr(quantity.unit), *[""] * 4)):
                table.setItem(row, column, item := QTableWidgetItem(text))
                if column in _FIGURES:
                    item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
                else:
                    item.setFlags(Qt.ItemFlag.ItemIsEnabled)
        self.fields.addRow(tr("Start from"), self.sets)
        self.fields.addRow(tr("Name"), self.name)
        self.fields.addRow(tr("Origin of the figures"), self.origin)
        self.fields.addRow(tr("Figures for"), self.standard)
        self.column.addWidget(table, 1)
        hint = tr("An empty cell sets no limit. A standard's own row overrides the common one.")
        self.column.addWidget(label(hint, colour=theme.DIM, wrap=True))
        self.finish(
            {
                tr("Use no limits"): self._drop,
                tr("Open a file…"): self._open,
                tr("Save as a file…"): self._export,
                tr("Save and use"): self.use,
            }
        )
        self.resize(760, 640)
        self._fill(self._loaded)

    def use(self) -> None:
        """The shipped sets never change, so that a report that names one means the same to all."""
        limits = self.limits()
        if limits.name.lower() in SHIPPED:
            if limits != load_limits(limits.name):
                raise BadInput(
                    "{name} is a shipped set; give your changes another name.", name=limits.name
                )
        elif not re.fullmatch(r"\w[\w .()+-]*", limits.name):
            raise BadInput("Give the set a name of letters, digits and spaces.")
        else:
            limits.save(make_room_for(limits_folder() / f"{limits.name}.toml"))
        self._monitoring.choose_limits(limits.name)
        self.accept()

    def limits(self) -> Limits:
        self._read()
        tables = {standard: table for standard, table in self._tables.items() if table}
        if not tables:
            raise BadInput("Give at least one reading a limit.")
        origin = self.origin.toPlainText().strip()
        loaded = self._loaded
        origin = loaded.origin if origin == tr(loaded.origin) else origin  # It was translated.
        edited = Limits(self.name.text().strip(), origin, tables.pop("", {}), tables)
        changed = (edited.limits, edited.standards) != (loaded.limits, loaded.standards)
        if changed and origin == loaded.origin and loaded.name in SHIPPED:
            origin = tr("No official norm. Edited from the set {name}.", name=loaded.name)
        return Limits(edited.name, origin, edited.limits, edited.standards, loaded.optional)

    def cell(self, name: str, column: int) -> QTableWidgetItem:
        item = self.table.item(list(QUANTITIES).index(name), column)
        assert item
        return item

    def _drop(self) -> None:
        self._monitoring.choose_limits("")
        self.accept()

    def _open(self) -> None:
        if path := self.host.ask_path(self, tr("Limits"), "TOML (*.toml)"):
            self._fill(load_limits(path))

    def _export(self) -> None:
        limits = self.limits()
        if path := self.host.ask_path(self, tr("Limits"), "TOML (*.toml)", f"{limits.name}.toml"):
            self.host.save(lambda: limits.save(path), path)

    def _fill(self, limits: Limits) -> None:
        self._loaded = limits
        self._tables = {
            n: dict(table) for n, table in {"": limits.limits, **limits.standards}.items()
        }
        self.sets.choose(limits.name)
        self.name.setText(limits.name)
        self.origin.setPlainText(tr(limits.origin))
        self._write()

    def _change_standard(self) -> None:
        wanted = self.standard.value
        self.standard.choose(self._shown)  # It stays there if a figure is wrong.
        self._read()
        self.standard.choose(wanted)
        self._shown = wanted
        self._write()

    def _write(self) -> None:
        for name in QUANTITIES:
            limit = self._tables.get(self._shown, {}).get(name, Limit())
            ends = limit.reject.low, *limit.tolerance, limit.reject.high
            for column, end in zip(_FIGURES, ends, strict=True):
                self.cell(name, column).setText(f"{end:.12g}" if math.isfinite(end) else "")

    def _read(self) -> None:
        self.table.setCurrentCell(-1, -1)  # This ends the edit of a cell.
        table = {}
        for name, quantity in QUANTITIES.items():
            try:
                lowest, low, high, highest = (self._figure(name, column) for column in _FIGURES)
                table[name] = Limit(Bounds(low, high), Bounds(lowest, highest))
            except ValueError as error:
                self.table.setCurrentItem(self.cell(name, _FIGURES[0]))
                raise BadInput(
                    "{reading}: {problem}.", reading=quantity.title, problem=error
                ) from None
        self._tables[self._shown] = {n: limit for n, limit in table.items() if limit != Limit()}

    def _figure(self, name: str, column: int) -> float:
        if not (text := self.cell(name, column).text().strip()):
            return -math.inf if column in _FIGURES[:2] else math.inf
        if (value := number(text.replace("−", "-"))) is None or math.isnan(value):
            raise ValueError(tr("'{text}' is not a number", text=text))
        return value
