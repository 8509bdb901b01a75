"""`usb`: the card behind a USB 3 bridge, through pyusb."""

import errno
from array import array
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

import libusb_package
import usb.core
import usb.util
from usb.backend import IBackend

from drivers import links
from drivers.errors import DeviceFault
from drivers.interfaces import Attached, Device
from drivers.messages import Message
from drivers.settings import DeviceSettings
from drivers.transport import CardLink, Opener, Stalled
from firmware_if.framing import BLOCK_BYTES

VENDOR, PRODUCT = 0x1209, 0x0001
READ_REGISTER, WRITE_REGISTER = 0x01, 0x02
CAPTURE_ENDPOINT, LOAD_ENDPOINT = 0x81, 0x01
_VENDOR_IN, _VENDOR_OUT = 0xC0, 0x40
_TIMEOUT_MS = 1000


def connect(settings: DeviceSettings, backend: IBackend | None = None) -> Device:
    return links.open_attached("USB", lambda: _openers(backend), settings)


def find(backend: IBackend | None = None) -> list[Attached]:
    return links.survey("USB", lambda: _openers(backend))


def _openers(backend: IBackend | None) -> list[Opener]:
    backend = backend or libusb_package.get_libusb1_backend()
    if backend is None:
        raise DeviceFault("The USB library libusb did not start; check that this system has USB.")
    with _faults():
        found = usb.core.find(find_all=True, backend=backend, idVendor=VENDOR, idProduct=PRODUCT)
        return [partial(_UsbLink, device) for device in found]


@contextmanager
def _faults() -> Iterator[None]:
    try:
        yield
    except NotImplementedError as error:  # how libusb says that Windows has no driver bound
        raise DeviceFault(
            "The card has no USB driver; bind WinUSB to it, for example with Zadig."
        ) from error
    except usb.core.USBError as error:
        if isinstance(error, usb.core.USBTimeoutError) or error.errno == errno.EPIPE:
            raise Stalled from error
        raise links.fault(error, Message("the card on USB")) from error


class _UsbLink(CardLink):
    def __init__(self, device: usb.core.Device) -> None:
        self._device = device
        self._buffer = array("B", bytes(BLOCK_BYTES))  # pyusb fills nothing else in place
        try:
            with _faults():
                if device.speed in (usb.util.SPEED_FULL, usb.util.SPEED_HIGH):
                    raise DeviceFault(
                        "The card is on a USB 2 link, too slow for its 54 MB/s; "
                        "use a USB 3 port and cable."
                    )
                self._configure()
                usb.util.claim_interface(device, 0)
        except DeviceFault:
            self.close()
            raise

    def _configure(self) -> None:
        """Only if the system has not: setting it again would reset another program's transfers."""
        try:
            self._device.get_active_configuration()
        except usb.core.USBError:
            self._device.set_configuration()

    def read_register(self, address: int) -> int:
        with _faults():
            word = self._device.ctrl_transfer(_VENDOR_IN, READ_REGISTER, address, 0, 4, _TIMEOUT_MS)
        if len(word) != 4:
            raise Stalled
        return int.from_bytes(word, "little")

    def write_register(self, address: int, value: int) -> None:
        word = value.to_bytes(4, "little")
        with _faults():
            self._device.ctrl_transfer(_VENDOR_OUT, WRITE_REGISTER, address, 0, word, _TIMEOUT_MS)

    def send(self, data: memoryview) -> None:
        while data:
            piece = array("B")
            piece.frombytes(data)
            with self._endpoint(LOAD_ENDPOINT):
                sent = self._device.write(LOAD_ENDPOINT, piece, _TIMEOUT_MS)
            if not sent:
                raise Stalled
            data = data[sent:]

    def receive(self) -> bytes:
        with self._endpoint(CAPTURE_ENDPOINT):
            count = self._device.read(CAPTURE_ENDPOINT, self._buffer, _TIMEOUT_MS)
        if not count:
            raise Stalled
        return bytes(memoryview(self._buffer)[:count])

    @contextmanager
    def _endpoint(self, address: int) -> Iterator[None]:
        """A halted endpoint refuses everything until it is cleared."""
        with _faults():
            try:
                yield
            except usb.core.USBError as error:
                if error.errno == errno.EPIPE:
                    self._device.clear_halt(address)
                raise

    def close(self) -> None:
        with suppress(usb.core.USBError):
            usb.util.dispose_resources(self._device)
