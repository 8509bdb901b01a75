"""Two ways to find motion. A vector is the rows and columns by which a block has moved."""

import itertools
import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from analyzer.labs.digital.blocks import joined, split

_MARGIN = 64  # No vector is longer than this, so the earlier frame is padded by as much.
_PEAKS_TRIED = 3  # A window may hold several things that move apart.
# Frequencies weaker than this share of the mean are mostly noise, and are not whitened fully.
_NOISE_FLOOR = 0.1


class BlockMatcher:
    """Holds, for each block of the later frame, the best of the vectors that were tried."""

    def __init__(self, earlier: np.ndarray, later: np.ndarray, size: int) -> None:
        self._blocks = np.ascontiguousarray(split(later, size))
        self._places = sliding_window_view(np.pad(earlier, _MARGIN, "edge"), (size, size))
        self._corners = _MARGIN + size * np.indices(self._blocks.shape[:2])
        self.vectors = np.zeros_like(self._corners)
        self._least = self._mismatch(self.vectors)

    def _fetch(self, vectors: np.ndarray) -> np.ndarray:
        rows, columns = self._corners - vectors
        return self._places[rows, columns]

    def _mismatch(self, vectors: np.ndarray) -> np.ndarray:
        return np.einsum("ijkl->ij", abs(self._fetch(vectors) - self._blocks))

    def consider(self, vectors: np.ndarray) -> None:
        mismatch = self._mismatch(vectors)
        self.vectors = np.where(mismatch < self._least, vectors, self.vectors)
        self._least = np.minimum(mismatch, self._least)

    def prediction(self) -> np.ndarray:
        return joined(self._fetch(self.vectors))


def logarithmic_search(
    earlier: np.ndarray, later: np.ndarray, size: int, reach: int
) -> BlockMatcher:
    """Try the eight places around the best so far, and halve the step."""
    matcher = BlockMatcher(earlier, later, size)
    for power in reversed(range(math.ceil(math.log2(reach + 1)))):
        centre = matcher.vectors
        for way in itertools.product((-1, 0, 1), repeat=2):
            if any(way):
                tried = centre + 2**power * np.reshape(way, (2, 1, 1))
                matcher.consider(tried.clip(-reach, reach))
    return matcher


def phase_correlation(
    earlier: np.ndarray, later: np.ndarray, zone: int, window: int
) -> BlockMatcher:
    """The peaks of each window's correlation are the vectors that its middle zone tries."""
    taper = np.hanning(window + 2)[1:-1].astype(np.float32)

    def spectra(frame: np.ndarray) -> np.ndarray:
        padded = np.pad(frame, (window - zone) // 2, "edge")
        windows = sliding_window_view(padded, (window, window))[::zone, ::zone]
        return fft.rfft2(
            (windows - windows.mean(axis=(2, 3), keepdims=True)) * np.outer(taper, taper)
        )

    cross = spectra(later) * spectra(earlier).conj()
    size = abs(cross)
    floor = _NOISE_FLOOR * size.mean(axis=(2, 3), keepdims=True) + np.finfo(np.float32).eps
    surface = fft.irfft2(cross / (size + floor)).reshape(*cross.shape[:2], -1)
    matcher = BlockMatcher(earlier, later, zone)
    for _ in range(_PEAKS_TRIED):
        peak = surface.argmax(axis=2)
        matcher.consider((np.array(np.divmod(peak, window)) + window // 2) % window - window // 2)
        np.put_along_axis(surface, peak[..., None], -np.inf, axis=2)
    return matcher


def entropy(vectors: np.ndarray) -> float:
    """In bits a vector."""
    counts = np.unique(vectors[0] + 1j * vectors[1], return_counts=True)[1]
    return float(np.sum(counts * np.log2(counts.sum() / counts)) / counts.sum())
