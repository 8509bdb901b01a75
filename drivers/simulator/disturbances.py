"""The faults that never repeat with the loop: noise, hum, tones, impulses, jitter and drift."""

from functools import cached_property, lru_cache

import numpy as np
from scipy.special import ndtri

from drivers.loops import ComplexGain
from drivers.simulator.faults import OFF, Faults
from drivers.simulator.path import WHITE_MV
from drivers.simulator.unsteady import (
    FIELD_TILT_TIME,
    ChromaNoise,
    Jitter,
    Lag,
    bounce_pole,
    bounce_share,
    field_tilt_share,
)

NOISE_BAND_HZ = 5e6
COUPLING_TIME = 0.1
LF_NOISE_HZ = (500.0, 10e3)
_LF_WAVES = 40  # The sum of so many sine waves is nearly Gaussian.
_LF_CREST = 5.6  # p-p over r.m.s., in the lines of one field
ROW = 240  # samples over which a slow disturbance is held; it divides a capture block


def sines(hz: np.ndarray, phasors: np.ndarray, rate: float, position: int, rows: int) -> np.ndarray:
    """A sum of sine waves as rows × ROW samples: one matrix product, and few cosines."""
    step = 2j * np.pi * hz / rate
    starts = phasors * np.exp(np.outer(position + ROW * np.arange(rows), step))
    within = np.exp(np.outer(step, np.arange(ROW)))
    left = np.hstack([starts.real, -starts.imag], dtype=np.float32)
    return left @ np.vstack([within.real, within.imag], dtype=np.float32)


