"""From a noisy transfer function to gain and group delay.

Smoothing the curves would flatten an echo's ripple. So the impulse response is cut into cells of
time and frequency, and only the cells that hold nothing but noise are left out.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft

from analyzer.measurements.estimate import Unavailable
from analyzer.receiver import GRID_RATE
from analyzer.receiver.sampling import turn
from analyzer.standards.units import KHZ, MHZ, NS, US
from analyzer.support.language import tr

REFERENCE_HZ, TOP_HZ, STEP_HZ = 0.2 * MHZ, 8 * MHZ, 2.5 * KHZ
SIZE = 1728  # samples in every record
BINS_HZ = fft.rfftfreq(SIZE, 1 / GRID_RATE)
LAGS = fft.fftfreq(SIZE) * SIZE / GRID_RATE
DB = 20 / np.log(10)  # decibels in a small relative change

_CELLS = (36, 288)  # samples: short for echoes, long for slow tails and ringing
_SIGNIFICANT = 18  # times the noise's power, which is itself known only roughly
_FAINT = 3  # Next to a significant cell, so many times the noise's power is enough.
_CORE = 0.5 * US  # either side of the main response; always kept
_SINCE = np.arange(SIZE) / GRID_RATE
_TAILS = np.array(
    [(_SINCE / _SINCE[-1] - 0.5) ** power for power in range(3)]
    + [(1 + _SINCE / time) ** -1.5 for time in (1 * US, 6 * US)]  # as the skin effect's dies away
)
_BIAS = (1e-4, 0.1 * NS)  # of the method itself
_WORST_GAIN, WORST_DELAY = 0.2, 150 * NS  # uncertainties past which there is no value


@dataclass(frozen=True, eq=False)
class Transfer:
    """Received over sent on BINS_HZ, times `taper(top_hz, end_hz)`."""

    ratio: np.ndarray
    top_hz: float  # the curves end here
    end_hz: float  # and the signal here
    reach: tuple[float, float]  # the lags at which the path can be seen
    record: tuple[float, float]  # the lags that hold noise
    sweep: float = 0.0  # seconds a hertz by which a chirp moves those lags forward


@dataclass(frozen=True, eq=False)
class Curves:
    """Relative to REFERENCE_HZ; NaN where there is no value. Uncertainties are at 95 %."""

    frequency_hz: np.ndarray
    gain_db: np.ndarray
    group_delay_ns: np.ndarray
    gain_uncertainty_db: np.ndarray
    group_delay_uncertainty_ns: np.ndarray


def ramp(x: np.ndarray, start: float, stop: float) -> np.ndarray:
    """From 0 at `start` to 1 at `stop`, so smoothly that its transform dies quickly."""
    u = np.clip((x - start) / (stop - start), 0, 1)
    return u - (8 * np.sin(2 * np.pi * u) - np.sin(4 * np.pi * u)) / (12 * np.pi)


def window(time: np.ndarray, start: float, stop: float, fade: float) -> np.ndarray:
    return ramp(time, start, start + fade) * ramp(time, stop, stop - fade)


def taper(frequency_hz: np.ndarray, top_hz: float, end_hz: float) -> np.ndarray:
    """Ends the band gently. It is over a half at `top_hz`, and is divided out again."""
    return ramp(frequency_hz, end_hz, max(top_hz - 0.8 * (end_hz - top_hz), 0))


def main_peak(impulse: np.ndarray) -> int:
    """The direct signal's place. Lines are timed by their own sync, so it is near zero lag."""
    return int(np.argmax(np.where(np.abs(LAGS) < 3 * US, np.abs(impulse), 0)))


