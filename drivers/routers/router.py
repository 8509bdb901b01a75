"""What the protocols share: the port, and waiting for the router's word."""

import errno
import re
import time
from abc import abstractmethod
from collections.abc import Iterator

import serial

from drivers import trace
from drivers.errors import BadInput, DeviceFault
from drivers.interfaces import Closing
from drivers.messages import Message
from drivers.settings import DeviceSettings

PERMISSION_CURE = Message(
    "join the group that owns it (`sudo usermod -aG dialout $USER`) and log in again"
)


class Router(Closing):
    """Feeds one of its outputs, the one wired to IN0."""

    baud = 9600
    highest = 999  # input and output number
    keys: tuple[str, ...] = ()  # the protocol's own settings

    def __init__(self, settings: DeviceSettings) -> None:
        settings.allow("output", "baud", "timeout", *self.keys, positional=1)
        if not settings.positional:
            raise BadInput(
                "{name} needs a port, as in {name}:/dev/ttyUSB0 or {name}:COM3; "
                "`vk2 devices` lists them.",
                name=settings.name,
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
            raise BadInput(
                "The router has no input {number}; choose 1 to {highest}.",
                number=number,
                highest=self.highest,
            )
        try:
            self._route(number)
        except OSError as error:
            self.close()
            raise DeviceFault(
                "The link to the router on {port} broke; plug it in.", port=self.port
            ) from error

    def _open(self) -> serial.Serial:
        try:
            return serial.serial_for_url(
                self.port, self.baud, timeout=0.02, write_timeout=2, exclusive=True
            )
        except (OSError, ValueError) as error:
            code = getattr(error, "errno", None)
            cure = Message(
                "check its name with `vk2 devices`, and that no other program has it open"
            )
            if code == errno.EACCES:
                cure = PERMISSION_CURE
            elif code in (errno.EBUSY, errno.EAGAIN):
                cure = Message("close the other program that uses it")
            raise DeviceFault(
                "Cannot open the router's port {port}; {cure}.", port=self.port, cure=cure
            ) from error

    def _send(self, message: bytes) -> serial.Serial:
        line = self._line = self._line or self._open()
        line.read(line.in_waiting)  # an old report must not pass for the answer
        trace.sent(self.port, message)
        line.write(message)
        return line

    def _ask(self, message: bytes, reply: bytes, advice: str = "") -> Iterator[bytes]:
        """Each thing that then arrives and matches `reply`, until the time is up."""
        line, heard = self._send(message), b""
        deadline = time.monotonic() + self._timeout
        while time.monotonic() < deadline:
            if more := line.read(line.in_waiting or 1):
                trace.received(self.port, more)
            heard = heard[-1000:] + more
            while found := re.search(reply, heard):
                heard = heard[found.end() :]
                yield found[0]
        raise DeviceFault(
            "The router on {port} did not confirm; check its power, its protocol, baud={baud} and "
            "whether it needs a crossed cable{advice}.",
            port=self.port,
            baud=self.baud,
            advice=advice,
        )

    def _ask_text(self, message: str) -> Iterator[str]:
        """Lines of reply, in upper case and without spaces, since models differ in both."""
        for line in self._ask(message.encode(), rb"[^\r\n]*[\r\n]"):
            yield "".join(line.decode("ascii", "ignore").upper().split())

    def _refusal(self, number: int, reason: str) -> DeviceFault:
        return DeviceFault(
            "The router on {port} refused input {number} to output {output}: {reason}.",
            port=self.port,
            number=number,
            output=self.output,
            reason=reason,
        )

    def close(self) -> None:
        if self._line:
            line, self._line = self._line, None
            line.close()
