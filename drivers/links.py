"""What USB and PCIe share: choosing among the attached cards, and explaining refusals."""

import errno
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from drivers.card import SETTINGS, open_card
from drivers.errors import DeviceFault
from drivers.interfaces import Attached, Device
from drivers.settings import DeviceSettings
from drivers.transport import CardLink, Disconnected, Opener, identify

UDEV_RULES = Path(__file__).with_name("60-vk2.rules")


def open_attached(
    bus: str, openers: Callable[[], list[Opener]], settings: DeviceSettings
) -> Device:
    """The first card that is free, or the one with the serial number asked for."""
    settings.allow(*SETTINGS)
    wanted = settings.integer("serial", -1, 0, (1 << 32) - 1)
    opened = False

    def connect() -> CardLink:
        nonlocal wanted, opened
        which = "No card" if wanted < 0 else f"No card with serial number {wanted}"
        problem = DeviceFault(f"{which} is attached by {bus}; `vk2 devices` lists what is.")
        if opened:
            problem = Disconnected()
        for opener in openers():
            try:
                with ExitStack() as unwanted:
                    link = unwanted.enter_context(closing(opener()))
                    serial = identify(link)
                    if wanted in (-1, serial):
                        unwanted.pop_all()
                        wanted, opened = serial, True  # after an unplugging, no other will do
                        return link
            except DeviceFault as error:
                problem = error
        raise problem

    return open_card(f"{bus} card", connect, settings)


def survey(bus: str, openers: Callable[[], list[Opener]]) -> list[Attached]:
    name = bus.lower()

    def describe(opener: Opener) -> Attached:
        try:
            with closing(opener()) as link:
                serial = identify(link)
        except DeviceFault as problem:
            return Attached(name, f"{bus} card", str(problem))
        return Attached(f"{name}:serial={serial}", f"{bus} card {serial}", serial=str(serial))

    return [describe(opener) for opener in openers()]


def fault(error: OSError, what: str) -> DeviceFault:
    if error.errno in (errno.EACCES, errno.EPERM):
        cure = "close any other program that uses it"
        if sys.platform == "linux":
            cure = (
                f"run `sudo cp '{UDEV_RULES}' /etc/udev/rules.d/ && sudo udevadm control --reload "
                "&& sudo udevadm trigger`, and join the group video"
            )
        return DeviceFault(f"There is no permission to open {what}; {cure}.")
    if error.errno == errno.EBUSY:
        return DeviceFault(f"Another program is using {what}; close it.")
    if error.errno in (errno.ENODEV, errno.ENXIO, errno.EIO):
        return Disconnected()
    return DeviceFault(f"The link to {what} failed ({error.strerror}); reconnect the card.")
