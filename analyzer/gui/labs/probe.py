"""The pane that shows the chosen test point, with the instruments' own controls."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QButtonGroup, QComboBox, QStackedWidget, QWidget

from analyzer.gui.labs import plots
from analyzer.gui.labs.pictures import PictureBox
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import (
    NO_MARGINS,
    Choice,
    ElidedLabel,
    NumberBox,
    button,
    label,
    panel,
    row,
    stack,
    switch,
)
from analyzer.labs.instruments import SWEEPS
from analyzer.labs.probes import Chart, Picture, ScreenPattern, Table, Waveform
from analyzer.labs.stand import Stand
from analyzer.labs.viewing import InstrumentName, Request, Shown
from analyzer.standards.rasters import RASTER_625
from analyzer.support.language import phrase, tr

_INSTRUMENTS: dict[InstrumentName, str] = {
    "oscilloscope": phrase("Oscilloscope"),
    "spectrum": phrase("Spectrum"),
    "vectorscope": phrase("Vectorscope"),
}
_PAGES: dict[str, Callable[[], QWidget]] = {
    "oscilloscope": plots.OscilloscopePage,
    "spectrum": plots.SpectrumPage,
    "vectorscope": partial(plots.VectorscopePage, secam=False),
    "secam-scope": partial(plots.VectorscopePage, secam=True),
    "chart": plots.ChartPage,
    "table": plots.TablePage,
    "picture": PictureBox,
}
_LONGEST_SEQUENCE = 6  # SECAM's colour sequence has this many frames.
_CURSOR_POLL_MS = 100


def picture_titles(stand: Stand) -> dict[str, str]:
    """A picture that is also a test point goes by that point's title."""
    usual = {stand.before: tr("Picture before"), stand.after: tr("Picture after")}
    return {n: tr(stand.points[n].title) if n in stand.points else usual[n] for n in stand.pictures}


class ProbePane(QWidget):
    changed = Signal()

    def __init__(self, stand: Stand) -> None:
        super().__init__()
        titles = {name: f"{p.label}  {tr(p.title)}" for name, p in stand.points.items()}
        pictures = {n: title for n, title in picture_titles(stand).items() if n not in titles}
        self.point = Choice(titles | pictures, tr("Test point"))
        self.point.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContentsOnFirstShow)
        self.point.setMinimumWidth(160)
        self.point.setFont(theme.font(15, bold=True))
        self.point.choose(stand.opens_at or list(stand.points)[-1])
        self.instruments = {name: switch(tr(title)) for name, title in _INSTRUMENTS.items()}
        self.instruments["oscilloscope"].setChecked(True)
        group = QButtonGroup(self)
        for each in self.instruments.values():
            group.addButton(each)
        self.sweep = Choice({name: tr(title) for name, title in SWEEPS.items()}, tr("Sweep"))
        self.sweep.choose(stand.sweep)
        self.line, self.frame = NumberBox(1, RASTER_625.lines), NumberBox(1, _LONGEST_SEQUENCE)
        self.line.setValue(stand.line)
        self.cursors = switch(tr("Cursors"))
        self.full_screen = button(tr("Full screen"))
        self.save = button(tr("Save…"), hint=tr("Write this test point to a file"))
        self._pages: dict[str, Any] = {}
        self._lay_out()
        group.buttonToggled.connect(lambda _, on: self.changed.emit() if on else None)
        for box in (self.point, self.sweep):
            box.currentIndexChanged.connect(self.changed)
        for number in (self.line, self.frame):
            number.valueChanged.connect(self.changed)
        self.cursors.toggled.connect(self._read_cursors)
        timer = QTimer(self, interval=_CURSOR_POLL_MS)
        timer.timeout.connect(self._read_cursors)
        timer.start()

    def _lay_out(self) -> None:
        self.sentence = label(wrap=True)
        self.sentence.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.sentence.setStyleSheet(f"background: {theme.SCREEN}; padding: 16px; font-size: 18px")
        self._stack = QStackedWidget()
        self._stack.addWidget(self.sentence)
        self._stack.setMinimumSize(300, 160)
        self._choosers = panel(row(*self.instruments.values(), margins=NO_MARGINS))
        parts: list[QWidget] = [self.sweep]
        for title, box in ((tr("Line"), self.line), (tr("Frame"), self.frame)):
            box.setAccessibleName(title)
            parts += [label(title, theme.DIM), box]
        self._timing = panel(row(*parts, gap=6, margins=NO_MARGINS))
        self.readout = ElidedLabel(colour=theme.CURSOR, heading=15)
        self.readout.hide()
        top, bottom = row(self.point, margins=NO_MARGINS), row(self._timing, margins=NO_MARGINS)
        for bar, ends in (
            (top, [self._choosers]),
            (bottom, [self.cursors, self.full_screen, self.save]),
        ):
            bar.addStretch()
            for widget in ends:
                bar.addWidget(widget)
        self.setLayout(stack(top, self._stack, self.readout, bottom, grow=self._stack, gap=4))

    def request(self, settings: dict[str, object]) -> Request:
        instrument = next(name for name, each in self.instruments.items() if each.isChecked())
        line, frame = round(self.line.value()), round(self.frame.value()) - 1
        return Request(settings, self.point.value, instrument, self.sweep.value, line, frame)

    @property
    def page(self) -> Any:
        return self._stack.currentWidget()

    def _turn_to(self, name: str) -> Any:
        """A page is made when it is first needed."""
        if name not in self._pages:
            self._pages[name] = _PAGES[name]()
            self._stack.addWidget(self._pages[name])
        self._stack.setCurrentWidget(self._pages[name])
        return self._pages[name]

    def explain(self, text: str) -> None:
        self.sentence.setText(text)
        self._stack.setCurrentWidget(self.sentence)

    def draw(self, shown: Shown) -> None:
        held, request = shown.held, shown.request
        if shown.why_not:
            self.explain(shown.why_not)
        elif isinstance(held, Waveform):
            is_secam = held.standard is not None and held.standard.colour == "secam"
            secam_scope = is_secam and request.instrument == "vectorscope"
            page = self._turn_to("secam-scope" if secam_scope else request.instrument)
            page.draw(held, shown.display, request)
        elif isinstance(held, Chart | Table):
            self._turn_to("chart" if isinstance(held, Chart) else "table").draw(held)
        else:
            self._turn_to("picture").show_picture(held)
        is_waveform = isinstance(held, Waveform)
        self._choosers.setVisible(is_waveform)
        self._timing.setVisible(isinstance(held, Waveform) and held.standard is not None)
        self.sweep.setEnabled(request.instrument != "vectorscope")
        self.line.setEnabled(request.instrument != "vectorscope" and request.sweep != "frame")
        self.cursors.setVisible(is_waveform or isinstance(held, Chart))
        self.full_screen.setVisible(isinstance(held, Picture | ScreenPattern))
        self.save.setEnabled(held is not None)

    def _read_cursors(self, *_: object) -> None:
        plotted = isinstance(self.page, plots.PlotPage)
        self.readout.setVisible(plotted and self.cursors.isChecked())
        if plotted:
            self.page.plot.cursors.show(self.cursors.isChecked())
            self.readout.say(self.page.plot.cursors.text())
