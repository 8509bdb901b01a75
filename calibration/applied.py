"""Any source with a named profile applied, and the output that plays into it."""

from dataclasses import replace
from math import isclose

import numpy as np

from calibration import named
from calibration.precorrection import PrecorrectedPlayback
from calibration.profile import SPECIFIED_HZ, TOP_HZ, ChannelCalibration, LoopProfile
from calibration.shelf import CalibrationState, CalibrationStatus
from drivers.errors import BadInput
from drivers.interfaces import Block, Capture, Correction, Device, Playback, Stream
from drivers.messages import Message

RATE_TOLERANCE = 0.002  # Crystals and roundings differ by less, and a digitizer's modes by more.
FLAT_BAND = 0.46  # of a sample rate; the receiver passes no more
_NOMINAL_SCALE = 0.2  # A stated scale this near to the measured one is taken to be the same scale.
_TELLING_HZ = np.array([2e6, 4e6])  # No two calibrations agree exactly here.
_OFF = CalibrationStatus(
    CalibrationState.MISSING, Message("This pair is not calibrated; run `vk2 calibrate`.")
)


def key_of(spec: str, serial: str | None) -> str:
    """What tells a device from others: its serial, or else its name and settings in any order."""
    kind, _, text = spec.partition(":")
    settings = sorted(part.strip() for part in text.split(",") if part.strip())
    kept = [part for part in settings if not part.startswith(("timeout=", "seconds=", "input="))]
    return serial or ":".join(filter(None, (kind.lower(), ",".join(kept))))


def sample_type(samples: np.ndarray) -> str:
    return "float" if samples.dtype.kind == "f" else samples.dtype.name


class ProfiledDevice(Device):
    """Whoever opened its input and its output closes them."""

    capture: "ProfiledCapture"
    playback: PrecorrectedPlayback | None

    def __init__(self, capture: "ProfiledCapture", playback: Playback | None, player: str) -> None:
        """`player` is the output's key. A profile made with another player leaves it as it is."""
        super().__init__(capture, playback and PrecorrectedPlayback(playback))
        self._player = player
        capture.output = (player, playback) if playback else None
        self.status = self._stored = _OFF

    @property
    def in_use(self) -> bool:
        return bool(self.status.loop and not self.capture.mismatch(self.status.loop))

    def choose(self, status: CalibrationStatus | None) -> None:
        self._stored = status or _OFF
        self.reload()

    def reload(self) -> None:
        self._apply(self._stored)

    def use(self, profile: LoopProfile | None) -> None:
        """Apply this profile in place of the chosen one, or with None run uncorrected."""
        self._apply(named.judge(profile) if profile else _OFF)

    def _apply(self, status: CalibrationStatus) -> None:
        self.status, loop = status, status.loop
        player = (
            loop.player if loop and loop.player and loop.player.device == self._player else None
        )
        if loop and self.capture.mismatch(loop):
            player = None
        channel = (self.capture.as_recorded(loop) or loop.whole) if loop else None
        self.capture.apply(status, player.input if player else channel)
        if self.playback:
            self.playback.apply(player.output if player else None)


