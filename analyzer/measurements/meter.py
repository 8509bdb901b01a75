"""Running every measurement over a stream of frames, a take at a time, in constant memory."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from math import hypot

import numpy as np

from analyzer.measurements.calibration_error import beyond_calibration, calibration_error
from analyzer.measurements.catalogue import QUANTITIES, Quantity
from analyzer.measurements.colour_bars.readings import keeping_first, measure_colour
from analyzer.measurements.departures import departures, describe
from analyzer.measurements.description import SignalDescription
from analyzer.measurements.disagreement import disagreement
from analyzer.measurements.estimate import Clear, Estimate, Unavailable, coverage_factor
from analyzer.measurements.evidence import ElementPart
from analyzer.measurements.excerpt import Excerpt, excerpt
from analyzer.measurements.line import FEWEST_FRAMES
from analyzer.measurements.noise import tones_present
from analyzer.measurements.picture.data_lines import blanking_lines
from analyzer.measurements.pulse import nearest_norm
from analyzer.measurements.recognition import Pins
from analyzer.measurements.result import Reading, ReadingStatus, Result
from analyzer.measurements.take import Take
from analyzer.receiver import Frame
from analyzer.receiver.counting import SCRAP
from analyzer.standards.systems import Norm, norms
from analyzer.support.language import phrase, tr
from drivers.errors import NoVideo

TAKE = 64  # So many frames are averaged at once, which bounds the memory used.
_MOST_WARNINGS = 20  # A bad tape could otherwise add one for each frame.
_USELESS_INTERVAL = 40  # An interval wider than this and than the whole range says nothing.
_FEWEST_REPLICAS = 0.8  # If noise leaves a smaller fraction with a value, the value is chance.
_AS_IF_OBSERVED = 12  # Noise judged along a few lines is known as well as from so many frames.
_TOO_NOISY = phrase("The signal is too noisy or too distorted for this.")


def measure(frames: Iterable[Frame], norm: str = "auto", pins: Pins | None = None) -> Result:
    """All readings over all the frames."""
    whole: list[Frame] = []
    result = measure_excerpts((excerpt(each, pins) for each in keeping_first(frames, whole)), norm)
    return measure_colour(whole, result.standard).added_to(result)


def measure_excerpts(excerpts: Iterable[Excerpt], norm: str = "auto") -> Result:
    """If the standard changes on the way, the readings are of the one that lasts longest."""
    meters: dict[tuple[str, float], _Meter] = defaultdict(lambda: _Meter(norm))
    warnings: dict[str, None] = {}
    for each in excerpts:
        frame = each.frame
        meters[frame.standard.name, frame.rate].add(each)
        notes = [*frame.stream.notes, *frame.notes]
        if frame.clipped:
            notes.append(tr("The input is clipped; readings that this spoils are withheld."))
        for note in notes:
            if len(warnings) < _MOST_WARNINGS:
                warnings[note] = None
    if not meters:
        raise NoVideo("There were no frames to measure.")
    meter = max(meters.values(), key=lambda meter: meter.frames)
    if sum(other.frames for other in meters.values()) > meter.frames + SCRAP:
        warnings[tr("Only the standard that lasted longest was measured.")] = None
    return meter.result(tuple(warnings))


@dataclass
class _Tally:
    """One quantity, summed over the takes that gave it."""

    quantity: Quantity
    total: np.ndarray | float = 0.0  # each take's rows, times its frames
    total_mv: float = 0.0
    total_bias: float = 0.0
    frames: float = 0.0
    failed_frames: float = 0.0
    first: Estimate | None = None  # Its note stands for all the takes.
    failure: Unavailable | None = None

    def add(self, take: Take, frames: float) -> None:
        try:
            found = self.quantity.measure(take)
        except Unavailable as failure:
            # A traceback or a context would keep the whole take in memory.
            self.failure = None if self.quantity.cumulative else self.failure
            self.failure = self.failure or failure.with_traceback(None)
            self.failure.__context__ = None
            self.failed_frames += frames
            return
        found = found if isinstance(found, Estimate) else Estimate(found)
        if self.quantity.cumulative:
            frames += self.frames + self.failed_frames
            self.total = self.total_mv = self.total_bias = self.frames = self.failed_frames = 0.0
            self.first = None
        self.first = self.first or found
        self.total = self.total + frames * found.rows
        self.total_mv += frames * (found.mv or 0.0)
        self.total_bias += frames * found.bias
        self.frames += frames


class _Meter:
    """Gathers the excerpts of one standard and rate into takes, and tallies each quantity."""

    def __init__(self, norm: str) -> None:
        self.frames = 0.0
        self._wanted_norm = norm
        self._norm: Norm | None = None
        self._waiting: list[Excerpt] = []
        self._tallies = [_Tally(quantity) for quantity in QUANTITIES.values()]
        self._test_lines: dict[str, int] = {}
        self._disagreement: str | None = None
        self._quiet_lines: Counter[int] = Counter()
        self._blanking_lines: dict[int, str] = {}
        self._memory: dict[object, object] = {}
        self._description: SignalDescription | None = None
        self._departures: dict[str, None] = {}
        self._parts: tuple[ElementPart, ...] = ()

    def add(self, each: Excerpt) -> None:
        self.frames += each.frame.fraction_present
        self._waiting.append(each)
        self._quiet_lines.update(each.candidates.quiet_lines)
        if len(self._waiting) >= TAKE + 2 * FEWEST_FRAMES:  # This leaves enough for a last take.
            self._measure(self._waiting[:TAKE])
            del self._waiting[:TAKE]

    @np.errstate(all="ignore")  # What is not finite is withheld by `_reading`.
    def _measure(self, excerpts: Sequence[Excerpt]) -> None:
        take = Take(excerpts)
        take.memory = self._memory
        known = norms(take.raster)
        stated = known.get(self._wanted_norm) or known.get(take.stream.norm or "")
        self._norm = self._norm or stated or nearest_norm(take)
        take.norm = self._norm or take.norm
        self._test_lines = take.test_lines | self._test_lines
        self._blanking_lines = blanking_lines(take, self._blanking_lines)
        for tone, test_signal in product(tones_present(take), take.signals):
            test_signal.line.allow_for_tone(tone.frequency_hz, tone.peak_mv)
        frames = sum(frame.fraction_present for frame in take.frames)
        for tally in self._tallies:
            tally.add(take, frames)
        signal = describe(take)
        self._description = self._description or signal
        if len(self._departures) < _MOST_WARNINGS:
            self._departures |= dict.fromkeys(departures(take, signal))
        self._parts = self._parts or tuple(part for each in take.signals for part in each.parts)
        if any(each.moved for each in take.signals):
            self._departures[tr("Some windows were moved by hand, in place of the search.")] = None
        self._disagreement = self._disagreement or disagreement(take)

    def result(self, warnings: tuple[str, ...]) -> Result:
        self._measure(self._waiting)
        frame = self._waiting[-1].frame
        often = max(self._quiet_lines.values(), default=0) / 3
        return Result(
            standard=frame.standard.name,
            norm=self._norm.name if self._norm else "itu",
            frames=max(1, round(self.frames)),
            readings={tally.quantity.name: _reading(tally, frame) for tally in self._tallies},
            warnings=(*warnings, *self._departures, *filter(None, [self._disagreement])),
            test_lines=dict(sorted(self._test_lines.items(), key=lambda pair: pair[1])),
            quiet_lines=tuple(sorted(n for n, seen in self._quiet_lines.items() if seen >= often)),
            rate=frame.rate,
            simulated=frame.stream.simulated,
            description=self._description,
            blanking_lines=self._blanking_lines,
            parts=self._parts,
        )


@np.errstate(all="ignore")
def _reading(tally: _Tally, frame: Frame) -> Reading:
    """The tally's mean with its 95 % interval, or else the reason why there is no value."""
    quantity = tally.quantity
    withheld = partial(Reading, None, quantity.unit, None)
    if not tally.first:
        status: ReadingStatus = "clear" if isinstance(tally.failure, Clear) else "unavailable"
        return withheld(status, str(tally.failure))
    if why := beyond_calibration(quantity, frame.stream):
        return withheld("unavailable", why)
    parts = np.asarray(tally.total / tally.frames)
    usable = np.isfinite(parts[0]).any()
    rows = quantity.reduce(parts) if quantity.reduce and usable else parts
    errors = rows[1:][np.isfinite(rows[1:])] - rows[0]
    if not usable or not np.isfinite(rows[0]) or len(errors) < _FEWEST_REPLICAS * len(rows):
        return withheld("unavailable", tally.first.note or tr(_TOO_NOISY))

    value = float(rows[0])
    observations = tally.frames if tally.frames >= FEWEST_FRAMES - 0.5 else _AS_IF_OBSERVED
    noise = coverage_factor(observations - 1) * np.sqrt(np.mean(errors**2))
    bias = quantity.bias + tally.total_bias / tally.frames
    rounding = quantity.error_per_code_mv * frame.rounding_mv
    uncertainty = hypot(noise, bias, rounding, calibration_error(quantity, value, frame.stream))
    if quantity.range and uncertainty > max(np.ptp(quantity.range), _USELESS_INTERVAL):
        return withheld("unavailable", tr(_TOO_NOISY))

    notes = [tally.first.note, quantity.explain(parts) if quantity.explain else None]
    if tally.failed_frames > tally.frames / 2:
        percent = 100 * tally.frames / (tally.frames + tally.failed_frames)
        notes.append(tr("From only {percent:.0f} % of the capture.", percent=percent))
    note = " ".join(filter(None, notes)) or None
    mv = None if tally.first.mv is None else float(tally.total_mv / tally.frames)
    frequency_hz = tally.first.frequency_hz
    reading = Reading(value, quantity.unit, uncertainty, "unchecked", note, frequency_hz, mv=mv)
    return replace(reading, evidence=tally.first.evidence, plot=tally.first.plot)
