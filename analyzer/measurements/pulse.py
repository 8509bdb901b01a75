"""The 2T pulse: its height, its width and the K-factor."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from analyzer.measurements.bar import find_bar
from analyzer.measurements.estimate import Estimate, Unavailable, largest
from analyzer.measurements.line import Line, crossing, interpolate, vertex
from analyzer.measurements.take import Take, once_per_take
from analyzer.receiver import GRID_RATE
from analyzer.receiver.sampling import FLAT_BAND, hann, passband, turn
from analyzer.standards.insertion import InsertionLine
from analyzer.standards.systems import GOST, Norm, norms
from analyzer.standards.units import MHZ, NS, US
from analyzer.support.language import phrase, tr

NO_PULSE = phrase("No test line with a 2T pulse was found.")
K_TERMS = (
    phrase("Set by k1, the pulse's height."),
    phrase("Set by k2, the pulse's width."),
    phrase("Set by k3, undershoot within 2T."),
    phrase("Set by k4, 2T to 4T after the peak."),
    phrase("Set by k5, 2T to 4T before the peak."),
    phrase("Set by k6, 4T to 8T after the peak."),
    phrase("Set by k7, 4T to 8T before the peak."),
    phrase("Set by k8, more than 8T after the peak."),
    phrase("Set by k9, more than 8T before the peak."),
)
_OVERSAMPLING = 8
_FINE_RATE = _OVERSAMPLING * GRID_RATE
_REACH = 3 * US  # The pulse is examined this far either side, if no other element is nearer.
_BASELINE_FROM = 1 * US  # Even a badly smeared pulse has ended this far from its peak.
_WIDEST = 1 * US  # Anything wider at half height is some other element.
_LOWEST = 0.05  # Anything under this fraction of the nominal height is noise.
_NORM_TOLERANCE = 3 * NS  # A pulse this near to GOST's width is taken to be GOST's.

# The mask for K = 1 %: its corners in units of T from the peak, and its height there in %.
_MASK_CORNERS_T, _MASK_HEIGHTS = (2, 4, 8), (4, 2, 1)
_MASK_TIME_T = np.arange(-36 * 16, 36 * 16 + 1) / 16


@dataclass(frozen=True, eq=False)
class FoundPulse:
    time: np.ndarray  # from the peak
    shape: np.ndarray  # in % of the height, above the baseline
    mv: np.ndarray  # height
    width: np.ndarray  # half-amplitude duration


@once_per_take
def find_pulse(take: Take) -> FoundPulse:
    line, layout = take.line_with("pulse", NO_PULSE)
    assert layout.pulse
    take.need_band(1 / layout.pulse.width)
    at = line.peak(line.luma, layout.pulse.at)
    before, after = _clear_span(line, layout, at, take.band_hz)
    columns = line.span(at - before - 0.3 * US, at + after + 0.3 * US)
    time = line.time[columns]
    rows = interpolate(line.average(_aligned(line.mv[:, columns], time - at)), _OVERSAMPLING)
    time = time[0] + np.arange(rows.shape[1]) / _FINE_RATE

    top = int(np.argmax(np.where(np.abs(time - at) < 0.5 * US, rows[0], -np.inf)))
    offset = vertex(rows[0, top - 1 : top + 2])
    above_top = (rows[0, top + 1] - rows[0, top - 1]) * offset / 4  # This is the parabola's rise.
    time -= time[top] + offset / _FINE_RATE

    inside = (time >= -before) & (time <= after)
    baseline = np.median(rows[:, inside & (np.abs(time) >= _BASELINE_FROM)][:, ::4], axis=1)
    rows = rows - baseline[:, None]
    mv = rows[:, top] + above_top
    width = (crossing(rows, mv / 2, top, 1) - crossing(rows, mv / 2, top, -1)) / _FINE_RATE
    if mv[0] < _LOWEST * layout.pulse.level_mv or not width[0] < _WIDEST:
        raise Unavailable(tr(NO_PULSE))
    return FoundPulse(time[inside], 100 * rows[:, inside] / mv[:, None], mv, width)


def _clear_span(line: Line, layout: InsertionLine, at: float, band: float) -> tuple[float, float]:
    """For how long before and after the pulse's peak the line holds no other element."""
    assert layout.pulse
    before = after = _REACH
    if layout.bar and layout.bar.end < layout.pulse.at:
        ringing = 10 / band  # The bar's edge rings for some cycles at the top of the band.
        before = min(before, at - (line.edge(line.luma, layout.bar.end, -1) + ringing))
    if modulated := layout.modulated_pulse:
        after = min(after, line.peak(line.luma, modulated.at) - modulated.width - 0.4 * US - at)
    elif layout.staircase_chroma and layout.staircase_chroma.start > layout.pulse.at:
        after = 2.2 * US
    return before, max(after, 1.1 * _BASELINE_FROM)


