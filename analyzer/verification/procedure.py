"""Verifying a card: known signals through its loop, judged by the VK-2's limits of error."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import islice
from typing import Any

import numpy as np

from analyzer.measurements import QUANTITIES, measure
from analyzer.measurements.estimate import Unavailable
from analyzer.measurements.response.curves import TOP_HZ, Curves
from analyzer.measurements.response.meter import measure_response
from analyzer.receiver import Frame, receive
from analyzer.standards.units import NS
from analyzer.support.language import phrase, tr
from analyzer.verification.trials import TRIALS, UNDISTORTED, Trial
from calibration.corrected import CalibratedDevice
from calibration.procedure import (
    ATTEMPTS,
    LEVELS_MV,
    SPECIFICATION,
    Hookup,
    Operator,
    card_of,
    misreading,
    signature,
)
from calibration.shelf import CalibrationStatus, history
from drivers.errors import BadInput, DeviceFault, NoVideo
from drivers.interfaces import Segment
from drivers.messages import Message
from drivers.simulator.bench import Feed
from firmware_if.registers import INPUTS

_FRAMES = 6  # a whole turn of the longest loop; more would only repeat it
_OWN = {  # checks that are no reading: title, unit and limit
    "output_level": (phrase("Output level, by voltmeter"), "%", 100 * SPECIFICATION.level),
    "loop_gain": (phrase("Loop response, 0.2 to 8 MHz"), "%", 100 * SPECIFICATION.response),
    "loop_delay": (phrase("Loop group delay, 0.2 to 8 MHz"), "ns", SPECIFICATION.delay / NS),
}


@dataclass(frozen=True)
class Check:
    name: str  # of a reading, or a key of _OWN
    true: float
    value: float | None
    trial: str | None = None
    input: int | None = None

    @property
    def group(self) -> int | None:
        return None if self.name in _OWN else QUANTITIES[self.name].group

    @property
    def title(self) -> str:
        return tr(_OWN[self.name][0]) if self.name in _OWN else QUANTITIES[self.name].title

    @property
    def unit(self) -> str:
        return _OWN[self.name][1] if self.name in _OWN else QUANTITIES[self.name].unit

    @property
    def limit(self) -> float:
        if self.name in _OWN:
            return _OWN[self.name][2]
        return QUANTITIES[self.name].error_limit(self.true) or 0.0

    @property
    def error(self) -> float | None:
        return None if self.value is None else self.value - self.true

    @property
    def share(self) -> float:
        """How much of the limit the error uses. A reading that is withheld fails."""
        return np.inf if self.error is None else abs(self.error) / self.limit

    @property
    def passed(self) -> bool:
        return self.share <= 1

    @property
    def error_text(self) -> str:
        return tr("no reading") if self.error is None else f"{self.error:+z.3f} {tr(self.unit)}"

    def to_json(self) -> dict[str, Any]:
        figures = {name: getattr(self, name) for name in ("true", "value", "error", "limit")}
        return {
            **{name: getattr(self, name) for name in ("name", "group", "trial", "input", "unit")},
            **{name: None if x is None else round(x, 4) + 0.0 for name, x in figures.items()},
            "passed": self.passed,
        }


@dataclass(frozen=True, eq=False)
class ProfileChecks:
    """How the card did with one profile, or with none."""

    status: CalibrationStatus | None
    checks: list[Check] = field(default_factory=list)
    curves: dict[int, Curves] = field(default_factory=dict)  # of the loop to each input

    @property
    def failures(self) -> int:
        return sum(not check.passed for check in self.checks)

    @property
    def correction(self) -> str:
        if not self.status or not self.status.profile:
            return tr("uncorrected")
        number, date = self.status.revision or 1, self.status.profile.made.date()
        return tr("with profile {number} of {date}", number=number, date=date)

    def worst(self) -> list[Check]:
        """Of each of the 22 groups in turn, and then each check that is in no group."""
        groups: dict[object, list[Check]] = {}
        for check in sorted(self.checks, key=lambda check: check.group or np.inf):
            groups.setdefault(check.group or (check.name, check.input), []).append(check)
        return [max(checks, key=lambda check: check.share) for checks in groups.values()]

    def to_json(self) -> dict[str, Any]:
        return {
            "revision": self.status.revision if self.status and self.status.profile else None,
            "passed": not self.failures,
            "checks": [check.to_json() for check in self.checks],
        }


@dataclass(frozen=True, eq=False)
class Verification:
    serial: str
    simulated: bool
    technician: str
    made: datetime
    input: int  # the one that had every trial
    quick: bool
    status: CalibrationStatus
    found: ProfileChecks  # before the latest calibration; `left` itself if there has been none
    left: ProfileChecks

    @property
    def passed(self) -> bool:
        return not self.left.failures

    @property
    def sentence(self) -> str:
        passed = phrase("Card {serial} is within its limits of error in all {count} checks.")
        failed = phrase("Card {serial} is outside its limits of error in {bad} of {count} checks.")
        figures = {"serial": self.serial, "count": len(self.left.checks), "bad": self.left.failures}
        return tr(passed if self.passed else failed, **figures)

    def summary(self) -> Iterator[tuple[str, str, Check, Check]]:
        """A number, a title, and the worst check as found and as left."""
        for found, left in zip(self.found.worst(), self.left.worst(), strict=True):
            title = tr(_GROUP_TITLES.get(left.group or 0, "")) or left.title
            place = f", IN{left.input}" if left.input is not None and not left.group else ""
            yield str(left.group or ""), title + place, found, left

    def to_json(self) -> dict[str, Any]:
        return {
            "schema": 1,
            **{name: getattr(self, name) for name in ("serial", "simulated", "technician")},
            "date": self.made.isoformat(),
            "passed": self.passed,
            "quick": self.quick,
            "calibration": {"state": self.status.state, "note": self.status.sentence},
            "as_found": self.found.to_json(),
            "as_left": self.left.to_json(),
        }


_GROUP_TITLES = {  # of the groups that hold several readings
    3: phrase("Burst and SECAM subcarriers"),
    5: phrase("Luma steps"),
    7: phrase("Diff. gain, each step"),
    9: phrase("Diff. phase, each step"),
    12: phrase("Multiburst"),
    17: phrase("Chroma/luma gain"),
    22: phrase("Signal to tone"),
}


def verification_hookups(selected: int, quick: bool) -> list[Hookup]:
    """The verification's steps, in order."""
    others = [Hookup("loop", number) for number in range(INPUTS) if number != selected]
    first = Hookup("loop", selected)
    return [first] if quick else [Hookup("voltmeter"), first, *others]


