"""Graphs for a printed page."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from numpy.typing import ArrayLike
from reportlab.graphics.charts.axes import XValueAxis, YValueAxis
from reportlab.graphics.shapes import Circle, Drawing, Polygon, PolyLine, String
from reportlab.lib.colors import toColor

from analyzer.reports.style import BLUE, BOLD, GREY, REGULAR, RULE, STATUS_COLOURS

_COLOURS = (BLUE, "#c2571a", "#2e8b57", "#7b4ea3", "#555555")
_SPREAD = toColor("#c9dcef")
_CLOCK_STEPS = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10800, 21600, 43200, 86400)
_AXIS_STYLE = {
    "visibleGrid": True,
    "visibleTicks": False,
    "maximumTicks": 9,
    "gridStrokeColor": toColor(RULE),
    "strokeColor": toColor(GREY),
    "strokeWidth": 0.5,
    "labels.fontName": REGULAR,
    "labels.fontSize": 7,
    "labelTextFormat": lambda value: f"{round(value, 9):z.8g}".replace("-", "−"),
}


@dataclass(frozen=True, eq=False)
class Curve:
    x: ArrayLike
    y: ArrayLike  # A NaN breaks the line.
    label: str = ""  # The key shows it.
    spread: tuple[ArrayLike, ArrayLike] | None = None  # The least and most at each x are shaded.


@dataclass(frozen=True, eq=False)
class Plot:
    title: str  # It ends with the unit of y.
    x_label: str
    curves: Sequence[Curve]
    limits: Sequence[tuple[float, str]] = ()  # Each is a level, and "warning" or "reject".
    clock: bool = False  # If so, x is in seconds since 1970 and is shown as local time.

    def drawing(self, width: float, height: float) -> Drawing:
        """Everything but the title."""
        limits = [(level, status) for level, status in self.limits if math.isfinite(level)]
        xs = np.concatenate([np.asarray(curve.x, float) for curve in self.curves])
        ys = np.concatenate([np.ravel([c.y, *(c.spread or ())]).astype(float) for c in self.curves])
        x_span, y_span = _span(xs, 0), _span(np.append(ys, [level for level, _ in limits]), 0.08)
        left, right, bottom, top = 32, width - 6, 24, height - 3
        across, up = XValueAxis(), YValueAxis()
        for axis, span, length, grid in (
            (across, x_span, right - left, (bottom, top)),
            (up, y_span, top - bottom, (left, right)),
        ):
            axis.setPosition(left, bottom, length)
            axis.valueMin, axis.valueMax = span
            axis.gridStart, axis.gridEnd = grid
            axis.setProperties(_AXIS_STYLE)
        if self.clock:
            across.valueSteps, across.labelTextFormat = _clock_ticks(*x_span)
        across.labels.dy = up.labels.dx = -2
        across.configure([x_span])
        up.configure([y_span])

        def place(x: np.ndarray, y: np.ndarray) -> list[float]:
            """Coordinates on the drawing, x and y by turns."""
            points = np.interp(x, x_span, (left, right)), np.interp(y, y_span, (bottom, top))
            return list(np.column_stack(points).ravel())

        drawing = Drawing(width, height, across, up, initialFontName=REGULAR)
        across.makeGrid(drawing)
        up.makeGrid(drawing)
        key_end = right
        for number, curve in reversed(list(enumerate(self.curves))):
            colour = toColor(_COLOURS[number % len(_COLOURS)])
            x, y = np.asarray(curve.x, float), np.asarray(curve.y, float)
            for run in np.ma.clump_unmasked(np.ma.masked_invalid(y)):
                if curve.spread:
                    low, high = (np.asarray(end)[run] for end in curve.spread)
                    outline = place(x[run], low) + place(x[run][::-1], high[::-1])
                    drawing.add(Polygon(outline, fillColor=_SPREAD, strokeColor=None))
                points = place(x[run], y[run])
                if len(y[run]) == 1:
                    drawing.add(Circle(*points, 1, fillColor=colour, strokeColor=None))
                else:
                    drawing.add(
                        PolyLine(points, strokeColor=colour, strokeWidth=0.8, strokeLineJoin=1)
                    )
            key = String(key_end, 2, curve.label, fontName=BOLD, fontSize=7.5, fillColor=colour)
            key.x -= key.getEast() - key_end
            key_end = key.x - 7
            drawing.add(key)
        for level, status in limits:
            line = PolyLine(
                place(np.array(x_span), np.full(2, level)), strokeWidth=0.7, strokeDashArray=[3, 2]
            )
            line.strokeColor = toColor(STATUS_COLOURS[status])
            drawing.add(line)
        drawing.add(
            String(left, 2, self.x_label, fontName=REGULAR, fontSize=7.5, fillColor=toColor(GREY))
        )
        return drawing


def _span(values: np.ndarray, margin: float) -> tuple[float, float]:
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    room = margin * (high - low) if high - low > 1e-9 else 1.0
    return low - room, high + room


def _clock_ticks(low: float, high: float) -> tuple[list[float], list[str]]:
    """About five round local times, and their labels."""
    rough = (high - low) / 5
    step = next((step for step in _CLOCK_STEPS if step >= rough), 86400 * math.ceil(rough / 86400))
    form = "%H:%M:%S" if step < 60 else "%H:%M" if step < 43200 else "%m-%d %H:%M"
    offset = datetime.fromtimestamp(low, UTC).astimezone().utcoffset()
    first = low + -(low + (offset.total_seconds() if offset else 0)) % step
    times = np.arange(first, high + 1e-3, step).tolist()
    return times, [datetime.fromtimestamp(t, UTC).astimezone().strftime(form) for t in times]
