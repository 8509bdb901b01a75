"""The threads that take blocks from a source and hand on frames: live, or from a file."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from queue import Empty, SimpleQueue

import numpy as np

from analyzer.acquisition.measurement import Setup
from analyzer.acquisition.sources import Source
from analyzer.instrument.analysis import Analysis
from analyzer.instrument.events import Loss
from analyzer.receiver import Frame, Receiver
from analyzer.receiver.counting import NEARLY_WHOLE, SCRAP, is_opening_scrap
from analyzer.standards.units import CARD_RATE
from analyzer.support.language import phrase, tr
from analyzer.support.log_file import sentence
from analyzer.support.worker import spawn
from drivers import progress
from drivers.errors import DeviceFault
from drivers.interfaces import Block

FELL_BEHIND = phrase("The computer fell behind, so some frames were not measured.")

_BACKLOG = 16_000_000  # samples that may wait for the receiver: 0.6 s of the card's
_BEHIND = _BACKLOG // 4  # Displays give way from here on, before any block is lost.
_RECENT = 5.0  # seconds over which the fraction of frames measured is taken
_RETRY = 0.3  # seconds between tries of a faulty device
_SILENCE = 2.0  # Seconds without samples are a loss of signal...
_DEAD = 10.0  # ...and this many are a device fault.
_LEAD_IN = 0.03  # Seeking lands this fraction of a frame early, to give the receiver time to lock.
_SPEED = 1.01  # A little fast, so that a live program at the far end of a pipe is never held up.


class FrameFeed:
    """What live sources and files have in common."""

    def __init__(self, source: Source, analysis: Analysis) -> None:
        self.source = source
        self.lost = 0  # blocks
        self.measured = 1.0  # fraction of the recent frames
        self.behind = False
        self._analysis = analysis
        self._read_began = math.inf
        self._rate = source.stream.rate or CARD_RATE
        self._stopping = threading.Event()
        self._relock()

    def stop(self, patience: float | None) -> bool:
        """Whether the source has been let go in this time."""
        self._stopping.set()
        for thread in self._threads:
            thread.join(patience)
        return not any(thread.is_alive() for thread in self._threads)

    def _start(self, **bodies: Callable[[], None]) -> None:
        self._threads = [spawn(name, body) for name, body in bodies.items()]
        self._threads.append(spawn("watchdog", self._watch))

    def _watch(self) -> None:
        """A read that never returns cannot say so itself."""
        if self.source.stream.slow:
            with progress.watching(self._show_progress):
                self._stopping.wait()
        told = -math.inf
        while not self._stopping.wait(_SILENCE / 4):
            began, now, setup = self._read_began, time.monotonic(), self._analysis.setup
            if setup and now > began + _SILENCE:
                why, seconds = tr("No samples are arriving."), now - max(began, told)
                self._analysis.take_loss(Loss(setup, why, seconds, now > began + _DEAD, True))
                told = now

    def _show_progress(self, step: str, fraction: float | None) -> None:
        """Until a slow device has given its first frame, the views say what it is doing."""
        done = "" if fraction is None else f", {100 * fraction:.0f} %"
        self._analysis.explain_wait(tr(step) + done)

    def _next_block(self) -> Block | None:
        self._read_began = time.monotonic()
        try:
            block = self.source.read()
        finally:
            self._read_began = math.inf
        self.lost += block.lost if block else 0
        return block

    def _relock(self) -> None:
        self._receiver = Receiver(self.source.stream, self.source.settings.forced_standard)

    def _deliver(self, frame: Frame, setup: Setup) -> None:
        self._rate = frame.rate
        self._analysis.take_frame(frame, setup)

    def _report_no_video(self, block: Block, setup: Setup) -> None:
        loss = Loss(setup, self._receiver.why_no_video(), len(block.samples) / self._rate)
        self._analysis.take_loss(loss, block.samples)

    def _report_fault(self, error: Exception, setup: Setup) -> None:
        if not self._stopping.is_set():
            self._analysis.take_loss(Loss(setup, sentence(error), _RETRY, fault=True))


class LiveFeed(FrameFeed):
    """One thread reads, so that the device never waits; another receives."""

    def __init__(self, source: Source, analysis: Analysis) -> None:
        super().__init__(source, analysis)
        self._queue: SimpleQueue[tuple[Block | Exception, Setup | None]] = SimpleQueue()
        self._locked_to = analysis.setup
        self._recent: deque[tuple[float, int]] = deque()  # each block's time, and those lost before
        self._start(capture=self._capture, receiver=self._receive)

    @property
    def backlog(self) -> int:
        """Blocks that wait for the receiver."""
        return self._queue.qsize()

    def _capture(self) -> None:
        while not self._stopping.is_set():
            setup = self._analysis.setup
            try:
                if not (block := self._next_block()):
                    name = self.source.stream.name
                    raise DeviceFault("{name} has stopped; open it again.", name=name)
            except Exception as error:
                self._queue.put((error, self._analysis.setup))
                self._stopping.wait(_RETRY)
                continue
            self._analysis.events.tell("block", block)
            if self.source.stream.record_seconds:
                self._let_receiver_catch_up()
            elif self.backlog * len(block.samples) > _BACKLOG:
                block = self._catch_up(block)
            self._queue.put((block, setup))

    def _let_receiver_catch_up(self) -> None:
        """A record can wait, so none of it need be lost."""
        while self.backlog and not self._stopping.wait(0.005):
            pass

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
                block, setup = self._queue.get(timeout=0.05)
            except Empty:
                continue
            if not setup or setup is not self._analysis.setup:
                continue
            try:
                if isinstance(block, Exception):
                    raise block
                self._account(block)
                self._feed(block, setup)
            except Exception as error:
                self._relock()
                self._report_fault(error, setup)

    def _account(self, block: Block) -> None:
        now = time.monotonic()
        self._recent.append((now, block.lost))
        while self._recent[0][0] < now - _RECENT:
            self._recent.popleft()
        taken = len(self._recent)
        self.measured = taken / (taken + sum(lost for _, lost in self._recent))
        just_lost = any(lost for when, lost in self._recent if when > now - 1)
        self.behind = just_lost or self.backlog * len(block.samples) > _BEHIND

    def _feed(self, block: Block, setup: Setup) -> None:
        restarted = block.gap and not block.lost and not block.note
        # The gap before a record ends the one before, whose last frame is still in the receiver.
        if (restarted and not self.source.stream.record_seconds) or setup is not self._locked_to:
            self._locked_to = setup
            self._relock()
        self._receiver.stream = self.source.stream
        for frame in self._receiver.feed(block):
            if not is_opening_scrap(frame):
                self._deliver(frame, setup)
        if self._receiver.unlocked > 1:
            self._report_no_video(block, setup)


class FileFeed(FrameFeed):
    """Plays a file, in real time if `paced`, and stops at its end. Every frame is measured."""

    def __init__(self, source: Source, analysis: Analysis, paced: bool) -> None:
        super().__init__(source, analysis)
        self.playing = True
        self.ended = False
        self.length: int | None = None  # frames, if the file can be sought in
        self._seekable = bool(source.recording and source.recording.seekable)
        self._paced = paced or not self._seekable
        self._position = 0  # of the frame that is shown
        self._sought: deque[int] = deque(maxlen=1)
        self._ready: deque[Frame] = deque()
        self._frame_owed = True  # Even when paused, one frame is shown.
        self._just_sought = True
        self._drained = False
        self._last_block = Block(np.empty(0))
        self._origin = 0  # sample of the file at which the receiver began
        self._frame_start = 0.0  # sample at which the frame that is shown begins
        self._frame_samples = 0.0
        self._due = time.monotonic()
        self._start(file=self._play)

    def run(self, playing: bool) -> None:
        if playing and self.ended:
            self.seek(0)
        self.playing = playing

    def seek(self, number: int) -> None:
        if self._seekable:
            self._sought.append(min(max(number, 0), (self.length or 1) - 1))
            self.ended = False

    @property
    def target(self) -> int:
        """The frame that is shown, or is about to be."""
        return next(iter(self._sought.copy()), self._position)

    def _play(self) -> None:
        while not self._stopping.is_set():
            if not (setup := self._analysis.setup):
                self._stopping.wait(0.01)
                continue
            try:
                self._advance(setup)
            except Exception as error:
                self._report_fault(error, setup)
                self._end()

    def _advance(self, setup: Setup) -> None:
        if self._sought:
            self._jump(self._sought.pop())
        elif self.ended or not (self.playing or self._frame_owed):
            self._stopping.wait(0.01)
        elif self._ready:
            self._show(self._ready.popleft(), setup)
        elif not self._drained:
            self._read(setup)
        else:
            if not self._frame_samples:
                self._report_no_video(self._last_block, setup)
            self._end()

    def _jump(self, number: int) -> None:
        assert self.source.recording
        self._frame_start += (number - self._position) * self._frame_samples
        early = int(self._frame_start - _LEAD_IN * self._frame_samples)
        self._origin = max(0, early) if number else 0
        self.source.recording.seek(self._origin)
        self._relock()
        self._analysis.end_series()
        self._ready.clear()
        self._position = number
        self._just_sought = self._frame_owed = True
        self.ended = self._drained = False

    def _read(self, setup: Setup) -> None:
        block, receiver = self._next_block(), self._receiver
        receiver.standard = self.source.settings.forced_standard
        if not block:
            self._drained = True
            self._ready.extend(receiver.flush())
            return
        self._analysis.events.tell("block", block)
        self._last_block = block
        self._ready.extend(receiver.feed(block))
        if receiver.unlocked > 1:
            self._report_no_video(block, setup)
            self._pace(len(block.samples) / self._rate)
            self._frame_owed = False

    def _show(self, frame: Frame, setup: Setup) -> None:
        more_to_come = bool(self._ready) or not self._drained
        first, self._just_sought = self._just_sought, False
        lead_in = first and frame.fraction_present < (NEARLY_WHOLE if self._origin else SCRAP)
        if (lead_in and more_to_come) or self._sought:
            return
        self._locate(frame)
        self._deliver(frame, setup)
        self._frame_owed = False
        self._pace(frame.fraction_present * frame.standard.raster.frame_period)

    def _locate(self, frame: Frame) -> None:
        """Work out which frame of the file this is, and how many the file has."""
        first_line = int(np.argmax(frame.present))
        period = frame.rate * frame.standard.raster.line_period
        start = self._origin + frame.position + frame.starts[first_line] - first_line * period
        if self._frame_samples:
            moved = round((start - self._frame_start) / self._frame_samples)
            self._position = max(0, self._position + moved)
        self._frame_start, self._frame_samples = start, period * len(frame.starts)
        if self._seekable and (samples := frame.stream.length):
            left = (samples - start) / self._frame_samples
            self.length = self._position + max(1, math.ceil(left - SCRAP))

    def _pace(self, seconds: float) -> None:
        # After a hold-up it catches up by a tenth of a second at most.
        self._due = max(self._due + seconds / _SPEED, time.monotonic() - 0.1)
        if self.playing and self._paced:
            self._stopping.wait(self._due - time.monotonic())

    def _end(self) -> None:
        self.ended = True
        if not self._stopping.is_set():
            self._analysis.events.tell("end", None)
