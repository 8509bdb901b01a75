"""Which frame of the colour sequence a frame is, told from the signal itself."""

import numpy as np

from analyzer.receiver import Frame
from analyzer.receiver.decoding.chroma import colour_axes, secam_kinds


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
        return 1 + int(np.mean(kinds[index] == index % 2) < 0.5) if len(index) else None
    axes, switch = colour_axes(frame)
    index = np.flatnonzero(axes * frame.valid_lines)[:40]
    if not len(index):
        return None
    cycles = standard.subcarrier_hz * standard.raster.line_period  # in a line
    # In field 1, +U is a sine wave that starts at 0H of line 1.
    phase = np.mean(1j * axes[index] * np.exp(-2j * np.pi * cycles * index))
    frames = np.arange(sequence_length(frame))
    likeness = (phase * np.exp(-2j * np.pi * cycles * standard.raster.lines * frames)).real
    if standard.colour == "pal":  # and V is positive on the odd lines
        odd_frame = np.mean(switch[index] * (-1) ** index) < 0
        likeness[frames % 2 != odd_frame] = -np.inf
    return 1 + int(np.argmax(likeness))
