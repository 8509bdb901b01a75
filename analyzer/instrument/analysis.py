"""From frames to the running average of the readings, and who is told of each."""

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from analyzer.displays.snapshot import Snapshot
from analyzer.instrument import memory
from analyzer.instrument.feeds import Era
from analyzer.instrument.status import State
from analyzer.measurements import Excerpt, Pins, Result, excerpt, measure_excerpts
from analyzer.receiver import Frame
from analyzer.support.language import tr
from analyzer.support.log_file import sentence
from analyzer.support.worker import spawn
from drivers.interfaces import Block

Event = Literal["block", "frame", "excerpt", "result", "loss", "pause", "trouble"]

_KEPT = 4  # frames, so that the displays have a whole PAL sequence
_FIRST = 4  # frames before a first result, unless no more are coming
_INTERVAL = 0.33  # seconds between results
_TIDY = 1.0  # seconds between looks at the heap and the source


class Analysis:
    """The feeds' sink. Its `snapshot` is replaced whole, so any thread may read it."""

    def __init__(self, average: int, starved: Callable[[], bool]) -> None:
        self._starved = starved
        self.era = Era()
        self.state: State = "closed"
        self.snapshot = Snapshot()
        self.norm = "auto"
        self.pins = Pins()
        self.judge: Callable[[Result], Result] | None = None
        self.publishing = threading.RLock()  # held while listeners hear of a result
        self._lock = threading.RLock()
        self._listeners: dict[Event, tuple[Callable[[Any], None], ...]] = {}
        self._excerpts: deque[Excerpt] = deque(maxlen=average)
        self._newest_measured: Excerpt | None = None
        self._arrived = 0.0
        self._fresh = False
        self._closing = threading.Event()
        self._thread = spawn("meter", self._meter)

    def listen(self, event: Event, listener: Callable[[Any], None]) -> Callable[[], None]:
        def forget() -> None:
            with self._lock:
                self._listeners[event] = tuple(
                    n for n in self._listeners[event] if n is not listener
                )

        with self._lock:
            self._listeners[event] = (*self._listeners.get(event, ()), listener)
        return forget

    def tell(self, event: Event, news: object) -> None:
        for listener in self._listeners.get(event, ()):
            try:
                listener(news)
            except Exception as error:
                if event != "trouble":
                    self.tell("trouble", sentence(error))

    @property
    def average(self) -> int:
        return self._excerpts.maxlen or 1

    def set_average(self, frames: int) -> None:
        with self._lock:
            self._excerpts = deque(self._excerpts, maxlen=frames)
            self.refresh()

    @property
    def settled(self) -> bool:
        with self._lock:
            return not self._excerpts or self._excerpts[-1] is self._newest_measured

    def refresh(self) -> None:
        self._fresh = True

    def restart(self, cut: bool = False, changing: bool | None = None) -> None:
        """Forget the average. After a cut, frames that are still on their way are dropped too."""
        with self._lock:
            era = self.era
            changing = era.changing if changing is None else changing
            self.era = Era(era.epoch + 1, era.cut + cut, changing)
            self._forget()

    def clear(self, state: State, why: str = "") -> None:
        with self._lock:
            self.state = state
            self._forget()
            self.snapshot = Snapshot(series=self.snapshot.series + 1, why=why)

    def _forget(self) -> None:
        self._excerpts.clear()
        self.snapshot = replace(self.snapshot, readings=None)

    def take_block(self, block: Block) -> None:
        self.tell("block", block)

    def take_frame(self, frame: Frame, era: Era, settled: bool) -> None:
        taken = excerpt(frame, self.pins) if settled and era == self.era else None
        with self._lock:
            if era.cut != self.era.cut:
                return
            old, taken = self.snapshot, taken if era == self.era else None
            if taken and self._excerpts and _kind(self._excerpts[-1].frame) != _kind(frame):
                if frame.fraction_present < 0.1:
                    return
                self._forget()
            carries_on = bool(taken and self._excerpts)
            if taken:
                self._excerpts.append(taken)
                self._arrived, self._fresh = time.monotonic(), True
            self.state = "locked"
            if not (
                carries_on and frame.fraction_present < 0.5 * old.frame.fraction_present
            ):  # a scrap shows little
                self.snapshot = Snapshot(
                    frames=(*old.frames[1 - _KEPT :], frame) if carries_on else (frame,),
                    readings=self.snapshot.readings,
                    series=old.series + (not carries_on),
                    pins=self.pins,
                    stream=frame.stream,
                )
        if taken:
            self.tell("frame", frame)
            self.tell("excerpt", taken)

    def take_loss(self, state: State, why: str, era: Era, codes: np.ndarray | None) -> None:
        with self._lock:
            if era.cut != self.era.cut:
                return
            self.state = state
            self._excerpts.clear()
            epoch = self.snapshot.series + bool(self.snapshot.frames)
            self.snapshot = Snapshot(series=epoch, unlocked=codes, why=why)
        self.tell("loss", why)

    def take_pause(self) -> None:
        self.tell("pause", None)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(1)

    def _meter(self) -> None:
        due = tidied = 0.0
        while not self._closing.wait(0.02):
            began = time.monotonic()
            if began > tidied + _TIDY:
                tidied = began
                memory.give_back()
                if self._starved():
                    self.take_loss("no signal", tr("No samples are arriving."), self.era, None)
            enough = len(self._excerpts) >= min(_FIRST, self.average)
            wanted = began >= due or not self.snapshot.readings
            if self._fresh and wanted and (enough or began - self._arrived > 0.15):
                cost = time.thread_time()
                try:
                    self._measure()
                except Exception as error:
                    self.tell("trouble", sentence(error))
                # A long average is worked out less often, so that it cannot starve the receiver.
                due = began + max(_INTERVAL, 8 * (time.thread_time() - cost))

    def _measure(self) -> None:
        with self._lock:
            self._fresh = False
            excerpts, era, epoch = list(self._excerpts), self.era, self.snapshot.series
        if not excerpts:
            return
        result = self.judged(measure_excerpts(excerpts, self.norm))
        with self.publishing:
            with self._lock:
                if (era, epoch) != (self.era, self.snapshot.series) or not self._excerpts:
                    return
                self.snapshot = replace(self.snapshot, readings=result)
                self._newest_measured = excerpts[-1]
            self.tell("result", result)

    def judged(self, result: Result) -> Result:
        judge = self.judge
        return judge(result) if judge else result


def _kind(frame: Frame) -> tuple[str, float]:
    return frame.standard.name, frame.rate
