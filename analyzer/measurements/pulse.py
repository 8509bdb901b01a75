"""The 2T pulse: its height, its width and the K-factor."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from analyzer.measurements.bar import find_bar
from analyzer.measurements.estimate import Estimate, Unavailable, largest
from analyzer.measurements.line import crossing, interpolate
from analyzer.measurements.take import Take, once_per_take
from analyzer.receiver import GRID_RATE
from analyzer.receiver.sampling import band_edge, hann, turn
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
_FINE = 8
_X = np.arange(-576, 577) / 16  # from the peak, in units of T


@dataclass(frozen=True, eq=False)
class FoundPulse:
    time: np.ndarray  # from the peak
    shape: np.ndarray  # in % of the height, above the baseline
    mv: np.ndarray
    width: np.ndarray


@once_per_take
def find_pulse(take: Take) -> FoundPulse:
    line, layout = take.line_with("pulse", NO_PULSE)
    assert layout.pulse
    take.need_band(1 / layout.pulse.width)
    at = line.peak(line.luma, layout.pulse.at)
    # On some lines another element comes within 3 µs of the pulse.
    after = 3 * US
    if modulated := layout.modulated_pulse:
        after = min(after, line.peak(line.luma, modulated.at) - modulated.width - 0.4 * US - at)
    elif (chroma := layout.staircase_chroma) and chroma.start > layout.pulse.at:
        after = 2.2 * US
    after = max(after, 1.1 * US)
    ahead = 3 * US
    if layout.bar and layout.bar.end < layout.pulse.at:
        settled = line.edge(line.luma, layout.bar.end, -1) + 10 / take.band_hz  # it rings a while
        ahead = min(ahead, at - settled)
    columns = line.span(at - ahead - 0.3 * US, at + after + 0.3 * US)
    time = line.time[columns]
    rows = interpolate(line.average(_aligned(line.mv[:, columns], time - at)), _FINE)
    time = time[0] + np.arange(rows.shape[1]) / (_FINE * GRID_RATE)
    top = int(np.argmax(np.where(np.abs(time - at) < 0.5 * US, rows[0], -np.inf)))
    before, peak, beyond = rows[0, top - 1 : top + 2]
    offset = (before - beyond) / min(2 * (before - 2 * peak + beyond), -1e-12)
    time -= time[top] + offset / (_FINE * GRID_RATE)
    inside = (time >= -ahead) & (time <= after)
    baseline = np.median(rows[:, inside & (np.abs(time) >= 1 * US)][:, ::4], axis=1)
    rows = rows - baseline[:, None]
    mv = rows[:, top] + (beyond - before) * offset / 4
    had = (crossing(rows, mv / 2, top, 1) - crossing(rows, mv / 2, top, -1)) / (_FINE * GRID_RATE)
    if mv[0] < 0.05 * layout.pulse.level_mv or not had[0] < 1 * US:
        raise Unavailable(tr(NO_PULSE))
    return FoundPulse(time[inside], 100 * rows[:, inside] / mv[:, None], mv, had)


def _aligned(rows: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Jitter would blunt the average pulse, so each frame's is first moved onto the others."""
    size = rows.shape[1]
    frequency = fft.rfftfreq(size, 1 / GRID_RATE)
    ramp = (rows[:, -1:] - rows[:, :1]) * np.linspace(0, 1, size, dtype=np.float32)
    near = fft.rfft((rows - rows[:, :1] - ramp) * hann(time, -0.9 * US, 0.9 * US))
    mean = near.mean(axis=0)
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
    width = pulse.width[0] + 3 * np.nanstd(pulse.width)
    if abs(pulse.width[0] - 2 * GOST.t) > 3 * NS:
        # A path can sharpen an ITU pulse, but leaves its area as it was.
        area = pulse.shape[0, np.abs(pulse.time) < 1 * US].sum() / (100 * _FINE * GRID_RATE)
        width = max(width, area * pulse.mv[0] / bar.mv[0])
    return min(norms(take.raster).values(), key=lambda norm: abs(2 * norm.t - width))


def _band_error(take: Take) -> float:
    """In % of the pulse: a sin² pulse has no end to its spectrum, and sampling cuts it short."""
    return 0.1 * (2.5 / (2 * take.norm.t * take.band_hz)) ** 2.5


def pulse_bar(take: Take) -> Estimate:
    return Estimate(100 * (find_pulse(take).mv / find_bar(take).mv - 1), bias=_band_error(take))


def pulse_width(take: Take) -> Estimate:
    return Estimate(find_pulse(take).width / NS, bias=2.5 * _band_error(take))


def k_terms(take: Take) -> Estimate:
    """k1, k2, and then the pulse over its mask at each of `_X`."""
    pulse, bar = find_pulse(take), find_bar(take)
    take.need_band(1 / (2 * take.norm.t))
    k1 = 25 * (1 - bar.mv / pulse.mv)
    k2 = 20 * (pulse.width / (2 * take.norm.t) - 1)
    column = np.rint((_X * take.norm.t - pulse.time[0]) * _FINE * GRID_RATE).astype(int)
    b = pulse.shape.take(column, axis=1, mode="clip") * ((column >= 0) & (column < len(pulse.time)))
    b -= _own_ringing(take)
    b *= (np.abs(_X) >= 2) | (b[0] < 0)  # within 2T only undershoot counts
    mask = np.interp(np.abs(_X), (2, 4, 8), (4, 2, 1))
    return Estimate(np.column_stack((k1, k2, b / mask)), bias=_band_error(take))


def _own_ringing(take: Take) -> np.ndarray:
    """What the end of the sampled band does to a perfect pulse. It is not the path's doing."""
    perfect = 100 * np.cos(np.pi / 2 * np.clip(_X / 2, -1, 1)) ** 2
    frequency = fft.rfftfreq(len(_X), (_X[1] - _X[0]) * take.norm.t)
    lost = 1 - band_edge(frequency / (min(take.rate, GRID_RATE) / 2))
    return -fft.irfft(fft.rfft(perfect) * lost, len(_X))


def k_factor(terms: np.ndarray) -> np.ndarray:
    worst = largest(terms)
    return worst * np.copysign(1, worst[0])


def k_term_name(terms: np.ndarray) -> str:
    worst = int(np.nanargmax(np.abs(terms[0])))
    if worst < 2:
        return tr(K_TERMS[worst])
    x = _X[worst - 2]
    zone = int(np.searchsorted((2, 4, 8), abs(x), "right"))
    return tr(K_TERMS[2 * zone + 1 + int(x < 0) if zone else 2])
