"""From captured combs to smooth responses, and from loops to the output and each input."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebval, chebvander

from calibration.profile import SPECIFIED_HZ, TOP_HZ, ChannelCalibration, Residuals
from drivers import comb
from drivers.messages import Message
from firmware_if.registers import RATE

DEGREE = 23  # It follows the filters' ripple, and leaves the noise of 100 tones out.
ROW = 2700  # samples; a whole number of turns of every comb

ASSUMPTION = Message(
    "No reference was used: the DAC is taken to droop as sin(x)/x, and the output's low-pass "
    "to equal the mean of the four inputs' low-passes."
)


@dataclass(frozen=True, eq=False)
class ResponseShape:
    """The logarithm of a response that has gain 1 and no delay at 0 Hz."""

    series: np.ndarray  # complex Chebyshev coefficients: nepers + j radians

    @classmethod
    def fit(cls, hz: np.ndarray, gains: np.ndarray) -> Self:
        """Log gain is even in frequency and phase is odd, which carries the fit down to 0 Hz."""
        basis = chebvander(hz / TOP_HZ, DEGREE)
        series = np.zeros(DEGREE + 1, complex)
        series[::2] = np.linalg.lstsq(basis[:, ::2], np.log(np.abs(gains)))[0]
        series[1::2] = 1j * np.linalg.lstsq(basis[:, 1::2], _phase(hz, gains))[0]
        series[0] -= chebval(0, series)
        series[1] -= chebval(0, chebder(series))
        return cls(series)

    def at(self, hz: np.ndarray) -> np.ndarray:
        return np.exp(chebval(hz / TOP_HZ, self.series))

    def without(self, other: "ResponseShape") -> "ResponseShape":
        return ResponseShape(self.series - other.series)

    def channel(self, gain: float, offset_mv: float, residuals: Residuals) -> ChannelCalibration:
        return ChannelCalibration(
            gain=gain,
            offset_mv=offset_mv,
            nepers=tuple(self.series.real),
            radians=tuple(self.series.imag),
            residuals=residuals,
        )


def _phase(hz: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Unwrapped, without the delay that comes of starting the capture at any moment."""
    step = np.angle(np.sum(gains[1:] * gains[:-1].conj()))
    return np.unwrap(np.angle(gains * np.exp(-1j * step * hz / (hz[1] - hz[0]))))


def assumed_output(loops: list[ResponseShape]) -> ResponseShape:
    """The output's share of the loops, by ASSUMPTION."""
    droop = ResponseShape.fit(comb.HZ, np.sinc(comb.HZ / RATE) + 0j)
    return ResponseShape((np.mean([loop.series for loop in loops], axis=0) + droop.series) / 2)


def unflatness(hz: np.ndarray, gains: np.ndarray) -> tuple[float, float]:
    """Worst gain error and worst group delay, from their means, in the specified band."""
    (low, high), margin = SPECIFIED_HZ, comb.SPACING_HZ / 2
    band = (
        (hz >= low - margin) & (hz <= high + margin) & (hz <= SPECIFIED_HZ[1] + comb.SPACING_HZ / 2)
    )
    size = np.abs(gains[band])
    delay = -np.diff(_phase(hz[band], gains[band])) / np.diff(2 * np.pi * hz[band])
    return float(np.abs(size / size.mean() - 1).max()), float(np.abs(delay - delay.mean()).max())


def phasors(samples: np.ndarray, hz: np.ndarray) -> np.ndarray:
    """Peak and phase of evenly spaced tones, whose clock may be up to 100 ppm off ours."""
    rows = samples[: len(samples) // ROW * ROW].reshape(-1, ROW).astype(np.float32)
    rough = _row_phasors(rows, hz)
    creep = np.angle(np.sum(rough[1:] * rough[:-1].conj(), axis=0))
    # Each tone's phase creeps from row to row in proportion to the error of its clock.
    clock_error = creep @ hz / (hz @ hz) * RATE / (2 * np.pi * ROW)
    hz = hz * (1 + clock_error)
    starts = np.arange(len(rows)) * ROW / RATE
    return np.mean(_row_phasors(rows, hz) * np.exp(-2j * np.pi * np.outer(starts, hz)), axis=0)


def _row_phasors(rows: np.ndarray, hz: np.ndarray) -> np.ndarray:
    time = np.arange(ROW)
    window = np.sin(np.pi * time / ROW) ** 4
    kernel = np.exp(-2j * np.pi * np.outer(time / RATE, hz)) * (2 * window / window.sum())[:, None]
    return (rows @ kernel.astype(np.complex64).view(np.float32)).view(np.complex64)
