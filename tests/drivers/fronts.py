"""The simulated card as pyusb and as the XDMA driver would present it, quirks included."""

import errno
import os
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import usb.backend
from usb.core import USBError, USBTimeoutError

from drivers.transport import Disconnected, Stalled


class Descriptor(SimpleNamespace):
    def __getattr__(self, name):
        return [] if name == "extra_descriptors" else 0


class UsbBackend(usb.backend.IBackend):
    def __init__(self, *cards):
        self.cards = cards
        self.speed = 4
        self.refusal = None
        self.halted = False
        self.most = None  # bytes that a transfer moves before it times out
        self.claimed = set()

    def enumerate_devices(self):
        return [card for card in self.cards if card.bench.plugged]

    def get_device_descriptor(self, dev):
        return Descriptor(idVendor=0x1209, idProduct=1, bNumConfigurations=1, speed=self.speed)

    def get_configuration_descriptor(self, dev, config):
        return Descriptor(bNumInterfaces=1, bConfigurationValue=1)

    def get_interface_descriptor(self, dev, intf, alt, config):
        if alt:
            raise IndexError
        return Descriptor(bNumEndpoints=2)

    def get_endpoint_descriptor(self, dev, ep, intf, alt, config):
        return Descriptor(bEndpointAddress=(0x81, 0x01)[ep], bmAttributes=2, wMaxPacketSize=1024)

    def open_device(self, dev):
        if self.refusal:
            raise USBError(os.strerror(self.refusal), -3, self.refusal)
        return SimpleNamespace(card=dev, link=dev.connect(), configuration=0, rest=b"")

    def close_device(self, handle):
        pass

    def set_configuration(self, handle, value):
        handle.configuration = value

    def get_configuration(self, handle):
        return handle.configuration

    def claim_interface(self, handle, intf):
        if handle.card in self.claimed:
            raise USBError("Resource busy", -6, errno.EBUSY)
        self.claimed.add(handle.card)

    def release_interface(self, handle, intf):
        self.claimed.remove(handle.card)

    def clear_halt(self, handle, ep):
        self.halted = False

    @contextmanager
    def _errors(self):
        try:
            yield
        except Disconnected:
            raise USBError("No such device", -4, errno.ENODEV) from None
        except Stalled:
            raise USBTimeoutError("Operation timed out", -7, errno.ETIMEDOUT) from None

    def ctrl_transfer(self, handle, kind, request, value, index, data, timeout):
        assert (kind, request, index, len(data)) in ((0xC0, 1, 0, 4), (0x40, 2, 0, 4))
        with self._errors():
            if request == 1:
                memoryview(data)[:] = handle.link.read_register(value).to_bytes(4, "little")
            else:
                handle.link.write_register(value, int.from_bytes(data, "little"))
        return 4

    def bulk_write(self, handle, ep, intf, data, timeout):
        assert ep == 0x01 and len(data) <= 4 << 20 and len(data) % 1024 == 0
        taken = memoryview(data)[: self.most]
        with self._errors():
            handle.link.send(taken)
        return len(taken)

    def bulk_read(self, handle, ep, intf, buffer, timeout):
        assert ep == 0x81 and len(buffer) % 1024 == 0
        if self.halted:
            raise USBError("Pipe error", -9, errno.EPIPE)
        with self._errors():
            data = handle.rest or handle.link.receive()
        count = min(len(data), self.most or len(buffer))
        memoryview(buffer)[:count], handle.rest = data[:count], data[count:]
        return count


class Xdma:
    """Stands in for `os` in the driver: the nodes are real files, their contents the card's."""

    def __init__(self, folder, *cards):
        self.cards = {f"xdma{index}": card for index, card in enumerate(cards)}
        self.files = {}
        self.refusal = None
        self.most = None
        for stem in self.cards:
            for node in ("user", "control", "h2c_0", "c2h_0"):
                (folder / f"{stem}_{node}").touch()

    def __getattr__(self, name):
        return getattr(os, name)

    def open(self, path, mode):
        stem, node = Path(path).name.split("_", 1)
        if self.refusal:
            raise OSError(self.refusal, os.strerror(self.refusal))
        if node == "c2h_0" and any(file.path == path for file in self.files.values()):
            raise OSError(errno.EBUSY, "Device or resource busy")
        number, card = os.open(path, mode), self.cards[stem]
        link = card.connect() if card.bench.plugged else None
        self.files[number] = SimpleNamespace(path=path, node=node, link=link, rest=b"")
        self.files[number].stops_at_tlast = bool(mode & os.O_TRUNC)  # cdev_sgdma.c
        return number

    def close(self, number):
        del self.files[number]
        os.close(number)

    def _call(self, number, node, method, *arguments):
        assert self.files[number].node == node
        if not self.files[number].link:
            raise Disconnected
        return getattr(self.files[number].link, method)(*arguments)

    def pread(self, number, count, offset):
        assert offset % 4 == 0
        try:
            return self._call(number, "user", "read_register", offset).to_bytes(4, "little")
        except Disconnected:
            return b"\xff" * 4

    def pwrite(self, number, data, offset):
        assert offset % 4 == 0
        with suppress(Disconnected):  # a write to nobody is not noticed
            self._call(number, "user", "write_register", offset, int.from_bytes(data[:4], "little"))
        return 4

    def write(self, number, data):
        try:
            self._call(number, "h2c_0", "send", data[: self.most])
        except Disconnected:
            raise OSError(errno.EIO, "Input/output error") from None
        return len(data[: self.most])

    def read(self, number, count):
        file = self.files[number]
        try:
            data = file.rest or self._call(number, "c2h_0", "receive")
        except Disconnected:
            raise OSError(512, "Unknown error 512") from None
        except Stalled:
            raise OSError(errno.ETIMEDOUT, "Connection timed out") from None
        count = self.most or count
        if len(data) < count and not self.most and not file.stops_at_tlast:
            # The packet's end closes a descriptor early, and the next packet goes to the next page.
            data += bytes(-len(data) % 4096) + self._call(number, "c2h_0", "receive")
        file.rest = data[count:]
        return data[:count]
