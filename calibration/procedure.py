"""The calibration, step by step. It asks an Operator, and writes nothing."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TypeVar

import numpy as np

from calibration import solver
from calibration.profile import ChannelCalibration, Profile, Residuals
from calibration.solver import ResponseShape
from drivers import comb
from drivers.card import CardCapture, CardPlayback
from drivers.errors import BadInput, DeviceFault, UserError
from drivers.interfaces import Device, Segment
from drivers.messages import Message
from drivers.simulator.bench import Feed
from firmware_if.registers import ADC_MV_PER_CODE, INPUTS, RATE

LEVELS_MV = (0.0, 700.0, -300.0)  # two set the scale; the third shows up a slip in typing
ATTEMPTS = 3
SPECIFICATION = Residuals(level=0.002, response=0.002, delay=2e-9)
# What solver.ASSUMPTION can be out by, with filter parts of 2 % tolerance.
ASSUMED = Residuals(level=0, response=0.005, delay=1.5e-9)

_PEDESTAL_MV = 200.0
# The fit is checked with other frequencies and other phases than it was made from.
_CHECK_HZ = comb.HZ - comb.SPACING_HZ / 2
_CHECK_PHASORS = comb.PHASORS.conj()

CANCELLED = Message("The calibration was cancelled; the card's profile is as it was.")

T = TypeVar("T")


class Cancelled(UserError):
    exit_code = 130

    def __init__(self, message: str = CANCELLED) -> None:
        super().__init__(message)


class Implausible(DeviceFault):
    """A result that the technician can put right and try again."""


@dataclass(frozen=True)
class Hookup:
    """A connection for the technician to make."""

    what: str  # "voltmeter", "loop" or "reference"
    input: int = 0

    @property
    def sentence(self) -> str:
        if self.what == "voltmeter":
            return Message("Connect a DC voltmeter to the output, across a precision 75 Ω load.")
        if self.what == "loop":
            return Message(
                "Connect the output to IN{number} with a short cable.", number=self.input
            )
        return Message("Connect the levelled comb reference to IN{number}.", number=self.input)


class Operator:
    """Whoever attends. Any method may raise Cancelled. This one serves the simulator unattended."""

    def connect(self, hookup: Hookup) -> None:
        """Return once the connection has been made."""

    def read_voltmeter(self, nominal_mv: float, virtual_mv: float | None) -> float:
        """The meter's reading in mV. On the simulator, `virtual_mv` is what its meter shows."""
        if virtual_mv is None:
            raise BadInput("A physical card needs a technician to read the voltmeter.")
        return virtual_mv

    def retry(self, problem: str) -> None:
        """A step went wrong, and is about to be asked for again."""

    def progress(self, fraction: float) -> None:
        """Called between measurements, a fraction of a second apart."""


def parse_mv(text: str) -> float:
    """A typed meter reading: mV, or volts if it says V; with a decimal point or comma."""
    plain = text.strip().lower().replace(",", ".").replace("−", "-")
    match = re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(mv|мв|v|в)?", plain)
    if not match:
        raise BadInput("'{text}' is not a voltage; type it as 701.25 or 0.70125 V.", text=text)
    return float(match[1]) * (1000 if match[2] in ("v", "в") else 1)


def misreading(reading_mv: float, nominal_mv: float) -> str | None:
    """Why a meter reading cannot be right, if no card could give it."""
    if abs(reading_mv - nominal_mv) <= 30 + 0.05 * abs(nominal_mv):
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
    loops = [Hookup("loop", number) for number in range(INPUTS)]
    return [Hookup("voltmeter"), *loops, *[Hookup("reference")] * reference]


