"""Finding a multiburst: its packets, which of the six each is, and the flag that sizes them."""

from dataclasses import dataclass, replace
from itertools import combinations, pairwise

import numpy as np

from analyzer.measurements.elements.outline import EDGE_GUARD, Outline
from analyzer.measurements.elements.spans import Span
from analyzer.measurements.elements.waves import Wave
from analyzer.measurements.line import LEVEL_WINDOW
from analyzer.standards.insertion import InsertionLine, insertion_lines
from analyzer.standards.rasters import Raster
from analyzer.standards.systems import norms
from analyzer.standards.units import MHZ, US

PACKETS = 6
_OIRT_HZ = {1 * MHZ: 1.5 * MHZ, 2 * MHZ: 2.8 * MHZ}  # J.63's other frequencies for 625 lines
_FLAG_LENGTHS = Span(1.5 * US, 10 * US)
_SMALLEST_FLAG_MV = 60
_FLAG_HZ = 0.9 * MHZ  # Edges that are a microsecond or more apart make no faster wave.
_SHORT = 0.55
_OUT_OF_PLACE = 1 * US  # Packets this near to a known layout's places are taken to follow it.


@dataclass(frozen=True)
class PacketPlace:
    span: Span
    frequency_hz: float  # roughly
    nominal_hz: float | None = None  # in the known layout that the packets follow
    seen: bool = True  # If not, it is lost in the path, and the others show where it would be.


@dataclass(frozen=True)
class Flag:
    """Two levels whose difference, times `packet_part`, is what a packet should measure."""

    span: Span
    high: Span
    low: Span
    packet_part: float = 1.0
    bar_part: float | None = None  # what the difference should be, over the bar, if that is known


@dataclass(frozen=True)
class Multiburst:
    packets: tuple[PacketPlace | None, ...]  # None for one that the line does not have
    flag: Flag | None
    layout: str | None  # the known one, if any, whose frequencies these are


def find_multiburst(outline: Outline, raster: Raster, rate: float) -> Multiburst | None:
    known = [
        line for line in insertion_lines(raster, norms(raster)["itu"]).values() if line.packets
    ]
    waves = [w for w in outline.packets if w.steady and not _is_alias(w, outline, known, rate)]
    # One that is much shorter than the rest is made by chance, or is too faint to show its ends.
    shortest = _SHORT * np.median([wave.span.length for wave in waves] or 0)
    waves = [wave for wave in waves if wave.span.length > shortest]
    waves.sort(key=lambda wave: wave.frequency_hz)
    if len(waves) < 2 or any(_alike(a.frequency_hz, b.frequency_hz) for a, b in pairwise(waves)):
        return None
    matches = [(line, slots) for line in known if (slots := _slots(line, waves))]
    if not matches and len(waves) >= PACKETS:  # A flag and its edges may pass for a slow wave.
        others = [w for w in waves if w.frequency_hz > _FLAG_HZ or not _is_first(w, waves)]
        matches = [(line, slots) for line in known if (slots := _slots(line, others))]
        waves = others if matches else waves
    layout, slots = min(matches, key=lambda m: _misfit(*m), default=(None, {}))
    flag = _flag(outline, waves, layout, raster)
    in_order = all(a.span.start < b.span.start for a, b in pairwise(waves))
    # Data and pictures make a few waves by chance, but with no flag and in no order.
    if not (flag and (len(waves) > 2 or layout)) and len(waves) < (4 if in_order else 5):
        return None
    if layout:
        return Multiburst(_completed(outline, layout, slots), flag, layout.name)
    places = [PacketPlace(wave.span, wave.frequency_hz) for wave in waves]
    return Multiburst((*places, *[None] * PACKETS)[:PACKETS], flag, None)


def _is_first(wave: Wave, waves: list[Wave]) -> bool:
    return wave.span.start == min(each.span.start for each in waves)


def folded(frequency_hz: float, rate: float) -> float:
    """Where sampling with no filter before it puts a frequency."""
    return abs(frequency_hz - rate * round(frequency_hz / rate))


def _is_alias(wave: Wave, outline: Outline, known: list[InsertionLine], rate: float) -> bool:
    """Whether a usual packet that the rate cannot carry would explain this one better."""
    since_first = wave.span.start - outline.packets[0].span.start
    suspect = False
    for layout in known:
        for packet in layout.packets:
            in_place = abs(packet.start - layout.packets[0].start - since_first) < _OUT_OF_PLACE
            if packet.frequency_hz > rate / 2:
                near = abs(folded(packet.frequency_hz, rate) - wave.frequency_hz)
                suspect |= near < 0.04 * packet.frequency_hz
            elif in_place and _alike(wave.frequency_hz, packet.frequency_hz):
                return False
    return suspect


def _alike(found_hz: float, nominal_hz: float) -> bool:
    return abs(found_hz - nominal_hz) < 0.03 * nominal_hz + 0.07 * MHZ


def _slots(layout: InsertionLine, waves: list[Wave]) -> dict[int, Wave]:
    """Each wave's place among a layout's packets, if every one has a place."""
    slots = {}
    for wave in waves:
        for slot, packet in enumerate(layout.packets):
            nominal = packet.frequency_hz
            other = _OIRT_HZ.get(nominal, nominal) if layout.name == "line-18" else nominal
            # A line period that is 3 % off may or may not have moved the frequencies with it.
            if any(abs(wave.frequency_hz - hz) < 0.05 * hz + 0.06 * MHZ for hz in (nominal, other)):
                slots[slot] = wave
    return slots if len(slots) == len(waves) == len(set(slots.values())) else {}


