"""What `import analyzer` offers to scripts and notebooks."""

import os
from dataclasses import replace
from typing import Any, Self

import numpy as np
from pydantic import ValidationError

from analyzer.acquisition.layout import placed
from analyzer.acquisition.measurement import Measurement, measure_frames
from analyzer.acquisition.response import played_response
from analyzer.acquisition.sources import LIVE_FRAMES, Source, SourceSettings
from analyzer.digital import write_signal
from analyzer.digital.check import check_file
from analyzer.generator import SignalSettings, render
from analyzer.instrument import acquire
from analyzer.instrument.controls import Controls
from analyzer.instrument.engine import Instrument
from analyzer.limits.sets import Limits, load_limits
from analyzer.measurements import Pins, Reading, Result
from analyzer.measurements.response.meter import Response
from analyzer.receiver.decoding.picture import bt601_picture
from analyzer.recordings.array import ArrayRecording
from analyzer.standards.systems import STANDARDS
from analyzer.standards.units import CARD_RATE
from analyzer.support.rates import parse_rate
from analyzer.support.text_files import complaint
from calibration import calibrated
from calibration.operators import Operator
from drivers.errors import BadInput, DeviceFault
from drivers.registry import open_device

__all__ = [
    "Analyzer",
    "Measurement",
    "Operator",
    "Reading",
    "Response",
    "Result",
    "calibrate",
    "check_file",
    "generate",
    "measure",
    "picture",
    "response",
    "write_signal",
]

Name = str | os.PathLike[str]

_MOST_SAMPLES = 1 << 29  # that `generate` gives: 2 GB


def measure(
    source: Name | np.ndarray = "sim",
    *,
    frames: int | None = None,
    limits: Name | None = None,
    **options: Any,
) -> Measurement:
    """All readings of a file, a device or an array of samples, as `vk2 measure` gives them.

    The options are rate (Hz, or as "27M"), mv_per_code, standard, norm and profile; dtype and
    channel for a file; and input, output and signal for a device. `read_from` and `layout` are the
    command's `--from` and `--layout`.
    """
    chosen = _limits(limits)
    with _opened(source, options) as opened:
        return measure_frames(opened.frames(_count(frames)), opened.setup()).judged(chosen)


def response(
    source: Name | np.ndarray = "sim", *, frames: int | None = None, **options: Any
) -> Response:
    """Gain and group delay against frequency, with the options of `measure`.

    A device that has an output plays `wideband`, unless `signal` says otherwise.
    """
    with _opened(source, options) as opened:
        return played_response(opened, opened.frames(_count(frames)))


def picture(source: Name | np.ndarray = "sim", **options: Any) -> np.ndarray:
    """The first whole frame decoded to R'G'B' on BT.601's grid, with the options of `measure`."""
    with _opened(source, options) as opened:
        frames = opened.frames(2)  # The first may be a part.
        return bt601_picture(max(frames, key=lambda frame: frame.fraction_present)).rgb()


def calibrate(
    device: str, technician: str, *, reference: bool = False, operator: Operator | None = None
) -> str:
    """Calibrate a card as `vk2 calibrate` does, and return its new state in a sentence."""
    with calibrated(open_device(device)) as card:
        card.calibrate(operator or Operator(), technician, reference=reference)
        return card.status.sentence


def generate(
    signal: Name = "bars",
    *,
    frames: int | None = None,
    rate: float | str = CARD_RATE,
    **settings: Any,
) -> np.ndarray:
    """A composite signal in mV from blanking, from 0H of line 1: `frames` frames, or one loop."""
    chosen = _signal(signal, settings)
    rate = parse_rate(rate)
    segments = render(chosen, rate)
    size = loop = sum(len(each.samples) * each.repeats for each in segments)
    if frames is not None:
        period = STANDARDS[chosen.standard].raster.frame_period
        size = _count(frames) * loop // round(loop / rate / period)
    if size > _MOST_SAMPLES:
        raise BadInput(
            "The signal would take {size:.1f} GB; ask for fewer frames.", size=4 * size / 1e9
        )
    samples, done = np.empty(size, np.float32), 0
    while done < size:
        for piece in (each.samples for each in segments for _ in range(each.repeats)):
            samples[done : done + len(piece)] = piece[: max(size - done, 0)]
            done += len(piece)
    return samples


