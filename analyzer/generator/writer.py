"""Composite signals as .s16 files: blanking at 0, and 32767 for 1 V."""

import itertools
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from analyzer.digital.writer import new_video_file, refuse_no_frames
from analyzer.generator.canvas import Canvas
from analyzer.generator.loop import render
from analyzer.generator.settings import SignalSettings
from analyzer.standards.units import CARD_RATE
from drivers.errors import BadInput
from drivers.interfaces import Segment

FULL_SCALE_MV = 1000.0
_PIECE = 1 << 20


def write_composite(
    settings: SignalSettings,
    path: Path | None,
    frames: int | None = None,
    rate: float = CARD_RATE,
    progress: Callable[[int, int], None] | None = None,
) -> int:
    """Write `frames` frames, or one loop, to a file or else to standard output.

    Returns the frames written. `progress` gets the frames done and the total.
    """
    refuse_no_frames(frames)
    segments = render(settings, rate)
    low, high = min(s.samples.min() for s in segments), max(s.samples.max() for s in segments)
    if max(-low, high) > FULL_SCALE_MV:
        raise BadInput(
            "The signal spans {low:.0f} to {high:.0f} mV, but a .s16 file spans ±{most:.0f} mV; "
            "lower it, for example with --level {level}.",
            low=low,
            high=high,
            most=FULL_SCALE_MV,
            level=int(settings.level * FULL_SCALE_MV / max(-low, high)),
        )
    loop_samples = sum(len(s.samples) * s.repeats for s in segments)
    loop_frames = round(loop_samples / rate / Canvas(settings).raster.frame_period)
    frames = frames or loop_frames
    total, done = frames * loop_samples // loop_frames, 0
    with new_video_file(path, 2 * total) if path else nullcontext(sys.stdout.buffer) as file:
        for piece in _pieces(segments):
            codes = np.rint(piece[: total - done] * (32767 / FULL_SCALE_MV)).astype("<i2")
            file.write(codes.data)
            done += len(codes)
            if progress:
                progress(frames * done // total, frames)
            if done == total:
                break
        file.flush()
    return frames


def fitting_chroma_level(settings: SignalSettings, rate: float = CARD_RATE) -> int:
    """The most of its chroma, in whole %, with which a signal fits a .s16 file."""

    def samples(level: float) -> np.ndarray:
        segments = render(settings.model_copy(update={"chroma_level": level}), rate)
        return np.concatenate([segment.samples for segment in segments])

    whole = samples(100)
    if not (over := np.abs(whole) > FULL_SCALE_MV).any():
        return 100
    whole, luma = whole[over], samples(0)[over]
    return int(100 * np.min((np.sign(whole) * FULL_SCALE_MV - luma) / (whole - luma)))


def _pieces(segments: Sequence[Segment]) -> Iterator[np.ndarray]:
    for segment in itertools.cycle(segments):
        for _ in range(segment.repeats):
            yield from np.split(segment.samples, range(_PIECE, len(segment.samples), _PIECE))
