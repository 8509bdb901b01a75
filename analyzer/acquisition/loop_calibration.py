"""Calibrating any player and digitizer, from a capture of the calibration signal or live."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy import fft

from analyzer.generator import SignalSettings, render
from analyzer.receiver import GRID_RATE, Frame, receive
from analyzer.receiver.sampling import gather, resample
from analyzer.standards.rasters import Raster
from analyzer.standards.units import MHZ, NS, US
from calibration import calibrated, named, stimulus
from calibration.applied import FLAT_BAND, ProfiledCapture, ProfiledDevice, key_of, sample_type
from calibration.loop import LoopFit, UnlikeSignal, fit_loop
from calibration.operators import Hookup, Operator
from calibration.procedure import Implausible, Steps, read_levels, signature
from calibration.profile import Digitizer, LoopProfile
from drivers.errors import BadInput, NoVideo
from drivers.interfaces import Block, Capture, Playback, Stream
from drivers.messages import Message
from drivers.pipe import PipeCapture
from drivers.registry import open_device

_FEWEST_FRAMES, _ENOUGH_FRAMES, _SLOW_FRAMES = 2, 36, 4  # whole ones
_CHARGING_FRAMES = 4  # So many are left out at the start, if they can be spared.
_MOST_FRAMES = 60  # If so many hold too few whole ones, more will not help.
_WORST_JITTER = 30 * NS  # r.m.s.; an 8-bit capture of a steady signal shows a tenth of this
_MARGIN = 8 * US  # on each side of a line, for resampling
_ANY_CRYSTAL = 100e-6  # An ordinary one is within this of its frequency.
_NARROWEST_HZ = 1 * MHZ
_METER_MISFIT_MV = 7.0  # An output that is bent by more than 1 % has been misread.
_DITHER_MV = 20.0  # The meter averages this out, and with it the rounding of a coarse converter.
# Seconds of the old signal that may still be on their way: in a player, and in a pipe's queue.
_PLAYER_LAG, _PIPE_LAG_SAMPLES = 0.3, 18 << 20
_CLIPPED = Message(
    "The capture is clipped; lower the digitizer's gain or centre its offset, and capture again."
)
_TOO_SHORT = Message(
    "The capture holds fewer than 2 whole, steady frames; "
    "capture 0.2 s or more without a break, from a player with a crystal clock."
)
_UNLIKE = Message(
    "The capture is not of the calibration signal; "
    "play what `vk2 generate calibration` writes, unchanged and in a loop."
)
_NARROW = Message("The loop passes less than 1 MHz; take out whatever filters it.")


@dataclass(frozen=True, eq=False)
class Pair:
    """An input and an output that the program drives, with their keys, and no profile applied."""

    capture: Capture
    playback: Playback
    digitizer: str
    player: str
    flat_output: bool  # It is a card with a profile of its own.
    meter: Callable[[], float] | None  # The simulator has one at its output.

    def profiled(self) -> ProfiledDevice:
        return ProfiledDevice(ProfiledCapture(self.capture), self.playback, self.player)


@contextmanager
def open_pair(source: str, output: str | None) -> Iterator[Pair]:
    with ExitStack() as stack:
        device = player = stack.enter_context(calibrated(open_device(source)))
        if not device.raw.capture:
            raise BadInput("{name} has no input; give it as --output.", name=source)
        if output:
            player = stack.enter_context(calibrated(open_device(output)))
        if not player.playback:
            raise BadInput(
                "{name} has no output; name one with --output, or calibrate from a capture.",
                name=output or source,
            )
        capture, playback = device.raw.capture, player.playback
        keys = key_of(source, capture.stream.serial), key_of(output or source, playback.serial)
        meter = player.bench.voltmeter if player.bench else None
        yield Pair(capture, playback, *keys, player.status.profile is not None, meter)


def pair_hookups(voltmeter: bool) -> list[Hookup]:
    return [Hookup("voltmeter"), Hookup("pair")] if voltmeter else [Hookup("pair")]


def calibrate_pair(
    pair: Pair, operator: Operator, technician: str, name: str, voltmeter: bool
) -> LoopProfile:
    """Nothing is written; `named.save` keeps the result."""
    technician, steps = signature(technician), Steps(operator, len(pair_hookups(voltmeter)))

    def read_meter() -> list[float]:
        return read_levels(pair.playback, operator, _METER_MISFIT_MV, _DITHER_MV, pair.meter)

    def measure_loop() -> tuple[LoopFit, Frame, float]:
        pair.playback.play(render(_signal(), pair.playback.rate))
        skip_old_signal(pair.capture)
        steps.progress()
        try:
            return _measure(pair.capture)
        except (BadInput, NoVideo) as error:
            raise Implausible(_unconnected(error.message)) from None

    meter = steps.take(Hookup("voltmeter"), read_meter) if voltmeter else None
    fit, frame, clock_error = steps.take(Hookup("pair"), measure_loop)
    digitizer = _digitizer(pair.capture, frame, pair.digitizer)
    profile = named.make_profile(name, technician, digitizer, fit, clock_error, meter)
    known = pair.capture.stream.correction
    return named.with_player(profile, fit, pair.player, known, pair.flat_output)


def calibrate_capture(capture: Capture, technician: str, name: str) -> LoopProfile:
    """From a file, or from a device whose input some other player feeds."""
    technician = signature(technician)
    fit, frame, clock_error = _measure(capture)
    digitizer = _digitizer(capture, frame, capture.stream.name)
    return named.make_profile(name, technician, digitizer, fit, clock_error)


def skip_old_signal(capture: Capture) -> None:
    """Drop what was captured, or was on its way, before the output changed."""
    capture.select_input(capture.input)
    stream = capture.stream
    if stream.record_seconds:
        return
    left = _PLAYER_LAG * (stream.rate or GRID_RATE)
    left += _PIPE_LAG_SAMPLES if isinstance(capture, PipeCapture) else 0
    while left > 0 and (block := capture.read()):
        left -= len(block.samples)


def _signal(**settings: object) -> SignalSettings:
    return SignalSettings.model_validate({"signal": "calibration", **settings})


def _unconnected(problem: str) -> str:
    if problem == _UNLIKE:
        return Message("The input receives some other signal; connect the output to it.")
    return problem


def _digitizer(capture: Capture, frame: Frame, device: str) -> Digitizer:
    return Digitizer(
        device=device,
        serial=capture.stream.serial,
        input=capture.input if capture.inputs > 1 else None,
        rate=frame.rate,
        dtype=sample_type(frame.samples),
        mv_per_code=capture.stream.mv_per_code,
    )


class _Uncorrected(Capture):
    """A recording may hold an earlier correction, which the new one is to replace."""

    def __init__(self, capture: Capture) -> None:
        self._capture = capture

    @property
    def stream(self) -> Stream:  # type: ignore[override]
        return replace(self._capture.stream, correction=None)

    def read(self) -> Block | None:
        return self._capture.read()

    def close(self) -> None:
        pass


def _measure(capture: Capture) -> tuple[LoopFit, Frame, float]:
    """The fit, one of the frames, and how far the player's clock is from the digitizer's."""
    frames = _whole_frames(capture)
    frame, raster = frames[-1], frames[-1].standard.raster
    played, blanking = _as_played(raster)
    try:
        fit = fit_loop(played, _mean_turn(frames), FLAT_BAND * frame.rate, blanking)
    except UnlikeSignal:
        raise BadInput(_UNLIKE) from None
    if fit.top_hz < _NARROWEST_HZ:
        raise BadInput(_NARROW)
    if frame.rate != frame.stream.rate:  # It was worked out from the player's lines.
        return fit, frame, _ANY_CRYSTAL
    return fit, frame, _timing(frame)[1] / (frame.rate * raster.line_period) - 1


def _whole_frames(capture: Capture) -> list[Frame]:
    """They are gathered before any is worked on, so that a slow computer loses no block."""
    enough = _SLOW_FRAMES if capture.stream.record_seconds else _ENOUGH_FRAMES
    frames: list[Frame] = []
    for frame in islice(receive(_Uncorrected(capture)), _MOST_FRAMES):
        if frame.clipped:
            raise BadInput(_CLIPPED)
        if frame.present.all() and frame.scan == "interlaced" and _timing(frame)[2] < _WORST_JITTER:
            same = [f for f in frames if f.standard.raster is frame.standard.raster]
            frames = [*same, frame]
        if len(frames) == enough:
            break
    if len(frames) < _FEWEST_FRAMES:
        raise BadInput(_TOO_SHORT)
    return frames


def _timing(frame: Frame) -> tuple[float, float, float]:
    """A straight line through the syncs: its origin and period in samples, and their jitter."""
    lines = np.flatnonzero(frame.valid_lines & np.isfinite(frame.edges))
    period, origin = np.polyfit(lines, frame.edges[lines], 1).tolist()
    return origin, period, float(np.std(frame.edges[lines] - period * lines)) / frame.rate


def _mean_turn(frames: list[Frame]) -> np.ndarray:
    """One frame of codes at the card's rate. A coupling capacitor may charge at first."""
    frames = frames[min(len(frames) // 3, len(frames) - _FEWEST_FRAMES, _CHARGING_FRAMES) :]
    total, means = np.zeros(1), []
    for frame in frames:
        turn = _on_the_grid(frame)
        total = total + turn
        means.append(turn.mean(dtype=float))
    drift = (
        (means[-1] - means[0]) / (len(frames) - 1) if all(f.follows_on for f in frames[1:]) else 0
    )
    return total / len(frames) - drift * np.linspace(-0.5, 0.5, len(total))


def _on_the_grid(frame: Frame) -> np.ndarray:
    raster, (origin, period, _) = frame.standard.raster, _timing(frame)
    count, margin = round(raster.line_period * GRID_RATE), round(_MARGIN * frame.rate)
    starts = origin + period * np.arange(raster.lines)
    first = starts.astype(np.intp) - margin
    rows = gather(frame.samples, first, fft.next_fast_len(int(period) + 2 * margin, True))
    steps = np.full(len(rows), period / count)
    return resample(rows.astype(np.float32), starts - first, steps, count, frame.rate, None).ravel()


def _as_played(raster: Raster) -> tuple[np.ndarray, np.ndarray]:
    """A frame of the signal without its burst, and where it is blanked."""
    standard = "pal" if raster.lines == 625 else "ntsc"
    loop = render(_signal(standard=standard, burst=False))[0].samples
    time = np.arange(round(raster.line_period * GRID_RATE)) / GRID_RATE
    picture = np.isin(np.arange(raster.lines) + 1, np.concatenate(raster.picture))
    active = np.outer(picture, (time > stimulus.SPAN[0]) & (time < stimulus.SPAN[1])).ravel()
    return loop[: len(active)], ~active
