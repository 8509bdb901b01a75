"""Monitoring: visit each input in turn, measure fresh frames of it, and tell the journal."""

import math
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from queue import Empty, Full, Queue
from typing import Self

from analyzer.acquisition.measurement import Setup, measure_frames
from analyzer.instrument.engine import Instrument
from analyzer.instrument.events import Captured, Loss
from analyzer.limits.sets import load_limits
from analyzer.monitoring.alarms import DEVICE, NO_SIGNAL
from analyzer.monitoring.journal import Journal
from analyzer.monitoring.log import Log
from analyzer.monitoring.plan import Plan, Point
from analyzer.receiver import Frame
from analyzer.receiver.counting import FrameCounter
from analyzer.standards.rasters import RASTER_625
from analyzer.standards.units import CARD_RATE
from analyzer.support.language import tr
from analyzer.support.worker import spawn
from drivers.errors import BadInput, DeviceFault, NoVideo
from drivers.interfaces import Block
from drivers.routers import Router, open_router

_FRAME = RASTER_625.frame_period  # where no signal says otherwise
_UNNOTICED = 2 * _FRAME  # of a loss, before the receiver reports it
_BACKLOG = 50  # frames that may wait while a measurement is worked out and saved: 2 s
_FEWEST = 4  # frames that are worth measuring when a visit is cut short
_ROUTER_RETRY = 0.5  # seconds


@dataclass
class _Visit:
    """What one stay on an input has seen."""

    counter: FrameCounter
    start: float = 0.0
    end: float = 0.0
    clipped: float = 0.0  # frames
    outage: tuple[Loss, float] | None = None  # and when it was reported


