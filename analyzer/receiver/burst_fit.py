"""The frequency of a subcarrier from a sine fit within single lines, where it cannot alias."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from analyzer.receiver.layout import Window
from analyzer.receiver.sampling import gather, hann
from analyzer.standards.units import KHZ, MHZ, US

_BAND = (3.0 * MHZ, 5.0 * MHZ)  # This takes in every system's subcarrier, and a bad crystal.
_ENVELOPE_RISE = 0.25 * US  # The ends of a burst are left out, as a path bends their phase.
# A path as narrow as a tape's rounds a burst, and leaves it ringing at the path's own frequency.
_ROUNDED, _NARROW_PATH_PULL_HZ = 0.98, 50 * KHZ
_SHORTEST_FIT = 0.9 * US


class SineFit(NamedTuple):
    hz: float
    sigma_hz: float
    size: float
    growth_hz: float  # The size changes as fast as the phase would with this error of frequency.


def sine_weights(time: np.ndarray, window: Window, frequencies: tuple[float, ...]) -> np.ndarray:
    """Rows that give the level, then each cosine, then each sine, under a sin² window."""
    angles = 2 * np.pi * np.outer(frequencies, time - sum(window) / 2)
    basis = np.vstack((np.ones(len(time)), np.cos(angles), np.sin(angles)))
    weighted = basis * hann(time, *window)
    return np.linalg.pinv(weighted @ basis.T, 1e-6) @ weighted


def line_frequencies(
    samples: np.ndarray, starts: np.ndarray, rate: float, window: Window
) -> np.ndarray:
    """Each line's own frequency, roughly."""
    rows = _rows(samples, starts, rate, window)
    grid, power = _spectra(rows, rate)
    return grid[power.argmax(axis=1)]


def burst_frequency(
    samples: np.ndarray, starts: np.ndarray, rate: float, burst: Window
) -> tuple[float, float]:
    """The frequency that all the bursts share, and its 95 % error."""

    def inside(margin: float) -> np.ndarray:
        margin = min(margin, (burst[1] - burst[0] - _SHORTEST_FIT) / 2)
        return _rows(samples, starts, rate, (burst[0] + margin, burst[1] - margin))

    rows = inside(_ENVELOPE_RISE)
    grid, power = _spectra(rows, rate)
    whole = fit_sine(rows, rate, float(grid[power.sum(axis=0).argmax()]))
    # A clean burst has the same frequency and the same size in its middle.
    middle = fit_sine(inside(2 * _ENVELOPE_RISE), rate, whole.hz)
    bend = max(abs(middle.hz - whole.hz) - 3 * middle.sigma_hz, 0)
    slope = max(abs(middle.growth_hz) - 3 * middle.sigma_hz, 0)
    if whole.size < _ROUNDED * middle.size:
        return whole.hz, _NARROW_PATH_PULL_HZ
    return whole.hz, 2 * whole.sigma_hz + 2 * (bend + slope)


def _rows(samples: np.ndarray, starts: np.ndarray, rate: float, window: Window) -> np.ndarray:
    first = np.rint(starts + window[0] * rate).astype(np.intp)
    rows = gather(samples, first, round((window[1] - window[0]) * rate) + 1).astype(float)
    return rows - rows.mean(axis=1, keepdims=True)


def _spectra(rows: np.ndarray, rate: float) -> tuple[np.ndarray, np.ndarray]:
    size = fft.next_fast_len(round(rate / (20 * KHZ)), True)
    grid = fft.rfftfreq(size, 1 / rate)
    band = (grid > _BAND[0]) & (grid < _BAND[1])
    return grid[band], np.abs(fft.rfft(rows * _taper(rows.shape[1]), size)[:, band]) ** 2


def _taper(size: int) -> np.ndarray:
    return np.sin(np.pi * (np.arange(size) + 0.5) / size)


def fit_sine(rows: np.ndarray, rate: float, hz: float) -> SineFit:
    """Fit a sine wave whose phase may drift, and move the frequency until it does not."""
    size = rows.shape[1]
    place = (np.arange(size) - (size - 1) / 2) / size
    for _ in range(4):
        angle = 2 * np.pi * hz * place * size / rate
        waves = np.array([np.ones(size), np.cos(angle), np.sin(angle)])
        basis = np.vstack((waves, waves * place))
        weighted = basis * _taper(size)
        fitted = rows @ (np.linalg.pinv(weighted @ basis.T) @ weighted).T
        phasor, drift = fitted[:, 1] - 1j * fitted[:, 2], fitted[:, 4] - 1j * fitted[:, 5]
        pulls = drift * phasor.conj() / (np.mean(np.abs(phasor) ** 2) + 1e-30)
        pulls *= rate / size / (2 * np.pi)
        hz += float(np.clip(pulls.imag.mean(), -100 * KHZ, 100 * KHZ))
    sigma = pulls.imag.std() / np.sqrt(max(len(pulls) - 1, 1))
    return SineFit(hz, float(sigma), float(np.abs(phasor).mean()), float(pulls.real.mean()))
