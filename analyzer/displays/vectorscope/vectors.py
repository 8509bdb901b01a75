"""The vectorscope: chroma against the burst, in millivolts peak to peak."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analyzer.displays.vectorscope.glow import Viewport, glow
from analyzer.measurements.colour_bars.hues import COLOURS
from analyzer.measurements.colour_bars.search import BarKind, both_lines, valid_pairs
from analyzer.measurements.colour_bars.system import with_own_colour
from analyzer.measurements.colour_bars.table import nominal
from analyzer.measurements.estimate import Unavailable
from analyzer.receiver import Frame
from analyzer.receiver.decoding import chroma as decoding
from analyzer.receiver.decoding.chroma import Spectra
from analyzer.standards.systems import Standard
from analyzer.standards.units import IRE, US
from analyzer.support.language import tr

_PAIRS = 27  # This many pairs of lines, spread over the picture, are decoded.
_STEP = 0.13 * US  # This resolves the 1.3 MHz of the colour differences.
_AFTER_SYNC, _AFTER_PICTURE = 0.3 * US, 0.8 * US  # The trace leaves out the edges of sync.
_EVERYTHING = Viewport(-1000 - 1000j, 1000 + 1000j)


@dataclass(frozen=True)
class VectorOptions:
    one_line: bool = False
    folded: bool = False  # If so, PAL's −V lines are turned over.
    window: Viewport = _EVERYTHING


@dataclass(frozen=True, eq=False)
class Vectors:
    standard: Standard
    lines: np.ndarray
    time: np.ndarray
    traces: np.ndarray  # Each row is a line, as U + jV.
    window: Viewport
    glow: np.ndarray | None  # The whole picture is drawn as a glow.


@dataclass(frozen=True)
class VectorTarget:
    name: str  # It is a bar's name, or "burst".
    centre: complex
    mirrored: bool  # If so, it is where PAL's −V lines put the vector.
    fine: tuple[float, float]  # This is half the box, in mV and degrees.
    coarse: tuple[float, float]


def compute(frames: Sequence[Frame], options: VectorOptions, line: int) -> Vectors:
    """One line is taken from the last two frames, which in PAL give it both its phases."""
    frames = [with_own_colour(each) for each in frames[-2:]]
    frame = frames[-1]
    standard = frame.standard
    if standard.colour == "secam":
        raise Unavailable(tr("SECAM has no burst to refer vectors to; use the SECAM-scope."))
    if why := decoding.why_no_colour(frame):
        raise Unavailable(why)
    if not options.one_line:
        taken = [(frame, both_lines(valid_pairs(frame, _PAIRS)))]
        if not len(taken[0][1]):
            raise Unavailable(tr("No picture lines were received."))
    else:
        taken = [(f, np.array([line])) for f in frames if f.present[line - 1 : line].any()]
        if not taken:
            raise Unavailable(tr("Line {line} was not received.", line=line))
    traces = []
    for each, numbers in taken:
        spectra = Spectra.of(each, numbers)
        count = spectra.count(_STEP / 2 if options.one_line else _STEP)
        chroma, switch = decoding.vectors(spectra, count)
        if options.folded:
            chroma.imag *= np.float32(switch[:, None])
        time = spectra.time(count)
        start, stop = frame.blanking_layout.sync_end, decoding.picture_end(frame)
        shown = (time > start + _AFTER_SYNC) & (time < stop + _AFTER_PICTURE)
        traces.append(2 * chroma[:, shown])
    joined = np.concatenate(traces)
    if not joined.any():
        raise Unavailable(tr("There is no burst here to refer vectors to."))
    lines = np.concatenate([numbers for _, numbers in taken])
    image = None if options.one_line else glow(joined, options.window)
    return Vectors(standard, lines, time[shown], joined, options.window, image)


def targets(standard: Standard, kind: BarKind, folded: bool) -> list[VectorTarget]:
    """The boxes of the usual graticules: ±20 % and ±10° around a fine one."""
    is_pal = standard.colour == "pal"
    centres = {bar: nominal(bar, kind, standard)[1] for bar in COLOURS}
    centres["burst"] = standard.burst_mv * np.exp(1j * np.radians(135 if is_pal else 180))
    found = []
    for name, centre in centres.items():
        fine = (0.05 * abs(centre), 3.0) if is_pal else (2.5 * IRE, 2.5)
        coarse = (0.2 * abs(centre), 10.0)
        found.append(VectorTarget(name, complex(centre), False, fine, coarse))
        if is_pal and not folded:
            found.append(VectorTarget(name, complex(centre).conjugate(), True, fine, coarse))
    return found
