"""Readings and traces of fresh frames, for SCPI, the Python API and `vk2 response`.

A file is read again from its start, so the answer does not depend on how far it has played.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from analyzer import measurements
from analyzer.acquisition.sources import LIVE_FRAMES, Source, SourceSettings
from analyzer.displays.snapshot import Snapshot
from analyzer.displays.spectrum import SpectrumAnalyser, SpectrumOptions
from analyzer.instrument.engine import Instrument
from analyzer.measurements import Pins, Result
from analyzer.measurements.estimate import Unavailable
from analyzer.measurements.response.meter import Response, measure_response
from analyzer.receiver import Frame
from drivers.errors import BadInput, DeviceFault, NoVideo

Trace = tuple[np.ndarray, np.ndarray]


def source_of(instrument: Instrument) -> Source:
    if not (source := instrument.source):
        raise DeviceFault("No source is open; open a device or a file.")
    return source


def readings(instrument: Instrument, count: int) -> Result:
    if not (settings := _file(instrument)):
        return instrument.measure(count)
    with Source(settings) as source:
        return measurements.measure(source.frames(count), settings.norm, source.settings.pins)


def line(instrument: Instrument, number: int) -> Trace:
    """Seconds from 0H, and mV from blanking. It is of one frame: an average would cancel chroma."""
    lines = _holding(_frames(instrument, 2), number)[-1].lines(number)
    return lines.time, lines.mv[0]


def spectrum(instrument: Instrument, number: int) -> Trace:
    """Hz, and dB against a sine wave as large as white."""
    options = SpectrumOptions()
    frames = _holding(_frames(instrument, options.average), number)
    found = SpectrumAnalyser().compute(Snapshot(tuple(frames), line=number), options)
    return found.frequency_hz.copy(), found.db


def response(instrument: Instrument, count: int) -> Response:
    """Of at most LIVE_FRAMES, because the frames are all held at once."""
    frames = _frames(instrument, min(count, LIVE_FRAMES))
    return response_of(frames, source_of(instrument).settings.norm, instrument.pins)


def played_response(source: Source, frames: Iterator[Frame]) -> Response:
    """Of frames yet to be read. An output that was given no signal plays `wideband` first."""
    settings = source.settings
    plays = source.playback and not settings.signal
    if plays:
        source.play(replace(settings, signal="wideband").signal_settings())
    found = response_of(frames, settings.norm, settings.pins)
    if plays and found.method != "wideband":
        warning = "The wideband signal that was played did not reach the input."
        return replace(found, warnings=(warning, *found.warnings))
    return found


def response_of(frames: Iterable[Frame], norm: str, pins: Pins) -> Response:
    try:
        return measure_response(frames, norm, pins)
    except Unavailable as failure:
        raise NoVideo(str(failure)) from None


def _file(instrument: Instrument) -> SourceSettings | None:
    source = source_of(instrument)
    again = source.recording and source.recording.seekable
    settings = replace(source.settings, output=None, signal=None, pins=instrument.pins)
    return settings if again else None


def _frames(instrument: Instrument, count: int) -> list[Frame]:
    if settings := _file(instrument):
        with Source(settings) as source:
            return list(source.frames(count))
    # `measure` knows when frames are fresh, starts again after a change, and says why none come.
    frames: deque[Frame] = deque(maxlen=count)
    forget = instrument.listen("frame", frames.append)
    try:
        instrument.measure(count)
    finally:
        forget()
    return list(frames.copy())


def _holding(frames: list[Frame], number: int) -> list[Frame]:
    lines = frames[-1].standard.raster.lines
    if not 1 <= number <= lines:
        raise BadInput(f"The signal has no line {number}; choose one from 1 to {lines}.")
    if holding := [f for f in frames if len(f.present) == lines and f.present[number - 1]]:
        return holding
    raise NoVideo(f"Line {number} was not captured; choose another line.")
