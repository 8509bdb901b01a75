"""The oscilloscope's luma and chroma filters, and its magnifier."""

from functools import cache
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from analyzer.receiver.sampling import passband
from analyzer.standards.systems import SECAM_DB_HZ, SECAM_DR_HZ, Standard
from analyzer.standards.units import MHZ

OscilloscopeFilter = Literal["flat", "luma", "chroma"]

_REACH = 32  # A point is interpolated from this many samples on each side.
_KAISER_BETA = 7  # This window keeps the images about 70 dB down.


def gain(kind: OscilloscopeFilter, standard: Standard, frequency_hz: np.ndarray) -> np.ndarray:
    centre = standard.subcarrier_hz
    if standard.colour == "secam":
        centre = (SECAM_DB_HZ + SECAM_DR_HZ) / 2
    if kind == "luma":
        return passband(frequency_hz, 0, centre - 0.6 * MHZ)
    if kind == "chroma":
        return passband(frequency_hz - centre, 0.5 * MHZ, 1.5 * MHZ)
    return np.ones(len(frequency_hz))


def filtered(
    mv: np.ndarray, rate: float, kind: OscilloscopeFilter, standard: Standard
) -> np.ndarray:
    """Along the last axis. Values that are absent stay so."""
    if kind == "flat":
        return mv
    count, absent = mv.shape[-1], np.isnan(mv)
    size = fft.next_fast_len(count + 4 * _REACH, True)
    pad = [(0, 0)] * (mv.ndim - 1) + [(2 * _REACH, size - count - 2 * _REACH)]
    spectrum = fft.rfft(np.pad(np.where(absent, 0, mv), pad, "edge"))
    spectrum *= gain(kind, standard, fft.rfftfreq(size, 1 / rate)).astype(np.float32)
    return np.where(absent, np.nan, fft.irfft(spectrum, size)[..., 2 * _REACH :][..., :count])


def magnified(mv: np.ndarray, first: int, last: int, times: int) -> np.ndarray:
    """Samples `first` up to `last`, band-limited, with `times` points for each."""
    padded = np.pad(mv, (_REACH - 1, _REACH), "edge")
    return (sliding_window_view(padded, 2 * _REACH)[first:last] @ _kernels(times)).ravel()


@cache
def _kernels(times: int) -> np.ndarray:
    offset = np.arange(1 - _REACH, _REACH + 1)[:, None] - np.arange(times) / times
    taps = np.sinc(offset) * np.i0(_KAISER_BETA * np.sqrt(1 - (offset / _REACH) ** 2))
    return (taps / taps.sum(axis=0)).astype(np.float32)
