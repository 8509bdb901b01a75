"""One line over many frames, and the ways to read a level or a subcarrier from it."""

import zlib
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import fft
from scipy.ndimage import convolve1d

from analyzer.measurements.estimate import Unavailable, average, replicate
from analyzer.measurements.evidence import Window
from analyzer.receiver import GRID_RATE, Lines
from analyzer.receiver.sampling import hann, passband, turn
from analyzer.receiver.timebase import robust_sigma
from analyzer.standards.units import MHZ, US
from analyzer.support.language import tr

FEWEST_FRAMES = 4  # The scatter of fewer frames does not show their noise.
NOISE_TRIALS = 24  # Then this many copies of the line get noise like its own, to see its effect.
LEVEL_WINDOW = 1.6 * US  # base of the sin² window that averages as a plain microsecond does
LUMA_SMOOTHING = 0.45 * US  # A sin² kernel of this width leaves next to no subcarrier.
NARROWER = 0.6  # A steady level reads the same in this middle part of its window.
_CHANCE = 3.5  # Noise seldom makes a difference of this many times its r.m.s.
_ERROR_PER_DIFFERENCE = 2.5  # What intrudes on a window may reach its middle part too.
_LUMA_ROWS = 16  # These are enough to find elements on.
_LUMA_NOISE = 0.4  # That kernel leaves this part of noise that is flat to 5 MHz.


