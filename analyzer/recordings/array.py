"""Samples that a script holds in a NumPy array."""

import numpy as np

from analyzer.recordings.recording import MV_PER_CODE, Recording
from analyzer.support.rates import parse_rate
from drivers.errors import BadInput
from drivers.interfaces import Stream


class ArrayRecording(Recording):
    def __init__(self, samples: np.ndarray, rate: float | None, scale: float | None) -> None:
        samples = np.squeeze(samples)
        if samples.dtype.kind == "c":
            raise BadInput("The array holds complex (I/Q) samples; demodulate them to real video.")
        if samples.ndim != 1 or samples.dtype.kind not in "iuf" or not len(samples):
            raise BadInput(
                "An array of {dtype} with shape {shape} is not a signal; "
                "give one row of real samples.",
                dtype=samples.dtype,
                shape=samples.shape,
            )
        rate = None if rate is None else parse_rate(rate)
        if scale is not None and not MV_PER_CODE[0] < abs(scale) < MV_PER_CODE[1]:
            raise BadInput(
                "mv_per_code cannot be {scale:g}; give the millivolts of one code.", scale=scale
            )
        ends = np.iinfo(samples.dtype) if samples.dtype.kind != "f" else None
        rails = (ends.min, ends.max) if ends else None
        super().__init__(Stream("the array", rate, scale, rails=rails, length=len(samples)))
        self._samples = samples
        narrow = ends and samples.itemsize <= 2
        self._type = samples.dtype.newbyteorder("=") if narrow else np.dtype(float)

    def _fetch(self, count: int) -> np.ndarray:
        return np.array(self._samples[self.position : self.position + count], self._type)

    def close(self) -> None:
        """The array is the caller's."""
