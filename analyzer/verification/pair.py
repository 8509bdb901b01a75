"""Verifying any output and input together, with the trials that their range and noise allow."""

from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import chain, islice

from analyzer.acquisition.loop_calibration import Pair, skip_old_signal
from analyzer.acquisition.measurement import Setup, measure_frames
from analyzer.generator.loop import resampled
from analyzer.receiver import Frame, receive
from analyzer.verification.procedure import flatness, whole_frames
from analyzer.verification.results import Check, ProfileChecks, Verification
from analyzer.verification.trials import TRIALS, UNDISTORTED, Trial
from calibration import named
from calibration.operators import Hookup, Operator
from calibration.procedure import ATTEMPTS, signature
from calibration.shelf import CalibrationStatus
from drivers.errors import BadInput, DeviceFault
from drivers.interfaces import Segment
from drivers.messages import Message

STEPS = [Hookup("pair")]
# So many frames are enough at this signal-to-noise ratio; twice the noise needs four times as many.
_FRAMES, _QUIET_DB = 6, 63
_MOST_FRAMES, _MOST_SLOW_FRAMES = 200, 24  # An oscilloscope takes seconds over a few.
_NOISE_MARGIN_DB = 12  # Noise this far below a trial's uses half of the 0.5 dB that is allowed.
_SETUP = Setup(norm="itu")
_NO_VIDEO = Message("The input receives no whole frames of video; connect the output to it.")


def verify_pair(
    pair: Pair, operator: Operator, technician: str, profile: str | None = None
) -> Verification:
    """Try a pair with its newest profile or the one named, and with the one before."""
    technician = signature(technician)
    run = _PairRun(pair, operator, profile)
    operator.connect(STEPS[0])
    left_out = tuple(trial.title for trial in (UNDISTORTED, *TRIALS) if not run.attempt(trial))
    stream, made = pair.capture.stream, datetime.now(UTC).replace(microsecond=0)
    return Verification(
        run.status.loop.serial
        if run.status.loop
        else named.usual_name(pair.digitizer, pair.player),
        stream.simulated,
        technician,
        made,
        pair.capture.input,
        quick=False,
        status=run.status,
        found=run.profiles[0],
        left=run.profiles[-1],
        pair=(pair.player, pair.digitizer),
        left_out=left_out,
    )


class _PairRun:
    def __init__(self, pair: Pair, operator: Operator, profile: str | None) -> None:
        self._raw, self._operator, self._device = pair.capture, operator, pair.profiled()
        assert self._device.playback
        self.playback = self._device.playback
        self._device.choose(
            named.status_of(profile)
            if profile
            else named.status_of_pair(pair.digitizer, pair.player)
        )
        self.status: CalibrationStatus = self._device.status
        self.profiles = [ProfileChecks(self.status)]
        if loop := self.status.loop:
            if why := self._device.capture.mismatch(loop):
                raise BadInput(why)
            earlier = named.history(loop.serial)[:-1]
            self.profiles.insert(0, ProfileChecks(earlier[-1] if earlier else None))
        self._own_snr = 0.0
        self._done = 0

    def attempt(self, trial: Trial) -> bool:
        """False if the trial is beyond the pair. The present profile goes first, and decides."""
        self._operator.progress(self._done / (len(TRIALS) + 1))
        self._done += 1
        weakest_db = max(
            (trial.snr or 0, *(db for db, _ in filter(None, (trial.hum, *trial.tones))))
        )
        if weakest_db and self._own_snr < weakest_db + _NOISE_MARGIN_DB:
            return False
        mv = resampled(trial.loop(), self.playback.rate)
        for tried in self.profiles[::-1]:
            self.playback.forget()
            self._device.use(tried.status.loop if tried.status else None)
            try:
                self.playback.play([Segment(mv)])
            except BadInput:  # The output would clip.
                if trial is UNDISTORTED:
                    raise
                frames = []
            else:
                frames = self._frames(ask_again=trial is UNDISTORTED)
            fits = frames and not any(frame.clipped for frame in frames)
            if tried is self.profiles[-1] and not fits and trial is not UNDISTORTED:
                return False
            self._judge(tried, trial, frames)
        return True

    def _frames(self, ask_again: bool) -> list[Frame]:
        for attempt in range(ATTEMPTS):
            if attempt and ask_again:
                self._operator.retry(_NO_VIDEO)
                self._operator.connect(STEPS[0])
            skip_old_signal(self._raw)
            if frames := whole_frames(self._device.capture, _FRAMES):
                return frames
        raise DeviceFault(_NO_VIDEO)

    def _judge(self, tried: ProfileChecks, trial: Trial, frames: list[Frame]) -> None:
        if frames and trial is UNDISTORTED:
            if tried is self.profiles[-1]:
                self._own_snr = measure_frames(frames, _SETUP)["snr"].value or 0.0
            if curves := flatness(frames):
                tried.curves[self._raw.input] = curves
        result = measure_frames(chain(frames, self._more_frames()), _SETUP) if frames else None
        for name, true in trial.truth().items():
            value = result[name].value if result else None
            tried.checks.append(Check(name, true, value, trial.title))

    def _more_frames(self) -> Iterator[Frame]:
        """As many as bring the pair's own noise well within the limits."""
        most = _MOST_SLOW_FRAMES if self._raw.stream.record_seconds else _MOST_FRAMES
        wanted = min(_FRAMES * 10 ** ((_QUIET_DB - self._own_snr) / 10), most)
        arriving = islice(receive(self._device.capture), max(round(wanted) - _FRAMES, 0))
        return (frame for frame in arriving if frame.fraction_present == 1)
