"""`build=rough`: units with the blemishes of real boards. The serial number decides them all."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.signal import ellipap

from drivers.interfaces import Segment
from drivers.loops import distinct_arrays
from drivers.simulator.disturbances import ROW, sines
from drivers.simulator.unit import CUTOFF_HZ, CardErrors, Converter
from firmware_if import registers as card

_ORDER, _RIPPLE_DB, _STOP_DB = 7, 0.1, 50  # This puts the stop band's edge near 13.5 MHz.
_ROOT_TOLERANCE = 0.01  # of each pole and zero, which parts of 2 % give
_LOSS = 0.005  # Inductors of Q 100 move every root this far to the left.
_SKIN_DB = (0.02, 0.12)  # at 10 MHz: up to 3 m of cable on each side
_ECHO, _ECHO_DELAY = 0.006, (15e-9, 120e-9)
_TAIL = 0.003  # the largest of each tail, of which there is one in each decade
_TAIL_DECADES = (1e-6, 1e-5, 1e-4)
_SEGMENTS = 64  # of a converter's ladder, each with its own error
_BOW_CODES, _LADDER_CODES = (2, 5), (1.5, 3)  # the peak of the smooth and of the uneven error
_SPUR_MV = (0.02, 0.08)  # peak
_SPUR_HZ = ((0.3e6, 2.2e6), (2.9e6, 3.1e6), (6e6, 12e6))  # a regulator, an alias of 24 MHz, logic
_JITTER = (10e-12, 30e-12)  # r.m.s.
_CROSSTALK_DB = (66, 76)  # at _CROSSTALK_HZ, from each other input; it rises with frequency
_CROSSTALK_HZ = 5e6
_JITTER_POOL = 1 << 21  # Each block takes its timing errors from a random place among so many.


@dataclass(frozen=True, eq=False)
class RoughConverter(Converter):
    """`parts` is not used: the elliptic low-pass is given by its roots."""

    zeros: np.ndarray
    poles: np.ndarray
    echoes: np.ndarray  # a size and a delay in each row
    skin_nepers: float  # at 10 MHz
    tails: np.ndarray  # a size and a time constant in each row
    errors_mv: np.ndarray  # at every code, from the lowest

    def response(self, hz: np.ndarray) -> np.ndarray:
        return self.quick_response(hz) * self.slow_response(hz)

    def quick_response(self, hz: np.ndarray) -> np.ndarray:
        s = 2j * np.pi * np.asarray(hz)[..., None]
        normalised = s / (2 * np.pi * CUTOFF_HZ)
        low_pass = np.prod(1 - normalised / self.zeros, -1) / np.prod(
            1 - normalised / self.poles, -1
        )
        sizes, delays = self.echoes.T
        return self.gain * low_pass * (1 + np.exp(-s * delays) @ sizes) / (1 + sizes.sum())

    def slow_response(self, hz: np.ndarray) -> np.ndarray:
        """The skin effect and the tails, which outlast any short filter."""
        loss = self.skin_nepers * np.sqrt(hz / 10e6)
        gain = np.exp(-loss) * (np.cos(loss) - 1j * np.sin(loss))
        for size, time in self.tails.tolist():
            gain *= 1 - size + size / (1 + 2j * np.pi * time * hz)
        return gain

    def linger(self, segments: Sequence[Segment]) -> Sequence[Segment]:
        """Each segment is taken to follow itself."""
        results = {}
        for key, samples in distinct_arrays(segments).items():
            spectrum = fft.rfft(samples.astype(np.float32, copy=False))
            spacing = card.RATE / len(samples)
            spectrum *= self.slow_response(np.arange(len(spectrum), dtype=np.float32) * spacing)
            results[key] = fft.irfft(spectrum, len(samples), overwrite_x=True)
        return [Segment(results[id(each.samples)], each.repeats) for each in segments]

    def error_at(self, codes: np.ndarray) -> np.ndarray:
        return self.errors_mv.take(codes.astype(np.intp) + len(self.errors_mv) // 2, mode="clip")


class RoughCardErrors(CardErrors):
    has_crosstalk = True
    output: RoughConverter
    inputs: Sequence[RoughConverter]

    def __init__(self, serial: int, seed: int | None = None) -> None:
        super().__init__(serial)
        random = np.random.default_rng([card.IDENTITY, serial, 1])
        self.output = _roughened(self.output, card.DAC_MV_PER_CODE, random)
        self.inputs = [_roughened(each, card.ADC_MV_PER_CODE, random) for each in self.inputs]
        self.spur_hz = random.uniform(*np.transpose(_SPUR_HZ))
        self.spur_mv = random.uniform(*_SPUR_MV, len(_SPUR_HZ))
        self.jitter = random.uniform(*_JITTER)
        sizes = 10 ** (-random.uniform(*_CROSSTALK_DB, (card.INPUTS, card.INPUTS)) / 20)
        self._coupling = np.triu(sizes, 1) + np.triu(sizes, 1).T
        self._random = np.random.default_rng(seed)
        self._timing_errors = self._random.standard_normal(_JITTER_POOL, np.float32)
        self._timing_errors *= self.jitter * card.RATE

    def dac_mv(self, codes: np.ndarray) -> np.ndarray:
        return super().dac_mv(codes) + self.output.error_at(codes)

    def crosstalk(self, hz: np.ndarray, number: int, fed: Sequence[int]) -> np.ndarray:
        """It comes through stray capacitance."""
        return self._coupling[number, list(fed)].sum() * 1j * hz / _CROSSTALK_HZ

    def roughen(self, codes: np.ndarray, number: int, position: int) -> np.ndarray:
        """Jitter, spurs, and the errors of the ADC's codes."""
        count, first = len(codes), self._random.integers(_JITTER_POOL - len(codes))
        codes[1:-1] += (codes[2:] - codes[:-2]) / 2 * self._timing_errors[first : first + count - 2]
        peaks = self.spur_mv / card.ADC_MV_PER_CODE
        codes += sines(self.spur_hz, peaks, self.rate, position, count // ROW).ravel()
        codes += self.inputs[number].error_at(codes) / card.ADC_MV_PER_CODE
        return codes


def _roughened(tidy: Converter, mv_per_code: float, random: np.random.Generator) -> RoughConverter:
    def with_tolerance(roots: np.ndarray) -> np.ndarray:
        upper = roots[roots.imag > 1e-9]
        upper = upper * (1 + random.uniform(-_ROOT_TOLERANCE, _ROOT_TOLERANCE, len(upper)))
        return np.r_[upper, upper.conj(), roots[np.abs(roots.imag) <= 1e-9]] - _LOSS

    zeros, poles, _ = ellipap(_ORDER, _RIPPLE_DB, _STOP_DB)
    times = np.array(_TAIL_DECADES) * 10 ** random.random(len(_TAIL_DECADES))
    codes = round(2 * tidy.full_scale_mv / mv_per_code)
    return RoughConverter(
        **vars(tidy),
        zeros=with_tolerance(zeros),
        poles=with_tolerance(poles),
        echoes=np.column_stack([random.uniform(-_ECHO, _ECHO, 2), random.uniform(*_ECHO_DELAY, 2)]),
        skin_nepers=random.uniform(*_SKIN_DB) * float(np.log(10)) / 20,
        tails=np.column_stack([random.uniform(-_TAIL, _TAIL, len(times)), times]),
        errors_mv=(mv_per_code * _code_errors(codes, random)).astype(np.float32),
    )


def _code_errors(count: int, random: np.random.Generator) -> np.ndarray:
    """A bow and an S from the amplifier, and the summed mismatch of a ladder's segments."""
    place = np.linspace(-1, 1, count)
    smooth = (1 - place**2) * np.polyval(random.uniform(-1, 1, 2), place)
    mismatch = random.standard_normal(_SEGMENTS)
    ladder = np.r_[0, np.cumsum(mismatch - mismatch.mean())]
    uneven = np.interp(place, np.linspace(-1, 1, _SEGMENTS + 1), ladder)
    bow, wander = random.uniform(*_BOW_CODES), random.uniform(*_LADDER_CODES)
    errors = bow * smooth / np.abs(smooth).max() + wander * uneven / np.abs(uneven).max()
    return errors - errors[count // 2]
