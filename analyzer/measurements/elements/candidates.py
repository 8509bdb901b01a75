"""The lines of one frame that may be test signals, kept as sampled until a take asks for them."""

from dataclasses import dataclass, field, replace

import numpy as np

from analyzer.measurements.elements.bands import Band, find_bands
from analyzer.measurements.elements.blanking import sort_blanking
from analyzer.measurements.pins import Pins
from analyzer.receiver import Frame, Lines
from analyzer.receiver.sampling import gather
from analyzer.standards.units import US

START, STOP = 6 * US, 64 * US
BAND_LINES = 16  # So many lines of each band are kept from a frame.
_KEPT_FROM, _KEPT_PERIODS = 2 * US, 1.12  # This leaves the resampler its margins.
_MOST_BAND_SAMPLES = 120_000  # of a frame, which bounds a take's memory at high rates


@dataclass(frozen=True, eq=False)
class Candidates:
    frame: Frame  # Its samples are those of the kept lines alone.
    pins: Pins
    singles: tuple[int, ...]  # lines of the field blanking, and pinned ones
    bands: tuple[Band, ...]
    kept: tuple[np.ndarray, ...]  # the lines kept of each band, in an order that spreads them
    quiet_lines: tuple[int, ...]
    _resampled: dict[tuple[int, ...], Lines] = field(default_factory=dict)

    def lines(self, numbers: tuple[int, ...]) -> Lines:
        """A running average asks for the same lines again and again."""
        if numbers not in self._resampled:
            self._resampled[numbers] = self.frame.lines(numbers, START, STOP)
        return self._resampled[numbers]

    def line_like(self, number: int) -> Lines | None:
        """A line that was kept, or else one of the same band."""
        same = [
            kept for band, kept in zip(self.bands, self.kept, strict=True) if number in band.numbers
        ]
        if number in self.singles:
            return self.lines((number,))
        return self.lines((int(same[0][0]),)) if same else None


def find_candidates(frame: Frame, pins: Pins) -> Candidates:
    busy, quiet = sort_blanking(frame, pins)
    chosen = {*pins.test_lines.values(), *pins.laid_out_lines(frame.standard.raster)}
    valid = np.flatnonzero(frame.valid_lines) + 1
    singles = {*valid[np.isin(valid, list(chosen))].tolist()} if chosen else set()
    if pins.read_from != "picture":
        singles.update(busy.tolist())
    skip_picture = pins.read_from == "blanking" and frame.scan != "unnumbered"
    bands = [] if skip_picture else find_bands(frame)
    width = int(_KEPT_PERIODS * np.nanmax(frame.periods, initial=0))
    each = int(np.clip(_MOST_BAND_SAMPLES // max(width * len(bands), 1), 2, BAND_LINES))
    kept = tuple(spread(band.numbers, each) for band in bands)
    numbers = np.unique(np.concatenate((np.array(list(singles), int), *kept)))
    small = _only(frame, numbers, width)
    return Candidates(small, pins, tuple(sorted(singles)), tuple(bands), kept, quiet)


def spread(numbers: np.ndarray, count: int) -> np.ndarray:
    """Some of the lines, clear of the band's ends, such that the first few are far apart too."""
    golden = (np.sqrt(5) - 1) / 2
    places = 0.05 + 0.9 * ((0.25 + np.arange(count) * golden) % 1)
    return numbers[list(dict.fromkeys((places * len(numbers)).astype(int).tolist()))]


def _only(frame: Frame, numbers: np.ndarray, width: int) -> Frame:
    """The frame with the samples of some lines, laid end to end."""
    index = numbers - 1
    first = (frame.starts[index] + _KEPT_FROM * frame.rate).astype(np.intp)
    starts = np.full(len(frame.starts), np.nan)
    starts[index] = frame.starts[index] - first + width * np.arange(len(index))
    return replace(frame, samples=gather(frame.samples, first, width).ravel(), starts=starts)
