"""The readings beside those of a reference or another input, with the difference."""

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QHBoxLayout,
    QHeaderView,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from analyzer.acquisition.reference import load_reference, relative, save_reference
from analyzer.gui.host import Host
from analyzer.gui.monitoring import Monitoring
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import Choice, button, label
from analyzer.gui.widgets.form import flat_tree, make_room_for
from analyzer.measurements import QUANTITIES
from analyzer.support.language import tr
from drivers.errors import BadInput

TITLE, REFERENCE, DIFFERENCE, INTERVAL = range(4)


class Relative(QWidget):
    def __init__(self, host: Host) -> None:
        super().__init__()
        self._host, self._monitoring = host, host.shared(Monitoring)
        self._shown: tuple[object, ...] = ()
        self.choice = Choice({})
        self.choice.setAccessibleName(tr("Relative to"))
        self.choice.setSizeAdjustPolicy(
            Choice.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.choice.activated.connect(self._choose)
        self.note = label(dim=True, wrap=True)
        self.tree = tree = flat_tree(
            tr("Relative"), [tr("Reading"), tr("Reference"), tr("Difference"), tr("95 %")]
        )
        tree.header().setStretchLastSection(False)
        tree.header().setDefaultSectionSize(80)
        tree.header().setSectionResizeMode(TITLE, QHeaderView.ResizeMode.Stretch)
        self.rows = {name: QTreeWidgetItem(tree, [q.title]) for name, q in QUANTITIES.items()}
        for item in (tree.headerItem(), *self.rows.values()):
            for figure in (REFERENCE, DIFFERENCE):
                item.setTextAlignment(
                    figure, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
                )
        for item in self.rows.values():
            item.setFont(DIFFERENCE, theme.font(17, bold=True))
            item.setFont(INTERVAL, theme.font(13))
        row = QHBoxLayout()
        row.addWidget(self.choice, 1)
        row.addWidget(
            button(tr("Store"), self.store, tr("Make the present readings the reference"))
        )
        row.addWidget(button(tr("Open…"), self._open, tr("Take the reference from a file")))
        row.addWidget(button(tr("Save…"), self._save, tr("Save the reference to a file")))
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 4, 4, 0)
        column.addLayout(row)
        column.addWidget(self.note)
        column.addWidget(tree)
        self.setFocusProxy(self.choice)
        host.ticked.connect(self._follow)

    def store(self) -> None:
        if result := self._host.instrument.screen.measurement:
            self._monitoring.stored_reference, self._monitoring.relative_to = result, ""
            path = make_room_for(self._monitoring.reference_path)
            self._host.run(lambda: save_reference(result, path))
        else:
            self._host.warn(tr("There are no readings to store at the moment."))

    def load(self, path: Path) -> None:
        try:
            result = load_reference(path)
        except BadInput as error:
            self._host.warn(tr(error))
        else:
            self._monitoring.stored_reference, self._monitoring.relative_to = result, ""

    def _open(self) -> None:
        if path := self._host.ask_path(self, tr("Reference"), "JSON (*.json)"):
            self.load(path)

    def _save(self) -> None:
        host, reference = self._host, self._monitoring.reference
        if not reference:
            host.warn(tr("Choose or store a reference first."))
        elif path := host.ask_path(self, tr("Reference"), "JSON (*.json)", "reference.json"):
            host.run(
                lambda: save_reference(reference[0], path),
                lambda _: host.say(tr("Saved {path}", path=path)),
            )

    def _choose(self) -> None:
        self._monitoring.relative_to = self.choice.value

    def _follow(self) -> None:
        if not self.isVisible():
            return
        monitoring = self._monitoring
        choices = {None: tr("No reference")} | {
            n: tr("Input {name}", name=n) for n, log in monitoring.logs.items() if log.latest
        }
        choices |= {"": tr("Stored reference")} if monitoring.stored_reference else {}
        if list(choices) != self.choice.values:
            self.choice.offer(choices)
        if not self.choice.view().isVisible():
            self.choice.choose(monitoring.relative_to)
        result, reference = self._host.instrument.screen.measurement, monitoring.reference
        base = reference[0] if reference else None
        if self._shown == (result, base):
            return
        self._shown = result, base
        differences = relative(result, base).readings if result and base else {}
        if not base:
            self.note.setText(tr("Store the present readings, or choose an input measured before."))
        elif result and result.standard != base.standard:
            self.note.setText(tr("The reference is of another standard."))
        else:
            self.note.setText(tr("The present reading less the reference's."))
        for name, row in self.rows.items():
            difference = differences.get(name)
            row.setHidden(not difference or difference.value is None)
            if base and difference and difference.value is not None:
                row.setText(REFERENCE, base[name].text.replace("-", "−"))
                row.setText(DIFFERENCE, difference.text.replace("-", "−"))
                row.setText(INTERVAL, f"{difference.uncertainty_text} {tr(difference.unit)}")
