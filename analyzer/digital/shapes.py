"""Band-limited edges, pulses and ramps, all from one Blackman window. Distances are in samples."""

import numpy as np

ALPHA = 0.08
HALF_WIDTH = 3.0


def _angle(distance: np.ndarray, half_width: float) -> np.ndarray:
    return np.clip(np.pi * distance / half_width, -np.pi, np.pi)


def edge(distance: np.ndarray, half_width: float = HALF_WIDTH) -> np.ndarray:
    """From 0 to 1: the integral of the window."""
    u = _angle(distance, half_width)
    return (u + np.pi + (np.sin(u) + ALPHA * np.sin(2 * u)) / (1 - 2 * ALPHA)) / (2 * np.pi)


def pulse(distance: np.ndarray) -> np.ndarray:
    """The window itself, with its peak at 1."""
    u = _angle(distance, HALF_WIDTH)
    return np.cos(u / 2) ** 2 - 2 * ALPHA * np.sin(u) ** 2


def _corner(distance: np.ndarray, smooth: bool) -> np.ndarray:
    """0, then a slope of 1. The smooth one is the integral of the edge."""
    if not smooth:
        return np.maximum(distance, 0)
    u = _angle(distance, HALF_WIDTH)
    ripple = (1 + np.cos(u) - ALPHA * np.sin(u) ** 2) / (1 - 2 * ALPHA)
    bend = ((u + np.pi) ** 2 / 2 - ripple) * HALF_WIDTH / (2 * np.pi**2)
    return bend + np.maximum(distance - HALF_WIDTH, 0)


def ramp(x: np.ndarray, start: float, end: float, smooth: bool = False) -> np.ndarray:
    """From 0 at `start` to 1 at `end`."""
    return (_corner(x - start, smooth) - _corner(x - end, smooth)) / (end - start)


def gate(x: np.ndarray, start: float | np.ndarray, end: float | np.ndarray) -> np.ndarray:
    """1 between two edges, 0 outside."""
    return edge(x - start) - edge(x - end)
