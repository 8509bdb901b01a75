"""Filtering signals that play round and round, in pieces so that memory stays small."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from drivers.interfaces import Segment

ComplexGain = Callable[[np.ndarray], np.ndarray]  # complex gain at frequencies in Hz
PIECE = 1 << 19  # samples worked on at a time


class FirFilter:
    """A frequency response as taps that reach `margin` samples either way."""

    def __init__(self, response: ComplexGain, rate: float, margin: int) -> None:
        self.margin = margin
        self._size = 1 << (12 * margin).bit_length()
        taps = fft.irfft(response(fft.rfftfreq(self._size, 1 / rate)))
        distance = np.abs(fft.fftfreq(self._size, 1 / self._size)) / margin
        taps *= np.sin(np.pi / 2 * np.clip(2 - 2 * distance, 0, 1)) ** 2
        self._gain = fft.rfft(taps).astype(np.complex64)

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        """Overlap-save. The result is shorter by the margin at each end."""
        count = len(samples) - 2 * self.margin
        hop = self._size - 2 * self.margin
        padded = np.pad(samples, (0, -count % hop))
        spectra = fft.rfft(sliding_window_view(padded, self._size)[::hop])
        spectra *= self._gain
        return fft.irfft(spectra, overwrite_x=True)[:, self.margin : -self.margin].ravel()[:count]


def distinct_arrays(segments: Sequence[Segment]) -> dict[int, np.ndarray]:
    """Each array once, by its identity. Segments that share one share its place in memory."""
    return {id(segment.samples): segment.samples for segment in segments}


def transform(
    segments: Sequence[Segment], process: Callable[[np.ndarray], np.ndarray], margin: int
) -> list[Segment]:
    """Pass a loop through `process`, which uses up `margin` samples at each end of its input.

    A segment that is played once meets its neighbours. One that is played more often has only
    one result for all its turns, so it is taken to follow itself.
    """
    turns: Counter[int] = Counter()
    for segment in segments:
        turns[id(segment.samples)] += segment.repeats
    results: dict[int, np.ndarray] = {}
    for index, segment in enumerate(segments):
        own = segment.samples
        if id(own) in results:
            continue
        others = [*segments[index + 1 :], *segments[: index + 1]]
        around = others if turns[id(own)] == 1 else [segment]
        preceding = [*around[-2::-1], segment]
        backwards = [Segment(each.samples[::-1], each.repeats) for each in preceding]
        before = _first_samples(backwards, margin)[::-1]
        after = _first_samples(around, margin)
        result = results[id(own)] = np.empty(len(own), np.float32)
        for start in range(0, len(own), PIECE):
            stop = min(start + PIECE, len(own))
            parts = (
                before[start:],
                own[max(start - margin, 0) : stop + margin],
                after[: max(stop + margin - len(own), 0)],
            )
            result[start:stop] = process(np.concatenate(parts, dtype=np.float32))
    return [Segment(results[id(segment.samples)], segment.repeats) for segment in segments]


def _first_samples(segments: Sequence[Segment], count: int) -> np.ndarray:
    """The first samples that a loop plays."""
    parts, wanted = [], count
    for segment in segments:
        length = min(wanted, len(segment.samples) * segment.repeats)
        parts.append(np.resize(segment.samples[:length], length))
        wanted -= length
        if not wanted:
            break
    return np.resize(np.concatenate(parts), count)
