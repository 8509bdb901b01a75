"""Lines drawn from elements."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analyzer.generator.canvas import Canvas
from analyzer.standards import insertion
from analyzer.standards.elements import Bar, Chroma, ModulatedPulse, Packet, Pulse, Staircase
from analyzer.standards.units import CARD_RATE


@dataclass(frozen=True)
class RampElement:
    """Rises in a straight line, holds until `end`, and falls."""

    start: float
    top: float
    end: float
    level_mv: float
    edge: float


@dataclass(frozen=True)
class SweepElement:
    """A sine wave whose frequency changes in a straight line."""

    start: float
    end: float
    from_hz: float
    to_hz: float
    pp_mv: float
    edge: float


@dataclass(frozen=True)
class TonePulse:
    """A modulated pulse on a frequency of its own, with a crest at its peak."""

    at: float
    width: float  # half-amplitude duration (HAD)
    level_mv: float
    frequency_hz: float


@dataclass(frozen=True)
class CurveElement:
    """Millivolts as any function of time."""

    mv: Callable[[np.ndarray], np.ndarray]


Element = insertion.LineElement | RampElement | SweepElement | TonePulse | CurveElement


@dataclass(frozen=True, eq=False)
class DrawnLine:
    """A line without its sync and burst. It goes out as it is: no set-up, blanking or SECAM."""

    luma: np.ndarray  # mV
    chroma: np.ndarray  # U + jV, peak mV


def pulse(offset: np.ndarray, had: float) -> np.ndarray:
    """The sin² pulse."""
    return np.cos(np.pi / 2 * np.clip(offset / had, -1, 1)) ** 2


def step(offset: np.ndarray, had: float) -> np.ndarray:
    """Its integral, from 0 to 1."""
    x = np.clip(offset / had, -1, 1)
    return (1 + x + np.sin(np.pi * x) / np.pi) / 2


def gate(time: np.ndarray, start: ArrayLike, end: ArrayLike, had: float) -> np.ndarray:
    return step(time - np.asarray(start), had) - step(time - np.asarray(end), had)


def had_for_rise(rise: float) -> float:
    """The half-amplitude duration that gives a step this 10 to 90 % time."""
    return rise / 0.9644


def draw(elements: Iterable[Element], canvas: Canvas) -> DrawnLine:
    time = canvas.fine_time
    luma, chroma = np.zeros(len(time)), np.zeros(len(time), complex)
    for e in elements:
        match e:
            case Bar():
                luma += e.level_mv * gate(time, e.start, e.end, e.edge)
            case Pulse():
                luma += e.level_mv * pulse(time - e.at, e.width)
            case ModulatedPulse():
                half = e.level_mv / 2 * pulse(time - e.at, e.width)
                luma += half
                chroma += half * np.exp(1j * np.radians(e.phase_deg))
            case TonePulse():
                wave = np.cos(2 * np.pi * e.frequency_hz * (time - e.at))
                luma += e.level_mv / 2 * pulse(time - e.at, e.width) * (1 + wave)
            case Staircase():
                risers = np.array(e.risers)[:, None]
                luma += e.level_mv * gate(time, risers, e.end, e.edge).mean(axis=0)
            case RampElement():
                rise = np.clip((time - e.start) / (e.top - e.start), 0, 1)
                luma += e.level_mv * rise * step(e.end - time, e.edge)
            case Packet():
                wave = np.sin(2 * np.pi * e.frequency_hz * (time - e.start))
                luma += np.where((time >= e.start) & (time < e.end), e.pp_mv / 2 * wave, 0)
            case SweepElement():
                elapsed, pace = time - e.start, (e.to_hz - e.from_hz) / (e.end - e.start)
                wave = np.sin(2 * np.pi * elapsed * (e.from_hz + pace / 2 * elapsed))
                luma += e.pp_mv / 2 * wave * gate(time, e.start, e.end, e.edge)
            case Chroma():
                envelope = e.pp_mv / 2 * gate(time, e.start, e.end, e.edge)
                chroma += envelope * np.exp(1j * np.radians(e.phase_deg))
            case CurveElement():
                luma += e.mv(time)
    room_hz = CARD_RATE / 2 - canvas.standard.subcarrier_hz
    return DrawnLine(canvas.sampled(luma), canvas.sampled(chroma, room_hz))
