"""Frequency response and group delay, from the best measuring signal that the frames carry."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import reduce
from math import isnan
from operator import add
from typing import Any

import numpy as np

from analyzer.measurements.estimate import Unavailable
from analyzer.measurements.excerpt import Excerpt, excerpt
from analyzer.measurements.meter import measure_excerpts
from analyzer.measurements.recognition import Pins
from analyzer.measurements.response.classic import classic_signal, multiburst_points
from analyzer.measurements.response.curves import (
    DB,
    REFERENCE_HZ,
    Curves,
    Transfer,
    curves,
    far_echo,
)
from analyzer.measurements.response.insertion import insertion_curves
from analyzer.measurements.response.points import Points, curves_of
from analyzer.measurements.response.signals import SIGNALS, SpectrumSum, full_field
from analyzer.measurements.take import Take
from analyzer.receiver import Frame
from analyzer.standards.units import MHZ, NS, US
from analyzer.support.language import phrase, tr

METHODS = {
    "wideband": phrase("Wideband chirp"),
    "sinx": phrase("sin(x)/x"),
    "field-sweep": phrase("Field sweep"),
    "line-sweep": phrase("Line sweep"),
    "multipulse": phrase("Multipulse"),
    "test-line": phrase("Bar edge and 2T pulse"),
    "multiburst": phrase("Multiburst"),
}
SPOT_METHODS = ("multipulse", "multiburst")  # These give a few frequencies, not a curve.
NO_SIGNAL = phrase(
    "No wideband chirp, sin(x)/x, sweep, multipulse, multiburst or bar with a 2T pulse was found; "
    "send the signal wideband through the path."
)
_FAR_ECHO = phrase("An echo of about {size:.1f} % at {us:.1f} µs is too late to be in the curves.")
_STARTS_HIGH = phrase(
    "The sweep can be read from {mhz:.2f} MHz. The gain at 200 kHz is extrapolated, and the "
    "uncertainty allows for that."
)
_MOST_TEST_LINES = 128  # frames; the newest are kept


@dataclass(frozen=True, eq=False)
class Response:
    curves: Curves
    method: str  # a key of METHODS
    standard: str
    frames: int
    warnings: tuple[str, ...]
    simulated: bool
    transfer: Transfer | None = None  # of the signals that show the whole impulse response

    def to_json(self) -> dict[str, Any]:
        def listed(name: str, decimals: int) -> list[float | None]:
            values = np.round(getattr(self.curves, name), decimals) + 0.0
            return [None if isnan(value) else value for value in values.tolist()]

        return {
            "schema": 1,
            "reference_hz": REFERENCE_HZ,
            "method": self.method,
            "standard": self.standard,
            "frames": self.frames,
            "simulated": self.simulated,
            "warnings": list(self.warnings),
            "frequency_hz": listed("frequency_hz", 0),
            "gain_db": listed("gain_db", 5),
            "group_delay_ns": listed("group_delay_ns", 3),
            "gain_uncertainty_db": listed("gain_uncertainty_db", 5),
            "group_delay_uncertainty_ns": listed("group_delay_uncertainty_ns", 3),
        }


def measure_response(
    frames: Iterable[Frame], norm: str = "auto", pins: Pins | None = None
) -> Response:
    """Both curves over all the frames. Raises Unavailable if they allow none."""
    meter = ResponseMeter(norm, pins)
    for frame in frames:
        meter.add(frame)
    return meter.result()


class ResponseMeter:
    """Gathers frames. With `average` it keeps only so many, and forgets them at a change."""

    def __init__(
        self,
        norm: str = "auto",
        pins: Pins | None = None,
        average: int | None = None,
        most_lines: int | None = None,
    ) -> None:
        self._norm, self._pins, self._average, self._most_lines = norm, pins, average, most_lines
        self._kept: dict[tuple[str, str, float], _Kept] = {}
        self._failure = tr(NO_SIGNAL)

    def add(self, frame: Frame) -> None:
        try:
            found = full_field(frame, self._most_lines) or classic_signal(frame)
            method, part = found or ("test-line", None)
        except Unavailable as failure:
            method, part, self._failure = "clipped", None, str(failure)
        key = (method, frame.standard.name, frame.rate)
        if self._average and key not in self._kept:
            self._kept.clear()
        kept = self._kept.setdefault(key, _Kept(self._average))
        kept.add(frame, part or (excerpt(frame, self._pins) if method == "test-line" else None))

    def result(self) -> Response:
        """Of the best signal that is in at least a quarter as many frames as the commonest."""
        most = max((kept.frames for kept in self._kept.values()), default=0)
        order = [
            "wideband",
            "sinx",
            "field-sweep",
            "line-sweep",
            "multipulse",
            "clipped",
            "test-line",
        ]
        choices = [key for key, kept in self._kept.items() if kept.frames >= most / 4]
        if not choices:
            raise Unavailable(tr(NO_SIGNAL))
        key = min(choices, key=lambda key: (order.index(key[0]), -self._kept[key].frames))
        method, kept = key[0], self._kept[key]
        frame, transfer = kept.frame, None
        if method == "clipped":
            raise Unavailable(self._failure)
        if method == "test-line":
            method, found, notes = self._from_test_lines(list(kept.excerpts))
        elif kept.points:
            found, lowest = curves_of(kept.points), kept.points[-1].hz[0]
            notes = [tr(_STARTS_HIGH, mhz=lowest / MHZ)] if method == "line-sweep" else []
        else:
            total = reduce(add, kept.sums)
            transfer = SIGNALS[method].transfer(total, frame.standard.raster, frame.band_hz)
            found, far = curves(transfer), far_echo(transfer) if method == "wideband" else None
            notes = [tr(_FAR_ECHO, size=100 * far[0], us=far[1] / US)] if far else []
        if sum(other.frames for other in self._kept.values()) > 1.1 * kept.frames + 1:
            notes.append(tr("The signal changed on the way; only one part was measured."))
        if correction := frame.stream.correction:
            gain = np.hypot(found.gain_uncertainty_db, DB * correction.response_residual)
            delay = np.hypot(found.group_delay_uncertainty_ns, correction.delay_residual / NS)
            found = replace(found, gain_uncertainty_db=gain, group_delay_uncertainty_ns=delay)
        count = max(1, round(kept.frames))
        count = min(count, self._average or len(kept.excerpts) or len(kept.points) or count)
        warnings = (*notes, *kept.notes)
        standard, simulated = frame.standard.name, frame.stream.simulated
        return Response(found, method, standard, count, warnings, simulated, transfer)

    def _from_test_lines(self, excerpts: list[Excerpt]) -> tuple[str, Curves, list[str]]:
        take = Take(excerpts)
        try:
            take.find(lambda content: content.pulse, NO_SIGNAL)
            return "test-line", *insertion_curves(take, self._norm)
        except Unavailable:
            if not (points := multiburst_points(measure_excerpts(excerpts, self._norm))):
                raise
            return "multiburst", curves_of([points]), []


class _Kept:
    """What is needed of the frames of one signal, standard and rate."""

    def __init__(self, average: int | None) -> None:
        self.frames = 0.0
        self.sums: deque[SpectrumSum] = deque(maxlen=average)
        self.excerpts: deque[Excerpt] = deque(maxlen=average or _MOST_TEST_LINES)
        self.points: deque[Points] = deque(maxlen=average or _MOST_TEST_LINES)
        self.notes: dict[str, None] = {}

    def add(self, frame: Frame, part: SpectrumSum | Points | Excerpt | None) -> None:
        self.frame = replace(frame, samples=frame.samples[:0].copy())
        self.frames += frame.fraction_present
        if self.sums.maxlen:
            self.notes.clear()
        self.notes |= dict.fromkeys((*frame.stream.notes, *frame.notes))
        if isinstance(part, Excerpt):
            self.excerpts.append(part)
        elif isinstance(part, Points):
            self.points.append(part)
        elif part:
            self.sums.append(part + self.sums.pop() if self.sums and not self.sums.maxlen else part)
