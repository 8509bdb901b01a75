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

_EARLY = 1 * US  # lines are joined in the front porch
_MOST_EXACT = 12  # lines in view; more are drawn as an envelope
_MOST_TRACED = 100  # and more than this as a glow
_POINTS = 2000  # at least, across the screen
_COLUMNS = 1000  # of an envelope
_CYCLES = {"ntsc": 2, "secam": 12}  # frames after which the subcarrier repeats, if not 4


@dataclass(frozen=True)
class OscilloscopeOptions:
    sweep: Timebase = "line"
    field: int = 0  # 1 or 2, or 0 for both; for the field and overlay sweeps
    filter: OscilloscopeFilter = "flat"
    average: int = 1  # frames
    clamp: bool = True
    sequence: int = 0  # frame of the colour sequence from 1, or 0 for any
    span: tuple[float, float] | None = None  # seconds in view; None for the whole sweep
    levels: tuple[float, float] = (-400, 1000)  # mV in view


@dataclass(frozen=True, eq=False)
class OscilloscopeTrace:
    """Time is from 0H of `line`. An envelope's values are its lows and highs by turns."""

    time: np.ndarray
    mv: np.ndarray
    raster: Raster
    line: int = 0  # 0 if free-running or overlaid
    sequence: int | None = None
    averaged: int = 1
    absolute: bool = True  # the source's scale is known
    locked: bool = True
    glow: np.ndarray | None = None  # a screen, whose edges are then `time` and `mv`


def per_millivolt(unit: LevelUnit, raster: Raster) -> float:
    return {"mV": 1.0, "%": 100 / raster.white_mv, "IRE": 1 / IRE}[unit]


def whole_span(sweep: Timebase, field: int, raster: Raster) -> tuple[float, float]:
    if sweep == "field":
        return 0.0, raster.frame_period / (2 if field else 1)
    return -4 * US, (int(sweep) if sweep.isdecimal() else 1) * raster.line_period + 2 * US


class Oscilloscope:
    """Keeps its average while only the magnifier or the filter changes."""

    def __init__(self) -> None:
        self._about: object = None
        self._averages: dict[int, tuple[np.ndarray, int]] = {}
        self._phosphor: Phosphor | None = None
        self._count = 0
        self._last = -math.inf  # where the last frame that was averaged began

    def compute(self, now: Snapshot, options: OscilloscopeOptions) -> OscilloscopeTrace:
        if not now.frames and now.unlocked is not None:
            return _free_running(now, now.unlocked, options)
        frame = _in_sequence(now, options.sequence)
        raster = frame.standard.raster
        span = options.span or whole_span(options.sweep, options.field, raster)
        if options.sweep == "overlay":
            trace = self._overlay(frame, now.series, options, span)
        else:
            field_start = raster.second_field if options.field == 2 else 1
            line = field_start if options.sweep == "field" else min(now.line, raster.lines)
            trace = self._sweep(frame, now.series, options, span, line)
        sequence = sequence_frame(frame) if sequence_length(frame) > 1 else None
        return replace(trace, absolute=frame.absolute, sequence=sequence)

    def _overlay(
        self, frame: Frame, epoch: int, options: OscilloscopeOptions, span: tuple[float, float]
    ) -> OscilloscopeTrace:
        raster = frame.standard.raster
        numbers = np.flatnonzero(frame.present) + 1
        if options.field:
            numbers = numbers[(numbers >= raster.second_field) == (options.field == 2)]
        if not len(numbers):
            raise Unavailable(tr("Field {number} is not in this frame.", number=options.field))
        if self._about != (epoch, options) or not self._phosphor:
            self._about, self._phosphor = (epoch, options), Phosphor(span, options.levels)
        glow = self._phosphor.add(frame, numbers, options.filter, options.clamp)
        return OscilloscopeTrace(np.array(span), np.array(options.levels), raster, glow=glow)

    def _sweep(
        self,
        frame: Frame,
        epoch: int,
        options: OscilloscopeOptions,
        span: tuple[float, float],
        line: int,
    ) -> OscilloscopeTrace:
        raster, period = frame.standard.raster, frame.standard.raster.line_period
        if options.sweep == "line":
            numbers, start, length = np.array([line]), -6 * US, period + 10 * US
        else:
            first, last = (math.floor((t + _EARLY) / period) for t in np.add(span, (-US, US)))
            numbers, start, length = line + np.arange(first, last + 1), -_EARLY, period
        there = np.isin(numbers, np.flatnonzero(frame.present) + 1)
        if not there.any():
            raise Unavailable(_why_absent(frame, line))
        origin = (numbers[0] - line) * period + start
        if len(numbers) > _MOST_EXACT:
            rows = frame.rows(numbers[there], start, start + length, options.clamp).mv
            rows = filtered(rows, frame.rate, options.filter, frame.standard)
            if len(numbers) <= _MOST_TRACED:
                mv = _spread(rows, there).ravel()
                time = origin + np.arange(len(mv)) * (period / rows.shape[1])
                return OscilloscopeTrace(*min_max(time, mv, _COLUMNS), raster, line)
            glow, ends = side_by_side(rows, there, options.levels), np.array([0, len(there)])
            return OscilloscopeTrace(
                origin + ends * period, np.array(options.levels), raster, line, glow=glow
            )
        rows = frame.lines(numbers[there], start, start + length, options.clamp).mv
        about = epoch, tuple(numbers[there]), len(numbers), start, options.clamp, options.average
        mv, averaged = self._average(_spread(rows, there).ravel(), frame, about, options.average)
        mv = filtered(mv, GRID_RATE, options.filter, frame.standard)
        return OscilloscopeTrace(
            *_in_view(mv, origin, GRID_RATE, span), raster, line, averaged=averaged
        )

    def _average(
        self, mv: np.ndarray, frame: Frame, about: object, frames: int
    ) -> tuple[np.ndarray, int]:
        """Only frames with the same subcarrier phase go together, or chroma would cancel."""
        index = int(np.argmax(frame.present))
        began = frame.position + frame.starts[index] - index * frame.periods[index]
        if about != self._about:
            self._about, self._averages, self._last = about, {}, began
        passed = round((began - self._last) / (frame.rate * frame.standard.raster.frame_period))
        self._last = began
        self._count = (self._count + passed) % _CYCLES.get(frame.standard.name, 4)
        mean, count = self._averages.get(self._count, (mv, 0))
        if passed or not count:
            count = min(count + 1, frames)
            self._averages[self._count] = mean + (mv - mean) / count, count
        return self._averages[self._count]


