"""The SECAM-scope: the subcarrier's frequency along the line, and DR against DB."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from analyzer.displays.secam.readouts import identification_lines
from analyzer.displays.vectorscope.glow import Viewport, glow
from analyzer.measurements.colour_bars.search import both_lines, valid_pairs
from analyzer.measurements.estimate import Unavailable
from analyzer.receiver import Frame
from analyzer.receiver.decoding import chroma as decoding
from analyzer.receiver.decoding.chroma import Spectra
from analyzer.standards.colour import SECAM_REST_HZ
from analyzer.standards.units import US
from analyzer.support.language import tr

_PAIRS = 25
_DRAWN = 5  # pairs that are drawn against time
_STEP = 0.15 * US
_FROM = 7.1 * US  # the subcarrier has settled


@dataclass(frozen=True)
class SecamOptions:
    lines: Literal["picture", "line", "identification"] = "picture"
    bell: bool = True
    deemphasis: bool = True
    window: Viewport | None = None  # of DB + jDR in Hz, if that plot is shown


@dataclass(frozen=True, eq=False)
class SecamTraces:
    """Pairs are in the order DR, DB."""

    time: np.ndarray
    lines: tuple[np.ndarray, np.ndarray]
    hz: tuple[np.ndarray, np.ndarray]  # one row a line; NaN where there is no subcarrier
    plane: np.ndarray  # deviations as DB + jDR, one row a pair of lines
    window: Viewport | None
    glow: np.ndarray | None  # of `plane`, for the whole picture


def compute(frame: Frame, options: SecamOptions, line: int) -> SecamTraces:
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
    shown = (time > _FROM) & (time < frame.standard.raster.picture_end - 0.5 * US)
    deviation = deviation[:, shown]
    hz = np.where(absent[:, shown], np.nan, deviation + rest)
    first = np.flatnonzero((np.diff(numbers) == 1) & (np.diff(kinds) != 0))
    red = first + kinds[first]
    plane = deviation[2 * first + 1 - red] + 1j * deviation[red]
    rows = [np.flatnonzero(kinds == kind) for kind in (0, 1)]
    dr, db = (each[:: max(1, -(-len(each) // _DRAWN))] for each in rows)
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