def _aligned(rows: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Jitter would blunt the average pulse, so each frame's is first moved onto the others."""
    size = rows.shape[1]
    frequency = fft.rfftfreq(size, 1 / GRID_RATE)
    ramp = (rows[:, -1:] - rows[:, :1]) * np.linspace(0, 1, size, dtype=np.float32)
    near = fft.rfft((rows - rows[:, :1] - ramp) * hann(time, -0.9 * US, 0.9 * US))
    mean = near.mean(axis=0)
    # A frame's delay is the slope of its phase against the mean's, where the pulse is strong.
    weights = np.abs(mean) ** 2 * frequency * (frequency < 3 * MHZ)
    late = -np.angle(near * mean.conj()) @ weights / (2 * np.pi * (weights @ frequency) + 1e-30)
    late -= np.median(late)
    return fft.irfft(fft.rfft(rows - ramp) * turn(np.outer(late, frequency)), size) + ramp


def nearest_norm(take: Take) -> Norm | None:
    """The norm whose pulse is nearer in width; None if there is no pulse to go by."""
    try:
        pulse, bar = find_pulse(take), find_bar(take)
    except Unavailable:
        return None
    # GOST's narrower pulse is the rarer, so noise must not be what picks it.
    width = pulse.width[0] + 3 * np.nanstd(pulse.width)
    if abs(pulse.width[0] - 2 * GOST.t) > _NORM_TOLERANCE:
        # A path can sharpen an ITU pulse, but leaves its area as it was.
        area = pulse.shape[0, np.abs(pulse.time) < _BASELINE_FROM].sum() / (100 * _FINE_RATE)
        width = max(width, area * pulse.mv[0] / bar.mv[0])
    return min(norms(take.raster).values(), key=lambda norm: abs(2 * norm.t - width))


def _band_error(take: Take) -> float:
    """In % of the pulse: a sin² pulse has no end to its spectrum, and sampling cuts it short.

    The bound is 0.1 % when the band reaches 2.5 times the spectrum's first null, at 1 / 2T.
    """
    band_over_null = 2 * take.norm.t * take.band_hz
    return 0.1 * (2.5 / band_over_null) ** 2.5


def pulse_bar(take: Take) -> Estimate:
    return Estimate(100 * (find_pulse(take).mv / find_bar(take).mv - 1), bias=_band_error(take))


def pulse_width(take: Take) -> Estimate:
    return Estimate(find_pulse(take).width / NS, bias=2.5 * _band_error(take))


def k_terms(take: Take) -> Estimate:
    """Columns of k1, k2, and then the pulse over its mask at each of `_MASK_TIME_T`, in %."""
    pulse, bar = find_pulse(take), find_bar(take)
    take.need_band(1 / (2 * take.norm.t))
    k1 = 25 * (1 - bar.mv / pulse.mv)
    k2 = 20 * (pulse.width / (2 * take.norm.t) - 1)
    column = np.rint((_MASK_TIME_T * take.norm.t - pulse.time[0]) * _FINE_RATE).astype(int)
    examined = (column >= 0) & (column < len(pulse.time))
    shape = np.where(examined, pulse.shape.take(column, axis=1, mode="clip"), 0)
    shape -= _sampling_ringing(take)
    distance = np.abs(_MASK_TIME_T)
    shape[:, (distance < 2) & (shape[0] >= 0)] = 0  # Within 2T only undershoot counts.
    mask = np.interp(distance, _MASK_CORNERS_T, _MASK_HEIGHTS)
    return Estimate(np.column_stack((k1, k2, shape / mask)), bias=_band_error(take))


def _sampling_ringing(take: Take) -> np.ndarray:
    """What the end of the sampled band does to a perfect pulse. It is not the path's doing."""
    perfect = 100 * np.cos(np.pi / 2 * np.clip(_MASK_TIME_T / 2, -1, 1)) ** 2
    frequency = fft.rfftfreq(len(perfect), (_MASK_TIME_T[1] - _MASK_TIME_T[0]) * take.norm.t)
    lost = 1 - passband(frequency, take.band_hz, take.band_hz / FLAT_BAND)
    return -fft.irfft(fft.rfft(perfect) * lost, len(perfect))


def k_factor(terms: np.ndarray) -> np.ndarray:
    """The size of the largest term."""
    worst = largest(terms)
    return worst * np.copysign(1, worst[0])


def k_term_name(terms: np.ndarray) -> str:
    worst = int(np.nanargmax(np.abs(terms[0])))
    if worst < 2:
        return tr(K_TERMS[worst])
    time = _MASK_TIME_T[worst - 2]
    zone = int(np.searchsorted(_MASK_CORNERS_T, abs(time), "right"))
    k = (3, 5, 7, 9) if time < 0 else (3, 4, 6, 8)
    return tr(K_TERMS[k[zone] - 1])
