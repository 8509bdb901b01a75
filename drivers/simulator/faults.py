"""What can be wrong with the path under test. docs/simulator.md gives each one's formula."""

from dataclasses import dataclass, field, fields
from typing import Any

from drivers.errors import BadInput

OFF = 90.0  # a ratio of this many dB means that there is no such interference


@dataclass(frozen=True)
class Control:
    """How a fault is shown and set."""

    group: str
    title: str
    unit: str
    low: float
    high: float
    step: float
    neutral: float


_LEVEL, _LINEAR, _NONLINEAR, _ADDED = "Level", "Response", "Non-linearity", "Interference"
_SLOW = ("lost_dc", "field_tilt", "bounce", "bounce_hz")  # These outlast the memory of `path`.


def _fault(
    group: str, title: str, unit: str, low: float, high: float, step: float, neutral: float = 0.0
) -> Any:
    control = Control(group, title, unit, low, high, step, neutral)
    return field(default=neutral, metadata={"control": control})


@dataclass(frozen=True)
class Faults:
    gain: float = _fault(_LEVEL, "Gain", "%", -100, 100, 0.5)
    sync: float = _fault(_LEVEL, "Sync amplitude", "%", -60, 60, 0.5)
    terminations: float = _fault(_LEVEL, "75 Ω terminations", "", 0, 3, 1, 1)
    lost_dc: float = _fault(_LEVEL, "Lost DC", "%", 0, 100, 1)
    tilt: float = _fault(_LINEAR, "Bar tilt", "%", -35, 35, 0.5)
    smear: float = _fault(_LINEAR, "Smear", "%", -40, 40, 0.5)
    hf: float = _fault(_LINEAR, "Response at 5.8 MHz", "%", -90, 100, 0.5)
    cable: float = _fault(_LINEAR, "Cable length", "m", 0, 1000, 5)
    echo: float = _fault(_LINEAR, "Echo", "%", -50, 50, 0.5)
    echo_delay: float = _fault(_LINEAR, "Echo delay", "µs", 0.05, 30, 0.05, 1.5)
    chroma_gain: float = _fault(_LINEAR, "Chroma gain", "%", -100, 100, 0.5)
    chroma_delay: float = _fault(_LINEAR, "Chroma delay", "ns", -400, 400, 1)
    nonlinearity: float = _fault(_NONLINEAR, "Luma non-linearity", "%", -50, 50, 0.5)
    gamma: float = _fault(_NONLINEAR, "Gamma", "", 0.5, 2, 0.01, 1)
    compression: float = _fault(_NONLINEAR, "Amplifier compression", "%", -25, 25, 0.5)
    diff_gain: float = _fault(_NONLINEAR, "Differential gain", "%", -40, 40, 0.1)
    diff_phase: float = _fault(_NONLINEAR, "Differential phase", "°", -65, 65, 0.1)
    chroma_nonlinearity: float = _fault(_NONLINEAR, "Chroma non-linearity", "%", -60, 60, 0.5)
    intermod: float = _fault(_NONLINEAR, "Chroma into luma", "%", -50, 50, 0.5)
    noise: float = _fault(_ADDED, "Signal to noise", "dB", 15, OFF, 0.5, OFF)
    hum: float = _fault(_ADDED, "Signal to hum", "dB", 6, OFF, 0.5, OFF)
    hum_modulation: float = _fault(_ADDED, "Hum modulation", "%", 0, 30, 0.5)
    hum_hz: float = _fault(_ADDED, "Mains frequency", "Hz", 45, 65, 0.1, 50)
    tone1: float = _fault(_ADDED, "Signal to tone 1", "dB", 15, OFF, 0.5, OFF)
    tone1_mhz: float = _fault(_ADDED, "Tone 1 frequency", "MHz", 0.05, 10, 0.01, 1.23)
    tone2: float = _fault(_ADDED, "Signal to tone 2", "dB", 15, OFF, 0.5, OFF)
    tone2_mhz: float = _fault(_ADDED, "Tone 2 frequency", "MHz", 0.05, 10, 0.01, 3.17)
    impulses: float = _fault(_ADDED, "Impulses", "1/s", 0, 5000, 10)
    impulse_mv: float = _fault(_ADDED, "Impulse height", "mV", 10, 1000, 10, 300)
    bow: float = _fault(_LINEAR, "Line-time bow", "%", -20, 20, 0.1)
    field_tilt: float = _fault(_LINEAR, "Field tilt", "%", -20, 20, 0.1)
    bounce: float = _fault(_LINEAR, "Bounce", "%", 0, 70, 0.5)
    bounce_hz: float = _fault(_LINEAR, "Bounce frequency", "Hz", 0.5, 5, 0.1, 2)
    lf_noise: float = _fault(_ADDED, "Signal to LF noise", "dB", 15, OFF, 0.5, OFF)
    chroma_am_noise: float = _fault(_ADDED, "Chroma AM noise", "dB", 20, OFF, 0.5, OFF)
    chroma_pm_noise: float = _fault(_ADDED, "Chroma PM noise", "dB", 20, OFF, 0.5, OFF)
    jitter: float = _fault(_ADDED, "Jitter, r.m.s.", "ns", 0, 200, 1)

    def __post_init__(self) -> None:
        for name, control in CONTROLS.items():
            if not control.low <= getattr(self, name) <= control.high:
                raise BadInput(
                    "The simulated path cannot have {name}={value:g}; "
                    "give a number from {low:g} to {high:g}.",
                    name=name,
                    value=getattr(self, name),
                    low=control.low,
                    high=control.high,
                )

    def steady(self) -> "Faults":
        """Only the faults that do the same to every turn of a loop."""
        names = (n for n, c in CONTROLS.items() if c.group != _ADDED and n not in _SLOW)
        return Faults(**{name: getattr(self, name) for name in names})


CONTROLS: dict[str, Control] = {f.name: f.metadata["control"] for f in fields(Faults)}
