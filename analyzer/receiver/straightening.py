"""The parts of a correction that act on the stream: the converter's curve, and long tails."""

from collections import deque
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from analyzer.receiver.clipping import find_rails
from analyzer.receiver.frame import Frame
from analyzer.standards.rasters import RASTER_525, RASTER_625
from analyzer.standards.units import US
from drivers.interfaces import Block, Correction, Stream
from drivers.tails import TailFilter

_PIECE = 1 << 15  # samples looked up at once, which stay in the processor's cache
_FLAT = 15 * US  # Equalising pulses leave stretches of blanking that hold this much.
_RAILS_KEPT = 0.1  # seconds, by when the frames that hold a clipped sample have been delivered
_ALIKE = 0.01  # The mean and variance of a flat stretch are known no better, in steps.
_UNCLIPPED = (-np.inf, np.inf)


class Straightener:
    """Corrects blocks, and keeps what only their raw codes show: clipping, and rounding."""

    def __init__(self) -> None:
        self._correction: Correction | None = None
        self._tails: TailFilter | None = None
        self._code_step = 0.0
        self._noiseless = False
        self._rails: deque[tuple[float, float, float]] = deque()  # until when, floor and ceiling
        self._time = 0.0

    def __call__(self, block: Block, stream: Stream) -> np.ndarray:
        codes, correction, rate = block.samples, stream.correction, stream.rate
        if not (correction and rate and (correction.tails or correction.curve)):
            self._correction = None
            return codes
        if not len(codes):
            return codes.astype(np.float32)
        afresh = block.gap or block.lost > 0 or correction is not self._correction
        self._correction = correction
        samples = _straight(codes, correction, stream.zero_code)
        if afresh:
            self._noiseless, self._code_step = _dithering(codes, rate)
            self._tails = TailFilter(correction.tails, rate) if correction.tails else None
            if self._tails:
                self._tails.settle(_whole_fields(samples, rate))
        if self._tails:
            samples = self._tails(samples)
        samples += np.float32(stream.zero_code)
        self._follow_rails(codes, samples, stream.rails, rate)
        return samples

    def described(self, stream: Stream) -> Stream:
        """The stream, with rails that suit the corrected samples."""
        if not self._correction:
            return stream
        _, floors, ceilings = zip((0, *_UNCLIPPED), *self._rails, strict=True)
        return replace(stream, rails=(max(floors), min(ceilings)))

    def with_rounding(self, frame: Frame) -> Frame:
        if not self._correction:
            return frame
        return replace(frame, rounding_mv=self._code_step * abs(frame.mv_per_code))

    def _follow_rails(
        self,
        codes: np.ndarray,
        samples: np.ndarray,
        stated: tuple[float, float] | None,
        rate: float,
    ) -> None:
        """Tails spread a rail over a range of values, all of which then count as clipped."""
        while self._rails and self._rails[0][0] < self._time:
            self._rails.popleft()
        self._time += len(codes) / rate
        floor, ceiling = rails = find_rails(codes, stated, rate, self._noiseless)
        if rails != _UNCLIPPED:
            low = samples[codes <= floor].max(initial=-np.inf)
            high = samples[codes >= ceiling].min(initial=np.inf)
            self._rails.append((self._time + _RAILS_KEPT, float(low), float(high)))


def _straight(codes: np.ndarray, correction: Correction, zero_code: float) -> np.ndarray:
    """Codes from `zero_code`, without the converter's errors."""
    if not correction.curve:
        return np.subtract(codes, zero_code, dtype=np.float32)
    if codes.dtype.kind == "f" or codes.itemsize > 2:
        return (correction.curve.straighten(codes) - zero_code).astype(np.float32)
    table, result = _table(correction, codes.dtype, zero_code), np.empty(len(codes), np.float32)
    for start in range(0, len(codes), _PIECE):
        part = slice(start, start + _PIECE)
        table.take(codes[part].view(f"u{codes.itemsize}"), out=result[part], mode="wrap")
    return result


@lru_cache(maxsize=8)
def _table(correction: Correction, dtype: np.dtype, zero_code: float) -> np.ndarray:
    assert correction.curve
    codes = np.arange(256**dtype.itemsize, dtype=f"u{dtype.itemsize}").view(dtype)
    return (correction.curve.straighten(codes) - zero_code).astype(np.float32)


def _whole_fields(samples: np.ndarray, rate: float) -> np.ndarray:
    """What came before the first block is unknown, and most likely the same fields again."""
    width = max(round(4 * US * rate), 1)
    means = samples[: len(samples) // width * width].reshape(-1, width).mean(axis=1)
    time, steps = np.arange(len(means))[1:] * width / rate, np.diff(means)
    raster = max(
        (RASTER_625, RASTER_525),
        key=lambda raster: abs(steps @ np.exp(2j * np.pi * raster.line_rate * time)),
    )
    line = raster.line_period * rate
    fields = min(int(len(samples) / line / (raster.lines / 2)), 2)
    lines = fields * raster.lines // 2 or int(len(samples) / line)
    return samples[: round(lines * line) or None]


def _dithering(codes: np.ndarray, rate: float) -> tuple[bool, float]:
    """Whether blanking keeps to a few codes; and the part of their step that noise leaves."""
    width = max(round(_FLAT * rate), 2)
    rows = codes[: len(codes) // width * width].reshape(-1, width)
    if not len(rows):
        return False, 0.0
    flattest = rows[np.argsort(rows.max(axis=1).astype(float) - rows.min(axis=1))[:8]]
    variety = np.median([len(np.unique(row)) for row in flattest])
    steps = np.diff(np.unique(rows[:: len(rows) // 50 + 1]).astype(float))
    if not len(steps):
        return True, 0.0
    step = float(steps.min())
    above = (flattest.astype(float) - flattest.min(axis=1, keepdims=True)) / step
    noise = np.median([_noise_steps(row.mean() % 1, row.var()) for row in above])
    # Gaussian noise smooths the sawtooth of rounding away.
    return bool(variety < 5), step * float(np.exp(-2 * np.pi**2 * noise**2))


def _noise_steps(mean: float, variance: float) -> float:
    """The r.m.s. noise, in steps, with which a steady level rounds to this mean and variance."""
    noise, level = np.meshgrid(np.linspace(0.05, 1, 39), np.linspace(0, 1, 51), indexing="ij")
    codes = np.arange(-4, 6)
    bounds = (np.r_[codes - 0.5, np.inf] - level[..., None]) / noise[..., None]
    shares = np.diff(ndtr(bounds))
    means = shares @ codes
    misfit = np.hypot(means - mean, shares @ codes**2 - means**2 - min(variance, 1))
    # Half-way between two codes, faint noises all look alike; the faintest is the safe guess.
    return float(noise[misfit < misfit.min() + _ALIKE].min())
