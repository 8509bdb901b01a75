"""A card with its profile applied: the output precorrected, the inputs described truly."""

from dataclasses import replace
from functools import cache

import numpy as np

from calibration.operators import Operator
from calibration.precorrection import PrecorrectedPlayback
from calibration.procedure import calibrate, card_of
from calibration.profile import Profile
from calibration.shelf import (
    CalibrationState,
    CalibrationStatus,
    judge,
    make_folder,
    save,
    status_of,
)
from drivers.card import CardCapture, CardPlayback
from drivers.errors import BadInput
from drivers.interfaces import Block, Capture, Correction, Device
from drivers.messages import Message
from drivers.registry import open_device
from drivers.simulator.device import DEFAULT_SERIAL
from firmware_if.registers import ADC_MV_PER_CODE, RATE

# What an uncorrected loop can be out by, up to 8 MHz.
UNCORRECTED = Correction(
    np.array([0, RATE / 2]),
    np.ones(2, complex),
    level_residual=0.04,
    response_residual=0.3,
    delay_residual=95e-9,
    linearity_residual=0.005,
    settling_residual=0.01,
    field_residual=0.01,
)
_NOT_A_CARD = Message("This device has no calibration.")


class CalibratedDevice(Device):
    def __init__(self, raw: Device) -> None:
        super().__init__(raw.capture, raw.playback, raw.bench)
        self.raw = raw  # with no correction
        self.status = CalibrationStatus(CalibrationState.NOT_APPLICABLE, _NOT_A_CARD)
        self._sides: tuple[_CorrectedCapture, PrecorrectedPlayback] | None = None
        if isinstance(raw.capture, CardCapture) and isinstance(raw.playback, CardPlayback):
            self._serial = str(raw.capture.stream.serial)
            self._sides = _CorrectedCapture(raw.capture), PrecorrectedPlayback(raw.playback)
            self._sides[1].serial = self._serial
            self.capture, self.playback = self._sides
            self.reload()

    def reload(self) -> None:
        """Apply the newest stored profile, and play again what was playing."""
        if self._sides:
            status = status_of(self._serial)
            if status.state is CalibrationState.MISSING and self._serial == f"sim-{DEFAULT_SERIAL}":
                status = _first_calibration()
            self._apply(status)

    def use(self, profile: Profile | None) -> None:
        """Apply this profile in place of the stored one, or with None run uncorrected."""
        if self._sides:
            sentence = Message(
                "Card {serial} is running without its calibration.", serial=self._serial
            )
            off = CalibrationStatus(CalibrationState.OFF, sentence)
            self._apply(judge(profile, self._serial) if profile else off)

    def calibrate(self, operator: Operator, technician: str, reference: bool) -> CalibrationStatus:
        """Make, keep and apply a new profile. Nothing else may read or play meanwhile."""
        make_folder(str(card_of(self.raw)[0].stream.serial))
        try:
            return save(calibrate(self.raw, operator, technician, reference))
        finally:
            self.reload()

    def _apply(self, status: CalibrationStatus) -> None:
        self.status = status
        if self._sides:
            self._sides[0].apply(status)
            self._sides[1].apply(status.card.output if status.card else None)


def _first_calibration() -> CalibrationStatus:
    """The default simulated unit comes calibrated, as if from the factory."""
    profile = _factory_profile()
    try:
        return save(profile)
    except BadInput:  # nowhere to keep it, so it is made again at the next start
        return judge(profile, profile.serial)


@cache
def _factory_profile() -> Profile:
    with open_device("sim:realtime=0,seed=0") as twin:
        return calibrate(twin, Operator(), "the simulator", reference=True)


class _CorrectedCapture(Capture):
    def __init__(self, card: CardCapture) -> None:
        self._card = card
        self.inputs = card.inputs

    def apply(self, status: CalibrationStatus) -> None:
        self._status = status
        self.input = self._card.input
        stream = replace(self._card.stream, correction=UNCORRECTED, calibration=status.sentence)
        if status.state is not CalibrationState.VALID:
            stream = replace(stream, notes=(*stream.notes, status.sentence))
        if status.card:
            channel = status.card.inputs[self.input]
            stream = replace(
                stream,
                mv_per_code=ADC_MV_PER_CODE / channel.gain,
                zero_code=channel.offset_mv / ADC_MV_PER_CODE,
                correction=channel.correction(),
            )
        self.stream = stream

    def select_input(self, number: int) -> None:
        self._card.select_input(number)
        self.apply(self._status)

    def read(self) -> Block:
        return self._card.read()

    def close(self) -> None:
        self._card.close()
