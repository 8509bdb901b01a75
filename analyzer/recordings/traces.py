"""What oscilloscopes' own binary files share: runs of codes, with an interval and a scale."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

import numpy as np

from analyzer.recordings.channels import Channel
from analyzer.recordings.raw import RawFile, plain, read_samples
from analyzer.recordings.recording import MV_PER_CODE, BlockMark, check_length
from analyzer.support.language import tr
from drivers.errors import BadInput
from drivers.interfaces import Stream

MOST_SEGMENTS = 100_000
_MOST_POINTS = 10**10  # No oscilloscope has a deeper memory.
_LARGEST_CODE = 1e10


@dataclass(frozen=True)
class Trace:
    """One channel as its header describes it. Volts are (code − zero_code) × volts_per_code."""

    name: str
    dtype: str
    segments: Sequence[tuple[int, int]]  # the first byte and the number of points of each sweep
    interval: float | None  # seconds
    volts_per_code: float | None
    zero_code: float = 0.0

    def channel(self, path: Path) -> Channel:
        return Channel(self.name, lambda: _TraceFile(path, self))


def damaged(path: Path) -> BadInput:
    return BadInput("The header of {path} is damaged or cut short; save it again.", path=path)


class _TraceFile(RawFile):
    def __init__(self, path: Path, trace: Trace) -> None:
        scale, interval = trace.volts_per_code, trace.interval
        if (
            (scale is not None and not MV_PER_CODE[0] < abs(1000 * scale) < MV_PER_CODE[1])
            or (interval is not None and not 1e-30 < interval < 1e30)
            or not abs(trace.zero_code) < _LARGEST_CODE
            or any(first < 0 or points < 0 for first, points in trace.segments)
        ):
            raise damaged(path)
        packing, size = plain(trace.dtype), path.stat().st_size
        held = [min(points, packing.length(size - first)) for first, points in trace.segments]
        claimed = sum(points for _, points in trace.segments)
        stream = Stream(
            path.name,
            interval and 1 / interval,
            scale and 1000 * scale,
            trace.zero_code,
            rails=packing.rails,
            length=sum(held),
            notes=check_length(path.name, claimed, sum(held), _MOST_POINTS),
        )
        self._firsts = [first for first, _ in trace.segments]
        self._sweep_starts = np.array([0, *accumulate(held)])
        mark = BlockMark(gap=True, note=tr("The file holds several sweeps, with gaps between."))
        super().__init__(path, packing, stream, dict.fromkeys(self._sweep_starts[1:-1], mark))

    def _fetch(self, count: int) -> np.ndarray:
        sweep = int(np.searchsorted(self._sweep_starts, self.position, "right")) - 1
        start, end = self._sweep_starts[sweep : sweep + 2].tolist()
        self._file.seek(self._firsts[sweep] + (self.position - start) * self._packing.size)
        return read_samples(self._file, self._packing, min(count, end - self.position))