class ProfiledCapture(Capture):
    def __init__(
        self,
        raw: Capture,
        rate: float | None = None,
        scale: float | None = None,
        usual: Capture | None = None,
    ) -> None:
        """`rate` and `scale` are the user's, and take the place of the source's own.

        `usual` is `raw` with a card's own calibration, which holds wherever the profile does not.
        """
        self._raw, self._rate, self._scale, self._usual = raw, rate, scale, usual or raw
        self.inputs = raw.inputs
        self.output: tuple[str, Playback] | None = None  # what plays into it, with its key
        self.apply(_OFF, None)

    @property
    def input(self) -> int:  # type: ignore[override]
        return self._raw.input

    def apply(self, status: CalibrationStatus, channel: ChannelCalibration | None) -> None:
        self._status, self._channel, self._correction = status, channel, None
        if (loop := status.loop) and channel:
            reached = min(TOP_HZ, FLAT_BAND * loop.digitizer.rate)
            self._correction = channel.correction(loop.band_hz if loop.band_hz < reached else None)

    def _stated(self, capture: Capture) -> Stream:
        stream = capture.stream
        rate, scale = self._rate or stream.rate, self._scale or stream.mv_per_code
        return replace(stream, rate=rate, mv_per_code=scale)

    @property
    def stream(self) -> Stream:  # type: ignore[override]
        stream, status = self._stated(self._usual), self._status
        if not (status.loop and self._channel and self._correction):
            damaged = status.state is CalibrationState.DAMAGED
            return replace(stream, notes=(*stream.notes, status.sentence)) if damaged else stream
        if why := self.mismatch(status.loop):  # An oscilloscope may change its range as it runs.
            return replace(stream, notes=(*stream.notes, Message("{why} It is not used.", why=why)))
        stream = self._stated(self._raw)
        notes = [note for note in stream.notes if note != stream.calibration]
        if status.state is not CalibrationState.VALID:
            notes.append(status.sentence)
        if (player := status.loop.player) and self.output and self.output[0] != player.device:
            notes.append(
                Message(
                    "The profile was made with the output {made}, so this one's errors are in the "
                    "readings; calibrate this pair.",
                    made=player.device,
                )
            )
        if (band_hz := self._correction.band_hz) and band_hz < SPECIFIED_HZ[1]:
            notes.append(Message("The input is calibrated up to {mhz:.1f} MHz.", mhz=band_hz / 1e6))
        return replace(
            stream,
            rate=stream.rate or status.loop.digitizer.rate,
            mv_per_code=1 / self._channel.gain,
            zero_code=self._channel.offset_mv,
            correction=self._correction,
            calibration=status.sentence,
            notes=tuple(notes),
        )

    def mismatch(self, profile: LoopProfile, rate: float | None = None) -> str | None:
        """Why the profile cannot hold for this source. `rate` is one that the signal has shown."""
        stream, made, name = self._stated(self._raw), profile.digitizer, profile.serial
        if (rate := rate or stream.rate) and not isclose(rate, made.rate, rel_tol=RATE_TOLERANCE):
            return Message(
                "The profile {name} was made at {made:.6g} MHz, and this source runs at "
                "{rate:.6g} MHz; calibrate at this rate.",
                name=name,
                made=made.rate / 1e6,
                rate=rate / 1e6,
            )
        if stream.serial and made.serial and stream.serial != made.serial:
            return Message(
                "The profile {name} was made for {made}, and this is {other}; calibrate this one.",
                name=name,
                made=made.serial,
                other=stream.serial,
            )
        if self.inputs > 1 and made.input is not None and self.input != made.input:
            return Message(
                "The profile {name} was made for input {made}; choose that, or calibrate this one.",
                name=name,
                made=made.input,
            )
        if (scale := stream.mv_per_code) and not _same_scale(scale, profile):
            return Message(
                "The profile {name} gives {made:.6g} mV a code, and this source is said to have "
                "{scale:.6g}; leave out --mv-per-code, or calibrate at this scale.",
                name=name,
                made=1 / profile.whole.gain,
                scale=scale,
            )
        return self._output_mismatch(profile)

    def _output_mismatch(self, profile: LoopProfile) -> str | None:
        """An output's errors must be undone once: by its own calibration, or by the profile."""
        if not (player := profile.player):
            return None
        if self.output and self.output[0] == player.device:
            playback = self.output[1]
            is_calibrated = isinstance(playback, PrecorrectedPlayback) and playback.precorrects
            if is_calibrated != player.was_calibrated:
                return Message(
                    "The output {made} has gained or lost its own calibration since the profile "
                    "{name} was made; calibrate the pair again.",
                    made=player.device,
                    name=profile.serial,
                )
        kept = self._raw.stream.correction
        if kept and _is_measured(kept) and not self.as_recorded(profile):
            return Message(
                "This was recorded with another calibration than the profile {name}, and its "
                "output may have been precorrected; leave out --profile.",
                name=profile.serial,
            )
        return None

    def as_recorded(self, profile: LoopProfile) -> ChannelCalibration | None:
        """The part of the profile that a recording was made with, if it was."""
        if (kept := self._raw.stream.correction) and profile.player:
            for channel in (profile.player.input, profile.whole):
                if np.allclose(kept.at(_TELLING_HZ), channel.inverse(_TELLING_HZ)):
                    return channel
        return None

    def select_input(self, number: int) -> None:
        self._usual.select_input(number)

    def read(self) -> Block | None:
        block, loop = self._raw.read(), self._status.loop
        if block and loop and (found := sample_type(block.samples)) != loop.digitizer.dtype:
            raise BadInput(
                "The profile {name} was made from samples of type {made}, and these are {found}; "
                "calibrate with a capture of this type.",
                name=loop.serial,
                made=loop.digitizer.dtype,
                found=found,
            )
        return block

    def close(self) -> None:
        pass


def _is_measured(correction: Correction) -> bool:
    """The nominal correction of an uncalibrated driver has no phase."""
    return bool(correction.gain.imag.any())


def _same_scale(scale: float, profile: LoopProfile) -> bool:
    """A recording that was made with the profile states the scale that the profile gave it."""
    stated, measured = profile.digitizer.mv_per_code, 1 / abs(profile.whole.gain)
    if stated is None:
        return isclose(abs(scale), measured, rel_tol=_NOMINAL_SCALE)
    gains = (profile.whole.gain, *([profile.player.input.gain] if profile.player else []))
    return any(isclose(scale, each, rel_tol=1e-4) for each in (stated, *np.reciprocal(gains)))