def _lateness(layout: InsertionLine, slots: dict[int, Wave]) -> np.ndarray:
    return np.array([wave.span.start - layout.packets[n].start for n, wave in slots.items()])


def _misfit(layout: InsertionLine, slots: dict[int, Wave]) -> float:
    return float(np.ptp(_lateness(layout, slots)))


def _completed(
    outline: Outline, layout: InsertionLine, slots: dict[int, Wave]
) -> tuple[PacketPlace | None, ...]:
    """A path may leave too little of a packet to find, but its place is still there to read."""
    late = float(np.median(_lateness(layout, slots)))
    follows = _misfit(layout, slots) < 2 * _OUT_OF_PLACE
    shortest = min(wave.span.length for wave in slots.values())
    others = replace(outline, packets=list(slots.values()))
    taken = [*others.obstacles(2 * _SMALLEST_FLAG_MV), *outline.chroma_spans]
    places: list[PacketPlace | None] = []
    for slot, packet in enumerate(layout.packets):
        start, hz = packet.start + late, packet.frequency_hz
        span = Span(start, start + min(packet.end - packet.start, shortest))
        vacant = not any(span.widened(-2 * EDGE_GUARD).overlaps(other) for other in taken)
        if wave := slots.get(slot):
            places.append(PacketPlace(wave.span, wave.frequency_hz, hz))
        elif (
            follows and vacant and outline.span.holds(span.start) and outline.span.holds(span.stop)
        ):
            places.append(PacketPlace(span, hz, hz, seen=False))
        else:
            places.append(None)
    return tuple(places)


def _flag(
    outline: Outline, waves: list[Wave], layout: InsertionLine | None, raster: Raster
) -> Flag | None:
    """Two levels either side of the pedestal; or else one above it, which is read from black."""
    edges = [edge for edge in outline.edges if abs(edge.mv) > _SMALLEST_FLAG_MV]
    largest = max((abs(edge.mv) for edge in edges), default=0)
    times = [outline.span.start, *(e.at for e in edges if abs(e.mv) > 0.22 * largest)]
    busy = [*(wave.span.widened(-EDGE_GUARD) for wave in waves), *outline.chroma_spans]
    flats = [Span(*pair) for pair in pairwise([*times, outline.span.stop])]
    flats = [flat for flat in flats if not any(flat.overlaps(span) for span in busy)]
    pedestal = float(np.median([outline.stepped_level(wave.span.middle) for wave in waves]))
    above = {flat: outline.stepped_level(flat.middle) - pedestal for flat in flats}
    highs = [f for f in flats if above[f] > _SMALLEST_FLAG_MV and _FLAG_LENGTHS.holds(f.length)]
    if not highs or pedestal < _SMALLEST_FLAG_MV:
        return None
    high = max(highs, key=above.__getitem__)
    for first, second in combinations(flats, 2):
        low = second if first == high else first
        adjacent = high in (first, second) and first.stop == second.start
        inside = low.start > outline.span.start and low.stop < outline.span.stop
        above_black = above[low] + pedestal > 0.15 * pedestal
        is_level = above_black or abs(low.length / high.length - 1) < 0.2
        if adjacent and inside and is_level and 0.65 < -above[low] / above[high] < 1.5:
            part = 0.6 if raster.lines == 625 and above_black else None
            return Flag(Span(first.start, second.stop), _middle(high), _middle(low), 1, part)
    return _one_level_flag(outline, high, above[high], layout)


def _middle(flat: Span) -> Span:
    return flat.widened(-EDGE_GUARD).window(flat.middle, LEVEL_WINDOW)


def _one_level_flag(
    outline: Outline, high: Span, above_pedestal_mv: float, layout: InsertionLine | None
) -> Flag | None:
    """Packets are as large as the flag stands above their pedestal (NTC-7 and FCC)."""
    # FCC's flag begins where blanking ends, so the back porch is the only black before it.
    room = Span(outline.span.start - 0.4 * US, outline.span.stop)
    clear = room.without([*outline.obstacles(_SMALLEST_FLAG_MV), *outline.chroma_spans])
    white = outline.stepped_level(high.middle)
    blacks = [s for s in clear if s.length > 0.6 * US]
    blacks = [s for s in blacks if abs(outline.stepped_level(s.middle)) < 0.15 * white]
    if not blacks:
        return None
    windows = (black.window(high.start - 0.8 * US, 1 * US) for black in blacks)
    black = min(windows, key=lambda window: abs(window.middle - high.start))
    # The edges do not add up to the flag's height if the pedestal's own is close before it.
    above_pedestal = above_pedestal_mv / (outline.level(high.middle) - outline.level(black.middle))
    if layout and layout.pedestal and len(layout.flag) == 1:
        nominal = layout.flag[0].level_mv / (layout.flag[0].level_mv + layout.pedestal.level_mv)
        if abs(above_pedestal - nominal) < 0.08:
            return Flag(high, _middle(high), black, nominal, 1.0)
    # Makers choose round tenths, which a path's non-linearity must not be allowed to move.
    return Flag(high, _middle(high), black, round(above_pedestal, 1))
