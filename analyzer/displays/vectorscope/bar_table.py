"""The colour-bar table of a live signal, as a running average."""

from collections import deque

from analyzer.displays.snapshot import Snapshot
from analyzer.displays.throttle import signal_state
from analyzer.measurements.colour_bars.table import BarSample, ColourBars, sample_bars, tabulate
from analyzer.measurements.estimate import Unavailable

_AVERAGED = 6  # At the throttle's pace this many frames span a second and a half.


class BarTable:
    """Adds a frame at each call, and gives the table or the sentence that says why it has none."""

    def __init__(self) -> None:
        self._state: object = None
        self._samples: deque[BarSample] = deque(maxlen=_AVERAGED)

    def __call__(self, snapshot: Snapshot) -> ColourBars | str:
        try:
            sample = sample_bars(snapshot.frame)
            state = signal_state(snapshot), sample.pattern
            if state != self._state:
                self._samples.clear()
            self._state = state
            self._samples.append(sample)
            return tabulate(self._samples)
        except Unavailable as why:
            self._samples.clear()
            return str(why)
