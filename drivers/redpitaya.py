"""`redpitaya:HOST`: a STEMlab 125-14, through its deep memory. It captures in snapshots."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import fft

from drivers import progress
from drivers.errors import BadInput, DeviceFault
from drivers.interfaces import Block, Capture, Correction, Device, Playback, Segment, Stream
from drivers.messages import Message
from drivers.outputs import check_length, check_levels, undo_hold
from drivers.scpi_link import ScpiLink
from drivers.settings import DeviceSettings

CLOCK = 125e6
DECIMATION = 4
RATE = CLOCK / DECIMATION
_PAGE = 4096  # bytes; a loop starts on one
_LOOP_UNIT = 64  # samples
_LOOP_ERROR = 2.5e-6  # inside NTSC's tolerance for the subcarrier
_PAL_LOOP_BYTES = 10_000_000
_SPARE = 4096  # samples, so that the end of a snapshot never overwrites its start
_PIECE = 1 << 20  # samples a query
_UPLOAD = 16_384  # values a command, which must stay under 512 KiB
_STEPS = 1 << 15  # either side of zero, finer than the DAC's
_RANGES = {"lv": 1.0, "hv": 20.0}  # volts, by the input's jumper
# On one clock the DAC's images fold back onto the signal, and cancel both droops.
_LOOP_NOTE = Message(
    "If the Red Pitaya's output feeds its input, a video low-pass filter must be between them; "
    "without one, high frequencies read wrong (the burst by up to 7 %)."
)


class _BoardLink(ScpiLink):
    def __init__(self, host: str, port: int, timeout: float) -> None:
        cure = Message("check its address and power, and start the SCPI server from its web page")
        super().__init__(host, port, timeout, Message("The Red Pitaya"), cure, b"\r\n")
        self.name = Message("the Red Pitaya at {host}", host=host)

    def set(self, *commands: str) -> None:
        """Settings give no reply, so the error queue tells whether they were taken."""
        self.send("*CLS", *commands)
        self.check_errors()

    def check_errors(self) -> None:
        if int(self.ask("SYST:ERR:COUN?")):
            error = self.ask("SYST:ERR?")[:100]
            raise self.fault(
                Message("refused a setting ({error}); close its web applications", error=error)
            )

    def ask_if_known(self, query: str) -> str | None:
        """The board queues its answers, so a query that cannot fail saves waiting."""
        answer = self.ask(query, "*IDN?")
        if "REDPITAYA" in answer.upper():
            return None
        self.answer()
        return answer


def connect(settings: DeviceSettings) -> Device:
    keys = ("port", "input", "inputs", "range", "seconds", "output", "full_scale", "timeout")
    settings.allow(*keys, positional=1)
    if not settings.positional:
        raise BadInput("redpitaya needs the board's address, as in redpitaya:rp-f01234.local.")
    port = settings.integer("port", 5000, 1, 65535)
    timeout = settings.number("timeout", 10, 0.1, 600)
    link = _BoardLink(settings.positional[0], port, timeout)
    try:
        start, size, can_play = _deep_memory(link)
        if settings.integer("output", 1, 0, 2) == 0:
            can_play = False
        # Capture and playback share one region of memory.
        end = start + size
        split = (start + size // 2) // _PAGE * _PAGE if can_play else end
        # The board counts regions that touch as overlapping, so a page lies between them.
        room = split - start - (_PAGE if can_play else 0)
        capture = _BoardCapture(link, settings, start, room)
        playback = _BoardPlayback(link, settings, capture, split, end) if can_play else None
    except BaseException:
        link.close()
        raise
    return Device(capture, playback)


def _deep_memory(link: _BoardLink) -> tuple[int, int, bool]:
    """The start and size of the deep memory, and whether it can also play."""
    with link.session():
        if "REDPITAYA" not in link.ask("*IDN?").upper():
            raise link.fault(Message("is some other instrument; check the address"))
        start, size = link.ask_if_known("ACQ:AXI:START?"), link.ask_if_known("ACQ:AXI:SIZE?")
        if not start or not size or int(size) < 1 << 20:
            raise link.fault(Message("has no deep memory; update its system to 2.00-23 or later"))
        can_play = link.ask_if_known("GEN:AXI:SIZE?") and int(size) > 2 * (_PAL_LOOP_BYTES + _PAGE)
        return int(start), int(size), bool(can_play)


def _undo_averaging() -> Correction:
    """Each sample is the mean of four. The bounds are assumed, as the board is not calibrated."""
    hz = np.linspace(0, RATE / 2, 626)
    gain = np.sinc(hz / CLOCK) / np.sinc(hz / RATE)
    return Correction(hz, gain.astype(complex), 0.03, 0.03, 10e-9)


class _BoardCapture(Capture):
    def __init__(self, link: _BoardLink, settings: DeviceSettings, address: int, size: int) -> None:
        self.inputs = settings.integer("inputs", 2, 2, 4)
        self.input = settings.integer("input", 0, 0, self.inputs - 1)
        self._range = settings.choice("range", "lv", _RANGES)
        wanted = round(settings.number("seconds", 0.2, 0.001, 7) * RATE)
        self._ring = min(wanted + _SPARE, size // 2) // 64 * 64
        self._link, self._address = link, address
        self._next = self._unread = 0
        volts, seconds = _RANGES[self._range], (self._ring - _SPARE) / RATE
        cut_short = Message(
            "The Red Pitaya's memory holds only {ms:.0f} ms at a time; system 2.07-43 or later has "
            "32 MiB, and output=0 gives capture all of it.",
            ms=1e3 * seconds,
        )
        self.stream = Stream(
            Message("Red Pitaya at {host}", host=link.host),
            RATE,
            1000.0,
            rails=(-volts, volts),
            live=True,
            correction=_undo_averaging(),
            calibration=Message("The board's own calibration of gain and offset."),
            notes=(cut_short,) if wanted + _SPARE > size // 2 else (),
            record_seconds=seconds,
        )

    def select_input(self, number: int) -> None:
        self._check_input(number, Message("The Red Pitaya"))
        with self._link.session():
            self.forget_snapshot()
            self.input = number

    def forget_snapshot(self) -> None:
        self._unread = 0
        self._link.send(f"ACQ:AXI:SOUR{self.input + 1}:ENable OFF")

    def read(self) -> Block:
        with self._link.session():
            source = f"ACQ:AXI:SOUR{self.input + 1}"
            gap = not self._unread
            left = self._unread or self._take_snapshot(source)
            self._unread = 0  # after a fault, start afresh
            count = min(left, _PIECE)
            data = self._link.ask_block(f"{source}:DATA:Start:N? {self._next},{count}", 4 * count)
            if len(data) < 4 * count:
                raise ValueError("a short block")
            volts = np.frombuffer(data, ">f4").astype(np.float32)
            # Noise is what volts look like if another program has changed the byte order.
            if not -100 < volts.min() <= volts.max() < 100:
                raise self._link.fault(
                    Message("sent samples that are not volts; restart its SCPI server")
                )
            self._next, self._unread = (self._next + count) % self._ring, left - count
            if not self._unread:
                self.forget_snapshot()
            return Block(volts, gap)

    def _take_snapshot(self, source: str) -> int:
        link, length = self._link, self._ring - _SPARE
        link.set(
            "ACQ:RST",
            f"ACQ:AXI:DEC {DECIMATION}",
            "ACQ:AVG ON",
            f"ACQ:SOUR{self.input + 1}:GAIN {self._range.upper()}",
            "ACQ:AXI:DATA:UNITS VOLTS",
            "ACQ:DATA:FORMAT BIN",
            f"{source}:Trig:Dly {length}",
            f"{source}:SET:Buffer {self._address},{2 * self._ring}",
            f"{source}:ENable ON",
            "ACQ:START",
            "ACQ:TRig NOW",
        )
        deadline = time.monotonic() + length / RATE + link.timeout
        for query, done in (("ACQ:TRig:STAT?", "TD"), (f"{source}:TRig:FILL?", "1")):
            while link.ask(query) != done:
                if time.monotonic() > deadline:
                    raise link.fault(Message("never filled its memory; close its web applications"))
                time.sleep(0.01)
        self._next = int(link.ask("ACQ:STOP", f"{source}:Trig:Pos?")) % self._ring
        return length

    def close(self) -> None:
        if self._unread:
            with suppress(DeviceFault), self._link.session():
                self.forget_snapshot()
        self._link.close()


class _BoardPlayback(Playback):
    rate = RATE

    def __init__(
        self,
        link: _BoardLink,
        settings: DeviceSettings,
        capture: _BoardCapture,
        start: int,
        end: int,
    ) -> None:
        self._channel = settings.integer("output", 1, 1, 2)
        full_scale = settings.number("full_scale", 1000, 100, 10_000)
        self.range_mv = -full_scale, full_scale
        self.capacity = (end - start) // 2 // _LOOP_UNIT * _LOOP_UNIT
        self._link, self._capture, self._start = link, capture, start
        self._playing = False

    def play(self, segments: Sequence[Segment]) -> None:
        link, source = self._link, f"SOUR{self._channel}"
        check_length(self, link.name, sum(len(s.samples) * s.repeats for s in segments))
        loop = _fit_loop(np.concatenate([np.tile(s.samples, s.repeats) for s in segments]), self)
        check_levels(self, link.name, [loop])
        steps = np.rint(loop * (_STEPS / self.range_mv[1])).astype(np.int32) + _STEPS
        with link.session():
            self._stop()  # also a loop that an earlier run left behind
            self._playing = True
            link.set(
                "GEN:RST",
                f"{source}:AXI:RESERVE {self._start},{self._start + 2 * len(loop)}",
                f"{source}:AXI:DEC {DECIMATION}",
                f"{source}:AXI:ENable ON",
                f"{source}:AXI:SET:CALIB",
            )
            for first in range(0, len(steps), _UPLOAD):
                piece = steps[first : first + _UPLOAD]
                values = _numerals()[piece].tobytes()[:-1]
                progress.report(Message("Loading the signal into the board"), first / len(steps))
                link.send_samples(f"{source}:AXI:OFFSET{first}:DATA{len(piece)} ", values)
                link.check_errors()
            link.set(f"OUTPUT{self._channel}:STATE ON", f"{source}:TRig:INT")
            self._capture.forget_snapshot()
        if _LOOP_NOTE not in (stream := self._capture.stream).notes:
            self._capture.stream = replace(stream, notes=(*stream.notes, _LOOP_NOTE))

    def _stop(self) -> None:
        source = f"SOUR{self._channel}:AXI"
        off = f"OUTPUT{self._channel}:STATE OFF"
        self._link.ask(off, f"{source}:ENable OFF", f"{source}:RELEASE", "*IDN?")
        self._playing = False

    def close(self) -> None:
        if self._playing:
            with suppress(DeviceFault), self._link.session():
                self._stop()


def _fit_loop(loop: np.ndarray, output: Playback) -> np.ndarray:
    """The loop in a whole number of units, repeated and stretched as need be, and precorrected."""
    turns = np.arange(1, min(_LOOP_UNIT, output.capacity // len(loop)) + 1)
    lengths = np.maximum(np.rint(turns * len(loop) / _LOOP_UNIT), 1) * _LOOP_UNIT
    stretch = np.abs(lengths / (turns * len(loop)) - 1)
    best = np.argmin(np.maximum(stretch, _LOOP_ERROR))  # The shortest that is close enough wins.
    length = int(lengths[best])
    spectrum = fft.rfft(np.tile(loop.astype(np.float32), turns[best]), norm="forward")
    spectrum *= undo_hold(np.arange(len(spectrum)) * (RATE / length), RATE)
    return fft.irfft(spectrum, length, norm="forward")


@cache
def _numerals() -> np.ndarray:
    """The board takes only text, and a table makes millions of numbers quickly."""
    return np.array([f"{n / _STEPS:.6f}"[:8] + "," for n in range(-_STEPS, _STEPS + 1)], "S9")
