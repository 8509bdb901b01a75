"""What a loop does to a signal, from one turn as it was played and as it was captured."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from calibration.curve import Bends, worst_slope
from calibration.inverse import TAIL_TIMES, Bands, Inverse, fit_inverse
from calibration.profile import SPECIFIED_HZ, TOP_HZ, Residuals
from calibration.stimulus import WHITE_MV
from drivers.interfaces import Curve
from firmware_if.registers import RATE

_BAND_WIDTH, _WIDEST_HZ = 0.03, 25e3  # A response is averaged over 3 % of a frequency, up to this.
_LIKENESS_HZ, _LEAST_LIKENESS = (20e3, 1e6), 0.8  # Any loop that carries video is alike in this.
# The response and the curve each spoil the other's fit a little, so they take turns. It takes
# longer where blanking has to be filled in from the fit.
_ROUNDS, _ROUNDS_WITH_BLANKING = 4, 14
_FAINTEST_CURVE = 2.5e-4  # of a riser; less is not worth the time that it costs each frame
_BRISK_MV = 12  # from sample to sample; faster parts blur the curve, and count for less
_SETTLING_HZ = (4e3, 0.5e6)  # Below this is field time, and above it the response.
_FIELD_HZ = 40  # just below either field rate
_CELL = 108  # samples, or 4 µs
_SYNC_MV = -250  # Below this lies the tip of sync.


class UnlikeSignal(Exception):
    """What was captured is not what was played."""


@dataclass(frozen=True, eq=False)
class LoopFit:
    """In the capture's unit for each millivolt played."""

    bands: Bands  # once the curve is undone
    top_hz: float
    times: np.ndarray  # of the lags that the turn is long enough to show
    inverse: Inverse
    curve: Curve | None
    bend: float  # the curve's largest error of a riser, as a fraction
    residuals: Residuals
    played_mean: float
    captured_mean: float

    def after(self, output: Inverse) -> Inverse:
        """What the input must undo when the output undoes this."""
        return fit_inverse(self.bands.times(output.at(self.bands.hz)), self.top_hz, self.times)


def fit_loop(
    played: np.ndarray,
    captured: np.ndarray,
    highest_hz: float = TOP_HZ,
    blanking: np.ndarray | None = None,
    dc_gain: float | None = None,
    zero: float | None = None,
) -> LoopFit:
    """Both turns are at the card's rate, and in step to within a fraction of a microsecond.

    Where `blanking` is true the capture is not trusted, since a burst or a clamp may be there.
    `dc_gain` and `zero`, the capture of 0 V, are given if they were measured with steady levels.
    """
    turn = _Turn(played, dc_gain)
    times = TAIL_TIMES if dc_gain is None else TAIL_TIMES[len(played) / RATE / 3 > TAIL_TIMES]
    trusted = np.ones(len(played), bool) if blanking is None else ~blanking
    straight = captured = captured.astype(np.float32)
    turn.require_likeness(captured)
    bands = turn.bands(captured)
    top_hz, level = bands.passed_hz(highest_hz), bands.level
    black = float(captured.mean(dtype=float) - level * played.mean(dtype=float))
    black = black if zero is None else zero
    white = black + (dc_gain or level) * WHITE_MV
    inverse = fit_inverse(bands, top_hz, times)
    expected = turn.through(inverse, bands, top_hz) + captured.mean()
    bends = Bends(expected, trusted * _calmness(played))
    points = bends.points()
    curve, bend = None, 0.0
    errors = np.zeros(len(points))
    for _ in range(_ROUNDS if blanking is None else _ROUNDS_WITH_BLANKING):
        errors = bends.continued(points, errors + bends.errors_at(points, straight - expected))
        ends = np.interp((black, white), points, errors)
        errors -= ends[0] + (points - black) * (ends[1] - ends[0]) / (white - black)
        bend = worst_slope(points, errors, black, white)
        if bend > _FAINTEST_CURVE or curve:
            curve = Curve(tuple((points + errors).tolist()), tuple(errors.tolist()))
            straight = curve.straighten(captured).astype(np.float32)
        elif blanking is None:
            break
        else:
            errors[:] = 0
        filled = np.where(trusted, straight, expected)
        bands = turn.bands(filled)
        inverse = fit_inverse(bands, top_hz, times)
        expected = turn.through(inverse, bands, top_hz) + filled.mean()

    misfit = straight - expected
    left = _residuals(bands.times(inverse.at(bands.hz)), top_hz, played, misfit * trusted / level)
    half = len(played) // 2
    linearity = max(
        worst_slope(points, bends.errors_at(points, misfit, part), black, white)
        for part in (slice(half), slice(half, None))
    )
    sync = 0.0 if blanking is None else _sync_error(played, misfit / level)
    left = left.model_copy(update={"linearity": linearity, "sync": sync})
    means = float(played.mean(dtype=float)), float(straight.mean(dtype=float))
    return LoopFit(bands, top_hz, times, inverse, curve, bend, left, *means)


def in_step(played: np.ndarray, captured: np.ndarray) -> np.ndarray:
    """One turn that was captured on the player's own clock, rolled to start where it does."""
    sent, got = (fft.rfft(np.diff(turn, prepend=turn[-1])) for turn in (played, captured))
    return np.roll(captured, -int(fft.irfft(got * sent.conj()).argmax()))


