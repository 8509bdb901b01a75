"""A take: the excerpts of up to a few dozen frames, which are averaged and measured together."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np

from analyzer.measurements.estimate import Unavailable
from analyzer.measurements.excerpt import Excerpt, picture_lines
from analyzer.measurements.line import Line
from analyzer.receiver import Lines
from analyzer.receiver.sampling import FLAT_BAND
from analyzer.standards.insertion import InsertionLine, insertion_lines
from analyzer.standards.systems import norms
from analyzer.standards.units import MHZ
from analyzer.support.language import phrase, tr

T = TypeVar("T")


class Take:
    """All the excerpts are of one standard and one rate."""

    def __init__(self, excerpts: Sequence[Excerpt]) -> None:
        self.excerpts = excerpts
        self.frames = [excerpt.frame for excerpt in excerpts]
        last = self.frames[-1]
        self.standard, self.raster, self.stream = last.standard, last.standard.raster, last.stream
        self.rate, self.band_hz, self.absolute = last.rate, last.band_hz, last.absolute
        self.memory: dict[Any, Any] = {}  # what cumulative readings keep from take to take
        self.norm = norms(self.raster)["itu"]
        self.results: dict[Callable[[Take], Any], Any] = {}
        self._lines: dict[str, Line] = {}

    @cached_property
    def test_lines(self) -> dict[str, int]:
        """Where each test line mostly is. One seen only in the odd frame is a chance likeness."""
        seen = Counter(pair for e in self.excerpts for pair in e.found.test_lines.items())
        enough = max(seen.values(), default=0) / 3 + len(self.excerpts) // 10
        return {name: n for (name, n), count in seen.most_common()[::-1] if count >= enough}

    def line_with(self, element: str, missing: str) -> tuple[Line, InsertionLine]:
        """The first test line that has an element. `missing` is the reason if none has."""
        for name, layout in insertion_lines(self.raster, self.norm).items():
            if getattr(layout, element) and name in self.test_lines:
                if name not in self._lines:
                    self._lines[name] = self._stack(name)
                return self._lines[name], layout
        raise Unavailable(tr(missing))

    def _stack(self, name: str) -> Line:
        parts, shifts = [], []
        numbered = self.frames[-1].scan != "unnumbered"
        for e in self.excerpts:
            number = e.found.test_lines.get(name)
            if e.test_lines and number and (number == self.test_lines[name] or not numbered):
                parts.append((e.test_lines, [list(e.found.test_lines).index(name)]))
                shifts.append(e.found.shifts[name])
        return Line(_join(parts), sorted(shifts)[len(shifts) // 2], once_each=True)

    @cached_property
    def porch_excerpts(self) -> Sequence[Excerpt]:
        """Lines of the field blanking stand in for picture lines only if there are none."""
        return [e for e in self.excerpts if picture_lines(e.frame).any()] or self.excerpts

    @cached_property
    def porches(self) -> Line:
        return Line(_join([(e.porches, slice(None)) for e in self.porch_excerpts]))

    def need_band(self, frequency_hz: float) -> None:
        """Raise Unavailable if the sample rate cannot carry this frequency."""
        calibrated = self.stream.correction and self.stream.correction.band_hz
        if calibrated and calibrated < frequency_hz <= FLAT_BAND / 2 * self.rate:
            reason = phrase("The input is calibrated to {top:.1f} MHz; this needs {mhz:.1f} MHz.")
            raise Unavailable(tr(reason, top=calibrated / MHZ, mhz=frequency_hz / MHZ))
        if frequency_hz > self.band_hz:
            reason = phrase("The sample rate is too low: this needs {rate:.1f} MHz or more.")
            raise Unavailable(tr(reason, rate=2 * frequency_hz / FLAT_BAND / MHZ))


def _join(parts: Sequence[tuple[Lines, Any]]) -> Lines:
    return Lines(
        np.concatenate([lines.mv[rows] for lines, rows in parts]),
        parts[0][0].start,
        np.concatenate([lines.subcarrier_hz[rows] for lines, rows in parts]),
        np.concatenate([lines.clipped[rows] for lines, rows in parts]),
    )


def once_per_take(function: Callable[[Take], T]) -> Callable[[Take], T]:
    """Work that several readings need is done once for each take."""

    @wraps(function)
    def once(take: Take) -> T:
        if function not in take.results:
            take.results[function] = function(take)
        return take.results[function]

    return once
