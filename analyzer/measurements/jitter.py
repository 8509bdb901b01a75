"""Departures of 0H from an even time base, within each frame."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from analyzer.measurements.blanking import EDGE_TIME, layout, rounding_shift
from analyzer.measurements.estimate import Estimate, Unavailable, average, with_sigma
from analyzer.measurements.line import FEWEST_FRAMES
from analyzer.measurements.noise import tones_present
from analyzer.measurements.take import Take, once_per_take
from analyzer.receiver import Frame
from analyzer.standards.units import MHZ, NS, US
from analyzer.support.language import tr

_FEWEST_LINES = 20
_FRAMES_FOR_PP = 8  # A few in each take are enough for a spread.
_STANDS_OUT = 4  # Noise alone seldom gives five neighbouring bins so many times its mean power.
_TONE_GAIN = 1.5  # A tone moves the edge, and also the levels between which it is timed.
# Of a sample. Above that rate an edge spans more samples, and the error falls.
_INTERPOLATION_ERROR, _SLOW_RATE = 0.04, 6 * MHZ
# The less front porch there is, the more the picture's end moves sync's edge.
_PULL_BY_FRONT_PORCH = (0, 0.6 * US, 1.1 * US), (100 * NS, 10 * NS, 0)
_CREST = 6  # About how many times its r.m.s. a few hundred random values span.


class TimingErrors(NamedTuple):
    numbers: np.ndarray  # of the lines
    lines: np.ndarray  # counted from the frame's first
    ns: np.ndarray
    noise_ns: float  # r.m.s. of the part that is only noise on the edges


def timing_errors(frame: Frame) -> TimingErrors:
    """How late each line's 0H is, against the even time base that fits the frame best."""
    if frame.stream.restored:
        raise Unavailable(tr("The decoder that made this file set its timing."))
    index = np.flatnonzero(frame.valid_lines)
    if len(index) < _FEWEST_LINES:
        raise Unavailable(tr("The capture is too short."))
    lines, edges = frame.line_counts(index), frame.edges[index]
    place = lines - lines.mean()
    error = edges - edges.mean() - place * (place @ edges) / (place @ place)
    samples_in_ns = frame.rate * NS
    return TimingErrors(index + 1, lines, error / samples_in_ns, frame.edge_noise / samples_in_ns)


@once_per_take
def _errors(take: Take) -> list[TimingErrors]:
    """Of each frame, leaving out the scraps at either end of a capture."""
    counts = [int(frame.valid_lines.sum()) for frame in take.frames]
    enough = min(max(_FEWEST_LINES, 0.8 * max(counts)), max(counts))
    pairs = zip(take.frames, counts, strict=True)
    return [timing_errors(frame) for frame, count in pairs if count >= enough]


def _false_jitter(take: Take) -> float:
    """Peak, in ns, of what moves the measured edges although the time base is even."""
    seconds_per_mv = max(EDGE_TIME, 1 / take.band_hz) / take.raster.sync_mv
    tones_mv = sum(tone.peak_mv for tone in tones_present(take))
    between_samples = _INTERPOLATION_ERROR / take.rate * min(_SLOW_RATE / take.rate, 1)
    picture_end = layout(take).picture_end
    front_porch = np.inf if picture_end is None else -picture_end
    by_picture = float(np.interp(front_porch, *_PULL_BY_FRONT_PORCH))
    rounding = rounding_shift(take, take.raster.sync_mv)
    return (_TONE_GAIN * tones_mv * seconds_per_mv + between_samples + by_picture + rounding) / NS


def jitter(take: Take) -> Estimate:
    """Mean square, in ns², less the part due to noise."""
    frames = _errors(take)
    noise = float(np.mean([each.noise_ns**2 for each in frames]))
    square = average(np.array([np.mean(each.ns**2) - each.noise_ns**2 for each in frames]))
    # The noise is known to about a tenth, and so is the jitter if frames are too few to scatter.
    rough = noise + max(square[0], 0) if len(frames) < FEWEST_FRAMES else noise
    return Estimate(square + with_sigma(0, 0.1 * rough), bias=_false_jitter(take) / np.sqrt(2))


def root(square: np.ndarray) -> np.ndarray:
    """R.m.s. from a mean square, which taking the noise out may have left below zero."""
    return np.sqrt(np.abs(np.maximum(square[0], 0) + square - square[0]))


def jitter_pp(take: Take) -> Estimate:
    """In ns. Noise would stretch a spread, so only the frequencies that stand out of it count."""
    frames = _errors(take)
    spreads, doubts = [], []
    for each in frames[:: -(-len(frames) // _FRAMES_FOR_PP)]:
        spectrum = fft.dct(
            np.interp(np.arange(each.lines[-1] + 1), each.lines, each.ns), norm="ortho"
        )
        kept = ndimage.uniform_filter1d(spectrum**2, 5) > _STANDS_OUT * each.noise_ns**2
        wave = fft.idct(spectrum * kept, norm="ortho")[each.lines]
        spreads.append(np.ptp(wave))
        # Noise within the kept band is still there, and jitter outside it was lost.
        lost = max(np.mean((each.ns - wave) ** 2) - each.noise_ns**2 * (1 - kept.mean()), 0)
        doubts.append(_CREST * np.sqrt(lost + each.noise_ns**2 * kept.mean()))
    return Estimate(
        average(np.array(spreads)), bias=float(np.mean(doubts)) + 2 * _false_jitter(take)
    )
