"""A take: the excerpts of up to a few dozen frames, which are averaged and measured together."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import cached_property, wraps
from math import inf
from typing import Any, TypeVar

from analyzer.measurements.elements.content import Content
from analyzer.measurements.elements.selection import TestSignal, find_signals, named_lines
from analyzer.measurements.estimate import Unavailable
from analyzer.measurements.excerpt import Excerpt, picture_lines
from analyzer.measurements.line import Line, join
from analyzer.receiver.counting import NEARLY_WHOLE
from analyzer.receiver.sampling import FLAT_BAND
from analyzer.standards.systems import norms
from analyzer.standards.units import MHZ
from analyzer.support.language import phrase, tr

T = TypeVar("T")
_ROUGHER = 4  # Blanking level that is so much less sure was not read on blank lines.


class Take:
    """All the excerpts are of one standard and one rate."""

    def __init__(self, excerpts: Sequence[Excerpt]) -> None:
        self.excerpts = excerpts = _without_misread_scraps(excerpts)
        self.frames = [excerpt.frame for excerpt in excerpts]
        last = self.frames[-1]
        self.standard, self.raster, self.stream = last.standard, last.standard.raster, last.stream
        self.rate, self.band_hz, self.absolute = last.rate, last.band_hz, last.absolute
        self.memory: dict[Any, Any] = {}  # what cumulative readings keep from take to take
        self.norm = norms(self.raster)["itu"]
        self.results: dict[Callable[[Take], Any], Any] = {}

    @cached_property
    def signals(self) -> list[TestSignal]:
        """The test signals in the field blanking and in the picture, best first."""
        return find_signals([excerpt.candidates for excerpt in self.excerpts])

    @property
    def test_lines(self) -> dict[str, int]:
        return named_lines(self.signals)

    def find(self, element: Callable[[Content], T | None], missing: str) -> tuple[TestSignal, T]:
        """The best test signal that has an element, and the element; or raise `missing`."""
        for signal in self.signals:
            if found := element(signal.content):
                return signal, found
        raise Unavailable(tr(missing))

    def only(self, signals: list[TestSignal]) -> "Take":
        """The same take, as if it held no other test signals."""
        take = copy(self)
        take.signals, take.results = signals, {}
        return take

    @cached_property
    def porch_excerpts(self) -> Sequence[Excerpt]:
        """Lines of the field blanking stand in for picture lines only if there are none."""
        return [e for e in self.excerpts if picture_lines(e.frame).any()] or self.excerpts

    @cached_property
    def porches(self) -> Line:
        return Line(join([(e.porches, slice(None)) for e in self.porch_excerpts]))

    def need_band(self, frequency_hz: float) -> None:
        """Raise Unavailable if the sample rate cannot carry this frequency."""
        calibrated = self.stream.correction and self.stream.correction.band_hz
        if calibrated and calibrated < frequency_hz <= FLAT_BAND / 2 * self.rate:
            reason = phrase("The input is calibrated to {top:.1f} MHz; this needs {mhz:.1f} MHz.")
            raise Unavailable(tr(reason, top=calibrated / MHZ, mhz=frequency_hz / MHZ))
        if frequency_hz > self.band_hz:
            reason = phrase("The sample rate is too low: this needs {rate:.1f} MHz or more.")
            raise Unavailable(tr(reason, rate=2 * frequency_hz / FLAT_BAND / MHZ))


def _without_misread_scraps(excerpts: Sequence[Excerpt]) -> Sequence[Excerpt]:
    """Where sync has no porches, a part of a frame with no blank line misjudges blanking level."""
    layouts = [each.frame.blanking_layout for each in excerpts]
    errors = [
        layout.depth_error if layout.clamp_on == "sync tip" and layout.blanking_seen else inf
        for layout in layouts
    ]
    return [
        each
        for each, error in zip(excerpts, errors, strict=True)
        if error <= _ROUGHER * min(errors) or each.frame.fraction_present > NEARLY_WHOLE
    ]


def once_per_take(function: Callable[[Take], T]) -> Callable[[Take], T]:
    """Work that several readings need is done once for each take."""

    @wraps(function)
    def once(take: Take) -> T:
        if function not in take.results:
            take.results[function] = function(take)
        return take.results[function]

    return once
