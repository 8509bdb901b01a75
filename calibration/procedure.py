"""The calibration, step by step. It asks an Operator, and writes nothing."""

from collections.abc import Callable
from dataclasses import astuple, dataclass
from datetime import UTC, datetime
from functools import partial
from typing import TypeVar

import numpy as np

from calibration import solver, split
from calibration.inverse import Inverse
from calibration.loop import LoopFit, UnlikeSignal, fit_loop, in_step
from calibration.operators import Cancelled, Hookup, Operator, attending
from calibration.profile import ChannelCalibration, Profile, Residuals
from calibration.stimulus import card_loop
from drivers import comb
from drivers.card import CardCapture, CardPlayback
from drivers.errors import BadInput, DeviceFault
from drivers.interfaces import Curve, Device, Playback, Segment
from drivers.messages import Message
from firmware_if.registers import ADC_MV_PER_CODE, INPUTS, RATE

__all__ = ["Cancelled", "Hookup", "Operator", "calibrate"]

# Blanking and white set the scale. The third level shows up a slip in typing.
LEVELS_MV = BLANKING_MV, WHITE_MV, SYNC_MV = 0.0, 700.0, -300.0
ATTEMPTS = 3
_LEVEL_SAMPLES = 4096
SPECIFICATION = Residuals(level=0.002, response=0.002, delay=2e-9)

# No card is further out than this, so a reading beyond it comes of the load or the typing.
_WORST_OFFSET_MV, _WORST_GAIN_ERROR = 30, 0.05
_WORST_MISFIT_MV = 0.3  # The output is straighter than this, so more is a misreading.
_METER_ROUNDING_MV = 0.05  # The meter is read to 0.1 mV.
_WORST_LOOP_LOSS = 0.1  # A missing or second 75 Ω load changes the level by far more.
_WEAKEST_REFERENCE = 0.3  # Below this fraction of its level, the comb is taken to be absent.
# The card's filters and a few metres of cable explain no more unevenness than this.
_WORST_RESPONSE, _WORST_DELAY = 0.15, 200e-9
_WORST_BEND = 0.015  # of a riser; more than this is an amplifier that is overloaded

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
    raise BadInput("Only the card has this procedure; choose sim, usb or pcie.")


@dataclass(frozen=True)
class _LoopMeasurement:
    zero_mv: float  # read with the output told to give 0 V
    fit: LoopFit  # in nominal mV


class Steps:
    """Asks for each connection, and again if what is measured there is implausible."""

    def __init__(self, operator: Operator, count: int) -> None:
        self._operator, self._count, self._done = operator, count, 0

    def progress(self) -> None:
        self._operator.progress(self._done / self._count)

    def take(self, hookup: Hookup, measure: Callable[[], T]) -> T:
        attempt = 1
        while True:
            self._operator.connect(hookup)
            try:
                result = measure()
            except Implausible as problem:
                if attempt == ATTEMPTS:
                    raise
                self._operator.retry(problem.message)
                attempt += 1
            else:
                self._done += 1
                self.progress()
                return result


def read_levels(
    playback: Playback,
    operator: Operator,
    misfit_mv: float,
    dither_mv: float = 0,
    virtual: Callable[[], float] | None = None,
) -> list[float]:
    """What the voltmeter reads of LEVELS_MV. They must lie within `misfit_mv` of a line."""
    readings, dither = (
        [],
        dither_mv * np.sin(np.arange(_LEVEL_SAMPLES) * 2 * np.pi / _LEVEL_SAMPLES),
    )
    for level in LEVELS_MV:
        playback.play([Segment((level + dither).astype(np.float32))])
        readings.append(operator.read_voltmeter(level, virtual() if virtual else None))
        if problem := misreading(readings[-1], level):
            raise Implausible(problem)
    if (mv := abs(fit_line(readings)[2])) > misfit_mv:
        raise Implausible(
            "The three readings are {mv:.1f} mV off a straight line; "
            "read the meter to 0.1 mV or better, and check the typing.",
            mv=mv,
        )
    return readings


