"""SECAM's rest frequencies, its identification lines and the centre of its bell."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analyzer.measurements.colour_bars.levels import (
    level_floor_mv,
    pooled,
    porch_span,
    read_stretches,
    reading,
    secam_floor_khz,
    withheld,
)
from analyzer.measurements.colour_bars.search import valid_pairs
from analyzer.measurements.colour_bars.system import with_own_colour
from analyzer.measurements.colour_bars.table import ColourBars
from analyzer.measurements.estimate import Unavailable
from analyzer.measurements.result import Reading
from analyzer.receiver import Frame
from analyzer.receiver.decoding import chroma as decoding
from analyzer.receiver.decoding.chroma import Spectra
from analyzer.receiver.sampling import hann
from analyzer.standards import colour
from analyzer.standards.rasters import RASTER_625
from analyzer.standards.units import KHZ, US
from analyzer.support.language import tr

DrDbPair = tuple[Reading, Reading]
_DR, _DB = 0, 1  # The decoder numbers the two kinds of line so.
_PORCH_PAIRS = 16  # The rest frequencies are read on this many pairs of lines.

# An identification line ramps from the rest frequency to a plateau. The plateau is read in a wide
# window and a narrow one, and the ramp between two pairs of levels. Disagreement is uncertainty.
_PLATEAU_FROM, _PLATEAU_TO = np.array([[37], [43]]) * US, np.array([[60], [54]]) * US
_RAMP_FROM, _RAMP_TO = 9 * US, 40 * US
_RAMP_LEVELS = ((0.3, 0.8), (0.4, 0.7))  # These are fractions of the plateau's deviation.
_RAMP_FLOOR_US = 0.1  # The ramp's length is never claimed to be known better than this.
_MOST_RIPPLE = 0.25  # Teletext and test lines vary by more than this fraction of their amplitude.
_LEAST_MV = 3 * decoding.FAINTEST_MV  # A weaker carrier could be noise.
_LEAST_DEVIATION = 100 * KHZ  # The standard's is 350 kHz, and a plain black line has none.

_BELL_OFFSETS = KHZ * np.arange(-200, 200, 0.25)  # The centre is sought here; ±20 kHz is allowed.
_FEWEST_BELL_POINTS = 4  # Level and centre are fitted, and two more points test the fit.
_MOST_BELL_MISFIT = 0.1  # Amplitudes that scatter by a larger fraction do not follow the bell.
_BELL_FLOOR_KHZ = 0.5  # This is two steps of the search.


@dataclass(frozen=True)
class Identification:
    found: tuple[int, ...]  # These lines carry it.
    received: int  # This many of the lines that may carry it were received.
    frequency: DrDbPair  # It is read on the plateau.
    amplitude: DrDbPair
    rise: DrDbPair


@dataclass(frozen=True)
class SecamReadouts:
    rest: DrDbPair
    amplitude: DrDbPair  # It is read on the back porch.
    identification: Identification
    bell: Reading

    @property
    def pairs(self) -> dict[str, DrDbPair]:
        """The rows of the table, by their titles."""
        pairs = {tr("At rest"): self.rest, tr("Porch p-p"): self.amplitude}
        if (lines := self.identification).found:
            pairs[tr("Ident. plateau")] = lines.frequency
            pairs[tr("Ident. p-p")] = lines.amplitude
            pairs[tr("Ident. ramp")] = lines.rise
        return pairs


def read(frame: Frame, bars: ColourBars | None) -> SecamReadouts:
    frame = with_own_colour(frame)
    rest, amplitude = at_rest([frame])
    identification = _identification(frame)
    points = list(zip(rest, amplitude, strict=True))
    if bars and "dr_frequency" in bars.units:
        for bar in bars.bars.values():
            points += [(bar[f"{d}_frequency"], bar[f"{d}_amplitude"]) for d in ("dr", "db")]
    else:
        points += zip(identification.frequency, identification.amplitude, strict=True)
    return SecamReadouts(rest, amplitude, identification, _bell(points))


def at_rest(frames: Sequence[Frame]) -> tuple[DrDbPair, DrDbPair]:
    """The frequencies in kHz, and the amplitudes, on the back porch of picture lines."""
    porches = [
        read_stretches(frame, pairs, np.array([porch_span(frame)]))
        for frame in frames
        if len(pairs := valid_pairs(frame, _PORCH_PAIRS))
    ]
    if not porches:
        raise Unavailable(tr("No picture lines were received."))
    why = tr("The subcarrier is clipped.") if any(each.clipped[0] for each in porches) else None
    hz, coverage = pooled([each.hz[:, :, 0] for each in porches])
    mv = pooled([each.chroma[:, :, 0] for each in porches])[0]
    floor_mv = porches[-1].floor_mv

    def pair(rows: np.ndarray, unit: str, floor: float) -> DrDbPair:
        dr, db = (reading(rows[:, kind], unit, coverage, floor, why) for kind in (_DR, _DB))
        return dr, db

    return pair(hz / KHZ, "kHz", secam_floor_khz(floor_mv)), pair(mv, "mV", 2 * floor_mv)


def identification_count(frames: Sequence[Frame]) -> Reading:
    """Parts of frames may make up the whole. Lines that come and go are the uncertainty."""
    received = Counter(line for frame in frames for line in identification_lines(frame).tolist())
    if len(received) < len(colour.SECAM_IDENTIFICATION_LINES):
        return withheld("", tr("Some lines that may carry the identification were not received."))
    found = Counter(line for frame in frames for line in _identification(frame).found)
    mostly = [line for line in found if found[line] >= received[line] / 2]
    unsteady = [line for line in found if found[line] < received[line]]
    return Reading(float(len(mostly)), "", float(len(unsteady)))


def identification_lines(frame: Frame) -> np.ndarray:
    """Those that were received, of the lines that may carry the identification."""
    numbers = np.array(colour.SECAM_IDENTIFICATION_LINES)
    # On any other raster some of these are picture lines, whose colour would pass for it.
    numbered = frame.scan != "unnumbered" and frame.standard.raster.lines == RASTER_625.lines
    return numbers[frame.valid_lines[numbers - 1] & numbered]


def _identification(frame: Frame) -> Identification:
    numbers, units = identification_lines(frame), ("kHz", "mV", "µs")
    missing = [withheld(unit, tr("There are no identification lines.")) for unit in units]
    if not len(numbers):
        return Identification((), 0, *zip(missing, missing, strict=True))
    lines = decoding.whole_lines(frame, numbers)
    spectra = Spectra.of_lines(frame, numbers, lines)
    count = spectra.count(0.25 * US)
    hz, mv = decoding.secam_frequency(spectra, count, bell=False)
    # Each line was resampled to the nominal length, which scaled its frequencies.
    hz = hz * (frame.rate * frame.standard.raster.line_period / frame.periods[numbers - 1, None])
    time = spectra.time(count)
    windows = hann(time, _PLATEAU_FROM, _PLATEAU_TO).T
    plateau, amplitude = hz @ windows, mv @ windows
    kinds = np.where(plateau[:, 0] < colour.SECAM_REST_HZ.mean(), _DB, _DR)
    rest = colour.SECAM_REST_HZ[kinds, None]
    deviation = plateau[:, :1] - rest
    ripple = np.abs(mv - amplitude[:, :1]) @ windows[:, 0]
    found = (ripple < _MOST_RIPPLE * amplitude[:, 0]) & (amplitude[:, 0] > _LEAST_MV)
    found &= np.abs(deviation[:, 0]) > _LEAST_DEVIATION
    ramp = decoding.secam_frequency(spectra, count, bell=True)[0] - rest
    ramp = ramp[:, (time > _RAMP_FROM) & (time < _RAMP_TO)]
    ramp /= np.where(found[:, None], deviation, 1)
    rise = _ramp_points(ramp) * spectra.duration / count
    clipped = lines.clipped[found][:, lines.time > _RAMP_FROM + 1 * US].any()
    why = tr("The subcarrier is clipped.") if clipped else None
    floor_mv = level_floor_mv(frame)
    floors = (secam_floor_khz(floor_mv), 2 * floor_mv, _RAMP_FLOOR_US)
    columns = []
    for of_one_kind in (found & (kinds == _DR), found & (kinds == _DB)):
        if np.count_nonzero(of_one_kind) < 2:  # One line gives no uncertainty.
            columns.append(missing)
            continue
        rows, coverage = pooled(
            [np.stack((plateau / KHZ, amplitude, rise / US), axis=1)[of_one_kind]]
        )
        columns.append([reading(rows[:, n], units[n], coverage, floors[n], why) for n in range(3)])
    return Identification(tuple(numbers[found].tolist()), len(numbers), *zip(*columns, strict=True))


def _ramp_points(ramp: np.ndarray) -> np.ndarray:
    """The length of each row's whole ramp from 0 to 1, by each pair of `_RAMP_LEVELS`."""

    def points_below(level: float) -> np.ndarray:
        # A point within 0.05 of the level counts in part, which resolves less than one point.
        return np.clip((level - ramp) / 0.1 + 0.5, 0, 1).sum(axis=1)

    return np.column_stack(
        [(points_below(high) - points_below(low)) / (high - low) for low, high in _RAMP_LEVELS]
    )


