"""Gain from anybody's sweep, along the line or down the field.

A sweep's law is not known beforehand, so it is fitted, and the fit takes up the path's group
delay. These signals therefore give gain alone.
"""

import numpy as np
from numpy.polynomial import Polynomial
from scipy import fft

from analyzer.measurements.response.curves import TOP_HZ, window
from analyzer.measurements.response.points import GROUPS, Points, mean_and_noise
from analyzer.receiver import GRID_RATE
from analyzer.standards.units import KHZ, MHZ, US

_LEAST_SPAN = 3.0  # A sweep's last frequency is at least this many times its first.
_LEAST_MV = 5.0  # A smaller swing is taken for noise, or for the end of the path's band.
_FEWEST_CROSSINGS = 40  # Fewer could be a few packets, or detail in a picture.
_LAW_DEGREE = 5  # This fits the phase of a linear sweep, and of a logarithmic one over a decade.
_MOST_MISFIT = 0.3  # half-cycles; a strong echo moves a crossing by less than this
_FADE = 1.5 * US  # The record is faded in and out over this.
_SETTLING = 0.5 * US  # The sweep's own gate has opened after this.
_LINE_SWEEP_BIAS = 0.003  # The fitted law's slope is known to about twice this.
_FINE = 4  # Crossings are found on a grid this many times finer.
_STEP_HZ = 25 * KHZ

_TONE_SPAN = 16 * US, 56 * US  # Every maker's field sweep fills this much of the line.
_FEWEST_TONES = 30  # lines
_PURE = 0.6  # A line's tone holds this much of its power; SECAM's subcarrier may be the rest.
_FIELD_SWEEP_BIAS = 0.001  # The lowest tones leak this much into their own images.


