"""The instrument: one source, captured and measured without pause, for any thread to drive."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from analyzer.acquisition.recorder import Recorder
from analyzer.acquisition.sources import LIVE_FRAMES, Source, SourceSettings
from analyzer.displays.snapshot import Snapshot
from analyzer.generator import SignalSettings
from analyzer.instrument import memory
from analyzer.instrument.analysis import Analysis, Event
from analyzer.instrument.feeds import Feed, FileFeed, LiveFeed
from analyzer.instrument.fresh import fresh_excerpts
from analyzer.instrument.status import Status
from analyzer.measurements import Pins, Result, measure_excerpts
from analyzer.receiver import Frame
from analyzer.standards.rasters import RASTER_625
from analyzer.support.language import tr
from analyzer.support.log_file import sentence
from analyzer.support.worker import Worker
from drivers.errors import BadInput, DeviceFault
from drivers.interfaces import Block

if TYPE_CHECKING:
    from drivers.simulator.faults import Faults

LONGEST_AVERAGE = 256  # frames


class Instrument:
    """Any thread may call anything. Only `measure`, `borrow` and `close` wait.

    What is slow returns a Future, and is done in the order asked: call `.result()` to wait
    for it and to get its BadInput or DeviceFault.

        with Instrument() as instrument:
            instrument.open(SourceSettings("sim")).result()
            print(instrument.measure(32)["bar_amplitude"].text)
    """

    def __init__(self, average: int = LIVE_FRAMES, paced: bool = True) -> None:
        self._paced = paced  # files play in real time, rather than as fast as they can
        self.source: Source | None = None  # to look at; change it through the methods
        self.line = 17  # the selected one
        memory.share_one_heap()
        self.may_capture = threading.Event()  # while clear, a live source is opened but waits
        self.may_capture.set()
        self._control = Worker("control")
        self._device = threading.Lock()  # held by whoever is changing or has borrowed it
        self._feed: Feed | None = None
        self._recorder: Recorder | None = None
        self._held: Snapshot | None = None
        self._lent: tuple[SignalSettings | None, SignalSettings | None] = None, None
        self._busy = ""
        self._closed = False
        self._analysis = Analysis(average, lambda: bool((feed := self._feed) and feed.starved))
        self.listen("block", self._record)

    # What there is now

    @property
    def snapshot(self) -> Snapshot:
        """What the displays show: the newest, or what was there when a live source was frozen."""
        stream = self.source.stream if self.source else None
        now, line = self._held or self._analysis.snapshot, self.line
        # A file may end on a single field: then the frame before it has the line.
        counts = range(len(now.frames), 0, -1)
        having = (n for n in counts if now.frames[n - 1].present[line - 1 : line].any())
        frames = now.frames[: next(having, None)]
        return replace(now, frames=frames, line=line, stream=stream)

    @property
    def result(self) -> Result | None:
        """None without a signal, and for a moment after any change."""
        return (self._held or self._analysis.snapshot).readings

    @property
    def frame(self) -> Frame | None:
        return next(reversed((self._held or self._analysis.snapshot).frames), None)

    @property
    def running(self) -> bool:
        feed = self._feed
        return feed.playing and not feed.ended if isinstance(feed, FileFeed) else not self._held

    @property
    def settled(self) -> bool:
        """Every frame that has come is in the readings."""
        return self._analysis.settled

    @property
    def behind(self) -> bool:
        """Blocks are queueing, so displays should give way."""
        feed = self._feed
        return bool(feed and feed.behind)

    @property
    def status(self) -> Status:
        source, feed, now = self.source, self._feed, self._analysis.snapshot
        status = Status(self._analysis.state, now.why, self._busy, self.running)
        if not source:
            return status
        return status.of(source, feed, now.frames[-1] if now.frames else None, self._recorder)

    def listen(self, event: Event, listener: Callable[[Any], None]) -> Callable[[], None]:
        """Call `listener` from the instrument's threads, until the function returned is called.

        - "block": each Block, on the capture thread; be very quick.
        - "frame", "excerpt": each Frame that is measured, and its Excerpt; be quick. Those
          taken while something was changing are left out.
        - "result": each judged Result of the running average. The input does not change
          during the call. Successive results share frames.
        - "loss": the reason, again and again while there is no signal or the device is faulty.
        - "pause": None, when a file ends.
        - "trouble": a sentence, when a listener or the meter fails.

        Freezing a live source stops none of them.
        """
        return self._analysis.listen(event, listener)

    # Source and signal

    def open(self, settings: SourceSettings, usual: SignalSettings | None = None) -> Future[None]:
        """As `Source` does. If a file is refused, the old source carries on."""
        return self._submit(
            tr("Opening {name}…", name=settings.source), self._open, settings, usual
        )

    def select_input(self, number: int) -> Future[None]:
        def select() -> None:
            if number != (source := self._source()).input:
                if not 0 <= number < source.inputs:
                    source.select_input(number)  # for the driver's own refusal
                self.stop_recording()  # its calibration is that of one input
                with self._change():
                    source.select_input(number)

        return self._submit("", select)

    def play(self, signal: SignalSettings) -> Future[None]:
        def play() -> None:
            source = self._source()
            if source.stream.norm not in (None, signal.norm):
                self.stop_recording()  # it states one norm
            with self._change():
                source.play(signal)

        return self._submit(tr("Loading the signal…"), play)

    @property
    def chosen_signal(self) -> SignalSettings | None:
        """What the output plays, or will again once a check has done with it."""
        signal = source.signal if (source := self.source) else None
        lent, before = self._lent
        return before if signal == lent else signal

    @contextmanager
    def playing(self, signal: SignalSettings) -> Iterator[None]:
        """Play a signal for a while, then the one before, unless another has been chosen."""
        source = self._source()
        self._lent = signal, (before := source.signal)
        try:
            self.play(signal).result()
            yield
        finally:
            if before and self.source is source and source.signal == signal:
                self.play(before).add_done_callback(lambda _: setattr(self, "_lent", (None, None)))
            else:
                self._lent = None, None

    def set_standard(self, standard: str, norm: str = "auto") -> Future[None]:
        """What the receiver and the readings assume. Either may be "auto"."""

        def change() -> None:
            source = self._source()
            settings = replace(source.settings, standard=standard, norm=norm)
            with self._change():
                source.settings, self._analysis.norm = settings, settings.norm

        return self._submit("", change)

    @property
    def faults(self) -> "Faults | None":
        """Of the simulated path, if there is one."""
        source = self.source
        return source.bench.faults if source and source.bench else None

    def set_faults(self, faults: "Faults") -> None:
        if not (bench := self._source().bench):
            raise BadInput("Only the simulated card has a path whose faults can be set.")
        self._analysis.restart()
        bench.faults = faults
        self._analysis.restart()  # again, in case a block slipped in between

    @contextmanager
    def borrow(self, why: str) -> Iterator[Source]:
        """Stop capture and lend the source, as for a calibration. Not for the window's thread."""
        with self._device:
            source, self._busy = self._source(), why
            self._stop_feed(None)
            self._analysis.clear("searching", why)
            try:
                yield source
            finally:
                self._busy = ""
                if not self._closed:
                    with suppress(DeviceFault):  # capture will meet it too, and say so
                        if source.device:
                            source.select_input(source.input)
                        if source.signal:
                            source.play(source.signal)
                    self._start_feed(source)

    # Measuring

    @property
    def average(self) -> int:
        return self._analysis.average

    def set_average(self, frames: int) -> None:
        if not 1 <= frames <= LONGEST_AVERAGE:
            raise BadInput("Average from 1 to {most} frames.", most=LONGEST_AVERAGE)
        self._analysis.set_average(frames)

    @property
    def pins(self) -> Pins:
        return self._analysis.pins

    def set_pins(self, pins: Pins) -> None:
        self._analysis.pins = pins
        self.restart()

    def set_judge(self, judge: Callable[[Result], Result] | None) -> None:
        """Every result passes through `judge` before anyone sees it."""
        self._analysis.judge = judge
        self._analysis.refresh()
        if (held := self._held) and held.readings:
            self._held = replace(held, readings=self._analysis.judged(held.readings))

    def select_line(self, number: int) -> None:
        frame = self.frame
        self.line = min(max(number, 1), (frame.standard.raster if frame else RASTER_625).lines)

    def restart(self) -> None:
        """Start the average again, and drop what was captured before now."""
        self._analysis.restart(cut=True)
        self._again()

    def measure(self, frames: int = LIVE_FRAMES) -> Result:
        """Judged readings of fresh frames, after all that was asked for has been done.

        A file plays on from where it is, or from its start if it has ended.
        """
        self._control.submit(self._source).result()
        paused = isinstance(self._feed, FileFeed) and not self.running
        try:
            while True:
                era = self._analysis.era
                excerpts = fresh_excerpts(self._analysis, self._feed, frames)
                result = measure_excerpts(excerpts, self._analysis.norm)
                if era == self._analysis.era or isinstance(self._feed, FileFeed):
                    return self._analysis.judged(result)
        finally:
            if paused:
                self.run(False)

    # Run, freeze and the frames of a file

    def run(self, running: bool = True) -> None:
        """Freezing holds a live source's displays and readings; it pauses a file."""
        if isinstance(feed := self._feed, FileFeed):
            feed.run(running)
        else:
            self._held = None if running else self._held or self._analysis.snapshot

    def seek(self, number: int) -> None:
        """Go to a frame of a file, counting from 0."""
        if isinstance(feed := self._feed, FileFeed) and feed.seekable:
            feed.seek(number)

    def step(self, frames: int = 1) -> None:
        """Freeze and move on. A live source can only give its newest frame."""
        self.run(False)
        if isinstance(feed := self._feed, FileFeed):
            self.seek(feed.target + frames)
        else:
            self._held = self._analysis.snapshot

    # Recording

    def start_recording(self, path: Path) -> Future[Path]:
        """Record to SigMF until stopped. The Future gives the file once it is complete."""
        source = self._source()
        self.stop_recording()
        stream, norm = source.stream, source.settings.norm
        settings = asdict(replace(source.settings, input=source.input, pins=self.pins))
        settings["signal"] = source.signal and source.signal.model_dump(mode="json")
        stream = stream if norm == "auto" else replace(stream, norm=norm)
        self._recorder = Recorder(path, stream, settings)
        return self._recorder.done

    def stop_recording(self) -> None:
        if recorder := self._recorder:
            recorder.stop()

    def _record(self, block: Block) -> None:
        if recorder := self._recorder:
            recorder.add(block)

    def close(self) -> None:
        """Quick, whatever is going on; only a recording is waited for."""
        self._closed = True
        self.may_capture.set()
        self._control.close()
        self._shut()
        self._analysis.close()
        if self._recorder:
            self._recorder.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _source(self) -> Source:
        if not (source := self.source):
            raise BadInput("No source is open; open a device or a file.")
        return source

    def _submit(self, busy: str, task: Callable[..., None], *arguments: object) -> Future[None]:
        def work() -> None:
            with self._device:
                self._busy = busy
                try:
                    task(*arguments)
                finally:
                    self._busy = ""

        return self._control.submit(work)

    @contextmanager
    def _change(self) -> Iterator[None]:
        with self._analysis.publishing:
            self._analysis.restart(changing=True)
        try:
            yield
        finally:
            self._analysis.restart(cut=True, changing=False)
            self._again()

    def _again(self) -> None:
        """A file that has stopped gives no new frame unless it is asked to."""
        if isinstance(feed := self._feed, FileFeed):
            self.seek(0 if feed.ended and feed.playing else feed.target)

    def _open(self, settings: SourceSettings, usual: SignalSettings | None) -> None:
        if self.source and self.source.device and settings.is_device:
            self._shut()  # it may be the same one
        try:
            source = Source(settings, usual)
        except Exception as error:
            if not self.source:
                self._analysis.clear("closed", sentence(error))
            raise
        self._shut()
        self._analysis.norm, self._analysis.pins = source.settings.norm, source.settings.pins
        self.source = source
        if source.stream.live:
            self.may_capture.wait()
        self._start_feed(source)
        if self._closed:
            self._shut()

    def _start_feed(self, source: Source) -> None:
        self._analysis.clear("searching")
        live, sink = source.stream.live, self._analysis
        self._feed = LiveFeed(source, sink) if live else FileFeed(source, sink, self._paced)

    def _stop_feed(self, patience: float | None) -> bool:
        feed, self._feed, self._held = self._feed, None, None
        self.stop_recording()
        self._analysis.restart(cut=True)
        return feed.stop(patience) if feed else True

    def _shut(self) -> None:
        let_go = self._stop_feed(0.3)
        source, self.source = self.source, None
        self._analysis.clear("closed")
        # Closing a pipe waits for its reader, which may be waiting for a silent program.
        if source and (let_go or source.device):
            source.close()
