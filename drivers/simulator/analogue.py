"""From the codes in the loop memory, through the bench, to the codes of the ADC."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from drivers import comb
from drivers.interfaces import Segment
from drivers.loops import FirFilter, transform
from drivers.simulator.bench import Bench, Feed
from drivers.simulator.clock import pull
from drivers.simulator.disturbances import ROW, Disturbances, sines
from drivers.simulator.faults import Faults
from drivers.simulator.path import PathUnderTest
from drivers.simulator.unit import CardErrors
from firmware_if.registers import ADC_MV_PER_CODE, ADC_RAILS, RATE

_SATURATION_MV = 2500  # of the input amplifier, a little past the ADC's range
_FED = (Feed.PATH, Feed.LOOP)  # by the card's output


class Loop:
    """Segments, played round and round."""

    def __init__(self, segments: Sequence[Segment], pulled: float | None = None) -> None:
        self.segments = segments
        self.pulled = pulled  # the rate of a clock that has locked to it, over the crystal's
        self._ends = list(accumulate(len(s.samples) * s.repeats for s in segments))
        self._means: dict[int, float] = {}

    def cut(self, position: int, count: int) -> np.ndarray:
        period = self._ends[-1]
        if count > period:
            return np.tile(self.cut(position, period), -(-count // period))[:count]
        parts = []
        while count:
            index = bisect_right(self._ends, position % period)
            samples, left = self.segments[index].samples, self._ends[index] - position % period
            start, length = -left % len(samples), min(count, left)
            head = samples[start : start + length]
            turns, rest = divmod(length - len(head), len(samples))
            parts += [head, np.tile(samples, turns), samples[:rest]]
            position, count = position + length, count - length
        parts = [part for part in parts if len(part)]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def mean_at(self, position: int) -> float:
        """The average of the segment that is playing."""
        index = bisect_right(self._ends, position % self._ends[-1])
        if index not in self._means:
            self._means[index] = float(self.segments[index].samples.mean())
        return self._means[index]


SILENCE = Loop([Segment(np.zeros(ROW, np.float32))])


@dataclass(frozen=True)
class _Wiring:
    """All that decides the steady part of what the ADC sees."""

    loop: Loop
    input: int
    faults: Faults
    feed: Feed
    neighbours: tuple[int, ...]  # the inputs whose signals leak into this one
    locking: bool


class AnalogueChain:
    def __init__(self, unit: CardErrors, bench: Bench, seed: int | None) -> None:
        self._unit = unit
        self._bench = bench
        self._seeds = np.random.SeedSequence(seed)
        self._input = 0
        self._rate = unit.rate  # of the ADC
        self._disturbances = self._disturb()
        self._steady: tuple[_Wiring, Loop] | None = None
        self._precomputed: tuple[_Wiring, Loop] | None = None
        bench.before_change = self._precompute

    def _disturb(self) -> Disturbances:
        channel = self._unit.inputs[self._input]
        return Disturbances(
            self._rate,
            self._seeds.spawn(1)[0],
            lambda hz: channel.response(hz) / ADC_MV_PER_CODE,
            self._unit.noise_mv / ADC_MV_PER_CODE,
            channel.offset_mv / ADC_MV_PER_CODE,
        )

    @property
    def locked(self) -> bool:
        return bool(self._steady and self._steady[1].pulled)

    def prepare(self, loop: Loop, number: int, locking: bool = False) -> None:
        """Work out the steady signal at this input, if the loop or the bench has changed."""
        feeds = self._bench.feeds
        faults = self._bench.faults.steady() if feeds[number] is Feed.PATH else Faults()
        fed = tuple(n for n, feed in enumerate(feeds) if feed in _FED and n != number)
        neighbours = fed if self._unit.has_crosstalk else ()
        wanted = _Wiring(loop, number, faults, feeds[number], neighbours, locking)
        if self._precomputed and self._precomputed[0] == wanted:
            self._steady, self._precomputed = self._precomputed, None
        if not (self._steady and self._steady[0] == wanted):
            self._steady = None  # This frees a long loop before the next is made.
            self._steady = self._respond(wanted)
        rate = self._unit.rate * (self._steady[1].pulled or 1)
        if (number, rate) != (self._input, self._rate):
            self._input, self._rate = number, rate
            self._disturbances = self._disturb()

    def _precompute(self, faults: Faults) -> None:
        """Whoever changes the path works out its response, so that capture loses no block."""
        if (steady := self._steady) and self._bench.feeds[steady[0].input] is Feed.PATH:
            wanted = replace(steady[0], faults=faults.steady())
            self._precomputed = steady if wanted == steady[0] else self._respond(wanted)

    def _respond(self, wiring: _Wiring) -> tuple[_Wiring, Loop]:
        unit, channel = self._unit, self._unit.inputs[wiring.input]
        if wiring.feed not in _FED and not wiring.neighbours:
            return wiring, SILENCE
        path = PathUnderTest(
            RATE, wiring.faults, unit.quick_output_response, channel.quick_response
        )

        def leaked(hz: np.ndarray) -> np.ndarray:
            gain = unit.crosstalk(hz, wiring.input, wiring.neighbours)
            return gain * unit.quick_output_response(hz) * channel.quick_response(hz)

        leak = FirFilter(leaked, RATE, path.margin) if wiring.neighbours else None

        def process(codes: np.ndarray) -> np.ndarray:
            mv = unit.dac_mv(codes)
            arrived = path(mv) if wiring.feed in _FED else np.zeros(1, np.float32)
            mv = arrived + leak(mv) if leak else arrived
            return channel.distort(mv.clip(-_SATURATION_MV, _SATURATION_MV)) / ADC_MV_PER_CODE

        # The output's tails are so small that it is all one whether they come before its errors.
        played = unit.output.linger(wiring.loop.segments)
        segments = channel.linger(transform(played, process, path.margin))
        pulled = pull(segments) if wiring.locking else None
        return wiring, Loop(*pulled) if pulled else Loop(segments)

    def convert(self, position: int, count: int) -> tuple[np.ndarray, bool]:
        """ADC codes from the input that was prepared, and whether any was clipped."""
        feed = self._bench.feeds[self._input]
        faults = self._bench.faults if feed is Feed.PATH else Faults()
        loop = self._steady[1] if self._steady else SILENCE
        steady = loop.cut(position, count)
        if feed is Feed.REFERENCE:
            steady = steady + self._reference(position, count)
        analogue = self._disturbances.apply(steady, faults, position, loop.mean_at(position))
        analogue = self._unit.roughen(analogue, self._input, position)
        codes = np.rint(analogue, out=np.empty(count, np.int16), casting="unsafe")
        clipped = bool(codes.min() <= ADC_RAILS[0] or codes.max() >= ADC_RAILS[1])
        return codes.clip(*ADC_RAILS) if clipped else codes, clipped

    def _reference(self, position: int, count: int) -> np.ndarray:
        channel, hz = self._unit.inputs[self._input], comb.HZ * self._bench.reference_clock
        mv = sines(hz, comb.PHASORS * channel.response(hz), self._unit.rate, position, count // ROW)
        return channel.distort(mv.ravel()) / ADC_MV_PER_CODE

    def free_memory(self) -> None:
        self._steady = self._precomputed = None
