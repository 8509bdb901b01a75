"""`clock=locked`: the ADC's clock is pulled until each line has a whole number of samples."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from drivers.interfaces import Segment
from drivers.loops import distinct_arrays

PULL_RANGE = 200e-6  # as a voltage-controlled crystal has
_LINES = (1728, 1716)  # samples
_WEAKEST_CODES = 20  # A line-rate component of under 5 mV is no sync.


def pulled_length(samples: np.ndarray) -> int | None:
    """The samples that a locked clock takes of one turn; None if it has no lines to follow."""
    for line in _LINES:
        lines = round(len(samples) / line)
        if lines and abs(lines * line / len(samples) - 1) <= PULL_RANGE:
            taken = np.arange(0, len(samples), 8)
            wave = np.exp(-2j * np.pi * lines / len(samples) * taken)
            if 2 * abs(samples[taken] @ wave) / len(taken) > _WEAKEST_CODES:
                return lines * line
    return None


def pull(segments: Sequence[Segment]) -> tuple[list[Segment], float] | None:
    """The loop as the locked clock samples it, and that clock over the crystal's."""
    results = {}
    for key, samples in distinct_arrays(segments).items():
        if not (length := pulled_length(samples)):
            return None
        if length != len(samples):
            samples = fft.irfft(fft.rfft(samples, norm="forward"), length, norm="forward")
        results[key] = samples
    pulled = [Segment(results[id(each.samples)], each.repeats) for each in segments]
    after, before = (sum(len(s.samples) * s.repeats for s in loop) for loop in (pulled, segments))
    return pulled, after / before
