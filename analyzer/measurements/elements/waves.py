"""Finding the stretches of a line that hold a sine wave, at any frequency."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analyzer.measurements.elements.spans import Span
from analyzer.receiver import GRID_RATE
from analyzer.receiver.sampling import hann
from analyzer.standards.units import MHZ, US

FAINTEST_MV = 45  # p-p. Ringing, and a tone at the VK-2's worst 26 dB, stay under this.
_TRIALS_HZ = np.concatenate((np.arange(0.45, 1, 0.05), np.arange(1, 10.05, 0.1))) * MHZ
_SHORTEST_WINDOW = 2.4 * US  # It fits inside the shortest packets in use, which last 3 µs.
_CYCLES = 2  # A window holds at least this many, or an edge would pass for a wave.
_HOP = 5  # Windows are this many samples apart.
_PURITY = 0.8  # A sine wave explains at least this part of what varies in the window.
_OUTSIDE = 0.43 * US  # When purity falls to that, the wave ends about this much further on;
_OUTSIDE_SLOW, _SLOW_HZ = 0.33 * US, 1.5 * MHZ  # a slow one, which ends at zero, a little sooner.
_SHORTEST_WAVE = 0.84  # of a window. A pulse, or two edges, can look pure for less than this.
_SAME_HZ = 0.16 * MHZ  # Neighbouring trials may take turns to win.
_MOST_PARTS = 3
_LONGEST_BREAK = 2.2 * US  # A riser under a wave, or a step in its size, hides it for this long.


@dataclass(frozen=True)
class Wave:
    span: Span
    frequency_hz: float  # to within a trial's step
    pp_mv: float
    steady: bool = True  # It is not if its frequency glides.


def find_waves(rows: np.ndarray, time: np.ndarray, noise_mv: float) -> list[Wave]:
    """Each row is fitted on its own, since a wave's phase may differ from row to row."""
    fits, weights, window_of = _filters()
    size = len(weights)
    padded = np.pad(rows - rows.mean(), ((0, 0), (size // 2, size // 2)), "edge")
    pieces = np.ascontiguousarray(sliding_window_view(padded, size, axis=1)[:, ::_HOP])
    count, windows = len(_TRIALS_HZ), weights.shape[1]
    flat = pieces.reshape(-1, size)
    parts = ((flat @ fits) ** 2).reshape(len(rows), -1, fits.shape[1]).mean(axis=0)
    total = ((flat * flat) @ weights).reshape(len(rows), -1, windows).mean(axis=0)
    power = parts[:, :count] + parts[:, count : 2 * count]
    trend = parts[:, 2 * count :].reshape(-1, 2, windows).sum(axis=1)
    varying = (total - trend)[:, window_of] - noise_mv**2
    faintest = max(FAINTEST_MV, 3.5 * noise_mv) ** 2 / 8
    pure = np.where((power > _PURITY * varying) & (power > faintest), power, 0)
    best, strength = pure.argmax(axis=1), pure.max(axis=1)
    found_hz, time = np.where(strength > 0, _TRIALS_HZ[best], np.nan), time[::_HOP]

    def wave(run: np.ndarray, steady: bool) -> Wave:
        frequency_hz = float(np.median(found_hz[run]))
        outside = _OUTSIDE if frequency_hz > _SLOW_HZ else _OUTSIDE_SLOW
        span = Span(*time[run[[0, -1]]].tolist()).widened(outside)
        pp_mv = float(np.sqrt(8 * np.median(strength[run])))
        return Wave(span, frequency_hz, pp_mv, steady)

    waves = []
    for run in _runs(found_hz):
        parts = _steady_parts(run, found_hz)
        waves += [wave(part, True) for part in parts] if parts else [wave(run, False)]
    shortest = [_SHORTEST_WAVE * _window(each.frequency_hz) for each in waves]
    return _joined([w for w, least in zip(waves, shortest, strict=True) if w.span.length >= least])


def _steady_parts(run: np.ndarray, found_hz: np.ndarray) -> list[np.ndarray]:
    """Slow packets with no gap between them make one run, and so does a sweep, which has none."""
    parts: list[np.ndarray] = []
    left = np.ones(len(run), bool)
    for _ in range(_MOST_PARTS):
        values, counts = np.unique(found_hz[run[left]], return_counts=True)
        usual = values[counts.argmax()]
        near = left & (np.abs(found_hz[run] - usual) < min(0.12 * usual, 0.7 * _SAME_HZ))
        first, last = np.flatnonzero(near)[[0, -1]]
        parts.append(run[first : last + 1])
        left[first : last + 1] = False
        if np.count_nonzero(left) * _HOP < _SHORTEST_WINDOW * GRID_RATE * 0.8:
            break
    if left.mean() > 0.4:
        return []
    return sorted(parts, key=lambda part: part[0])


def _window(frequency_hz: float) -> float:
    return max(_SHORTEST_WINDOW, _CYCLES / frequency_hz)


@cache
def _filters() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Columns that give each trial's two phases, then each window's level and slope.

    They are orthonormal under their windows, so their squares are shares of the power.
    """
    lengths, window_of = np.unique([_window(hz) for hz in _TRIALS_HZ], return_inverse=True)
    reach = int(lengths[-1] * GRID_RATE / 2)
    time = np.arange(-reach, reach + 1) / GRID_RATE
    weights = hann(time, -lengths[:, None] / 2, lengths[:, None] / 2)
    angle = 2 * np.pi * np.outer(_TRIALS_HZ, time)
    basis = np.stack(np.broadcast_arrays(1.0, time / US, np.cos(angle), np.sin(angle)), axis=2)
    root = np.sqrt(weights[window_of])[:, :, None]
    level, slope, cosine, sine = (np.linalg.qr(basis * root)[0] * root).transpose(2, 0, 1)
    one_each = np.unique(window_of, return_index=True)[1]
    fits = np.vstack((cosine, sine, level[one_each], slope[one_each]))
    return fits.T.astype(np.float32), weights.T.astype(np.float32), window_of


def _runs(frequency_hz: np.ndarray) -> list[np.ndarray]:
    """Indices of each run of windows that hold a wave, and much the same one."""
    breaks = np.flatnonzero(~(np.abs(np.diff(frequency_hz)) < _SAME_HZ)) + 1
    starts, stops = np.append(0, breaks), np.append(breaks, len(frequency_hz))
    long = stops - starts > 1
    return [np.arange(start, stop) for start, stop in zip(starts[long], stops[long], strict=True)]


def _joined(waves: list[Wave]) -> list[Wave]:
    joined: list[Wave] = []
    for wave in waves:
        last = joined[-1] if joined else None
        same = last and abs(wave.frequency_hz - last.frequency_hz) < 0.7 * _SAME_HZ
        if last and same and wave.span.start - last.span.stop < _LONGEST_BREAK:
            longer = max(last, wave, key=lambda each: each.span.length)
            span = Span(last.span.start, wave.span.stop)
            joined[-1] = Wave(span, longer.frequency_hz, longer.pp_mv, last.steady and wave.steady)
        else:
            joined.append(wave)
    return joined
