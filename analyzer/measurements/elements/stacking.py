"""Making one `Line` of the rows that several frames hold of a test signal."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import fft

from analyzer.measurements.elements.candidates import Candidates
from analyzer.measurements.line import Line, join
from analyzer.receiver import GRID_RATE, Lines
from analyzer.standards.systems import NTSC, PAL
from analyzer.standards.units import KHZ, US

_CARRIER_RANGE = 0.08  # It covers a line period 3 % off, and the width of a 20T pulse's spectrum.
_CARRIER_DOUBT_HZ = 12 * KHZ  # Differential phase along a staircase can move the peak this far.
_OTHER_SYSTEM = 0.1  # The other system's subcarrier is believed if it is ten times the stronger.
_SAME_SHAPE = 0.75  # A row that correlates less with the usual one holds something else.
SAME_MV = 40  # In a band, a row that is this far from the usual one anywhere is another band's.

Rows = list[tuple[Candidates, tuple[int, ...], list[int]]]  # lines to resample, and which to use


def stack_rows(rows: Rows, numbers: Sequence[int], alike_mv: float | None = None) -> Line:
    lines = join([(each.lines(wanted), used) for each, wanted, used in rows])
    frame = rows[-1][0].frame
    stretch = frame.line_period / frame.standard.raster.line_period
    lines = join([(lines, _usual_rows(lines.mv, alike_mv))])
    if not frame.standard.has_burst:
        carrier_hz = _own_carrier_hz(lines, frame.standard.subcarrier_hz, stretch)
        lines = replace(lines, subcarrier_hz=np.full(len(lines.mv), carrier_hz))
    return Line(lines, once_each=True, numbers=tuple(numbers), stretch=stretch)


def _own_carrier_hz(lines: Lines, standard_hz: float, stretch: float) -> float:
    """With no burst to follow, the subcarrier is nominal unless the line shows that it is not."""
    rows = np.diff(lines.mv[:4, lines.time > 11 * US], 2)  # This takes out most of the luma.
    size = 4 * fft.next_fast_len(rows.shape[1])
    frequency = fft.rfftfreq(size, 1 / GRID_RATE)[1:]
    power = (np.abs(fft.rfft(rows, size)[:, 1:]) ** 2).sum(axis=0) / frequency**4
    peaks = {}
    for hz in {standard_hz, PAL.subcarrier_hz, NTSC.subcarrier_hz}:
        near = np.abs(frequency / (hz * stretch) - 1) < _CARRIER_RANGE
        top = power[near] > 0.7 * power[near].max()
        if top.any() and not top[0] and not top[-1]:
            found = float(np.average(frequency[near][top], weights=power[near][top]))
            found = hz * stretch if abs(found - hz * stretch) < _CARRIER_DOUBT_HZ else found
            peaks[found] = power[near].max() * (1 if hz == standard_hz else _OTHER_SYSTEM)
    return max(peaks, key=peaks.__getitem__, default=standard_hz * stretch)


def _usual_rows(mv: np.ndarray, alike_mv: float | None) -> np.ndarray:
    """A line may hold one thing in some frames and another in the rest."""
    if len(mv) < 3:
        return np.arange(len(mv))
    size = round(2 * US * GRID_RATE)
    cells = mv[:, : mv.shape[1] // size * size].reshape(len(mv), -1, size)
    weights = np.full(size, 1 / size, np.float32)
    level = cells @ weights
    ripple = np.sqrt(np.maximum((cells * cells) @ weights - level * level, 0))
    shapes = np.hstack((level, ripple))
    usual = np.sort(shapes, axis=0)[len(mv) // 2]
    if alike_mv:
        worst = np.abs(shapes - usual).max(axis=1)
        return np.flatnonzero(worst <= alike_mv + 2 * np.sort(worst)[len(mv) // 4])
    shapes, usual = shapes - shapes.mean(axis=1, keepdims=True), usual - usual.mean()
    match = shapes @ usual / (np.linalg.norm(shapes, axis=1) * np.linalg.norm(usual) + 1e-9)
    return (
        np.flatnonzero(match >= _SAME_SHAPE * match.max()) if match.max() > 0 else match.argsort()
    )
