"""What is drawn on a line, before any of it is named: edges, humps, sine waves and subcarrier."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
from scipy.ndimage import uniform_filter1d

from analyzer.measurements.elements.spans import Span, around
from analyzer.measurements.elements.waves import Wave, find_waves
from analyzer.measurements.line import LUMA_SMOOTHING, Line, crossing, smooth
from analyzer.receiver import GRID_RATE
from analyzer.standards.units import MHZ, US

EDGE_GUARD = 0.5 * US  # A window keeps this far from the middle of a luma edge,
CHROMA_GUARD = 0.9 * US  # and this far from that of an envelope, which may take 1 µs to rise.
NARROW = 0.85 * US  # Once smoothed, a 2T pulse is narrower than this and a 10T pulse is wider.
_EARLIEST = 8.3 * US  # The burst is over.
_PORCH_ENDS = 11.2 * US  # A wave that stops before this is a late burst, or SECAM's lead-in.
_BEFORE_SYNC = 0.6 * US
_WAVE_ROWS = 4  # More rows would cost more, and show the same waves.
_SIGMAS = 4.5  # Noise seldom goes further than this, anywhere along a line.
_SMALLEST_EDGE_MV, _SMALLEST_HUMP_MV, _FAINTEST_CHROMA_MV = 12, 40, 25
_EDGE_REACH = 0.45 * US  # A smoothed edge has all but ended this far from its middle.
_WIDEST_HUMP = 2.7 * US  # A 20T pulse is 2 µs wide.
_FLAT_TOPPED = 0.62  # Width at 90 % over width at 50 %. It is 0.41 for a sin² pulse.
_CARRIER_HZ = 0.16 * MHZ  # A wave this near to the subcarrier's frequency is taken for it.
_EDGE_LEAK = 0.25  # of an edge's size, at most
_SAME_SIZE = 0.1  # Noise makes steps this large in an envelope.
_STEEPEST_SLOPE_MV = 70  # across an edge's reach. No ramp or tilt changes by more.
_SLOWEST_TAIL = 0.35  # of an edge. No usable path leaves so much of it beyond its reach.
_RIDER_LENGTH = 12 * US  # No packet is as long as this.


@dataclass(frozen=True)
class Edge:
    at: float
    mv: float  # negative for a fall


@dataclass(frozen=True)
class Hump:
    at: float
    width: float  # at half height, after smoothing
    mv: float

    @property
    def span(self) -> Span:
        return around(self.at, self.width + 0.1 * US)


@dataclass(frozen=True)
class ChromaLevel:
    span: Span
    pp_mv: float


@dataclass(frozen=True, eq=False)
class Outline:
    line: Line
    span: Span  # from the burst to the next sync
    luma: np.ndarray  # with the waves and the humps taken out
    noise_mv: float  # r.m.s., in `luma`
    edges: list[Edge]
    humps: list[Hump]
    packets: list[Wave]
    riders: list[Wave]  # long waves, other than the subcarrier
    chroma: list[list[ChromaLevel]]  # each unbroken run of subcarrier, as its levels

    def level(self, at: float) -> float:
        return float(np.interp(at, self.line.time, self.luma))

    def stepped_level(self, at: float) -> float:
        """The level that the edges add up to, which is what it would be with no tilt."""
        return sum(edge.mv for edge in self.edges if edge.at < at)

    def above_black(self, at: float) -> float:
        """Bad coupling moves black, and a sloping bar moves the edges' sum; seldom both."""
        return min(self.level(at), self.stepped_level(at), key=abs)

    def obstacles(self, smallest_mv: float) -> list[Span]:
        """Where luma is not steady, leaving out edges and humps under a given size."""
        return [
            *(around(edge.at, EDGE_GUARD) for edge in self.edges if abs(edge.mv) >= smallest_mv),
            *(hump.span.widened(0.2 * US) for hump in self.humps if hump.mv >= smallest_mv),
            *(packet.span.widened(0.3 * US) for packet in self.packets),
        ]

    @property
    def chroma_spans(self) -> list[Span]:
        return [Span(run[0].span.start, run[-1].span.stop) for run in self.chroma]


