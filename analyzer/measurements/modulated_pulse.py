"""The 20T (or 12.5T) pulse: gain and delay of chroma against luma."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from analyzer.measurements.elements.spans import Span, around
from analyzer.measurements.estimate import Estimate, Unavailable
from analyzer.measurements.evidence import Evidence
from analyzer.measurements.line import LUMA_SMOOTHING, Line, crossing, in_phase, interpolate
from analyzer.measurements.take import Take, once_per_take
from analyzer.receiver import GRID_RATE
from analyzer.receiver.sampling import hann, passband, turn
from analyzer.standards.units import MHZ, NS, US
from analyzer.support.language import phrase, tr

NO_PULSE = phrase("No test line with a modulated pulse was found.")
_FINE = 2
_FOOT = 0.7 * US  # The baseline is read over this long on either side,
_PAST_END = 0.25 * US  # from this far past the pulse's end, since its chroma may be late.
_CLEARANCE = 0.3 * US  # from a neighbour
_FAINTEST = 0.08  # Luma under this part of white, or chroma under this part of luma, is noise.


@dataclass(frozen=True, eq=False)
class FoundModulatedPulse:
    line: Line
    at: float
    width: float  # half-amplitude duration, along the line
    luma: np.ndarray  # the low band above its baseline
    chroma: np.ndarray  # the envelope of the high band
    uneven: float  # a bound on the baseline's error, as a part of the luma's height
    evidence: Evidence


@once_per_take
def find_modulated_pulse(take: Take) -> FoundModulatedPulse:
    signal, place = take.find(lambda content: content.modulated_pulse, NO_PULSE)
    line, at = signal.line, place.at
    width = float(np.sqrt(place.width**2 - (0.9 * LUMA_SMOOTHING) ** 2))
    take.need_band(line.carrier_hz / line.stretch + max(0.7 * MHZ, 1.1 / width))
    whole = around(at, width + _PAST_END + _FOOT).within(place.room.widened(-_CLEARANCE))
    if min(at - whole.start, whole.stop - at) < width + _FOOT / 4:
        raise Unavailable(tr("The modulated pulse is too near to another element."))
    feet = [Span(whole.start, whole.start + _FOOT), Span(whole.stop - _FOOT, whole.stop)]
    feet = [foot.without([around(at, 0.95 * width)])[0] for foot in feet]
    columns = line.span(*whole)
    time, rows = line.time[columns], line.mv[:, columns]
    before, after = (rows @ hann(time, *foot) for foot in feet)
    along = (time - feet[0].middle) / (feet[1].middle - feet[0].middle)
    rows = rows - before[:, None] - np.outer(after - before, along)
    # Both bands pass the same filter, so that it cancels in their ratio.
    flat = min(1.6 / width, 0.3 * line.carrier_hz)
    band = passband(fft.fftfreq(len(time), 1 / GRID_RATE), flat, 1.625 * flat)
    low = fft.ifft(fft.fft(rows) * band).real
    high = fft.ifft(fft.fft(2 * rows * turn(-np.outer(line.subcarrier_hz, time - at))) * band)
    low, envelope = line.average(low), np.abs(line.average(in_phase(high)))
    luma_mv, chroma_mv = low[0].max(), envelope[0].max()
    if luma_mv < _FAINTEST * take.raster.white_mv:
        raise Unavailable(tr(NO_PULSE))
    if chroma_mv < max(_FAINTEST * luma_mv, 4 * envelope[0, [5, -6]].mean()):
        raise Unavailable(tr("The modulated pulse carries no subcarrier."))
    top = line.window(*around(at, _FOOT / 2), 2 * chroma_mv)
    evidence = Evidence((top, *(line.window(*foot) for foot in feet)))
    # A foot that is cut short lies partly on the pulse's skirt.
    skirt = np.cos(np.pi / 2 * np.clip((time - at) / (width + _PAST_END / 2), -1, 1)) ** 2
    uneven = sum(skirt @ hann(time, *foot) for foot in feet) + line.unevenness(feet) / luma_mv
    luma, chroma = interpolate(low, _FINE), interpolate(envelope, _FINE)
    return FoundModulatedPulse(line, at, width, luma, chroma, float(uneven), evidence)


def _height(curves: np.ndarray) -> np.ndarray:
    return curves[:, curves[0].argmax()]


def _middle(curves: np.ndarray) -> np.ndarray:
    """The column midway between the two half-height points."""
    half, top = _height(curves) / 2, int(curves[0].argmax())
    return (crossing(curves, half, top, -1) + crossing(curves, half, top, 1)) / 2


def _gain(pulse: FoundModulatedPulse, ratio: np.ndarray) -> Estimate:
    return Estimate(100 * (ratio - 1), bias=100 * ratio[0] * pulse.uneven, evidence=pulse.evidence)


def chroma_luma_gain(take: Take) -> Estimate:
    pulse = find_modulated_pulse(take)
    return _gain(pulse, _height(pulse.chroma) / _height(pulse.luma))


def chroma_luma_gain_vk2(take: Take) -> Estimate:
    pulse = find_modulated_pulse(take)
    return _gain(pulse, _height(pulse.luma) / _height(pulse.chroma))


def chroma_luma_delay(take: Take) -> Estimate:
    """How much later the middle of the chroma is than that of the luma, in ns."""
    pulse = find_modulated_pulse(take)
    late = (_middle(pulse.chroma) - _middle(pulse.luma)) * pulse.line.stretch / (_FINE * GRID_RATE)
    # A baseline that is out at one foot tilts the luma, which moves it by about this much.
    return Estimate(late / NS, bias=pulse.uneven * pulse.width / 4 / NS, evidence=pulse.evidence)