def _bell(points: list[tuple[Reading, Reading]]) -> Reading:
    """The centre with which the standard's curve best fits amplitude against frequency."""
    known = [(f.value * KHZ, np.log(a.value)) for f, a in points if f.value and a.value]
    if len(known) < _FEWEST_BELL_POINTS:
        return withheld("kHz", tr("The bell needs colour bars or identification lines."))
    hz, level = np.array(known).T
    centres = colour.SECAM_BELL_HZ + _BELL_OFFSETS
    scaled_hz = np.outer(colour.SECAM_BELL_HZ / centres, hz)
    shapes = np.log(np.abs(colour.secam_hf_preemphasis(scaled_hz)))
    best = int(np.argmin(np.var(level - shapes, axis=1)))
    misfit = np.std(level - shapes[best])
    if misfit > _MOST_BELL_MISFIT or not 0 < best < len(centres) - 1:
        return withheld("kHz", tr("The subcarrier's amplitude does not follow a bell curve."))
    # What is left over is mostly the path's response, which does not average out.
    per_hz = np.std(shapes[best + 1] - shapes[best - 1]) / (centres[best + 1] - centres[best - 1])
    uncertainty = np.hypot(2 * misfit / per_hz / KHZ, _BELL_FLOOR_KHZ)
    return Reading(float(centres[best] / KHZ), "kHz", float(uncertainty))