def trace_outline(line: Line, period: float) -> Outline:
    time, span = line.time, Span(_EARLIEST, period - _BEFORE_SYNC)
    rows = line.sample(_WAVE_ROWS)
    waves = [w for w in find_waves(rows, time, line.noise_mv) if w.span.stop > _PORCH_ENDS]
    carriers = _subcarrier(waves, line.carrier_hz)
    others = [wave for wave in waves if wave not in carriers]
    riders = [wave for wave in others if wave.steady and wave.span.length > _RIDER_LENGTH]
    packets = [wave for wave in others if wave not in riders]
    luma = _without_waves(line, packets, riders)
    luma[time < span.start], luma[time > span.stop] = np.interp(span, time, luma)
    noise_mv = line.luma_noise_mv
    humps = _humps(time, luma, max(_SMALLEST_HUMP_MV, 1.5 * _SIGMAS * noise_mv))
    for hump in humps:
        inside = _columns(time, hump.span)
        luma[inside] = np.interp(time[inside], hump.span, np.interp(hump.span, time, luma))
    smallest = max(_SMALLEST_EDGE_MV, _SIGMAS * np.sqrt(2) * noise_mv)
    edges = [edge for edge in find_edges(time, luma, smallest) if span.holds(edge.at)]
    edges = sorted([*edges, *_hidden_edges(time, luma, edges)], key=lambda edge: edge.at)
    taken = [hump.span for hump in humps if hump.mv > 2 * _SMALLEST_HUMP_MV]
    room = span.without([*taken, *(packet.span for packet in packets)])
    chroma = [
        run
        for wave in carriers
        for part in wave.span.without(taken)
        if part.length > 2 * CHROMA_GUARD
        for run in _chroma_runs(line, part, room, edges)
    ]
    runs = {run[0].span: run for run in chroma if run[-1].span.stop > _PORCH_ENDS}
    chroma = [runs[first] for first in sorted(runs)]
    return Outline(line, span, luma, noise_mv, edges, humps, packets, riders, chroma)


def _columns(time: np.ndarray, span: Span) -> slice:
    return slice(*np.searchsorted(time, span))


def _subcarrier(waves: list[Wave], carrier_hz: float) -> list[Wave]:
    """The waves at the subcarrier's frequency, but for one that is a packet among packets."""
    near = [wave for wave in waves if abs(wave.frequency_hz - carrier_hz) < _CARRIER_HZ]
    lengths = [wave.span.length for wave in waves if wave not in near]
    if len(lengths) < 2:
        return near
    packet = min(near, key=lambda wave: wave.span.length, default=None)
    if packet and packet.span.length < max(lengths) + 1 * US:
        near.remove(packet)
    return near


def _without_waves(line: Line, packets: list[Wave], riders: list[Wave]) -> np.ndarray:
    time, luma = line.time, line.luma.copy()
    for rider in riders:
        cycle = GRID_RATE / rider.frequency_hz
        inside = _columns(time, rider.span.widened(EDGE_GUARD))
        averaged = uniform_filter1d(uniform_filter1d(line.luma, int(cycle)), int(cycle) + 1)
        luma[inside] = averaged[inside]
    for packet in packets:
        inside = _columns(time, packet.span.widened(EDGE_GUARD + 0.1 / packet.frequency_hz))
        width = packet.span.length - 0.6 * US
        luma[inside] = line.fit(packet.span.middle, width, packet.frequency_hz, False)[:, 0].mean()
    return luma


def _tops(curve: np.ndarray, lowest: float, apart: int) -> np.ndarray:
    """Columns where a curve is over `lowest`, and higher than anywhere else within `apart`."""
    middle = curve[1:-1]
    tops = np.flatnonzero((middle > lowest) & (middle > curve[:-2]) & (middle >= curve[2:])) + 1
    return np.array(
        [top for top in tops if curve[top] >= curve[max(top - apart, 0) : top + apart + 1].max()],
        int,
    )


