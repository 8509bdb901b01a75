"""The steady faults of the path under test: non-linear ones first, then linear ones."""

from collections.abc import Callable

import numpy as np

from drivers.interfaces import Segment
from drivers.loops import ComplexGain, FirFilter, transform
from drivers.simulator.faults import Faults

WHITE_MV = 700.0
TILT_TIME = 4e-6
BOW_HZ, BOW_TIME = 45e3, 8e-6  # The ringing has half a cycle in about the length of the bar.
SMEAR_TIME = 0.5e-6
CABLE_DB_PER_M = 0.036  # at 10 MHz, as RG-59
_SYNC_GATE_MV = -180  # This is below any picture, and above the tip of sync.
_SHORT_REACH, _LONG_REACH = 10e-6, 150e-6  # seconds; tilt, smear and echoes need the long one


def distort(loop: np.ndarray, rate: float, faults: Faults) -> np.ndarray:
    """One turn of a loop, in mV, as it leaves the path. `Disturbances` adds the other faults."""
    path = PathUnderTest(rate, faults)
    return transform([Segment(loop)], path, path.margin)[0].samples


class PathUnderTest:
    """Shortens what passes through it by `margin` at each end.

    `before` and `after` are the card's own filters, which fraction the path's transforms.
    """

    def __init__(
        self,
        rate: float,
        faults: Faults,
        before: ComplexGain = np.ones_like,
        after: ComplexGain = np.ones_like,
    ) -> None:
        self._faults = f = faults
        short = round(_SHORT_REACH * rate)
        lingers = f.tilt or f.bow or f.cable or f.echo or f.smear
        reach = round(_LONG_REACH * rate) if lingers else short
        self._sync_reach = round(0.3e-6 * rate)
        self._in_phase = FirFilter(chroma_band, rate, short)
        self._quadrature = FirFilter(lambda hz: -1j * chroma_band(hz), rate, short)
        self._bends_chroma = any((f.diff_gain, f.diff_phase, f.chroma_nonlinearity, f.intermod))
        self._stages: list[Callable[[np.ndarray], np.ndarray]]
        if self._bends_chroma or f.sync or f.nonlinearity or f.compression or f.gamma != 1:
            last = FirFilter(lambda hz: response(hz, f) * after(hz), rate, reach)
            self._stages = [FirFilter(before, rate, short), self._distort_nonlinearly, last]
            self.margin = 2 * short + reach
        else:
            self._stages = [
                FirFilter(lambda hz: before(hz) * response(hz, f) * after(hz), rate, reach)
            ]
            self.margin = reach

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        for stage in self._stages:
            samples = stage(samples)
        return samples

    def _distort_nonlinearly(self, samples: np.ndarray) -> np.ndarray:
        f, margin = self._faults, self._in_phase.margin
        chroma = self._in_phase(samples)
        signal = samples[margin:-margin]
        luma = signal - chroma
        level = luma / WHITE_MV
        if f.sync:
            tip = luma < _SYNC_GATE_MV
            # The gate opens and shuts on the porches, so the pulse keeps its shape and timing.
            gate = tip | np.roll(tip, self._sync_reach) | np.roll(tip, -self._sync_reach)
            signal = np.where(gate, signal * (1 + f.sync / 100), signal)
        if f.nonlinearity or f.gamma != 1:
            picture = np.maximum(level, 0)
            signal = signal + WHITE_MV * (_luma_curve(picture, f) - picture)
        if self._bends_chroma:
            signal = signal + _chroma_change(chroma, self._quadrature(samples), level, f)
        if f.compression:
            signal = signal - f.compression / 100 / WHITE_MV * signal**2
        return signal


def _luma_curve(level: np.ndarray, f: Faults) -> np.ndarray:
    """Black and white stay where they are."""
    if f.gamma != 1:
        # Straight below 2 % of white, where a power law's slope would have no bound.
        level = level * np.maximum(level, 0.02) ** (f.gamma - 1)
    # A bow of k makes the outer risers of five 1 ± 0.8 k, which reads as 1.6 k / (1 + 0.8 k).
    fraction = f.nonlinearity / 100
    return level + fraction / (1.6 - 0.8 * abs(fraction)) * level * (1 - level)


