"""Finding a staircase of any number of steps, or a ramp, and the wave that rides on it."""

from dataclasses import dataclass, replace
from itertools import combinations, pairwise

import numpy as np

from analyzer.measurements.elements.outline import CHROMA_GUARD, EDGE_GUARD, Edge, Outline
from analyzer.measurements.elements.spans import Span, around
from analyzer.measurements.line import smooth
from analyzer.receiver import GRID_RATE
from analyzer.standards.units import US

MOST_STEPS = 32
USUAL_STEPS = 5
RAMP_PARTS = 10
_FEWEST_STEPS = 3
_TREADS = Span(1.3 * US, 14 * US)  # the shortest and the longest
_UNEVEN = 0.12  # A riser may be this part of a tread out of place.
_ECHO = 0.4  # An edge under this part of a riser may be its echo.
_LOWEST_MV = 150  # The whole rise, at half the gain and with sync that sets the scale too large.
_HIGHEST_FOOT = 0.35  # of the rise. Both begin at black, give or take some tilt.
_BELOW_BLACK_MV = 25  # A ramp from lower is for digital codes, as BT.801's, which is not straight.
_SHORTEST_RAMP = 10 * US
_SHORTEST_WINDOW = 0.5 * US
_RAMP_WINDOW = 3 * US


@dataclass(frozen=True)
class Steps:
    """A staircase, or a ramp read as if it were one."""

    span: Span  # from the first rise to the end of the top
    risers: tuple[float, ...]  # A ramp has none.
    treads: tuple[Span, ...]  # the steady part of each, black first; or even places on a ramp
    rider: Span | None = None  # where the wave on it is steady
    rider_hz: float | None = None  # None for the subcarrier
    ends: tuple[Span, ...] = ()  # the black before a ramp and the white after it, where flat

    @property
    def is_ramp(self) -> bool:
        return not self.risers

    @property
    def has_subcarrier(self) -> bool:
        return self.rider is not None and self.rider_hz is None


def find_steps(outline: Outline) -> Steps | None:
    steps = _staircase(outline) or _ramp(outline)
    return steps and _with_rider(outline, steps)


def _staircase(outline: Outline) -> Steps | None:
    rises = [edge for edge in outline.edges if edge.mv > 0][: 2 * MOST_STEPS]
    flights = [_flight(outline, rises, *pair) for pair in combinations(rises, 2)]
    flight = max(flights, key=lambda edges: sum(edge.mv for edge in edges), default=[])
    # An echo of the last riser may fall where one more would be.
    if len(flight) % USUAL_STEPS and flight[-1].mv < _ECHO * flight[-2:][0].mv:
        flight.pop()
    height = sum(edge.mv for edge in flight)
    if not _FEWEST_STEPS <= len(flight) <= MOST_STEPS or height < _LOWEST_MV:
        return None
    risers, riser_mv = [edge.at for edge in flight], height / len(flight)
    tread = (risers[-1] - risers[0]) / (len(risers) - 1)
    if outline.above_black(risers[0] - EDGE_GUARD) > _HIGHEST_FOOT * height:
        return None
    later = (e.at for e in outline.edges if e.at > risers[-1] and abs(e.mv) > 0.4 * height)
    end = next(later, outline.span.stop)
    # A path that clips leaves a top tread with room for the riser that it has flattened.
    if (len(risers) + 1) % USUAL_STEPS == 0 and 2 * tread < end - risers[-1] < 3 * tread:
        risers.append(risers[-1] + tread)
    obstacles = outline.obstacles(0.7 * riser_mv)
    guard = min(EDGE_GUARD, 0.3 * tread)
    treads = [Span(start + guard, stop - guard) for start, stop in pairwise(risers)]
    foot = Span(max(risers[0] - tread, outline.span.start), risers[0]).widened(-guard)
    top = Span(risers[-1], min(risers[-1] + tread, end)).widened(-guard)
    others = [span for span in obstacles if not Span(risers[0], risers[-1]).overlaps(span)]
    feet, tops = foot.without(others), top.without(others)
    if not feet or not tops or min(feet[-1].length, tops[0].length) < _SHORTEST_WINDOW:
        return None
    return Steps(Span(risers[0], end), tuple(risers), (feet[-1], *treads, tops[0]))


