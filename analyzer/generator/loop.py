"""Settings to a seamless loop of samples."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft

from analyzer.generator.canvas import LEAD, Canvas, band_limit
from analyzer.generator.catalogue import scenes_of
from analyzer.generator.encoder import Encoder, sequence_frames
from analyzer.generator.scene import SceneSequence
from analyzer.generator.settings import SignalSettings
from analyzer.generator.waveforms import inserted
from analyzer.standards.units import CARD_RATE, MHZ
from drivers.errors import BadInput
from drivers.interfaces import Segment
from firmware_if.registers import MEMORY_SAMPLES

RATES = (10 * MHZ, 250 * MHZ)

SegmentPlan = tuple[tuple[int, ...], int]  # the scene in each frame of a segment, and its repeats


def render(settings: SignalSettings, rate: float = CARD_RATE) -> list[Segment]:
    """The signal in mV from blanking, starting at 0H of line 1 in field 1 of the colour sequence.

    At a rate other than the card's, each segment is stretched to a whole number of samples.
    """
    if not RATES[0] <= rate <= RATES[1]:
        raise BadInput(
            "Video cannot be made at {rate:g} samples a second; "
            "give a rate in hertz, from {low:.0f} to {high:.0f}.",
            rate=rate,
            low=RATES[0],
            high=RATES[1],
        )
    canvas = Canvas(settings)
    content = scenes_of(canvas, settings.signal)
    plans = _plan_segments(content.holds, canvas)
    encoder = Encoder(canvas, inserted(canvas))
    return [Segment(resampled(_encoded(content, plan, encoder), rate), n) for plan, n in plans]


def _plan_segments(holds: Sequence[int], canvas: Canvas) -> list[SegmentPlan]:
    """Lay the scenes out in segments of whole colour sequences."""
    frames, sequence = canvas.settings.frames, sequence_frames(canvas.standard)
    if len(holds) == 1:
        return [((0,) * sequence, math.ceil((frames or holds[0]) / sequence))]
    size = canvas.raster.lines * canvas.width
    room = MEMORY_SAMPLES // size
    count = sequence * math.ceil(frames / sequence) if frames else math.lcm(sum(holds), sequence)
    # Long scenes are stored once and repeated, so they change only where a sequence ends.
    repeated = min(holds) > 2 * sequence and (frames or count > room)
    stored = sequence * len(holds) if repeated else count
    if stored > room:
        raise BadInput(
            "With whole colour sequences the loop takes {stored} frames ({samples:,} samples), "
            "but the card holds {room} ({memory:,}); use fewer frames.",
            stored=stored,
            samples=stored * size,
            room=room,
            memory=MEMORY_SAMPLES,
        )
    if repeated:
        scale = (frames or sum(holds)) / sum(holds) / sequence
        return [((n,) * sequence, max(1, round(hold * scale))) for n, hold in enumerate(holds)]
    scenes = np.searchsorted(np.cumsum(holds), np.arange(count) % sum(holds), side="right")
    return [(tuple(scenes.tolist()), 1)]


def _encoded(content: SceneSequence, scenes: tuple[int, ...], encoder: Encoder) -> np.ndarray:
    for number, scene in enumerate(scenes):
        if number == 0 or scene != scenes[number - 1]:
            ready = encoder.prepare(content.scene(scene))
        frame = encoder.frame(ready, number).ravel()
        if number == 0:
            samples = np.empty(len(scenes) * len(frame) + LEAD, np.float32)
        samples[number * len(frame) : (number + 1) * len(frame)] = frame
    samples[-LEAD:] = samples[:LEAD]
    return samples[LEAD:]


def resampled(samples: np.ndarray, rate: float, from_rate: float = CARD_RATE) -> np.ndarray:
    """A loop is periodic, so one transform resamples it exactly."""
    count = round(len(samples) * rate / from_rate)
    if count == len(samples):
        return samples
    spectrum = fft.rfft(samples, norm="forward")[: count // 2 + 1]
    if count < len(samples):
        spectrum *= band_limit(np.arange(len(spectrum), dtype=np.float32), count / 2)
    return fft.irfft(spectrum, count, norm="forward", overwrite_x=True)
