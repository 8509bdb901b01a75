"""The parts of a test signal that an operator may move, and its content with them moved."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from analyzer.measurements.elements.candidates import START, STOP
from analyzer.measurements.elements.content import Content, PulsePlace
from analyzer.measurements.elements.spans import Span, around
from analyzer.measurements.evidence import ElementPart, PartPath
from analyzer.measurements.line import LEVEL_WINDOW
from analyzer.standards.units import US

_KEPT = Span(START, STOP).widened(-0.5 * US)  # A take has only this much of a test line.


def movable_parts(content: Content) -> dict[PartPath, Span]:
    """A ramp has none: its windows stand for even levels, which a move would make uneven."""
    parts: dict[PartPath, Span] = {}
    if bar := content.bar:
        parts["bar", "top"] = bar.top or around(bar.span.middle, LEVEL_WINDOW / 2)
        parts["bar", "black"] = bar.black
    for name, pulse in (("pulse", content.pulse), ("modulated_pulse", content.modulated_pulse)):
        if pulse:
            parts[(name,)] = around(pulse.at, pulse.width)
    if content.steps and not content.steps.is_ramp:
        for n, tread in enumerate(content.steps.treads):
            parts["steps", "treads", n] = tread
    if multiburst := content.multiburst:
        for n, packet in enumerate(multiburst.packets):
            if packet:
                parts["multiburst", "packets", n, "span"] = packet.span
        if multiburst.flag:
            parts["multiburst", "flag", "high"] = multiburst.flag.high
            parts["multiburst", "flag", "low"] = multiburst.flag.low
    if chroma_bar := content.chroma_bar:
        for n, level in enumerate(chroma_bar.levels):
            parts["chroma_bar", "levels", n] = level
        if chroma_bar.bare:
            parts["chroma_bar", "bare"] = chroma_bar.bare
    return parts


def with_moved(content: Content, moved: Iterable[ElementPart]) -> Content:
    there = movable_parts(content)
    for part in moved:
        if part.path in there:
            span = Span(part.start, part.stop)
            content = _placed(content, part.path, _KEPT.window(span.middle, span.length))
    return content


def _placed(whole: Any, path: PartPath, span: Span) -> Any:
    """A copy of `whole`, with `span` at the end of the path."""
    if isinstance(whole, PulsePlace):
        shift = span.middle - whole.at
        room = Span(whole.room.start + shift, whole.room.stop + shift)
        return replace(whole, at=span.middle, room=room)
    if not path:
        return span
    step, rest = path[0], path[1:]
    if isinstance(step, int):
        return (*whole[:step], _placed(whole[step], rest, span), *whole[step + 1 :])
    return replace(whole, **{step: _placed(getattr(whole, step), rest, span)})