def _in_sequence(now: Snapshot, wanted: int) -> Frame:
    if not wanted or not now.frames:
        return now.frame
    if wanted > (length := sequence_length(now.frame)):
        raise Unavailable(
            tr("This signal's colour sequence ends at frame {count}; choose Any.", count=length)
        )
    for frame in reversed(now.frames):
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


def _spread(rows: np.ndarray, there: np.ndarray) -> np.ndarray:
    if there.all():
        return rows
    every = np.full((len(there), rows.shape[1]), np.nan, np.float32)
    every[there] = rows
    return every


def _in_view(
    mv: np.ndarray, origin: float, rate: float, span: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray]:
    first = min(max(math.floor((span[0] - origin) * rate), 0), len(mv) - 1)
    last = min(max(math.ceil((span[1] - origin) * rate) + 1, first + 1), len(mv))
    if last - first > 4 * _POINTS:
        return min_max(origin + np.arange(first, last) / rate, mv[first:last], _COLUMNS)
    times = min(math.ceil(_POINTS / (last - first)), 64)
    mv = magnified(mv, first, last, times) if times > 1 else mv[first:last]
    return origin + (first + np.arange(len(mv)) / times) / rate, mv


def _free_running(
    now: Snapshot, codes: np.ndarray, options: OscilloscopeOptions
) -> OscilloscopeTrace:
    stream = now.stream
    rate = (stream and stream.rate) or CARD_RATE
    span = options.span or whole_span(options.sweep, options.field, RASTER_625)
    mv = codes[: math.ceil((span[1] + 4 * US) * rate) + 64].astype(np.float32)
    absolute = bool(stream and stream.mv_per_code and stream.rate)
    if stream and stream.mv_per_code:
        mv = (mv - stream.zero_code) * stream.mv_per_code
    else:
        mv = (mv - mv.mean()) * 300 / (np.abs(mv - mv.mean()).max() or 1)
    return OscilloscopeTrace(
        *_in_view(mv, -4 * US, rate, span), RASTER_625, absolute=absolute, locked=False
    )
