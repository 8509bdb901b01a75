"""Decoding colour by the system that a signal has, where no standard has it on that raster."""

from dataclasses import replace

import numpy as np

from analyzer.receiver import Frame
from analyzer.standards.systems import SECAM


def with_own_colour(frame: Frame) -> Frame:
    """The receiver names the nearest standard, which may have another colour system or none."""
    standard = frame.standard
    if standard.colour == "mono" and frame.blanking_layout.carrier == "secam":
        standard = replace(standard, colour="secam", subcarrier_hz=SECAM.subcarrier_hz)
    elif standard.colour == "pal" and _burst_is_steady(frame):
        standard = replace(standard, colour="ntsc")
    return frame if standard is frame.standard else replace(frame, standard=standard)


def _burst_is_steady(frame: Frame) -> bool:
    """A swinging burst's steps of phase differ by 180° from line to line; a steady one's agree."""
    burst = np.where(frame.valid_lines, frame.burst, 0)
    turns = burst[2:] * burst[1:-1].conj() ** 2 * burst[:-2]
    return bool(turns.sum().real > np.abs(turns).sum() / 2)
