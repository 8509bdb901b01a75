"""The oscilloscope: a line, a few lines, a field, all lines overlaid, or a free-running sweep."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from analyzer.displays.decimation import min_max
from analyzer.displays.oscilloscope.filters import OscilloscopeFilter, filtered, magnified
from analyzer.displays.oscilloscope.phosphor import Phosphor, side_by_side
from analyzer.displays.oscilloscope.sequence import sequence_frame, sequence_length
from analyzer.displays.snapshot import Snapshot
from analyzer.measurements.estimate import Unavailable
from analyzer.receiver import GRID_RATE, Frame
from analyzer.standards.rasters import RASTER_625, Raster
from analyzer.standards.units import CARD_RATE, IRE, US
from analyzer.support.language import tr

Timebase = Literal["line", "2", "5", "10", "field", "overlay"]
LevelUnit = Literal["mV", "%", "IRE"]
_Span = tuple[float, float]

_EARLY = 1 * US  # Lines are joined this long before 0H, in the flat front porch.
_LEAD = 4 * US  # A sweep starts this long before 0H, to show the whole front porch.
_MOST_EXACT = 12  # More lines in view are not resampled, but drawn as an envelope.
_MOST_TRACED = 100  # More lines than this would fill the envelope, so they are drawn as a glow.
_POINTS = 2000  # A trace has at least this many points, so that it looks smooth.
_COLUMNS = 1000  # An envelope has about one column for each pixel.
_MOST_MAGNIFIED = 64  # No more points are interpolated for each sample.
_UNSCALED_PEAK_MV = 300  # A signal of unknown scale and no sync is drawn this large.
_CYCLES = {"ntsc": 2, "secam": 12}  # The subcarrier repeats after this many frames; PAL's, 4.


@dataclass(frozen=True)
class OscilloscopeOptions:
    sweep: Timebase = "line"
    field: int = 0  # The field and overlay sweeps show field 1 or 2, or both for 0.
    filter: OscilloscopeFilter = "flat"
    average: int = 1  # This many frames are averaged.
    clamp: bool = True
    sequence: int = 0  # Only this frame of the colour sequence is shown, or any for 0.
    span: _Span | None = None  # These seconds are in view, or the whole sweep.
    levels: tuple[float, float] = (-400, 1000)  # These millivolts are in view.


@dataclass(frozen=True, eq=False)
class OscilloscopeTrace:
    """Time is from 0H of `line`. An envelope's values are its lows and highs by turns."""

    time: np.ndarray
    mv: np.ndarray
    raster: Raster
    line: int = 0  # It is 0 when free-running or overlaid.
    sequence: int | None = None
    averaged: int = 1
    absolute: bool = True  # If so, the source's scale is known.
    locked: bool = True
    glow: np.ndarray | None = None  # With this image, `time` and `mv` are only its edges.


def per_millivolt(unit: LevelUnit, raster: Raster) -> float:
    return {"mV": 1.0, "%": 100 / raster.white_mv, "IRE": 1 / IRE}[unit]


def whole_span(sweep: Timebase, field: int, raster: Raster) -> _Span:
    if sweep == "field":
        return 0.0, raster.frame_period / (2 if field else 1)
    return -_LEAD, (int(sweep) if sweep.isdecimal() else 1) * raster.line_period + 2 * US


