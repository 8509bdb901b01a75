"""A Red Pitaya's SCPI server on a loopback socket, as strict as its source is."""

import re
import socket
import threading
from contextlib import suppress

import numpy as np

START = 16_777_216


class FakeRedPitaya:
    """`inputs[n](count)` gives volts at 125 MHz; without one, it gets the filtered output."""

    def __init__(self, memory=32 << 20, generator=True, end_of_block=b"\r\n"):
        self.memory, self.generator, self.end_of_block = memory, generator, end_of_block
        self.inputs, self.broken, self.errors, self.state = {}, None, [], {}
        self.loop, self.reserved, self.buffer = None, None, None
        self._server = socket.create_server(("127.0.0.1", 0))
        self.spec = f"redpitaya:127.0.0.1,port={self._server.getsockname()[1]}"
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def close(self):
        self._server.shutdown(socket.SHUT_RDWR)
        self._thread.join()
        self._server.close()

    def _serve(self):
        with suppress(OSError):
            while True:
                with self._server.accept()[0] as self.client, suppress(OSError):
                    self.client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    data = b""
                    while more := self.client.recv(1 << 20):
                        *commands, data = (data + more).split(b"\r\n")
                        for command in commands:
                            self.client.sendall(self._reply(command))

    def _reply(self, command):
        name, _, text = command.decode().partition(" ")
        try:
            assert len(command) < 512 << 10 and not (self.broken and self.broken in name)
            reply = self._obey(name.upper(), text)
        except (AssertionError, KeyError):
            self.errors.append(f'-200,"Execution error;{name}"')
            return b""  # even to a query
        if isinstance(reply, bytes):
            size = str(len(reply))
            return f"#{len(size)}{size}".encode() + reply + self.end_of_block
        return b"" if reply is None else f"{reply}\r\n".encode()

    def _obey(self, name, text):
        if name == "*CLS":
            return self.errors.clear()
        if name == "SYST:ERR?":
            return self.errors.pop(0)
        if name.startswith(("GEN", "SOUR", "OUTPUT")):
            assert self.generator
            return self._generate(name, text)
        if name.startswith("ACQ"):
            return self._acquire(name, text)
        return {"*IDN?": "REDPITAYA,INSTR,2025,abc", "SYST:ERR:COUN?": len(self.errors)}[name]

    def _inside(self, start, end, other):
        assert START <= start < end <= START + self.memory
        # The check for an overlap counts the end address as inside (axi_manager.cpp).
        assert not other or end < other[0] or other[1] < start
        return start, end

    def _acquire(self, name, text):
        channel = re.search(r"SOUR(\d)", name)
        name = re.sub(r"ACQ:(AXI:)?(SOUR[12]:)?", "", name)
        if name == "SET:BUFFER":
            start, size = map(int, text.split(","))
            assert size % 64 == 0
            self.buffer = self._inside(start, start + size, self.reserved)
            self._channel = int(channel[1])
        elif name == "TRIG":
            self._trigger()
        elif name in ("TRIG:STAT?", "TRIG:FILL?"):
            self._polls += 1
            return ["WAIT", "TD", "0", "1"][self._polls - 1]
        elif name == "DATA:START:N?":
            assert self._polls == 4 and int(channel[1]) == self._channel
            assert (self.state["DATA:UNITS"], self.state["DATA:FORMAT"]) == ("VOLTS", "BIN")
            first, count = map(int, text.split(","))
            assert first < len(self._ring)
            return np.take(self._ring, np.arange(first, first + count), mode="wrap").tobytes()
        elif name.endswith("?"):
            return {"START?": START, "SIZE?": self.memory, "TRIG:POS?": 3001}[name]
        else:
            known = "RST DEC AVG GAIN DATA:UNITS DATA:FORMAT TRIG:DLY ENABLE START STOP"
            assert name in known.split() and (name != "DEC" or text in ("1", "2", "4", "8"))
            self.state[name] = text
        return None

    def _trigger(self):
        assert self.state["ENABLE"] == "ON" and self.state["DEC"] == "4"
        count = int(self.state["TRIG:DLY"])
        volts = self.inputs.get(self._channel, self._output)(4 * count).reshape(-1, 4).mean(axis=1)
        ring = np.zeros((self.buffer[1] - self.buffer[0]) // 2, ">f4")
        ring[:count] = np.clip(volts, -1, 1)
        self._ring, self._polls = np.roll(ring, 3001), 0

    def _output(self, count):
        if self.state.get("OUTPUT") != "ON":
            return np.zeros(count)
        size = len(self.loop)
        # Held for four clocks, then by the DAC for one; the filter takes away the images.
        held = np.fft.rfft(np.repeat(self.loop, 4))[: size // 2]
        held *= np.sinc(np.arange(len(held)) / size / 4)
        return np.resize(np.fft.irfft(held, 4 * size), count)

    def _generate(self, name, text):
        name = re.sub(r"GEN:|SOUR1:", "", name)
        if name == "AXI:RESERVE":
            start, end = map(int, text.split(","))
            assert start % 4096 == 0 and (end - start) % 128 == 0 and not self.reserved
            self.reserved = self._inside(start, end, self.buffer)
            self.loop = np.full((end - start) // 2, np.nan)
        elif name == "AXI:RELEASE":
            self.reserved = None
        elif found := re.fullmatch(r"AXI:OFFSET(\d+):DATA(\d+)", name):
            first, values = int(found[1]), np.array(text.split(","), float)
            assert len(values) == int(found[2]) and np.abs(values).max() <= 1
            assert self.reserved and first + len(values) <= len(self.loop)
            self.loop[first : first + len(values)] = values
        elif name == "AXI:SIZE?":
            return self.memory
        else:
            known = "RST AXI:DEC AXI:ENABLE AXI:SET:CALIB OUTPUT1:STATE TRIG:INT"
            assert name in known.split()
            self.state[name.removesuffix("1:STATE")] = text
        return None
