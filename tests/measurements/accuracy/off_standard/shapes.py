"""Edges and pulses as formulas of time. Here and in the modules beside it, times are in
microseconds, frequencies in megahertz and levels in millivolts."""

import numpy as np

IRE = 1000 / 140


def step(t, had):
    """The integral of a sin² pulse. It is half way at t = 0, and complete at t = had."""
    u = np.clip(t / had, -1, 1)
    return (1 + u + np.sin(np.pi * u) / np.pi) / 2


def gate(t, start, end, had):
    return step(t - start, had) - step(t - end, had)


def sin2(t, had):
    return np.cos(np.pi / 2 * np.clip(t / had, -1, 1)) ** 2


def segments(t, edges, levels, had):
    """One level between each two edges, and 0 outside. Edges must be over 2·had apart."""
    knots = np.add.outer(edges, (-had, had)).ravel()
    counts = np.add.outer(np.arange(len(edges)), (0, 1)).ravel()
    part, passed = np.modf(np.interp(t, knots, counts))
    padded = np.concatenate(([0], levels, [0, 0]))
    before, after = padded[passed.astype(int)], padded[passed.astype(int) + 1]
    return before + (after - before) * step(2 * part - 1, 1)


def phasor(degrees):
    return np.exp(1j * np.radians(degrees))
