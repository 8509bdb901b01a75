"""The SECAM-scope: the subcarrier's frequency along the line, and DR against DB."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from analyzer.displays.vectorscope.glow import Viewport, glow
from analyzer.measurements.colour_bars.search import both_lines, valid_pairs
from analyzer.measurements.colour_bars.secam import identification_lines
from analyzer.measurements.colour_bars.system import with_own_colour
from analyzer.measurements.estimate import Unavailable
from analyzer.receiver import Frame
from analyzer.receiver.decoding import chroma as decoding
from analyzer.receiver.decoding.chroma import Spectra
from analyzer.standards.colour import SECAM_REST_HZ
from analyzer.standards.units import US
from analyzer.support.language import tr

_PAIRS = 25  # This many pairs of lines, spread over the picture, are decoded.
_DRAWN = 5  # More lines of one kind than this would blur the plot against time.
_STEP = 0.15 * US  # This resolves the 1.3 MHz of the colour differences.
_SETTLING = 0.5 * US  # The trace keeps this far inside the ends of the subcarrier.


@dataclass(frozen=True)
class SecamOptions:
    lines: Literal["picture", "line", "identification"] = "picture"
    bell: bool = True
    deemphasis: bool = True
    window: Viewport | None = None  # It is given, in Hz, if DR is plotted against DB.


@dataclass(frozen=True, eq=False)
class SecamTraces:
    """Pairs are in the order DR, DB."""

    time: np.ndarray
    lines: tuple[np.ndarray, np.ndarray]
    hz: tuple[np.ndarray, np.ndarray]  # Each row is a line, with NaN where it has no subcarrier.
    plane: np.ndarray  # Each row is the deviations of a pair of lines, as DB + jDR.
    window: Viewport | None
    glow: np.ndarray | None  # The whole picture's `plane` is drawn as a glow.


def compute(frame: Frame, options: SecamOptions, line: int) -> SecamTraces:
    frame = with_own_colour(frame)
    if frame.standard.colour != "secam":
        raise Unavailable(tr("The signal is {standard}, not SECAM.", standard=frame.standard.title))
    if why := decoding.why_no_colour(frame):
        raise Unavailable(why)
    every_kind = decoding.secam_kinds(frame)
    numbers = _chosen(frame, options, line, every_kind)
    kinds = every_kind[numbers - 1]
    spectra = Spectra.of(frame, numbers)
    count = spectra.count(_STEP)
    hz, mv = decoding.secam_frequency(spectra, count, options.bell)
    rest = SECAM_REST_HZ[kinds, None].astype(np.float32)
    absent = mv < decoding.FAINTEST_MV
    deviation = decoding.secam_deviation(
        spectra, np.where(absent, rest, hz), kinds, options.deemphasis
    )
    time = spectra.time(count)
    start, stop = decoding.secam_at_rest(frame)[0], decoding.picture_end(frame)
    shown = (time > start + _SETTLING) & (time < stop - _SETTLING)
    deviation = deviation[:, shown]
    hz = np.where(absent[:, shown], np.nan, deviation + rest)
    # A point of the plane needs two neighbouring lines, one of each kind.
    upper = np.flatnonzero((np.diff(numbers) == 1) & (np.diff(kinds) != 0))
    dr_first = kinds[upper] == 0
    red, blue = np.where(dr_first, upper, upper + 1), np.where(dr_first, upper + 1, upper)
    plane = deviation[blue] + 1j * deviation[red]
    rows = [np.flatnonzero(kinds == kind) for kind in (0, 1)]
    dr, db = (each[:: max(1, math.ceil(len(each) / _DRAWN))] for each in rows)
    window = options.window
    image = glow(plane, window) if window and len(plane) and options.lines == "picture" else None
    return SecamTraces(
        time[shown], (numbers[dr], numbers[db]), (hz[dr], hz[db]), plane, window, image
    )


def _chosen(frame: Frame, options: SecamOptions, line: int, kinds: np.ndarray) -> np.ndarray:
    if options.lines == "picture":
        numbers = both_lines(valid_pairs(frame, _PAIRS))
        why = tr("No picture lines with a SECAM subcarrier were received.")
    elif options.lines == "identification":
        numbers = identification_lines(frame)
        why = tr("There are no identification lines.")
    else:
        # The line after carries the other colour difference; failing that, the line before.
        carrying = np.flatnonzero(kinds >= 0) + 1
        pair = [line, line + 1] if line + 1 in carrying else [line - 1, line]
        numbers = np.intersect1d(pair if line in carrying else [], carrying).astype(int)
        why = tr("Line {line} carries no SECAM subcarrier; select a picture line.", line=line)
    numbers = numbers[kinds[numbers - 1] >= 0]
    if not len(numbers):
        raise Unavailable(why)
    return numbers
