"""Lock, standard, level, clipping, lost blocks and calibration, each in a word and a colour."""

from PySide6.QtWidgets import QLabel, QProgressBar, QStatusBar

from analyzer.acquisition.measurement import Measurement
from analyzer.displays.readings import verdict_reasons
from analyzer.gui.host import Host
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import ElidedLabel, label, tip
from analyzer.instrument.status import InstrumentStatus
from analyzer.limits.sets import verdict
from analyzer.measurements import QUANTITIES
from analyzer.standards.units import MHZ
from analyzer.support.language import phrase, tr

Lamp = tuple[str, str, str]  # text, colour and tooltip

_STATES = {
    "closed": ("○", phrase("NO SOURCE"), theme.DIM),
    "searching": ("○", phrase("SEARCHING"), theme.WARN),
    "locked": ("●", phrase("LOCKED"), theme.GOOD),
    "no signal": ("■", phrase("NO SIGNAL"), theme.BAD),
    "fault": ("■", phrase("FAULT"), theme.BAD),
}
_CALIBRATION = {
    "valid": phrase("Calibrated"),
    "overdue": phrase("Calibration overdue"),
}
_NORMS = {"itu": phrase("ITU"), "gost": phrase("GOST")}
_SIGNAL_LAMPS = ("lock", "verdict", "simulated", "frozen", "standard", "norm", "level", "clipping")
_CAPTURE_LAMPS = ("lost", "measured", "calibration", "record")
_OFF: Lamp = ("", "", "")


class StatusBar(QStatusBar):
    def __init__(self, host: Host) -> None:
        super().__init__(sizeGripEnabled=False)
        self._instrument = host.instrument
        self._norm = ""
        self._lit: dict[str, Lamp] = {}
        self.lamps: dict[str, QLabel] = {}
        for name in (*_SIGNAL_LAMPS, *_CAPTURE_LAMPS):
            self.lamps[name] = lamp = label()
            lamp.setMinimumWidth(1)
            self.addWidget(lamp)
        self.busy = ElidedLabel()
        self.progress = QProgressBar(maximum=0, textVisible=False)
        self.progress.setFixedSize(70, 12)
        self.addPermanentWidget(self.busy)
        self.addPermanentWidget(self.progress)
        host.ticked.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        status = self._instrument.status
        lit = self._read(status)
        for name, lamp in self.lamps.items():
            now, before = lit.get(name, _OFF), self._lit.get(name)
            text, colour, hint = now
            if now == before:
                continue
            self._lit[name] = now
            lamp.setText(text)
            lamp.setToolTip(tip(tr(hint)))
            lamp.setVisible(bool(text))
            if text and (not before or colour != before[1]):
                lamp.setStyleSheet(_style(name, colour))
        self.busy.say(status.busy)
        self.progress.setVisible(bool(status.busy))

    def _read(self, status: InstrumentStatus) -> dict[str, Lamp]:
        shape, word, colour = _STATES[status.state]
        stream, locked = status.stream, status.state == "locked"
        live = bool(stream and stream.live)
        frame, result = self._instrument.screen.frame, self._instrument.screen.measurement
        rate = f"{frame.rate / MHZ:.5g} {tr('MHz')}" if frame else ""
        if result or not locked:  # The norm must not blink when the average restarts.
            self._norm = _NORMS.get(result.norm, "") if result else ""
        lamps = {"lock": (f"{shape} {tr(word)}", colour, status.message)}
        lamps["verdict"] = _verdict(result)
        if stream and stream.simulated:
            lamps["simulated"] = tr("SIMULATED"), theme.ACCENT, ""
        if live and not self._instrument.screen.running:
            lamps["frozen"] = tr("FROZEN"), theme.WARN, ""
        if status.standard:
            hint = f"{result.description.text}\n{rate}" if result and result.description else rate
            lamps["standard"] = status.standard.title, theme.TEXT, hint
        if self._norm:
            lamps["norm"] = tr(self._norm), theme.DIM, tr("Norm")
        if locked and stream and stream.mv_per_code is None:
            lamps["level"] = tr("Levels scaled to sync"), theme.DIM, ""
        elif status.sync_mv is not None:
            lamps["level"] = tr("Sync {mv:.0f} mV", mv=status.sync_mv), theme.TEXT, ""
        if locked:
            clipped = "■ " + tr("CLIPPED"), theme.BAD, ""
            lamps["clipping"] = clipped if status.clipped else (tr("No clipping"), theme.DIM, "")
        if live or status.lost:
            text = tr("Lost blocks: {count}", count=status.lost)
            lamps["lost"] = _lamp(text, status.lost > 0)
        if live and locked:
            text = tr("{share} % of frames measured", share=int(100 * status.measured))
            lamps["measured"] = _lamp(text, status.measured < 1)
        if stream and stream.calibration:
            state = self._instrument.source.calibration if self._instrument.source else None
            word = _CALIBRATION.get(state.state, phrase("Not calibrated")) if state else ""
            text = tr(word) if word else tr("Calibration as recorded")
            lamps["calibration"] = _lamp(
                text, bool(state and state.state != "valid"), tr(stream.calibration)
            )
        if status.recording:
            text = "● " + tr("REC {seconds:.0f} s", seconds=status.recorded)
            lamps["record"] = text, theme.BAD, str(status.recording)
        return lamps


def _verdict(result: Measurement | None) -> Lamp:
    """Of all the readings, since one that fails may be out of sight."""
    readings = result.readings if result else {}
    if not (result and (status := result.verdict)):
        return _OFF
    shape, colour = theme.MARKS[status]
    if status == "incomplete":
        return f"{shape} {verdict(status)}", colour, verdict_reasons(result)
    at_worst = {name: each for name, each in readings.items() if each.status == status}
    if status == "ok":
        return f"{shape} {verdict(status, any(r.doubtful for r in at_worst.values()))}", colour, ""
    word = verdict(status, all(each.doubtful for each in at_worst.values()))
    titles = "\n".join(QUANTITIES[name].title for name in at_worst)
    return f"{shape} {word}: {len(at_worst)}", colour, titles


def _lamp(text: str, amiss: bool, hint: str = "") -> Lamp:
    return (f"▲ {text}", theme.WARN, hint) if amiss else (text, theme.DIM, hint)


def _style(name: str, colour: str) -> str:
    if name in ("lock", "verdict", "simulated", "frozen", "record"):
        look = f"background: {colour}; color: {theme.SCREEN}; border-radius: 3px; font-weight: bold"
    else:
        look = f"color: {colour}; font-weight: {'bold' if name == 'standard' else 'normal'}"
    return f"QLabel {{ {look}; font-size: 17px; padding: 1px 7px; }}"
