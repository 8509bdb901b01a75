"""The threads that take blocks from a source and hand on frames: live, or from a file."""

import math
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import NamedTuple, Protocol

import numpy as np

from analyzer.acquisition.sources import Source
from analyzer.instrument.status import State
from analyzer.receiver import Frame, Receiver
from analyzer.standards.units import CARD_RATE
from analyzer.support.language import phrase, tr
from analyzer.support.log_file import sentence
from analyzer.support.worker import spawn
from drivers.errors import DeviceFault
from drivers.interfaces import Block, Stream

FELL_BEHIND = phrase("The computer fell behind, so some frames were not measured.")

_BACKLOG = 16_000_000  # samples that may wait for the receiver
_BEHIND = _BACKLOG // 4
_RETRY = 0.3  # seconds between tries of a faulty device
_SILENCE = 3.0  # seconds without samples that count as a loss of signal
_LEAD_LINES = 20


class Era(NamedTuple):
    """Samples of different eras are never averaged together."""

    epoch: int = 0
    cut: int = 0  # rises with the epoch when the stream itself breaks off
    changing: bool = False


class Sink(Protocol):
    @property
    def era(self) -> Era: ...
    def take_block(self, block: Block) -> None: ...
    def take_frame(self, frame: Frame, era: Era, settled: bool) -> None: ...
    def take_loss(self, state: State, why: str, era: Era, codes: np.ndarray | None) -> None: ...
    def take_pause(self) -> None: ...
    def restart(self, cut: bool) -> None: ...


class Feed:
    """What live sources and files share."""

    def __init__(self, source: Source, sink: Sink) -> None:
        self.source = source
        self.lost = 0
        self.position = 0  # these two count the frames of a file
        self.length: int | None = None
        self.measured = 1.0
        self.behind = False
        self._asked = math.inf  # when the read that is under way began
        self._sink = sink
        self._stopping = threading.Event()
        self._threads: list[threading.Thread] = []
        self._relock()

    def stop(self, patience: float | None) -> bool:
        """Whether the source has been let go in this time."""
        self._stopping.set()
        for thread in self._threads:
            thread.join(patience)
        return not any(thread.is_alive() for thread in self._threads)

    @property
    def target(self) -> int:
        return self.position

    @property
    def starved(self) -> bool:
        return time.monotonic() > self._asked + _SILENCE

    def _next_block(self) -> Block | None:
        self._asked = time.monotonic()
        try:
            return self.source.read()
        finally:
            self._asked = math.inf

    def _relock(self) -> None:
        self._receiver = Receiver(self.source.stream, self.source.settings.forced_standard)
        self._fed = self._settled_from = 0  # samples


class LiveFeed(Feed):
    """One thread reads, so that the device never waits; another receives."""

    def __init__(self, source: Source, sink: Sink) -> None:
        super().__init__(source, sink)
        self._queue: SimpleQueue[tuple[Block | str, Stream, Era]] = SimpleQueue()
        self._era = sink.era
        self._recent: deque[tuple[float, int, int]] = deque()  # time, samples taken and lost
        self._threads = [spawn("capture", self._read), spawn("receiver", self._receive)]

    @property
    def backlog(self) -> int:
        """Blocks that wait for the receiver."""
        return self._queue.qsize()

    def _read(self) -> None:
        while not self._stopping.is_set():
            era = self._sink.era
            try:
                block = self._next_block() or self._ended()
            except Exception as error:
                if not self._stopping.is_set():
                    self._queue.put((sentence(error), self.source.stream, self._sink.era))
                self._stopping.wait(_RETRY)
                continue
            if self._sink.era != era:
                era = era._replace(changing=True)
            self.lost += block.lost
            self._sink.take_block(block)
            if self.backlog * len(block.samples) > _BACKLOG:
                block = self._catch_up(block)
            self._queue.put((block, self.source.stream, era))

    def _ended(self) -> Block:
        raise DeviceFault("{name} has stopped; open it again.", name=self.source.stream.name)

    def _catch_up(self, block: Block) -> Block:
        """Drop the whole backlog: one long gap spoils fewer frames than many short ones."""
        dropped = 0
        with suppress(Empty):
            while self._queue.get_nowait():
                dropped += 1
        self.lost += dropped
        return replace(block, gap=True, lost=block.lost + dropped, note=tr(FELL_BEHIND))

    def _receive(self) -> None:
        while not self._stopping.is_set():
            try:
                block, stream, era = self._queue.get(timeout=0.05)
            except Empty:
                continue
            try:
                if isinstance(block, str):
                    self._relock()
                    self._sink.take_loss("fault", block, era, None)
                elif era.cut == self._sink.era.cut:
                    self._account(block)
                    self._feed(block, stream, era)
            except Exception as error:
                self._relock()
                self._sink.take_loss("fault", sentence(error), era, None)

    def _account(self, block: Block) -> None:
        now, size = time.monotonic(), len(block.samples)
        self._recent.append((now, size, block.lost * size))
        while self._recent[0][0] < now - 5:
            self._recent.popleft()
        _, taken, lost = map(sum, zip(*self._recent, strict=True))
        self.measured = taken / max(taken + lost, 1)
        just_lost = any(count for when, _, count in self._recent if when > now - 1)
        self.behind = just_lost or self.backlog * size > _BEHIND

    def _feed(self, block: Block, stream: Stream, era: Era) -> None:
        if era.cut != self._era.cut or (block.gap and not block.lost and not block.note):
            self._relock()
        if era != self._era:
            self._era, self._settled_from = era, self._fed
        receiver = self._receiver
        receiver.stream = stream
        self._fed += len(block.samples)
        for frame in receiver.feed(block):
            if frame.fraction_present < 0.9 and not frame.follows_on and not frame.notes:
                continue  # the scrap at which capture happened to begin
            settled = not era.changing and frame.position >= self._settled_from
            self._sink.take_frame(frame, era, settled)
        if receiver.unlocked > 1 and not era.changing:
            self._sink.take_loss("no signal", receiver.why_no_video(), era, block.samples)