def verify(
    device: CalibratedDevice, operator: Operator, technician: str, quick: bool = False
) -> Verification:
    """Try a card with its stored profile, and with the one before. Nothing is written.

    The selected input gets every trial. `quick` leaves out the voltmeter and the other inputs.
    Nothing else may read or play meanwhile, and the output is left silent.
    """
    capture, _ = card_of(device.raw)
    technician, serial, selected = signature(technician), str(capture.stream.serial), capture.input
    steps = verification_hookups(selected, quick)
    feeds = list(device.bench.feeds) if device.bench else []
    session = _VerificationRun(device, operator, len(TRIALS) + sum(s.what == "loop" for s in steps))
    try:
        for step in steps:
            if step.what == "voltmeter":
                session.voltmeter()
            else:
                session.loop(step.input, (UNDISTORTED, *(TRIALS if step.input == selected else ())))
    finally:
        session.playback.close()
        device.reload()
        session.capture.select_input(selected)
        if device.bench:
            device.bench.feeds[:] = feeds
    made, simulated = datetime.now(UTC).replace(microsecond=0), capture.stream.simulated
    found, left = session.states[0], session.states[-1]
    status = session.status
    return Verification(serial, simulated, technician, made, selected, quick, status, found, left)


class _VerificationRun:
    """Each connection is made once, and serves both the earlier profile and the present one."""

    def __init__(self, device: CalibratedDevice, operator: Operator, trials: int) -> None:
        assert device.capture and device.playback
        self.capture, self.playback = device.capture, device.playback
        self._device, self._operator = device, operator
        self.playback.close()
        device.reload()
        self.status = device.status
        self.states = [ProfileChecks(self.status)]
        if self.status.profile:
            earlier = history(self.status.profile.serial)[:-1]
            self.states.insert(0, ProfileChecks(earlier[-1] if earlier else None))
        self._done, self._steps = 0, trials * len(self.states)

    def voltmeter(self) -> None:
        """A loop cannot show an output that is high by as much as its input is low."""
        self._operator.connect(Hookup("voltmeter"))
        for state in self.states:
            black, white = (self._meter_reading(state, mv) for mv in LEVELS_MV[:2])
            error = 100 * ((white - black) / LEVELS_MV[1] - 1)
            state.checks.append(Check("output_level", 0, error))

    def _meter_reading(self, state: ProfileChecks, mv: float) -> float:
        self._play(state, np.full(4096, mv, np.float32))
        for _attempt in range(ATTEMPTS):
            bench = self._device.bench
            reading = self._operator.read_voltmeter(mv, bench.voltmeter() if bench else None)
            if not (problem := misreading(reading, mv)):
                return reading
            self._operator.retry(problem)
        raise BadInput("The voltmeter's readings make no sense, so nothing was verified.")

    def loop(self, number: int, trials: tuple[Trial, ...]) -> None:
        self._connect(number)
        for trial in trials:
            mv = trial.loop()
            for state in self.states:
                self._operator.progress(self._done / self._steps)
                self._play(state, mv)
                self._judge(state, trial, self._frames())
                self._done += 1
        self._operator.progress(self._done / self._steps)

    def _connect(self, number: int) -> None:
        self._operator.connect(Hookup("loop", number))
        self.capture.select_input(number)
        if self._device.bench:
            self._device.bench.patch(number, Feed.LOOP)

    def _play(self, state: ProfileChecks, mv: np.ndarray) -> None:
        self.playback.close()  # or a change of profile would load the old signal again
        self._device.use(state.status.profile if state.status else None)
        self.playback.play([Segment(mv)])

    def _frames(self) -> list[Frame]:
        """Gathered before any is measured, so that a slow computer loses no block."""
        problem = Message(
            "IN{number} receives no video; connect the output to it with a short cable.",
            number=self.capture.input,
        )
        for attempt in range(ATTEMPTS):
            if attempt:
                self._operator.retry(problem)
                self._connect(self.capture.input)
            arriving = islice(receive(self.capture), 10 * _FRAMES)
            try:
                frames = list(islice((f for f in arriving if f.fraction_present == 1), _FRAMES))
            except NoVideo:
                continue
            if len(frames) == _FRAMES:
                return frames
        raise DeviceFault(problem)

    def _judge(self, state: ProfileChecks, trial: Trial, frames: list[Frame]) -> None:
        result, number = measure(frames, "itu"), self.capture.input
        for name, true in trial.truth().items():
            state.checks.append(Check(name, true, result[name].value, trial.title, number))
        if trial is UNDISTORTED:
            gain = delay = None
            if curves := _flatness(frames):
                state.curves[number] = curves
                gain = _largest(100 * (10 ** (curves.gain_db / 20) - 1))
                delay = _largest(curves.group_delay_ns)
            state.checks.append(Check("loop_gain", 0, gain, trial.title, number))
            state.checks.append(Check("loop_delay", 0, delay, trial.title, number))


def _flatness(frames: list[Frame]) -> Curves | None:
    """None unless both curves are whole."""
    try:
        curves = measure_response(frames).curves
    except Unavailable:
        return None
    whole = np.isfinite([curves.gain_db, curves.group_delay_ns]).all()
    return curves if whole and curves.frequency_hz[-1] >= TOP_HZ else None


def _largest(curve: np.ndarray) -> float:
    return float(curve[np.abs(curve).argmax()])
