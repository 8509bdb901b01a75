"""Finding USB devices that another program drives, without opening them."""

import os
import sys
from collections.abc import Collection

import libusb_package
import usb.core
from usb.backend import IBackend

from drivers.interfaces import Attached
from drivers.messages import Message
from drivers.program import missing


def find(
    kind: str,
    title: str,
    identities: Collection[tuple[int, int]],
    program: str,
    backend: IBackend | None,
) -> list[Attached]:
    """The attached devices that have one of these vendor and product numbers."""
    backend = backend or libusb_package.get_libusb1_backend()
    if backend is None:
        return []
    devices = usb.core.find(find_all=True, backend=backend)
    wanted = [device for device in devices if (device.idVendor, device.idProduct) in identities]
    return [
        Attached(f"{kind}:device={number}", title, missing(program) or _no_permission(device))
        for number, device in enumerate(wanted)
    ]


def _no_permission(device: usb.core.Device) -> str | None:
    node = f"/dev/bus/usb/{device.bus:03}/{device.address:03}"
    if sys.platform != "linux" or os.access(node, os.R_OK | os.W_OK):
        return None
    return Message(
        'There is no permission to open {node}; put the line SUBSYSTEM=="usb", '
        'ATTR{{idVendor}}=="{vendor:04x}", ATTR{{idProduct}}=="{product:04x}", TAG+="uaccess" in '
        "/etc/udev/rules.d/60-video.rules, and plug it in again.",
        node=node,
        vendor=device.idVendor,
        product=device.idProduct,
    )
