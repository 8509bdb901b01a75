"""A check of a digital path that runs in the background, for a view to watch and to stop."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from queue import Empty, Full, Queue

from analyzer.acquisition.digital import check_source, is_composite
from analyzer.acquisition.sources import Source, SourceSettings
from analyzer.digital.check import FormatOptions, check_file
from analyzer.digital.composite import CompositeCheck
from analyzer.digital.results import CheckFinding, CheckResult
from analyzer.instrument.engine import Instrument
from analyzer.instrument.events import Captured
from analyzer.receiver import Frame
from analyzer.support.language import tr
from analyzer.support.log_file import sentence
from analyzer.support.worker import spawn
from drivers.errors import BadInput

_BACKLOG = 32  # frames
_MEASURING = 0.2  # share of the time, so that the receiver is never starved
_INTERVAL = 1.0  # seconds between live results


class RunningCheck:
    """Any thread may read its fields."""

    def __init__(self, work: Callable[["RunningCheck"], CheckResult | None]) -> None:
        self.frames = 0
        self.total: int | None = None
        self.result: CheckResult | None = None  # a live run replaces it as it goes
        self.why = ""  # the reason that there is no result, or that it has stopped changing
        self._stopping = threading.Event()
        self._thread = spawn("digital check", lambda: self._do(work))

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def stop(self, patience: float = 0.0) -> None:
        """The result then covers the frames so far."""
        self._stopping.set()
        self._thread.join(patience)

    def stopping(self) -> bool:
        return self._stopping.is_set()

    def progress(self, frames: int, total: int | None) -> None:
        self.frames, self.total = frames, total

    def _do(self, work: Callable[["RunningCheck"], CheckResult | None]) -> None:
        try:
            self.result = work(self)
        except Exception as error:
            self.why = sentence(error)


def of_file(signal: str, path: Path, options: FormatOptions) -> RunningCheck:
    def work(run: RunningCheck) -> CheckResult:
        if not is_composite(str(path)):
            return check_file(signal, path, options, None, run.progress, run.stopping)
        return check_source(signal, SourceSettings(str(path)), None, run.progress, run.stopping)

    return RunningCheck(work)


def of_input(signal: str, instrument: Instrument) -> RunningCheck:
    """Check what comes in until stopped. An output plays the card meanwhile."""

    def work(run: RunningCheck) -> CheckResult | None:
        CompositeCheck(signal)  # This refuses a still signal before anything is played.
        source = instrument.source
        if not source or not source.stream.live:
            raise BadInput("A live check needs a device; open one, or check a file.")
        before = source.signal
        card = before and before.model_copy(update={"signal": signal, "path": None, "frames": None})
        controls = instrument.controls
        try:
            if card:
                controls.play(card, for_a_while=True).result()
            return _follow(run, signal, instrument, source)
        finally:
            if controls.chosen_signal and instrument.source is source and source.signal == card:
                controls.play(controls.chosen_signal)

    return RunningCheck(work)


def _follow(
    run: RunningCheck, signal: str, instrument: Instrument, source: Source
) -> CheckResult | None:
    queue: Queue[Captured] = Queue(_BACKLOG)

    def take(captured: Captured) -> None:
        with suppress(Full):  # `_follows` sees the gap.
            queue.put_nowait(captured)

    check, setup, last = CompositeCheck(signal), None, None
    measure_at = publish_at = 0.0
    losses: set[int] = set()  # the frames after which the signal went
    forgets = [
        instrument.listen("frame", take),
        instrument.listen("loss", lambda _: losses.add(run.frames)),
    ]
    try:
        while not run.stopping() and instrument.source is source:
            try:
                now, frame, _ = queue.get(timeout=0.1)
            except Empty:
                run.why = instrument.status.message
                continue
            if now is not setup:  # Figures of two paths must not be mixed.
                check, setup, run.result = CompositeCheck(signal), now, None
                losses.clear()
            began, cost = time.monotonic(), time.thread_time()
            measure = began >= measure_at and queue.qsize() < _BACKLOG // 4
            if not (measure or check.frames):
                continue  # Looking for the card costs as much as measuring it.
            check.add(replace(frame, follows_on=_follows(last, frame)), measure)
            last, run.frames = frame, check.frames
            run.why = "" if check.frames else tr("Waiting for the card to come through the path…")
            if measure and check.frames and began >= publish_at:
                run.result, publish_at = _result(check, losses), began + _INTERVAL
            if measure:
                measure_at = began + (time.thread_time() - cost) / _MEASURING
    finally:
        for forget in forgets:
            forget()
    run.why = "" if check.frames else tr("The card did not come through the path.")
    return _result(check, losses) if check.frames else None


def _result(check: CompositeCheck, losses: set[int]) -> CheckResult:
    result = check.result()
    if count := len(losses - {0}):
        message = tr("Losses of signal: {count}.", count=count)
        result.findings.append(CheckFinding("signal_lost", message, {"count": count}))
    return result


def _follows(before: Frame | None, frame: Frame) -> bool:
    """A frame that we skipped ourselves must not be blamed on the path."""
    if not before or not frame.follows_on:
        return False
    step = frame.position + frame.starts[0] - before.position - before.starts[0]
    return bool(abs(step / frame.rate / frame.standard.raster.frame_period - 1) < 0.5)
