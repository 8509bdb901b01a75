"""Traces of fresh frames, for SCPI and the Python API."""

import numpy as np

from analyzer.acquisition.response import response_of
from analyzer.acquisition.sources import LIVE_FRAMES
from analyzer.displays.snapshot import Snapshot
from analyzer.displays.spectrum import SpectrumAnalyser, SpectrumOptions
from analyzer.instrument.engine import Instrument
from analyzer.measurements.response.meter import Response
from analyzer.receiver import Frame
from drivers.errors import BadInput, NoVideo

AxisAndValues = tuple[np.ndarray, np.ndarray]


def line(instrument: Instrument, number: int) -> AxisAndValues:
    """Seconds from 0H, and mV from blanking. It is of one frame: an average would cancel chroma."""
    lines = _frames_with_line(instrument, 2, number)[-1].lines(number)
    return lines.time, lines.mv[0]


def spectrum(instrument: Instrument, number: int) -> AxisAndValues:
    """Hz, and dB against a sine wave as large as white."""
    options = SpectrumOptions()
    frames = _frames_with_line(instrument, options.average, number)
    found = SpectrumAnalyser().compute(Snapshot(tuple(frames), line=number), options)
    return found.frequency_hz.copy(), found.db


def response(instrument: Instrument, count: int) -> Response:
    """Of at most LIVE_FRAMES, because a response is slower to work out than frames arrive."""
    return instrument.with_frames(min(count, LIVE_FRAMES), response_of)


def _frames_with_line(instrument: Instrument, count: int, number: int) -> list[Frame]:
    frames = instrument.with_frames(count, lambda frames, _: list(frames))
    if not frames:
        raise NoVideo("There were no frames to measure.")
    lines = frames[-1].standard.raster.lines
    if not 1 <= number <= lines:
        raise BadInput(
            "The signal has no line {number}; choose one from 1 to {lines}.",
            number=number,
            lines=lines,
        )
    if found := [f for f in frames if len(f.present) == lines and f.present[number - 1]]:
        return found
    raise NoVideo("Line {number} was not captured; choose another line.", number=number)
