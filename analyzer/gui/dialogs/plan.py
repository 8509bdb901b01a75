"""The editor of the monitoring plan."""

from typing import Any

from pydantic import ValidationError
from PySide6.QtWidgets import (
    QDoubleSpinBox,
    QGridLayout,
    QHeaderView,
    QLineEdit,
    QSpinBox,
    QTableWidget,
)

from analyzer.gui.host import Host
from analyzer.gui.monitoring import MonitoringState
from analyzer.gui.settings import make_room_for
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import Choice, button, label, row
from analyzer.gui.widgets.form import FormDialog
from analyzer.limits.sets import limit_sets
from analyzer.monitoring.plan import Plan, Point, load_plan
from analyzer.support.language import phrase, tr
from analyzer.support.text_files import complaint
from drivers.errors import BadInput
from firmware_if.registers import INPUTS

_NUMBERS = {  # title, least, most, decimals
    "average": (phrase("Frames in a measurement"), 1, 256, 0),
    "settle": (phrase("Dropped after a switch, s"), 0, 60, 2),
    "hold": (phrase("Hold time of alarms, s"), 0, 86400, 2),
    "loss_hold": (phrase("Hold time of signal loss, s"), 0.12, 86400, 2),
    "retention_days": (phrase("History is kept for, days"), 0.1, 36500, 1),
    "quota_mb": (phrase("Alarm recordings, MB"), 0, 1e8, 0),
}


class PlanDialog(FormDialog):
    def __init__(self, host: Host) -> None:
        super().__init__(host, tr("Monitoring plan"))
        self._monitoring = host.shared(MonitoringState)
        self._plan = Plan()
        self.table = table = QTableWidget(0, 4)
        table.setHorizontalHeaderLabels(
            [tr("Name"), tr("Card input"), tr("Router input"), tr("Limits")]
        )
        table.horizontalHeader().setDefaultSectionSize(140)
        table.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        table.verticalHeader().hide()
        add = button(tr("Add an input"), self._add_next)
        add_all = button(tr("All four inputs"), self.all_inputs)
        hint = label(tr("With none listed, the input in use is watched."), colour=theme.DIM)
        buttons = row(add, add_all, button(tr("Remove"), self._remove), hint, grow=hint)
        self.router = QLineEdit(
            placeholderText=tr("none; or as in extron:/dev/ttyUSB0, kramer3000:COM3")
        )
        router = row(label(tr("Router that feeds IN0")), self.router)
        grid = QGridLayout()
        self.numbers: dict[str, QDoubleSpinBox] = {}
        for index, (name, (title, least, most, decimals)) in enumerate(_NUMBERS.items()):
            box = QDoubleSpinBox(decimals=decimals, minimum=least, maximum=most)
            box.setAccessibleName(tr(title))
            grid.addWidget(label(tr(title)), index // 2, 2 * (index % 2))
            grid.addWidget(box, index // 2, 2 * (index % 2) + 1)
            self.numbers[name] = box
        self.column.addWidget(table, 1)
        for layout in (buttons, router, grid):
            self.column.addLayout(layout)
        self.finish(
            {
                tr("Open a file…"): self._open,
                tr("Save as a file…"): self._export,
                tr("Save"): self.use,
            }
        )
        self.resize(720, 480)
        self._fill(self._plan)
        self.guarded(lambda: self._fill(self._monitoring.plan()))()

    def use(self) -> None:
        self.plan().save(make_room_for(self._monitoring.plan_path))
        if self._monitoring.running:
            self.host.say(tr("The plan applies from the next start of monitoring."))
        self.accept()

    def plan(self) -> Plan:
        rows = map(self.row, range(self.table.rowCount()))
        inputs = [
            Point(
                name=name.text(),
                input=card.value,
                router_input=routed.value() or None,
                limits=limits.value,
            )
            for name, card, routed, limits in rows
        ]
        edited = {name: box.value() for name, box in self.numbers.items()}
        router = self.router.text().strip() or None
        try:
            return Plan.model_validate(
                {**dict(self._plan), **edited, "inputs": inputs, "router": router}
            )
        except ValidationError as error:
            problem = complaint(error)
            raise BadInput("The plan will not do: {problem}.", problem=problem) from None

    def row(self, number: int) -> list[Any]:
        return [self.table.cellWidget(number, column) for column in range(4)]

    def all_inputs(self) -> None:
        listed = {self.row(row)[1].value for row in range(self.table.rowCount())}
        for number in sorted(set(range(INPUTS)) - listed):
            self._add(Point(input=number))

    def _add_next(self) -> None:
        count = self.table.rowCount()
        routed = count and self.row(count - 1)[2].value()
        self._add(Point(router_input=routed + 1) if routed else Point(input=count % INPUTS))

    def _remove(self) -> None:
        row = self.table.currentRow()
        self.table.removeRow(row if row >= 0 else self.table.rowCount() - 1)

    def _add(self, point: Point) -> None:
        name = QLineEdit(point.name, maxLength=100, placeholderText=tr("as its input"))
        card = Choice({number: f"IN{number}" for number in (*range(INPUTS), point.input)})
        card.choose(point.input)
        routed = QSpinBox(maximum=999)
        routed.setSpecialValueText("—")
        routed.setValue(point.router_input or 0)
        common = self._plan.limits or tr("As the window")
        limits = Choice({n: n or common for n in (None, *limit_sets(), point.limits)})
        limits.choose(point.limits)
        self.table.insertRow(row := self.table.rowCount())
        for column, widget in enumerate((name, card, routed, limits)):
            self.table.setCellWidget(row, column, widget)

    def _fill(self, plan: Plan) -> None:
        self._plan = plan
        self.table.setRowCount(0)
        for point in plan.inputs:
            self._add(point)
        self.router.setText(plan.router or "")
        for name, box in self.numbers.items():
            box.setValue(getattr(plan, name))

    def _open(self) -> None:
        if path := self.host.ask_path(self, tr("Monitoring plan"), "TOML (*.toml)"):
            self._fill(load_plan(path))

    def _export(self) -> None:
        plan = self.plan()
        if path := self.host.ask_path(self, tr("Monitoring plan"), "TOML (*.toml)", "plan.toml"):
            self.host.save(lambda: plan.save(path), path)
