"""The calibration, step by step. It asks an Operator, and writes nothing."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TypeVar

import numpy as np

from calibration import solver
from calibration.operators import Cancelled, Hookup, Operator, attending
from calibration.profile import ChannelCalibration, Profile, Residuals
from calibration.solver import ResponseShape
from drivers import comb
from drivers.card import CardCapture, CardPlayback
from drivers.errors import BadInput, DeviceFault
from drivers.interfaces import Device, Segment
from drivers.messages import Message
from firmware_if.registers import ADC_MV_PER_CODE, INPUTS, RATE

__all__ = ["Cancelled", "Hookup", "Operator", "calibrate"]

# Blanking and white set the scale. The third level shows up a slip in typing.
LEVELS_MV = BLANKING_MV, WHITE_MV, SYNC_MV = 0.0, 700.0, -300.0
ATTEMPTS = 3
SPECIFICATION = Residuals(level=0.002, response=0.002, delay=2e-9)
# What solver.ASSUMPTION can be out by, with filter parts of 2 % tolerance.
ASSUMED = Residuals(level=0, response=0.005, delay=1.5e-9)

# No card is further out than this, so a reading beyond it comes of the load or the typing.
_WORST_OFFSET_MV, _WORST_GAIN_ERROR = 30, 0.05
_WORST_MISFIT_MV = 0.3  # The output is straighter than this, so more is a misreading.
_METER_ROUNDING_MV = 0.05  # The meter is read to 0.1 mV.
_WORST_LOOP_LOSS = 0.1  # A missing or second 75 Ω load changes the level by far more.
_WEAKEST_REFERENCE = 0.3  # Below this fraction of its level, the comb is taken to be absent.
# The tolerances of the card's filters explain no more unevenness than this.
_WORST_RESPONSE, _WORST_DELAY = 0.08, 60e-9
_PEDESTAL_MV = 200.0  # It puts the comb in the middle of the video range.
# The fit is checked with other frequencies and other phases than it was made from.
_CHECK_HZ = comb.HZ - comb.SPACING_HZ / 2
_CHECK_PHASORS = comb.PHASORS.conj()

T = TypeVar("T")


class Implausible(DeviceFault):
    """A result that the technician can put right and try again."""


def misreading(reading_mv: float, nominal_mv: float) -> str | None:
    """Why a meter reading cannot be right, if no card could give it."""
    if abs(reading_mv - nominal_mv) <= _WORST_OFFSET_MV + _WORST_GAIN_ERROR * abs(nominal_mv):
        return None
    return Message(
        "{reading_mv:g} mV is too far from {nominal_mv:g} mV; "
        "check the 75 Ω load, the sign and the unit.",
        reading_mv=reading_mv,
        nominal_mv=nominal_mv,
    )


def signature(technician: str) -> str:
    """The name as it is recorded."""
    technician = " ".join(technician.split())
    if not (0 < len(technician) <= 200 and technician.isprintable()):
        raise BadInput("The work must be signed; give a name of up to 200 printable characters.")
    return technician


def hookups(reference: bool) -> list[Hookup]:
    """The calibration's steps, in order."""
    steps = [Hookup("voltmeter"), *(Hookup("loop", number) for number in range(INPUTS))]
    return [*steps, Hookup("reference")] if reference else steps


def calibrate(device: Device, operator: Operator, technician: str, reference: bool) -> Profile:
    """Measure a card, given as `open_device` returns it. Pass the result to `save` to keep it."""
    technician = signature(technician)
    capture, playback = card_of(device)
    selected = capture.input
    with attending(device, operator) as attendant:
        try:
            run = _CalibrationRun(device, attendant, len(hookups(reference)))
            return run.make_profile(technician, reference)
        finally:
            playback.close()
            capture.select_input(selected)


