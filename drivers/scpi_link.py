"""Talking SCPI to an instrument: commands, answers and binary blocks, and their faults."""

import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from drivers import trace
from drivers.errors import DeviceFault
from drivers.messages import Message
from drivers.wires import SocketWire, VisaWire, Wire

_LONGEST_ANSWER = 1000  # bytes of text, or before a block
_BRIEF_WAIT = 2.0  # seconds for the answer to a query that the instrument may not know
_QUOTED = 40  # characters of a command that a message repeats
_AN_INSTRUMENT = Message("The instrument")
_RESTART = Message("restart it")


class ScpiLink:
    """Commands go inside `session`, which keeps threads apart and reconnects after a fault.

    With no `port`, `host` is a VISA name. `kind` begins each fault's sentence, and `cure` ends it.
    Inside a session, an error in parsing or arithmetic means that an answer made no sense.
    """

    def __init__(
        self,
        host: str,
        port: int | None,
        timeout: float,
        kind: str = _AN_INSTRUMENT,
        cure: str = _RESTART,
        ending: bytes = b"\n",
    ) -> None:
        self.host, self.port, self.timeout = host, port, timeout
        self._kind, self._cure, self._ending = kind, cure, ending
        self._label = f"{host}:{port}" if port else host
        self._wire: Wire | None = None
        self._lock = threading.Lock()
        self._received = bytearray()
        self._last_command = ""
        self._closed = False

    @contextmanager
    def session(self) -> Iterator[None]:
        with self._lock:
            self._wire = self._wire or self._connect()
            try:
                yield
            except BaseException as error:
                trace.note(self._label, repr(error))
                self._drop()  # A late reply would pass for the answer to the next query.
                if problem := self._problem(error):
                    raise self._fault_with_cure(problem) from error
                raise

    def _problem(self, error: BaseException) -> str | None:
        command = self._last_command
        if isinstance(error, TimeoutError):
            return Message(
                "did not answer {command} in {seconds:g} s", command=command, seconds=self.timeout
            )
        if isinstance(error, OSError):
            return Message("closed the connection at {command}", command=command)
        if isinstance(error, ValueError | IndexError | ArithmeticError):
            return Message("gave a strange answer to {command}", command=command)
        return None

    def fault(self, problem: str) -> DeviceFault:
        return DeviceFault(
            "{kind} at {host} {problem}.", kind=self._kind, host=self.host, problem=problem
        )

    def _fault_with_cure(self, problem: str) -> DeviceFault:
        return self.fault(Message("{problem}; {cure}", problem=problem, cure=self._cure))

    def _connect(self) -> Wire:
        if self._closed:
            raise self.fault(Message("was closed; open it again"))
        trace.note(self._label, "connecting")
        try:
            if self.port:
                return SocketWire(self.host, self.port, self.timeout)
            return VisaWire(self.host, self.timeout)
        except (OSError, UnicodeError) as error:
            trace.note(self._label, repr(error))
            raise self._fault_with_cure(Message("cannot be reached")) from error

    def send(self, *commands: str) -> None:
        for command in commands:
            trace.sent(self._label, command)
            self._write(command, command.encode() + self._ending)

    def send_samples(self, command: str, data: bytes) -> None:
        """The data follows the command at once. Only a raw port needs the message's end marked."""
        trace.sent(self._label, f"{command}[{len(data)} bytes]")
        self._write(command, command.encode() + data + (self._ending if self.port else b""))

    def _write(self, command: str, message: bytes) -> None:
        assert self._wire
        self._last_command = command[:_QUOTED].strip()
        self._wire.write(message)

    def ask(self, *commands: str) -> str:
        """Send commands, of which the last is a query."""
        self.send(*commands)
        return self.answer()

    def ask_if_known(self, query: str) -> str | None:
        """An instrument never answers a query that it does not know."""
        self.send(query)
        try:
            return self.answer(min(self.timeout, _BRIEF_WAIT))
        except TimeoutError:
            answer = self.ask("*IDN?")
        if answer.count(",") >= 3:
            return None
        self.answer()  # It was only slow, and its identity is still to come.
        return answer

    def answer(self, timeout: float | None = None) -> str:
        """The next line. What is left of the line ends after a block is passed over."""
        line = self._through(rb"\S[^\n]*\n", timeout).decode("ascii").strip()
        trace.received(self._label, line)
        return line

    def ask_block(
        self, query: str, most: int, arrived: Callable[[int], None] = lambda count: None
    ) -> bytes:
        """A binary block of at most `most` bytes: `#`, a digit n, n digits of length, the data."""
        self.send(query)
        digits = int(self._through(rb"#\d")[-1:])
        size = int(self._take(digits))
        trace.received(self._label, f"[{size} bytes]")
        if not 0 <= size <= most:
            raise ValueError("not the block that was asked for")
        try:
            while len(self._received) < size:
                self._receive()
                arrived(min(len(self._received), size))
        except TimeoutError as error:
            values = {"count": len(self._received), "size": size}
            problem = Message("stopped after {count:,} of a block's {size:,} bytes", **values)
            raise self._fault_with_cure(problem) from error
        return self._take(size)

    def _through(self, pattern: bytes, timeout: float | None = None) -> bytes:
        while not (found := re.search(pattern, self._received[:_LONGEST_ANSWER])):
            if len(self._received) > _LONGEST_ANSWER:
                raise ValueError("no end to the answer")
            self._receive(timeout)
        return self._take(found.end())

    def _take(self, size: int) -> bytes:
        while len(self._received) < size:
            self._receive()
        data = bytes(memoryview(self._received)[:size])
        del self._received[:size]
        return data

    def _receive(self, timeout: float | None = None) -> None:
        assert self._wire
        self._received += self._wire.read(timeout or self.timeout)

    def _drop(self) -> None:
        wire, self._wire, self._received = self._wire, None, bytearray()
        if wire:
            wire.close()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._drop()
