"""What the protocols share: the port, and waiting for the router's word."""

import errno
import re
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Self

import serial

from drivers.errors import BadInput, DeviceFault
from drivers.settings import DeviceSettings

PERMISSION_CURE = "join the group that owns it (`sudo usermod -aG dialout $USER`) and log in again"


class Router(ABC):
    """Feeds one of its outputs, the one wired to IN0."""

    baud = 9600
    highest = 999  # input and output number
    keys: tuple[str, ...] = ()  # the protocol's own settings

    def __init__(self, settings: DeviceSettings) -> None:
        settings.allow("output", "baud", "timeout", *self.keys, positional=1)
        if not settings.positional:
            raise BadInput(
                f"{settings.name} needs a port, as in {settings.name}:/dev/ttyUSB0 or "
                f"{settings.name}:COM3; `vk2 devices` lists them."
            )
        self.port = settings.positional[0]
        self.output = settings.integer("output", 1, 1, self.highest)
        self.baud = settings.integer("baud", self.baud, 300, 1_000_000)
        self._timeout = settings.number("timeout", 2, 0.01, 60)
        self._configure(settings)
        self._line: serial.Serial | None = self._open()

    @abstractmethod
    def _configure(self, settings: DeviceSettings) -> None: ...

    @abstractmethod
    def _route(self, number: int) -> None: ...

    def select(self, number: int) -> None:
        """Switch to the input that the front panel calls `number`, and wait for confirmation.

        After a DeviceFault it may be called again, and reopens a port that was unplugged.
        """
        if not 1 <= number <= self.highest:
            raise BadInput(f"The router has no input {number}; choose 1 to {self.highest}.")
        try:
            self._route(number)
        except OSError as error:
            self.close()
            raise DeviceFault(
                f"The link to the router on {self.port} broke; plug it in."
            ) from error

    def _open(self) -> serial.Serial:
        try:
            return serial.serial_for_url(
                self.port, self.baud, timeout=0.02, write_timeout=2, exclusive=True
            )
        except (OSError, ValueError) as error:
            code = getattr(error, "errno", None)
            cure = "check its name with `vk2 devices`, and that no other program has it open"
            if code == errno.EACCES:
                cure = PERMISSION_CURE
            elif code in (errno.EBUSY, errno.EAGAIN):
                cure = "close the other program that uses it"
            raise DeviceFault(f"Cannot open the router's port {self.port}; {cure}.") from error

    def _send(self, message: bytes) -> serial.Serial:
        line = self._line = self._line or self._open()
        line.read(line.in_waiting)  # an old report must not pass for the answer
        line.write(message)
        return line

    def _ask(self, message: bytes, reply: bytes, advice: str = "") -> Iterator[bytes]:
        """Each thing that then arrives and matches `reply`, until the time is up."""
        line, heard = self._send(message), b""
        deadline = time.monotonic() + self._timeout
        while time.monotonic() < deadline:
            heard = heard[-1000:] + line.read(line.in_waiting or 1)
            while found := re.search(reply, heard):
                heard = heard[found.end() :]
                yield found[0]
        raise DeviceFault(
            f"The router on {self.port} did not confirm; check its power, its protocol, "
            f"baud={self.baud} and whether it needs a crossed cable{advice}."
        )

    def _ask_text(self, message: str) -> Iterator[str]:
        """Lines of reply, in upper case and without spaces, since models differ in both."""
        for line in self._ask(message.encode(), rb"[^\r\n]*[\r\n]"):
            yield "".join(line.decode("ascii", "ignore").upper().split())

    def _refusal(self, number: int, reason: str) -> DeviceFault:
        return DeviceFault(
            f"The router on {self.port} refused input {number} to output {self.output}: {reason}."
        )

    def close(self) -> None:
        if self._line:
            line, self._line = self._line, None
            line.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
