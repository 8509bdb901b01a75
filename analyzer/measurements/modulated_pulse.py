"""The 20T (or 12.5T) pulse: gain and delay of chroma against luma."""

import numpy as np
from scipy import fft

from analyzer.measurements.estimate import Unavailable
from analyzer.measurements.line import crossing, in_phase, interpolate
from analyzer.measurements.take import Take, once_per_take
from analyzer.receiver import GRID_RATE
from analyzer.receiver.sampling import hann, passband, turn
from analyzer.standards.units import MHZ, NS, US
from analyzer.support.language import phrase, tr

NO_PULSE = phrase("No test line with a modulated pulse was found.")
_FINE = 2


@once_per_take
def _bands(take: Take) -> tuple[np.ndarray, np.ndarray]:
    """The low band above its baseline, and the envelope of the high band."""
    line, layout = take.line_with("modulated_pulse", NO_PULSE)
    pulse = layout.modulated_pulse
    assert pulse
    take.need_band(line.carrier_hz + 0.7 * MHZ)
    at = line.peak(line.luma, pulse.at)
    columns = line.span(at - pulse.width - 1 * US, at + pulse.width + 1 * US)
    time, rows = line.time[columns] - at, line.mv[:, columns]
    feet = np.array([-1, 1]) * (pulse.width + 0.6 * US)
    before, after = (rows @ hann(time, foot - 0.35 * US, foot + 0.35 * US) for foot in feet)
    rows = rows - before[:, None] - np.outer(after - before, (time - feet[0]) / np.ptp(feet))
    # Both bands pass the same filter, so that it cancels in their ratio.
    band = passband(fft.fftfreq(len(time), 1 / GRID_RATE) * pulse.width, 1.6, 2.6)
    low = fft.ifft(fft.fft(rows) * band).real
    high = fft.ifft(fft.fft(2 * rows * turn(-np.outer(line.subcarrier_hz, time))) * band)
    low, envelope = line.average(low), np.abs(line.average(in_phase(high)))
    if low[0].max() < 0.08 * pulse.level_mv:
        raise Unavailable(tr(NO_PULSE))
    if envelope[0].max() < max(0.08 * low[0].max(), 4 * envelope[0, [5, -6]].mean()):
        raise Unavailable(tr("The modulated pulse carries no subcarrier."))
    return interpolate(low, _FINE), interpolate(envelope, _FINE)


def _height(curves: np.ndarray) -> np.ndarray:
    return curves[:, curves[0].argmax()]


def _middle(curves: np.ndarray) -> np.ndarray:
    """The column midway between the two half-height points."""
    half, top = _height(curves) / 2, int(curves[0].argmax())
    return (crossing(curves, half, top, -1) + crossing(curves, half, top, 1)) / 2


def chroma_luma_gain(take: Take) -> np.ndarray:
    luma, chroma = _bands(take)
    return 100 * (_height(chroma) / _height(luma) - 1)


def chroma_luma_gain_vk2(take: Take) -> np.ndarray:
    luma, chroma = _bands(take)
    return 100 * (_height(luma) / _height(chroma) - 1)


def chroma_luma_delay(take: Take) -> np.ndarray:
    """How much later the middle of the chroma is than that of the luma, in ns."""
    luma, chroma = _bands(take)
    return (_middle(chroma) - _middle(luma)) / (_FINE * GRID_RATE) / NS
