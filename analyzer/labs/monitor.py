"""The analyzer's own receiver, as the television set at the end of a stand."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from analyzer.generator.scene import Scene
from analyzer.labs.probes import Picture, Waveform
from analyzer.labs.sources import ASPECT, composite_frame
from analyzer.receiver import Frame, Receiver
from analyzer.receiver.decoding.picture import decode
from analyzer.standards.bt601 import BT601_RATE, FIRST_SAMPLE, SAMPLES, row_lines
from analyzer.standards.units import CARD_RATE
from drivers.interfaces import Block, Stream

_RUN_IN = 12  # Lines before and after the frame, so that the receiver sees both field syncs whole.


def locked(signal: Waveform) -> Frame | None:
    """A frame of composite video as the receiver finds it, or None if it cannot lock."""
    rows = signal.samples
    looped = np.concatenate([rows[-_RUN_IN:], rows, rows[:_RUN_IN]]).ravel()
    receiver = Receiver(Stream("the stand", signal.rate, mv_per_code=1.0), signal.standard)
    frames = receiver.feed(Block(looped)) + receiver.flush()
    return max(frames, key=lambda frame: frame.fraction_present, default=None)


def on_bench_sync(signal: Waveform, frame: int) -> Frame | None:
    """A frame as a set sees it that takes sync and subcarrier from the generator's black burst.

    That is quicker than `locked`, and serves signals that have no sync or burst of their own.
    """
    if signal.standard is None or signal.rate != CARD_RATE:
        return None
    reference = _black_burst(signal.standard.name, frame)
    first = round(reference.starts[0] + signal.start * CARD_RATE)
    flat = signal.samples.ravel()
    return replace(reference, samples=np.resize(np.roll(flat, first), len(reference.samples)))


@lru_cache(2)
def _black_burst(standard: str, frame: int) -> Frame:
    reference = locked(composite_frame(Scene(), standard, frame))
    assert reference is not None
    return reference


def television(signal: Waveform) -> Picture:
    """The decoded picture. It is black if the receiver cannot lock."""
    frame = locked(signal)
    if frame is None:
        return Picture(np.zeros((1, 1), np.uint8), ASPECT)
    lines = frame.standard.raster.lines
    start = FIRST_SAMPLE[lines] / BT601_RATE
    picture = decode(frame, row_lines(lines), start, start + SAMPLES / BT601_RATE, SAMPLES)
    return Picture(picture.rgb(), ASPECT)
