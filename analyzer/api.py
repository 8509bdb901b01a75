"""What `import analyzer` offers to scripts and notebooks."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
from pydantic import ValidationError

from analyzer import measurements
from analyzer.acquisition.sources import LIVE_FRAMES, Source, SourceSettings
from analyzer.generator import SignalSettings, render
from analyzer.instrument import acquire
from analyzer.instrument.engine import Instrument
from analyzer.limits.sets import Limits, load_limits
from analyzer.measurements import Reading, Result
from analyzer.measurements.response.meter import Response
from analyzer.receiver import Frame, receive
from analyzer.recordings import Recording
from analyzer.standards.systems import STANDARDS
from analyzer.standards.units import CARD_RATE
from drivers.errors import BadInput
from drivers.interfaces import Stream

__all__ = ["Analyzer", "Reading", "Response", "Result", "generate", "measure", "response"]

Name = str | os.PathLike[str]

_MOST_SAMPLES = 1 << 29  # that `generate` gives: 2 GB


def measure(
    source: Name | np.ndarray = "sim",
    *,
    frames: int | None = None,
    limits: Name | None = None,
    **options: Any,
) -> Result:
    """All readings of a file, a device or an array of samples, as `vk2 measure` gives them.

    The options are rate (Hz), mv_per_code, standard and norm; dtype and channel for a file; and
    input, output and signal for a device.
    """
    chosen = _limits(limits)
    with _opened(source, options, frames) as (incoming, settings, _):
        return chosen.judge(measurements.measure(incoming, settings.norm, settings.pins))


def response(
    source: Name | np.ndarray = "sim", *, frames: int | None = None, **options: Any
) -> Response:
    """Gain and group delay against frequency, with the options of `measure`.

    A device that has an output plays `wideband`, unless `signal` says otherwise.
    """
    with _opened(source, options, frames) as (incoming, settings, opened):
        if opened:
            return acquire.played_response(opened, incoming)
        return acquire.response_of(incoming, settings.norm, settings.pins)


def generate(
    signal: Name = "bars", *, frames: int | None = None, rate: float = CARD_RATE, **settings: Any
) -> np.ndarray:
    """A composite signal in mV from blanking, from 0H of line 1: `frames` frames, or one loop."""
    chosen = _signal(signal, settings)
    segments = render(chosen, rate)
    size = loop = sum(len(each.samples) * each.repeats for each in segments)
    if frames is not None:
        period = STANDARDS[chosen.standard].raster.frame_period
        size = _count(frames) * loop // round(loop / rate / period)
    if size > _MOST_SAMPLES:
        raise BadInput(f"The signal would take {4 * size / 1e9:.1f} GB; ask for fewer frames.")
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
        settings = SourceSettings(os.fspath(source), **options)
        self._instrument = Instrument()
        try:
            self._instrument.open(settings).result()
        except BaseException:
            self.close()
            raise

    def select_input(self, number: int) -> None:
        """Counting from 0."""
        self._open().select_input(number).result()

    def play(self, signal: Name, **settings: Any) -> None:
        """Play a signal, with the settings of `generate`. Standard and norm stay unless given."""
        playing = acquire.source_of(self._instrument).signal
        kept = playing.model_dump(include={"standard", "norm"}) if playing else {}
        self._instrument.play(_signal(signal, kept | settings)).result()

    def simulate(self, **faults: float) -> None:
        """Give the simulated card's path these faults and no others."""
        from drivers.simulator.faults import CONTROLS, Faults

        if unknown := sorted(set(faults) - set(CONTROLS)):
            raise BadInput(f"There is no fault {unknown[0]}; choose from {', '.join(CONTROLS)}.")
        self._open().set_faults(Faults(**faults))

    def measure(self, frames: int = LIVE_FRAMES, *, limits: Name | None = None) -> Result:
        """All readings, of frames that arrive after the call."""
        return _limits(limits).judge(acquire.readings(self._instrument, _count(frames)))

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

    def _open(self) -> Instrument:
        acquire.source_of(self._instrument)
        return self._instrument


class _Array(Recording):
    def __init__(self, samples: np.ndarray, settings: SourceSettings) -> None:
        samples, rate, scale = np.squeeze(samples), settings.rate, settings.mv_per_code
        if samples.ndim != 1 or samples.dtype.kind not in "iuf" or not len(samples):
            raise BadInput(
                f"An array of {samples.dtype} with shape {samples.shape} is not a signal; "
                "give one row of real samples."
            )
        if rate is not None and not 0 < rate < np.inf:
            raise BadInput(f"A rate of {rate:g} is not possible; give it in hertz, as in 27e6.")
        if scale is not None and not 1e-12 < abs(scale) < 1e12:
            raise BadInput(f"mv_per_code cannot be {scale:g}; give the millivolts of one code.")
        ends = np.iinfo(samples.dtype) if samples.dtype.kind != "f" else None
        rails = (ends.min, ends.max) if ends else None
        super().__init__(Stream("the array", rate, scale, rails=rails, length=len(samples)))
        self._samples = samples
        narrow = ends and samples.itemsize <= 2
        self._type = samples.dtype.newbyteorder("=") if narrow else np.dtype(float)

    def _fetch(self, count: int) -> np.ndarray:
        return np.array(self._samples[self.position : self.position + count], self._type)

    def close(self) -> None:
        """The array is the caller's."""


def _settings(source: Name | np.ndarray, options: dict[str, Any]) -> SourceSettings:
    if not isinstance(source, np.ndarray):
        return SourceSettings(os.fspath(source), **options)
    if unused := sorted(set(options) - {"rate", "mv_per_code", "standard", "norm"}):
        raise TypeError(f"An array takes no option '{unused[0]}'.")
    return SourceSettings("", **options)


@contextmanager
def _opened(
    source: Name | np.ndarray, options: dict[str, Any], count: int | None
) -> Iterator[tuple[Iterator[Frame], SourceSettings, Source | None]]:
    """The frames, the settings with what a recording adds, and the source if it is no array."""
    settings, count = _settings(source, options), None if count is None else _count(count)
    if isinstance(source, np.ndarray):
        frames = receive(_Array(source, settings), settings.forced_standard)
        yield _first(frames, count or np.inf), settings, None
        return
    with Source(settings) as opened:
        yield opened.frames(count), opened.settings, opened


def _first(frames: Iterator[Frame], count: float) -> Iterator[Frame]:
    while count >= 0.1 and (frame := next(frames, None)):
        count -= frame.fraction_present
        yield frame


def _count(frames: int) -> int:
    if frames < 1 or frames % 1:
        raise BadInput(f"There cannot be {frames} frames; ask for a whole number, 1 or more.")
    return int(frames)


def _limits(name: Name | None) -> Limits:
    return load_limits(os.fspath(name)) if name else Limits("")


def _signal(signal: Name, settings: dict[str, Any]) -> SignalSettings:
    try:
        return SignalSettings(signal=os.fspath(signal), **settings)
    except ValidationError as error:
        first = error.errors()[0]
        raise BadInput(f"The setting {first['loc'][0]} is wrong: {first['msg']}.") from None