class FileFeed(Feed):
    """Plays a file, in real time if `paced`, and stops at its end. Every frame is measured."""

    def __init__(self, source: Source, sink: Sink, paced: bool) -> None:
        super().__init__(source, sink)
        self.playing = True
        self.ended = False
        self.seekable = bool(source.recording and source.recording.seekable)
        self._paced = paced or not self.seekable
        self._wanted: deque[int] = deque(maxlen=1)
        self._ready: deque[Frame] = deque()
        self._owed = True  # a frame, even when paused
        self._drained = self._delivered = False
        self._codes: np.ndarray | None = None
        self._origin = 0  # sample of the file at which the receiver began
        self._start = 0.0  # of line 1 of the frame at `position`
        self._size = 0.0  # samples in a frame
        self._due = time.monotonic()
        self._threads = [spawn("file", self._play)]

    def run(self, playing: bool) -> None:
        if playing and self.ended and self.seekable:
            self.seek(0)
        self.playing = playing

    def seek(self, number: int) -> None:
        self._wanted.append(min(max(number, 0), (self.length or 1) - 1))
        self.ended = False

    @property
    def target(self) -> int:
        """The frame that is shown, or is about to be."""
        return next(iter(self._wanted.copy()), self.position)

    def _play(self) -> None:
        while not self._stopping.is_set():
            era = self._sink.era
            try:
                if self._wanted:
                    self._jump(self._wanted.pop())
                elif self.ended or not (self.playing or self._owed) or era.changing:
                    self._stopping.wait(0.01)
                elif self._ready:
                    self._deliver(self._ready.popleft(), era)
                elif self._drained:
                    self._finish(era)
                else:
                    self._read(era)
            except Exception as error:
                self.ended = True
                if not self._stopping.is_set():
                    self._sink.take_loss("fault", sentence(error), era, None)
                    self._sink.take_pause()

    def _jump(self, number: int) -> None:
        assert self.source.recording
        self._start += (number - self.position) * self._size
        self._origin = max(0, int(self._start - _LEAD_LINES * self._size / 625)) if number else 0
        self.source.recording.seek(self._origin)
        self._relock()
        self._sink.restart(cut=True)
        self._ready.clear()
        self._delivered = False
        self.position, self.ended, self._drained, self._owed = number, False, False, True

    def _read(self, era: Era) -> None:
        block, receiver = self._next_block(), self._receiver
        receiver.standard = self.source.settings.forced_standard
        if block:
            self._sink.take_block(block)
            self.lost += block.lost
            self._codes = block.samples
        self._drained = block is None
        self._ready.extend(receiver.feed(block) if block else receiver.flush())
        if block and receiver.unlocked > 1:
            self._sink.take_loss("no signal", receiver.why_no_video(), era, block.samples)
            self._pace(len(block.samples) / (self.source.stream.rate or CARD_RATE))
            self._owed = False

    def _deliver(self, frame: Frame, era: Era) -> None:
        more = bool(self._ready) or not self._drained
        first, self._delivered = not self._delivered, True
        if first and more and frame.fraction_present < (0.9 if self._origin else 0.1):
            return  # the lines before the frame that was sought
        if self._wanted:
            return
        self._place(frame)
        self._sink.take_frame(frame, era, True)
        self._owed = False
        self._pace(frame.fraction_present * frame.standard.raster.frame_period)

    def _place(self, frame: Frame) -> None:
        index = int(np.argmax(frame.present))
        period = frame.rate * frame.standard.raster.line_period
        start = self._origin + frame.position + frame.starts[index] - index * period
        if self._size:
            self.position = max(0, self.position + round((start - self._start) / self._size))
        self._start, self._size = start, period * len(frame.starts)
        if self.seekable and (samples := frame.stream.length):
            self.length = self.position + max(1, math.ceil((samples - start) / self._size - 0.1))

    def _pace(self, seconds: float) -> None:
        # A little fast, so that a live program at the far end of a pipe is never held up.
        self._due = max(self._due + 0.99 * seconds, time.monotonic() - 0.1)
        if self.playing and self._paced:
            self._stopping.wait(self._due - time.monotonic())

    def _finish(self, era: Era) -> None:
        if not self._size:
            self._sink.take_loss("no signal", self._receiver.why_no_video(), era, self._codes)
        self.ended = True
        self._sink.take_pause()