class Oscilloscope:
    """Keeps its average while only the magnifier or the filter changes."""

    def __init__(self) -> None:
        self._state: object = None
        self._averages: dict[int, tuple[np.ndarray, int]] = {}
        self._phosphor: Phosphor | None = None
        self._place_in_cycle = 0
        self._last_began = -math.inf  # The last frame that was averaged began at this sample.

    def compute(self, snapshot: Snapshot, options: OscilloscopeOptions) -> OscilloscopeTrace:
        if not snapshot.frames and snapshot.unlocked is not None:
            return _free_running(snapshot, snapshot.unlocked, options)
        frame = _in_sequence(snapshot, options.sequence)
        raster = frame.standard.raster
        span = options.span or whole_span(options.sweep, options.field, raster)
        if options.sweep == "overlay":
            trace = self._overlay(frame, snapshot.series, options, span)
        else:
            field_start = raster.second_field if options.field == 2 else 1
            line = field_start if options.sweep == "field" else min(snapshot.line, raster.lines)
            trace = self._sweep(frame, snapshot.series, options, span, line)
        sequence = sequence_frame(frame) if sequence_length(frame) > 1 else None
        return replace(trace, absolute=frame.absolute, sequence=sequence)

    def _overlay(
        self, frame: Frame, series: int, options: OscilloscopeOptions, span: _Span
    ) -> OscilloscopeTrace:
        raster = frame.standard.raster
        numbers = np.flatnonzero(frame.present) + 1
        if options.field:
            numbers = numbers[(numbers >= raster.second_field) == (options.field == 2)]
        if not len(numbers):
            raise Unavailable(tr("Field {number} is not in this frame.", number=options.field))
        if self._state != (series, options) or not self._phosphor:
            self._state, self._phosphor = (series, options), Phosphor(span, options.levels)
        glow = self._phosphor.add(frame, numbers, options.filter, options.clamp)
        return OscilloscopeTrace(np.array(span), np.array(options.levels), raster, glow=glow)

    def _sweep(
        self, frame: Frame, series: int, options: OscilloscopeOptions, span: _Span, line: int
    ) -> OscilloscopeTrace:
        raster, period = frame.standard.raster, frame.standard.raster.line_period
        if options.sweep == "line":
            numbers, start, length = np.array([line]), -6 * US, period + 10 * US
        else:
            first, last = (math.floor((t + _EARLY) / period) for t in np.add(span, (-US, US)))
            numbers, start, length = line + np.arange(first, last + 1), -_EARLY, period
        received = np.isin(numbers, np.flatnonzero(frame.present) + 1)
        if not received.any():
            raise Unavailable(_why_absent(frame, line))
        origin = (numbers[0] - line) * period + start
        if len(numbers) > _MOST_EXACT:
            rows = frame.rows(numbers[received], start, start + length, options.clamp).mv
            rows = filtered(rows, frame.rate, options.filter, frame.standard)
            if len(numbers) <= _MOST_TRACED:
                mv = _with_gaps(rows, received).ravel()
                time = origin + np.arange(len(mv)) * (period / rows.shape[1])
                return OscilloscopeTrace(*min_max(time, mv, _COLUMNS), raster, line)
            glow, ends = side_by_side(rows, received, options.levels), np.array([0, len(received)])
            return OscilloscopeTrace(
                origin + ends * period, np.array(options.levels), raster, line, glow=glow
            )
        rows = frame.lines(numbers[received], start, start + length, options.clamp).mv
        state = (
            series,
            tuple(numbers[received]),
            len(numbers),
            start,
            options.clamp,
            options.average,
        )
        mv, averaged = self._average(
            _with_gaps(rows, received).ravel(), frame, state, options.average
        )
        mv = filtered(mv, GRID_RATE, options.filter, frame.standard)
        return OscilloscopeTrace(
            *in_view(mv, origin, GRID_RATE, span), raster, line, averaged=averaged
        )

    def _average(
        self, mv: np.ndarray, frame: Frame, state: object, frames: int
    ) -> tuple[np.ndarray, int]:
        """Only frames with the same subcarrier phase go together, or chroma would cancel."""
        index = int(np.argmax(frame.present))
        began = frame.position + frame.starts[index] - index * frame.periods[index]
        if state != self._state:
            self._state, self._averages, self._last_began = state, {}, began
        passed = round(
            (began - self._last_began) / (frame.rate * frame.standard.raster.frame_period)
        )
        self._last_began = began
        self._place_in_cycle = (self._place_in_cycle + passed) % _CYCLES.get(frame.standard.name, 4)
        mean, count = self._averages.get(self._place_in_cycle, (mv, 0))
        if passed or not count:
            count = min(count + 1, frames)
            self._averages[self._place_in_cycle] = mean + (mv - mean) / count, count
        return self._averages[self._place_in_cycle]


def _in_sequence(snapshot: Snapshot, wanted: int) -> Frame:
    if not wanted or not snapshot.frames:
        return snapshot.frame
    if wanted > (length := sequence_length(snapshot.frame)):
        raise Unavailable(
            tr("This signal's colour sequence ends at frame {count}; choose Any.", count=length)
        )
    for frame in reversed(snapshot.frames):
        if sequence_frame(frame) == wanted:
            return frame
    raise Unavailable(tr("Waiting for frame {number} of the colour sequence.", number=wanted))


def _why_absent(frame: Frame, line: int) -> str:
    present = np.flatnonzero(frame.present) + 1
    return tr(
        "Line {line} is not in this frame, which has lines {first} to {last}.",
        line=line,
        first=present[0],
        last=present[-1],
    )


def _with_gaps(rows: np.ndarray, received: np.ndarray) -> np.ndarray:
    """The rows, with one of NaN for each line that was not received."""
    if received.all():
        return rows
    every = np.full((len(received), rows.shape[1]), np.nan, np.float32)
    every[received] = rows
    return every


def in_view(
    mv: np.ndarray, origin: float, rate: float, span: _Span
) -> tuple[np.ndarray, np.ndarray]:
    first = min(max(math.floor((span[0] - origin) * rate), 0), len(mv) - 1)
    last = min(max(math.ceil((span[1] - origin) * rate) + 1, first + 1), len(mv))
    if last - first > 4 * _POINTS:
        return min_max(origin + np.arange(first, last) / rate, mv[first:last], _COLUMNS)
    times = min(math.ceil(_POINTS / (last - first)), _MOST_MAGNIFIED)
    mv = magnified(mv, first, last, times) if times > 1 else mv[first:last]
    return origin + (first + np.arange(len(mv)) / times) / rate, mv


def _free_running(
    snapshot: Snapshot, codes: np.ndarray, options: OscilloscopeOptions
) -> OscilloscopeTrace:
    stream = snapshot.stream
    rate = (stream and stream.rate) or CARD_RATE
    span = options.span or whole_span(options.sweep, options.field, RASTER_625)
    mv = codes[: math.ceil((span[1] + _LEAD) * rate) + 64].astype(np.float32)
    absolute = bool(stream and stream.mv_per_code and stream.rate)
    if stream and stream.mv_per_code:
        mv = (mv - stream.zero_code) * stream.mv_per_code
    else:
        mv = (mv - mv.mean()) * _UNSCALED_PEAK_MV / (np.abs(mv - mv.mean()).max() or 1)
    return OscilloscopeTrace(
        *in_view(mv, -_LEAD, rate, span), RASTER_625, absolute=absolute, locked=False
    )
