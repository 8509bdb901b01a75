"""Choosing a source. Nothing is asked of a file unless it is refused, or the user wants it."""

from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QComboBox, QLineEdit

from analyzer.acquisition.sources import SourceSettings
from analyzer.gui.host import Host
from analyzer.gui.widgets.basic import Choice
from analyzer.gui.widgets.form import FormDialog
from analyzer.recordings import EXTENSIONS
from analyzer.recordings.raw import TYPES
from analyzer.standards.units import MHZ
from analyzer.support.language import tr
from analyzer.support.rates import parse_rate
from analyzer.support.text_files import number
from calibration.named import names
from drivers.errors import BadInput, SettingNeeded
from drivers.registry import KINDS

_RECENT = 8  # files in the Source menu


def open_source(host: Host, settings: SourceSettings) -> None:
    host.say("")
    watch_opening(host, settings, host.instrument.controls.open(settings))


def watch_opening(host: Host, settings: SourceSettings, opening: Future[None]) -> None:
    def failed(why: str) -> None:
        if isinstance(opening.exception(), SettingNeeded):
            SourceDialog(host, settings, why).open()
        else:
            host.warn(why)

    def opened(_: None) -> None:
        if not settings.is_device and settings.source != "-":
            name = str(Path(settings.source).resolve())
            host.settings["window"]["recent"] = list(dict.fromkeys([name, *recent(host)]))[:_RECENT]

    host.watch(opening, opened, failed)


def recent(host: Host) -> list[str]:
    return [str(name) for name in host.settings["window"].recall("recent", list[str]())]


def open_file(host: Host) -> None:
    patterns = " ".join(f"*{extension}" for extension in (*EXTENSIONS, ".bin"))
    kinds = f"{tr('Captures')} ({patterns});;{tr('All files')} (*)"
    if path := host.ask_path(host.window, tr("Open a capture"), kinds):
        open_source(host, SourceSettings(str(path)))


def edit_source(host: Host) -> None:
    source = host.instrument.source
    SourceDialog(host, source.settings if source else SourceSettings()).open()


class SourceDialog(FormDialog):
    """A device with its settings, or what a file does not say about itself."""

    def __init__(self, host: Host, settings: SourceSettings, why: str = "") -> None:
        super().__init__(host, tr("Source, rate and scale"))
        self._settings = settings
        self.setMinimumWidth(540)
        self.source = QComboBox(editable=True)
        self.source.addItems(list(KINDS))
        self.source.setEditText(settings.source)
        self.rate = _field(settings.rate and settings.rate / MHZ, tr("worked out from the signal"))
        self.scale = _field(settings.mv_per_code, tr("as stated, or scaled to a nominal sync"))
        self.scale_from = Choice(
            {
                "auto": tr("the source, or else sync"),
                "sync": tr("sync, taken as nominal"),
                "bar": tr("the bar, taken as nominal"),
            }
        )
        self.scale_from.choose(settings.scale_from)
        self.dtype = Choice({None: tr("as the extension says")} | {name: name for name in TYPES})
        self.dtype.choose(settings.dtype)
        self.channel = QLineEdit(
            settings.channel or "", placeholderText=tr("the one that is video")
        )
        self.output = QLineEdit(settings.output or "", placeholderText=tr("the source's own"))
        self.profile = Choice({None: tr("the device's own, if any")} | {n: n for n in names()})
        self.profile.choose(settings.profile)
        self.problem.setText(why)
        self.fields.addRow(tr("File or device"), self.source)
        self.fields.addRow(tr("Sample rate, MHz"), self.rate)
        self.fields.addRow(tr("Millivolts in one code"), self.scale)
        self.fields.addRow(tr("Take the scale from"), self.scale_from)
        self.fields.addRow(tr("Raw samples"), self.dtype)
        self.fields.addRow(tr("Channel or column"), self.channel)
        self.fields.addRow(tr("Output device"), self.output)
        self.fields.addRow(tr("Calibration profile"), self.profile)
        self.finish({tr("Open"): self._open})
        self.buttons[tr("Open")].setDefault(True)

    def _open(self) -> None:
        source = self.source.currentText().strip()
        same = source == self._settings.source
        typed = self.rate.text().strip()
        rate = parse_rate(typed, bare_mhz=True) if typed else None
        scale = _number(self.scale)
        settings = replace(
            self._settings if same else SourceSettings(source),
            rate=rate,
            mv_per_code=scale,
            scale_from=self.scale_from.value,
            dtype=self.dtype.value,
            channel=self.channel.text().strip() or None,
            output=self.output.text().strip() or None,
            profile=self.profile.value,
        )
        open_source(self.host, settings)
        self.accept()


def _field(value: float | None, otherwise: str) -> QLineEdit:
    return QLineEdit(f"{value:.12g}" if value else "", placeholderText=otherwise)


def _number(field: QLineEdit) -> float | None:
    if not (text := field.text().strip()):
        return None
    if not (value := number(text)):
        raise BadInput("'{text}' will not do; give a number other than 0, or nothing.", text=text)
    return value