class Analyzer:
    """A device or a file, kept open. Each method returns when its work is done.

    It takes the options of `measure`. Close it, or use it in a `with` statement.
    """

    def __init__(self, source: Name = "sim", **options: Any) -> None:
        pins = _pins(options)
        settings = SourceSettings(os.fspath(source), pins=pins, **options)
        self._instrument = Instrument(live_display=False)
        try:
            self._instrument.controls.open(settings).result()
        except BaseException:
            self.close()
            raise

    def select_input(self, number: int) -> None:
        """Counting from 0."""
        self._controls().select_input(number).result()

    def play(self, signal: Name, **settings: Any) -> None:
        """Play a signal, with the settings of `generate`. Standard and norm stay unless given."""
        playing = self._instrument.open_source.signal
        kept = playing.model_dump(include={"standard", "norm"}) if playing else {}
        self._controls().play(_signal(signal, kept | settings)).result()

    def pin(self, **where: Any) -> None:
        """Read by these of `test_lines`, `quiet_lines`, `read_from` and `layout`, and no others."""
        pins = _pins(where)
        if where:
            raise TypeError(f"pin takes no option '{next(iter(where))}'.")
        self._controls().assume(pins=pins).result()

    def simulate(self, **faults: float) -> None:
        """Give the simulated card's path these faults and no others."""
        from drivers.simulator.faults import CONTROLS, Faults

        if unknown := sorted(set(faults) - set(CONTROLS)):
            raise BadInput(
                "There is no fault {name}; choose from {known}.",
                name=unknown[0],
                known=", ".join(CONTROLS),
            )
        self._controls().set_faults(Faults(**faults)).result()

    def measure(self, frames: int = LIVE_FRAMES, *, limits: Name | None = None) -> Measurement:
        """All readings, of frames that arrive after the call."""
        return self._instrument.measure(_count(frames)).judged(_limits(limits))

    def line(self, number: int) -> tuple[np.ndarray, np.ndarray]:
        """One line: seconds from 0H, and mV from blanking."""
        return acquire.line(self._instrument, number)

    def spectrum(self, line: int) -> tuple[np.ndarray, np.ndarray]:
        """Of one line over 8 frames: Hz, and dB against a sine wave as large as white."""
        return acquire.spectrum(self._instrument, line)

    def response(self, frames: int = LIVE_FRAMES) -> Response:
        """Of the signal that is coming in, over 32 frames at most. It is best with `wideband`."""
        return acquire.response(self._instrument, _count(frames))

    def close(self) -> None:
        self._instrument.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _controls(self) -> Controls:
        if not self._instrument.source:
            raise DeviceFault("No source is open; open a device or a file.")
        return self._instrument.controls


def _pins(options: dict[str, Any]) -> Pins:
    """Takes the options that say where to read out of `options`."""
    pins = options.pop("pins", Pins())
    lines = dict(options.pop("test_lines", pins.test_lines))
    quiet = tuple(options.pop("quiet_lines", pins.quiet_lines))
    pins = replace(pins, test_lines=lines, quiet_lines=quiet)
    return placed(pins, options.pop("read_from", None), options.pop("layout", None))


def _opened(source: Name | np.ndarray, options: dict[str, Any]) -> Source:
    options = dict(options)
    pins = _pins(options)
    if not isinstance(source, np.ndarray):
        return Source(SourceSettings(os.fspath(source), pins=pins, **options))
    allowed = {"rate", "mv_per_code", "scale_from", "standard", "norm", "profile"}
    if unused := sorted(set(options) - allowed):
        raise TypeError(f"An array takes no option '{unused[0]}'.")
    settings = SourceSettings("", pins=pins, **options)
    return Source(settings, recording=ArrayRecording(source, settings.rate, settings.mv_per_code))


def _count(frames: int | None) -> int:
    """0 stands for the usual number."""
    if frames is not None and (frames < 1 or frames % 1):
        raise BadInput(
            "There cannot be {frames} frames; ask for a whole number, 1 or more.", frames=frames
        )
    return int(frames or 0)


def _limits(name: Name | None) -> Limits | None:
    return load_limits(os.fspath(name)) if name else None


def _signal(signal: Name, settings: dict[str, Any]) -> SignalSettings:
    try:
        return SignalSettings(signal=os.fspath(signal), **settings)
    except ValidationError as error:
        first = error.errors()[0]
        raise BadInput(
            "The setting {name} is wrong: {problem}.",
            name=first["loc"][0],
            problem=complaint(error),
        ) from None
