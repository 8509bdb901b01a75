"""Telling a test signal from a picture or from data, and giving it the nearest known name."""

from enum import IntEnum
from itertools import pairwise

import numpy as np

from analyzer.measurements.elements.content import ChromaBar, Content
from analyzer.measurements.elements.outline import EDGE_GUARD, Outline
from analyzer.measurements.elements.spans import Span
from analyzer.measurements.elements.steps import USUAL_STEPS, Steps
from analyzer.standards.rasters import Raster
from analyzer.standards.units import US

_STRAY = 0.42  # of the largest of its kind. Anything smaller may be an echo.
_WHITE = Span(0.42, 1.6)  # The bar, over nominal white, to a little beyond the VK-2's range.
_EVEN_RISERS = 0.7  # smallest over largest, at the end of the VK-2's range


class Likeness(IntEnum):
    """How surely a line is a test signal."""

    NONE = 0
    PARTLY = 1  # It has an element, among things that no test signal has.
    PLAIN = 2  # It has nothing but elements, though a picture could make them by chance.
    WEDGE = 3  # It is a bare staircase or ramp. A test card has these too, but may not grade them.
    DISTINCT = 4  # No picture makes this, unless it is meant as a test signal.
    UNMISTAKABLE = 5  # It has several distinct elements.


def likeness(outline: Outline, content: Content, raster: Raster) -> Likeness:
    steps, bar, chroma_bar = content.steps, content.bar, content.chroma_bar
    multiburst, modulated = content.multiburst, content.modulated_pulse
    if not (bar or steps or multiburst or chroma_bar or content.pulse or modulated):
        return Likeness.NONE
    even_steps = steps and _is_even(outline, steps)
    distinct = [
        modulated and _carries_chroma(outline, modulated.at),
        even_steps and ((steps and steps.rider) or bar or content.pulse),
        multiburst,
        multiburst and multiburst.flag,
        chroma_bar and _is_graded(outline, chroma_bar, content.reference_chroma),
        chroma_bar and len(chroma_bar.levels) > 1 and content.reference_chroma,
        bar and content.pulse and (steps or modulated),
    ]
    count, strays = sum(map(bool, distinct)), _strays(outline, content)
    if count > 1 and strays <= count:
        return Likeness.UNMISTAKABLE
    if strays:
        return Likeness.PLAIN if count and strays == 1 else Likeness.PARTLY
    if count:
        return Likeness.DISTINCT
    if steps:
        return Likeness.WEDGE if even_steps else Likeness.PLAIN
    if bar:
        height = outline.level(bar.span.middle) - outline.level(bar.black.middle)
        return Likeness.PLAIN if _WHITE.holds(height / raster.white_mv) else Likeness.PARTLY
    return Likeness.PLAIN


def _carries_chroma(outline: Outline, at: float) -> bool:
    """A modulated pulse's subcarrier has the shape of its luma, and twice its height, p-p."""
    line, hump = outline.line, next(hump for hump in outline.humps if hump.at == at)
    places = at + hump.width * np.array((-0.5, 0, 0.5))
    before, top, after = np.interp(places, line.time, line.envelope)
    return bool(0.7 < top / hump.mv < 3.6 and 0.35 < (before + after) / 2 / top < 0.68)


def _is_graded(outline: Outline, bar: ChromaBar, reference: Span | None) -> bool:
    """Three rising levels; or one, with a lesser reference on the same grey and a gap between."""
    line = outline.line
    if len(bar.levels) > 1:
        low, *others = np.interp([level.middle for level in bar.levels], line.time, line.envelope)
        return bool(min(others) > 1.25 * low and (bar.bare or outline.packets))
    if not reference or not bar.bare:
        return False
    (level,) = bar.levels
    between = (bar.bare.middle - level.middle) * (reference.middle - bar.bare.middle) > 0
    size, lesser, gap = np.interp(
        (level.middle, reference.middle, bar.bare.middle), line.time, line.envelope
    )
    return bool(between and 0.45 < lesser / size < 0.9 and gap < 0.1 * lesser)


