"""What a calibration learnt about one card."""

from datetime import date, timedelta
from typing import Annotated

import numpy as np
from numpy.polynomial.chebyshev import chebval
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from drivers import comb
from firmware_if.registers import INPUTS, RATE

INTERVAL = timedelta(days=365)
TOP_HZ = float(comb.HZ[-1])  # the highest frequency measured
SPECIFIED_HZ = (0.2e6, 8e6)
MOST_TAILS = 40

Tail = tuple[Annotated[float, Field(ge=1e-7, le=10)], Annotated[float, Field(gt=-1e7, lt=1e7)]]
_Series = Annotated[tuple[float, ...], Field(min_length=1, max_length=100)]


class _ProfilePart(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Residuals(_ProfilePart):
    """Bounds on the error that is left, over the specified band."""

    level: float = Field(ge=0)  # fraction
    response: float = Field(ge=0)  # fraction
    delay: float = Field(ge=0)  # seconds


class ChannelCalibration(_ProfilePart):
    """The output or an input: what comes out is gain × shape × what goes in + offset."""

    gain: float = Field(gt=0.5, lt=2)
    offset_mv: float
    nepers: _Series  # Chebyshev series in frequency / TOP_HZ
    radians: _Series
    residuals: Residuals  # of this channel alone

    def inverse(self, hz: np.ndarray) -> np.ndarray:
        """The gain that undoes the shape. Above the measured band it eases back to 1."""
        series = np.array(self.nepers), np.array(self.radians)

        def logarithm(x: np.ndarray | float) -> np.ndarray:
            return chebval(x, series[0]) + 1j * chebval(x, series[1])

        x = hz / TOP_HZ
        beyond = np.maximum(x - 1, 0)
        slope = (logarithm(1.0) - logarithm(0.99)) / 0.01
        easing = np.cos(np.pi / 2 * np.minimum(beyond / (RATE / 2 / TOP_HZ - 1), 1)) ** 2
        return np.exp(-(logarithm(np.minimum(x, 1)) + slope * beyond) * easing)


class Profile(_ProfilePart):
    serial: str
    made: AwareDatetime
    technician: str
    assumption: str | None  # how output and inputs were told apart; None if by a reference
    voltmeter_mv: tuple[tuple[float, float], ...]  # each level played, and what the meter read
    output: ChannelCalibration
    inputs: Annotated[tuple[ChannelCalibration, ...], Field(min_length=INPUTS, max_length=INPUTS)]
    loops: tuple[Residuals, ...]  # of the output and each input together

    @property
    def due(self) -> date:
        return (self.made + INTERVAL).date()