class Line:
    """`mv` has a row for each frame. Methods that return averages are as in `estimate`."""

    def __init__(
        self,
        lines: Lines,
        once_each: bool = False,
        numbers: tuple[int, ...] = (),
        stretch: float = 1.0,
    ) -> None:
        rows = _distinct(lines) if once_each else slice(None)
        self.mv, self.subcarrier_hz = lines.mv[rows], lines.subcarrier_hz[rows]
        self.count = len(self.mv)
        self.time = lines.time
        self.numbers = numbers  # the line, or the lines of the band
        self.stretch = stretch  # true seconds in one of `time`, which makes the period nominal
        self._clipped = lines.clipped[rows]
        self._tones: list[tuple[float, float]] = []  # each one's frequency and peak
        self.carrier_hz = float(lines.subcarrier_hz.mean())
        if self.count < FEWEST_FRAMES:
            self.mv = np.vstack((self.mv, self.mv[0] + self._noise_like_its_own()))
            self.subcarrier_hz = np.append(
                self.subcarrier_hz, [self.subcarrier_hz[0]] * NOISE_TRIALS
            )

    def _noise_like_its_own(self) -> np.ndarray:
        size, sigma = self.mv.shape[1], _noise_mv(self.mv[0], self.carrier_hz)
        # With one fixed seed, the same windows would get too little noise in every measurement.
        random = np.random.default_rng(zlib.crc32(self.mv[0].tobytes()))
        spectrum = fft.rfft(random.standard_normal((NOISE_TRIALS, size)))
        noise = fft.irfft(spectrum * (fft.rfftfreq(size, 1 / GRID_RATE) < 5.5 * MHZ), size)
        return (noise * sigma / noise.std()).astype(np.float32)

    def allow_for_tone(self, frequency_hz: float, peak_mv: float) -> None:
        """A tone moves readings as noise does, so the noisy copies get it too, in every phase."""
        self._tones.append((frequency_hz * self.stretch, peak_mv))
        if self.count < FEWEST_FRAMES:
            phases = np.arange(NOISE_TRIALS)[:, None] / NOISE_TRIALS
            wave = turn(frequency_hz * self.stretch * self.time + phases).real
            self.mv[self.count :] += peak_mv * wave

    def tone_in_step(self, width: float) -> float:
        """What tones may leave, in mV, in the difference of two levels read over this width.

        A tone that keeps its phase from frame to frame does not show in their scatter.
        """
        time = np.arange(-width / 2, width / 2, 1 / GRID_RATE)
        window = hann(time, -width / 2, width / 2)
        passed = sum(mv * abs(window @ turn(hz * time)) for hz, mv in self._tones)
        return float(2 * passed / np.sqrt(self.count))

    def average(self, per_row: np.ndarray) -> np.ndarray:
        if self.count >= FEWEST_FRAMES:
            return average(per_row)
        seen = average(per_row[: self.count])
        errors = (per_row[self.count :] - per_row[0]) / np.sqrt(self.count)
        predicted = replicate(seen[0], errors)
        # Frames that disagree by far more than noise, as a dropout makes them, set the interval.
        return np.where(seen.std(axis=0) > 3 * predicted.std(axis=0), seen, predicted)

    def _columns(self, start: float, stop: float) -> slice:
        first, last = (round((t - self.time[0]) * GRID_RATE) for t in (start, stop))
        return slice(max(first, 0), last + 1)

    def span(self, start: float, stop: float) -> slice:
        """The columns between two times, provided that nothing there is clipped."""
        columns = self._columns(start, stop)
        clipped_frames = np.count_nonzero(self._clipped[:, columns].any(axis=1))
        if clipped_frames > self.count // 8:  # The odd clipped impulse is averaged out.
            raise Unavailable(tr("The signal is clipped here; lower the input level."))
        return columns

    def fit(
        self, at: float, width: float, hz: float | None = None, check: bool = True
    ) -> np.ndarray:
        """Each row's level near a time, then the cosine and sine parts of the wave on it.

        The wave is the subcarrier unless `hz` is given. `check` refuses clipped samples.
        """
        columns = (self.span if check else self._columns)(at - width / 2, at + width / 2)
        time = self.time[columns] - at
        angle = 2 * np.pi * (hz or self.carrier_hz) * time
        basis = np.array([np.ones(len(time)), np.cos(angle), np.sin(angle), time / width])
        weighted = basis * hann(time, -width / 2, width / 2)
        return self.mv[:, columns] @ np.linalg.solve(weighted @ basis.T, weighted)[:3].T

    def levels(self, at: float, width: float = LEVEL_WINDOW, hz: float | None = None) -> np.ndarray:
        """Each row's luma under a sin² window `width` wide at its base."""
        return self.fit(at, width, hz)[:, 0]

    def unevenness(self, windows: Sequence[tuple[float, float]], hz: float | None = None) -> float:
        """How far, in mV, a level may be out because its window is not straight."""
        differences = [
            self.levels((start + stop) / 2, stop - start, hz)
            - self.levels((start + stop) / 2, NARROWER * (stop - start), hz)
            for start, stop in windows
        ]
        return unexplained(self.average(np.transpose(differences)))

    def window(self, start: float, stop: float, pp_mv: float | None = None) -> Window:
        """A record of where something was read."""
        columns = self._columns(start, stop)
        mv = self.mv[: self.count, columns].mean(axis=0) @ hann(self.time[columns], start, stop)
        size = None if pp_mv is None else float(pp_mv)
        return Window(self.numbers, float(start), float(stop), float(mv), size)

    def step(self, high: float, low: float, width: float = LEVEL_WINDOW) -> np.ndarray:
        """Average difference in luma between two times."""
        return self.average(self.levels(high, width) - self.levels(low, width))

    def phasors(self, at: float, width: float, check: bool = True) -> np.ndarray:
        """Each row's subcarrier, p-p, with its phase carried back to 0H."""
        _, cosine, sine = self.fit(at, width, check=check).T
        return 2 * (cosine - 1j * sine) * turn(-self.subcarrier_hz * at)

    def chroma(self, windows: Sequence[tuple[float, float]], part: float = 1.0) -> np.ndarray:
        """Average subcarrier in the middle part of each window, less each row's own phase."""
        phasors = [self.phasors((a + b) / 2, part * (b - a)) for a, b in windows]
        return self.average(in_phase(np.transpose(phasors)))

    def sample(self, count: int) -> np.ndarray:
        """Up to so many of the rows, from all through the take."""
        return self.mv[: self.count : -(-self.count // count)]

    @cached_property
    def noise_mv(self) -> float:
        """R.m.s. noise in one row."""
        return float(np.median([_noise_mv(row, self.carrier_hz) for row in self.sample(3)]))

    @cached_property
    def _smoothed(self) -> np.ndarray:
        return convolve1d(
            self.sample(_LUMA_ROWS), _kernel(LUMA_SMOOTHING * GRID_RATE), mode="nearest"
        )

    @cached_property
    def luma(self) -> np.ndarray:
        """The usual line, smoothed until no subcarrier is left: for finding elements."""
        rows = np.sort(self._smoothed, axis=0)
        wild = (len(rows) + 1) // 4  # Leaving out the highest and lowest leaves out dropouts.
        return rows[wild : len(rows) - wild].mean(axis=0, dtype=float)

    @cached_property
    def luma_noise_mv(self) -> float:
        """R.m.s. noise in `luma`, where it counts: over a microsecond."""
        rows, lag = self._smoothed, round(US * GRID_RATE)
        if len(rows) < 2:
            return _LUMA_NOISE * self.noise_mv
        changes = np.diff(rows[:4, ::lag], axis=0)
        return robust_sigma(np.diff(changes).ravel()) / 2 * 1.1 / np.sqrt(len(rows))

    @cached_property
    def envelope(self) -> np.ndarray:
        """Size of the subcarrier along the line, p-p."""
        rows = self.mv[: min(self.count, 16)]
        size = fft.next_fast_len(rows.shape[1])
        offset = fft.fftfreq(size, 1 / GRID_RATE) - self.carrier_hz
        band = passband(offset, 0.9 * MHZ, 2.4 * MHZ).astype(np.float32)
        analytic = fft.ifft(fft.fft(rows, size) * band)[:, : rows.shape[1]]
        return 4 * np.abs(analytic).mean(axis=0)


def join(parts: Sequence[tuple[Lines, Any]]) -> Lines:
    """The chosen rows of each, one after another."""
    return Lines(
        np.concatenate([lines.mv[rows] for lines, rows in parts]),
        parts[0][0].start,
        np.concatenate([lines.subcarrier_hz[rows] for lines, rows in parts]),
        np.concatenate([lines.clipped[rows] for lines, rows in parts]),
    )


def unexplained(differences: np.ndarray) -> float:
    """A bound on the error shown by an average of differences that should all be zero."""
    noise = np.sqrt(np.mean(np.abs(differences[1:] - differences[0]) ** 2, axis=0))
    excess = np.nan_to_num(np.abs(differences[0]) - _CHANCE * noise)
    return _ERROR_PER_DIFFERENCE * max(float(np.max(excess)), 0.0)


def aligned(rows: np.ndarray, pulses: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Jitter would blunt an average, so move each row until its pulse, at time 0, agrees."""
    size = rows.shape[1]
    frequency = fft.rfftfreq(size, 1 / GRID_RATE)
    slope = np.linspace(0, 1, size, dtype=np.float32)
    pulses = pulses - pulses[:, :1] - (pulses[:, -1:] - pulses[:, :1]) * slope
    near = fft.rfft(pulses * hann(time, -0.9 * US, 0.9 * US))
    mean = near.mean(axis=0)
    # A row's delay is the slope of its phase against the mean's, where the pulse is strong.
    weights = np.abs(mean) ** 2 * frequency * (frequency < 3 * MHZ)
    late = -np.angle(near * mean.conj()) @ weights / (2 * np.pi * (weights @ frequency) + 1e-30)
    late -= np.median(late)
    rise = rows[:, -1:] - rows[:, :1]
    moved = fft.irfft(fft.rfft(rows - rise * slope) * turn(np.outer(late, frequency)), size)
    return moved + rise * (slope + late[:, None] * GRID_RATE / (size - 1))


def _noise_mv(row: np.ndarray, carrier_hz: float) -> float:
    """R.m.s. noise from the flattest microseconds, which read low by about a third."""
    cell = round(US * GRID_RATE)
    cells = row[: len(row) // cell * cell].reshape(-1, cell)
    angle = 2 * np.pi * carrier_hz * np.arange(cell) / GRID_RATE
    basis = np.linalg.qr(np.transpose([np.ones(cell), angle, np.cos(angle), np.sin(angle)]))[0]
    plain, fitted = (
        np.sort(part.std(axis=1))[len(cells) // 16]
        for part in (cells, cells - cells @ basis @ basis.T)
    )
    # A modulated ramp leaves too few flat ones, so its slope and subcarrier must be fitted out.
    return float(1.5 * plain if plain < 3 * fitted else 2 * fitted)


def _distinct(lines: Lines) -> np.ndarray:
    """A looped or frozen frame repeats its noise, and a copy is no further evidence."""
    rows, time = lines.mv, lines.time
    porch = rows[:, (time > 8.4 * US) & (time < 11 * US)][:, ::2]
    difference = (porch[:, None] - porch).std(axis=2)
    noise = _noise_mv(rows[0], lines.subcarrier_hz[0])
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
