"""The analyzer's own receiver, as the television set at the end of a stand."""

import numpy as np

from analyzer.labs.probes import Picture, Waveform
from analyzer.labs.sources import ASPECT
from analyzer.receiver import Frame, Receiver
from analyzer.receiver.decoding.picture import decode
from analyzer.standards.bt601 import BT601_RATE, FIRST_SAMPLE, SAMPLES, row_lines
from drivers.interfaces import Block, Stream

_RUN_IN = 12  # Lines before and after the frame, so that the receiver sees both field syncs whole.


def locked(signal: Waveform) -> Frame | None:
    """A frame of composite video as the receiver finds it, or None if it cannot lock."""
    rows = signal.samples
    looped = np.concatenate([rows[-_RUN_IN:], rows, rows[:_RUN_IN]]).ravel()
    receiver = Receiver(Stream("the stand", signal.rate, mv_per_code=1.0), signal.standard)
    frames = receiver.feed(Block(looped)) + receiver.flush()
    return max(frames, key=lambda frame: frame.fraction_present, default=None)


def television(signal: Waveform) -> Picture:
    """The decoded picture. It is black if the receiver cannot lock."""
    frame = locked(signal)
    if frame is None:
        return Picture(np.zeros((1, 1), np.uint8), ASPECT)
    lines = frame.standard.raster.lines
    start = FIRST_SAMPLE[lines] / BT601_RATE
    picture = decode(frame, row_lines(lines), start, start + SAMPLES / BT601_RATE, SAMPLES)
    return Picture(picture.rgb(), ASPECT)
