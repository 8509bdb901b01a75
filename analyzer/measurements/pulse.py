"""The 2T pulse: its height, its width and the K-factor."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from analyzer.measurements.bar import FoundBar, bar_beside
from analyzer.measurements.elements.content import PulsePlace
from analyzer.measurements.estimate import Estimate, Unavailable
from analyzer.measurements.evidence import Evidence, Window
from analyzer.measurements.line import Line, aligned, crossing, interpolate, vertex
from analyzer.measurements.take import Take, once_per_take
from analyzer.receiver import GRID_RATE
from analyzer.receiver.sampling import FLAT_BAND, passband
from analyzer.standards.systems import GOST, Norm, norms
from analyzer.standards.units import NS, US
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
_SHORT_BASELINE = 0.8 * US
_WIDEST = 1 * US  # Anything wider at half height is some other element.
_LOWEST = 0.05  # Anything under this fraction of the nominal height is noise.
_CLEARANCE = 0.3 * US  # A neighbour's chroma may be this early or late.
_RINGING_CYCLES = 10  # An edge rings for this many cycles at the top of the band.
_SETTLING = 1.03 * US  # For so long after an edge, what is left is its own baseline distortion.
_NEAREST_TO_EDGE = 0.4 * US  # Nothing can be told from an edge that is nearer than this.
_SIGMAS = 3.5  # Noise seldom goes further within a microsecond or two.
_TOP_OF_BAND = 0.75  # Above this part of the band, a pulse shows what the path does beyond it.
_NORM_TOLERANCE = 3 * NS  # A pulse this near to GOST's width is taken to be GOST's.

# The mask for K = 1 %: its corners in units of T from the peak, and its height there in %.
_MASK_CORNERS_T, _MASK_HEIGHTS = (2, 4, 8), (4, 2, 1)
_MASK_TIME_T = np.arange(-36 * 16, 36 * 16 + 1) / 16


@dataclass(frozen=True, eq=False)
class FoundPulse:
    line: Line
    at: float  # along the line
    time: np.ndarray  # from the peak, in true seconds
    shape: np.ndarray  # in % of the height, above the baseline
    mv: np.ndarray  # height
    width: np.ndarray  # half-amplitude duration, in true seconds
    evidence: Evidence
    unclaimed: float  # in % of the height: what may be the pulse's echo, or an edge's ringing
    uneven: float  # in % of the height: how far the baseline may be out


@once_per_take
def find_pulse(take: Take) -> FoundPulse:
    if take.signals:
        take.need_band(1 / (2 * take.norm.t))
    signal, place = take.find(lambda content: content.pulse, NO_PULSE)
    line, at = signal.line, place.at
    before, after = _clear_span(place, take.band_hz, _REACH / line.stretch)
    columns = line.span(at - before - _CLEARANCE, at + after + _CLEARANCE)
    time, rows = line.time[columns] - at, line.mv[:, columns]
    rows = interpolate(line.average(aligned(rows, rows, time)), _OVERSAMPLING)
    time = time[0] + np.arange(rows.shape[1]) / _FINE_RATE

    top = int(np.argmax(np.where(np.abs(time) < 0.5 * US, rows[0], -np.inf)))
    offset = vertex(rows[0, top - 1 : top + 2])
    above_top = (rows[0, top + 1] - rows[0, top - 1]) * offset / 4  # This is the parabola's rise.
    at += time[top] + offset / _FINE_RATE
    time -= time[top] + offset / _FINE_RATE

    inside = (time >= -before) & (time <= after)
    beside = rows[:, inside & (np.abs(time) >= _BASELINE_FROM)]
    baseline = np.median(beside[:, ::4], axis=1)
    # An echo can fill a short stretch, and then the median does not pass over it.
    uneven_mv = np.ptp(beside[0]) if beside.shape[1] < _SHORT_BASELINE * _FINE_RATE else 0.0
    rows, time = rows - baseline[:, None], time * line.stretch
    if rows[0, top] < _LOWEST * take.raster.white_mv or not _width(rows[:1], time, top) < _WIDEST:
        raise Unavailable(tr(NO_PULSE))
    rows = rows + _cut_by_sampling(take, rows, time, top)
    mv, width = rows[:, top] + above_top, _width(rows, time, top)
    windows = [Window(line.numbers, at - width[0], at + width[0], float(baseline[0] + mv[0]))]
    for start, stop in ((-before, -_BASELINE_FROM), (_BASELINE_FROM, after)):
        if start < stop:
            windows.append(Window(line.numbers, at + start, at + stop, float(baseline[0])))
    shape = 100 * rows[:, inside] / mv[:, None]
    unclaimed = 100 * _beside_edges(line, place, (before, after), baseline) / mv[0]
    evidence, uneven = Evidence(tuple(windows)), 100 * uneven_mv / mv[0]
    return FoundPulse(line, at, time[inside], shape, mv, width, evidence, unclaimed, uneven)


def _beside_edges(
    line: Line, place: PulsePlace, clear: tuple[float, float], baseline: np.ndarray
) -> float:
    """The largest departure, in mV, on the part of the mask that was left to an edge."""
    largest = 0.0
    for side, end, sharp, near in zip((-1, 1), place.room, place.sharp_ends, clear, strict=True):
        far = min(abs(end - place.at) - _NEAREST_TO_EDGE, _REACH / line.stretch)
        since = side * (line.time - place.at)
        columns = (since > near) & (since < far)
        if sharp and columns.any():
            mv = line.average(line.mv[:, columns]) - baseline[:, None]
            largest = max(largest, float(np.max(np.abs(mv[0]) - _SIGMAS * mv.std(axis=0))))
    return largest


def _width(rows: np.ndarray, time: np.ndarray, top: int) -> np.ndarray:
    half = rows[:, top] / 2
    return (crossing(rows, half, top, 1) - crossing(rows, half, top, -1)) * (time[1] - time[0])


def _clear_span(place: PulsePlace, band_hz: float, reach: float) -> tuple[float, float]:
    """For how long before and after the pulse's peak the line holds no other element."""
    settling = max(_RINGING_CYCLES / band_hz, _SETTLING)
    before, after = (
        min(reach, abs(end - place.at) - (settling if sharp else _CLEARANCE))
        for end, sharp in zip(place.room, place.sharp_ends, strict=True)
    )
    if min(before, after) < 0.4 * _BASELINE_FROM or max(before, after) < 1.1 * _BASELINE_FROM:
        raise Unavailable(tr("The 2T pulse is too near to another element."))
    return before, after


