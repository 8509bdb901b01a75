"""`cxadc`: a CX2388x television card under the cxadc driver for Linux."""

import errno
import os
import threading
import time
from pathlib import Path

import numpy as np

from drivers import trace
from drivers.errors import BadInput, DeviceFault
from drivers.interfaces import Attached, Block, Capture, Device, Stream
from drivers.links import UDEV_RULES
from drivers.messages import Message
from drivers.settings import DeviceSettings

_PCI_ID = ("0x14f1", "0x8800")
_STOCK_CRYSTAL = 28_636_363
_SAFE_BACKLOG = 48 << 20  # bytes; a quarter of the driver's 64 MB ring is kept as a margin
_BLOCK = 1 << 20  # samples
_SILENCE_LIMIT = 2.0  # seconds that the card may be silent before it is a fault
_FELL_BEHIND = Message("The computer fell behind the card; samples were lost.")


class CxadcKernel:
    """The calls that reach the kernel's driver."""

    root = Path("/")

    def open(self, node: Path) -> int:
        return os.open(node, os.O_RDONLY | os.O_NONBLOCK)

    def read_into(self, handle: int, buffer: memoryview) -> int:
        return os.readv(handle, [buffer])

    def close(self, handle: int) -> None:
        os.close(handle)

    def store(self, parameter: Path, value: int) -> None:
        parameter.write_text(f"{value}\n")

    def now(self) -> float:
        return time.monotonic()

    def wait(self) -> None:
        time.sleep(0.01)


def connect(settings: DeviceSettings, system: CxadcKernel | None = None) -> Device:
    return Device(_CxadcCapture(settings, system or CxadcKernel()))


def find(root: Path = CxadcKernel.root) -> list[Attached]:
    found = []
    for card in sorted(root.glob("sys/class/cxadc/cxadc*")):
        node, level = root / "dev" / card.name, card / "device/parameters/level"
        usable = os.access(node, os.R_OK) and os.access(level, os.W_OK)
        problem = None if usable else _no_permission(node)
        found.append(Attached(f"cxadc:{card.name[5:]}", Message("CX2388x capture card"), problem))
    for slot in sorted(root.glob("sys/bus/pci/devices/*")):
        identity = tuple((slot / name).read_text().strip() for name in ("vendor", "device"))
        if identity == _PCI_ID and (slot / "driver").resolve().name != "cxadc":
            problem = Message(
                "The cxadc driver does not hold it; install cxadc, and blacklist cx8800."
            )
            found.append(
                Attached("cxadc", Message("CX2388x card at {name}", name=slot.name), problem)
            )
    return found


def _no_permission(node: Path) -> Message:
    return Message(
        "There is no permission to use {node}; run `sudo cp '{udev_rules}' /etc/udev/rules.d/ && "
        "sudo udevadm control --reload && sudo udevadm trigger`, join the group video "
        "(`sudo usermod -aG video $USER`) and log in again.",
        node=node,
        udev_rules=UDEV_RULES,
    )