def _humps(time: np.ndarray, luma: np.ndarray, smallest: float) -> list[Hump]:
    """Pulses that rise from a level and go back to much the same one."""
    humps: list[Hump] = []
    for reach in (round(0.8 * US * GRID_RATE), round(2.1 * US * GRID_RATE)):
        padded = np.pad(luma, reach, "edge")
        before, after = padded[: -2 * reach], padded[2 * reach :]
        height = luma - np.maximum(before, after)
        for top in _tops(height, smallest, reach // 2):
            near = slice(max(top - reach, 0), top + reach + 1)
            top = near.start + int(luma[near].argmax()) if reach > US * GRID_RATE else top
            feet = luma[near.start : top + 1].min(), luma[top : near.stop].min(initial=luma[top])
            mv = luma[top] - max(feet)
            if mv < smallest or abs(feet[0] - feet[1]) > 0.6 * mv:
                continue
            shape = (luma[None, near] - max(feet)) / mv
            half, high = (
                [crossing(shape, level, top - near.start, way)[0] for way in (-1, 1)]
                for level in (0.5, 0.9)
            )
            width = float(np.ptp(half)) / GRID_RATE
            hump = Hump(float(time[near.start] + np.mean(half) / GRID_RATE), width, float(mv))
            fits = width < min(_WIDEST_HUMP, 1.3 * reach / GRID_RATE) and (
                width < NARROW if reach < US * GRID_RATE else width >= NARROW
            )
            # The corner of a sloping bar can look like a hump, but the bar's edge lies within it.
            fits = fits and np.ptp(np.interp(hump.span, time, luma)) < mv
            if fits and np.ptp(high) < _FLAT_TOPPED * np.ptp(half) and _is_new(hump, humps):
                humps.append(hump)
    return sorted(humps, key=lambda hump: hump.at)


def _is_new(hump: Hump, humps: list[Hump]) -> bool:
    """A narrow hump much lower than a wide one at the same place is only a ripple on it."""
    rivals = [other for other in humps if abs(other.at - hump.at) < hump.width / 2]
    if any(other.mv > 0.6 * hump.mv for other in rivals):
        return False
    for other in rivals:
        humps.remove(other)
    return True


def find_edges(
    time: np.ndarray, curve: np.ndarray, smallest: float, reach: float = _EDGE_REACH
) -> list[Edge]:
    """Steps in a curve, which may be sloping on either side of them."""
    lag = round(reach * GRID_RATE)
    padded = np.pad(curve, lag, "edge")
    change = padded[2 * lag :] - padded[: -2 * lag]
    edges: list[Edge] = []
    for sign in (1, -1):
        rise = sign * change
        for top in _tops(rise, smallest, lag):
            first = max(top - 3 * lag, 0)
            near = rise[first : top + 3 * lag + 1]
            # What the curve does on both sides is its slope, and no part of the step.
            sides = np.maximum((rise[first : top + 1].min(), near[top - first :].min()), 0)
            slope = sides.max()
            stands_out = rise[top] - slope > max(smallest, 0.35 * rise[top])
            beside_another = rise[top] - sides.min() > max(2 * smallest, _STEEPEST_SLOPE_MV)
            if not stands_out and not beside_another:
                continue
            level = (rise[top] + slope) / 2
            ends = [crossing(near[None], level, top - first, way)[0] for way in (-1, 1)]
            at = time[first] + np.mean(ends) / GRID_RATE if np.ptp(ends) < 3 * lag else time[top]
            if all(abs(at - edge.at) > reach or edge.mv * sign < 0 for edge in edges):
                edges.append(Edge(float(at), float(sign * rise[top])))
    return sorted(edges, key=lambda edge: edge.at)


def _hidden_edges(time: np.ndarray, luma: np.ndarray, edges: list[Edge]) -> Iterator[Edge]:
    """Two like edges less than a microsecond apart are found as one, of less than their sum."""
    for edge, side in product(edges, (-1, 1)):
        near, far = edge.at + side * _EDGE_REACH, edge.at + side * 3 * _EDGE_REACH
        is_alone = not any(0 < side * (other.at - edge.at) < 4 * _EDGE_REACH for other in edges)
        mv = side * float(np.diff(np.interp((near, far), time, luma))[0])
        if is_alone and abs(mv) > _STEEPEST_SLOPE_MV and mv / edge.mv > _SLOWEST_TAIL:
            yield Edge((near + far) / 2, mv)


def _chroma_runs(
    line: Line, wave: Span, rooms: list[Span], edges: list[Edge]
) -> list[list[ChromaLevel]]:
    """Follow the envelope out from where subcarrier was found, and cut it at each of its steps."""
    room = next((part for part in rooms if part.holds(wave.middle)), wave)
    columns = _columns(line.time, room)
    time, envelope = line.time[columns], smooth(line.envelope, LUMA_SMOOTHING)[columns]
    faintest = max(_FAINTEST_CHROMA_MV, 3 * line.noise_mv, 0.05 * envelope.max())
    steps = find_edges(time, envelope, faintest, 0.7 * US)
    runs: list[list[ChromaLevel]] = [[]]
    for start, stop in pairwise([room.start, *(step.at for step in steps), room.stop]):
        piece = Span(start, stop)
        sizes = np.sort(envelope[_columns(time, piece)])
        # A luma edge has some of its spectrum at the subcarrier, and so shows in the envelope.
        near = [abs(edge.mv) for edge in edges if piece.widened(EDGE_GUARD).holds(edge.at)]
        lowest = faintest + (_EDGE_LEAK * max(near, default=0) if piece.length < 3 * US else 0)
        if piece.length > 1.5 * US and sizes[len(sizes) // 2] > lowest:
            level = ChromaLevel(piece, float(sizes[len(sizes) // 2]))
            if runs[-1] and abs(level.pp_mv / runs[-1][-1].pp_mv - 1) < _SAME_SIZE:
                level = ChromaLevel(Span(runs[-1].pop().span.start, stop), level.pp_mv)
            runs[-1].append(level)
        elif len(sizes) and sizes[0] < max(faintest, 0.5 * sizes[-1]):
            runs.append([])
    return [run for run in runs if any(level.span.within(wave).length > US for level in run)]