class _Turn:
    """The spectrum of what was played, and its bands."""

    def __init__(self, played: np.ndarray, dc_gain: float | None) -> None:
        self._count, self._dc_gain = len(played), dc_gain
        self._spectrum = fft.rfft(played.astype(np.float32))
        self._spectrum[0] = 0
        spacing = RATE / len(played)
        self._hz = np.arange(len(self._spectrum)) * spacing
        starts = [1]
        while starts[-1] < len(self._hz):
            width = min(_BAND_WIDTH * starts[-1], _WIDEST_HZ / spacing)
            starts.append(starts[-1] + max(int(width), 1))
        self._starts = starts[:-1]
        power = np.abs(self._spectrum) ** 2
        self._power = self._sums(power) + 1e-9 * power.mean()
        self._centres = np.maximum(
            self._sums(power * self._hz) / self._power, self._hz[self._starts]
        )

    def _sums(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self._starts, dtype=np.result_type(values, float))

    def require_likeness(self, captured: np.ndarray) -> None:
        spectrum = fft.rfft(captured - captured.mean())
        judged = (self._centres > _LIKENESS_HZ[0]) & (self._centres < _LIKENESS_HZ[1])
        alike = np.abs(self._sums(spectrum * self._spectrum.conj())) ** 2 / self._power
        whole = self._sums(np.abs(spectrum) ** 2) + 1e-30
        if not np.median((alike / whole)[judged]) > _LEAST_LIKENESS:
            raise UnlikeSignal

    def bands(self, captured: np.ndarray) -> Bands:
        spectrum = fft.rfft(captured - captured.mean())
        gains = self._sums(spectrum * self._spectrum.conj()) / self._power
        if self._dc_gain is None:
            return Bands(self._centres, gains, self._power)
        power = np.r_[self._power.max(), self._power]
        return Bands(np.r_[0, self._centres], np.r_[self._dc_gain, gains], power)

    def through(self, inverse: Inverse, bands: Bands, top_hz: float) -> np.ndarray:
        """The turn, less its mean, as the loop that `inverse` undoes would give it."""
        inside = bands.hz <= top_hz
        grid = np.unique(np.r_[bands.hz[inside], np.linspace(10e3, bands.hz[inside][-1], 2000)])
        gains = np.r_[1 / inverse.at(grid), bands.gains[~inside]]
        gain = np.interp(self._hz, np.r_[grid, bands.hz[~inside]], gains).astype(np.complex64)
        return fft.irfft(self._spectrum * gain, self._count)


def _calmness(played: np.ndarray) -> np.ndarray:
    """From 1 where the signal hardly moves, to nearly 0 in a sweep."""
    steps = np.diff(played, prepend=played[-1]) ** 2
    nearby = np.mean([np.roll(steps, shift) for shift in (-4, -1, 0, 3)], axis=0)
    return 1 / (1 + nearby / _BRISK_MV**2)


def _residuals(left: Bands, top_hz: float, played: np.ndarray, misfit_mv: np.ndarray) -> Residuals:
    """From the corrected loop's response, which should be 1, and from what no response explains."""
    left = replace(left, gains=left.gains - 1)
    variance = float(misfit_mv.var())

    def worst(edges_hz: np.ndarray) -> float:
        """A fit follows some of the noise, so the noise is counted besides what is left."""
        wide = left.mean(edges_hz)
        noise = np.sqrt(len(played) * variance / wide.power)
        return float((np.abs(wide.gains) + noise).max())

    edges_hz = np.arange(SPECIFIED_HZ[0] / 2, min(top_hz, SPECIFIED_HZ[1]) + 1, 100e3)
    wide = left.mean(edges_hz)
    phase = wide.gains.imag
    delay = np.abs((phase[2:] - phase[:-2]) / (2 * np.pi * (wide.hz[2:] - wide.hz[:-2]))).max()
    # Timing that wanders blurs the turn, which loses as much amplitude as it leaves unexplained.
    blur = variance / float(played.var())
    cells = misfit_mv[: len(misfit_mv) // _CELL * _CELL].reshape(-1, _CELL).mean(axis=1)
    drift = np.sqrt(max(np.var(cells[2:] - cells[:-2]) - 2 * variance / _CELL, 0)) / WHITE_MV
    return Residuals(
        level=worst(np.array([_SETTLING_HZ[0], _SETTLING_HZ[1]])),
        response=worst(edges_hz) + blur,
        delay=float(delay),
        settling=worst(np.geomspace(*_SETTLING_HZ, 8)) + 2 * float(drift),
        field=worst(np.geomspace(_FIELD_HZ, _SETTLING_HZ[0], 7))
        + 2 * float(cells.std()) / WHITE_MV,
    )


def _sync_error(played: np.ndarray, misfit_mv: np.ndarray) -> float:
    """The tip of sync lies past the levels from which the curve is taken, so it is only checked."""
    tips = played < _SYNC_MV
    porches = np.roll(tips, _CELL + _CELL // 4) & (np.abs(played) < 1)
    return float(abs(misfit_mv[tips].mean() - misfit_mv[porches].mean()) / -played[tips].mean())