def curves(transfer: Transfer) -> Curves:
    impulse = fft.irfft(transfer.ratio)
    impulse = np.roll(impulse, -main_peak(impulse))
    tail = _tail(impulse, transfer.reach) if transfer.sweep else np.zeros(SIZE)
    impulse, noise, moments = _denoised(impulse - tail, transfer)
    impulse += tail * ramp(np.abs(LAGS), LAGS.max(), 0)

    hz = grid(transfer.top_hz)
    index = np.rint(hz / STEP_HZ).astype(int)
    padded = np.zeros((2, round(GRID_RATE / STEP_HZ)))
    padded[:, np.rint(LAGS * GRID_RATE).astype(int)] = impulse, impulse * LAGS
    spectrum, moment = fft.rfft(padded)[:, index] + 1e-30
    size = np.abs(spectrum)
    gain = size / taper(hz, transfer.top_hz, transfer.end_hz)
    lag = moment / spectrum  # its real part is the group delay

    count, first, second = (np.interp(hz, _cell_hz(_CELLS[1]), noise * m) for m in moments)
    gain_error = np.sqrt(2 * count) / size  # two sigma of one of the noise's two parts
    delay_error = np.sqrt(2 * np.abs(second - 2 * lag.real * first + np.abs(lag) ** 2 * count))
    return relative(hz, gain, lag.real, gain_error, delay_error / size)


def far_echo(transfer: Transfer) -> tuple[float, float] | None:
    """Size and delay of an echo that comes too late to be in the curves."""
    impulse = np.abs(fft.irfft(transfer.ratio * ramp(BINS_HZ, 0, 1 * MHZ)))
    main = main_peak(impulse)
    far = np.roll(impulse, -main)[transfer.reach[1] < LAGS]
    if far.max() < max(2e-3 * impulse[main], 15 * np.median(far)):
        return None
    return far.max() / impulse[main], transfer.reach[1] + far.argmax() / GRID_RATE


def grid(top_hz: float) -> np.ndarray:
    return np.arange(round(REFERENCE_HZ / STEP_HZ), int(top_hz / STEP_HZ + 1e-6) + 1) * STEP_HZ


def relative(
    hz: np.ndarray,
    gain: np.ndarray,
    delay: np.ndarray,
    gain_error: np.ndarray,
    delay_error: np.ndarray,
    *,
    worst_delay: float = WORST_DELAY,
) -> Curves:
    """Refer both curves to their first points, and drop what the noise has swamped."""
    if not gain_error[0] < _WORST_GAIN / 2:
        raise Unavailable(tr("The signal is too weak or too noisy at 200 kHz to refer curves to."))
    gain_error, delay_error = np.hypot(gain_error, _BIAS[0]), np.hypot(delay_error, _BIAS[1])
    has_gain = gain_error < _WORST_GAIN
    has_delay = has_gain & (delay_error < worst_delay) & (delay_error[0] < worst_delay)
    values = (
        np.where(has_gain, DB * np.log(gain / gain[0]), np.nan),
        np.where(has_delay, (delay - delay[0]) / NS, np.nan),
        np.where(has_gain, DB * np.hypot(gain_error, gain_error[0]), np.nan),
        np.where(has_delay, np.hypot(delay_error, delay_error[0]) / NS, np.nan),
    )
    end = np.flatnonzero(has_gain)[-1] + 1
    return Curves(hz[:end], *(curve[:end] for curve in values))


def _tail(impulse: np.ndarray, reach: tuple[float, float]) -> np.ndarray:
    """The slow tail that AC coupling or a cable leaves, fitted between the echoes.

    It goes right round the record, and to cut it off would put a ripple on the curves.
    """
    treble = np.abs(fft.irfft(fft.rfft(impulse) * ramp(BINS_HZ, 0.3 * MHZ, 1.5 * MHZ)))
    clear = np.convolve(treble > 8 * np.median(treble), np.ones(41), "same") == 0
    weights = window(_SINCE, 3 * US, SIZE / GRID_RATE + reach[0], 2 * US) * clear
    weighted = _TAILS * weights
    tail = np.linalg.lstsq(weighted @ _TAILS.T, weighted @ impulse)[0] @ _TAILS
    first, last = np.flatnonzero(weights > 0.5)[[0, -1]]
    stands_out = abs(tail[first] - tail[last]) > 2 * np.median(np.abs(impulse - tail))
    return tail if stands_out else np.zeros(SIZE)


