"""The spectrum of a line, part of a line, a field or the quiet lines.

0 dB is a sine wave whose peak-to-peak size is nominal white, as in the readings of tones.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from analyzer.displays.averaging import UnseenFrames
from analyzer.displays.snapshot import Snapshot
from analyzer.measurements.elements.blanking import sort_blanking
from analyzer.measurements.estimate import Unavailable
from analyzer.measurements.excerpt import QUIET_START, QUIET_STOP
from analyzer.measurements.noise import weighting
from analyzer.receiver import Frame
from analyzer.standards.systems import norms
from analyzer.standards.units import CARD_RATE, KHZ, MHZ, US
from analyzer.support.language import phrase, tr
from drivers.interfaces import Correction

SPANS = {
    "line": phrase("Line"),
    "part": phrase("Part of line"),
    "field": phrase("Field"),
    "quiet": phrase("Quiet lines"),
}
# Titles, and the weights of the cosines that each is a sum of.
WINDOWS = {
    "flat-top": (phrase("Flat top"), (0.21557895, 0.41663158, 0.27726316, 0.08357895, 0.00694737)),
    "hann": (phrase("Hann"), (0.5, 0.5)),
    "blackman-harris": (phrase("Blackman–Harris"), (0.35875, 0.48829, 0.14128, 0.01168)),
    "rectangular": (phrase("Rectangular"), (1.0,)),
}
FLOOR_DB = -160.0
SHORTEST = 1 * US
_PIECE = 2400 * US  # A field is transformed 37 lines at a time, which resolves the line comb.
_PADDING = 8  # A line's transform is this much longer, so that no peak falls between two points.
_PEAK_TO_PEAK = 4  # A sine wave is this many times larger than its line in the transform.
_FEWEST_FIELD_LINES = 8  # Fewer lines would not show the comb at all.


@dataclass(frozen=True)
class SpectrumOptions:
    span: Literal["line", "part", "field", "quiet"] = "line"
    start: float = 12 * US  # The span "part" is from `start` to `stop`.
    stop: float = 62 * US
    window: str = "auto"
    average: int = 8  # This many frames are averaged.
    hold: bool = False
    weighted: bool = False


@dataclass(frozen=True)
class Peak:
    hz: float
    db: float
    drawn_db: float  # The nearest point of the trace has this level.


@dataclass(frozen=True, eq=False)
class Spectrum:
    frequency_hz: np.ndarray
    db: np.ndarray
    held_db: np.ndarray | None
    bandwidth_hz: float  # This is the window's noise bandwidth.
    band_hz: float  # `band_db` is from 10 kHz to this.
    band_db: float  # This is the r.m.s. of everything in the band, against nominal white.
    frames: int
    white_mv: float
    subcarrier_hz: float
    note: str
    scallop: np.ndarray | None  # See `_scallop`; a flat top has none.

    def peak(self, low_hz: float, high_hz: float, under: float = np.inf) -> Peak | None:
        """The highest peak in a band, or the highest under a level; between points if need be."""
        first, last = np.searchsorted(self.frequency_hz, (low_hz, high_hz))
        first, last = max(first, 1), min(last, len(self.db) - 1)
        before, here, after = (self.db[first + n : last + n] for n in (-1, 0, 1))
        if first >= last:
            return None
        tops = np.flatnonzero((here > before) & (here >= after) & (here < under))
        if not len(tops):
            return None
        top = tops[here[tops].argmax()]
        if self.scallop is None:
            return Peak(self._centre(first + top), float(here[top]), float(here[top]))
        tilt = after[top] - before[top]
        offset, loss = (np.interp(abs(tilt), self.scallop[0], row) for row in self.scallop[1:])
        hz = (first + top + np.sign(tilt) * offset) * self.frequency_hz[1]
        return Peak(float(hz), float(here[top] + loss), float(here[top]))

    def _centre(self, top: int) -> float:
        """Noise decides where a flat top is highest, so its centre of gravity is taken."""
        reach = round(self.bandwidth_hz / self.frequency_hz[1])
        for _ in range(3):
            lobe = slice(max(top - reach, 0), top + reach + 1)
            hz = np.average(self.frequency_hz[lobe], weights=10 ** (self.db[lobe] / 10))
            top = round(hz / self.frequency_hz[1])
        return float(hz)

    def near(self, hz: float) -> Peak:
        """The peak whose top covers a frequency; else the trace there."""
        db = float(np.interp(hz, self.frequency_hz, self.db))
        reach = max(self.bandwidth_hz / 2, 1.5 * self.frequency_hz[1])
        return self.peak(hz - reach, hz + reach) or Peak(hz, db, db)


class SpectrumAnalyser:
    def __init__(self) -> None:
        self._unseen = UnseenFrames()
        self._count = 0
        self._power = self._held = np.empty(0, np.float32)
        self._size = 0  # Each transform takes this many samples.

    def compute(self, snapshot: Snapshot, options: SpectrumOptions) -> Spectrum:
        frame, span = snapshot.frame, options.span
        if options.window == "auto":  # A whole line ends as it starts, so it needs no taper.
            options = replace(options, window="rectangular" if span == "line" else "flat-top")
        place = {"quiet": None, "field": snapshot.line >= frame.standard.raster.second_field}
        key = (span, place.get(span, snapshot.line), options.start, options.stop, options.window)
        restart, frames = self._unseen.take(snapshot, key)
        if restart:
            self._count = 0
        for each in frames[-options.average :]:
            try:
                self._add(_records(each, snapshot, options), options)
            except Unavailable:
                if each is frame and not self._count:
                    self._unseen = UnseenFrames()  # The next call must give the reason again.
                    raise
        if not options.hold:
            self._held = self._power
        return self._spectrum(snapshot, options)

    def _add(self, rows: np.ndarray, options: SpectrumOptions) -> None:
        size = rows.shape[1]
        if size != self._size:
            self._size, self._count = size, 0
        window = _window(options.window, size)
        rows = rows - (rows @ window)[:, None]
        rows *= window
        spectra = fft.rfft(rows, _padded(size, options), overwrite_x=True)
        parts = spectra.view(np.float32)
        squares = np.einsum("ij,ij->j", parts, parts)
        power = (squares[::2] + squares[1::2]) * np.float32(_PEAK_TO_PEAK**2 / len(rows))
        self._count = min(self._count + 1, options.average)
        first = self._count == 1 and (options.average > 1 or len(self._held) != len(power))
        self._held = power if first or not options.hold else np.maximum(self._held, power)
        if self._count > 1:
            power = self._power + (power - self._power) / self._count
        self._power = power

    def _spectrum(self, snapshot: Snapshot, options: SpectrumOptions) -> Spectrum:
        frame, size = snapshot.frame, self._size
        raster, padded = frame.standard.raster, _padded(size, options)
        hz, gain = _axis(padded, frame.rate, frame.stream.correction, options.weighted)
        gain = gain / np.float32(raster.white_mv**2)
        power, held = (values[: len(hz)] * gain for values in (self._power, self._held))
        window = _window(options.window, size)
        bandwidth_hz = float(window @ window) * frame.rate
        known = norms(raster)
        norm = known.get(snapshot.readings.norm if snapshot.readings else "", known["itu"])
        band_hz = min(norm.noise_band_hz, frame.band_hz)
        band = slice(*np.searchsorted(hz, (10 * KHZ, band_hz)))
        # A sine wave's mean square is an eighth of the square of its peak-to-peak size.
        mean_square = power[band].sum(dtype=float) * hz[1] / bandwidth_hz / 8
        note = "" if frame.absolute else tr("Scaled to a nominal sync.")
        return Spectrum(
            hz,
            _decibels(power),
            _decibels(held) if options.hold else None,
            bandwidth_hz,
            band_hz,
            float(_decibels(mean_square)),
            self._count,
            raster.white_mv,
            frame.standard.subcarrier_hz,
            tr("The input is clipped, which adds false lines.") if frame.clipped else note,
            None if options.window == "flat-top" else _scallop(options.window, padded / size),
        )


def _records(frame: Frame, snapshot: Snapshot, options: SpectrumOptions) -> np.ndarray:
    """The stretches of signal to transform, one a row, as they were sampled."""
    raster, line = frame.standard.raster, snapshot.line
    if options.span == "quiet":
        if not (quiet := sort_blanking(frame, snapshot.pins)[1]):
            raise Unavailable(tr("No quiet line was found."))
        return frame.rows(quiet, QUIET_START, QUIET_STOP).mv
    if options.span == "field":
        numbers = np.flatnonzero(frame.present) + 1
        numbers = numbers[(numbers >= raster.second_field) == (line >= raster.second_field)]
        if len(numbers) < _FEWEST_FIELD_LINES:
            raise Unavailable(tr("Too little of this field was captured; select the other one."))
        mv = frame.rows(numbers[0], 0, (len(numbers) - 1) * raster.line_period, clamp=False).mv[0]
        size = 1 << int(np.log2(min(1.4 * _PIECE * frame.rate, len(mv))))
        return sliding_window_view(mv, size)[:: size // 2]
    if line > raster.lines or not frame.present[line - 1]:
        raise Unavailable(tr("Line {line} is not in this frame.", line=line))
    if options.span == "line":
        return frame.rows(line, -raster.front_porch / 2, raster.picture_end + 0.75 * US).mv
    if options.stop - options.start < SHORTEST * 0.999:
        raise Unavailable(tr("The part must end at least 1 µs after it starts."))
    return frame.rows(line, options.start, options.stop).mv


def _padded(size: int, options: SpectrumOptions) -> int:
    if options.span == "field":
        return size
    return int(fft.next_fast_len(max(size * _PADDING, 4096), True))


def _decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.maximum(power, 10 ** (FLOOR_DB / 10)))


@lru_cache(maxsize=8)
def _window(name: str, size: int) -> np.ndarray:
    """Its weights add up to 1."""
    weights = np.array(WINDOWS[name][1])
    angle = 2 * np.pi * (np.arange(size) - (size - 1) / 2) / size
    window = weights @ np.cos(np.outer(np.arange(len(weights)), angle))
    return (window / window.sum()).astype(np.float32)


@lru_cache(maxsize=8)
def _scallop(name: str, padding: float) -> np.ndarray:
    """How a sine that lies between two points shows: rows of its neighbours' tilt, its offset and
    its loss in dB."""
    offset, window = np.linspace(0, 0.5, 51), _window(name, 256)
    bins = (offset + np.array([[1], [0], [-1]])) / padding
    waves = np.cos(2 * np.pi * bins[..., None] * (np.arange(256) - 127.5) / 256)
    far, here, near = _decibels((waves @ window) ** 2)
    # Without padding a rectangular window has nulls on both neighbours, and their tilt is noise.
    tilt = np.maximum.accumulate(np.where(offset > 0, near - far, 0))
    return np.array([tilt, offset, -here])


@lru_cache(maxsize=8)
def _axis(
    size: int, rate: float, correction: Correction | None, weighted: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies shown, and the power gain at each."""
    hz = fft.rfftfreq(size, 1 / rate)
    hz = hz[hz <= CARD_RATE / 2 + 0.01 * MHZ]
    gain = np.abs(correction.at(hz)) ** 2 if correction else np.ones(len(hz))
    return hz, (gain * weighting(hz) if weighted else gain).astype(np.float32)
