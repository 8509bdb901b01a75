"""Opening a SOURCE: a file, standard input, or a device with its calibration and its generator."""

from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from math import inf
from pathlib import Path

from analyzer.acquisition.layout import placed
from analyzer.acquisition.measurement import Setup
from analyzer.acquisition.scaling import SCALING_FRAMES, scale_by_bar
from analyzer.generator import SignalSettings, render
from analyzer.measurements import Pins
from analyzer.receiver import Frame, receive
from analyzer.receiver.counting import FrameCounter, is_opening_scrap
from analyzer.recordings import Recording, open_recording
from analyzer.standards.systems import STANDARDS, Standard
from analyzer.support.rates import parse_rate
from calibration import calibrated, named
from calibration.applied import ProfiledCapture, ProfiledDevice, key_of
from calibration.shelf import CalibrationState, CalibrationStatus
from drivers.errors import BadInput, NoVideo
from drivers.interfaces import Block, Capture, Stream
from drivers.registry import is_device, open_device

LIVE_FRAMES = 32  # measured on a live source unless the user says otherwise
_SLOW_FRAMES = 8  # the same, for an oscilloscope, which takes seconds over each
_CHOICES = {"standard": (*STANDARDS,), "norm": ("itu", "gost"), "scale_from": ("sync", "bar")}


@dataclass(frozen=True)
class SourceSettings:
    source: str = "sim"
    rate: float | None = None
    dtype: str | None = None
    mv_per_code: float | None = None
    channel: str | None = None
    standard: str = "auto"
    norm: str = "auto"
    input: int | None = None
    output: str | None = None  # another device to play through
    signal: str | None = None  # what to play; colour bars if None
    pins: Pins = field(default_factory=Pins)
    scale_from: str = "auto"  # "sync" or "bar" makes that nominal, whatever the source states
    profile: str | None = None  # the name of a profile to apply

    def __post_init__(self) -> None:
        if self.rate is not None:  # A script may give it as it would on the command line.
            object.__setattr__(self, "rate", parse_rate(self.rate))
        for option, choices in _CHOICES.items():
            value = getattr(self, option).lower()
            if value != "auto" and value not in choices:
                raise BadInput(
                    "There is no {option} '{value}'; choose auto, {choices}.",
                    option=option,
                    value=value,
                    choices=", ".join(choices),
                )
            object.__setattr__(self, option, value)

    @property
    def is_device(self) -> bool:
        return is_device(self.source) and not Path(self.source).is_file()

    @property
    def forced_standard(self) -> Standard | None:
        return STANDARDS.get(self.standard)

    def signal_settings(self) -> SignalSettings:
        """What a device's output plays at first."""
        chosen = {"signal": self.signal, "standard": self.standard, "norm": self.norm}
        return SignalSettings.model_validate(
            {name: value for name, value in chosen.items() if value not in (None, "auto")}
        )


def _as_recorded(settings: SourceSettings, recording: Recording) -> SourceSettings:
    """A replay measures as the recording did, where the user has not chosen otherwise."""
    kept = recording.settings
    # They are only a convenience.
    with suppress(AttributeError, BadInput, KeyError, TypeError, ValueError):
        if settings.standard == "auto":
            settings = replace(settings, standard=str(kept["standard"]))
        if settings.scale_from == "auto":
            settings = replace(settings, scale_from=str(kept.get("scale_from", "auto")))
        if settings.pins == Pins():
            lines = {name: int(n) for name, n in dict(kept["pins"]["test_lines"]).items()}
            quiet = tuple(map(int, kept["pins"]["quiet_lines"]))
            settings = replace(settings, pins=Pins(lines, quiet))
            read_from, layout = kept["pins"].get("read_from"), kept["pins"].get("layout")
            settings = replace(settings, pins=placed(settings.pins, read_from, layout))
    return settings


