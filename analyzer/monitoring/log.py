"""All that is known of one input over a stretch of time."""

from dataclasses import dataclass, field

from analyzer.acquisition.measurement import Measurement
from analyzer.limits.sets import Limits
from analyzer.measurements.response.meter import Response
from analyzer.monitoring.alarms import Alarm
from analyzer.monitoring.statistics import Statistics
from drivers.interfaces import Stream


@dataclass(eq=False)
class Log:
    name: str
    started: float
    ended: float
    limits: Limits | None = None
    device: str = ""
    calibration: str | None = None
    simulated: bool = False
    latest: Measurement | None = None  # from the last time that there was a signal
    measurements: int = 0
    statistics: Statistics = field(default_factory=Statistics)
    alarms: list[Alarm] = field(default_factory=list)  # oldest first
    response: Response | None = None  # These two are for a step of a test sequence.
    skipped: str = ""  # the reason that it, or its response, was not measured
    id: int | None = None  # in the history

    def describe(self, stream: Stream) -> None:
        self.device = ", ".join(filter(None, (stream.name, stream.serial)))
        self.calibration = stream.calibration
        self.simulated |= stream.simulated

    def add(self, time: float, measurement: Measurement | None) -> None:
        """None stands for a time with no signal."""
        self.ended = time
        self.statistics.add(time, measurement)
        if measurement:
            self.latest = measurement
            self.measurements += 1
