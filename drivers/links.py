"""What USB and PCIe share: choosing among the attached cards, and explaining refusals."""

import errno
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from drivers.card import SETTINGS, open_card
from drivers.errors import DeviceFault
from drivers.interfaces import Attached, Device
from drivers.messages import Message
from drivers.settings import DeviceSettings
from drivers.transport import CardLink, Disconnected, Opener, identify

UDEV_RULES = Path(__file__).with_name("60-vk2.rules")
_ANY = -1  # stands for the serial number when the user gave none


def open_attached(
    bus: str, openers: Callable[[], list[Opener]], settings: DeviceSettings
) -> Device:
    """The first card that is free, or the one with the serial number asked for."""
    settings.allow(*SETTINGS)
    wanted = settings.integer("serial", _ANY, 0, (1 << 32) - 1)
    opened = False

    def connect() -> CardLink:
        nonlocal wanted, opened
        which = Message("No card")
        if wanted != _ANY:
            which = Message("No card with serial number {wanted}", wanted=wanted)
        absent = DeviceFault(
            "{which} is attached by {bus}; `vk2 devices` lists what is.", which=which, bus=bus
        )
        problem = Disconnected() if opened else absent
        for opener in openers():
            try:
                with ExitStack() as unwanted:
                    link = unwanted.enter_context(closing(opener()))
                    serial = identify(link)
                    if wanted in (_ANY, serial):
                        unwanted.pop_all()
                        wanted, opened = serial, True  # after an unplugging, no other will do
                        return link
            except DeviceFault as error:
                problem = error
        raise problem

    return open_card(Message("{bus} card", bus=bus), connect, settings)


def survey(bus: str, openers: Callable[[], list[Opener]]) -> list[Attached]:
    name = bus.lower()

    def describe(opener: Opener) -> Attached:
        try:
            with closing(opener()) as link:
                serial = identify(link)
        except DeviceFault as problem:
            return Attached(name, Message("{bus} card", bus=bus), problem.message)
        title = Message("{bus} card {serial}", bus=bus, serial=serial)
        return Attached(f"{name}:serial={serial}", title, serial=str(serial))

    return [describe(opener) for opener in openers()]


def fault(error: OSError, what: str) -> DeviceFault:
    if error.errno in (errno.EACCES, errno.EPERM):
        cure = Message("close any other program that uses it")
        if sys.platform == "linux":
            cure = Message(
                "run `sudo cp '{udev_rules}' /etc/udev/rules.d/ && sudo udevadm control --reload "
                "&& sudo udevadm trigger`, and join the group video",
                udev_rules=UDEV_RULES,
            )
        return DeviceFault("There is no permission to open {what}; {cure}.", what=what, cure=cure)
    if error.errno == errno.EBUSY:
        return DeviceFault("Another program is using {what}; close it.", what=what)
    if error.errno in (errno.ENODEV, errno.ENXIO, errno.EIO):
        return Disconnected()
    return DeviceFault(
        "The link to {what} failed ({why}); reconnect the card.", what=what, why=error.strerror
    )
