"""Verifying a card: known signals through its loop, judged by the VK-2's limits of error."""

from contextlib import suppress
from datetime import UTC, datetime
from itertools import islice

import numpy as np

from analyzer.acquisition.measurement import Setup, measure_frames
from analyzer.measurements.estimate import Unavailable
from analyzer.measurements.response.curves import TOP_HZ, Curves
from analyzer.measurements.response.meter import measure_response
from analyzer.receiver import Frame, receive
from analyzer.receiver.counting import FrameCounter
from analyzer.verification.results import Check, ProfileChecks, Verification
from analyzer.verification.trials import TRIALS, UNDISTORTED, Trial
from calibration.corrected import CalibratedDevice
from calibration.operators import Hookup, Operator, attending
from calibration.procedure import ATTEMPTS, BLANKING_MV, WHITE_MV, card_of, misreading, signature
from calibration.shelf import history
from drivers.errors import BadInput, DeviceFault, NoVideo
from drivers.interfaces import Capture, Segment
from drivers.messages import Message
from firmware_if.registers import INPUTS

CANCELLED = Message("The verification was cancelled; nothing was written.")
_FRAMES = 6  # This is a whole turn of the longest loop, so more would only repeat it.
_PATIENCE = 10  # If only one frame in so many is whole, the connection is bad.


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
    trials = len(TRIALS) + len([step for step in steps if step.what == "loop"])
    with attending(device, operator) as attendant:
        run = _VerificationRun(device, attendant, trials)
        try:
            for step in steps:
                if step.what == "voltmeter":
                    run.voltmeter()
                elif step.input == selected:
                    run.loop(step.input, (UNDISTORTED, *TRIALS))
                else:
                    run.loop(step.input, (UNDISTORTED,))
        finally:
            run.playback.close()
            device.reload()
            run.capture.select_input(selected)
    made, simulated = datetime.now(UTC).replace(microsecond=0), capture.stream.simulated
    found, left, status = run.profiles[0], run.profiles[-1], run.status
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
        self.profiles = [ProfileChecks(self.status)]
        if self.status.profile:
            earlier = history(self.status.profile.serial)[:-1]
            self.profiles.insert(0, ProfileChecks(earlier[-1] if earlier else None))
        self._done, self._steps = 0, trials * len(self.profiles)

    def voltmeter(self) -> None:
        """A loop cannot show an output that is high by as much as its input is low."""
        self._operator.connect(Hookup("voltmeter"))
        for tried in self.profiles:
            black, white = (self._meter_reading(tried, mv) for mv in (BLANKING_MV, WHITE_MV))
            error = 100 * ((white - black) / WHITE_MV - 1)
            tried.checks.append(Check("output_level", 0, error))

    def _meter_reading(self, tried: ProfileChecks, mv: float) -> float:
        self._play(tried, np.full(4096, mv, np.float32))
        for _attempt in range(ATTEMPTS):
            reading = self._operator.read_voltmeter(mv, None)
            if not (problem := misreading(reading, mv)):
                return reading
            self._operator.retry(problem)
        raise BadInput("The voltmeter's readings make no sense, so nothing was verified.")

    def loop(self, number: int, trials: tuple[Trial, ...]) -> None:
        self._connect(number)
        for trial in trials:
            mv = trial.loop()
            for tried in self.profiles:
                self._operator.progress(self._done / self._steps)
                self._play(tried, mv)
                self._judge(tried, trial, self._frames())
                self._done += 1
        self._operator.progress(self._done / self._steps)

    def _connect(self, number: int) -> None:
        self._operator.connect(Hookup("loop", number))
        self.capture.select_input(number)

    def _play(self, tried: ProfileChecks, mv: np.ndarray) -> None:
        self.playback.close()  # or a change of profile would load the old signal again
        self._device.use(tried.status.card if tried.status else None)
        self.playback.play([Segment(mv)])

    def _frames(self) -> list[Frame]:
        problem = Message(
            "IN{number} receives no video; connect the output to it with a short cable.",
            number=self.capture.input,
        )
        for attempt in range(ATTEMPTS):
            if attempt:
                self._operator.retry(problem)
                self._connect(self.capture.input)
            if frames := whole_frames(self.capture, _FRAMES):
                return frames
        raise DeviceFault(problem)

    def _judge(self, tried: ProfileChecks, trial: Trial, frames: list[Frame]) -> None:
        result, number = measure_frames(frames, Setup(norm="itu")), self.capture.input
        for name, true in trial.truth().items():
            tried.checks.append(Check(name, true, result[name].value, trial.title, number))
        if trial is UNDISTORTED:
            gain = delay = None
            if curves := flatness(frames):
                tried.curves[number] = curves
                gain = _largest(100 * (10 ** (curves.gain_db / 20) - 1))
                delay = _largest(curves.group_delay_ns)
            tried.checks.append(Check("loop_gain", 0, gain, trial.title, number))
            tried.checks.append(Check("loop_delay", 0, delay, trial.title, number))


def whole_frames(capture: Capture, count: int) -> list[Frame]:
    """So many, or none. They are gathered before any is measured, so that no block is lost."""
    arriving, counter = islice(receive(capture), _PATIENCE * count), FrameCounter(count)
    with suppress(NoVideo):
        frames = list(counter.take(frame for frame in arriving if frame.fraction_present == 1))
        if counter.done:
            return frames
    return []


def flatness(frames: list[Frame]) -> Curves | None:
    """None unless both curves are whole."""
    try:
        curves = measure_response(frames).curves
    except Unavailable:
        return None
    whole = np.isfinite([curves.gain_db, curves.group_delay_ns]).all()
    return curves if whole and curves.frequency_hz[-1] >= TOP_HZ else None


def _largest(curve: np.ndarray) -> float:
    return float(curve[np.abs(curve).argmax()])
