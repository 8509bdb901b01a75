"""All that is known of one input over a stretch of time."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import PurePath

import numpy as np

from analyzer.limits.sets import Limits
from analyzer.measurements import Excerpt, Result
from analyzer.monitoring.alarms import Alarm
from analyzer.monitoring.statistics import Statistics
from drivers.interfaces import Capture, Stream


@dataclass(frozen=True, eq=False)
class Waveform:
    """A test line, on the receiver's grid."""

    line: int
    start: float
    mv: np.ndarray


@dataclass(frozen=True, eq=False)
class Snapshot:
    """One measurement, with what a report shows beside its readings."""

    time: float  # at its end
    result: Result
    waveforms: tuple[Waveform, ...] = ()
    findings: tuple[tuple[str, str], ...] = ()  # each likely fault, and its evidence and cure

    @classmethod
    def of(cls, time: float, result: Result, excerpts: Sequence[Excerpt]) -> "Snapshot":
        """The waveforms are of one frame: averaging would cancel their subcarrier."""
        from analyzer.diagnosis.findings import diagnose

        latest = {
            number: Waveform(number, each.test_lines.start, mv)
            for each in excerpts
            if each.test_lines
            for number, mv in zip(each.found.test_lines.values(), each.test_lines.mv, strict=True)
        }
        waveforms = tuple(latest[n] for n in result.test_lines.values() if n in latest)
        found = diagnose(result, None, excerpts)
        return cls(
            time, result, waveforms, tuple((f.title, f"{f.evidence} {f.cure}") for f in found)
        )


@dataclass(eq=False)
class Log:
    name: str
    started: float
    ended: float
    limits: Limits | None = None
    device: str = ""
    calibration: str | None = None
    simulated: bool = False
    latest: Snapshot | None = None  # from the last time that there was a signal
    measurements: int = 0
    statistics: Statistics = field(default_factory=Statistics)
    alarms: list[Alarm] = field(default_factory=list)  # oldest first
    id: int | None = None  # in the history

    def describe(self, stream: Stream) -> None:
        self.device = ", ".join(filter(None, (stream.name, stream.serial)))
        self.calibration = stream.calibration
        self.simulated |= stream.simulated

    def add(self, time: float, snapshot: Snapshot | None) -> None:
        """None stands for a time with no signal."""
        self.ended, self.latest = time, snapshot or self.latest
        self.measurements += snapshot is not None
        self.statistics.add(time, snapshot.result if snapshot else None)


def input_name(capture: Capture) -> str:
    """For an input that the user has not named."""
    return f"IN{capture.input}" if capture.inputs > 1 else PurePath(capture.stream.name).name
