"""Running every measurement over a stream of frames, a take at a time, in constant memory."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from analyzer.measurements.catalogue import QUANTITIES, Quantity
from analyzer.measurements.estimate import Clear, Estimate, Unavailable
from analyzer.measurements.excerpt import Excerpt, excerpt
from analyzer.measurements.line import FEWEST_FRAMES
from analyzer.measurements.pulse import nearest_norm
from analyzer.measurements.recognition import Pins
from analyzer.measurements.result import Reading, Result
from analyzer.measurements.take import Take
from analyzer.receiver import Frame
from analyzer.standards.systems import Norm, norms
from analyzer.standards.units import NS
from analyzer.support.language import phrase, tr
from drivers.errors import NoVideo
from drivers.interfaces import Stream

TAKE = 64  # frames
_MOST_WARNINGS = 20
_USELESS = 40  # an interval wider than this and than the whole range says nothing
_TOO_NOISY = phrase("The signal is too noisy or too distorted for this.")


def measure(frames: Iterable[Frame], norm: str = "auto", pins: Pins | None = None) -> Result:
    """All readings over all the frames."""
    return measure_excerpts((excerpt(frame, pins) for frame in frames), norm)


def measure_excerpts(excerpts: Iterable[Excerpt], norm: str = "auto") -> Result:
    """If the standard changes on the way, the readings are of the one that lasts longest."""
    meters: dict[tuple[str, float], _Meter] = defaultdict(lambda: _Meter(norm))
    warnings: dict[str, None] = {}
    for each in excerpts:
        frame = each.frame
        meters[frame.standard.name, frame.rate].add(each)
        clipping = [tr("The input is clipped; readings that this spoils are withheld.")]
        for note in (*frame.stream.notes, *frame.notes, *clipping * frame.clipped):
            if len(warnings) < _MOST_WARNINGS:
                warnings[note] = None
    if not meters:
        raise NoVideo("There were no frames to measure.")
    meter = max(meters.values(), key=lambda meter: meter.frames)
    if sum(other.frames for other in meters.values()) > meter.frames + 0.1:
        warnings[tr("Only the standard that lasted longest was measured.")] = None
    return meter.result(tuple(warnings))


@dataclass
class _Tally:
    """One quantity, summed over the takes that gave it."""

    total: np.ndarray | float = 0.0
    weight: float = 0.0
    remark: Estimate | None = None
    failure: Unavailable | None = None
    failed: float = 0.0

    def add(self, quantity: Quantity, take: Take, weight: float) -> None:
        try:
            with np.errstate(all="ignore"):  # what is not finite is caught in `_reading`
                found = quantity.measure(take)
        except Unavailable as failure:
            self.failure = self.failure or failure.with_traceback(None)
            self.failure.__context__ = None  # or it would keep the take alive
            self.failed += weight
            return
        found = found if isinstance(found, Estimate) else Estimate(found)
        self.remark = self.remark or found
        self.total = self.total + weight * found.rows
        self.weight += weight


class _Meter:
    """Takes of one standard."""

    def __init__(self, norm: str) -> None:
        self.frames = 0.0
        self._wanted = norm
        self._norm: Norm | None = None
        self._waiting: list[Excerpt] = []
        self._tallies = {name: _Tally() for name in QUANTITIES}
        self._test_lines: dict[str, int] = {}
        self._quiet_lines: Counter[int] = Counter()

    def add(self, each: Excerpt) -> None:
        self.frames += each.frame.fraction_present
        self._waiting.append(each)
        self._quiet_lines.update(each.found.quiet_lines)
        if len(self._waiting) >= TAKE + 2 * FEWEST_FRAMES:  # so the last take is never a scrap
            self._measure(self._waiting[:TAKE])
            del self._waiting[:TAKE]

    def _measure(self, excerpts: Sequence[Excerpt]) -> None:
        take = Take(excerpts)
        known = norms(take.raster)
        stated = known.get(self._wanted) or known.get(take.stream.norm or "")
        with np.errstate(all="ignore"):
            self._norm = self._norm or stated or nearest_norm(take)
        take.norm = self._norm or take.norm
        self._test_lines = take.test_lines | self._test_lines
        weight = sum(frame.fraction_present for frame in take.frames)
        for name, tally in self._tallies.items():
            tally.add(QUANTITIES[name], take, weight)

    def result(self, warnings: tuple[str, ...]) -> Result:
        self._measure(self._waiting)
        frame = self._waiting[-1].frame
        often = max(self._quiet_lines.values(), default=0) / 3
        return Result(
            standard=frame.standard.name,
            norm=self._norm.name if self._norm else "itu",
            frames=max(1, round(self.frames)),
            readings={
                name: _reading(QUANTITIES[name], tally, frame)
                for name, tally in self._tallies.items()
            },
            warnings=warnings,
            test_lines=dict(sorted(self._test_lines.items(), key=lambda pair: pair[1])),
            quiet_lines=tuple(sorted(n for n, seen in self._quiet_lines.items() if seen >= often)),
            rate=frame.rate,
            simulated=frame.stream.simulated,
        )


def _reading(quantity: Quantity, tally: _Tally, frame: Frame) -> Reading:
    if not tally.remark:
        clear = isinstance(tally.failure, Clear)
        return Reading(
            None, quantity.unit, None, "clear" if clear else "unavailable", str(tally.failure)
        )
    parts = np.asarray(tally.total / tally.weight)
    with np.errstate(all="ignore"):
        usable = np.isfinite(parts[0]).any()
        rows = quantity.reduce(parts) if quantity.reduce and usable else parts
    errors = rows[1:][np.isfinite(rows[1:])] - rows[0]
    if not usable or not np.isfinite(rows[0]) or len(errors) < 0.8 * len(rows):
        reason = tally.remark.note or tr(_TOO_NOISY)
        return Reading(None, quantity.unit, None, "unavailable", reason)
    value = float(rows[0])
    freedom = tally.weight - 1 if tally.weight >= FEWEST_FRAMES - 0.5 else 11
    student = 1.96 + 2.4 / freedom + 3.8 / freedom**2
    noise = student * np.sqrt(np.mean(errors**2))
    bias = quantity.bias + tally.remark.bias
    rounding = quantity.error_per_code_mv * frame.rounding_mv
    uncertainty = np.linalg.norm(
        (noise, bias, rounding, _calibration(quantity, value, frame.stream))
    )
    if quantity.range and uncertainty > max(np.ptp(quantity.range), _USELESS):
        return Reading(None, quantity.unit, None, "unavailable", tr(_TOO_NOISY))
    notes = [tally.remark.note, quantity.explain(parts) if quantity.explain else None]
    if tally.failed > tally.weight / 2:
        share = 100 * tally.weight / (tally.weight + tally.failed)
        notes.append(tr("From only {share:.0f} % of the capture.", share=share))
    note = " ".join(filter(None, notes)) or None
    return Reading(
        value, quantity.unit, float(uncertainty), "unchecked", note, tally.remark.frequency_hz
    )


def _calibration(quantity: Quantity, value: float, stream: Stream) -> float:
    """What the input's remaining errors can do to a reading."""
    correction = stream.correction
    if not correction or not quantity.depends_on:
        return 0.0
    if quantity.depends_on == "delay":
        return correction.delay_residual / NS
    level = correction.level_residual if quantity.group in (1, 2, 3) else 0.0
    response = correction.response_residual if quantity.depends_on == "response" else 0.0
    return abs(100 + value) * float(np.hypot(level, response))
