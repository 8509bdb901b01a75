"""Saying on which lines of a frame a reading was taken."""

import numpy as np

from analyzer.measurements.evidence import Evidence, Window
from analyzer.receiver import Frame


def read_at(
    frame: Frame, numbers: np.ndarray, span: tuple[float, float], mv: float = 0.0
) -> Evidence:
    """`span` is in true seconds from 0H, and `mv` the luma there."""
    stretch = frame.line_period / frame.standard.raster.line_period
    start, stop = (float(time / stretch) for time in span)
    return Evidence((Window(tuple(np.ravel(numbers).tolist()), start, stop, float(mv)),))


def read_on_porches(frame: Frame) -> Evidence:
    return read_at(frame, np.flatnonzero(frame.valid_lines) + 1, frame.blanking_layout.clamp)
