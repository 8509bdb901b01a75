"""The frequency of a test line's subcarrier, on which its phase along the line depends."""

from contextlib import suppress

import numpy as np

from analyzer.measurements.burst import subcarrier
from analyzer.measurements.elements.spans import Span
from analyzer.measurements.estimate import Unavailable
from analyzer.measurements.line import Line
from analyzer.measurements.take import Take
from analyzer.receiver.sampling import SIDEBAND_HZ
from analyzer.standards.units import US

_SMALLEST_HZ = 5  # An error under this turns the phase along a staircase by 0.04°.
_SURE = 5  # standard errors, of an offset that a few short windows show
_UNLOCKED_HZ = 500  # Tilt with differential phase turns the subcarrier by less than this.
_FLAT_MV = 8  # On a pedestal that slopes more, differential phase would turn the subcarrier too.


def need_subcarrier_band(take: Take) -> None:
    """At too low a rate the subcarrier is not found, and the rate is the reason to give."""
    if take.signals:
        take.need_band(take.standard.subcarrier_hz + SIDEBAND_HZ)


def subcarrier_error_hz(take: Take, line: Line, windows: list[Span]) -> np.ndarray:
    """How far the subcarrier is from the line's frequency for it. Luma is flat in the windows."""
    to_nominal = take.standard.subcarrier_hz * line.stretch - line.carrier_hz
    # On a time base that wanders, one line's frequency says nothing of another's.
    if not take.standard.has_burst and all(frame.steady for frame in take.frames):
        with suppress(Unavailable):
            return _or_nominal(_reference_hz(take) - line.carrier_hz, to_nominal)
    if not windows:
        return np.array([0.0 if take.standard.has_burst else to_nominal])
    seen = _seen_hz(line, windows)
    own = np.average(seen, axis=1, weights=[window.length**3 for window in windows])
    if not take.standard.has_burst:
        return _or_nominal(own, to_nominal)
    with suppress(Unavailable):
        if subcarrier(take).bias:  # The burst leaves open which alias it is.
            return own
    # Some digital generators reset their subcarrier's phase, so bursts belie its frequency.
    # It is then nominal by the sample clock, which is believed if the windows agree.
    # Noise makes them agree by chance, so a large step from the burst must also stand out of it.
    stands_out = abs(own[0]) > max(_SURE * own.std(), _UNLOCKED_HZ)
    is_credible = stands_out or _SMALLEST_HZ < abs(to_nominal) < _UNLOCKED_HZ
    if is_credible and _agree(seen[0], to_nominal or np.inf):
        return np.array([to_nominal])
    unlocked = stands_out and _agree(seen[0], own[0])
    return own if unlocked else np.zeros(1)


def _or_nominal(error_hz: np.ndarray, to_nominal: float) -> np.ndarray:
    """A frequency that noise could have made of the nominal one is that, but no surer for it."""
    is_nominal = abs(error_hz[0] - to_nominal) < max(1.5 * error_hz.std(), _SMALLEST_HZ)
    return error_hz - error_hz[0] + to_nominal if is_nominal else error_hz


def _seen_hz(line: Line, windows: list[Span]) -> np.ndarray:
    """What the turn of phase along each window says. It is coarse, as the windows are short."""
    halves = [half for w in windows for half in (Span(w.start, w.middle), Span(w.middle, w.stop))]
    chroma = line.chroma(halves)
    lengths = np.array([window.length for window in windows])
    return np.angle(chroma[:, 1::2] / chroma[:, ::2]) / (np.pi * lengths)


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
