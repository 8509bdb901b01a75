"""SCPI on a TCP port. Each client has a thread, so that none can hold up another."""

import ipaddress
import os
import re
import selectors
import socket
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO, Self

from analyzer.instrument.engine import Instrument
from analyzer.remote import LOOPBACK, PORT
from analyzer.remote.commands import execute
from analyzer.remote.errors import Code, ScpiError
from analyzer.remote.session import Session, SharedState
from analyzer.support.language import tr
from analyzer.support.worker import spawn
from drivers.errors import BadInput

LONGEST_LINE = 4096  # bytes, with its end
MOST_CLIENTS = 8
SEND_PATIENCE = 30.0  # seconds for which a client may leave a reply unread
_LONG_REPLY = 1 << 16  # bytes

# A web page can make a browser post lines of its choice to this port, even on loopback.
_HTTP = re.compile(rb"[A-Z]+ /")
# Seconds and counts that find a client gone without a word in about two minutes.
_KEEPALIVE = {"TCP_KEEPIDLE": 60, "TCP_KEEPALIVE": 60, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 6}


class Server:
    """Listens from the moment it is made until it is closed. Port 0 is any free one."""

    def __init__(self, instrument: Instrument, host: str = LOOPBACK, port: int = PORT) -> None:
        self._listener = _listen(host, port)
        self.host, self.port = self._listener.getsockname()[:2]
        self._shared = SharedState(instrument)
        self._clients: set[socket.socket] = set()
        self._closing = threading.Event()
        self._thread = spawn("remote control", self._accept)

    @property
    def exposed(self) -> bool:
        """Whether other computers can connect."""
        return not ipaddress.ip_address(self.host).is_loopback

    @property
    def resource(self) -> str:
        """Its VISA name."""
        host = f"[{self.host}]" if ":" in self.host else self.host
        if ipaddress.ip_address(self.host).is_unspecified:
            host = socket.gethostname()
        return f"TCPIP::{host}::{self.port}::SOCKET"

    @property
    def clients(self) -> int:
        return len(self._clients)

    def close(self) -> None:
        """Quick, even while a client is waiting for a measurement."""
        self._closing.set()
        self._thread.join()
        for client in self._clients.copy():
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _accept(self) -> None:
        with self._listener, selectors.DefaultSelector() as selector:
            selector.register(self._listener, selectors.EVENT_READ)
            while not self._closing.is_set():
                try:
                    if selector.select(0.1):
                        self._admit(self._listener.accept()[0])
                except OSError:  # It hung up at once, or the system is short of handles.
                    self._closing.wait(0.1)

    def _admit(self, client: socket.socket) -> None:
        if self.clients >= MOST_CLIENTS:
            client.close()
        else:
            self._clients.add(client)
            spawn("remote client", lambda: self._serve(client))

    def _serve(self, client: socket.socket) -> None:
        session = Session(self._shared)
        try:
            with suppress(OSError), client, client.makefile("rb") as stream:
                _tune(client)
                for line in _lines(stream, session):
                    if self._closing.is_set():
                        return
                    _send(client, execute(session, line))
        finally:
            session.close()
            self._clients.discard(client)


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        # An empty host would mean every interface.
        listener = socket.create_server((host or LOOPBACK, port), family=family)
    except (OSError, TypeError) as error:
        number = getattr(error, "errno", None) or 0
        raise BadInput(
            "Cannot listen on {host}, port {port} ({why}); "
            "choose a free port, and an address of this computer.",
            host=host,
            port=port,
            why=os.strerror(number) if number > 0 else tr("unknown address"),
        ) from None
    listener.setblocking(False)
    return listener


def _tune(client: socket.socket) -> None:
    client.setblocking(True)
    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for option, value in _KEEPALIVE.items():
        with suppress(AttributeError, OSError):  # Each system has only some of them.
            client.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)


def _lines(stream: BinaryIO, session: Session) -> Iterator[str]:
    """Whole lines only: `INP 1` may be what is left of `INP 12` when a link breaks."""
    overrun = False
    while (line := stream.readline(LONGEST_LINE)) and (overrun or not _HTTP.match(line)):
        whole = line.endswith(b"\n")
        if whole and not overrun:
            yield line.decode("latin-1")
        elif not overrun:
            detail = f"A line may have {LONGEST_LINE} bytes"
            session.status.report(ScpiError(Code.INPUT_BUFFER_OVERRUN, detail))
        overrun = not whole


def _send(client: socket.socket, pieces: Iterator[bytes]) -> None:
    """A short reply goes in one packet, for scripts that call recv once; a long one as it comes."""
    client.settimeout(SEND_PATIENCE)
    held = b""
    for piece in pieces:
        held += piece
        if len(held) > _LONG_REPLY:
            client.sendall(held)
            held = b""
    if held:
        client.sendall(held)
    client.settimeout(None)
