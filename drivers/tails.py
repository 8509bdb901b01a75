"""Filters with a long memory, as sums of first-order lags: tails, skin effect and AC coupling."""

import numpy as np
from scipy.linalg import toeplitz

from drivers.interfaces import Tails

# Samples are filtered a row at a time, by matrix products. Longer rows cost more for each sample,
# and shorter ones make more steps from row to row.
_ROW = 48
_PIECE = _ROW << 11  # samples, which stay in the processor's cache
# AC coupling of under 2 s turns the phase at frame rate by more radians than this; a tail does not.
_FRAME_HZ, _COUPLED = 25.0, 0.003


def lags(frequency_hz: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The gain of a first-order low-pass of each time constant, a column for each."""
    return 1 / (1 + 2j * np.pi * np.multiply.outer(frequency_hz, times))


def tails_gain(tails: Tails, frequency_hz: np.ndarray) -> np.ndarray:
    times, sizes = np.reshape(tails, (-1, 2)).T
    return 1 + lags(frequency_hz, times) @ sizes


def undoes_coupling(tails: Tails) -> bool:
    return bool(abs(tails_gain(tails, np.array(_FRAME_HZ)).imag) > _COUPLED)


class TailFilter:
    """Has the gain `tails_gain`, and remembers from one call to the next."""

    def __init__(self, tails: Tails, rate: float) -> None:
        times, sizes = np.transpose(tails)
        self._decay = decay = np.exp(-1 / (rate * times))
        powers = decay ** np.arange(_ROW)[:, None]
        # Each lag is read half-way between its values before and after a sample.
        recall = powers * sizes * (1 + decay) / 2
        impulse = np.r_[1 + sizes @ (1 - decay) / 2, recall[:-1] @ (1 - decay)]
        self._within = np.triu(toeplitz(impulse)).astype(np.float32)
        self._recall = recall.T.astype(np.float32)
        self._charge = (powers[::-1] * (1 - decay)).T.astype(np.float32)
        self._levels = np.zeros(len(decay))

    def settle(self, turn: np.ndarray) -> None:
        """Take the state that endless repeats of these samples would leave."""
        self._levels[:] = 0
        self(turn)
        self._levels /= 1 - self._decay ** len(turn)

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        samples = np.asarray(samples, np.float32)
        result = np.empty_like(samples)
        whole = len(samples) // _ROW * _ROW
        if whole:
            self._filter(samples[:whole].reshape(-1, _ROW), result[:whole].reshape(-1, _ROW))
        if whole < len(samples):
            self._filter(samples[None, whole:], result[None, whole:])
        return result

    def _filter(self, rows: np.ndarray, result: np.ndarray) -> None:
        from scipy.signal import lfilter  # It is slow to import, and most sources have no tails.

        width = rows.shape[1]
        charges = self._charge[:, -width:] @ rows.T
        before = np.empty_like(charges)
        before[:, 0] = self._levels
        for lag, kept in enumerate(self._decay**width):
            after = lfilter([1.0], [1, -kept], charges[lag], zi=[kept * self._levels[lag]])[0]
            before[lag, 1:], self._levels[lag] = after[:-1], after[-1]
        for first in range(0, len(rows), _PIECE // _ROW):
            part = slice(first, first + _PIECE // _ROW)
            np.matmul(rows[part], self._within[:width, :width], out=result[part])
            result[part] += before[:, part].T @ self._recall[:, :width]