def _cut_by_sampling(take: Take, rows: np.ndarray, time: np.ndarray, top: int) -> np.ndarray:
    """What the pulse had beyond the sampled band. To lose that is not the path's doing.

    It is a perfect pulse's share, times how much of the top of the band the path has let through.
    """
    width = _width(rows[:1], time, top)[0]
    width = min((2 * norm.t for norm in norms(take.raster).values()), key=lambda w: abs(w - width))
    size = fft.next_fast_len(len(time), True)
    frequency = fft.rfftfreq(size, time[1] - time[0])
    perfect = fft.rfft(np.cos(np.pi / 2 * np.clip(time / width, -1, 1)) ** 2, size)
    near = passband(time, 0.6 * US, 1.2 * US)
    upper = (frequency > _TOP_OF_BAND * take.band_hz) & (frequency < take.band_hz)
    seen = fft.rfft(rows * near, size)[:, upper]
    passed_mv = (seen @ perfect[upper].conj()).real / np.sum(np.abs(perfect[upper]) ** 2)
    lost = 1 - passband(frequency, take.band_hz, take.band_hz / FLAT_BAND)
    return np.outer(
        np.clip(passed_mv, 0, rows[:, top]), fft.irfft(perfect * lost, size)[: len(time)]
    )


def _pulse_and_bar(take: Take) -> tuple[FoundPulse, FoundBar]:
    pulse = find_pulse(take)
    return pulse, bar_beside(take, pulse.line)


