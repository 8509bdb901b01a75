"""The running average that the window shows."""

import threading
import time
from collections import deque
from collections.abc import Callable

from analyzer.acquisition.measurement import Measurement, measure_frames
from analyzer.instrument.analysis import Analysis
from analyzer.instrument.events import Captured
from analyzer.measurements import Excerpt, excerpt
from analyzer.support.log_file import sentence
from analyzer.support.worker import spawn
from drivers.errors import BadInput

LONGEST_AVERAGE = 256  # frames

_FIRST_FRAMES = 4  # A first measurement of fewer would be too rough to be worth showing...
_NO_MORE_COMING = 0.15  # ...unless no frame has come for this many seconds.
_INTERVAL = 0.33  # seconds; figures that change faster cannot be read
_SHARE_OF_A_CORE = 1 / 6  # A long average is worked out less often, to leave the receiver time.
_WHOLE_FRAMES = 2  # The newest are kept whole, for the colour bars.


class RunningAverage:
    """Measures the newest `frames` frames again and again, once it is started."""

    def __init__(self, analysis: Analysis, frames: int) -> None:
        self.judge: Callable[[Measurement], Measurement] = lambda measurement: measurement
        self._analysis = analysis
        self._lock = threading.Lock()
        self._excerpts: deque[Excerpt] = deque(maxlen=frames)
        self._newest: deque[Captured] = deque(maxlen=_WHOLE_FRAMES)
        self._arrived = 0.0
        self._outdated = self._measuring = False
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self) -> None:
        self._analysis.events.listen("frame", self._take)
        self._thread = spawn("average", self._work)

    @property
    def frames(self) -> int:
        return self._excerpts.maxlen or 1

    def set_frames(self, frames: int) -> None:
        if not 1 <= frames <= LONGEST_AVERAGE:
            raise BadInput("Average from 1 to {most} frames.", most=LONGEST_AVERAGE)
        with self._lock:
            self._excerpts = deque(self._excerpts, maxlen=frames)
            self._outdated = bool(self._excerpts)

    @property
    def settled(self) -> bool:
        """Every frame that has come is in the readings."""
        return not (self._outdated or self._measuring)

    def close(self) -> None:
        self._closing.set()
        if self._thread:
            self._thread.join(1)

    def _take(self, captured: Captured) -> None:
        taken = excerpt(captured.frame, captured.setup.pins)
        with self._lock:
            if self._newest and self._newest[-1].series != captured.series:
                self._excerpts.clear()
                self._newest.clear()
            self._excerpts.append(taken)
            self._newest.append(captured)
            self._arrived, self._outdated = time.monotonic(), True

    def _work(self) -> None:
        due = 0.0
        while not self._closing.wait(0.02):
            now, cost = time.monotonic(), time.thread_time()
            enough = len(self._excerpts) >= min(_FIRST_FRAMES, self.frames)
            wanted = now >= due or not self._analysis.snapshot.readings
            if self._outdated and wanted and (enough or now > self._arrived + _NO_MORE_COMING):
                try:
                    self._measure()
                except Exception as error:
                    self._analysis.events.tell("trouble", sentence(error))
                self._measuring = False
                due = now + max(_INTERVAL, (time.thread_time() - cost) / _SHARE_OF_A_CORE)

    def _measure(self) -> None:
        with self._lock:
            self._measuring, self._outdated = True, False
            newest = list(self._newest)[-self.frames :]
            earlier = list(self._excerpts)[: -len(newest)]
        setup, _, series = newest[-1]
        measurement = measure_frames([each.frame for each in newest], setup, earlier)
        self._analysis.take_measurement(self.judge(measurement), series)
