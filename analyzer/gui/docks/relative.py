"""The readings beside those of a reference or another input, with the difference."""

from PySide6.QtWidgets import QTreeWidgetItem, QWidget

from analyzer.acquisition.reference import load_reference, relative, save_reference
from analyzer.gui.host import Host
from analyzer.gui.monitoring import MonitoringState
from analyzer.gui.settings import make_room_for
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import (
    ALIGN_RIGHT,
    NO_MARGINS,
    Choice,
    button,
    flat_tree,
    label,
    row,
    stack,
)
from analyzer.measurements import QUANTITIES, Result
from analyzer.support.language import tr

TITLE, REFERENCE, DIFFERENCE, INTERVAL = range(4)


class RelativeDock(QWidget):
    def __init__(self, host: Host) -> None:
        super().__init__()
        self._host, self._monitoring = host, host.shared(MonitoringState)
        self._shown: tuple[object, ...] = ()
        self.choice = Choice({}, tr("Relative to"))
        self.choice.setSizeAdjustPolicy(
            Choice.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.choice.activated.connect(self._choose)
        self.note = label(colour=theme.DIM, wrap=True)
        self.tree = tree = flat_tree(
            tr("Relative"), [tr("Reading"), tr("Reference"), tr("Difference"), tr("95 %")]
        )
        self.rows = {name: QTreeWidgetItem(tree, [q.title]) for name, q in QUANTITIES.items()}
        for item in (tree.headerItem(), *self.rows.values()):
            for figure in (REFERENCE, DIFFERENCE):
                item.setTextAlignment(figure, ALIGN_RIGHT)
        for item in self.rows.values():
            item.setFont(DIFFERENCE, theme.font(17, bold=True))
            item.setFont(INTERVAL, theme.font(13))
        store = button(tr("Store"), self.store, tr("Make the present readings the reference"))
        load = button(tr("Open…"), self._open, tr("Take the reference from a file"))
        save = button(tr("Save…"), self._save, tr("Save the reference to a file"))
        top = row(self.choice, store, load, save, grow=self.choice, margins=NO_MARGINS)
        self.setLayout(stack(top, self.note, tree, gap=6, margins=(4, 4, 4, 0)))
        self.setFocusProxy(self.choice)
        host.ticked.connect(self._follow)

    def store(self) -> None:
        if result := self._host.instrument.screen.measurement:
            self._use(result)
            path = make_room_for(self._monitoring.reference_path)
            self._host.save(lambda: save_reference(result, path))
        else:
            self._host.warn(tr("There are no readings to store at the moment."))

    def _use(self, reference: Result) -> None:
        self._monitoring.stored_reference, self._monitoring.relative_to = reference, ""

    def _open(self) -> None:
        if path := self._host.ask_path(self, tr("Reference"), "JSON (*.json)"):
            self._host.run(lambda: load_reference(path), self._use)

    def _save(self) -> None:
        host, reference = self._host, self._monitoring.reference
        if not reference:
            host.warn(tr("Choose or store a reference first."))
        elif path := host.ask_path(self, tr("Reference"), "JSON (*.json)", "reference.json"):
            host.save(lambda: save_reference(reference[0], path), path)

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
        for name, item in self.rows.items():
            difference = differences.get(name)
            item.setHidden(not difference or difference.value is None)
            if base and difference and difference.value is not None:
                item.setText(REFERENCE, base[name].text.replace("-", "−"))
                item.setText(DIFFERENCE, difference.text.replace("-", "−"))
                item.setText(INTERVAL, f"{difference.uncertainty_text} {tr(difference.unit)}")
