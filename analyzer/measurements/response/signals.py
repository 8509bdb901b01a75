"""The two full-field signals made for measuring response: finding them, and what they show."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft

from analyzer.measurements.estimate import Unavailable
from analyzer.measurements.excerpt import picture_lines
from analyzer.measurements.response.curves import (
    BINS_HZ,
    LAGS,
    SIZE,
    TOP_HZ,
    Transfer,
    aligned,
    main_peak,
    ramp,
    taper,
    window,
)
from analyzer.receiver import GRID_RATE, Frame
from analyzer.receiver.sampling import FLAT_BAND
from analyzer.standards import wideband as forms
from analyzer.standards.rasters import Raster
from analyzer.standards.units import MHZ, US
from analyzer.support.language import tr

# From one burst to the next, so that late echoes of the chirp are whole.
_START, _STOP = 230 / GRID_RATE, 1850 / GRID_RATE
_TIME = _START + np.arange(round((_STOP - _START) * GRID_RATE)) / GRID_RATE
_PICTURE = (_TIME > 11 * US) & (_TIME < 62 * US)
_CHIRP_WINDOW = window(_TIME, _START, _STOP, 1 * US).astype(np.float32)
_CHIRP_END_HZ = 10.6 * MHZ
# Around each sin(x)/x pulse, clear of the pedestal's steps and of their echoes.
_SINX_LAGS = np.arange(round(-5.5 * US * GRID_RATE), round(11 * US * GRID_RATE))
_SINX_WINDOW = window(_SINX_LAGS / GRID_RATE, -5.5 * US, 11 * US, 2.5 * US).astype(np.float32)
_END = (np.hanning(54) / np.hanning(54).sum()).astype(np.float32)  # reads a record's end
_PROBE = 10  # lines looked at to tell whether a signal is there


@dataclass(frozen=True, eq=False)
class SpectrumSum:
    """Spectra of the measuring signal, added over some lines."""

    spectrum: np.ndarray
    lines: int

    def __add__(self, other: "SpectrumSum") -> "SpectrumSum":
        spectrum = self.spectrum + aligned(other.spectrum, self.spectrum)
        return SpectrumSum(spectrum, self.lines + other.lines)


def full_field(frame: Frame, most_lines: int | None) -> tuple[str, SpectrumSum] | None:
    """Which signal fills this frame, and its sum. Raises Unavailable if it is clipped."""
    numbers = np.flatnonzero(picture_lines(frame) & np.roll(frame.present, -1)) + 1
    if len(numbers) < 4:
        return None
    numbers = np.roll(numbers, -(len(numbers) // 4))
    probe = frame.lines(numbers[:_PROBE], _START, _STOP)
    for name, signal in SIGNALS.items():
        if not signal.add_up(probe.mv, numbers[:_PROBE]):
            continue
        numbers = numbers[:most_lines]
        lines = frame.lines(numbers, _START, _STOP)
        whole = ~lines.clipped[:, _PICTURE].any(axis=1)
        total = signal.add_up(lines.mv[whole], numbers[whole]) if whole.mean() > 0.7 else None
        if not total and not whole.all():
            raise Unavailable(tr("The signal is clipped here; lower the input level."))
        return (name, total) if total else None
    return None


def _alike(spectra: np.ndarray) -> np.ndarray:
    """The rows that are like the rest, aligned. A dropout or a caption makes one unlike."""
    for move in (False, True):
        spectra = aligned(spectra) if move else spectra
        errors = (spectra - spectra.mean(axis=0)).astype(np.complex64).view(np.float32)
        power = np.einsum("ij,ij->i", errors, errors)
        spectra = spectra[power <= (3 if move else 30) * np.median(power) + 1]
    return spectra


@cache
def _chirp() -> np.ndarray:
    return fft.rfft(forms.chirp(_TIME), SIZE)


def _add_chirps(rows: np.ndarray, numbers: np.ndarray) -> SpectrumSum | None:
    """Upright lines less inverted ones, which leaves the chirp alone, with no even harmonics."""
    upright = forms.polarity(numbers) > 0
    if upright.all() or not upright.any():
        return None
    spectra = fft.rfft(_levelled(rows) * _CHIRP_WINDOW, SIZE)
    odd, even = _alike(spectra[upright]), _alike(spectra[~upright])
    up, down = odd.mean(axis=0, dtype=complex), -even.mean(axis=0, dtype=complex)
    # An echo of the chirp on sync can time the two kinds of line differently. The bass is left
    # out of the comparison, as the pedestal is there.
    mean = (up + aligned(down, (up + down) * ramp(BINS_HZ, 1 * MHZ, 3 * MHZ))) / 2
    # Even a narrow path passes the low end of the chirp, and squeezes it into one short pulse.
    band = taper(BINS_HZ, 1.5 * MHZ, 3 * MHZ)
    pulse = fft.irfft(mean * band / (_chirp() + 1e-9)) / fft.irfft(band)[0]
    peak = pulse[main_peak(pulse)]
    if abs(peak) < max(0.03, 12 * np.sqrt(np.mean(pulse[np.abs(LAGS) > 12 * US] ** 2))):
        return None
    count = len(odd) + len(even)
    return SpectrumSum(mean * count * np.sign(peak), count)


def _chirp_transfer(total: SpectrumSum, raster: Raster, band_hz: float) -> Transfer:
    top_hz, end_hz = min(TOP_HZ, band_hz), min(_CHIRP_END_HZ, band_hz / FLAT_BAND)
    ratio = total.spectrum / total.lines * taper(BINS_HZ, top_hz, end_hz) / (_chirp() + 1e-9)
    # Rounding is the same on every line, so it is not averaged out; it lasts as long as the chirp.
    length = forms.CHIRP[1] - forms.CHIRP[0]
    sweep = length / forms.CHIRP_TOP_HZ
    return Transfer(ratio, top_hz, end_hz, (-4.5 * US, 20 * US), (0, length), sweep)


def _add_pulses(rows: np.ndarray, numbers: np.ndarray) -> SpectrumSum | None:
    """The upward pulse less the downward one, from the lines that have both."""
    up, down = (rows[:, round((at - _START) * GRID_RATE) + _SINX_LAGS] for at in forms.SINX_AT)
    step = down.mean(axis=1) - up.mean(axis=1)
    up, down = _levelled(up), -_levelled(down)
    near = np.abs(_SINX_LAGS) < 1.5 * US * GRID_RATE
    carries = np.abs(up.argmax(axis=1) - down.argmax(axis=1)) <= 2
    carries &= near[up.argmax(axis=1)] & (step > 40)
    for pulse in (up, down):
        carries &= pulse.max(axis=1) > np.maximum(0.15 * step, 4.5 * pulse.std(axis=1))
    if np.count_nonzero(carries) < max(1, len(rows) // 10):
        return None
    spectra = _alike(fft.rfft((up + down)[carries] / 2 * _SINX_WINDOW, SIZE))
    return SpectrumSum(spectra.sum(axis=0, dtype=complex), len(spectra))


def _levelled(rows: np.ndarray) -> np.ndarray:
    """Less the straight line through the two ends."""
    before, after = (end @ _END for end in (rows[:, : len(_END)], rows[:, -len(_END) :]))
    fraction = (np.arange(rows.shape[1]) - len(_END) / 2) / (rows.shape[1] - len(_END))
    return rows - before[:, None] - np.outer(after - before, fraction).astype(np.float32)


def _sinx_transfer(total: SpectrumSum, raster: Raster, band_hz: float) -> Transfer:
    end_hz = min(forms.sinx_band_hz(raster) + 0.05 * MHZ, band_hz / FLAT_BAND)
    top_hz = min(end_hz - 0.55 * MHZ, band_hz)
    sent = fft.rfft(forms.sinx_pulse(_SINX_LAGS / GRID_RATE, raster) * _SINX_WINDOW, SIZE)
    ratio = total.spectrum / total.lines * taper(BINS_HZ, top_hz, end_hz) / (sent + 1e-9)
    return Transfer(ratio, top_hz, end_hz, (-5 * US, 10 * US), (-4 * US, 9 * US))


@dataclass(frozen=True)
class ResponseSignal:
    add_up: Callable[[np.ndarray, np.ndarray], SpectrumSum | None]
    transfer: Callable[[SpectrumSum, Raster, float], Transfer]


SIGNALS = {
    "wideband": ResponseSignal(_add_chirps, _chirp_transfer),
    "sinx": ResponseSignal(_add_pulses, _sinx_transfer),
}
