"""`pipe`: samples from another program's standard output, or to its standard input."""

import os
import re
import shlex
import threading
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import cycle

import numpy as np

from drivers.errors import BadInput, DeviceFault
from drivers.interfaces import Block, Capture, Device, Playback, Segment, Stream
from drivers.loops import FirFilter, distinct_arrays, transform
from drivers.messages import Message
from drivers.outputs import check_length, check_levels, undo_hold
from drivers.program import Program, missing
from drivers.settings import DeviceSettings

_TYPES = {"s16": "<i2", "u16": "<u2", "s8": "i1", "u8": "u1"}
_KEYS = ("rate", "dtype", "mv_per_code", "zero_code", "bits", "loss", "hold", "timeout")
_BLOCK_SIZE = 1 << 20  # samples
_QUEUE_LENGTH = 16  # blocks
# A report of loss does not come in step with the samples, so blocks either side of it are dropped.
_SUSPECT_BLOCKS = 3
_FILTER_REACH = 128  # samples either way, in which the droop correction dies out
TIMEOUT = 10.0  # seconds


def connect(settings: DeviceSettings) -> Device:
    # A command may hold commas, so it runs up to the next setting.
    ends = "|".join(key.replace("_", "[-_]") for key in (*_KEYS, "from", "to"))
    found = re.search(rf"(?:^|,)\s*(from|to)=(.*?)(?=,\s*(?:{ends})=|$)", settings.text, re.I)
    if not found:
        raise BadInput(
            "pipe needs a program, as in 'pipe:from=PROGRAM ARGUMENTS,rate=40e6' or to=."
        )
    settings = DeviceSettings("pipe", settings.text.replace(found[0], "", 1))
    settings.allow(*_KEYS)
    command = _split(found[2])
    dtype = np.dtype(_TYPES[settings.choice("dtype", "s16", _TYPES)])
    bits = settings.integer("bits", 8 * dtype.itemsize, 4, 8 * dtype.itemsize)
    low = -(1 << bits - 1) if dtype.kind == "i" else 0
    high = low + (1 << bits) - 1
    rate = settings.number("rate", 0, 0, 1e9) or None
    scale = settings.number("mv_per_code", 0, 0, 1e3) or None
    zero = settings.number("zero_code", (low + high + 1) / 2, low, high)
    timeout = settings.number("timeout", TIMEOUT, 0.1, 3600)
    if found[1].lower() == "from":
        stream = Stream(command[0], rate, scale, zero, (low, high), live=True)
        phrases = filter(None, settings.values.get("loss", "").split("|"))
        loss = "|".join(map(re.escape, phrases)) or None
        return Device(PipeCapture(command, dtype, stream, timeout, loss))
    settings.allow(*(key for key in _KEYS if key not in ("bits", "loss")))
    if not rate:
        raise BadInput("pipe needs to know the rate at which the program plays; give rate=.")
    scale = scale or 1000 / (high - zero or 1)
    hold = settings.switch("hold", False)
    return Device(playback=PipePlayback(command, dtype, rate, scale, zero, hold, timeout))


def _split(text: str) -> list[str]:
    try:
        command = shlex.split(text.replace("\\", "\\\\") if os.name == "nt" else text)
    except ValueError:
        command = []
    if not command:
        raise BadInput("pipe cannot make out its command; name a program, and close every quote.")
    return command


