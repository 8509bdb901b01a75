"""Video routers on a serial port. A new protocol is one class and one line in PROTOCOLS."""

from drivers.errors import BadInput
from drivers.routers.extron import Extron
from drivers.routers.kramer import Kramer2000, Kramer3000
from drivers.routers.router import Router
from drivers.settings import DeviceSettings

__all__ = ["PROTOCOLS", "Router", "open_router"]

PROTOCOLS: dict[str, type[Router]] = {
    "kramer2000": Kramer2000,
    "kramer3000": Kramer3000,
    "extron": Extron,
}


def open_router(spec: str) -> Router:
    """Open `protocol:PORT,key=value,…`, as in `extron:/dev/ttyUSB0,output=2`."""
    name, _, text = spec.partition(":")
    if name.lower() not in PROTOCOLS:
        raise BadInput(
            "There is no router protocol '{name}'; choose from {known}, as in extron:/dev/ttyUSB0.",
            name=name,
            known=", ".join(PROTOCOLS),
        )
    return PROTOCOLS[name.lower()](DeviceSettings(name.lower(), text))