def card_of(device: Device) -> tuple[CardCapture, CardPlayback]:
    if isinstance(device.capture, CardCapture) and isinstance(device.playback, CardPlayback):
        return device.capture, device.playback
    raise BadInput("Only the card can be calibrated or verified; choose sim, usb or pcie.")


@dataclass(frozen=True)
class _LoopMeasurement:
    zero_mv: float  # read with the output told to give 0 V
    gain: float
    shape: ResponseShape
    residuals: Residuals


class _CalibrationRun:
    def __init__(self, device: Device, operator: Operator, steps: int) -> None:
        self.capture, self.playback = card_of(device)
        self._operator = operator
        self._steps = steps
        self._done = 0

    def make_profile(self, technician: str, reference: bool) -> Profile:
        meter = self._step(Hookup("voltmeter"), self._voltmeter)
        loops = [self._step(Hookup("loop", number), self._loop) for number in range(INPUTS)]
        if reference:
            first, split_error = self._step(Hookup("reference"), self._reference)
            output = loops[0].shape.without(first)
        else:
            output, split_error = solver.assumed_output([loop.shape for loop in loops]), ASSUMED
        gain, offset_mv, misfit_mv = _fit_line(meter)
        level = (abs(misfit_mv) + _METER_ROUNDING_MV) / WHITE_MV

        def residuals_of(loop: _LoopMeasurement) -> Residuals:
            return Residuals(
                level=level + loop.residuals.level,
                response=split_error.response + loop.residuals.response,
                delay=split_error.delay + loop.residuals.delay,
            )

        def input_of(loop: _LoopMeasurement) -> ChannelCalibration:
            input_gain = loop.gain / gain
            input_offset_mv = loop.zero_mv - input_gain * offset_mv
            shape = loop.shape.without(output)
            return shape.channel(input_gain, input_offset_mv, residuals_of(loop))

        return Profile(
            serial=str(self.capture.stream.serial),
            made=datetime.now(UTC).replace(microsecond=0),
            technician=technician,
            assumption=None if reference else solver.ASSUMPTION,
            voltmeter_mv=tuple(zip(LEVELS_MV, meter, strict=True)),
            output=output.channel(gain, offset_mv, residuals_of(loops[0])),
            inputs=tuple(map(input_of, loops)),
            loops=tuple(loop.residuals for loop in loops),
        )

    def _step(self, hookup: Hookup, measure: Callable[[], T]) -> T:
        attempt = 1
        while True:
            self._operator.connect(hookup)
            self.capture.select_input(hookup.input)
            try:
                result = measure()
            except Implausible as problem:
                if attempt == ATTEMPTS:
                    raise
                self._operator.retry(problem.message)
                attempt += 1
            else:
                self._done += 1
                self._operator.progress(self._done / self._steps)
                return result

    def _voltmeter(self) -> list[float]:
        readings = []
        for level in LEVELS_MV:
            self._play(np.full(solver.ROW, level))
            readings.append(self._operator.read_voltmeter(level, None))
            if problem := misreading(readings[-1], level):
                raise Implausible(problem)
        if abs(misfit_mv := _fit_line(readings)[2]) > _WORST_MISFIT_MV:
            raise Implausible(
                "The three readings are {mv:.1f} mV off a straight line; "
                "read the meter to 0.1 mV or better, and check the typing.",
                mv=abs(misfit_mv),
            )
        return readings

    def _loop(self) -> _LoopMeasurement:
        name = f"IN{self.capture.input}"
        what = Message("The loop to {name}", name=name)
        zero, white = (
            self._play_and_capture(np.full(solver.ROW, mv)).mean() for mv in (BLANKING_MV, WHITE_MV)
        )
        gain = float(white - zero) / WHITE_MV
        if not abs(gain - 1) < _WORST_LOOP_LOSS:
            raise Implausible(
                "{name} receives {percent:.0f} % of the output's level; "
                "connect the two directly, with no other load.",
                name=name,
                percent=100 * gain,
            )
        captured = self._play_and_capture(_comb_wave(comb.HZ, comb.PHASORS))
        gains = solver.phasors(captured, comb.HZ) / comb.PHASORS
        _require_flat(gains / np.sinc(comb.HZ / RATE), what, Message("use a short cable"))
        shape = ResponseShape.fit(comb.HZ, gains)

        captured = self._play_and_capture(_comb_wave(_CHECK_HZ, _CHECK_PHASORS))
        remaining = solver.phasors(captured, _CHECK_HZ) / (
            gain * shape.at(_CHECK_HZ) * _CHECK_PHASORS
        )
        response, delay = solver.unflatness(_CHECK_HZ, remaining)
        level = abs(float(np.abs(remaining).mean()) - 1)
        residuals = Residuals(level=level, response=response, delay=delay)
        _require_specification(residuals, what, Message("check the cable and connectors"))
        return _LoopMeasurement(float(zero), gain, shape, residuals)

    def _reference(self) -> tuple[ResponseShape, Residuals]:
        gains = solver.phasors(self._read(), comb.HZ) / comb.PHASORS
        what = Message("The reference")
        cure = Message("check that it plays the comb that the calibration manual gives")
        if np.abs(gains).mean() < _WEAKEST_REFERENCE:
            raise Implausible("The reference is absent or weak; {cure}.", cure=cure)
        _require_flat(gains, what, cure)
        shape = ResponseShape.fit(comb.HZ, gains)
        response, delay = solver.unflatness(comb.HZ, gains / shape.at(comb.HZ))
        residuals = Residuals(level=0, response=response, delay=delay)
        _require_specification(residuals, what, cure)
        return shape, residuals

    def _play(self, mv: np.ndarray) -> None:
        self.playback.play([Segment(mv.astype(np.float32))])

    def _play_and_capture(self, mv: np.ndarray) -> np.ndarray:
        self._play(mv)
        return self._read()

    def _read(self) -> np.ndarray:
        """One block, in nominal mV."""
        self._operator.progress(self._done / self._steps)
        block = self.capture.read()
        if block.clipped:
            raise Implausible(
                "IN{number} is clipping; check what is connected.", number=self.capture.input
            )
        return block.samples * np.float32(ADC_MV_PER_CODE)


