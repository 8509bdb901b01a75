"""One line over many frames, and the ways to read a level or a subcarrier from it."""

from functools import cached_property, lru_cache

import numpy as np
from scipy import fft

from analyzer.measurements.estimate import Unavailable, average, replicate
from analyzer.receiver import GRID_RATE, Lines
from analyzer.receiver.sampling import hann, passband, turn
from analyzer.standards.units import MHZ, US
from analyzer.support.language import tr

FEWEST_FRAMES = 4  # The scatter of fewer frames does not show their noise.
NOISE_TRIALS = 12  # Then this many copies of the line get noise like its own, to see its effect.
LEVEL_WINDOW = 1.6 * US  # base of the sin² window that averages as a plain microsecond does


class Line:
    """`mv` has a row for each frame. Methods that return averages are as in `estimate`."""

    def __init__(self, lines: Lines, shift: float = 0.0, once_each: bool = False) -> None:
        rows = _distinct(lines.mv, lines.time) if once_each else slice(None)
        self.mv, self.subcarrier_hz = lines.mv[rows], lines.subcarrier_hz[rows]
        self.count = len(self.mv)
        self.time = lines.time
        self.shift = shift  # how late the line's elements are, roughly
        self._clipped = lines.clipped[rows]
        self.carrier_hz = float(lines.subcarrier_hz.mean())
        if self.count < FEWEST_FRAMES:
            self.mv = np.vstack((self.mv, self.mv[0] + self._noise_like_its_own()))
            self.subcarrier_hz = np.append(
                self.subcarrier_hz, [self.subcarrier_hz[0]] * NOISE_TRIALS
            )

    def _noise_like_its_own(self) -> np.ndarray:
        size, sigma = self.mv.shape[1], _noise_mv(self.mv[0])
        spectrum = fft.rfft(np.random.default_rng(0).standard_normal((NOISE_TRIALS, size)))
        noise = fft.irfft(spectrum * (fft.rfftfreq(size, 1 / GRID_RATE) < 5.5 * MHZ), size)
        return (noise * sigma / noise.std()).astype(np.float32)

    def average(self, per_row: np.ndarray) -> np.ndarray:
        if self.count >= FEWEST_FRAMES:
            return average(per_row)
        seen = average(per_row[: self.count])
        errors = (per_row[self.count :] - per_row[0]) / np.sqrt(self.count)
        predicted = replicate(seen[0], errors)
        # Frames that disagree by far more than noise, as a dropout makes them, set the interval.
        return np.where(seen.std(axis=0) > 3 * predicted.std(axis=0), seen, predicted)

    def span(self, start: float, stop: float) -> slice:
        """The columns between two times, provided that nothing there is clipped."""
        first, last = (round((t - self.time[0]) * GRID_RATE) for t in (start, stop))
        columns = slice(max(first, 0), last + 1)
        clipped_frames = np.count_nonzero(self._clipped[:, columns].any(axis=1))
        if clipped_frames > self.count // 8:  # The odd clipped impulse is averaged out.
            raise Unavailable(tr("The signal is clipped here; lower the input level."))
        return columns

    def _fit(self, at: float, width: float) -> np.ndarray:
        """Level, and cosine and sine parts of the subcarrier, each row's own, near a time."""
        columns = self.span(at - width / 2, at + width / 2)
        time = self.time[columns] - at
        angle = 2 * np.pi * self.carrier_hz * time
        basis = np.array([np.ones(len(time)), np.cos(angle), np.sin(angle)])
        weighted = basis * hann(time, -width / 2, width / 2)
        return self.mv[:, columns] @ np.linalg.solve(weighted @ basis.T, weighted).T

    def levels(self, at: float, width: float = LEVEL_WINDOW) -> np.ndarray:
        """Each row's luma under a sin² window `width` wide at its base."""
        return self._fit(at, width)[:, 0]

    def step(self, high: float, low: float, width: float = LEVEL_WINDOW) -> np.ndarray:
        """Average difference in luma between two times."""
        return self.average(self.levels(high, width) - self.levels(low, width))

    def phasors(self, at: float, width: float) -> np.ndarray:
        """Each row's subcarrier, p-p, with its phase carried back to 0H."""
        _, cosine, sine = self._fit(at, width).T
        return 2 * (cosine - 1j * sine) * turn(-self.subcarrier_hz * at)

    def chroma(self, times: list[float], width: float) -> np.ndarray:
        """Average subcarrier at several times. Its phase differs by frame, so that is taken out."""
        phasors = np.array([self.phasors(at, width) for at in times]).T
        return self.average(in_phase(phasors))

    @cached_property
    def luma(self) -> np.ndarray:
        """The mean line, smoothed until no subcarrier is left: for finding elements."""
        return smooth(self.mv[: self.count].mean(axis=0), 0.45 * US)

    @cached_property
    def envelope(self) -> np.ndarray:
        """Size of the subcarrier along the line, p-p."""
        rows = self.mv[: min(self.count, 16)]
        size = fft.next_fast_len(rows.shape[1])
        offset = fft.fftfreq(size, 1 / GRID_RATE) - self.carrier_hz
        band = passband(offset, 0.9 * MHZ, 2.4 * MHZ).astype(np.float32)
        analytic = fft.ifft(fft.fft(rows, size) * band)[:, : rows.shape[1]]
        return 4 * np.abs(analytic).mean(axis=0)

    def edge(self, curve: np.ndarray, near: float, sign: int, reach: float = 1.1 * US) -> float:
        """When a curve along this line is steepest, rising (+1) or falling (−1), near a time."""
        lag = round(0.3 * US * GRID_RATE)
        return self.peak(sign * (np.roll(curve, -lag) - np.roll(curve, lag)), near, reach)

    def peak(self, curve: np.ndarray, near: float, reach: float = 1.1 * US) -> float:
        """Centre of the top of a curve's highest hump near a time."""
        inside = np.abs(self.time - near - self.shift) <= reach
        time, curve = self.time[inside], curve[inside]
        weights = np.maximum(curve - 0.85 * curve.max() - 0.15 * curve.min(), 1e-12)
        weights *= np.abs(time - time[curve.argmax()]) < 0.6 * US
        return float(time @ weights / weights.sum())


