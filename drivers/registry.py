"""Devices by name. A new device is one module and one line in KINDS."""

from dataclasses import dataclass
from importlib import import_module

from drivers.errors import BadInput
from drivers.interfaces import Attached, Device
from drivers.settings import Settings


@dataclass(frozen=True)
class Kind:
    """A module, imported when needed, that has `connect(Settings)` and `find()`."""

    module: str
    title: str

    def connect(self, settings: Settings) -> Device:
        return import_module(self.module).connect(settings)

    def find(self) -> list[Attached]:
        return import_module(self.module).find()


KINDS = {
    "sim": Kind("drivers.simulator.device", "Simulated card"),
    "usb": Kind("drivers.usb", "Card on USB"),
    "pcie": Kind("drivers.pcie", "Card on PCIe"),
    "redpitaya": Kind("drivers.redpitaya", "Red Pitaya 125-14"),
    "cxadc": Kind("drivers.cxadc", "CX2388x capture card"),
    "misrc": Kind("drivers.misrc", "MISRC digitizer"),
    "fl2k": Kind("drivers.fl2k", "FL2000 VGA adapter"),
    "pipe": Kind("drivers.pipe", "Another program"),
}


def is_device(spec: str) -> bool:
    return spec.partition(":")[0].lower() in KINDS


def open_device(spec: str) -> Device:
    """Open `name` or `name:positional,key=value,…`."""
    name, _, text = spec.partition(":")
    if not is_device(spec):
        raise BadInput(f"There is no device called '{name}'; choose from {', '.join(KINDS)}.")
    return KINDS[name.lower()].connect(Settings(name.lower(), text))
