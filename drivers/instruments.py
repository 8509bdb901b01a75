"""What oscilloscopes and waveform generators share: their addresses, and telling their models."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

from drivers import progress
from drivers.errors import BadInput
from drivers.links import UDEV_RULES
from drivers.messages import Message
from drivers.scpi_link import ScpiLink
from drivers.settings import DeviceSettings

T = TypeVar("T")

LINK_SETTINGS = ("port", "timeout")
_LAN_CURE = Message(
    "check its address and cable, close other programs that use it, and switch it off and on"
)
_USB_CURE = Message(
    "check its name and cable; Windows needs WinUSB for it, and Linux {rules} in /etc/udev/rules.d",
    rules=UDEV_RULES,
)
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?)([KMG]?)", re.IGNORECASE)
_MULTIPLES = {"": 1, "K": 1e3, "M": 1e6, "G": 1e9}


@dataclass(frozen=True)
class Identity:
    maker: str
    model: str
    serial: str

    def title(self, channel: int) -> str:
        return f"{self.maker} {self.model} CH{channel}"

    def key(self, *details: str) -> str:
        """What a profile is filed under. It is the same at any address, and is a safe file name."""
        parts = (self.maker, self.model, self.serial, *details)
        return "-".join(re.sub(r"[^A-Za-z0-9]", "", part) for part in parts)

    @property
    def channels(self) -> int:
        """Every maker here ends a model's number with its count of channels."""
        return int(re.findall(r"\d+", self.model)[0][-1])


def open_link(settings: DeviceSettings, kind: str) -> ScpiLink:
    """A VISA name, a host with its raw port, or a host alone, which is reached by VXI-11."""
    address = ",".join(settings.positional)  # A VISA name may hold a port after a comma.
    if not address:
        raise BadInput(
            "{name} needs an address, as in {name}:192.168.1.20, or a VISA name.",
            name=settings.name,
        )
    raw = re.fullmatch(r"TCPIP\d*::(.+)::(\d{1,5})::SOCKET", address, re.IGNORECASE)
    if raw := raw or re.fullmatch(r"([^:]+):(\d{1,5})", address):
        address, settings.values["port"] = raw[1], raw[2]
    port = settings.integer("port", 0, 1, 65535) or None
    if "::" not in address:
        settings.allow(*settings.values, positional=1)
        address = address if port else f"TCPIP::{address}::INSTR"
    elif port or not re.fullmatch(r"(TCPIP|USB)\d*::.+", address, re.IGNORECASE):
        raise BadInput(
            "Cannot use {address}; give a host, or a VISA name that begins with TCPIP or USB. "
            "Only a host takes port=.",
            address=address,
        )
    cure = _USB_CURE if not port and address.upper().startswith("USB") else _LAN_CURE
    return ScpiLink(address, port, settings.number("timeout", 10, 0.1, 600), kind, cure)


def identify(link: ScpiLink, models: Mapping[str, T], known: str) -> tuple[Identity, T]:
    """`models` has patterns for the maker's first word, a space, and the model without spaces."""
    progress.report(Message("Connecting"))
    with link.session():
        progress.report(Message("Asking for the model"))
        maker, model, serial, *_ = map(str.strip, link.ask("*IDN?").removeprefix("*IDN").split(","))
        identity = Identity(maker.split()[0].capitalize(), model, serial)
    for pattern, found in models.items():
        if re.match(pattern, f"{identity.maker} {model.replace(' ', '')}"):
            return identity, found
    raise link.fault(
        Message(
            "is a {maker} {model}, which this driver does not know; it knows {known}",
            maker=identity.maker,
            model=model,
            known=known,
        )
    )


def number_in(answer: str) -> float:
    """The number with which an answer begins, as in 2.00E-01V, 14M or 1.00GSa/s."""
    if not (found := _NUMBER.match(answer)):
        raise ValueError("not a number")
    multiple = 1e-3 if found[2] == "m" else _MULTIPLES[found[2].upper()]
    return float(found[1]) * multiple