class _CalibrationRun:
    def __init__(self, device: Device, operator: Operator, steps: int) -> None:
        self.capture, self.playback = card_of(device)
        self._operator = operator
        self._steps = Steps(operator, steps)

    def make_profile(self, technician: str, reference: bool) -> Profile:
        meter = self._steps.take(
            Hookup("voltmeter"),
            lambda: read_levels(self.playback, self._operator, _WORST_MISFIT_MV),
        )
        gain, offset_mv, _ = fit_line(meter)
        loops = [self._steps.take(Hookup("loop", n), partial(self._loop, n)) for n in range(INPUTS)]
        fits = [loop.fit for loop in loops]
        output, wrongly_shared = split.assumed_output(fits, gain)
        if reference:
            measure = partial(self._reference, fits[0], output, gain)
            output, wrongly_shared = self._steps.take(Hookup("reference"), measure)
        shared = wrongly_shared + split.unshared(fits) + meter_residuals(meter)

        def input_of(loop: _LoopMeasurement) -> ChannelCalibration:
            inverse = loop.fit.after(output)
            input_offset_mv = loop.zero_mv - offset_mv / float(inverse.at(np.zeros(1))[0].real)
            curve = loop.fit.curve and Curve(
                *(tuple(mv / ADC_MV_PER_CODE for mv in part) for part in astuple(loop.fit.curve))
            )
            return inverse.channel(input_offset_mv, shared + loop.fit.residuals, curve)

        return Profile(
            serial=str(self.capture.stream.serial),
            made=datetime.now(UTC).replace(microsecond=0),
            technician=technician,
            assumption=None if reference else solver.ASSUMPTION,
            voltmeter_mv=tuple(zip(LEVELS_MV, meter, strict=True)),
            output=output.channel(offset_mv, shared + fits[0].residuals),
            inputs=tuple(map(input_of, loops)),
            loops=tuple(fit.residuals for fit in fits),
        )

    def _loop(self, number: int) -> _LoopMeasurement:
        self.capture.select_input(number)
        name = f"IN{number}"
        what = Message("The loop to {name}", name=name)
        cure = Message("check the cable and connectors")
        zero, white = (
            float(self._play_and_capture(np.full(_LEVEL_SAMPLES, mv)).mean(dtype=float))
            for mv in (BLANKING_MV, WHITE_MV)
        )
        gain = (white - zero) / WHITE_MV
        if not abs(gain - 1) < _WORST_LOOP_LOSS:
            raise Implausible(
                "{name} receives {percent:.0f} % of the output's level; "
                "connect the two directly, with no other load.",
                name=name,
                percent=100 * gain,
            )
        played = card_loop()
        captured = self._play_and_capture(played)[-len(played) :]
        try:
            fit = fit_loop(played, in_step(played, captured), dc_gain=gain, zero=zero)
        except UnlikeSignal:
            raise Implausible("{what} is too noisy; {cure}.", what=what, cure=cure) from None
        gains = np.interp(comb.HZ, fit.bands.hz, fit.bands.gains) / np.sinc(comb.HZ / RATE)
        _require_flat(gains, what, Message("use a short cable"))
        _require_specification(fit.residuals, what, cure)
        if fit.bend > _WORST_BEND:
            raise Implausible(
                "{what} is non-linear by {percent:.1f} %, outside the card's specification; "
                "connect the two directly.",
                what=what,
                percent=100 * fit.bend,
            )
        return _LoopMeasurement(zero, fit)

    def _reference(self, loop: LoopFit, assumed: Inverse, gain: float) -> tuple[Inverse, Residuals]:
        self.capture.select_input(0)
        mv = loop.curve.straighten(self._read()) if loop.curve else self._read()
        gains = solver.phasors(mv, comb.HZ) / comb.PHASORS
        what = Message("The reference")
        cure = Message("check that it plays the comb that the calibration manual gives")
        if np.abs(gains).mean() < _WEAKEST_REFERENCE:
            raise Implausible("The reference is absent or weak; {cure}.", cure=cure)
        _require_flat(gains, what, cure)
        output, residuals = split.referenced_output(loop, assumed, gains, gain)
        _require_specification(residuals, what, cure)
        return output, residuals

    def _play_and_capture(self, mv: np.ndarray) -> np.ndarray:
        self.playback.play([Segment(mv.astype(np.float32))])
        return self._read()

    def _read(self) -> np.ndarray:
        """One block, in nominal mV."""
        self._steps.progress()
        block = self.capture.read()
        if block.clipped:
            raise Implausible(
                "IN{number} is clipping; check what is connected.", number=self.capture.input
            )
        return block.samples * np.float32(ADC_MV_PER_CODE)


def meter_residuals(readings: list[float]) -> Residuals:
    level = (abs(fit_line(readings)[2]) + _METER_ROUNDING_MV) / WHITE_MV
    return Residuals(level=level, response=0, delay=0)


def fit_line(readings: list[float]) -> tuple[float, float, float]:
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
    worst = max(remaining.level, remaining.response, remaining.settling)
    if worst > SPECIFICATION.response or remaining.delay > SPECIFICATION.delay:
        raise Implausible(
            "{what} leaves errors of {percent:.2f} % and {ns:.1f} ns, outside the card's "
            "specification; {cure}.",
            what=what,
            percent=100 * worst,
            ns=1e9 * remaining.delay,
            cure=cure,
        )