class Disturbances:
    """`response` is the gain from mV at the path's end to the samples' own unit."""

    def __init__(
        self,
        rate: float,
        seed: int | np.random.SeedSequence | None = None,
        response: ComplexGain = np.ones_like,
        floor: float = 0.0,
        offset: float = 0.0,
    ) -> None:
        self._rate = rate
        self._response = response
        self._floor = floor  # r.m.s. noise that is there with no fault
        self._offset = offset
        self._random = np.random.Generator(np.random.SFC64(seed))
        self._phases = np.exp(2j * np.pi * self._random.random(3))
        band = np.abs(response(np.linspace(0, NOISE_BAND_HZ, 51)))
        self._gain = float(band[0])
        self._noise_gain = float(np.sqrt(np.mean(band**2) * rate / 2 / NOISE_BAND_HZ))
        self._charge: float | None = None
        self._lags: dict[str, Lag] = {}
        # Kept from block to block, because fresh pages cost more than the arithmetic does.
        self._picks = np.empty(0, np.intp)
        self._result = np.empty(0, np.float32)

    def apply(
        self, samples: np.ndarray, faults: Faults, position: int = 0, mean: float | None = None
    ) -> np.ndarray:
        """The samples from `position` on, disturbed, in an array that the next call reuses.

        `mean` is their long-term average.
        """
        f, count = faults, len(samples)
        rows = (np.pad(samples, (0, -count % ROW)) if count % ROW else samples).reshape(-1, ROW)
        if f.jitter or f.chroma_am_noise < OFF or f.chroma_pm_noise < OFF:
            rows = self._modulate(rows.ravel(), f, position).reshape(rows.shape)
        result = self._noise(f, rows.size).reshape(rows.shape)
        mains = self._mains(f, position, len(rows)) if f.hum_modulation or f.hum < OFF else 0.0
        gain = 1 + f.hum_modulation / 200 * mains
        result += rows * gain if f.hum_modulation else rows
        if f.lost_dc or f.hum < OFF:
            drift = self._drift(float(samples.mean()) if mean is None else mean, len(rows))
            result += self._gain * _mv(f.hum) / 2 * mains - f.lost_dc / 100 * gain * drift
        if f.field_tilt or f.bounce:
            result += self._slow_stages(rows.mean(axis=1), f, mean)[:, None]
        if f.lf_noise < OFF:
            hz, phasors = self._lf_waves
            peaks = self._gain * _mv(f.lf_noise) / _LF_CREST * phasors
            result += sines(hz, peaks, self._rate, position, len(rows))
        if f.tone1 < OFF or f.tone2 < OFF:
            hz = np.array([f.tone1_mhz, f.tone2_mhz]) * 1e6
            peaks = np.array([_mv(f.tone1), _mv(f.tone2)]) / 2 * self._response(hz)
            result += sines(hz, peaks * self._phases[1:], self._rate, position, len(rows))
        if f.impulses:
            self._add_impulses(result.ravel(), f)
        return result.ravel()[:count]

    @cached_property
    def _jitter(self) -> Jitter:
        return Jitter(self._rate, self._random)

    @cached_property
    def _chroma_noise(self) -> ChromaNoise:
        return ChromaNoise(self._rate, self._random)

    @cached_property
    def _lf_waves(self) -> tuple[np.ndarray, np.ndarray]:
        """Frequencies and phasors, of unit r.m.s. in all; one lies anywhere in each slot."""
        places = (np.arange(_LF_WAVES) + self._random.random(_LF_WAVES)) / _LF_WAVES
        phasors = np.exp(2j * np.pi * self._random.random(_LF_WAVES)) * np.sqrt(2 / _LF_WAVES)
        return np.interp(places, (0, 1), LF_NOISE_HZ), phasors

    def _modulate(self, samples: np.ndarray, f: Faults, position: int) -> np.ndarray:
        am, pm = (_mv(ratio) / WHITE_MV for ratio in (f.chroma_am_noise, f.chroma_pm_noise))
        if am or pm:
            samples = self._chroma_noise(samples, am, pm)
        return self._jitter(samples, f.jitter * 1e-9, position) if f.jitter else samples

    def _slow_stages(self, means: np.ndarray, f: Faults, mean: float | None) -> np.ndarray:
        """What field tilt and bounce add to each row. Each starts as if it had long been on."""
        mean = float(means.mean()) if mean is None else mean
        added, seconds = np.zeros(len(means), np.float32), ROW / self._rate
        if f.field_tilt:
            lag = self._lags.setdefault("tilt", Lag(0))
            lagged = lag(means - mean, -1 / FIELD_TILT_TIME + 0j, seconds)
            added += field_tilt_share(f.field_tilt / 100) * lagged
        if f.bounce:
            lag = self._lags.setdefault("bounce", Lag(mean))
            added -= bounce_share(f.bounce / 100) * lag(means, bounce_pole(f.bounce_hz), seconds)
        return added

    def _noise(self, f: Faults, count: int) -> np.ndarray:
        """Sixteen fresh random bits for each sample pick a quantile of the Gaussian law."""
        rms = float(np.hypot(self._floor, self._noise_gain * _mv(f.noise)))
        if len(self._result) != count:
            self._picks, self._result = np.empty(count, np.intp), np.empty(count, np.float32)
        self._picks[:] = self._random.bit_generator.random_raw(count // 4).view(np.uint16)
        return _quantiles(rms, self._offset).take(self._picks, out=self._result, mode="wrap")

    def _mains(self, f: Faults, position: int, rows: int) -> np.ndarray:
        time = (position + ROW * (np.arange(rows) + 0.5)) / self._rate
        wave = np.cos(2 * np.pi * f.hum_hz * time + np.angle(self._phases[0]))
        return wave.astype(np.float32)[:, None]

    def _drift(self, mean: float, rows: int) -> np.ndarray:
        """The charge of a coupling capacitor, which follows the average level."""
        start = mean if self._charge is None else self._charge
        decay = np.exp(-np.arange(1, rows + 1) * ROW / self._rate / COUPLING_TIME)
        charge = mean + (start - mean) * decay
        self._charge = float(charge[-1])
        return charge.astype(np.float32)[:, None]

    def _add_impulses(self, samples: np.ndarray, f: Faults) -> None:
        """sin² pulses, 200 ns wide at half height, of either sign, at random moments."""
        count = self._random.poisson(f.impulses * len(samples) / self._rate)
        half = 200e-9 * self._rate
        offsets = np.arange(-int(half), int(half) + 1)
        shape = self._gain * f.impulse_mv * np.cos(np.pi / 2 * offsets / half) ** 2
        places = self._random.integers(len(samples), size=(count, 1)) + offsets
        signs = self._random.choice((-1, 1), (count, 1))
        np.add.at(samples, places % len(samples), signs * shape)


def _mv(ratio_db: float) -> float:
    return 0.0 if ratio_db >= OFF else WHITE_MV * 10 ** (-ratio_db / 20)


@lru_cache(4)
def _quantiles(rms: float, mean: float) -> np.ndarray:
    return (mean + rms * ndtri((np.arange(1 << 16) + 0.5) / (1 << 16))).astype(np.float32)