def _chroma_change(
    chroma: np.ndarray, quadrature: np.ndarray, level: np.ndarray, f: Faults
) -> np.ndarray:
    pp_mv = 2 * np.sqrt(chroma**2 + quadrature**2)
    gain = 1 + f.diff_gain / 100 * level
    if f.chroma_nonlinearity:
        # Only the top step of the three-level bar lies above the knee, on 625 and 525 lines.
        gain *= 1 + f.chroma_nonlinearity / 100 * np.clip((pp_mv - 440) / 110, 0, 1)
    turned = chroma
    if f.diff_phase:
        lead = float(np.radians(f.diff_phase)) * level
        turned = chroma * np.cos(lead) - quadrature * np.sin(lead)
    return gain * turned - chroma + f.intermod / 100 / WHITE_MV * pp_mv**2


def chroma_band(hz: np.ndarray) -> np.ndarray:
    """1 from 2.6 to 5.5 MHz, which holds every system's subcarrier and its sidebands."""
    return np.sin(np.pi / 2 * np.interp(hz, (1.3e6, 2.6e6, 5.5e6, 7e6), (0, 1, 1, 0))) ** 2


def response(hz: np.ndarray, f: Faults) -> np.ndarray:
    """Complex gain of the linear faults."""
    s = 2j * np.pi * hz
    band = chroma_band(hz)
    tail = f.smear / 100 / _SMEAR_READ
    nepers = f.cable * CABLE_DB_PER_M * np.log(10) / 20
    return (
        (1 + f.gain / 100)
        * (2 / (1 + f.terminations))
        * _tilt(s, f.tilt / 100)
        * (_bow(s, f.bow / 100) if f.bow else 1)
        * (1 - tail + tail / (1 + s * SMEAR_TIME))
        * (1 + f.hf / 100 * np.sin(np.pi / 2 * hz / 5.8e6) ** 2)
        * np.exp(-nepers * (1 + 1j) * np.sqrt(hz / 10e6))
        * (1 + f.echo / 100 * np.exp(-s * f.echo_delay * 1e-6))
        * (1 + f.chroma_gain / 100 * band)
        * np.exp(-2j * np.pi * (hz - 4e6) * f.chroma_delay * 1e-9 * band)
    )


def _tilt(s: np.ndarray, tilt: float) -> np.ndarray:
    """A shelf that tilts the bar of line 17 about its middle."""
    slope = _lagged_line_17(21e-6) - _lagged_line_17(13e-6)
    bar = _lagged_line_17(17e-6) - _lagged_line_17(36e-6)
    return 1 + tilt / slope * (1 / (1 + s * TILT_TIME) - bar)


def _bow(s: np.ndarray, bow: float) -> np.ndarray:
    """A damped resonance that lifts the middle of line 17's bar above its ends."""
    omega = 2 * np.pi * BOW_HZ
    middle, black, *ends = (_rung_line_17(time * 1e-6) for time in (17, 36, 13, 21))
    sag = max(middle - end for end in ends)
    return 1 + bow / sag * (s * omega / ((s + 1 / BOW_TIME) ** 2 + omega**2) - middle + black)


def _steps_of_line_17(time: float) -> tuple[np.ndarray, np.ndarray]:
    """Heights of sync, bar, 2T and 20T pulses, with white as 1; and the time since their edges."""
    pulses = ((0, 4.7, -3 / 7), (12, 22, 1), (25.9, 26.1, 1), (31, 33, 0.5))
    start, end, height = np.transpose(pulses)
    return height, np.maximum(time - np.array([start, end]) * 1e-6, 0)


def _rung_line_17(time: float) -> float:
    height, since = _steps_of_line_17(time)
    rise, fall = np.exp(-since / BOW_TIME) * np.sin(2 * np.pi * BOW_HZ * since)
    return float(height @ (rise - fall))


def _lagged_line_17(time: float) -> float:
    """The line through the shelf's low-pass."""
    height, since = _steps_of_line_17(time)
    return float(height @ np.diff(np.exp(-since / TILT_TIME), axis=0)[0])


def _through_sin2(had: float) -> float:
    """What a sin² kernel multiplies the smear's exponential tail by."""
    x = had / SMEAR_TIME
    return float(np.sinh(x) / x / (1 + (x / np.pi) ** 2))


# What the baseline reading sees of a unit tail, 400 ns after the bar's fall.
_SMEAR_READ = np.exp(-400e-9 / SMEAR_TIME) * _through_sin2(200e-9) * _through_sin2(303e-9)