class _CxadcCapture(Capture):
    """After a DeviceFault, reading again tries again."""

    inputs = 4

    def __init__(self, settings: DeviceSettings, system: CxadcKernel) -> None:
        keys = ("input", "rate", "crystal", "tenbit", "level", "sixdb", "center_offset")
        settings.allow(*keys, positional=1)
        number = settings.positional[0] if settings.positional else "0"
        if not number.isdecimal():
            raise BadInput(
                "cxadc has no card '{number}'; give its number, as in cxadc:1.", number=number
            )
        self._system = system
        self._node = system.root / f"dev/cxadc{number}"
        self._folder = system.root / f"sys/class/cxadc/cxadc{number}/device/parameters"
        self._lock = threading.Lock()
        self._handle: int | None = None
        self._closed = False
        self._caught_up, self._taken = 0.0, 0

        # The socket and the crystal are facts about this card, so what was set before holds.
        self.input = settings.integer("input", self._stored("vmux") & 3, 0, 3)
        crystal = self._stored("crystal")
        crystal = crystal if 10e6 <= crystal <= 54e6 else _STOCK_CRYSTAL
        crystal = round(settings.number("crystal", crystal, 10e6, 54e6))
        self._width = width = 2 if settings.switch("tenbit", False) else 1  # bytes a sample
        rate = crystal / width  # 16-bit words come at half the clock
        clock = round(width * settings.number("rate", rate, 0.35 * rate, 1.25 * rate))
        self._parameters = {
            "crystal": crystal,
            "tenxfsc": 0 if clock == crystal else clock,
            "tenbit": width - 1,
            "level": settings.integer("level", 0, 0, 31),
            "sixdb": settings.integer("sixdb", 0, 0, 1),
            "center_offset": settings.integer("center_offset", 8, 0, 255),
        }
        step = 256 ** (width - 1)
        rails = 8 * step - 1, 249 * step  # where cxadc's own level tool counts clipping
        self.stream = Stream(f"cxadc{number}", clock / width, rails=rails, live=True)
        self._start()  # so that a fault shows now; capture starts at the first read
        self._stop()

    def _stored(self, name: str) -> int:
        try:
            return int((self._folder / name).read_text())
        except OSError as error:
            raise self._fault(error) from error

    def _start(self) -> int:
        try:
            # Gain acts at once, so find out first whether another program is capturing.
            self._system.close(self._system.open(self._node))
            for key, value in (self._parameters | {"vmux": self.input}).items():
                if self._stored(key) != value:
                    trace.sent(self.stream.name, f"{key}={value}")
                    self._system.store(self._folder / key, value)
                if self._stored(key) != value:  # a write reports success whatever happens
                    raise DeviceFault(
                        "{name} ignored {key}={value}; update cxadc.",
                        name=self.stream.name,
                        key=key,
                        value=value,
                    )
            self._handle = self._system.open(self._node)
        except OSError as error:
            raise self._fault(error) from error
        self._caught_up, self._taken = self._system.now(), 0
        return self._handle

    def _fault(self, error: OSError) -> DeviceFault:
        trace.note(self._node.name, repr(error))
        if error.errno in (errno.EACCES, errno.EPERM):
            return DeviceFault(_no_permission(self._node))
        if error.errno == errno.EBUSY:
            return DeviceFault("Another program is using {node}; close it.", node=self._node)
        if error.errno == errno.ENOENT:
            return DeviceFault(
                "There is no {node}; it needs Linux with the cxadc driver loaded, and `vk2 "
                "devices` lists what is attached.",
                node=self._node,
            )
        return DeviceFault(
            "{node} failed ({why}); reload the cxadc driver.", node=self._node, why=error.strerror
        )

    def select_input(self, number: int) -> None:
        self._check_input(number, self.stream.name)
        with self._lock:
            self.input = number
            self._stop()  # the input is taken up only on opening

    def read(self) -> Block | None:
        with self._lock:
            lost = 0
            while not self._closed:
                gap = self._handle is None
                data = self._fill(self._start() if self._handle is None else self._handle)
                if data is not None:
                    note = _FELL_BEHIND if lost else None
                    return Block(data.view(f"<u{self._width}"), gap, lost, note=note)
                lost += 1
                self._stop()
            return None

    def _fill(self, handle: int) -> np.ndarray | None:
        """None if the ring may have lapped us, which the driver never reports."""
        system, byte_rate = self._system, (self.stream.rate or 0) * self._width
        data, filled = np.empty(_BLOCK * self._width, np.uint8), 0
        arrived = system.now()
        while filled < len(data):
            asked = system.now()
            try:
                count = system.read_into(handle, data[filled:].data)
            except OSError as error:
                self._stop()
                raise self._fault(error) from error
            if (system.now() - self._caught_up) * byte_rate - self._taken > _SAFE_BACKLOG:
                return None
            filled += count
            self._taken += count
            if count:
                arrived = asked
            elif asked - arrived > _SILENCE_LIMIT:
                self._stop()
                raise DeviceFault(
                    "{node} has stopped sending; reload the cxadc driver.", node=self._node
                )
            else:  # no bytes means "none yet", not the end
                self._caught_up, self._taken = asked, 0
                system.wait()
        return data

    def _stop(self) -> None:
        if self._handle is not None:
            handle, self._handle = self._handle, None
            self._system.close(handle)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._stop()
