"""Monitoring: visit each input in turn, measure fresh frames of it, and tell the journal."""

import math
import threading
import time
from concurrent.futures import Future, wait
from contextlib import ExitStack, suppress
from pathlib import Path
from queue import Empty, Full, Queue
from typing import NamedTuple, Self

from analyzer.acquisition.sources import Source
from analyzer.instrument.engine import Instrument
from analyzer.limits.sets import load_limits
from analyzer.measurements import Excerpt, measure_excerpts
from analyzer.monitoring.alarms import DEVICE, NO_SIGNAL
from analyzer.monitoring.journal import Journal
from analyzer.monitoring.log import Log, input_name
from analyzer.monitoring.plan import Plan, Point
from analyzer.standards.rasters import RASTER_625
from analyzer.standards.units import CARD_RATE
from analyzer.support.language import tr
from analyzer.support.worker import spawn
from drivers.errors import BadInput, DeviceFault
from drivers.interfaces import Block
from drivers.routers import Router, open_router

_FRAME = RASTER_625.frame_period  # where no signal says otherwise
_UNNOTICED = 2 * _FRAME  # of a loss, before the receiver reports it
_SILENCE = 10.0  # seconds in which a source gave nothing at all
_BACKLOG = 256
_FEWEST = 4  # frames that are worth measuring when a visit is cut short


class _Arrival(NamedTuple):
    what: Excerpt | str | None  # a frame, the reason that there is none, or the end of a file
    time: float
    input: int
    fault: bool


