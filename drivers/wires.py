"""What carries SCPI's bytes. Every failure is an OSError, and silence is a TimeoutError."""

import socket
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from drivers.interfaces import Closing

_PIECE = 1 << 20  # bytes


class Wire(Closing):
    @abstractmethod
    def write(self, message: bytes) -> None: ...

    @abstractmethod
    def read(self, timeout: float) -> bytes:
        """The next bytes, at least one."""


class SocketWire(Wire):
    """A raw TCP port. On one, pyvisa-py takes a dropped link for silence and can write for ever."""

    def __init__(self, host: str, port: int, timeout: float) -> None:
        self._timeout = timeout
        self._socket = socket.create_connection((host, port), timeout)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def write(self, message: bytes) -> None:
        self._socket.settimeout(self._timeout)
        # The timeout is for each piece, because a waveform can take minutes.
        for first in range(0, len(message), _PIECE):
            self._socket.sendall(message[first : first + _PIECE])

    def read(self, timeout: float) -> bytes:
        self._socket.settimeout(timeout)
        if not (data := self._socket.recv(_PIECE)):
            raise ConnectionResetError
        return data

    def close(self) -> None:
        self._socket.close()


class VisaWire(Wire):
    """VXI-11, HiSLIP or USBTMC, through PyVISA and pyvisa-py."""

    def __init__(self, name: str, timeout: float) -> None:
        import pyvisa

        self._timeout = timeout
        with _as_os_errors():
            manager = pyvisa.ResourceManager("@py")
            self._resource: Any = manager.open_resource(name, open_timeout=round(1000 * timeout))

    def write(self, message: bytes) -> None:
        with _as_os_errors():
            self._resource.timeout = 1000 * self._timeout * (1 + len(message) // _PIECE)
            self._resource.write_raw(message)

    def read(self, timeout: float) -> bytes:
        from pyvisa.constants import StatusCode

        resource = self._resource
        with _as_os_errors(), resource.ignore_warning(StatusCode.success_max_count_read):
            resource.timeout = 1000 * timeout
            data, _ = resource.visalib.read(resource.session, _PIECE)
        if not data:
            raise TimeoutError
        return bytes(data)

    def close(self) -> None:
        with suppress(OSError), _as_os_errors():
            self._resource.close()


@contextmanager
def _as_os_errors() -> Iterator[None]:
    """Each of pyvisa-py's protocols has errors of its own, and some are bare Exceptions."""
    from pyvisa import VisaIOError
    from pyvisa.constants import StatusCode

    try:
        yield
    except OSError:
        raise
    except Exception as error:
        if isinstance(error, VisaIOError) and error.error_code == StatusCode.error_timeout:
            raise TimeoutError from error
        raise ConnectionError(repr(error)) from error
