"""The filter that undoes a measured response: a short one of free taps, and tails.

Nothing is assumed of the circuit. The taps can take any shape within 1.5 µs either way, and lags
at close steps of time constant add up to any smooth response below that.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from calibration.profile import REACH, TOP_HZ, ChannelCalibration, Residuals, tap_gains
from drivers.interfaces import Curve, Tails
from drivers.tails import lags, tails_gain
from firmware_if.registers import RATE

TAIL_TIMES = np.geomspace(1e-6, 0.1, 13)
_MIDDLE_HZ = (0.1e6, 0.5e6)  # A loop's level is first judged here.
_WEAKEST = 1 / 3  # Where a loop passes less, correcting it would mostly raise noise.
_STEEPEST = 0.92  # of the gain 0.1 MHz below; a steeper fall is the edge of a filter
# Past the band the correction eases off. It follows the loop's phase for a while, so that the
# skirts of a pulse's spectrum are not scrambled, and further on it is 1.
_SKIRT_HZ, _EASED_HZ = 2e6, 2.8e6
_SKIRT_WEIGHT, _EASING_WEIGHT, _EASED_WEIGHT = 0.01, 1e-4, 1e-3  # against 1 within the band
_DAMPING = 5e-4  # Neighbouring lags are nearly alike; this keeps them from opposing each other.
_OUTLIER = 4  # times the median error; hum or a spur has spoilt a band that is further out
_HEAVIEST = 20  # times the median power, so that the line rate's harmonics do not rule the fit
_ROUNDS = 4
_FAINTEST_TAILS = 2e-4  # Smaller ones are not worth the time that they cost each frame.


@dataclass(frozen=True, eq=False)
class Bands:
    """A response, measured in narrow bands."""

    hz: np.ndarray
    gains: np.ndarray
    power: np.ndarray  # that was played in each

    def times(self, gains: np.ndarray) -> Self:
        return replace(self, gains=self.gains * gains)

    def mean(self, edges_hz: np.ndarray) -> "Bands":
        """In wider bands."""
        index = np.digitize(self.hz, edges_hz)

        def total(values: np.ndarray) -> np.ndarray:
            return np.bincount(index, values * self.power, len(edges_hz) + 1)[1:-1]

        power = total(np.ones(len(index)))
        used = power > 0
        gains = total(self.gains.real) + 1j * total(self.gains.imag)
        return Bands(total(self.hz)[used] / power[used], gains[used] / power[used], power[used])

    @property
    def level(self) -> float:
        """Negative if the loop inverts."""
        gain = self.mean(np.array(_MIDDLE_HZ)).gains[0]
        return float(np.copysign(abs(gain), gain.real))

    def passed_hz(self, highest_hz: float) -> float:
        """The top of the band that can be corrected."""
        highest_hz = min(highest_hz, TOP_HZ)
        wide = replace(self, gains=np.abs(self.gains)).mean(np.arange(0.5e6, highest_hz, 0.1e6))
        size = np.abs(wide.gains / self.level)
        weak = wide.hz[1:][(size[1:] < _WEAKEST) | (size[1:] < _STEEPEST * size[:-1])]
        return float(np.floor(weak[0] / 0.1e6 - 1) * 0.1e6) if len(weak) else highest_hz


@dataclass(frozen=True, eq=False)
class Inverse:
    taps: np.ndarray
    tails: Tails

    def at(self, hz: np.ndarray) -> np.ndarray:
        return tap_gains(hz) @ self.taps * tails_gain(self.tails, hz)

    @property
    def gain(self) -> float:
        """Of what it undoes, above the tails."""
        return float(1 / self.taps.sum())

    def channel(
        self, offset_mv: float, residuals: Residuals, curve: Curve | None = None
    ) -> ChannelCalibration:
        return ChannelCalibration(
            gain=self.gain,
            offset_mv=offset_mv,
            residuals=residuals,
            taps=tuple(self.taps * self.gain),
            tails=self.tails,
            curve=tuple(zip(curve.codes, curve.errors, strict=True)) if curve else (),
        )


def fit_inverse(bands: Bands, top_hz: float, times: np.ndarray = TAIL_TIMES) -> Inverse:
    """`times` are those of the lags that it may use."""
    inverse = _fit(bands, top_hz, times)
    slow = tails_gain(inverse.tails, bands.hz)
    if len(times) and np.abs(slow - 1).max() < _FAINTEST_TAILS:
        return _fit(bands, top_hz, times[:0])
    return inverse


def _fit(bands: Bands, top_hz: float, times: np.ndarray) -> Inverse:
    """Taps times tails is not linear in the two together, so each round improves on the last."""
    inside, level = bands.hz <= top_hz + _SKIRT_HZ, bands.level
    hz, gains = bands.hz[inside], bands.gains[inside] / level
    power = bands.power[inside] / np.median(bands.power[inside])
    trust = np.sqrt(np.minimum(power, _HEAVIEST)) * np.minimum(np.abs(gains), 1)
    past = np.maximum(hz - top_hz, 0) / _SKIRT_HZ
    most_boost = 1 / _WEAKEST + (1 - 1 / _WEAKEST) * past
    target = np.where(past > 0, np.minimum(np.abs(gains) * most_boost, 1), 1)
    trust = np.where(past > 0, _SKIRT_WEIGHT * np.sqrt(np.minimum(power, 1)), trust)
    quick, slow = tap_gains(hz), lags(hz, times)

    beyond_hz = np.arange(top_hz, RATE / 2, 50e3)
    easing = np.where(beyond_hz < top_hz + _EASED_HZ, _EASING_WEIGHT, _EASED_WEIGHT)
    beyond = np.pad(tap_gains(beyond_hz), ((0, 0), (0, len(times)))) * easing[:, None]

    count = quick.shape[1]
    taps, sizes, weights = np.eye(count)[REACH], np.zeros(len(times)), trust
    for done in range(_ROUNDS):
        short, long = gains * (quick @ taps), gains * (1 + slow @ sizes)
        if done > 1:
            errors = np.where(past > 0, 0, trust * np.abs(long * (quick @ taps) - 1))
            weights = trust / np.maximum(errors / (_OUTLIER * np.median(errors) + 1e-12), 1)
        columns = np.hstack([long[:, None] * quick, short[:, None] * slow]) * weights[:, None]
        columns = np.vstack([columns, beyond])
        wanted = np.r_[weights * (target + short * (slow @ sizes)), easing]
        real = np.vstack([columns.real, columns.imag])
        normal = real.T @ real
        lag = np.arange(count, len(normal))
        normal[lag, lag] *= 1 + _DAMPING**2
        found = np.linalg.solve(normal, real.T @ np.r_[wanted.real, wanted.imag])
        taps, sizes = found[:count], found[count:]
    return Inverse(taps / level, tuple(zip(times.tolist(), sizes.tolist(), strict=True)))
