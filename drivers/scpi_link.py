"""The Red Pitaya's SCPI server, over TCP."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from drivers.errors import DeviceFault
from drivers.messages import Message


class ScpiLink:
    """Commands go inside `session`, which keeps threads apart and reconnects after a fault."""

    def __init__(self, host: str, port: int, timeout: float) -> None:
        self.name = Message("the Red Pitaya at {host}", host=host)
        self.host, self._port, self.timeout = host, port, timeout
        self._socket: socket.socket | None = None
        self._lock = threading.Lock()
        self._received = bytearray()
        self._last_command = ""
        self._closed = False

    @contextmanager
    def session(self) -> Iterator[None]:
        with self._lock:
            self._socket = self._socket or self._connect()
            try:
                yield
            except BaseException as error:
                self._drop()  # a late reply would pass for the answer to the next query
                if isinstance(error, TimeoutError):
                    problem = Message(
                        "did not answer {last_command}; restart its SCPI server",
                        last_command=self._last_command,
                    )
                elif isinstance(error, OSError):
                    problem = Message("closed the connection; check its power and its SCPI server")
                elif isinstance(error, ValueError):
                    problem = Message(
                        "gave a strange answer to {last_command}; update its system",
                        last_command=self._last_command,
                    )
                else:
                    raise
                raise self.fault(problem) from error

    def fault(self, problem: str) -> DeviceFault:
        return DeviceFault("The Red Pitaya at {host} {problem}.", host=self.host, problem=problem)

    def _connect(self) -> socket.socket:
        if self._closed:
            raise self.fault(Message("was closed; open it again"))
        try:
            link = socket.create_connection((self.host, self._port), self.timeout)
        except (OSError, UnicodeError) as error:
            raise DeviceFault(
                "Cannot reach {name}; "
                "check its address, and start the SCPI server from its web page.",
                name=self.name,
            ) from error
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return link

    def send(self, *commands: str) -> None:
        assert self._socket
        self._last_command = commands[-1][:40]
        self._socket.sendall("".join(f"{command}\r\n" for command in commands).encode())

    def set(self, *commands: str) -> None:
        """Settings give no reply, so the error queue tells whether they were taken."""
        if int(self.ask("*CLS", *commands, "SYST:ERR:COUN?")):
            error = self.ask("SYST:ERR?")[:100]
            raise self.fault(
                Message("refused a setting ({error}); close its web applications", error=error)
            )

    def ask(self, *commands: str) -> str:
        self.send(*commands)
        return self._line()

    def ask_if_known(self, query: str) -> str | None:
        """A query that fails is never answered, so one that cannot fail follows it."""
        answer = self.ask(query, "*IDN?")
        if "REDPITAYA" in answer.upper():
            return None
        self._line()
        return answer

    def ask_bytes(self, query: str, size: int) -> bytes:
        """A binary block: `#`, a digit n, n digits of length, the data, and perhaps CR LF."""
        self.send(query)
        self._skip_line_ends()
        mark = self._take(2)
        if mark[:1] != b"#" or int(self._take(int(mark[1:]))) != size:
            raise ValueError("not the block that was asked for")
        return self._take(size)

    def _line(self) -> str:
        self._skip_line_ends()
        while (end := self._received.find(b"\n")) < 0:
            if len(self._received) > 1000:
                raise ValueError("no end of line")
            self._receive()
        return self._take(end).decode("ascii").strip()

    def _skip_line_ends(self) -> None:
        while not self._received or self._received[0] in b"\r\n":
            if self._received:
                del self._received[0]
            else:
                self._receive()

    def _take(self, size: int) -> bytes:
        while len(self._received) < size:
            self._receive()
        data = bytes(memoryview(self._received)[:size])
        del self._received[:size]
        return data

    def _receive(self) -> None:
        assert self._socket
        if not (data := self._socket.recv(1 << 18)):
            raise ConnectionResetError
        self._received += data

    def _drop(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket, self._received = None, bytearray()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._drop()
