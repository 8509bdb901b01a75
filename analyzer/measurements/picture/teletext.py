"""The height of teletext's eye."""

from typing import NamedTuple

import numpy as np

from analyzer.measurements.estimate import Estimate, Unavailable, average
from analyzer.measurements.evidence import Evidence, Window
from analyzer.measurements.line import interpolate
from analyzer.measurements.picture.data_lines import START, DataLine, data_lines
from analyzer.measurements.plot import Plot
from analyzer.measurements.take import Take
from analyzer.receiver import GRID_RATE
from analyzer.support.language import tr

_FINER = 8
_BITS = {625: 354, 525: 282}  # from the pattern's first bit to two before the packet's last
_BAND = 0.7  # of the bit rate; the data's own spectrum ends about here
_LINES_AN_EYE = 4  # So many lines hold nearly every run of bits that matters.
_MOST_LINES = 32
_SETTLED_RUNS = (7, 5, 3)  # The middle bit of the longest such runs that occur has settled.
_FEWEST_RUNS = 3
_NEARLY_SHUT = 0.1  # Below this, bits are misread, and the eye seems more open than it is.
_LEAST_DRIFT = 0.07  # bits, from one half of a line to the other; less may be the data's own jitter
_PHASES = np.linspace(-0.25, 0.25, 101)  # bits
_TRACES, _TRACE_POINTS = 400, 33


class _Packet(NamedTuple):
    mv: np.ndarray  # at the clock instants
    traces: np.ndarray  # from a bit before each instant to a bit after it


def teletext_eye_height(take: Take) -> Estimate:
    lines = [line for line in data_lines(take) if line.content == "teletext"]
    if not lines or not (service := lines[0].service):
        raise Unavailable(tr("No teletext was found."))
    take.need_band(_BAND / service.bit)
    packets = [
        _clocked(line, service.bit, _BITS[take.raster.lines]) for line in lines[:_MOST_LINES]
    ]
    levels = np.array([packet.mv for packet in packets])
    ones = levels > _slicing_level(levels)
    high, low = _settled(levels, ones), -_settled(-levels, ~ones)
    groups = np.array_split(np.arange(len(levels)), max(len(levels) // _LINES_AN_EYE, 1))
    eyes = np.array([levels[g][ones[g]].min() - levels[g][~ones[g]].max() for g in groups])
    eyes /= high[0] - low[0]
    if eyes.mean() < _NEARLY_SHUT:
        raise Unavailable(tr("The teletext eye is shut."))
    # One eye has no scatter of its own, but the lines in it have.
    scatter = _heights(levels, ones).std() / (high[0] - low[0]) / np.sqrt(len(groups))
    rows = 100 * average(eyes, robust=False) * (high[0] - low[0]) / (high - low)
    traces = np.concatenate([packet.traces for packet in packets])
    plot = Plot(
        np.linspace(-1, 1, _TRACE_POINTS) * service.bit, traces[:: len(traces) // _TRACES + 1]
    )
    start, numbers = lines[0].first_bit, tuple(sorted({line.number for line in lines}))
    stop = start + levels.shape[1] * service.bit
    window = Window(numbers, start, stop, float(high[0] + low[0]) / 2, float(high[0] - low[0]))
    return Estimate(rows, bias=200 * scatter, evidence=Evidence((window,)), plot=plot)


def _clocked(line: DataLine, bit: float, count: int) -> _Packet:
    """The clock keeps step with the data's crossings, at the phase where the eye is widest open."""
    fine = interpolate(line.mv[None], _FINER)[0]
    place = (START + np.arange(len(fine)) / (GRID_RATE * _FINER) - line.first_bit) / bit
    bits = np.arange(min(count, int(place[-1]) - 2))
    level = fine - _slicing_level(np.interp(bits, place, fine))
    in_packet = (place[1:] > 0) & (place[1:] < len(bits))
    before = np.flatnonzero((level[:-1] * level[1:] < 0) & in_packet)
    part = level[before] / (level[before] - level[before + 1])
    halves = np.array_split(place[before] + part * (place[1] - place[0]), 2)
    late = np.unwrap([np.angle(-np.exp(2j * np.pi * half).sum()) for half in halves]) / (2 * np.pi)
    instants = bits + late.mean()
    if np.ptp(late) > _LEAST_DRIFT:
        instants = bits + np.polyval(np.polyfit([half.mean() for half in halves], late, 1), bits)
    trials = np.interp(instants + _PHASES[:, None], place, level)
    instants += _PHASES[_heights(trials, np.interp(instants, place, level) > 0).argmax()]
    around = instants[1:-1:3, None] + np.linspace(-1, 1, _TRACE_POINTS)
    return _Packet(np.interp(instants, place, fine), np.interp(around, place, fine))


def _heights(levels: np.ndarray, ones: np.ndarray) -> np.ndarray:
    """The lowest one less the highest zero, in each row."""
    return np.where(ones, levels, np.inf).min(axis=1) - np.where(ones, -np.inf, levels).max(axis=1)


def _slicing_level(levels: np.ndarray) -> float:
    """The mean of the run-in, which has as many ones as zeros."""
    return float(levels[..., :12].mean())


def _settled(levels: np.ndarray, ones: np.ndarray) -> np.ndarray:
    """The level in the middle of the longest runs of ones."""
    for length in _SETTLED_RUNS:
        runs = np.lib.stride_tricks.sliding_window_view(ones, length, axis=1).all(axis=2)
        if np.count_nonzero(runs) >= _FEWEST_RUNS:
            return average(levels[:, length // 2 : -(length // 2)][runs], robust=False)
    return average(levels[ones], robust=False)
