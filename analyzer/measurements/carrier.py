"""The frequency of a test line's subcarrier, on which its phase along the line depends."""

from contextlib import suppress

import numpy as np

from analyzer.measurements.elements.spans import Span
from analyzer.measurements.estimate import Unavailable, with_sigma
from analyzer.measurements.line import Line
from analyzer.measurements.take import Take
from analyzer.receiver.sampling import SIDEBAND_HZ
from analyzer.standards.units import US

_SMALLEST_HZ = 20  # An error under this turns the phase along a staircase by 0.15°.
_SURE = 5  # standard errors, of an offset that a few short windows show
_FLAT_MV = 3  # On a pedestal that slopes more, differential phase would turn the subcarrier too.


def need_subcarrier_band(take: Take) -> None:
    """At too low a rate the subcarrier is not found, and the rate is the reason to give."""
    if take.signals:
        take.need_band(take.standard.subcarrier_hz + SIDEBAND_HZ)


def subcarrier_error_hz(take: Take, line: Line, windows: list[Span]) -> np.ndarray:
    """How far the subcarrier in some steady windows is from the line's frequency for it."""
    to_nominal = take.standard.subcarrier_hz * line.stretch - line.carrier_hz
    if take.standard.has_burst:
        # Some digital generators reset their subcarrier's phase, so bursts belie its frequency.
        # It is then nominal by the sample clock, which is believed if the windows agree.
        believed = abs(to_nominal) > _SMALLEST_HZ and _agree(_seen_hz(line, windows), to_nominal)
        return np.array([to_nominal if believed else 0.0])
    with suppress(Unavailable):
        error = _reference_hz(take) - line.carrier_hz
        is_nominal = abs(error[0] - to_nominal) < 3 * error.std()
        return np.array([to_nominal]) if is_nominal else error
    seen, weights = _seen_hz(line, windows), np.array([window.length for window in windows]) ** 3
    mean = np.average(seen, weights=weights)
    sigma = np.sqrt(np.average((seen - mean) ** 2, weights=weights) / (len(seen) - 1))
    if abs(mean - to_nominal) < max(_SURE * sigma, _SMALLEST_HZ):
        return np.array([to_nominal])
    return with_sigma(mean, sigma)


def _seen_hz(line: Line, windows: list[Span]) -> np.ndarray:
    """What the turn of phase along each window says. It is coarse, as the windows are short."""
    halves = [half for w in windows for half in (Span(w.start, w.middle), Span(w.middle, w.stop))]
    chroma = line.chroma(halves)[0]
    return np.angle(chroma[1::2] / chroma[::2]) / (np.pi * np.array([w.length for w in windows]))


def _agree(seen_hz: np.ndarray, offset_hz: float) -> bool:
    return bool(np.mean(np.abs(seen_hz / offset_hz - 1) < 0.3) > 0.65)


def _reference_hz(take: Take) -> np.ndarray:
    """With no burst to follow, a long and steady subcarrier, as on line 331, gives it."""
    signal, steady = take.find(lambda content: content.reference_chroma, "")
    line = signal.line
    early, late = (steady.widened(-2 * US).window(at, steady.length / 3) for at in steady)
    if abs(line.step(late.middle, early.middle, early.length)[0]) > _FLAT_MV:
        raise Unavailable
    chroma, apart = line.chroma([early, late]), late.middle - early.middle
    return line.carrier_hz + np.angle(chroma[:, 1] / chroma[:, 0]) / (2 * np.pi * apart)
