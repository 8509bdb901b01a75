"""Which frame of the colour sequence a frame is, told from the signal itself."""

import numpy as np

from analyzer.receiver import Frame
from analyzer.receiver.decoding.chroma import colour_axes, secam_kinds

_LINES_READ = 40  # Over so few lines, a subcarrier that is off frequency drifts little.


def sequence_length(frame: Frame) -> int:
    """Frames that can be told apart. In SECAM they are the two orders of DR and DB."""
    if frame.scan != "interlaced":
        return 1
    return {"pal": 4, "pal-m": 4, "pal-n": 4, "ntsc": 2, "secam": 2}.get(frame.standard.name, 1)


def sequence_frame(frame: Frame) -> int | None:
    """From 1, for the frame of fields 1 and 2 (ITU-R BT.1700); None without a subcarrier."""
    standard = frame.standard
    if sequence_length(frame) == 1:
        return 1
    if standard.colour == "secam":
        kinds = secam_kinds(frame)
        index = np.flatnonzero(kinds >= 0)
        if not len(index):
            return None
        dr_on_odd_lines = np.mean(kinds[index] == index % 2) >= 0.5
        return 1 if dr_on_odd_lines else 2
    axes, switch = colour_axes(frame)
    index = np.flatnonzero(axes * frame.valid_lines)[:_LINES_READ]
    if not len(index):
        return None
    cycles_per_line = standard.subcarrier_hz * standard.raster.line_period
    # In field 1, +U is a sine wave that starts at 0H of line 1.
    phase = np.mean(1j * axes[index] * np.exp(-2j * np.pi * cycles_per_line * index))
    frames = np.arange(sequence_length(frame))
    likeness = (phase * np.exp(-2j * np.pi * cycles_per_line * standard.raster.lines * frames)).real
    if standard.colour == "pal":
        # V is positive on the odd lines of frames 1 and 3, which rules out the other two.
        v_on_odd_lines = np.mean(switch[index] * (-1) ** index) >= 0
        likeness[[1, 3] if v_on_odd_lines else [0, 2]] = -np.inf
    return 1 + int(np.argmax(likeness))