class PipeCapture(Capture):
    """The program starts at the first read, and again at a read after a DeviceFault.

    `loss` matches the messages by which a digitizer's program reports lost samples. Such a
    program is never made to wait; if the reader falls behind, blocks are dropped and counted.
    """

    def __init__(
        self,
        command: Sequence[str],
        dtype: np.dtype,
        stream: Stream,
        timeout: float = TIMEOUT,
        loss: str | None = None,
    ) -> None:
        if problem := missing(command[0]):
            raise DeviceFault(problem)
        self.stream = stream
        self._command, self._dtype, self._timeout, self._loss = command, dtype, timeout, loss
        self._changed = threading.Condition()
        self._program: Program | None = None
        self._blocks: deque[np.ndarray] = deque()
        self._lost = self._to_discard = self._delivered = 0
        self._ended = self._closed = False

    def read(self) -> Block | None:
        held_back = _SUSPECT_BLOCKS if self._loss else 0
        with self._changed:
            if self._closed:
                return None
            program = self._program or self._start()
            while len(self._blocks) <= held_back and not self._ended and not self._closed:
                if not self._changed.wait(self._timeout):
                    break
            if len(self._blocks) > held_back:
                lost, self._lost = self._lost, 0
                self._delivered += 1
                self._changed.notify_all()
                note = Message("Samples from {name} were lost.", name=program.name)
                gap = lost > 0 or self._delivered == 1
                return Block(self._blocks.popleft(), gap, lost, note=note if lost else None)
            ended = self._ended
        if self._closed or (ended and self._delivered and not self._loss and program.succeeded()):
            return None
        self._program = None
        silent = Message("sent nothing for {seconds:g} s", seconds=self._timeout)
        raise program.fault(Message("stopped") if ended else silent)

    def _start(self) -> Program:
        self._blocks.clear()
        self._ended, self._delivered, self._to_discard = False, 0, 0
        program = self._program = Program(self._command, self._on_message, takes_samples=False)
        threading.Thread(target=self._gather, args=(program,), daemon=True).start()
        return program

    def _on_message(self, line: str) -> None:
        if self._loss and re.search(self._loss, line):
            with self._changed:
                self._drop()
                self._to_discard = _SUSPECT_BLOCKS

    def _drop(self) -> None:
        self._lost += len(self._blocks)
        self._blocks.clear()

    def _gather(self, program: Program) -> None:
        with program.pipe:
            full = True
            while full:
                block = np.empty(_BLOCK_SIZE, self._dtype)
                space = block.data.cast("B")
                while space and (count := program.pipe.readinto(space)):  # type: ignore[attr-defined]
                    space = space[count:]
                full = not space
                with self._changed:
                    self._changed.wait_for(lambda: self._loss or len(self._blocks) < _QUEUE_LENGTH)
                    if self._program is not program:
                        return
                    self._keep(block[: (block.nbytes - len(space)) // block.itemsize])
                    self._ended = not full
                    self._changed.notify_all()

    def _keep(self, block: np.ndarray) -> None:
        if len(self._blocks) >= _QUEUE_LENGTH:
            self._drop()
        if self._to_discard:
            self._to_discard -= 1
            self._lost += 1
        elif len(block):
            self._blocks.append(block)

    def close(self) -> None:
        with self._changed:
            program, self._program, self._closed = self._program, None, True
            self._blocks.clear()
            self._changed.notify_all()
        if program:
            program.stop()


class PipePlayback(Playback):
    """Writes the loop for ever. With `hold`, it makes up for the droop of the program's DAC.

    What the program says that matches `trouble`, and its ending, become its `problem`; `cures` has
    our own words for some of it. `queued` bytes wait inside the program before they are played.
    """

    capacity = 1 << 26

    def __init__(
        self,
        command: Sequence[str],
        dtype: np.dtype,
        rate: float,
        mv_per_code: float,
        zero_code: float,
        hold: bool,
        timeout: float = TIMEOUT,
        trouble: str | None = None,
        queued: int = 0,
        cures: Mapping[str, str] | None = None,
    ) -> None:
        if problem := missing(command[0]):
            raise DeviceFault(problem)
        limits = np.iinfo(dtype)
        self.rate = rate
        self.range_mv = (
            (limits.min - zero_code) * mv_per_code,
            (limits.max - zero_code) * mv_per_code,
        )
        self._command, self._dtype, self._timeout, self._trouble = command, dtype, timeout, trouble
        self._queued, self._cures = queued, cures or {}
        self._mv_per_code, self._zero_code, self._hold = mv_per_code, zero_code, hold
        self._changed = threading.Condition()
        self._program: Program | None = None
        self._loop: list[Segment] = []
        self._playing: list[Segment] | None = None  # the loop that the program has begun to take
        self._ended = False

    def play(self, segments: Sequence[Segment]) -> None:
        loop = self._encode([s for s in segments if len(s.samples) and s.repeats > 0])
        if self._ended:
            self.close()
        with self._changed:
            self._loop = loop
            program = self._program or self._start()
            self._changed.wait_for(lambda: self._playing is loop or self._ended, self._timeout)
            if self._playing is loop:
                return
            self._program = None
        stuck = Message("took nothing for {seconds:g} s", seconds=self._timeout)
        fault = program.fault(Message("stopped") if self._ended else stuck)
        raise (
            DeviceFault(cure) if (cure := self.problem) and cure in self._cures.values() else fault
        )

    def _encode(self, segments: list[Segment]) -> list[Segment]:
        name = self._command[0]
        check_length(self, name, sum(map(len, distinct_arrays(segments).values())))
        if self._hold:
            boost = FirFilter(partial(undo_hold, rate=self.rate), self.rate, _FILTER_REACH)
            segments = transform(segments, boost, boost.margin)
        arrays = distinct_arrays(segments)
        check_levels(self, name, arrays.values())
        codes = {
            key: _rounded(mv / self._mv_per_code + self._zero_code, self._dtype)
            for key, mv in arrays.items()
        }
        return [Segment(codes[id(segment.samples)], segment.repeats) for segment in segments]

    def _start(self) -> Program:
        self._ended, self.problem = False, None
        program = self._program = Program(self._command, self._on_message, takes_samples=True)
        threading.Thread(target=self._feed, args=(program,), daemon=True).start()
        return program

    def _on_message(self, line: str) -> None:
        for words, cure in self._cures.items():
            if words in line:
                self.problem = cure
        if self._trouble and not self.problem and re.search(self._trouble, line):
            self.problem = Message("The output is disturbed: {line}", line=line)

    def _feed(self, program: Program) -> None:
        with suppress(OSError), program.pipe:
            while self._program is program:
                self._write_until_replaced(program, self._loop)
        with self._changed:
            unexpected = self._program is program and self._playing is self._loop
            self._ended |= self._program is program
            self._changed.notify_all()
        if unexpected:
            self.problem = program.fault(Message("stopped playing")).message

    def _write_until_replaced(self, program: Program, loop: list[Segment]) -> None:
        written = 0
        for segment in cycle(loop):
            for _ in range(segment.repeats):
                data = segment.samples.data.cast("B")
                while data:
                    count = program.pipe.write(data[:_BLOCK_SIZE])
                    data, written = data[count:], written + count
                    # More has gone in than the pipe and the program hold, so it is playing.
                    if written > _BLOCK_SIZE + self._queued and self._playing is not loop:
                        with self._changed:
                            self._playing = loop
                            self._changed.notify_all()
                    if self._loop is not loop and not written % segment.samples.itemsize:
                        return

    def close(self) -> None:
        program, self._program = self._program, None
        if program:
            program.stop()


def _rounded(codes: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Eight bits could put a riser out by 4 %, so their errors are carried to the next sample."""
    if dtype.itemsize > 1:
        return np.rint(codes).astype(dtype)
    limits = np.iinfo(dtype)
    carried = np.diff(np.rint(np.cumsum(codes, dtype=float)), prepend=0)
    return carried.clip(limits.min, limits.max).astype(dtype)
