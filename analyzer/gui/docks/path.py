"""The faults of the simulated path under test."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt, QTimer
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QGridLayout, QSlider, QWidget

from analyzer.gui.host import Host
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import (
    ConditionalPage,
    ElidedLabel,
    NumberBox,
    button,
    label,
    row,
    scrolling,
    stack,
)
from analyzer.support.language import tr
from drivers.simulator.faults import CONTROLS, OFF, Control, Faults

# The reading that each fault moves most, which is brought into view with it.
MOVES = {
    "gain": "bar_amplitude",
    "sync": "sync_amplitude",
    "terminations": "bar_amplitude",
    "tilt": "bar_tilt",
    "smear": "baseline_distortion",
    "hf": "multiburst_6",
    "cable": "multiburst_6",
    "echo": "k_factor",
    "chroma_gain": "chroma_luma_gain",
    "chroma_delay": "chroma_luma_delay",
    "nonlinearity": "luma_nonlinearity",
    "gamma": "luma_nonlinearity",
    "compression": "luma_nonlinearity",
    "diff_gain": "diff_gain",
    "diff_phase": "diff_phase",
    "chroma_nonlinearity": "chroma_nonlinearity",
    "intermod": "chroma_luma_intermod",
    "noise": "snr",
    "hum": "hum",
    "tone1": "tone_1",
    "tone2": "tone_2",
    "impulses": "impulsive_noise",
    "field_tilt": "field_time_distortion",
    "bounce": "bounce_overshoot",
    "lf_noise": "lf_noise",
    "chroma_am_noise": "chroma_am_noise",
    "chroma_pm_noise": "chroma_pm_noise",
    "jitter": "jitter",
}


class _Slider(QSlider):
    def wheelEvent(self, event: QWheelEvent) -> None:
        super().wheelEvent(event) if self.hasFocus() else event.ignore()


_PAUSE_MS = 200  # enough for the receiver to lock again and show a frame


class _FaultRow:
    def __init__(self, control: Control) -> None:
        self.control = control
        self.title = ElidedLabel(tr(control.title))
        off = control.neutral == OFF
        decimals = len(f"{control.step:g}".partition(".")[2])
        special = (OFF, tr("Off")) if off else None
        self.box = NumberBox(
            control.low, control.high, control.step, decimals, control.unit, special
        )
        self.box.setFixedWidth(104)
        self.box.setAccessibleName(self.title.text())
        self.slider = _Slider(Qt.Orientation.Horizontal)
        self.slider.setInvertedAppearance(off)  # Further right is always worse.
        self.slider.setFocusPolicy(Qt.FocusPolicy.ClickFocus)  # Tab goes from figure to figure
        self.slider.setRange(round(control.low / control.step), round(control.high / control.step))
        self.slider.valueChanged.connect(lambda steps: self.box.setValue(steps * control.step))

    def show(self, value: float) -> None:
        with QSignalBlocker(self.box), QSignalBlocker(self.slider):
            self.box.setValue(value)
            self.slider.setValue(round(value / self.control.step))
        style = "" if value == self.control.neutral else f"color: {theme.WARN}; font-weight: bold"
        if style != self.title.styleSheet():
            self.title.setStyleSheet(style)


class SimulatedPath(ConditionalPage):
    def __init__(self, host: Host) -> None:
        super().__init__(tr("Only the simulated card has a path whose faults can be set."))
        self._host, self._instrument = host, host.instrument
        self._shown: Faults | None = None
        self._wanted: Faults | None = None
        self.rows = {name: _FaultRow(control) for name, control in CONTROLS.items()}
        page, group = QWidget(), ""
        grid = QGridLayout(page)
        grid.setVerticalSpacing(2)
        grid.setContentsMargins(8, 0, 4, 4)
        for name, fault in self.rows.items():
            if fault.control.group != group:
                group = fault.control.group
                heading = label(tr(group).upper(), colour=theme.DIM, heading=12)
                grid.addWidget(heading, grid.rowCount(), 0, 1, 3)
            place = grid.rowCount()
            for index, widget in enumerate((fault.title, fault.slider, fault.box)):
                grid.addWidget(widget, place, index)
            fault.box.valueChanged.connect(partial(self._set, name))
        grid.setColumnStretch(1, 1)
        self.summary = ElidedLabel(colour=theme.DIM)
        self.clear_button = button(tr("Clear all"), lambda: self._apply(Faults()))
        top, area = row(self.summary, self.clear_button, grow=self.summary), scrolling(page)
        self.content.setLayout(stack(top, area, grow=area))
        self.setFocusProxy(self.rows["gain"].box)
        host.ticked.connect(self._follow)
        self._follow()

    def _set(self, name: str, value: float) -> None:
        if faults := self._faults():
            self._apply(replace(faults, **{name: value}))
        if name in MOVES:
            self._host.pointed.emit(MOVES[name])

    def _faults(self) -> Faults | None:
        """Those that the user has asked for, which the path may still be catching up with."""
        bench = source.bench if (source := self._instrument.source) else None
        return (self._wanted or bench.faults) if bench else None

    def _apply(self, faults: Faults) -> None:
        idle, self._wanted = not self._wanted, faults
        if idle:
            self._send()
        self._follow()

    def _send(self) -> None:
        """One change at a time, so that a dragged slider leaves time for frames to be seen."""

        def sent(_: object) -> None:
            if self._wanted is faults:
                self._wanted = None
            else:
                QTimer.singleShot(_PAUSE_MS, self, self._send)

        def refused(why: str) -> None:
            self._host.warn(why)
            sent(None)

        if faults := self._wanted:
            self._host.watch(self._instrument.controls.set_faults(faults), sent, refused)

    def _follow(self) -> None:
        faults = self._faults()
        self.set_applicable(bool(faults))
        if not faults:
            return
        if faults != self._shown:
            self._shown = faults
            for name, fault in self.rows.items():
                fault.show(getattr(faults, name))
        turned = [tr(c.title) for n, c in CONTROLS.items() if getattr(faults, n) != c.neutral]
        if (source := self._instrument.source) and source.input:
            self.summary.say(tr("The path feeds IN0; choose that input to see it."))
        else:
            self.summary.say(", ".join(turned) or tr("No faults between the output and IN0"))