def _denoised(impulse: np.ndarray, transfer: Transfer) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What stands out of the noise; the noise's power a sample; and Σ1, Σt, Σt² of what is kept."""
    hz = _cell_hz(_CELLS[1])
    kept, moments = np.zeros(SIZE), np.zeros((3, len(hz)))
    for size in _CELLS:
        columns, weights = _cells(size)
        lags, cell_hz = LAGS[columns[:, size // 2]], _cell_hz(size)
        cells = fft.rfft((impulse - kept)[columns] * weights)
        power = np.abs(cells) ** 2 / (weights @ weights)
        if size == _CELLS[0]:
            noise = np.interp(hz, cell_hz, _floor(power, lags, transfer))
        power /= np.interp(cell_hz, hz, noise)
        keep = power > _SIGNIFICANT
        if size == _CELLS[0]:  # A weak echo shows best in all frequencies together.
            broad = power[:, cell_hz < transfer.top_hz + 0.5 * MHZ]
            enough = 1 + _SIGNIFICANT / 2 / np.sqrt(broad.shape[1])
            keep |= ((broad.mean(axis=1) > enough) | (np.abs(lags) < _CORE))[:, None]
        for _ in range(3):  # What stands out has a tail that barely does.
            keep |= _widened(keep) & (power > _FAINT)
        in_reach = (lags >= transfer.reach[0]) & (lags <= transfer.reach[1])
        keep = _widened(keep & in_reach[:, None])
        pieces = fft.irfft(cells * keep) * weights / 1.5
        kept += np.bincount(columns.ravel(), pieces.ravel(), SIZE)
        sums = lags ** np.arange(3)[:, None] @ keep * (size // 4)
        moments += [np.interp(hz, cell_hz, row) for row in sums]
    return kept, noise, moments


def _floor(power: np.ndarray, lags: np.ndarray, transfer: Transfer) -> np.ndarray:
    """Mean power of the noise at each frequency, from the quieter cells."""
    start, stop = transfer.record
    since = (lags[:, None] + transfer.sweep * _cell_hz(_CELLS[0]) - start) % (SIZE / GRID_RATE)
    inside = since <= stop - start
    ordered = np.sort(np.where(inside, power, np.inf), axis=0)
    floor = ordered[round(0.4 * inside.sum(axis=0).min())] / -np.log(0.6)
    floor[0] *= 2  # The cells at 0 Hz are real, so their quiet ones are quieter.
    floor = np.convolve(np.pad(floor, 1, "reflect"), (0.25, 0.5, 0.25), "valid")
    return np.maximum(floor, 1e-15)


def _widened(keep: np.ndarray) -> np.ndarray:
    """With its neighbours, which hold the skirts of whatever a cell holds."""
    keep = keep | np.roll(keep, 1, axis=0) | np.roll(keep, -1, axis=0)
    wide = keep.copy()
    wide[:, 1:] |= keep[:, :-1]
    wide[:, :-1] |= keep[:, 1:]
    return wide


@cache
def _cells(size: int) -> tuple[np.ndarray, np.ndarray]:
    """The samples of each cell, and a Hann window whose squares add up to 1.5."""
    columns = (np.arange(0, SIZE, size // 4)[:, None] + np.arange(size) - size // 2) % SIZE
    return columns, np.sin(np.pi * np.arange(size) / size) ** 2


def _cell_hz(size: int) -> np.ndarray:
    return fft.rfftfreq(size, 1 / GRID_RATE)


def aligned(spectra: np.ndarray, onto: np.ndarray | None = None) -> np.ndarray:
    """Spectra moved in time onto another, or onto their mean: jitter would pass for lost treble."""
    low = slice(1, int(4 * MHZ / BINS_HZ[1]))
    hz, target = BINS_HZ[low], (spectra.mean(axis=0) if onto is None else onto)[low]
    weights = np.abs(target) ** 2 * hz
    late = -np.angle(spectra[..., low] * target.conj()) @ weights / (weights @ hz + 1e-30)
    return spectra * turn(np.multiply.outer(late / (2 * np.pi), BINS_HZ))
