"""What every display is computed from."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from analyzer.acquisition.measurement import Measurement
from analyzer.measurements import Pins
from analyzer.measurements.estimate import Unavailable
from analyzer.receiver import Frame
from analyzer.support.language import tr
from drivers.interfaces import Stream


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The instrument at one moment. Nothing in it changes afterwards."""

    frames: tuple[Frame, ...] = ()  # the last few, newest last; none without lock
    readings: Measurement | None = None
    line: int = 17  # the selected one
    series: int = 0  # frames of different series must not be averaged together
    pins: Pins = field(default_factory=Pins)
    stream: Stream | None = None
    unlocked: np.ndarray | None = None  # the newest sample codes, while there is no lock
    why: str = ""  # the reason that there is no frame

    @property
    def frame(self) -> Frame:
        """The newest frame. Raises Unavailable with the reason if there is none."""
        if not self.frames:
            raise Unavailable(self.why or tr("Looking for a signal…"))
        return self.frames[-1]

    @property
    def result(self) -> Measurement:
        """The latest readings. Raises Unavailable with the reason if there are none."""
        if not self.readings:
            raise Unavailable(self.why or tr("Measuring…"))
        return self.readings


# Gives plain data for a view to draw, or raises Unavailable with a sentence.
Job = Callable[[Snapshot], Any]