def _flight(outline: Outline, rises: list[Edge], first: Edge, second: Edge) -> list[Edge]:
    """The evenly spaced risers that begin with two, up to anything else that is as large."""
    tread = second.at - first.at
    if not _TREADS.holds(tread) or not _ECHO < second.mv / first.mv < 1 / _ECHO:
        return []
    flight, riser_mv = [first], (first.mv + second.mv) / 2
    while True:
        place = around(flight[-1].at + tread, _UNEVEN * tread + 0.1 * US)
        there = [e for e in rises if place.holds(e.at) and 0.1 < e.mv / riser_mv < 3.5]
        if not there:
            return flight
        riser = max(there, key=lambda edge: edge.mv)
        between = Span(flight[-1].at, riser.at).widened(-0.1 * US)
        if any(between.holds(e.at) and abs(e.mv) > 0.6 * riser_mv for e in outline.edges):
            return flight
        if any(between.holds(hump.at) and hump.mv > riser_mv for hump in outline.humps):
            return flight
        flight.append(riser)


def _ramp(outline: Outline) -> Steps | None:
    """The longest steady climb between edges."""
    time = outline.line.time
    clear = outline.span.without(outline.obstacles(0.3 * _LOWEST_MV))
    for room in sorted(clear, key=lambda span: -span.length):
        columns = slice(*np.searchsorted(time, room))
        if room.length < _SHORTEST_RAMP or np.ptp(outline.luma[columns]) < _LOWEST_MV:
            continue
        luma = smooth(outline.luma[columns], 1 * US)
        low, high = luma[: luma.argmax() + 1].min(), luma.max()
        if high - low < _LOWEST_MV or not -_BELOW_BLACK_MV < low < _HIGHEST_FOOT * (high - low):
            continue
        if (
            outline.stepped_level(room.start) < -_LOWEST_MV
            or outline.level(room.start) < -_LOWEST_MV
        ):
            continue  # This is a tilted line's recovery from a fall.
        climb = _climb(time[columns], luma, low, high)
        if climb and climb.length >= _SHORTEST_RAMP:
            return _ramp_steps(climb, room)
    return None


def _climb(time: np.ndarray, luma: np.ndarray, low: float, high: float) -> Span | None:
    """From corner to corner, found by carrying on the slope of the ramp's first and last parts."""
    top = int(luma.argmax())
    foot = int(luma[: top + 1].argmin())
    rising = np.maximum.accumulate(luma[foot : top + 1])
    if np.max(rising - luma[foot : top + 1]) > 0.08 * (high - low):
        return None
    parts = np.array((0.04, 0.12, 0.3, 0.5, 0.7, 0.88, 0.96))
    at = np.interp(low + parts * (high - low), rising, time[foot : top + 1])
    paces = np.diff(at) / np.diff(parts)
    if paces.max() > 4 * paces.min():  # No path bends a ramp so much; this is shading.
        return None
    start, stop = at[0] - parts[0] * paces[0], at[-1] + (1 - parts[-1]) * paces[-1]
    return Span(float(max(start, time[0])), float(min(stop, time[-1] + 1 / GRID_RATE)))


def _ramp_steps(climb: Span, room: Span) -> Steps:
    width = min(_RAMP_WINDOW, climb.length / RAMP_PARTS)
    inner = climb.widened(-width / 2 - EDGE_GUARD)
    treads = tuple(around(at, width / 2) for at in np.linspace(*inner, RAMP_PARTS + 1).tolist())
    foot = Span(max(room.start, climb.start - _RAMP_WINDOW), climb.start - 0.2 * US)
    top = Span(climb.stop + 0.2 * US, min(room.stop, climb.stop + _RAMP_WINDOW))
    return Steps(climb, (), treads, ends=(foot, top))


def _with_rider(outline: Outline, steps: Steps) -> Steps:
    """A rider is on the lowest treads, and on most of the others."""
    lower = Span(steps.treads[0].stop - _SHORTEST_WINDOW, steps.treads[-2].middle)
    for span in outline.chroma_spans:
        if span.within(lower).length > 0.6 * lower.length:
            return replace(steps, rider=span.widened(-CHROMA_GUARD))
    for wave in outline.riders:
        if wave.span.within(lower).length > 0.6 * lower.length:
            return replace(steps, rider=wave.span.widened(-EDGE_GUARD), rider_hz=wave.frequency_hz)
    return steps
