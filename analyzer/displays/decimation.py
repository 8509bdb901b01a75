"""Fewer points for a screen or a page, with no peak lost."""

from collections.abc import Sequence

import numpy as np


def min_max(
    x: np.ndarray, y: np.ndarray, columns: int, span: Sequence[float] = (-np.inf, np.inf)
) -> tuple[np.ndarray, np.ndarray]:
    """The points within a span of x; where there are too many, each column's lowest and highest."""
    first, last = np.searchsorted(x, span)
    x, y = x[max(first - 1, 0) : last + 1], y[max(first - 1, 0) : last + 1]
    if len(x) <= 2 * columns:
        return x, y
    starts = np.arange(columns) * len(x) // columns
    extremes = np.column_stack((np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)))
    # A falling edge is drawn from its top down, or it would show as a zigzag.
    falling = y[starts] > y[np.append(starts[1:], len(y)) - 1]
    extremes[falling] = extremes[falling, ::-1]
    return np.repeat(x[starts + len(x) // columns // 2], 2), extremes.ravel()