def _is_even(outline: Outline, steps: Steps) -> bool:
    """A path bends a staircase smoothly, while the luma of colour bars goes up by fits."""
    if steps.is_ramp:
        return True
    risers = np.diff([outline.level(tread.middle) for tread in steps.treads])
    even = risers.min() > _EVEN_RISERS * risers.max()
    turns = np.abs(np.diff(risers)).sum() > 2.1 * np.ptp(risers)
    return len(risers) >= USUAL_STEPS - 1 and bool(even or not turns)


def _strays(outline: Outline, content: Content) -> int:
    """How many large things on the line belong to no element."""
    steps, multiburst, chroma_bar = content.steps, content.multiburst, content.chroma_bar
    explained = [part.span for part in (content.bar, steps, multiburst and multiburst.flag) if part]
    largest = max((abs(edge.mv) for edge in outline.edges), default=0)
    edges = [edge for edge in outline.edges if abs(edge.mv) > _STRAY * largest]
    if steps and steps.is_ramp:
        explained += [Span(edge.at, edge.at) for edge in edges if edge.at > steps.span.stop][:1]
    if chroma_bar:
        explained += chroma_bar.levels
    if content.reference_chroma:
        explained.append(content.reference_chroma)
    edges = [e for e in edges if not any(s.widened(EDGE_GUARD).holds(e.at) for s in explained)]
    if multiburst or chroma_bar:  # These stand on a pedestal.
        for sign in (1, -1):
            ends = [edge for edge in edges if edge.mv * sign > 0]
            edges = [edge for edge in edges if edge not in ends[::sign][:1]]
    pulses = [pulse.at for pulse in (content.pulse, content.modulated_pulse) if pulse]
    tallest = max([0.4 * largest, *(hump.mv for hump in outline.humps)])
    humps = [h for h in outline.humps if h.at not in pulses and h.mv > _STRAY * tallest]
    waves = [wave for wave in outline.packets if not multiburst or not wave.steady]
    waves += [] if steps and steps.rider_hz else outline.riders
    waves = [wave for wave in waves if wave.pp_mv > 0.5 * _STRAY * largest]
    known = [*(chroma_bar.levels if chroma_bar else ()), content.reference_chroma]
    if steps and steps.has_subcarrier and _is_steady(outline, steps):
        known.append(steps.rider)
    chroma = [
        run
        for run, span in zip(outline.chroma, outline.chroma_spans, strict=True)
        if not any(part and span.overlaps(part) for part in known)
        and max(level.pp_mv for level in run) > 0.3 * _STRAY * largest
    ]
    return len(edges) + len(humps) + len(waves) + len(chroma)


def _is_steady(outline: Outline, steps: Steps) -> bool:
    """A rider's phase moves little from tread to tread; the hue of colour bars leaps."""
    assert steps.rider
    line = outline.line
    middles = [tread.middle for tread in steps.treads if steps.rider.holds(tread.middle)]
    phasors = [line.phasors(at, 1 * US, check=False)[0] for at in middles]
    return all(abs(np.angle(b * a.conjugate())) < np.radians(60) for a, b in pairwise(phasors))


def name_of(content: Content, raster: Raster, number: int) -> str:
    """The standard test line that does the same job, or else the chief element."""
    steps, bar, chroma_bar = content.steps, content.bar, content.chroma_bar
    if raster.lines == 625:
        if content.multiburst:
            return "line-18"
        if chroma_bar and not (bar or steps):
            return "line-331" if len(chroma_bar.levels) > 1 else "line-331-g1"
    elif content.multiburst or (chroma_bar and not (bar or steps)):
        is_fcc = content.multiburst and content.multiburst.layout == "fcc-multiburst"
        return "fcc-multiburst" if is_fcc and not chroma_bar else "ntc7-combination"
    if sum(map(bool, (bar, content.pulse, content.modulated_pulse, steps))) < 2:
        if steps:
            return "ramp" if steps.is_ramp else "staircase"
        return "bar" if bar else "pulse"
    if raster.lines == 525:
        return "fcc-composite" if bar and steps and bar.span > steps.span else "ntc7-composite"
    # Where a path has taken the subcarrier away, only the field tells these two apart.
    is_330 = (steps and steps.has_subcarrier) or number in raster.insertion[1]
    return "line-330" if is_330 and not content.modulated_pulse else "line-17"