def _noise_mv(row: np.ndarray) -> float:
    """R.m.s. noise from the flattest microseconds, which read low by about a third."""
    cell = round(US * GRID_RATE)
    cells = row[: len(row) // cell * cell].reshape(-1, cell)
    return 1.5 * np.sort(cells.std(axis=1))[len(cells) // 16]


def _distinct(rows: np.ndarray, time: np.ndarray) -> np.ndarray:
    """A looped or frozen frame repeats its noise, and a copy is no further evidence."""
    porch = rows[:, (time > 8.4 * US) & (time < 11 * US)][:, ::2]
    difference = (porch[:, None] - porch).std(axis=2)
    noise = _noise_mv(rows[0])
    is_copy = (difference < 0.1 * noise) & (noise > 0.1)  # Frames with no noise are all alike.
    return ~np.tril(is_copy, -1).any(axis=1)


def in_phase(phasors: np.ndarray) -> np.ndarray:
    """Turn each row so that it agrees best with the first."""
    lead = phasors @ phasors[0].conj()
    return phasors * np.exp(-1j * np.angle(lead))[:, None]


def smooth(values: np.ndarray, width: float, rate: float = GRID_RATE) -> np.ndarray:
    """Through a sin² kernel of this half-amplitude duration."""
    kernel = _kernel(width * rate)
    return np.convolve(np.pad(values, len(kernel) // 2, "edge"), kernel, "valid")


@lru_cache(maxsize=16)
def _kernel(width: float) -> np.ndarray:
    return hann(np.arange(-int(width), int(width) + 1), -width, width)


def interpolate(rows: np.ndarray, factor: int) -> np.ndarray:
    """`factor` times as many points, by zero-padded FFT about the line that joins the ends."""
    size = rows.shape[-1]
    rise = rows[:, -1:] - rows[:, :1]
    ramp = np.arange(size * factor) / (factor * (size - 1))
    fine = fft.irfft(fft.rfft(rows - rise * ramp[::factor]), size * factor)
    return fine * factor + rise * ramp


def vertex(three: np.ndarray) -> float:
    """How far after the middle one of three values the parabola through them has its top."""
    before, top, after = three
    return float((before - after) / min(2 * (before - 2 * top + after), -1e-12))


def crossing(rows: np.ndarray, level: np.ndarray | float, start: int, way: int) -> np.ndarray:
    """Going from column `start` in direction `way`, where each row first falls below a level."""
    ahead = rows[:, start::way] - np.reshape(level, (-1, 1))
    index = np.argmax(ahead < 0, axis=1)
    row = np.arange(len(rows))
    before, after = ahead[row, index - 1], ahead[row, index]
    found = index - 1 + before / np.maximum(before - after, 1e-12)
    return np.where(index > 0, start + way * found, np.nan)
