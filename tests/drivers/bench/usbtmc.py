"""An instrument as pyusb would present it, from the USBTMC specification (revision 1.0)."""

import struct
from array import array

from tests.drivers.fronts import Descriptor, UsbBackend

MESSAGE_OUT, REQUEST_IN, GET_DESCRIPTOR = 1, 2, 6
HEADER = struct.Struct("<BBBxIB3x")
VISA_NAME = "USB0::0x1AB1::0x044C::SERIAL42::INSTR"


class UsbtmcBackend(UsbBackend):
    def __init__(self, instrument):
        super().__init__()
        self._instrument, self._message, self._answer = instrument, b"", b""

    def enumerate_devices(self):
        return [self._instrument]

    def get_device_descriptor(self, dev):
        return Descriptor(idVendor=0x1AB1, idProduct=0x044C, bNumConfigurations=1, iSerialNumber=1)

    def get_interface_descriptor(self, dev, intf, alt, config):
        if alt:
            raise IndexError
        return Descriptor(bNumEndpoints=2, bInterfaceClass=0xFE, bInterfaceSubClass=3)

    def open_device(self, dev):
        return Descriptor(card=dev, configuration=1)

    def ctrl_transfer(self, handle, kind, request, value, index, data, timeout):
        answer = b"\1" + bytes(23)  # success, and no optional capabilities
        if request == GET_DESCRIPTOR:
            text = "SERIAL42".encode("utf-16-le") if value & 0xFF else b"\x09\x04"
            answer = bytes([2 + len(text), 3]) + text
        data[: len(answer)] = array("B", answer)
        return len(answer)

    def bulk_write(self, handle, ep, intf, data, timeout):
        kind, self._tag, _, self._size, ends = HEADER.unpack_from(data)
        if kind == MESSAGE_OUT:
            self._message += bytes(data[HEADER.size : HEADER.size + self._size])
            if ends:
                self._message, self._answer = b"", self._instrument.reply(self._message)
        return len(data)

    def bulk_read(self, handle, ep, intf, buffer, timeout):
        data, self._answer = self._answer[: self._size], self._answer[self._size :]
        header = HEADER.pack(REQUEST_IN, self._tag, 255 - self._tag, len(data), not self._answer)
        transfer = header + data + bytes(-len(data) % 4)
        memoryview(buffer)[: len(transfer)] = transfer
        return len(transfer)
