"""The instrument's present state, and the frames that belong to it."""

import threading
from dataclasses import replace
from typing import Literal

import numpy as np

from analyzer.acquisition.measurement import Measurement, Setup
from analyzer.displays.snapshot import Snapshot
from analyzer.instrument.events import Captured, Events, Loss
from analyzer.receiver import Frame
from analyzer.receiver.counting import SCRAP

LockState = Literal["closed", "searching", "locked", "no signal", "fault"]

_SHOWN_FRAMES = 4  # The displays need a whole PAL sequence.


class Analysis:
    """Takes what the feeds deliver. Its fields are replaced whole, so any thread may read them.

    Every block, frame and loss comes stamped with the Setup under which it was captured. It counts
    only if that is still `setup`, which is None while a change is under way.
    """

    def __init__(self) -> None:
        self.events = Events()
        self.setup: Setup | None = None
        self.state: LockState = "closed"
        self.snapshot = Snapshot()
        self._lock = threading.RLock()
        self._series_goes_on = False

    def begin(self, setup: Setup | None) -> None:
        """The old frames stay in view until new ones come, but their readings go at once."""
        with self._lock:
            self.setup = setup
            self.end_series()

    def end_series(self) -> None:
        """The next frame must not be averaged with those before it."""
        with self._lock:
            self._series_goes_on = False
            self.snapshot = replace(self.snapshot, readings=None)

    def clear(self, state: LockState, why: str = "", codes: np.ndarray | None = None) -> None:
        with self._lock:
            series = self.snapshot.series + 1 if self.snapshot.frames else self.snapshot.series
            self.state, self._series_goes_on = state, False
            self.snapshot = Snapshot(series=series, unlocked=codes, why=why)

    def explain_wait(self, why: str) -> None:
        with self._lock:
            if self.state == "searching" and not self.snapshot.frames:
                self.snapshot = replace(self.snapshot, why=why)

    def take_frame(self, frame: Frame, setup: Setup) -> None:
        with self._lock:
            if setup is not self.setup:
                return
            if self._series_goes_on and not _alike(self.snapshot.frame, frame):
                if frame.fraction_present < SCRAP:
                    return
                self._series_goes_on = False
            old = self.snapshot
            if not self._series_goes_on:
                self.snapshot = Snapshot((frame,), series=old.series + 1, pins=setup.pins)
            elif frame.fraction_present >= old.frame.fraction_present / 2:  # A scrap shows little.
                self.snapshot = replace(old, frames=(*old.frames, frame)[-_SHOWN_FRAMES:])
            self.state, self._series_goes_on = "locked", True
            captured = Captured(setup, frame, self.snapshot.series)
        self.events.tell("frame", captured)

    def take_loss(self, loss: Loss, codes: np.ndarray | None = None) -> None:
        with self._lock:
            if loss.setup is not self.setup:
                return
            self.clear("fault" if loss.fault else "no signal", loss.why, codes)
        self.events.tell("loss", loss)

    def take_measurement(self, measurement: Measurement, series: int) -> None:
        with self._lock:
            if series != self.snapshot.series or not self._series_goes_on:
                return
            self.snapshot = replace(self.snapshot, readings=measurement)
        self.events.tell("measurement", measurement)


def _alike(one: Frame, other: Frame) -> bool:
    return (one.standard.name, one.rate) == (other.standard.name, other.rate)
