"""Where the sync pulses, the bursts and the picture lie in a frame."""

import numpy as np

from analyzer.generator.canvas import Canvas
from analyzer.generator.elements import gate, had_for_rise
from analyzer.standards.rasters import Raster
from analyzer.standards.systems import Standard

NONE, LINE, EQUALISING, BROAD = range(4)


def pulses(raster: Raster) -> np.ndarray:
    """The pulse at the start and in the middle of each line."""
    halves = np.tile([LINE, NONE], raster.lines)
    field_sync = np.repeat([EQUALISING, BROAD, EQUALISING], raster.group)
    first = 2 * (raster.first_broad - 1) - raster.group + np.arange(len(field_sync))
    halves[first] = halves[first + raster.lines] = field_sync
    return halves.reshape(-1, 2)


def sync_rows(canvas: Canvas) -> np.ndarray:
    """A frame of nothing but syncs, in mV."""
    raster = canvas.raster
    widths = np.array([0, raster.sync_width, raster.equalising_width, raster.broad_width])
    kinds, order = np.unique(pulses(raster), axis=0, return_inverse=True)
    starts = np.array([[0], [raster.line_period / 2]])
    ends = starts + widths[kinds, None]
    fine = gate(canvas.fine_time, starts, ends, had_for_rise(raster.sync_rise))
    return canvas.sampled(-raster.sync_mv * fine.sum(axis=1))[order.ravel()]


def picture_spans(canvas: Canvas) -> tuple[np.ndarray, np.ndarray]:
    """The starts and ends of a whole line, a first half and a second; and which each row is."""
    raster = canvas.raster
    start, end, half = raster.blanking_end, raster.picture_end, raster.line_period / 2
    kinds = np.where(pulses(raster)[canvas.lines - 1, 1] == EQUALISING, 1, 0)
    kinds[(kinds == 0) & ~np.isin(canvas.lines, canvas.whole_lines)] = 2
    return np.array([[start, end], [start, end - half], [start + half, end]]), kinds


def alternation(raster: Raster, frame: int) -> np.ndarray:
    """+1 on the lines with V upright in PAL, or with DR in SECAM; −1 on the others."""
    return 1 - 2 * ((frame * raster.lines + np.arange(raster.lines)) % 2)


def bursts(standard: Standard, frame: int) -> np.ndarray:
    """U + jV of each line's burst, of size 1 or 0, before the V switch."""
    raster = standard.raster
    if standard.colour == "ntsc":
        return np.where(pulses(raster)[:, 0] == LINE, -1 + 0j, 0)
    # Bruch blanking: a field's outermost lines have a burst only if it is at +135°.
    fields = ((6, 310), (319, 622)) if raster.lines == 625 else ((11, 262), (273, 525))
    line, inset = np.arange(1, raster.lines + 1), np.where(alternation(raster, frame) < 0, 1, 0)
    odd, even = ((first + inset <= line) & (line <= last - inset) for first, last in fields)
    return np.where(odd | even, np.exp(0.75j * np.pi), 0)
