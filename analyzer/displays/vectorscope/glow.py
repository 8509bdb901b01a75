"""Traces in a plane, drawn as a tube would: bright where the beam lingers."""

from dataclasses import dataclass

import numpy as np

_MOST_DOTS = 60_000  # More would slow the display and look no smoother.
_HALF_BRIGHT = 0.012  # The beam gives half brightness if it spends this fraction in one row.


@dataclass(frozen=True)
class Viewport:
    """The part of the plane that is on the screen, and its size in pixels."""

    low: complex
    high: complex
    columns: int = 400
    rows: int = 400


def glow(traces: np.ndarray, window: Viewport) -> np.ndarray:
    """Brightness from 0 to 255 by row (from `low` up) and column. One trace a row, as x + jy."""
    spot = 4 if window.rows > 260 else 2  # A dot spreads over this many pixels.
    size, columns, rows = window.high - window.low, window.columns + spot, window.rows + spot
    x = (traces.real - window.low.real) * (window.columns / size.real) + spot / 2
    y = (traces.imag - window.low.imag) * (window.rows / size.imag) + spot / 2
    dx, dy = np.diff(x).ravel(), np.diff(y).ravel()
    x, y = x[:, :-1].ravel(), y[:, :-1].ravel()
    # Each step of the beam is drawn as a row of dots, which share its light.
    length = np.abs(dx) + np.abs(dy)
    near = np.abs(x - columns / 2) < columns / 2 + length
    near &= np.abs(y - rows / 2) < rows / 2 + length
    spacing = max(spot / 2, length[near].sum() / _MOST_DOTS)
    dots = np.where(near, length / spacing + 1, 0).astype(np.intp)
    step = np.repeat(np.arange(len(dots)), dots)
    light = 1 / dots.astype(np.float32)[step]
    part = (np.arange(len(step)) - (np.cumsum(dots) - dots)[step]).astype(np.float32) * light
    x, y = x[step] + part * dx[step], y[step] + part * dy[step]
    light[(x < 0) | (x >= columns) | (y < 0) | (y >= rows)] = 0
    cells = (y.astype(np.intp) * columns + x.astype(np.intp)).clip(0, rows * columns - 1)
    dwell = np.bincount(cells, light, rows * columns).astype(np.float32).reshape(rows, columns)
    for _ in range(spot):
        dwell = dwell[1:] + dwell[:-1]
        dwell = dwell[:, 1:] + dwell[:, :-1]
    half = np.float32(4**spot * traces.size * _HALF_BRIGHT / window.rows)
    return (255 * dwell / (dwell + half)).astype(np.uint8)