class Source(Capture):
    """An open source. Where there is an output, it is playing."""

    def __init__(
        self,
        settings: SourceSettings,
        usual: SignalSettings | None = None,
        recording: Recording | None = None,
    ) -> None:
        """`usual` is played if the settings choose no signal. A `recording` is open already."""
        self.settings = settings
        self.signal: SignalSettings | None = None  # what is playing
        self.recording: Recording | None = None
        self.device = self.playback = self.bench = None
        self._bar_scale: float | None = None
        self._read_ahead: deque[Block] = deque()
        self._looking_ahead = False
        self.profiled: ProfiledDevice | None = None
        chosen = named.status_of(settings.profile) if settings.profile else None
        with ExitStack() as stack:
            if settings.is_device:
                self.device = stack.enter_context(calibrated(open_device(settings.source)))
                if not self.device.capture:
                    raise BadInput(
                        "{name} has no input; give it as --output.", name=settings.source
                    )
                self._capture = self.device.capture
                self.playback, self.bench = self.device.playback, self.device.bench
            else:
                self._capture = self.recording = stack.enter_context(
                    recording
                    or open_recording(
                        settings.source,
                        rate=settings.rate,
                        dtype=settings.dtype,
                        mv_per_code=settings.mv_per_code,
                        channel=settings.channel,
                    )
                )
                self.settings = _as_recorded(settings, self.recording)
            if settings.output:
                output = stack.enter_context(calibrated(open_device(settings.output)))
                if not output.playback:
                    raise BadInput(
                        "{name} has no output; choose another device.", name=settings.output
                    )
                self.playback = output.playback
            if settings.input is not None:
                self._capture.select_input(settings.input)
            self._apply_profile(chosen)
            self.inputs, self.input = self._capture.inputs, self._capture.input
            if usual and settings.signal is None and settings.standard == settings.norm == "auto":
                with suppress(BadInput):
                    self.play(usual)
            if (self.playback or settings.signal) and not self.signal:
                self.play(settings.signal_settings())
            if self.settings.scale_from == "bar":
                self._scale_by_bar()
            self._open = stack.pop_all()

    def _apply_profile(self, chosen: CalibrationStatus | None) -> None:
        """A pair that has been calibrated gets its profile unasked, as a card does."""
        settings, device = self.settings, self.device
        raw = (device and device.raw.capture) or self._capture
        output = settings.output or settings.source
        player = key_of(output, self.playback.serial) if self.playback else ""
        is_card = raw is not self._capture
        status = chosen
        if not chosen and device and self.playback and (settings.output or not is_card):
            status = named.status_of_pair(key_of(settings.source, raw.stream.serial), player)
        if not status:
            return
        capture = ProfiledCapture(raw, settings.rate, settings.mv_per_code, self._capture)
        self.profiled = ProfiledDevice(capture, self.playback, player)
        if chosen and chosen.loop and (why := capture.mismatch(chosen.loop, self._rate_shown())):
            raise BadInput(why)
        self.profiled.choose(status)
        self._capture, self.playback = capture, self.profiled.playback

    def _rate_shown(self) -> float | None:
        """The rate that a file's lines show, which is the one that counts."""
        if not (self.recording and self.recording.seekable):
            return None
        try:
            return next(receive(self.recording)).rate
        except NoVideo:
            return None
        finally:
            self.recording.seek(0)

    def _scale_by_bar(self) -> None:
        """A file or a pipe is then read from its start again."""
        self._looking_ahead = True
        self._bar_scale = scale_by_bar(self.frames(SCALING_FRAMES), self.settings.pins)
        self._looking_ahead = False
        if self.recording and self.recording.seekable:
            self.recording.seek(0)

    @property
    def stream(self) -> Stream:  # type: ignore[override]
        stream = self._capture.stream
        if self.device and not self.profiled:
            rate, scale = self.settings.rate, self.settings.mv_per_code
            stream = replace(
                stream, rate=rate or stream.rate, mv_per_code=scale or stream.mv_per_code
            )
        if self.settings.scale_from != "auto":
            stream = replace(stream, mv_per_code=self._bar_scale)
        if self.playback and (problem := self.playback.problem):
            stream = replace(stream, notes=(*stream.notes, problem))
        # A card may be listening to someone else's signal, unless the user named ours.
        if self.signal and self.settings.signal:
            stream = replace(stream, norm=self.signal.norm)
        return stream

    @property
    def calibration(self) -> CalibrationStatus | None:
        """Of the profile in use; None for a file that is read as it was recorded."""
        if self.profiled and self.profiled.in_use:
            return self.profiled.status
        if self.profiled:
            return replace(self.profiled.status, state=CalibrationState.OFF)
        return self.device.status if self.device else None

    def setup(self) -> Setup:
        """What is chosen at this moment."""
        name = f"IN{self.input}" if self.inputs > 1 else Path(self.stream.name).name
        settings = self.settings
        return Setup(
            settings.source, name, self.signal, settings.norm, settings.pins, settings.scale_from
        )

    def play(self, signal: SignalSettings) -> None:
        """Change the test signal. If it is refused, the old one plays on."""
        if not self.playback:
            raise BadInput(
                "{name} has no output; name one with --output.", name=self.settings.source
            )
        self.playback.play(render(signal, self.playback.rate))
        self.signal = signal
        self.drop_record()

    def drop_record(self) -> None:
        """Forget what is left of a record, since it shows the signal as it was."""
        if self._capture.stream.record_seconds:
            self._capture.select_input(self.input)

    @property
    def usual_frames(self) -> int | None:
        """How many are taken unless the user says otherwise; None for all."""
        if not self.stream.live:
            return None
        return _SLOW_FRAMES if self.stream.slow else LIVE_FRAMES

    def select_input(self, number: int) -> None:
        self._capture.select_input(number)
        self.input = number

    def read(self) -> Block | None:
        if self._read_ahead and not self._looking_ahead:
            return self._read_ahead.popleft()
        block = self._capture.read()
        if block and self._looking_ahead and self.recording and not self.recording.seekable:
            self._read_ahead.append(block)
        return block

    def frames(self, count: int | None = None) -> Iterator[Frame]:
        """`count` frames; without it a whole file, or the usual number of a live source."""
        live = self.stream.live
        frames = receive(self, self.settings.forced_standard)
        wanted = (frame for frame in frames if not (live and is_opening_scrap(frame)))
        return FrameCounter(count or self.usual_frames or inf).take(map(self._at_its_rate, wanted))

    def _at_its_rate(self, frame: Frame) -> Frame:
        """Standard input shows its true rate only as it is read; a profile holds at no other."""
        profiled = self.profiled if self.recording and not self.recording.seekable else None
        loop = profiled.status.loop if profiled and profiled.in_use else None
        if profiled and loop and (why := profiled.capture.mismatch(loop, frame.rate)):
            raise BadInput(why)
        return frame

    def close(self) -> None:
        self._open.close()
