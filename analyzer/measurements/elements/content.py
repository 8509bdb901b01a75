"""Naming what is drawn on a line as the elements of a test signal, with room to read each in."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from analyzer.measurements.elements.outline import (
    CHROMA_GUARD,
    EDGE_GUARD,
    NARROW,
    ChromaLevel,
    Hump,
    Outline,
)
from analyzer.measurements.elements.packets import Multiburst, find_multiburst
from analyzer.measurements.elements.spans import Span, around
from analyzer.measurements.elements.steps import Steps, find_steps
from analyzer.standards.rasters import Raster
from analyzer.standards.units import US

_BAR_LENGTHS = Span(4.5 * US, 36 * US)  # A flag is shorter, and a pedestal longer.
_LOWEST_BAR_MV = 150
_ECHO = 0.4  # An edge under this part of the bar's may be its echo.
_HIGHEST_BLACK = 0.15  # of the bar. It allows for set-up, but not for a pedestal.
_BLACK_WINDOW = 1.4 * US  # The black reference is short, with an element on either side.
_SHORTEST_WINDOW = 0.6 * US
# Where the standards read black, after the bar's rise: J.63; NTC-7, and FCC, whose bar comes last.
_BLACK_AFTER_RISE = {625: (24 * US,), 525: (28.28 * US, -11.2 * US)}
_CHROMA_BAR = 14 * US  # J.63 and NTC-7 both step its level at 4 and at 8 µs.
_CHROMA_STEPS = (4 / 14, 8 / 14)
_LONGEST_CHROMA_BAR = 20 * US  # J.63's steady reference subcarrier lasts 26 µs.
_MOST_INTERMOD_MV = 270  # The VK-2's range is 30 % of white; a pedestal is 50 %.
_SAME_HUE = np.radians(50)


@dataclass(frozen=True)
class BarPlace:
    span: Span  # between the middles of its edges
    black: Span  # the window for its foot
    top: Span | None = None  # the window for its top, if that is not in the middle


@dataclass(frozen=True)
class PulsePlace:
    at: float
    width: float  # at half height, after smoothing
    room: Span  # up to the middle of the nearest edge, or the foot of the nearest other element
    sharp_ends: tuple[bool, bool]  # whether each end of the room is an edge, which may ring


@dataclass(frozen=True)
class ChromaBar:
    levels: tuple[Span, ...]  # one, or three that should rise; each between its steps
    bare: Span | None  # the pedestal beside it, where that carries nothing


@dataclass(frozen=True)
class Content:
    """The elements on a line. Each is None if it is not there."""

    bar: BarPlace | None
    pulse: PulsePlace | None
    modulated_pulse: PulsePlace | None
    steps: Steps | None
    multiburst: Multiburst | None
    chroma_bar: ChromaBar | None
    reference_chroma: Span | None


def find_content(outline: Outline, raster: Raster, rate: float) -> Content:
    multiburst, steps = find_multiburst(outline, raster, rate), find_steps(outline)
    chroma_bar, reference = _chroma_bar(outline, steps)
    if steps and chroma_bar and steps.span.overlaps(chroma_bar.levels[-1]):
        steps = None  # These steps are what the chroma bar's levels do to luma.
    taken = [steps.span] if steps else []
    if multiburst and multiburst.flag:
        taken.append(multiburst.flag.span)
    bar = _bar(outline, taken, raster)
    if bar:
        taken.append(bar.span)
    humps = [hump for hump in outline.humps if not any(span.holds(hump.at) for span in taken)]
    pulse = _pulse(outline, [hump for hump in humps if hump.width < NARROW], steps)
    wide = [hump for hump in humps if hump.width >= NARROW]
    return Content(
        bar, pulse, _pulse(outline, wide, steps), steps, multiburst, chroma_bar, reference
    )


def _bar(outline: Outline, taken: list[Span], raster: Raster) -> BarPlace | None:
    """The highest rise from black that is followed by a like fall, with nothing on top."""
    rises = [edge for edge in outline.edges if edge.mv > _LOWEST_BAR_MV]
    for rise in sorted(rises, key=lambda edge: -edge.mv):
        later = (e for e in outline.edges if e.at > rise.at and abs(e.mv) > _ECHO * rise.mv)
        fall = next(later, None)
        if not fall or not _ECHO < -fall.mv / rise.mv < 1 / _ECHO:
            continue
        span = Span(rise.at, fall.at)
        top = span.widened(-2 * EDGE_GUARD)
        waves = [
            *(w.span for w in (*outline.packets, *outline.riders) if w.pp_mv > 0.15 * rise.mv),
            *(each.span for run in outline.chroma for each in run if each.pp_mv > 0.2 * rise.mv),
            *(hump.span for hump in outline.humps if hump.mv > _ECHO * rise.mv / 2),
        ]
        if not _BAR_LENGTHS.holds(span.length) or any(map(top.overlaps, (*taken, *waves))):
            continue
        from_black = outline.above_black(rise.at - 1.5 * EDGE_GUARD) < _HIGHEST_BLACK * rise.mv
        if from_black and (black := _black(outline, span, rise.mv, taken, raster)):
            return BarPlace(span, black)
    return None


def _black(
    outline: Outline, bar: Span, bar_mv: float, taken: list[Span], raster: Raster
) -> Span | None:
    """The clear window at black that is nearest to where the standard would have it."""
    # What follows the bar's fall is the baseline distortion, which must not be its own reference.
    after_bar = Span(bar.start, bar.stop + 1.5 * US)
    obstacles = [*outline.obstacles(0.08 * bar_mv), after_bar, *taken]
    obstacles += [hump.span.widened(0.6 * US) for hump in outline.humps if hump.width < NARROW]
    waves = [*outline.chroma_spans, *(rider.span for rider in outline.riders)]
    starts_and_stops = [around(at, CHROMA_GUARD) for span in waves for at in span]
    places = [bar.start + after for after in _BLACK_AFTER_RISE[raster.lines]]
    place = next(filter(outline.span.holds, places), bar.start - 2 * US)
    costs = {}
    for room in outline.span.without(obstacles):
        if abs(outline.above_black(room.middle)) > 0.3 * bar_mv:
            continue
        for part in room.without(span.widened(-0.4 * US) for span in starts_and_stops):
            window = part.window(place, _BLACK_WINDOW)
            if window.length >= _SHORTEST_WINDOW:
                # A path may lift luma under a wave, and a short window is noisy.
                cost = abs(window.middle - place) + 15 * (_BLACK_WINDOW - window.length)
                lifted = abs(outline.above_black(room.middle)) > 0.12 * bar_mv
                under_wave = any(window.overlaps(span) for span in waves)
                costs[window] = (lifted, under_wave, cost)
    return min(costs, key=costs.__getitem__, default=None)


def _pulse(outline: Outline, humps: list[Hump], steps: Steps | None) -> PulsePlace | None:
    """The one pulse of a kind. Lesser ones are its echoes; equals make it a pattern of lines."""
    if not humps:
        return None
    pulse = max(humps, key=lambda hump: hump.mv)
    if sum(hump.mv > 0.6 * pulse.mv for hump in humps) > 1:
        return None
    # An echo is part of what the pulse's readings judge, so it is no neighbour.
    largest = max((abs(edge.mv) for edge in outline.edges), default=0)
    risers = steps.risers if steps else ()
    edges = [e.at for e in outline.edges if abs(e.mv) > _ECHO * largest or e.at in risers]
    edges = [at for at in edges if not pulse.span.holds(at)]
    highest = max(hump.mv for hump in outline.humps)
    neighbours = [
        *(around(at, 0.0) for at in edges),
        *(h.span for h in outline.humps if h is not pulse and h.mv > _ECHO * highest),
        *(wave.span for wave in (*outline.packets, *outline.riders)),
        *(span.widened(0.7 * US) for span in outline.chroma_spans),
        *([steps.span] if steps else []),
    ]
    start = max((s.stop for s in neighbours if s.middle < pulse.at), default=outline.span.start)
    stop = min((s.start for s in neighbours if s.middle > pulse.at), default=outline.span.stop)
    if not start < pulse.at < stop:
        return None
    return PulsePlace(pulse.at, pulse.width, Span(start, stop), (start in edges, stop in edges))


def _chroma_bar(outline: Outline, steps: Steps | None) -> tuple[ChromaBar | None, Span | None]:
    """The chroma bar, and any long and steady subcarrier beside it."""
    bars, reference = [], None
    for run, span in zip(outline.chroma, outline.chroma_spans, strict=True):
        sizes = [level.pp_mv for level in run]
        three_levels = max(sizes) > 1.3 * sizes[0] and len(run) <= 3
        if steps and span.overlaps(steps.span) and not (three_levels and len(steps.risers) == 3):
            continue
        if len(run) == 1 and span.length > _LONGEST_CHROMA_BAR:
            reference = span
        elif (levels := _chroma_levels(run, span)) and _one_hue(outline, levels):
            bars.append((len(levels), max(sizes), levels))
    if not bars:
        return None, reference
    levels = max(bars)[2]
    return ChromaBar(levels, _bare(outline, levels)), reference


def _chroma_levels(run: list[ChromaLevel], span: Span) -> tuple[Span, ...]:
    spans = tuple(level.span for level in run)
    if len(run) == 1:
        return spans if span.length > 0.4 * _CHROMA_BAR else ()
    if len(run) == 3 and min(each.length for each in spans) > 2 * CHROMA_GUARD + _SHORTEST_WINDOW:
        by_size = sorted(run, key=lambda level: level.pp_mv)
        rising = by_size[0] is run[0] or run[2].span.length > run[0].span.length + 1 * US
        return spans if rising else tuple(level.span for level in by_size)
    # Compression can make two levels equal, but the step that is left shows the usual layout.
    steps = [span.start + part * span.length for part in _CHROMA_STEPS]
    usual = abs(span.length / _CHROMA_BAR - 1) < 0.1
    if len(run) == 2 and usual and any(abs(spans[0].stop - at) < 0.6 * US for at in steps):
        return tuple(Span(*pair) for pair in pairwise((span.start, *steps, span.stop)))
    return ()


def _one_hue(outline: Outline, levels: tuple[Span, ...]) -> bool:
    """Colour patches side by side differ in hue, or in luma."""
    fits = np.array([outline.line.fit(level.middle, 1.5 * US, check=False)[0] for level in levels])
    middles = np.array([level.middle for level in levels])
    phasors = (fits[:, 1] - 1j * fits[:, 2]) * np.exp(
        -2j * np.pi * outline.line.subcarrier_hz[0] * middles
    )
    same_luma = np.ptp([outline.stepped_level(at) for at in middles]) < _MOST_INTERMOD_MV
    return bool(
        same_luma and np.abs(np.angle(phasors[1:] / phasors[:-1])).max(initial=0) < _SAME_HUE
    )


def _bare(outline: Outline, levels: tuple[Span, ...]) -> Span | None:
    """The longer of the clear stretches on either side that are on the same pedestal."""
    whole = Span(min(level.start for level in levels), max(level.stop for level in levels))
    chroma = [span.widened(CHROMA_GUARD) for span in outline.chroma_spans]
    clear = outline.span.without([*outline.obstacles(_LOWEST_BAR_MV / 2), *chroma])
    beside = [room for room in clear if room.widened(2 * CHROMA_GUARD).overlaps(whole)]
    under = outline.stepped_level(levels[0].middle)
    rooms = [
        room
        for room in beside
        if room.length >= _SHORTEST_WINDOW
        and abs(outline.stepped_level(room.middle) - under) < _MOST_INTERMOD_MV
        and outline.stepped_level(room.middle) > _LOWEST_BAR_MV / 2
    ]
    if not rooms:
        return None
    # J.63 reads it 3 µs after the bar, and NTC-7 has more room before.
    room = max(rooms, key=lambda room: room.length)
    after = room.middle > whole.middle
    return room.window(whole.stop + 3 * US if after else whole.start - 1.4 * US, 1.6 * US)
