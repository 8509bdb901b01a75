"""The windows that a reading was taken in, as the oscilloscope shows them."""

from dataclasses import dataclass, replace

from analyzer.measurements import QUANTITIES, Pins, Reading, Result
from analyzer.measurements.evidence import ElementPart, Window
from analyzer.standards.units import NS, US
from analyzer.support.language import tr

_SLACK = 0.25 * US  # A pulse is read at its own peak, which may be this far from its part's middle.


@dataclass(frozen=True)
class ShadedWindow:
    window: Window
    part: ElementPart | None  # what dragging it moves


def evidence_line(reading: Reading, selected: int) -> int:
    """The line to show a reading on. The selected one is kept if it will do."""
    lines = reading.evidence.lines if reading.evidence else ()
    # The ends of a band are the least like the rest of it.
    return selected if selected in lines or not lines else lines[(len(lines) - 1) // 2]


def windows_on(result: Result, name: str, line: int) -> tuple[ShadedWindow, ...]:
    evidence = result[name].evidence
    windows = dict.fromkeys(w for w in (evidence.windows if evidence else ()) if line in w.lines)
    return tuple(ShadedWindow(window, _part_of(result, window)) for window in windows)


def _part_of(result: Result, window: Window) -> ElementPart | None:
    def holds(part: ElementPart) -> bool:
        inside = part.start - _SLACK <= window.start and window.stop <= part.stop + _SLACK
        return inside and part.line == window.lines[0]

    return min(filter(holds, result.parts), key=lambda p: p.stop - p.start, default=None)


def with_part_moved(pins: Pins, part: ElementPart, seconds: float) -> Pins:
    def place(each: ElementPart) -> tuple[object, ...]:
        return each.signal, each.line, each.path

    others = (each for each in pins.moved if place(each) != place(part))
    moved = replace(part, start=part.start + seconds, stop=part.stop + seconds)
    return replace(pins, moved=(*others, moved))


def window_label(window: Window, per_mv: float, unit: str, stretch: float = 1.0) -> str:
    """What was found in a window. `stretch` is true seconds in one of the window's."""
    if window.timed:
        seconds = (window.stop - window.start) * stretch
        if seconds < US / 2:
            return f"{seconds / NS:.0f} {tr('ns')}"
        return f"{seconds / US:.2f} {tr('µs')}"
    if window.pp_mv is not None:
        size = f"{window.pp_mv * per_mv:.1f}"
        return tr("p-p {value}", value=f"{size} {unit}") if unit else f"↕{size}"
    return f"{window.mv * per_mv:z.1f} {unit}".strip().replace("-", "−")


def evidence_text(result: Result, name: str, line: int) -> str:
    """Which reading is shaded, and on which other lines it was read."""
    title, reading = QUANTITIES[name].title, result[name]
    if reading.value is None:
        return ""
    if not reading.evidence:
        return tr("{title}: no window to show", title=title)
    elsewhere = [w.lines for w in reading.evidence.windows if line not in w.lines]
    if line not in reading.evidence.lines:
        return tr("{title}: read on line {line}", title=title, line=evidence_line(reading, line))
    if elsewhere:
        return tr("Shaded: {title}, with line {line}", title=title, line=elsewhere[0][0])
    if (count := len(reading.evidence.lines)) > 1:
        return tr("Shaded: {title}; lines like this: {count}", title=title, count=count)
    return tr("Shaded: {title}", title=title)
