"""Which lines of one frame are test lines, and which are quiet."""

from dataclasses import dataclass

import numpy as np

from analyzer.measurements.elements.candidates import Candidates, find_candidates
from analyzer.measurements.elements.selection import TestSignal, find_signals, named_lines
from analyzer.measurements.pins import Pins
from analyzer.receiver import Frame
from analyzer.standards.insertion import insertion_lines
from analyzer.standards.rasters import Raster
from analyzer.standards.systems import norms
from analyzer.standards.units import US

__all__ = ["Found", "Pins", "find_lines"]


@dataclass(frozen=True)
class Found:
    test_lines: dict[str, int]  # by the names in standards.insertion, or by their chief element
    shifts: dict[str, float]  # how late each one's bar or flag is, to the nearest half microsecond
    quiet_lines: tuple[int, ...]


def find_lines(frame: Frame, pins: Pins | None = None) -> Found:
    return found_among(find_candidates(frame, pins or Pins()))


@np.errstate(all="ignore")
def found_among(candidates: Candidates) -> Found:
    signals, raster = find_signals([candidates]), candidates.frame.standard.raster
    shifts = {signal.name: _shift(signal, raster) for signal in reversed(signals)}
    return Found(named_lines(signals), shifts, candidates.quiet_lines)


def _shift(signal: TestSignal, raster: Raster) -> float:
    known = insertion_lines(raster, norms(raster)["itu"]).get(signal.name)
    bar, multiburst = signal.content.bar, signal.content.multiburst
    late = 0.0
    if known and known.bar and bar:
        late = bar.span.start - known.bar.start
    elif known and known.flag and multiburst and multiburst.flag:
        late = multiburst.flag.span.start - known.flag[0].start
    return round(2 * late / US) * US / 2
