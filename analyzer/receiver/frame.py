"""A locked frame, and the two ways to take lines from it."""

from dataclasses import dataclass, field
from math import inf
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from analyzer.receiver.layout import BlankingLayout
from analyzer.receiver.sampling import FLAT_BAND, gather, resample
from analyzer.standards.systems import Standard
from analyzer.standards.units import CARD_RATE, US
from drivers.interfaces import Stream

Scan = Literal["interlaced", "progressive", "unnumbered"]

GRID_RATE = CARD_RATE
_MARGIN = 3 * US  # for the filters to settle in


@dataclass(frozen=True, eq=False)
class Rows:
    """Lines as they were sampled: quick to get, but uncorrected and aligned to whole samples."""

    mv: np.ndarray  # float32, one row a line
    start: np.ndarray  # time from 0H of each row's first sample
    rate: float


@dataclass(frozen=True, eq=False)
class Lines:
    """Lines corrected and resampled to GRID_RATE, in time that makes the line period nominal."""

    mv: np.ndarray  # float32, one row a line
    start: float  # time from 0H of the first column
    subcarrier_hz: np.ndarray  # of each row, in the same time
    clipped: np.ndarray  # true where the source was at a rail

    @property
    def time(self) -> np.ndarray:
        return self.start + np.arange(self.mv.shape[1]) / GRID_RATE


@dataclass(frozen=True, eq=False)
class Frame:
    """One frame, or the part of one that was received. Arrays are indexed by line − 1.

    Positions are in samples from the start of `samples`. A line that is absent has a NaN start.
    """

    standard: Standard
    stream: Stream
    rate: float  # the stream's, or the one worked out from the signal
    samples: np.ndarray  # the source's codes
    position: int  # of `samples` in the stream
    starts: np.ndarray  # 0H
    periods: np.ndarray  # samples in each line
    edges: np.ndarray  # 0H as measured, before any smoothing; NaN without a line sync
    edge_noise: float  # r.m.s. error that noise and sampling put in `edges`
    valid_lines: np.ndarray  # the line is whole, has a line sync, and may be measured
    blanking_mv: np.ndarray  # in the clamp's window, before clamping
    clamped_at: np.ndarray  # the whole sample from which the porch was found
    sync_mv: np.ndarray  # depth
    burst: np.ndarray  # mV p-p: the porch holds Re(burst/2 · exp(jωt)), t from 0H; uncorrected
    subcarrier: np.ndarray  # cycles a sample
    mv_per_code: float  # negative for an inverted signal
    rounding_mv: float  # one code, if there is too little noise to average it out; else 0
    rails: tuple[float, float]  # codes at or past these are clipped
    clipped: bool
    steady: bool  # the time base neither wanders nor jumps
    scan: Scan
    follows_on: bool  # nothing is missing between the frame before and this one
    notes: tuple[str, ...]
    blanking_layout: BlankingLayout = field(default_factory=BlankingLayout)
    lines_counted: int | None = None  # in two fields; None until two field syncs have been seen
    secam_kinds: np.ndarray | None = None  # +1 for DR on the porch, −1 for DB, 0 for neither

    @property
    def present(self) -> np.ndarray:
        return ~np.isnan(self.starts)

    @property
    def fraction_present(self) -> float:
        """How much of a whole frame this is."""
        whole = min(self.lines_counted or inf, len(self.starts))
        return min(int(np.count_nonzero(self.present)) / whole, 1.0)

    @property
    def line_period(self) -> float:
        """In true seconds."""
        return float(self.periods[self.present].mean()) / self.rate

    def line_counts(self, lines: np.ndarray) -> np.ndarray:
        """How many lines each of these indices is after the first.

        Line numbers cannot say, as they skip or drop lines where a field has an unusual length.
        """
        gaps = np.rint(np.diff(self.starts[lines]) / self.periods[lines[:-1]])
        return np.concatenate(([0], np.cumsum(gaps))).astype(int)

    @property
    def absolute(self) -> bool:
        """Whether millivolts are true ones, rather than scaled to a nominal sync."""
        return self.stream.mv_per_code is not None

    @property
    def band_hz(self) -> float:
        """Highest frequency that `lines` gives truly."""
        calibrated = self.stream.correction and self.stream.correction.band_hz
        return min(FLAT_BAND / 2 * min(self.rate, GRID_RATE), calibrated or np.inf)

    def rows(self, numbers: ArrayLike, start: float, stop: float, clamp: bool = True) -> Rows:
        """Lines from `start` to `stop`, which may reach into the lines that follow."""
        index = np.atleast_1d(numbers) - 1
        first = np.rint(self.starts[index] + start * self.rate).astype(np.intp)
        codes = gather(self.samples, first, round((stop - start) * self.rate))
        times = (first - self.starts[index]) / self.rate
        return Rows(self._millivolts(codes, index, clamp), times, self.rate)

    def lines(
        self, numbers: ArrayLike, start: float = -2 * US, stop: float = 64 * US, clamp: bool = True
    ) -> Lines:
        """Lines with full accuracy. They must be present. Each costs a few FFTs."""
        index = np.atleast_1d(numbers) - 1
        line_period = self.standard.raster.line_period
        pace = self.periods[index] / line_period  # samples a nominal second
        origin = self.starts[index] + start * pace
        first = (origin - _MARGIN * self.rate).astype(np.intp)
        width = fft.next_fast_len(int((stop - start) * pace.max() + 2 * _MARGIN * self.rate), True)
        codes = gather(self.samples, first, width)
        count, step = round((stop - start) * GRID_RATE), pace / GRID_RATE
        mv = self._millivolts(codes, index, clamp)
        mv = resample(mv, origin - first, step, count, self.rate, self.stream.correction)
        clipped = np.zeros(mv.shape, bool)
        if self.clipped:
            row, sample = np.nonzero((codes <= self.rails[0]) | (codes >= self.rails[1]))
            column = np.rint((sample - (origin - first)[row]) / step[row]).astype(np.intp)
            inside = (column >= 0) & (column < count)
            clipped[row[inside], column[inside]] = True
        return Lines(mv, start, self.subcarrier[index] * pace, clipped)

    def _millivolts(self, codes: np.ndarray, index: np.ndarray, clamp: bool) -> np.ndarray:
        mv = codes.astype(np.float32)
        zero = np.full(len(index), self.stream.zero_code, np.float32)
        if clamp:
            zero += self.blanking_mv[index] / self.mv_per_code
        mv -= zero[:, None]
        mv *= np.float32(self.mv_per_code)
        return mv
