"""Traces in a plane, drawn as a tube would: bright where the beam lingers."""

from dataclasses import dataclass

import numpy as np

_GOLDEN = 0.618034


@dataclass(frozen=True)
class Window:
    """The part of the plane that is on the screen, and its size in pixels."""

    low: complex
    high: complex
    columns: int = 400
    rows: int = 400


def glow(traces: np.ndarray, window: Window) -> np.ndarray:
    """Brightness from 0 to 255 by row (from `low` up) and column. One trace a row, as x + jy."""
    # Each trace is sampled at its own instants, so that like traces join up into a line.
    part = (np.arange(len(traces), dtype=np.float32) * _GOLDEN % 1)[:, None]
    points = traces[:, :-1] + part * np.diff(traces) - np.complex64(window.low)
    size, columns, rows = window.high - window.low, window.columns + 4, window.rows + 4
    x = points.real.ravel() * np.float32(window.columns / size.real) + 2
    y = points.imag.ravel() * np.float32(window.rows / size.imag) + 2
    inside = (x >= 0) & (x < columns) & (y >= 0) & (y < rows)
    cells = y[inside].astype(np.intp) * columns + x[inside].astype(np.intp)
    dwell = np.bincount(cells, minlength=rows * columns).astype(np.float32).reshape(rows, columns)
    for _ in range(4):  # a binomial spot, five pixels wide
        dwell = dwell[1:] + dwell[:-1]
        dwell = dwell[:, 1:] + dwell[:, :-1]
    # Half brightness where the beam spends this share of its time; the spot's weights sum to 256.
    half = np.float32(256 * points.size * 1.2e-5)
    return (255 * dwell / (dwell + half)).astype(np.uint8)