def nearest_norm(take: Take) -> Norm | None:
    """The norm whose pulse is nearer in width; None if there is no pulse to go by."""
    try:
        pulse, bar = _pulse_and_bar(take)
    except Unavailable:
        return None
    # GOST's narrower pulse is the rarer, so noise must not be what picks it.
    width = pulse.width[0] + 3 * np.nanstd(pulse.width)
    if abs(pulse.width[0] - 2 * GOST.t) > _NORM_TOLERANCE:
        # A path can sharpen an ITU pulse, but leaves its area as it was.
        area = pulse.shape[0, np.abs(pulse.time) < _BASELINE_FROM].sum() / (100 * _FINE_RATE)
        area *= pulse.line.stretch
        width = max(width, area * pulse.mv[0] / bar.mv[0])
    return min(norms(take.raster).values(), key=lambda norm: abs(2 * norm.t - width))


def _band_error(take: Take) -> float:
    """In % of the pulse: a sin² pulse has no end to its spectrum, and sampling cuts it short.

    The bound is 0.1 % when the band reaches 2.5 times the spectrum's first null, at 1 / 2T.
    """
    band_over_null = 2 * take.norm.t * take.band_hz
    return 0.1 * (2.5 / band_over_null) ** 2.5


def pulse_bar(take: Take) -> Estimate:
    pulse, bar = _pulse_and_bar(take)
    return Estimate(
        100 * (pulse.mv / bar.mv - 1),
        bias=_band_error(take) + bar.uneven + pulse.uneven,
        evidence=Evidence(pulse.evidence.windows + bar.windows),
    )


def pulse_width(take: Take) -> Estimate:
    pulse = find_pulse(take)
    bias = 2.5 * (_band_error(take) + pulse.uneven)
    return Estimate(pulse.width / NS, bias=bias, evidence=pulse.evidence)


def k_terms(take: Take) -> Estimate:
    """Columns of k1, k2, and then the pulse over its mask at each of `_MASK_TIME_T`, in %."""
    pulse, bar = _pulse_and_bar(take)
    take.need_band(1 / (2 * take.norm.t))
    k1 = 25 * (1 - bar.mv / pulse.mv)
    k2 = 20 * (pulse.width / (2 * take.norm.t) - 1)
    step = pulse.time[1] - pulse.time[0]
    column = np.rint((_MASK_TIME_T * take.norm.t - pulse.time[0]) / step).astype(int)
    examined = (column >= 0) & (column < len(pulse.time))
    shape = np.where(examined, pulse.shape.take(column, axis=1, mode="clip"), 0)
    distance = np.abs(_MASK_TIME_T)
    shape[:, (distance < 2) & (shape[0] >= 0)] = 0  # Within 2T only undershoot counts.
    mask = np.interp(distance, _MASK_CORNERS_T, _MASK_HEIGHTS)
    terms = np.column_stack((k1, k2, shape / mask))
    hidden = max(pulse.unclaimed - np.abs(terms[0]).max(), 0)
    return Estimate(
        terms,
        _hidden_note(pulse),
        bias=_band_error(take) + bar.uneven / 4 + pulse.uneven + hidden,
        evidence=Evidence(pulse.evidence.windows + bar.windows),
    )


def _hidden_note(pulse: FoundPulse) -> str | None:
    before, after = -pulse.time[0], pulse.time[-1]
    if min(before, after) > _REACH - 0.05 * US:
        return None
    return tr(
        "Another element hides part of the mask, which was followed from {before:.1f} µs "
        "before the peak to {after:.1f} µs after it.",
        before=before / US,
        after=after / US,
    )


def k_term_name(terms: np.ndarray) -> str:
    worst = int(np.nanargmax(np.abs(terms[0])))
    if worst < 2:
        return tr(K_TERMS[worst])
    time = _MASK_TIME_T[worst - 2]
    zone = int(np.searchsorted(_MASK_CORNERS_T, abs(time), "right"))
    k = (3, 5, 7, 9) if time < 0 else (3, 4, 6, 8)
    return tr(K_TERMS[k[zone] - 1])
