"""What the operator looks at: the newest frames or frozen ones, and the selected line."""

from dataclasses import replace

from analyzer.acquisition.measurement import Measurement, Setup
from analyzer.displays.snapshot import Snapshot
from analyzer.instrument.analysis import Analysis
from analyzer.instrument.average import RunningAverage
from analyzer.instrument.controls import Controls
from analyzer.receiver import Frame
from analyzer.standards.rasters import RASTER_625


class Screen:
    def __init__(self, analysis: Analysis, controls: Controls, average: RunningAverage) -> None:
        self.line = 17  # the selected one
        self._analysis, self._controls, self._average = analysis, controls, average
        self._frozen: tuple[Setup, Snapshot] | None = None

    @property
    def snapshot(self) -> Snapshot:
        now, line, source = self._shown(), self.line, self._controls.source
        # A file may end on a single field, and then the frame before it has the line.
        frames = now.frames
        while frames and not frames[-1].present[line - 1 : line].any():
            frames = frames[:-1]
        stream = source.stream if source else None
        return replace(now, frames=frames or now.frames, line=line, stream=stream)

    @property
    def measurement(self) -> Measurement | None:
        """None without a signal, and for a moment after any change."""
        return self._shown().readings

    @property
    def frame(self) -> Frame | None:
        return next(reversed(self._shown().frames), None)

    @property
    def running(self) -> bool:
        file = self._controls.file
        return file.playing and not file.ended if file else not self._frozen_snapshot()

    def select_line(self, number: int) -> None:
        raster = frame.standard.raster if (frame := self.frame) else RASTER_625
        self.line = min(max(number, 1), raster.lines)

    def run(self, running: bool = True) -> None:
        """Freezing pauses a file. It holds a live source's displays until the setup changes."""
        if file := self._controls.file:
            file.run(running)
        elif running or not (setup := self._analysis.setup):  # A change is about to end a freeze.
            self._frozen = None
        else:
            self._frozen = setup, self._shown()

    def seek(self, number: int) -> None:
        """Go to a frame of a file, counting from 0."""
        if file := self._controls.file:
            file.seek(number)

    def step(self, frames: int = 1) -> None:
        """Freeze and move on. A live source can only give its newest frame."""
        self._frozen = None
        self.run(False)
        if file := self._controls.file:
            file.seek(file.target + frames)

    def judge_again(self) -> None:
        """Apply the average's present judge to the readings that are shown, frozen or not."""
        if (latest := self._analysis.snapshot).readings:
            self._analysis.take_measurement(self._average.judge(latest.readings), latest.series)
        if self._frozen:
            setup, frozen = self._frozen
            if frozen.readings:
                self._frozen = setup, replace(frozen, readings=self._average.judge(frozen.readings))

    def _frozen_snapshot(self) -> Snapshot | None:
        frozen = self._frozen
        return frozen[1] if frozen and frozen[0] is self._analysis.setup else None

    def _shown(self) -> Snapshot:
        return self._frozen_snapshot() or self._analysis.snapshot
