"""Everything that changes the setup: source, input, signal, standard and the simulated path."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from analyzer.acquisition.measurement import Setup
from analyzer.acquisition.recorder import Recorder
from analyzer.acquisition.sources import Source, SourceSettings
from analyzer.generator import SignalSettings
from analyzer.instrument.analysis import Analysis
from analyzer.instrument.feeds import FileFeed, FrameFeed, LiveFeed
from analyzer.measurements import Pins
from analyzer.support.language import tr
from analyzer.support.log_file import sentence
from analyzer.support.worker import Worker
from drivers.errors import BadInput, DeviceFault

if TYPE_CHECKING:
    from drivers.simulator.faults import Faults

T = TypeVar("T")

_LETTING_GO = 0.3  # seconds that closing waits for a read to end


class Controls:
    """Changes are made on one thread, in the order asked. Each returns a Future.

    Call its `result()` to wait for the change, and to get its BadInput or DeviceFault.
    """

    def __init__(self, analysis: Analysis, paced: bool) -> None:
        self.source: Source | None = None
        self.feed: FrameFeed | None = None
        self.recorder: Recorder | None = None
        self.chosen_signal: SignalSettings | None = None  # not one that is played for a while
        self.busy = ""  # the slow work in hand
        self.may_capture = threading.Event()  # While clear, a live source is opened but waits.
        self.may_capture.set()
        self._analysis, self._paced = analysis, paced
        self._worker = Worker("control")
        self._device = threading.Lock()  # held by whoever is changing or has borrowed it
        self._closed = False

    @property
    def file(self) -> FileFeed | None:
        return feed if isinstance(feed := self.feed, FileFeed) else None

    def open(self, settings: SourceSettings, usual: SignalSettings | None = None) -> Future[None]:
        """As `Source` does. If a file is refused, the old source carries on."""

        def change() -> None:
            if self.source and self.source.device and settings.is_device:
                self._close_source()  # It may be the same one.
            try:
                source = Source(settings, usual)
            except Exception as error:
                if not self.source:
                    self._analysis.clear("closed", sentence(error))
                raise
            self._close_source()
            self.source, self.chosen_signal = source, source.signal
            if source.stream.live:
                self.may_capture.wait()
            self._start_feed(source)
            if self._closed:
                self._close_source()

        return self._submit(change, tr("Opening {name}…", name=settings.source))

    def select_input(self, number: int) -> Future[None]:
        def change() -> None:
            if number != self._open_source().input:
                with self._changing() as source:
                    if number in range(source.inputs):
                        self.stop_recording()  # Its calibration is that of one input.
                    source.select_input(number)

        return self._submit(change)

    def play(self, signal: SignalSettings, for_a_while: bool = False) -> Future[None]:
        def change() -> None:
            with self._changing() as source:
                if source.stream.norm not in (None, signal.norm):
                    self.stop_recording()  # It states one norm.
                source.play(signal)
                self.chosen_signal = self.chosen_signal if for_a_while else signal

        return self._submit(change, tr("Loading the signal…"))

    def assume(self, **settings: str | Pins) -> Future[None]:
        """Set the `standard`, the `norm` or the `pins` that the receiver and the readings go by."""

        def change() -> None:
            with self._changing() as source:
                source.settings = replace(source.settings, **settings)  # type: ignore[arg-type]

        return self._submit(change)

    def restart(self) -> Future[None]:
        """Drop what was captured before now, and start the average again."""
        return self.assume()

    def set_faults(self, faults: "Faults") -> Future[None]:
        def change() -> None:
            if not (bench := self._open_source().bench):
                raise BadInput("Only the simulated card has a path whose faults can be set.")
            # This takes a moment, and until it returns the old path is still the true one.
            bench.faults = faults
            self._analysis.begin(self._open_source().setup())

        return self._submit(change)

    def settled_setup(self) -> Setup | None:
        """Wait until all that was asked for has been done."""
        return self._submit(lambda: self._analysis.setup).result()

    @contextmanager
    def borrow(self, why: str) -> Iterator[Source]:
        """Stop capture and lend the source, as for a calibration. Not for the window's thread."""
        with self._holding_device(why):
            source = self._open_source()
            self._stop_feed(None)
            self._analysis.clear("searching", why)
            try:
                yield source
            finally:
                if not self._closed:
                    with suppress(DeviceFault):  # Capture will meet it too, and say so.
                        if source.device:
                            source.select_input(source.input)
                        if source.signal:
                            source.play(source.signal)
                    self._start_feed(source)

    def start_recording(self, path: Path) -> Future[Path]:
        """Record until stopped. The Future gives the file once it is complete."""
        self.stop_recording()
        self.recorder = recorder = Recorder.of(self._open_source(), path)
        forget = self._analysis.events.listen("block", recorder.add)
        recorder.done.add_done_callback(lambda _: forget())
        return recorder.done

    def stop_recording(self) -> None:
        if recorder := self.recorder:
            recorder.stop()

    def close(self) -> None:
        self._closed = True
        self.may_capture.set()
        self._worker.close()
        self._close_source()
        if self.recorder:
            self.recorder.done.exception()

    def _open_source(self) -> Source:
        if not (source := self.source):
            raise BadInput("No source is open; open a device or a file.")
        return source

    @contextmanager
    def _holding_device(self, busy: str) -> Iterator[None]:
        with self._device:
            self.busy = busy
            try:
                yield
            finally:
                self.busy = ""

    def _submit(self, task: Callable[[], T], busy: str = "") -> Future[T]:
        return self._worker.submit(self._holding_device(busy)(task))

    @contextmanager
    def _changing(self) -> Iterator[Source]:
        source = self._open_source()
        self._analysis.begin(None)
        try:
            yield source
        finally:
            if file := self.file:  # A file that has stopped gives no frame unless it is asked to.
                file.seek(0 if file.ended and file.playing else file.target)
            self._analysis.begin(source.setup() if self.feed else None)

    def _start_feed(self, source: Source) -> None:
        analysis = self._analysis
        analysis.clear("searching")
        analysis.begin(source.setup())
        live = source.stream.live
        self.feed = LiveFeed(source, analysis) if live else FileFeed(source, analysis, self._paced)

    def _stop_feed(self, patience: float | None) -> bool:
        feed, self.feed = self.feed, None
        self.stop_recording()
        self._analysis.begin(None)
        return feed.stop(patience) if feed else True

    def _close_source(self) -> None:
        let_go = self._stop_feed(_LETTING_GO)
        source, self.source = self.source, None
        self._analysis.clear("closed")
        # Closing a pipe waits for its reader, which may be waiting for a silent program.
        if source and (let_go or source.device):
            source.close()
