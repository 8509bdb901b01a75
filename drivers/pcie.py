"""`pcie`: the card behind Xilinx's XDMA driver for Linux, with streaming channels."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from drivers import links
from drivers.errors import DeviceFault
from drivers.interfaces import Attached, Device
from drivers.settings import DeviceSettings
from drivers.transport import CardLink, Disconnected, Opener, Stalled
from firmware_if.framing import BLOCK_BYTES
from firmware_if.registers import CardRegister

NODES = Path("/dev")
_TIMED_OUT = (errno.ETIMEDOUT, 512)  # many versions of the driver give the kernel's ERESTARTSYS
_NOBODY = 0xFFFF_FFFF  # what a read gives when nothing answers on the bus
# O_TRUNC makes a read stop at the end of a block. One that ran on could leave a hole there.
_MODES = {"c2h_0": os.O_RDONLY | os.O_TRUNC, "h2c_0": os.O_WRONLY, "user": os.O_RDWR}


def connect(settings: DeviceSettings, nodes: Path = NODES) -> Device:
    return links.open_attached("PCIe", lambda: _openers(nodes), settings)


def find(nodes: Path = NODES) -> list[Attached]:
    return links.survey("PCIe", lambda: _openers(nodes))


def _openers(nodes: Path) -> list[Opener]:
    found = sorted(nodes.glob("xdma*_user"))
    return [partial(_PcieLink, str(path).removesuffix("_user")) for path in found]


class _PcieLink(CardLink):
    def __init__(self, stem: str) -> None:
        self._stem = stem
        self._files: dict[str, int] = {}
        # The capture channel admits one opener, which keeps a second program off the registers.
        try:
            for node, mode in _MODES.items():
                with self._faults(node):
                    self._files[node] = os.open(f"{stem}_{node}", mode)
        except DeviceFault:
            self.close()
            raise

    @contextmanager
    def _faults(self, node: str) -> Iterator[None]:
        try:
            yield
        except KeyError:  # another thread has closed the link
            raise Disconnected from None
        except OSError as error:
            if error.errno in _TIMED_OUT:
                raise Stalled from error
            if error.errno == errno.ENOENT:
                raise DeviceFault(
                    "{stem}_{node} is missing; load the xdma driver, and check that the firmware "
                    "has a streaming channel each way.",
                    stem=self._stem,
                    node=node,
                ) from error
            raise links.fault(error, f"{self._stem}_{node}") from error

    def read_register(self, address: int) -> int:
        with self._faults("user"):
            value = int.from_bytes(os.pread(self._files["user"], 4, address), "little")
        if value == _NOBODY and address in (CardRegister.IDENTITY, CardRegister.STATUS):
            raise Disconnected
        return value

    def write_register(self, address: int, value: int) -> None:
        with self._faults("user"):
            os.pwrite(self._files["user"], value.to_bytes(4, "little"), address)

    def send(self, data: memoryview) -> None:
        while data:
            with self._faults("h2c_0"):
                sent = os.write(self._files["h2c_0"], data)
            if not sent:
                raise Stalled
            data = data[sent:]

    def receive(self) -> bytes:
        try:
            with self._faults("c2h_0"):
                data = os.read(self._files["c2h_0"], BLOCK_BYTES)
            if not data:
                raise Stalled
        except Stalled:
            self.read_register(CardRegister.IDENTITY)  # a card that has left the bus times out too
            raise
        return data

    def close(self) -> None:
        while self._files:
            with suppress(OSError):
                os.close(self._files.popitem()[1])
