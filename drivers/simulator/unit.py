"""The analogue errors of one card. Its serial number decides them all."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drivers.interfaces import Segment
from firmware_if import registers as card

CUTOFF_HZ = 10.7e6
TOLERANCE = 0.02  # of each inductor and capacitor
_GAIN_TOLERANCE, _OFFSET_TOLERANCE_MV = 0.02, 8
_BUTTERWORTH = 2 * np.sin(np.pi * (2 * np.arange(7) + 1) / 14)
_INDUCTOR_LOSS = 0.01  # series resistance over reactance at the cut-off


@dataclass(frozen=True, eq=False)
class Converter:
    """A converter with its amplifier and its low-pass."""

    parts: np.ndarray  # shunt C, series L, shunt C …, normalised to 75 Ω and the cut-off
    gain: float
    offset_mv: float
    second_order_mv: float  # non-linearity, at full scale
    third_order_mv: float
    full_scale_mv: float

    def response(self, hz: np.ndarray) -> np.ndarray:
        return self.gain * self._ladder(1j * hz / CUTOFF_HZ) / self._ladder(np.zeros(1))

    def quick_response(self, hz: np.ndarray) -> np.ndarray:
        """The part of the response that dies away in microseconds; `linger` does the rest."""
        return self.response(hz)

    def linger(self, segments: Sequence[Segment]) -> Sequence[Segment]:
        return segments

    def _ladder(self, s: np.ndarray) -> np.ndarray:
        """Work back from 1 V across the load to the source that it takes."""
        voltage, current = np.ones_like(s), np.ones_like(s)
        for index, part in enumerate(self.parts):
            if index % 2:
                voltage = voltage + current * part * (s + _INDUCTOR_LOSS)
            else:
                current = current + voltage * part * s
        return 1 / (voltage + current)

    def distort(self, mv: np.ndarray) -> np.ndarray:
        square = self.second_order_mv / self.full_scale_mv**2
        cube = self.third_order_mv / self.full_scale_mv**3
        return mv * (1 + mv * (square + cube * mv))


class CardErrors:
    has_crosstalk = False

    def __init__(self, serial: int) -> None:
        random = np.random.default_rng([card.IDENTITY, serial])

        def channel(full_scale_mv: float, nonlinearity_mv: float) -> Converter:
            parts = _BUTTERWORTH * (1 + random.uniform(-TOLERANCE, TOLERANCE, len(_BUTTERWORTH)))
            gain, offset, second, third = random.uniform(-1, 1, 4).tolist()
            second, third = nonlinearity_mv * second, nonlinearity_mv * third
            gain, offset = 1 + _GAIN_TOLERANCE * gain, _OFFSET_TOLERANCE_MV * offset
            return Converter(parts, gain, offset, second, third, full_scale_mv)

        self.serial = serial
        self.output = channel(-card.DAC_RAILS[0] * card.DAC_MV_PER_CODE, 0.2)
        adc_mv = -card.ADC_RAILS[0] * card.ADC_MV_PER_CODE
        self.inputs: Sequence[Converter] = [channel(adc_mv, 0.4) for _ in range(card.INPUTS)]
        self.noise_mv = random.uniform(0.13, 0.17)
        self.rate = card.RATE + random.uniform(-13.5, 13.5)

    def output_response(self, hz: np.ndarray) -> np.ndarray:
        """The DAC holds each sample, which makes it droop."""
        return np.sinc(hz / card.RATE) * self.output.response(hz)

    def quick_output_response(self, hz: np.ndarray) -> np.ndarray:
        return np.sinc(hz / card.RATE) * self.output.quick_response(hz)

    def crosstalk(self, hz: np.ndarray, number: int, fed: Sequence[int]) -> np.ndarray:
        """The gain to an input from the other inputs that are fed."""
        return np.zeros_like(hz)

    def roughen(self, codes: np.ndarray, number: int, position: int) -> np.ndarray:
        """What the ADC makes of a block before it rounds."""
        return codes

    def dac_mv(self, codes: np.ndarray) -> np.ndarray:
        """What enters the output's filter."""
        return self.output.distort(codes * card.DAC_MV_PER_CODE) + self.output.offset_mv
