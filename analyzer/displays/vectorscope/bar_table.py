"""Tables of readings that are averaged over the last second or so of a live signal."""

import time
from collections import deque

from analyzer.displays.aside import signal_state
from analyzer.displays.snapshot import Snapshot
from analyzer.measurements.colour_bars.table import BarSample, ColourBars, sample_bars, tabulate
from analyzer.measurements.estimate import Unavailable

_INTERVAL = 0.25  # seconds; figures that change faster cannot be read
_DEPTH = 6


class Pace:
    """Says when figures are due: a few times a second, and at once after any change."""

    def __init__(self) -> None:
        self._state: object = None
        self._frame: object = None
        self._time = 0.0
        self.restarted = True

    def due(self, snapshot: Snapshot) -> bool:
        frame, now = snapshot.frame, time.monotonic()
        state = signal_state(snapshot)
        self.restarted = state != self._state
        if not self.restarted and (frame.position == self._frame or now - self._time < _INTERVAL):
            return False
        self._state, self._frame, self._time = state, frame.position, now
        return True


class BarTable:
    """The colour-bar table, or the sentence that says why there is none."""

    def __init__(self) -> None:
        self._pace = Pace()
        self._samples: deque[BarSample] = deque(maxlen=_DEPTH)
        self._table: ColourBars | str = ""

    def __call__(self, snapshot: Snapshot) -> ColourBars | str:
        if self._pace.due(snapshot):
            try:
                sample = sample_bars(snapshot.frame)
                if self._pace.restarted or any(s.pattern != sample.pattern for s in self._samples):
                    self._samples.clear()
                self._samples.append(sample)
                self._table = tabulate(self._samples)
            except Unavailable as why:
                self._samples.clear()
                self._table = str(why)
        return self._table
