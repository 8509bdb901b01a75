"""Cutting rows out of a stream, and band-limited resampling of them."""

from functools import lru_cache

import numpy as np
from scipy import fft

from analyzer.standards.units import MHZ
from drivers.interfaces import Correction

FLAT_BAND = 0.92  # Resampling leaves this fraction of the Nyquist band untouched.
SIDEBAND_HZ = 0.4 * MHZ  # A subcarrier needs this much room above it for its envelope.


def gather(samples: np.ndarray, first: np.ndarray, width: int) -> np.ndarray:
    """One row of `width` samples from each index; past either end, the end sample repeats."""
    count = len(samples) - width + 1
    if len(first) and first.min() >= 0 and first.max() < count:
        strides = (samples.itemsize, samples.itemsize)
        return np.ndarray((count, width), samples.dtype, samples, 0, strides)[first]
    return samples.take(first[:, None] + np.arange(width), mode="clip")


def hann(time: np.ndarray, start: float | np.ndarray, stop: float | np.ndarray) -> np.ndarray:
    """Weights that sum to 1: a sin² window from `start` to `stop`."""
    weights = np.sin(np.pi * np.clip((time - start) / (stop - start), 0, 1)) ** 2
    return weights / weights.sum(axis=-1, keepdims=True)


def turn(cycles: np.ndarray) -> np.ndarray:
    """exp(2πj·cycles) in single precision, which keeps its accuracy over many cycles."""
    angle = (cycles - np.rint(cycles)).astype(np.float32)
    angle *= np.float32(2 * np.pi)
    result = np.empty(angle.shape, np.complex64)
    result.real, result.imag = np.cos(angle), np.sin(angle)
    return result


def resample(
    rows: np.ndarray,
    first: np.ndarray,
    step: np.ndarray,
    count: int,
    rate: float,
    correction: Correction | None,
) -> np.ndarray:
    """Each row's values at `first + step·n` samples, through the correction filter.

    The rows need a margin at both ends, which is faded out so that the FFT sees no seam.
    """
    size = rows.shape[1]
    margin = int(first.min()) // 2
    level = (rows[:, :1] + rows[:, -1:]) / 2
    spectrum = fft.rfft((rows - level) * _fade(size, margin))
    bins = min(size // 2 + 1, int(size / 2 / round(float(step[0]), 2)) + 1)
    spectrum = spectrum[:, :bins] * _response(size, bins, rate, correction)
    spectrum *= turn(np.outer(first / size, np.arange(bins)))
    if np.abs(step - 1).max() * count < 1e-3:
        return fft.irfft(spectrum, size)[:, :count] + level
    if np.ptp(step) * count < 1e-3:
        step = step[:1]
    return _chirp_z(spectrum, step / size, count) * np.float32(2 / size) + level


def passband(offset: np.ndarray, flat: float, edge: float) -> np.ndarray:
    """1 within `flat` of the centre, falling as sin² to 0 at `edge`."""
    return np.sin(np.pi / 2 * np.clip((edge - np.abs(offset)) / (edge - flat), 0, 1)) ** 2


def _chirp_z(spectrum: np.ndarray, pace: np.ndarray, count: int) -> np.ndarray:
    """Real part of Σ X[k]·exp(2πj·pace·k·n), with X[0] halved: Bluestein's algorithm."""
    bins = spectrum.shape[1]
    size = fft.next_fast_len(bins + count - 1)
    chirp = turn(np.outer(pace / 2, np.arange(max(bins, count), dtype=float) ** 2))
    kernel = np.zeros((len(pace), size), np.complex64)
    kernel[:, :count] = chirp[:, :count].conj()
    kernel[:, size - bins + 1 :] = chirp[:, bins - 1 : 0 : -1].conj()
    spectrum = spectrum * chirp[:, :bins]
    spectrum[:, 0] /= 2
    product = fft.fft(spectrum, size) * fft.fft(kernel)
    return (fft.ifft(product, overwrite_x=True)[:, :count] * chirp[:, :count]).real


@lru_cache(maxsize=32)
def _fade(size: int, margin: int) -> np.ndarray:
    distance = np.minimum(np.arange(size), np.arange(size)[::-1]) + 0.5
    return (np.sin(np.pi / 2 * np.minimum(distance / max(margin, 1), 1)) ** 2).astype(np.float32)


@lru_cache(maxsize=32)
def _response(size: int, bins: int, rate: float, correction: Correction | None) -> np.ndarray:
    # An abrupt end to the band would ring all along a line after a sharp edge.
    response = passband(np.linspace(0, 1, bins), FLAT_BAND, 1)
    if correction:
        response = response * correction.at(np.arange(bins) * rate / size)
    return response.astype(np.complex64)
