"""Luma and the subcarrier's complex amplitude along whole lines."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from analyzer.receiver import GRID_RATE, Lines
from analyzer.receiver.sampling import passband, turn
from analyzer.standards.units import MHZ

_DECIMATION = 6
RATE = GRID_RATE / _DECIMATION
_CHROMA_FLAT, _CHROMA_EDGE = 0.6 * MHZ, 2.0 * MHZ  # SECAM's whole deviation is in the flat part.
_LUMA_EDGE = 2.0 * MHZ


class Demodulated(NamedTuple):
    time: np.ndarray
    luma: np.ndarray
    chroma: np.ndarray  # peak amplitude, with the phase that it would have at 0H


def demodulate(lines: Lines) -> Demodulated:
    count = lines.mv.shape[1] // _DECIMATION
    points = fft.next_fast_len(count, True)
    size = points * _DECIMATION
    spectrum = fft.fft(lines.mv, size) / _DECIMATION
    near = np.rint(fft.fftfreq(points, 1 / points)).astype(int)
    offset = near * GRID_RATE / size
    centre = round(float(lines.subcarrier_hz.mean()) * size / GRID_RATE)
    luma = fft.ifft(spectrum[:, near] * passband(offset, 0, _LUMA_EDGE)).real
    chroma = fft.ifft(spectrum[:, centre + near] * passband(offset, _CHROMA_FLAT, _CHROMA_EDGE))
    since = np.arange(count) / RATE
    cycles = centre * GRID_RATE / size * since - np.outer(lines.subcarrier_hz, lines.start + since)
    return Demodulated(lines.start + since, luma[:, :count], 2 * chroma[:, :count] * turn(cycles))
