"""Gain and group delay at the frequency of each modulated pulse of anybody's multipulse."""

import numpy as np
from scipy import fft

from analyzer.measurements.response.curves import taper, window
from analyzer.measurements.response.points import GROUPS, Points, delay_rows, mean_and_noise
from analyzer.receiver import GRID_RATE
from analyzer.standards.units import KHZ, MHZ, NS, US

_LUMA_BAND = 0.3 * MHZ, 0.6 * MHZ  # The lowest pulse is on 1 MHz, and its sidebands end above.
_LEAST_MV = 60.0  # of a pulse's luma, which is nominally 350 mV
_WIDTHS = 0.9 * US, 4.5 * US  # at half height, from 10T to 40T
_LEAST_CARRIER_HZ = 0.75 * MHZ
_LEAST_GAIN = 0.05  # Less than this is a plain pulse's own spectrum, or noise.
_FEWEST_PULSES = 3  # A test line has one modulated pulse, and that is no multipulse.
_GAIN_BIAS, _DELAY_BIAS = 0.003, 1.5 * NS  # The two spectra of one pulse overlap by this much.
_GAP = 0.4 * US  # The baseline is read over this, on each side of a pulse.
_SIZE = 8192


def multipulse(mv: np.ndarray, time: np.ndarray, band_hz: float) -> Points | None:
    """A pulse's luma and its carrier have equal areas and centres, unless the path parts them."""
    if len(mv) < GROUPS:
        return None
    groups = np.array([each.mean(axis=0) for each in np.array_split(mv, GROUPS)])
    mean = groups.mean(axis=0)
    spectrum_hz = fft.rfftfreq(_SIZE, 1 / GRID_RATE)
    luma = fft.irfft(fft.rfft(mean, _SIZE) * taper(spectrum_hz, *_LUMA_BAND))[: len(time)]
    found = []
    for centre, width in _humps(luma, time):
        first, last = (_gap(mean, time, centre, side * width) for side in (-1, 1))
        weights = window(time, first - _GAP / 2, last + _GAP / 2, _GAP)
        ends = np.minimum(np.abs(time - first), np.abs(time - last)) < _GAP / 2
        base = np.polynomial.polynomial.polyfit((time[ends] - centre) / US, groups[:, ends].T, 1)
        pulses = (groups - base[0, :, None] - np.outer(base[1], (time - centre) / US)) * weights
        sizes = np.abs(fft.rfft(pulses.mean(axis=0), _SIZE))
        peak = int(np.argmax(np.where(spectrum_hz > _LEAST_CARRIER_HZ, sizes, 0)))
        hz = spectrum_hz[peak]
        if (
            not (_LEAST_CARRIER_HZ + 50 * KHZ < hz < band_hz)
            or 2 * sizes[peak] < _LEAST_GAIN * sizes[0]
        ):
            continue
        turned = pulses * np.exp(-2j * np.pi * hz * time)
        area, carrier = pulses.sum(axis=1), turned.sum(axis=1)
        delay = (turned @ time / carrier).real - pulses @ time / area
        # What the ends hold, beyond a straight line, is an echo or a neighbour that was cut.
        cut = (
            np.std(pulses.mean(axis=0)[ends] / weights[ends].clip(0.2))
            / luma[np.searchsorted(time, centre)]
        )
        found.append((hz, 2 * np.abs(carrier) / area, delay, cut, width))
    found.sort(key=lambda pulse: pulse[0])
    if len(found) < _FEWEST_PULSES or np.diff([pulse[0] for pulse in found]).min() < 200 * KHZ:
        return None
    frequencies, gains, delays, cuts, widths = (
        np.array(column) for column in zip(*found, strict=True)
    )
    gain, noise = mean_and_noise(gains.T)
    rows = delay_rows(delays.T, _DELAY_BIAS)
    rows[2] += 4 * cuts * widths
    return Points(frequencies, gain, noise / gain, _GAIN_BIAS + 4 * cuts, rows, against_luma=True)


def _gap(mv: np.ndarray, time: np.ndarray, centre: float, width: float) -> float:
    """The quietest place just beyond a pulse's foot, on the side that the sign of `width` says."""
    places = centre + width * 0.95 + np.sign(width) * np.linspace(0, 1 * US, 11)
    places = places.clip(time[0] + _GAP / 2, time[-1] - _GAP / 2)
    return float(min(places, key=lambda place: np.std(mv[np.abs(time - place) < _GAP])))


def _humps(luma: np.ndarray, time: np.ndarray) -> list[tuple[float, float]]:
    """The centre and the half-height width of each hump that could be a modulated pulse."""
    floor = np.percentile(luma, 10)
    height = luma - floor
    humps = []
    peaks = np.flatnonzero((height[1:-1] > height[:-2]) & (height[1:-1] >= height[2:])) + 1
    for peak in peaks[height[peaks] > _LEAST_MV]:
        below = np.flatnonzero(height < height[peak] / 2)
        place = int(np.searchsorted(below, peak))
        if 0 < place < len(below):
            first, last = time[below[place - 1]], time[below[place]]
            if _WIDTHS[0] < last - first < _WIDTHS[1]:
                humps.append(((first + last) / 2, last - first))
    return humps
