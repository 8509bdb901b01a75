"""What the output plays: the gallery, and every setting of the signal."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QCheckBox, QFormLayout, QLineEdit, QStackedWidget, QWidget

from analyzer.generator import SIGNALS, SignalSettings, usual_lines
from analyzer.gui.docks.gallery import Gallery
from analyzer.gui.host import Host
from analyzer.gui.widgets.basic import (
    Choice,
    ConditionalPage,
    NumberBox,
    button,
    label,
    row,
    scrolling,
    stack,
    switch,
)
from analyzer.standards.insertion import insertion_lines
from analyzer.standards.systems import STANDARDS, norms
from analyzer.support.language import phrase, tr

_LEVELS = {
    "level": phrase("Whole signal"),
    "sync_level": phrase("Sync"),
    "burst_level": phrase("Burst"),
    "luma_level": phrase("Luma"),
    "chroma_level": phrase("Chroma"),
}
_SWITCHES = {
    "chroma": phrase("Chroma on"),
    "burst": phrase("Burst on"),
    "setup": phrase("7.5 IRE setup"),
    "secam_lf_preemphasis": phrase("SECAM low-frequency pre-emphasis"),
    "secam_hf_preemphasis": phrase("SECAM high-frequency pre-emphasis"),
    "secam_identification": phrase("SECAM identification lines"),
    "test_lines": phrase("Test lines"),
}
_FILES = {
    "image": (phrase("Images"), "*.png *.jpg *.jpeg *.bmp *.tif *.tiff *.gif *.webp"),
    "arbitrary": (phrase("Signals"), "*.toml"),
}


def is_playable(path: Path) -> bool:
    return any(f"*{path.suffix.lower()}" in patterns.split() for _, patterns in _FILES.values())


class GeneratorDock(ConditionalPage):
    def __init__(self, host: Host) -> None:
        super().__init__(tr("This source has no output. Choose a card, or an output device."))
        self._host = host
        self._wanted = SignalSettings.model_validate({})
        self._playing: SignalSettings | None = None
        self._loading = self._showing = False
        self._soon = QTimer(self, singleShot=True, interval=120)  # Arrow keys may run on.
        self._soon.timeout.connect(self._play)
        self.fields: dict[str, Any] = {}
        self._setters: dict[str, Callable[[Any], object]] = {}
        self._placed: object = None
        self.places: dict[int, Choice] = {}
        standard = self._choice("standard", {name: s.title for name, s in STANDARDS.items()})
        standard.setAccessibleName(tr("Standard"))
        groups = {signal.group: tr(signal.group) for signal in SIGNALS.values()}
        self.group = Choice({"": tr("All signals")} | groups)
        self.group.currentIndexChanged.connect(self._narrow)
        self.gallery = Gallery(host)
        self.gallery.currentItemChanged.connect(self._picked)
        self.gallery.itemClicked.connect(self._ask_file)
        self.gallery.itemActivated.connect(self._ask_file)
        pages = QStackedWidget()
        pages.addWidget(self.gallery)
        pages.addWidget(scrolling(self._form()))
        self.settings_button = switch(tr("Settings"))
        self.settings_button.toggled.connect(lambda on: pages.setCurrentIndex(1 if on else 0))
        top = row(standard, self.group, self.settings_button, grow=self.group)
        self.content.setLayout(stack(top, pages, grow=pages))
        self.setFocusProxy(self.gallery)
        self._show()
        host.ticked.connect(self._follow)

    def load(self, path: Path) -> None:
        """Play an image, or a signal from a TOML file."""
        self._follow()
        self.change(signal="arbitrary" if path.suffix.lower() == ".toml" else "image", path=path)

    def change(self, **fields: Any) -> None:
        if self._showing:
            return
        if "standard" in fields:
            raster = STANDARDS[fields["standard"]].raster
            if raster is not STANDARDS[self._wanted.standard].raster:
                fields |= {"lines": None, "norm": "itu"}
            if raster.lines not in SIGNALS[self._wanted.signal].rasters:
                fields["signal"] = "bars"
        if "signal" in fields:  # These suit one signal and would spoil another.
            fields = {"apl": None, "frames": None, "path": None} | fields
        self._wanted = self._wanted.model_copy(update=fields)
        self._show()
        self._soon.start()

    def _form(self) -> QWidget:
        page = QWidget()
        form = QFormLayout(page, verticalSpacing=4)
        form.addRow(tr("Norm"), self._choice("norm", {"itu": tr("ITU"), "gost": tr("GOST")}))
        apl = {None: tr("As it comes")} | {level: f"{level} %" for level in range(10, 100, 10)}
        form.addRow(tr("Average picture level"), self._choice("apl", apl))
        frames = NumberBox(0, 100_000, special=(0, tr("Fewest")))
        self._bind("frames", frames, frames.valueChanged, lambda: int(frames.value()) or None)
        self._setters["frames"] = lambda count: frames.setValue(count or 0)
        form.addRow(tr("Frames in the loop"), frames)
        caption = QLineEdit(maxLength=40)
        self._bind("caption", caption, caption.editingFinished, caption.text, caption.setText)
        form.addRow(tr("Caption"), caption)
        for name, title in _LEVELS.items():
            box = NumberBox(0, 200, decimals=1, unit="%")
            form.addRow(tr(title), self._bind(name, box, box.valueChanged, box.value, box.setValue))
        for name, title in _SWITCHES.items():
            tick = QCheckBox(tr(title))
            form.addRow(self._bind(name, tick, tick.toggled, tick.isChecked, tick.setChecked))
        self._lines = QFormLayout(verticalSpacing=2)
        form.addRow(self._lines)
        form.addRow(button(tr("Restore the defaults"), self._defaults))
        return page

    def _choice(self, name: str, choices: dict[Any, str]) -> Choice:
        box = Choice(choices)
        return self._bind(name, box, box.currentIndexChanged, lambda: box.value, box.choose)

    def _bind(self, name: str, widget: Any, signal: Any, read: Any, write: Any = None) -> Any:
        self.fields[name], self._setters[name] = widget, write
        signal.connect(lambda *_: self.change(**{name: read()}))
        return widget

    def _defaults(self) -> None:
        kept = {name: getattr(self._wanted, name) for name in ("signal", "standard", "path")}
        self.change(**dict(SignalSettings(**kept)))

    def _narrow(self) -> None:
        showing, self._showing = self._showing, True  # Hiding an item moves the selection.
        self.gallery.narrow(self._wanted.standard, self.group.value)
        self._showing = showing

    def _picked(self) -> None:
        if self.gallery.currentItem() and self.gallery.chosen not in _FILES:
            self.change(signal=self.gallery.chosen)

    def _ask_file(self) -> None:
        if self.gallery.chosen in _FILES:
            title, patterns = _FILES[self.gallery.chosen]
            kinds = f"{tr(title)} ({patterns});;{tr('All files')} (*)"
            path = self._host.ask_path(self, tr("Play a file"), kinds)
            self.load(path) if path else self._show()

    def _show(self) -> None:
        wanted, self._showing = self._wanted, True
        standard, options = STANDARDS[wanted.standard], SIGNALS[wanted.signal].options
        for name, write in self._setters.items():
            write(getattr(wanted, name))
        applies = {name: name in options for name in ("apl", "caption")}
        applies |= {name: standard.colour == "secam" for name in _SWITCHES if "secam" in name}
        applies |= {"setup": standard.setup_mv > 0, "norm": len(norms(standard.raster)) > 1}
        for name, enabled in applies.items():
            self.fields[name].setEnabled(enabled)
        self._show_places()
        self._narrow()
        self.gallery.setCurrentItem(self.gallery.entries[wanted.signal])
        self._showing = False

    def _show_places(self) -> None:
        raster = STANDARDS[self._wanted.standard].raster
        if raster is not self._placed:
            self._placed, self.places = raster, {}
            while self._lines.rowCount():
                self._lines.removeRow(0)
            names = {
                name: tr(SIGNALS[name].title)
                for name in insertion_lines(raster, norms(raster)["itu"])
            }
            for number in (*raster.insertion[0], *raster.insertion[1]):
                self.places[number] = box = Choice({"": "—"} | names)
                box.currentIndexChanged.connect(self._place)
                self._lines.addRow(label(tr("Line {line}", line=number)), box)
        lines = usual_lines(raster) if self._wanted.lines is None else dict(self._wanted.lines)
        for number, box in self.places.items():
            box.choose(lines.get(number, ""))
            box.setEnabled(self._wanted.test_lines)

    def _place(self) -> None:
        self.change(lines=tuple((n, box.value) for n, box in self.places.items() if box.value))

    def _play(self) -> None:
        if self._loading:
            self._soon.start()
        elif self._wanted != self._playing or self._wanted.path:  # A file may have been edited.
            self._loading = True
            played = self._host.instrument.controls.play(self._wanted)
            self._host.watch(played, partial(self._loaded, self._wanted), self._refused)

    def _loaded(self, signal: SignalSettings, _: None) -> None:
        self._loading, self._playing = False, signal
        self._host.say("")
        if signal.path:
            self.gallery.draw(signal)
        # Else the receiver would go on decoding the new signal as the old standard.
        source = self._host.instrument.source
        if source and source.bench and source.settings.standard not in ("auto", signal.standard):
            self._host.watch(self._host.instrument.controls.assume(standard=signal.standard))

    def _refused(self, why: str) -> None:
        self._loading, self._playing = False, None  # The controls go back to what is playing.
        self._host.warn(why)

    def _follow(self) -> None:
        source = self._host.instrument.source
        self.set_applicable(bool(source and source.signal))
        idle = not self._loading and not self._soon.isActive()
        if idle and source and source.signal and source.signal != self._playing:
            self._wanted = self._playing = source.signal
            self._show()