def line_sweep(mv: np.ndarray, time: np.ndarray, band_hz: float) -> Points | None:
    """`mv` has a row for each line, all within the picture."""
    if len(mv) < GROUPS:
        return None
    swings = mv - np.median(mv[:, len(time) // 8 : -len(time) // 8], axis=1, keepdims=True)
    mean = swings.mean(axis=0)
    if np.mean(mean**2) < 0.5 * np.mean(swings**2) or not (law := _law(mean, time)):
        return None
    start, stop = law.domain + np.array([_SETTLING, -_SETTLING])
    fade = window(time, start, stop, _FADE)
    half_cycles = law(time.clip(start, stop))
    low, high = law.deriv()([start + 1.3 * _FADE, stop - 1.5 * _FADE]) / 2
    hz = np.arange(np.ceil(low / _STEP_HZ), min(high, band_hz, TOP_HZ) // _STEP_HZ + 1) * _STEP_HZ
    if len(hz) < 2:
        return None
    # The pedestal and its tilt would leak into the lowest frequencies.
    sent = np.sin(np.pi * half_cycles)
    basis = np.array((np.ones(len(time)), time / US, sent, np.cos(np.pi * half_cycles))) * fade
    faded = swings * fade
    faded -= np.linalg.lstsq(basis.T, faded.T)[0][:2].T @ basis[:2]
    size, bins = round(GRID_RATE / _STEP_HZ) * 2, np.rint(2 * hz / _STEP_HZ).astype(int)
    spectra = fft.rfft(faded, size)[:, bins] / fft.rfft(sent * fade, size)[bins]
    # Products of neighbours have no share of noise, and slow jitter does not shrink them.
    power = (spectra[1:] * spectra[:-1].conj()).real
    groups = np.array([each.mean(axis=0) for each in np.array_split(power, GROUPS - 1)])
    power, noise = mean_and_noise(groups)
    gain = np.sqrt(np.maximum(power, 1e-12))
    # An echo outlasts the fade, so the ends hold only a part of its ripple.
    ripple = np.std(np.log(gain) - Polynomial.fit(hz, np.log(gain), 6)(hz))
    ends = np.minimum(hz - low, high - hz) < 1 * MHZ
    bias = _LINE_SWEEP_BIAS + np.where(ends, 2.0, 0.3) * ripple
    return Points(hz, gain, noise / (2 * gain**2), bias)


def _law(swing: np.ndarray, time: np.ndarray) -> Polynomial | None:
    """Half-cycles against time, over the longest stretch in which they come ever more quickly."""
    fine = fft.irfft(fft.rfft(swing), _FINE * len(swing)) * _FINE
    clear = np.flatnonzero(np.abs(fine) > _LEAST_MV)
    turns = np.flatnonzero(np.diff(np.sign(fine[clear])))
    before, after = clear[turns], clear[turns + 1]
    places = before + (after - before) * fine[before] / (fine[before] - fine[after])
    crossings = time[0] + places / (_FINE * GRID_RATE)
    if len(crossings) < _FEWEST_CROSSINGS:
        return None
    # A gap, or the pedestal's own edge, makes a half-cycle far longer or shorter than the last.
    ratios = np.diff(crossings)[1:] / np.diff(crossings)[:-1]
    breaks = np.flatnonzero((ratios > 1.5) | (ratios < 0.5)) + 1
    crossings = max(np.split(crossings, breaks + 1), key=len)
    while len(crossings) >= _FEWEST_CROSSINGS:
        counts = np.arange(len(crossings))
        law = Polynomial.fit(crossings, counts, _LAW_DEGREE)
        misfit = np.abs(law(crossings) - counts)
        if misfit.max() < _MOST_MISFIT:
            pace = law.deriv()(crossings)
            rises = (np.diff(pace) > 0).mean() > 0.9 and pace[-1] > _LEAST_SPAN * pace[0] > 0
            return law if rises else None
        worst = int(misfit.argmax())
        if 3 < worst < len(crossings) - 4:
            return None
        crossings = crossings[worst + 1 :] if worst <= 3 else crossings[:worst]
    return None


def line_tones(mv: np.ndarray, time: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each line's strongest sine wave: Hz (NaN if there is none), peak mV, and its 95 % error."""
    inside = (time > _TONE_SPAN[0]) & (time < _TONE_SPAN[1])
    weights = np.hanning(np.count_nonzero(inside))
    rows = mv[:, inside] - (mv[:, inside] @ weights / weights.sum())[:, None]
    size = 8192
    spectra = np.abs(fft.rfft((rows * weights).astype(np.float32), size)) * 2 / weights.sum()
    peaks = spectra[:, 1:-1].argmax(axis=1) + 1
    left, top, right = np.log(np.take_along_axis(spectra, peaks[:, None] + [-1, 0, 1], 1).T + 1e-9)
    offset = (left - right) / (2 * (left - 2 * top + right) - 1e-12)
    peak_mv = np.exp(top - (left - right) * offset / 4)
    power = rows**2 @ weights / weights.sum()
    is_tone = (peak_mv > _LEAST_MV) & (peak_mv**2 / 2 > _PURE * power)
    # The median of the spectrum is the noise, and 95 % of its effect on a peak is 1.7 times that.
    error = 1.7 * np.median(spectra[:, : size // 4], axis=1) / peak_mv
    return np.where(is_tone, (peaks + offset) * GRID_RATE / size, np.nan), peak_mv, error


def field_sweep(mv: np.ndarray, time: np.ndarray, band_hz: float) -> Points | None:
    """`mv` has the lines of one field, in order."""
    hz, peak_mv, error = line_tones(mv, time)
    kept = np.flatnonzero(hz <= min(band_hz, TOP_HZ))
    if len(kept) < _FEWEST_TONES:
        return None
    # Past the sample rate's band the tones fold back, so only new highest ones count.
    rising = kept[hz[kept] >= np.maximum.accumulate(hz[kept])]
    steps = np.diff(hz[rising])
    smooth = (
        len(rising) > 0.5 * len(kept) and steps.max() < 0.5 * MHZ and (steps > 1 * KHZ).mean() > 0.9
    )
    if not smooth or hz[rising[-1]] < _LEAST_SPAN * hz[rising[0]]:
        return None
    bias = np.full(len(rising), _FIELD_SWEEP_BIAS)
    return Points(hz[rising], peak_mv[rising], error[rising], bias)
