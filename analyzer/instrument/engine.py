"""The instrument: one source, captured without pause, for any thread to drive."""

from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from dataclasses import replace
from typing import Self, TypeVar

from analyzer.acquisition.measurement import Measurement, Setup, measure_frames
from analyzer.acquisition.sources import LIVE_FRAMES, Source
from analyzer.instrument.analysis import Analysis
from analyzer.instrument.average import RunningAverage
from analyzer.instrument.controls import Controls
from analyzer.instrument.fresh import SetupChanged, fresh_frames
from analyzer.instrument.screen import Screen
from analyzer.instrument.status import InstrumentStatus, status_of
from analyzer.receiver import Frame
from drivers.errors import DeviceFault

T = TypeVar("T")


class Instrument:
    """`controls` changes the setup, `screen` is what is shown, and `listen` tells of events.

        with Instrument() as instrument:
            instrument.controls.open(SourceSettings("sim")).result()
            print(instrument.measure(32)["bar_amplitude"].text)

    Only a `live_display` needs the running average, and files that play in real time.
    """

    def __init__(self, average: int = LIVE_FRAMES, live_display: bool = True) -> None:
        self._analysis = Analysis()
        self.listen = self._analysis.events.listen
        self.controls = Controls(self._analysis, paced=live_display)
        self.average = RunningAverage(self._analysis, average)
        self.screen = Screen(self._analysis, self.controls, self.average)
        if live_display:
            self.average.start()

    @property
    def source(self) -> Source | None:
        """To look at; change it through `controls`."""
        return self.controls.source

    @property
    def open_source(self) -> Source:
        if not (source := self.source):
            raise DeviceFault("No source is open; open a device or a file.")
        return source

    @property
    def setup(self) -> Setup | None:
        """None while a change is under way."""
        return self._analysis.setup

    @property
    def status(self) -> InstrumentStatus:
        return status_of(self._analysis, self.controls)

    def measure(self, frames: int = LIVE_FRAMES) -> Measurement:
        return self.with_frames(frames, measure_frames)

    def with_frames(self, count: int, use: Callable[[Iterable[Frame], Setup], T]) -> T:
        """Call `use` on frames that come after all that was asked for has been done.

        A change of setup starts it again. A file is read anew from its start, so that the answer
        does not depend on how far it has played.
        """
        while True:
            setup, source = self.controls.settled_setup(), self.open_source
            if source.recording and source.recording.seekable:
                with Source(replace(source.settings, output=None, signal=None)) as again:
                    return use(again.frames(count), again.setup())
            fresh = fresh_frames(self._analysis, self.controls.feed, setup, count)
            with suppress(SetupChanged), closing(fresh):
                return use(fresh, setup or Setup())

    def close(self) -> None:
        """Quick, whatever is going on; only a recording is waited for."""
        self.controls.close()
        self.average.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