def _comb_wave(hz: np.ndarray, phasors: np.ndarray) -> np.ndarray:
    spectrum = np.zeros(solver.ROW // 2 + 1, complex)
    spectrum[np.rint(hz / RATE * solver.ROW).astype(int)] = phasors * solver.ROW / 2
    return _PEDESTAL_MV + np.fft.irfft(spectrum)


def _fit_line(readings: list[float]) -> tuple[float, float, float]:
    """The output's gain and offset, and how far the third reading lies from them."""
    zero, white, sync = readings
    gain = (white - zero) / WHITE_MV
    return gain, zero, sync - zero - gain * SYNC_MV


def _require_flat(gains: np.ndarray, what: str, cure: str) -> None:
    """More than the filters' tolerances explain is something else, and must not be learnt."""
    response, delay = solver.unflatness(comb.HZ, gains)
    if response > _WORST_RESPONSE or delay > _WORST_DELAY:
        raise Implausible(
            "{what} is uneven by {percent:.0f} % and {ns:.0f} ns, more than the card's filters "
            "explain; {cure}.",
            what=what,
            percent=100 * response,
            ns=1e9 * delay,
            cure=cure,
        )


def _require_specification(remaining: Residuals, what: str, cure: str) -> None:
    if any(error > getattr(SPECIFICATION, name) for name, error in remaining):
        raise Implausible(
            "{what} leaves errors of {percent:.2f} % and {ns:.1f} ns, outside the card's "
            "specification; {cure}.",
            what=what,
            percent=100 * max(remaining.level, remaining.response),
            ns=1e9 * remaining.delay,
            cure=cure,
        )
