"""Devices by name. A new device is one module and one line in KINDS."""

from dataclasses import dataclass
from importlib import import_module

from drivers.errors import BadInput
from drivers.interfaces import Attached, Device
from drivers.settings import DeviceSettings


@dataclass(frozen=True)
class DeviceKind:
    """A module, imported when needed, that has `connect(settings)` and `find()`."""

    module: str
    title: str
    searchable: bool = True  # If not, as on the network, the module needs no `find`.

    def find(self) -> list[Attached]:
        return import_module(self.module).find() if self.searchable else []


KINDS = {
    "sim": DeviceKind("drivers.simulator.device", "Simulated card"),
    "usb": DeviceKind("drivers.usb", "Card on USB"),
    "pcie": DeviceKind("drivers.pcie", "Card on PCIe"),
    "redpitaya": DeviceKind("drivers.redpitaya", "Red Pitaya 125-14", searchable=False),
    "cxadc": DeviceKind("drivers.cxadc", "CX2388x capture card"),
    "misrc": DeviceKind("drivers.misrc", "MISRC digitizer"),
    "fl2k": DeviceKind("drivers.fl2k", "FL2000 VGA adapter"),
    "scope": DeviceKind("drivers.scopes", "Bench oscilloscope", searchable=False),
    "awg": DeviceKind("drivers.awg", "Waveform generator", searchable=False),
    "pipe": DeviceKind("drivers.pipe", "Another program", searchable=False),
}


def is_device(spec: str) -> bool:
    return spec.partition(":")[0].lower() in KINDS


def open_device(spec: str) -> Device:
    """Open `name` or `name:positional,key=value,…`."""
    name, _, text = spec.partition(":")
    if not is_device(spec):
        raise BadInput(
            "There is no device called '{name}'; choose from {kinds}.",
            name=name,
            kinds=", ".join(KINDS),
        )
    return import_module(KINDS[name.lower()].module).connect(DeviceSettings(name.lower(), text))
