"""The one way from frames to a Measurement."""

import time
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, Self

import numpy as np

from analyzer.acquisition.scaling import readings_by_bar
from analyzer.diagnosis.findings import EXCERPTS, Finding, diagnose
from analyzer.generator import SignalSettings
from analyzer.limits.sets import Limits, worst
from analyzer.measurements import Excerpt, Pins, Result, excerpt, measure_excerpts
from analyzer.measurements.colour_bars.against_blanking import bars_disagreement
from analyzer.measurements.colour_bars.patches import ColourPatches
from analyzer.measurements.colour_bars.readings import keeping_first, measure_colour
from analyzer.measurements.colour_bars.table import ColourBars
from analyzer.receiver import Frame
from analyzer.support.times import iso


@dataclass(frozen=True, eq=False)
class Setup:
    """What the operator has chosen. Every change makes a new one, so compare them with `is`."""

    source: str = ""
    input: str = ""  # "IN0", a file's name, or what a monitoring plan calls it
    signal: SignalSettings | None = None  # what the output plays
    norm: str = "auto"
    pins: Pins = field(default_factory=Pins)
    scale_from: str = "auto"


@dataclass(frozen=True, eq=False)
class LineWaveform:
    """A test line of one frame, on the receiver's grid. An average would cancel its subcarrier."""

    line: int
    start: float
    mv: np.ndarray


@dataclass(frozen=True)
class Measurement(Result):
    """The readings of some frames, with all else that they showed and where they came from."""

    source: str = ""
    input: str = ""
    signal: str | None = None
    time: float = 0.0  # of the last frame, in seconds since 1970
    diagnosis: tuple[Finding, ...] = ()
    colour_bars: ColourBars | None = None
    colour_bars_note: str | None = None  # why there are none
    limits: str | None = None  # the name of the set that judged it
    unjudged: tuple[str, ...] = ()  # the readings that it has a limit for, but that have no value
    waveforms: tuple[LineWaveform, ...] = field(default=(), repr=False, compare=False)
    colour_patches: ColourPatches | None = None  # where there are no standard bars

    @property
    def verdict(self) -> str | None:
        """The worst status of a reading; `incomplete` in place of `ok` if some are `unjudged`."""
        statuses = [reading.status for reading in self.readings.values()]
        status = worst([*statuses, "incomplete"] if self.unjudged else statuses)
        return None if status == "unchecked" else status

    def judged(self, limits: Limits | None) -> Self:
        limits = limits or Limits("")
        readings, unjudged = limits.judge(self).readings, limits.unjudged(self)
        return replace(self, readings=readings, limits=limits.name or None, unjudged=unjudged)

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {
            "source": self.source,
            "input": self.input,
            "signal": self.signal,
            "time": iso(self.time),
            "limits": self.limits,
            "verdict": self.verdict,
            "unjudged": list(self.unjudged),
            "diagnosis": [finding.to_json() for finding in self.diagnosis],
            "colour_bars": self.colour_bars and self.colour_bars.to_json(),
            "colour_bars_note": self.colour_bars_note,
            "colour_patches": self.colour_patches and self.colour_patches.to_json(),
        }


def measure_frames(
    frames: Iterable[Frame], setup: Setup, earlier: Iterable[Excerpt] = ()
) -> Measurement:
    """Measure any number of frames in constant memory. Raises NoVideo if there are none.

    A running average keeps only excerpts of its older frames, and gives those as `earlier`.
    """
    first_frames: list[Frame] = []
    newest: deque[Excerpt] = deque(maxlen=EXCERPTS)

    def excerpts() -> Iterator[Excerpt]:
        fresh = (excerpt(frame, setup.pins) for frame in keeping_first(frames, first_frames))
        for each in chain(earlier, fresh):
            newest.append(each)
            yield each

    result = measure_excerpts(excerpts(), setup.norm)
    colour = measure_colour(first_frames, result.standard)
    result = colour.added_to(result)
    result = replace(result, warnings=result.warnings + bars_disagreement(result, colour.bars))
    diagnosis = tuple(diagnose(result, excerpts=newest, bars=colour.bars))
    if setup.scale_from == "bar":
        result = replace(result, readings=readings_by_bar(result))
    return Measurement(
        **vars(result),
        source=setup.source,
        input=setup.input,
        signal=setup.signal.signal if setup.signal else None,
        time=time.time(),
        diagnosis=diagnosis,
        colour_bars=colour.bars,
        colour_bars_note=colour.why_no_bars,
        colour_patches=colour.patches,
        waveforms=_waveforms(result, newest),
    )


def _waveforms(result: Result, excerpts: deque[Excerpt]) -> tuple[LineWaveform, ...]:
    latest: dict[int, LineWaveform] = {}
    for each in reversed(excerpts):
        for number in set(result.test_lines.values()) - latest.keys():
            if lines := each.candidates.line_like(number):
                latest[number] = LineWaveform(number, lines.start, lines.mv[0])
    return tuple(latest[number] for number in result.test_lines.values() if number in latest)
