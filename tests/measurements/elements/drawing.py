"""Lines written as formulas of time in microseconds, and laid on a closed-form raster."""

import numpy as np

from tests.measurements.accuracy.closed_form import Signal, gate, sin2
from tests.measurements.accuracy.sweep import read

FSC = 4.43361875
PICTURE = (*range(24, 311), *range(336, 623))


def carrier(t, count, degrees=0):
    return np.sin(2 * np.pi * ((count * 64 * FSC) % 1 + t * FSC) + np.radians(degrees))


def bar(t, start, end=None, mv=700):
    return mv * gate(t, start, end or start + 10, 0.2)


def pulse(t, at, mv=700):
    return mv * sin2(t - at, 0.2)


def modulated(t, count, at, had=2, gain=1, delay=0):
    return 350 * (sin2(t - at, had) + gain * sin2(t - at - delay, had) * carrier(t, count))


def staircase(t, first, tread, risers):
    end = first + len(risers) * tread
    return sum(mv * gate(t, first + n * tread, end, 0.23) for n, mv in enumerate(risers))


def flag(t, mv):
    """Line 18's pedestal, and its two levels this far either side."""
    return 350 * gate(t, 12, 62, 0.2) + mv * (gate(t, 12, 16, 0.2) - gate(t, 16, 20, 0.2))


def packets(t, first, pitch, sizes):
    """`sizes` gives mV p-p by frequency in MHz."""
    starts = first + pitch * np.arange(len(sizes))
    return sum(
        pp / 2 * gate(t, at, at + pitch - 1, 0.2) * np.sin(2 * np.pi * mhz * (t - at))
        for at, (mhz, pp) in zip(starts, sizes.items(), strict=True)
    )


def drawn(lines, **fields):
    """A signal with nothing but these lines: functions of time and line count, by line numbers."""
    fields = {"places": (), "lit": False, "frames": 2} | fields
    return Signal(shapes=lines, **fields)


def readings(lines, pins=None, **fields):
    return read(drawn(lines, **fields), pins=pins)
