"""Source, input, standard, average and the selected line."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSpinBox, QToolBar, QWidget

from analyzer.acquisition.sources import LIVE_FRAMES, SourceSettings
from analyzer.gui.dialogs import opening
from analyzer.gui.host import Host
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import Choice, label, menu_button, tip
from analyzer.standards.systems import STANDARDS
from analyzer.support.language import tr
from drivers.registry import KINDS

_AVERAGES = (1, 4, 8, 16, 32, 64, 128, 256)
_USUAL_LINE, _PICTURE_LINE = 17, 100
_WIDEST_NAME = 130  # pixels; a longer one would push buttons off a laptop's screen
_AT_ONE_CLICK = ("sim", "usb", "pcie", "cxadc", "misrc")  # the rest need settings


class Toolbar(QToolBar):
    def __init__(self, host: Host) -> None:
        super().__init__(tr("Toolbar"), movable=False)
        self.setObjectName("toolbar")
        self.toggleViewAction().setVisible(False)
        self._host, self._instrument = host, host.instrument
        self._stored = host.settings["window"]
        self._shown: object = None
        self._searched: object = None  # the source whose test lines have been looked at
        self.source = menu_button("", tr("Source"))
        self.sources = self.source.menu()
        self.sources.setTitle(tr("Source"))
        self.sources.aboutToShow.connect(self._list_sources)
        self.input = Choice({0: "IN0"})
        self.input.activated.connect(self.select_input)
        self.standard = Choice({"auto": tr("Auto")} | {n: s.title for n, s in STANDARDS.items()})
        self.norm = Choice({"auto": tr("Auto"), "itu": tr("ITU"), "gost": tr("GOST")})
        for box in (self.standard, self.norm):
            box.activated.connect(self._set_standard)
        self.average = Choice({frames: str(frames) for frames in _AVERAGES})
        self.average.choose(LIVE_FRAMES)
        self.average.choose(self._stored.get("average"))
        self.average.currentIndexChanged.connect(self._set_average)
        self._set_average()
        self.line = QSpinBox(minimum=1, maximum=625)
        self.line.setKeyboardTracking(False)
        self.line.setWrapping(True)
        screen = self._instrument.screen
        screen.select_line(self._stored.recall("line", screen.line))
        self.line.setValue(screen.line)
        self.line.valueChanged.connect(screen.select_line)
        self.addWidget(self.source)
        self._add("", self.input, tr("Input"))
        self._add(tr("Standard"), self.standard)
        self._add(tr("Norm"), self.norm)
        self._add(tr("Average"), self.average, tr("Frames in the average of the readings"))
        self._add(tr("Line"), self.line, tr("The line that all views show (Ctrl+↑, Ctrl+↓)"))
        self.after_settings = self.addSeparator()
        host.ticked.connect(self._follow)

    def select_input(self, number: int) -> None:
        self._host.watch(self._instrument.controls.select_input(number))

    def type_line(self) -> None:
        self.line.setFocus()
        self.line.selectAll()

    def _add(self, title: str, widget: QWidget, hint: str = "") -> None:
        if title:
            self.addWidget(label(f" {title}", colour=theme.DIM))
        widget.setToolTip(hint)
        widget.setAccessibleName(title or hint)
        self.addWidget(widget)

    def _list_sources(self) -> None:
        menu, host = self.sources, self._host
        menu.clear()
        for name in _AT_ONE_CLICK:
            show = partial(opening.open_source, host, SourceSettings(name))
            menu.addAction(tr(KINDS[name].title), show)
        menu.addSeparator()
        menu.addAction(tr("Open a capture…"), partial(opening.open_file, host))
        menu.addAction(tr("Source, rate and scale…"), partial(opening.edit_source, host))
        menu.addSeparator()
        for name in opening.recent(host):
            show = partial(opening.open_source, host, SourceSettings(name))
            menu.addAction(Path(name).name.replace("&", "&&"), show)

    def _set_standard(self) -> None:
        standard, norm = self.standard.value, self.norm.value
        source = self._instrument.source
        self._host.watch(self._instrument.controls.assume(standard=standard, norm=norm))
        # The simulated card hears only its own output, which must follow or nothing would match.
        if source and source.bench and source.signal:
            wanted = {n: v for n, v in (("standard", standard), ("norm", norm)) if v != "auto"}
            if (signal := source.signal.model_copy(update=wanted)) != source.signal:
                self._host.watch(self._instrument.controls.play(signal))

    def _set_average(self) -> None:
        self._stored["average"] = self.average.value
        self._instrument.average.set_frames(self.average.value)

    def _find_line(self) -> None:
        """Until the user picks a line, show one that has something on it."""
        instrument = self._instrument
        source, result = instrument.source, instrument.screen.measurement
        if result and source is not self._searched:
            self._searched = source
            if instrument.screen.line == self._stored.recall("found line", _USUAL_LINE):
                instrument.screen.select_line(next(iter(result.test_lines.values()), _PICTURE_LINE))
                self._stored["found line"] = instrument.screen.line

    def _follow(self) -> None:
        """Remote control and the views change these too."""
        self._find_line()
        instrument, source = self._instrument, self._instrument.source
        if (frame := instrument.screen.frame) and len(frame.starts) != self.line.maximum():
            self.line.setMaximum(len(frame.starts))
        if self.line.value() != instrument.screen.line:
            self.line.setValue(instrument.screen.line)
        self._stored["line"] = instrument.screen.line
        if self.average.value != instrument.average.frames:
            self.average.choose(instrument.average.frames)
        now = (source.stream.name, source.input, source.inputs, source.settings) if source else ()
        if now == self._shown:
            return
        self._shown = now
        name = Path(tr(source.stream.name)).name if source else tr("No source")
        self.source.setToolTip(tip(name))
        metrics = self.source.fontMetrics()
        name = metrics.elidedText(name, Qt.TextElideMode.ElideMiddle, _WIDEST_NAME)
        self.source.setText(name.replace("&", "&&") + " ▾")
        self.input.setEnabled(bool(source and source.inputs > 1))
        if source:
            self.input.offer({number: f"IN{number}" for number in range(source.inputs)})
            self.input.choose(source.input)
            self.standard.choose(source.settings.standard)
            self.norm.choose(source.settings.norm)
