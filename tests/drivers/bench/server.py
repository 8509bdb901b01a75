"""An instrument's two network services on loopback: a raw SCPI port, and VXI-11's core channel.

VXI-11 is written from its specification (revision 1.0) and RFC 5531, with no port mapper.
"""

import socket
import struct
import threading
from contextlib import suppress

CREATE_LINK, DEVICE_WRITE, DEVICE_READ = 10, 11, 12
END_FLAG, COUNT_REASON, END_REASON, IO_TIMEOUT = 8, 1, 4, 15
LARGEST_WRITE = 1 << 18


class Hangup(Exception):
    """The instrument drops the link after sending these bytes."""


class Server:
    """Serves one client at a time, as instruments do."""

    def __init__(self, instrument, vxi11):
        self._instrument, self._client = instrument, None
        self._listener = socket.create_server(("127.0.0.1", 0))
        port = self._listener.getsockname()[1]
        self.address = f"TCPIP::127.0.0.1,{port}::INSTR" if vxi11 else f"127.0.0.1,port={port}"
        talk = self._talk_vxi11 if vxi11 else self._talk_raw
        self._thread = threading.Thread(target=self._serve, args=(talk,), daemon=True)
        self._thread.start()

    def close(self):
        for each in filter(None, (self._listener, self._client)):
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self._thread.join(5)

    def _serve(self, talk):
        with suppress(OSError):
            while True:
                with self._listener.accept()[0] as self._client, suppress(OSError, Hangup):
                    self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    with self._client.makefile("rb") as incoming:
                        talk(incoming)

    def _talk_raw(self, incoming):
        while message := incoming.readline():
            message += incoming.read(self._instrument.bytes_owed(message))
            try:
                self._client.sendall(self._instrument.reply(message.removesuffix(b"\n")))
            except Hangup as last:
                self._client.sendall(last.args[0])
                raise

    def _talk_vxi11(self, incoming):
        message, answer = b"", memoryview(b"")
        while call := _record(incoming):
            xid, procedure = struct.unpack_from(">I16xI", call)
            arguments = call[40:]  # after two empty authentications
            if procedure == CREATE_LINK:
                result = struct.pack(">4I", 0, 1, 0, LARGEST_WRITE)
            elif procedure == DEVICE_WRITE:
                flags, size = struct.unpack_from(">12x2I", arguments)
                message += arguments[20 : 20 + size]
                if flags & END_FLAG:  # A new message throws away an answer that was not read.
                    message, answer = b"", memoryview(self._instrument.reply(message))
                result = struct.pack(">2I", 0, size)
            elif procedure == DEVICE_READ:
                (size,) = struct.unpack_from(">4xI", arguments)
                data, answer = bytes(answer[:size]), answer[size:]
                reason = COUNT_REASON if answer else END_REASON
                result = struct.pack(">3I", 0 if data else IO_TIMEOUT, reason, len(data))
                result += data + bytes(-len(data) % 4)
            else:
                result = bytes(4)
            reply = struct.pack(">6I", xid, 1, 0, 0, 0, 0) + result
            self._client.sendall(struct.pack(">I", 1 << 31 | len(reply)) + reply)


def _record(incoming):
    record = b""
    while len(mark := incoming.read(4)) == 4:
        record += incoming.read(int.from_bytes(mark) & ~(1 << 31))
        if mark[0] & 0x80:
            return record
    return None