class Scanner:
    """Runs a plan on an instrument, on a thread of its own, until `done` is set.

    Make it before a file is opened, so that it sees the first frame; then `start` it.
    """

    def __init__(self, instrument: Instrument, plan: Plan, history: Path | None = None) -> None:
        self.plan = plan
        self.logs: list[Log] = []
        self.current: Log | None = None
        self.why = ""  # there last was no signal
        self.done: Future[None] = Future()
        self._instrument = instrument
        names = [point.limits or plan.limits for point in plan.inputs or [Point()]]
        self._limits = [load_limits(name) if name else None for name in names]
        self._arrivals: Queue[_Arrival] = Queue(_BACKLOG)
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self.switching = False
        self._origin, self._played, self._block = time.time(), 0, 0
        self._rate: float | None = None
        self._frames_left = self._deadline = math.inf
        self._lost_since: float | None = None
        self._lost_for = self._due = 0.0  # seconds without a signal, and when to say so
        with ExitStack() as stack:
            self._router: Router | None = None
            if plan.router and any(point.router_input for point in plan.inputs):
                self._router = stack.enter_context(open_router(plan.router))
            self.journal = Journal(plan, history)
            stack.callback(self.journal.close)
            stack.callback(instrument.listen("block", self._take_block))
            for event in ("excerpt", "loss", "pause"):
                stack.callback(instrument.listen(event, self._take))
            self._held = stack.pop_all()

    def start(self, frames: int | None = None, seconds: float | None = None) -> None:
        if not (source := self._instrument.source):
            raise BadInput("No source is open; open a device or a file.")
        points = self.plan.inputs or [Point(name=input_name(source)[:100], input=source.input)]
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
        self._source: Source = source
        self._frames_left, self._deadline = frames or math.inf, now + (seconds or math.inf)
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
        self._block = len(block.samples)
        self._played += self._block
        if not self.switching:
            self.journal.evidence.add(block, _FRAME * self._samples_a_second())

    def _take(self, what: Excerpt | str | None) -> None:
        if self.switching or not (source := self._instrument.source):
            return
        if isinstance(what, Excerpt):
            self._rate = what.frame.rate
        fault = isinstance(what, str) and self._instrument.status.state == "fault"
        arrival = _Arrival(what, self._now(), source.input, fault)
        # A file must not run ahead, or an alarm's recording would be of later frames.
        on_disk = source.recording and source.recording.seekable
        while on_disk and self._arrivals.qsize() > 1 and not self._stopping.wait(0.002):
            pass
        while not self._stopping.is_set():
            try:
                self._arrivals.put(arrival, not source.stream.live, 0.1)
            except Full:
                if not source.stream.live:
                    continue  # a file can wait; a live source cannot
            break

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
                    self._instrument.select_input(first)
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
                    self._outage(log, DEVICE, str(fault), time.time(), time.time())
                    self._stopping.wait(0.5)
                    self._frames_left -= 0.5 / _FRAME
                    continue
                selected, self.current = point, log
                self._visit(point, log)

    def _over(self, now: float) -> bool:
        gone = self._instrument.source is not self._source
        if gone or self._frames_left < 0.1 or now >= self._deadline:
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
        selection = self._instrument.select_input(point.input)
        while not wait([selection], 0.1).done:
            if self._stopping.is_set():
                return
        selection.result()
        self._stopping.wait(self.plan.settle)
        if point.router_input:
            self._source.select_input(point.input)  # empties the card's own buffer
        self._instrument.restart()
        self._arrivals = Queue(_BACKLOG)
        self._lost_since, self.switching = None, False
        with suppress(Empty):  # one frame may have been on its way as the average restarted
            self._arrivals.get(timeout=1)

    def _visit(self, point: Point, log: Log) -> None:
        """Until there is one measurement, or it is plain that there is no signal."""
        taken: list[Excerpt] = []
        start = end = frames = 0.0
        outage = None
        heard = time.monotonic()
        while frames < self.plan.average - 0.1 and not outage and not self._over(end):
            try:
                arrival = self._arrivals.get(timeout=0.05)
            except Empty:
                if self._instrument.status.busy or not self._listening():
                    heard = time.monotonic()
                elif time.monotonic() > heard + _SILENCE:
                    reason = tr("The source has stopped giving samples.")
                    outage = DEVICE, reason, self._now(), self._now()
                    self._frames_left -= _SILENCE / _FRAME
                self._over(time.time() if self._source.stream.live else end)
                continue
            heard, what = time.monotonic(), arrival.what
            if arrival.input != point.input:
                self.journal.news.put(tr("Monitoring chooses the input; stop it to choose one."))
                return
            if what is None:
                self.stop()
            elif isinstance(what, str):
                outage = self._loss(what, arrival)
                self._over(arrival.time)
            else:
                frame, end, self._lost_since = what.frame, arrival.time, None
                start = start or end - frame.fraction_present * frame.standard.raster.frame_period
                taken.append(what)
                frames += frame.fraction_present
                self._frames_left -= frame.fraction_present
        if taken and (frames > min(_FEWEST, self.plan.average) - 0.1 or not log.measurements):
            result = measure_excerpts(taken, self._source.settings.norm)
            self.journal.measured(log, result, taken, start, end)
        if outage:
            self._outage(log, *outage)

    def _listening(self) -> bool:
        return self._source.stream.live or self._instrument.running

    def _loss(self, why: str, arrival: _Arrival) -> tuple[str, str, float, float] | None:
        """A loss is timed by its samples, so that a busy computer cannot lengthen it."""
        self.why = why
        if self._lost_since is None:
            self._lost_since, self._lost_for = arrival.time - _UNNOTICED, _UNNOTICED
            self._due = self.plan.loss_hold
        seconds = 1.0 if arrival.fault else self._block / self._samples_a_second()
        self._lost_for += seconds
        self._frames_left -= seconds / _FRAME
        if self._lost_for < self._due:
            return None
        self._due = self._lost_for + self.plan.average * _FRAME
        return DEVICE if arrival.fault else NO_SIGNAL, why, self._lost_since, arrival.time

    def _outage(self, log: Log, cause: str, why: str, start: float, end: float) -> None:
        self.why = why
        self.journal.outage(log, self._source.stream, cause, why, start, end)
