"""Finding USB devices that another program drives, without opening them."""

import os
import sys
from collections.abc import Collection

import libusb_package
import usb.core
from usb.backend import IBackend

from drivers.program import missing


def problems(
    identities: Collection[tuple[int, int]], program: str, backend: IBackend | None = None
) -> list[str | None]:
    """For each that is attached, why it cannot be used, or None."""
    backend = backend or libusb_package.get_libusb1_backend()
    if backend is None:
        return []
    return [
        missing(program) or _no_permission(device)
        for device in usb.core.find(find_all=True, backend=backend)
        if (device.idVendor, device.idProduct) in identities
    ]


def _no_permission(device: usb.core.Device) -> str | None:
    node = f"/dev/bus/usb/{device.bus:03}/{device.address:03}"
    if sys.platform != "linux" or os.access(node, os.R_OK | os.W_OK):
        return None
    return (
        f"There is no permission to open {node}; put the line "
        f'SUBSYSTEM=="usb", ATTR{{idVendor}}=="{device.idVendor:04x}", '
        f'ATTR{{idProduct}}=="{device.idProduct:04x}", TAG+="uaccess" '
        "in /etc/udev/rules.d/60-video.rules, and plug it in again."
    )