def calibrate(device: Device, operator: Operator, technician: str, reference: bool) -> Profile:
    """Measure a card, given as `open_device` returns it. Pass the result to `save` to keep it."""
    technician = signature(technician)
    session = _CalibrationRun(device, operator, len(hookups(reference)))
    selected = session.capture.input
    feeds = list(device.bench.feeds) if device.bench else []
    try:
        return session.run(technician, reference)
    finally:
        session.playback.close()
        session.capture.select_input(selected)
        if device.bench:
            device.bench.feeds[:] = feeds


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
        self._bench = device.bench
        self._operator = operator
        self._steps = steps
        self._done = 0

    def run(self, technician: str, reference: bool) -> Profile:
        meter = self._step(Hookup("voltmeter"), self._voltmeter)
        loops = [self._step(Hookup("loop", number), self._loop) for number in range(INPUTS)]
        if reference:
            first, split = self._step(Hookup("reference"), self._reference)
            output = loops[0].shape.without(first)
        else:
            output, split = solver.assumed_output([loop.shape for loop in loops]), ASSUMED
        gain, offset_mv, misfit_mv = _line(meter)
        level = (abs(misfit_mv) + 0.05) / LEVELS_MV[1]

        def alone(loop: _LoopMeasurement) -> Residuals:
            own = loop.residuals
            return Residuals(
                level=level + own.level,
                response=split.response + own.response,
                delay=split.delay + own.delay,
            )

        def input_of(loop: _LoopMeasurement) -> ChannelCalibration:
            own = loop.gain / gain
            shape = loop.shape.without(output)
            return shape.channel(own, loop.zero_mv - own * offset_mv, alone(loop))

        return Profile(
            serial=str(self.capture.stream.serial),
            made=datetime.now(UTC).replace(microsecond=0),
            technician=technician,
            assumption=None if reference else solver.ASSUMPTION,
            voltmeter_mv=tuple(zip(LEVELS_MV, meter, strict=True)),
            output=output.channel(gain, offset_mv, alone(loops[0])),
            inputs=tuple(map(input_of, loops)),
            loops=tuple(loop.residuals for loop in loops),
        )

    def _step(self, hookup: Hookup, measure: Callable[[], T]) -> T:
        attempt = 1
        while True:
            self._operator.connect(hookup)
            self.capture.select_input(hookup.input)
            if self._bench and hookup.what != "voltmeter":
                self._bench.patch(hookup.input, Feed(hookup.what))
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
            shown = self._bench.voltmeter() if self._bench else None
            readings.append(self._operator.read_voltmeter(level, shown))
            if problem := misreading(readings[-1], level):
                raise Implausible(problem)
        if abs(misfit_mv := _line(readings)[2]) > 0.3:
            raise Implausible(
                "The three readings are {mv:.1f} mV off a straight line; "
                "read the meter to 0.1 mV or better, and check the typing.",
                mv=abs(misfit_mv),
            )
        return readings

    def _loop(self) -> _LoopMeasurement:
        name = f"IN{self.capture.input}"
        what = Message("The loop to {name}", name=name)
        zero, white = (self._through(np.full(solver.ROW, mv)).mean() for mv in LEVELS_MV[:2])
        gain = float(white - zero) / LEVELS_MV[1]
        if not 0.9 < gain < 1.1:
            raise Implausible(
                "{name} receives {percent:.0f} % of the output's level; "
                "connect the two directly, with no other load.",
                name=name,
                percent=100 * gain,
            )
        captured = self._through(_wave(comb.HZ, comb.PHASORS))
        gains = solver.phasors(captured, comb.HZ) / comb.PHASORS
        _require_flat(gains / np.sinc(comb.HZ / RATE), what, Message("use a short cable"))
        shape = ResponseShape.fit(comb.HZ, gains)

        captured = self._through(_wave(_CHECK_HZ, _CHECK_PHASORS))
        left = solver.phasors(captured, _CHECK_HZ) / (gain * shape.at(_CHECK_HZ) * _CHECK_PHASORS)
        response, delay = solver.unflatness(_CHECK_HZ, left)
        level = abs(float(np.abs(left).mean()) - 1)
        residuals = Residuals(level=level, response=response, delay=delay)
        _require_specification(residuals, what, Message("check the cable and connectors"))
        return _LoopMeasurement(float(zero), gain, shape, residuals)

    def _reference(self) -> tuple[ResponseShape, Residuals]:
        gains = solver.phasors(self._read(), comb.HZ) / comb.PHASORS
        what = Message("The reference")
        cure = Message("check that it plays the comb that the calibration manual gives")
        if np.abs(gains).mean() < 0.3:
            raise Implausible("The reference is absent or weak; {cure}.", cure=cure)
        _require_flat(gains, what, cure)
        shape = ResponseShape.fit(comb.HZ, gains)
        response, delay = solver.unflatness(comb.HZ, gains / shape.at(comb.HZ))
        residuals = Residuals(level=0, response=response, delay=delay)
        _require_specification(residuals, what, cure)
        return shape, residuals

    def _play(self, mv: np.ndarray) -> None:
        self.playback.play([Segment(mv.astype(np.float32))])

    def _through(self, mv: np.ndarray) -> np.ndarray:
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


def _wave(hz: np.ndarray, phasors: np.ndarray) -> np.ndarray:
    spectrum = np.zeros(solver.ROW // 2 + 1, complex)
    spectrum[np.rint(hz / RATE * solver.ROW).astype(int)] = phasors * solver.ROW / 2
    return _PEDESTAL_MV + np.fft.irfft(spectrum)


def _line(readings: list[float]) -> tuple[float, float, float]:
    """The output's gain and offset, and how far the third reading lies from them."""
    zero, white, sync = readings
    gain = (white - zero) / LEVELS_MV[1]
    return gain, zero, sync - zero - gain * LEVELS_MV[2]


def _require_flat(gains: np.ndarray, what: str, cure: str) -> None:
    """More than the filters' tolerances explain is something else, and must not be learnt."""
    response, delay = solver.unflatness(comb.HZ, gains)
    if response > 0.08 or delay > 60e-9:
        raise Implausible(
            "{what} is uneven by {percent:.0f} % and {ns:.0f} ns, more than the card's filters "
            "explain; {cure}.",
            what=what,
            percent=100 * response,
            ns=1000000000.0 * delay,
            cure=cure,
        )


def _require_specification(left: Residuals, what: str, cure: str) -> None:
    worst = max(left.level / SPECIFICATION.level, left.response / SPECIFICATION.response)
    if worst > 1 or left.delay > SPECIFICATION.delay:
        raise Implausible(
            "{what} leaves errors of {percent:.2f} % and {ns:.1f} ns, outside the card's "
            "specification; {cure}.",
            what=what,
            percent=100 * max(left.level, left.response),
            ns=1000000000.0 * left.delay,
            cure=cure,
        )