class Scanner:
    """Runs a plan on an instrument, on a thread of its own, until `done` is set.

    Make it before a file is opened, so that it sees the first frame; then `start` it.
    """

    def __init__(self, instrument: Instrument, plan: Plan, history: Path | None = None) -> None:
        self.plan = plan
        self.logs: list[Log] = []
        self.current: Log | None = None
        self.why = ""  # the latest reason for having no signal
        self.dropped = 0  # frames that came while the scanner was too far behind
        self.done: Future[None] = Future()
        self._instrument = instrument
        names = [point.limits or plan.limits for point in plan.inputs or [Point()]]
        self._limits = [load_limits(name) if name else None for name in names]
        self._arrivals: Queue[tuple[Captured | Loss | None, float]] = Queue(_BACKLOG)
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self.switching = False
        self._origin, self._played = time.time(), 0  # when a file began, and its samples so far
        self._rate: float | None = None
        self._total, self._deadline = FrameCounter(), math.inf
        self._dropped_told = 0
        self._lost_since: float | None = None
        self._lost_for = self._due = 0.0  # seconds without a signal, and when to say so
        with ExitStack() as stack:
            self._router: Router | None = None
            if plan.router and any(point.router_input for point in plan.inputs):
                self._router = stack.enter_context(open_router(plan.router))
            self.journal = Journal(plan, history)
            stack.callback(self.journal.close)
            stack.callback(instrument.listen("block", self._take_block))
            for event in ("frame", "loss", "end"):
                stack.callback(instrument.listen(event, self._take))
            self._held = stack.pop_all()

    def start(self, frames: int | None = None, seconds: float | None = None) -> None:
        self._source = source = self._instrument.open_source
        points = self.plan.inputs or [Point(name=source.setup().input[:100], input=source.input)]
        for point in points:
            if point.input >= source.inputs or (point.router_input and not source.stream.live):
                raise BadInput(
                    "{source} cannot give the input {name}; leave that one out.",
                    source=source.stream.name,
                    name=point.title,
                )
            if self._router and (point.router_input or 0) > self._router.highest:
                raise BadInput("The router has no input {number}.", number=point.router_input)
        now = time.time() if source.stream.live else self._origin
        self.logs = [
            Log(point.title, now, now, limits)
            for point, limits in zip(points, self._limits, strict=True)
        ]
        self._total.wanted, self._deadline = frames or math.inf, now + (seconds or math.inf)
        self._thread = spawn("monitor", lambda: self._run(points))

    def stop(self) -> None:
        """Does not wait. What has been captured is still measured and saved."""
        self._stopping.set()

    def close(self) -> None:
        self.stop()
        if self._thread:
            self._thread.join()
        self._held.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    # On the instrument's threads

    def _take_block(self, block: Block) -> None:
        self._played += len(block.samples)
        if not self.switching:
            self.journal.evidence.add(block, _FRAME * self._samples_a_second())

    def _take(self, news: Captured | Loss | None) -> None:
        if self.switching or not (source := self._instrument.source):
            return
        if isinstance(news, Captured):
            self._rate = news.frame.rate
        elif news and news.stalled:
            self._origin += news.seconds  # A pipe's time goes on while it gives nothing.
        arrival = news, self._now()
        if source.stream.live:
            try:
                self._arrivals.put_nowait(arrival)
            except Full:
                if isinstance(news, Captured):
                    self.dropped += 1
            return
        # A file can wait. It must not run ahead, or an alarm's recording would be of later frames.
        most = 1 if source.recording and source.recording.seekable else _BACKLOG - 2
        while self._arrivals.qsize() > most:
            if self._stopping.wait(0.002):
                return
        self._arrivals.put(arrival)

    def _samples_a_second(self) -> float:
        source = self._instrument.source
        return self._rate or (source and source.stream.rate) or CARD_RATE

    def _now(self) -> float:
        """A file keeps its own time, however quickly it is read."""
        source = self._instrument.source
        if source and source.stream.live:
            return time.time()
        return self._origin + self._played / self._samples_a_second()

    # On its own thread

    def _run(self, points: list[Point]) -> None:
        try:
            with self._held:
                first = self._source.input
                self._scan(points)
                if self._instrument.source is self._source:
                    self._instrument.controls.select_input(first)
        except Exception as error:
            self.stop()
            self.done.set_exception(error)
        else:
            self.done.set_result(None)

    def _scan(self, points: list[Point]) -> None:
        selected = None if self._router else points[0]
        while True:
            for point, log in zip(points, self.logs, strict=True):
                if self._over(self._now() if self._source.stream.live else log.ended):
                    return
                try:
                    if point is not selected or point.input != self._source.input:
                        selected = None
                        self._switch(point)
                except DeviceFault as fault:
                    self._outage(log, DEVICE, tr(fault), time.time(), time.time())
                    self._stopping.wait(_ROUTER_RETRY)
                    self._total.counted += _ROUTER_RETRY / _FRAME
                    continue
                selected, self.current = point, log
                self._visit(point, log)

    def _over(self, now: float) -> bool:
        gone = self._instrument.source is not self._source
        if gone or self._total.done or now >= self._deadline:
            self.stop()
        return self._stopping.is_set()

    def _switch(self, point: Point) -> None:
        patience = time.monotonic() + 2 * _FRAME * self.plan.frames_after + 1
        while self.journal.evidence.busy and time.monotonic() < patience:
            time.sleep(0.01)
        self.switching = True
        self.journal.evidence.cut()
        if self._router and point.router_input:
            self._router.select(point.router_input)
        controls = self._instrument.controls
        controls.select_input(point.input).result()
        self._stopping.wait(self.plan.settle)
        if point.router_input:
            self._source.select_input(point.input)  # This empties the card's own buffer.
        controls.restart().result()
        self._lost_since, self.switching = None, False

    def _visit(self, point: Point, log: Log) -> None:
        """Until there is one measurement, or it is plain that there is no signal."""
        setup = self._instrument.setup
        if not setup or point.input != self._source.input:
            self._stopping.wait(_FRAME)  # A change is under way.
            return
        visit = _Visit(FrameCounter(self.plan.average))
        with suppress(NoVideo):
            measurement = measure_frames(self._frames(setup, visit), setup)
            if visit.counter.done or measurement.frames >= _FEWEST or not log.measurements:
                warnings = (*measurement.warnings, *self._dropped_warnings())
                named = replace(measurement, input=log.name, time=visit.end, warnings=warnings)
                clipped = visit.clipped > visit.counter.counted / 2
                self.journal.measured(log, self._source.stream, named, visit.start, clipped)
        if visit.outage:
            loss, when = visit.outage
            cause = DEVICE if loss.fault else NO_SIGNAL
            self._outage(log, cause, loss.why, self._lost_since or when, when)
        if point.input != self._source.input:
            self.journal.news.put(tr("Monitoring chooses the input; stop it to choose one."))

    def _frames(self, setup: Setup, visit: _Visit) -> Iterator[Frame]:
        """The frames of one visit, which any change of setup ends."""
        while not (visit.counter.done or visit.outage) and self._instrument.setup is setup:
            if self._over(time.time() if self._source.stream.live else visit.end):
                return
            try:
                news, when = self._arrivals.get(timeout=0.05)
            except Empty:
                continue
            if news is None:
                self.stop()
            elif news.setup is not setup:
                continue
            elif isinstance(news, Loss):
                visit.outage = (news, when) if self._has_lasted(news, when) else None
                self._over(when)
            else:
                frame, visit.end, self._lost_since = news.frame, when, None
                length = frame.fraction_present * frame.standard.raster.frame_period
                visit.start = visit.start or when - length
                if frame.clipped:
                    visit.clipped += frame.fraction_present
                visit.counter.add(frame)
                self._total.add(frame)
                yield frame

    def _dropped_warnings(self) -> list[str]:
        count = self.dropped - self._dropped_told
        self._dropped_told += count
        return [tr("Monitoring fell behind; frames not measured: {n}.", n=count)] if count else []

    def _has_lasted(self, loss: Loss, when: float) -> bool:
        """A loss is timed by its samples, so that a busy computer cannot lengthen it."""
        self.why = loss.why
        if self._lost_since is None:
            self._lost_since, self._lost_for = when - max(_UNNOTICED, loss.seconds), _UNNOTICED
            self._due = self.plan.loss_hold
        self._lost_for += loss.seconds
        self._total.counted += loss.seconds / _FRAME
        if self._lost_for < self._due and not loss.fault:
            return False
        self._due = self._lost_for + self.plan.average * _FRAME
        return True

    def _outage(self, log: Log, cause: str, why: str, start: float, end: float) -> None:
        self.why = why
        self.journal.outage(log, self._source.stream, cause, why, start, end)
