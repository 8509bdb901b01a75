"""Graphs for a printed page."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from numpy.typing import ArrayLike

from analyzer.reports.ink import (
    BLUE,
    GREY,
    INKS,
    RULE,
    Mark,
    Shape,
    Text,
    box,
    shorten,
    width_of,
)

_COLOURS = (BLUE, "#c2571a", "#2e8b57", "#7b4ea3", "#555555")
_SPREAD = "#c9dcef"
_CLOCK_STEPS = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10800, 21600, 43200, 86400)


@dataclass(frozen=True, eq=False)
class Curve:
    x: ArrayLike
    y: ArrayLike  # a NaN breaks the line
    label: str = ""  # for the key
    spread: tuple[ArrayLike, ArrayLike] | None = None  # least and most at each x, shaded


@dataclass(frozen=True, eq=False)
class Plot:
    title: str  # with the unit of y
    x_label: str
    curves: Sequence[Curve]
    limits: Sequence[tuple[float, str]] = ()  # dashed lines: a level, and "warning" or "reject"
    clock: bool = False  # x is in seconds since 1970, and is shown as local time

    def marks(self, x: float, y: float, across: float, down: float) -> list[Mark]:
        left, right, top, bottom = x + 38, x + across - 8, y + 16, y + down - 26
        xs = np.concatenate([np.asarray(curve.x, float) for curve in self.curves])
        ys = np.concatenate([np.ravel([c.y, *(c.spread or ())]).astype(float) for c in self.curves])
        limits = [(level, status) for level, status in self.limits if math.isfinite(level)]
        x_span, y_span = _span(xs, 0), _span(np.append(ys, [level for level, _ in limits]), 0.08)

        def place(x: ArrayLike, y: ArrayLike) -> list[tuple[float, float]]:
            across = np.interp(np.atleast_1d(x), x_span, (left, right))
            down = np.interp(np.atleast_1d(y), y_span, (bottom, top))
            return list(zip(across.tolist(), down.tolist(), strict=True))

        marks: list[Mark] = [
            Text(left, y + 10, shorten(self.title, right - left, 9, True), 9, True)
        ]
        for value, label in _clock_ticks(*x_span) if self.clock else _ticks(*x_span, across / 45):
            line = place([value] * 2, y_span)
            marks += [Shape(line, RULE, 0.3), Text(line[0][0], bottom + 10, label, 7, anchor=0.5)]
        for value, label in _ticks(*y_span, down / 16):
            line = place(x_span, [value] * 2)
            marks += [Shape(line, RULE, 0.3), Text(left - 3, line[0][1] + 2.3, label, 7, anchor=1)]
        key = right
        for number, curve in reversed(list(enumerate(self.curves))):
            colour = _COLOURS[number % len(_COLOURS)]
            at, level = np.asarray(curve.x, float), np.asarray(curve.y, float)
            for run in _runs(np.isfinite(level)):
                if curve.spread:
                    low, high = (place(at[run], np.asarray(end)[run]) for end in curve.spread)
                    marks.append(Shape(low + high[::-1], _SPREAD))
                points = place(at[run], level[run])
                dot = box(points[0][0] - 1, points[0][1] - 1, 2, 2, colour)
                marks.append(Shape(points, colour, 0.8) if len(points) > 1 else dot)
            if curve.label:
                marks.append(Text(key, bottom + 21, curve.label, 7.5, True, colour, 1))
                key -= width_of(curve.label, 7.5, True) + 7
        marks += [Shape(place(x_span, [at] * 2), INKS[status], 0.7, True) for at, status in limits]
        marks.append(box(left, top, right - left, bottom - top, GREY, 0.5))
        return [*marks, Text(left, bottom + 21, self.x_label, 7.5, colour=GREY)]


def _runs(good: np.ndarray) -> Iterator[slice]:
    edges = np.flatnonzero(np.diff(good, prepend=False, append=False))
    return map(slice, edges[::2], edges[1::2])


def _span(values: np.ndarray, margin: float) -> tuple[float, float]:
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    room = margin * (high - low) if high - low > 1e-9 else 1.0
    return low - room, high + room


def _ticks(low: float, high: float, most: float) -> list[tuple[float, str]]:
    rough = (high - low) / most
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(decade * n for n in (1, 2, 5, 10) if decade * n >= rough)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    values = step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)
    return [(value, f"{value:z.{decimals}f}".replace("-", "−")) for value in values]


def _clock_ticks(low: float, high: float) -> list[tuple[float, str]]:
    rough = (high - low) / 5
    step = next((step for step in _CLOCK_STEPS if step >= rough), 86400 * math.ceil(rough / 86400))
    form = "%H:%M:%S" if step < 60 else "%H:%M" if step < 43200 else "%m-%d %H:%M"
    offset = datetime.fromtimestamp(low, UTC).astimezone().utcoffset()
    first = low + -(low + (offset.total_seconds() if offset else 0)) % step
    values = np.arange(first, high + 1e-3, step)
    return [(t, datetime.fromtimestamp(t, UTC).astimezone().strftime(form)) for t in values]
