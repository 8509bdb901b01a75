"""What a calibration learnt about one card, or about one player and one digitizer."""

from datetime import date, timedelta
from typing import Annotated, Self

import numpy as np
from numpy.polynomial.chebyshev import chebval
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, model_validator

from drivers import comb
from drivers.interfaces import Correction, Curve
from drivers.messages import Message
from drivers.tails import tails_gain
from firmware_if.registers import INPUTS, RATE

INTERVAL = timedelta(days=365)
TOP_HZ = float(comb.HZ[-1])  # the highest frequency measured
SPECIFIED_HZ = (0.2e6, 8e6)
MOST_TAILS = 40
REACH = 40  # taps either way at the card's rate: 1.5 µs, for which the receiver leaves room

Tail = tuple[Annotated[float, Field(ge=1e-7, le=10)], Annotated[float, Field(gt=-1e7, lt=1e7)]]
_Series = Annotated[tuple[float, ...], Field(min_length=1, max_length=100)]
_NO_DELAY_HZ = 0.7e6  # the middle of a sync edge's spectrum
_TABLE_HZ = np.linspace(0, RATE / 2, 1351)


def tap_gains(hz: np.ndarray) -> np.ndarray:
    """The gain of each tap alone, a column for each."""
    return np.exp(-2j * np.pi / RATE * np.multiply.outer(hz, np.arange(-REACH, REACH + 1)))


class _ProfilePart(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Residuals(_ProfilePart):
    """Bounds on the error that is left, over the specified band."""

    level: float = Field(ge=0)  # fraction
    response: float = Field(ge=0)  # fraction
    delay: float = Field(ge=0)  # seconds
    # Profiles of format 1 have none of these. `Correction` says what each is a fraction of.
    linearity: float = Field(default=0, ge=0)
    sync: float = Field(default=0, ge=0)
    settling: float = Field(default=0, ge=0)
    field: float = Field(default=0, ge=0)
    clock: float = Field(default=0, ge=0)

    def __add__(self, other: Self) -> Self:
        return self.model_validate({name: size + getattr(other, name) for name, size in self})


class ChannelCalibration(_ProfilePart):
    """The output or an input: what comes out is gain × shape × what goes in + offset.

    The gain is that above the tails. A digitizer's gain and offset are in its codes.
    """

    gain: float
    offset_mv: float
    residuals: Residuals  # of this channel alone
    taps: tuple[float, ...] = ()  # These and the tails undo the shape.
    tails: tuple[Tail, ...] = Field(default=(), max_length=MOST_TAILS)
    curve: tuple[tuple[float, float], ...] = ()  # a converter's codes, each with its error
    # Format 1 gives the shape itself, as Chebyshev series in frequency / TOP_HZ.
    nepers: _Series = (0.0,)
    radians: _Series = (0.0,)

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if not self.gain or len(self.taps) not in (0, 2 * REACH + 1):
            raise ValueError
        return self

    def correction(self, band_hz: float | None = None) -> Correction:
        return Correction(
            _TABLE_HZ,
            self.inverse(_TABLE_HZ),
            **{f"{name}_residual": size for name, size in self.residuals},
            band_hz=band_hz,
            tails=self.tails,
            curve=Curve(*zip(*sorted(self.curve), strict=True)) if self.curve else None,
        )

    def inverse(self, hz: np.ndarray) -> np.ndarray:
        """The gain that undoes the shape, but for its tails. Past the band it eases back to 1."""
        if not self.taps:
            return self._inverse_of_series(hz)
        # A delay would move every line against its sync, which is found before the correction.
        lead = np.angle(tap_gains(np.array(_NO_DELAY_HZ)) @ self.taps)
        return tap_gains(hz) @ self.taps * np.exp(-1j * lead * hz / _NO_DELAY_HZ)

    def _inverse_of_series(self, hz: np.ndarray) -> np.ndarray:
        series = np.array(self.nepers), np.array(self.radians)

        def logarithm(x: np.ndarray | float) -> np.ndarray:
            return chebval(x, series[0]) + 1j * chebval(x, series[1])

        x = hz / TOP_HZ
        beyond = np.maximum(x - 1, 0)
        slope = (logarithm(1.0) - logarithm(0.99)) / 0.01
        easing = np.cos(np.pi / 2 * np.minimum(beyond / (RATE / 2 / TOP_HZ - 1), 1)) ** 2
        return np.exp(-(logarithm(np.minimum(x, 1)) + slope * beyond) * easing)


class _SignedProfile(_ProfilePart):
    serial: str  # of a card; or the name that a loop was given
    made: AwareDatetime
    technician: str
    voltmeter_mv: tuple[tuple[float, float], ...]  # each level played, and what the meter read

    @property
    def due(self) -> date:
        return (self.made + INTERVAL).date()


class Profile(_SignedProfile):
    """Of a card."""

    assumption: str | None  # how output and inputs were told apart; None if by a reference
    output: ChannelCalibration
    inputs: Annotated[tuple[ChannelCalibration, ...], Field(min_length=INPUTS, max_length=INPUTS)]
    loops: tuple[Residuals, ...]  # of the output and each input together


class Digitizer(_ProfilePart):
    """What a source said of its samples when it was calibrated."""

    device: str  # what tells it from others; or the name of the capture
    serial: str | None
    input: int | None  # None if it has only one
    rate: float = Field(gt=0)
    dtype: str
    mv_per_code: float | None


class Player(_ProfilePart):
    """An output that the program drives, and the loop's errors shared between it and the input."""

    device: str
    output: ChannelCalibration
    input: ChannelCalibration

    @property
    def was_calibrated(self) -> bool:
        """The output had a calibration of its own, so this profile gives it no filter."""
        return bool(np.count_nonzero(self.output.taps) == 1)


class LoopProfile(_SignedProfile):
    """Of any player and digitizer together."""

    digitizer: Digitizer
    band_hz: float = Field(gt=0)  # the top of what is corrected
    whole: ChannelCalibration  # The input undoes this when the player is not precorrected.
    player: Player | None  # None if the profile was made from a capture

    def found_db(self, hz: list[float]) -> np.ndarray:
        """The loop's response before it is corrected, relative to the foot of the band."""
        at = np.array([SPECIFIED_HZ[0], *hz])
        size = np.abs(self.whole.inverse(at) * tails_gain(self.whole.tails, at))
        return 20 * np.log10(size[0] / size[1:])

    @property
    def level_basis(self) -> str:
        if self.voltmeter_mv:
            return Message("Levels rest on a voltmeter's readings of the output.")
        return Message("No voltmeter was used, so levels are relative to the player's.")

    @property
    def assumption(self) -> str:
        if self.player:
            return Message(
                "The output and the input were measured together, and their errors are shared "
                "between them by assumption. A signal from another source reads relative to "
                "this output."
            )
        return Message(
            "The player, the cable and the digitizer are corrected as one. A signal from "
            "another source reads relative to this player."
        )
