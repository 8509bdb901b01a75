"""SECAM's rest frequencies, its identification lines and the centre of its bell."""

from dataclasses import dataclass

import numpy as np

from analyzer.displays.snapshot import Snapshot
from analyzer.displays.vectorscope.bar_table import BarTable
from analyzer.measurements.colour_bars.levels import (
    SECAM_PORCH,
    pooled,
    read_stretches,
    reading,
    secam_floor_khz,
)
from analyzer.measurements.colour_bars.search import valid_pairs
from analyzer.measurements.colour_bars.table import ColourBars
from analyzer.measurements.estimate import Unavailable
from analyzer.measurements.result import Reading
from analyzer.receiver import Frame
from analyzer.receiver.decoding import chroma as decoding
from analyzer.receiver.decoding.chroma import Spectra
from analyzer.receiver.sampling import hann
from analyzer.standards import colour
from analyzer.standards.units import KHZ, US
from analyzer.support.language import tr

DrDbPair = tuple[Reading, Reading]  # DR, DB


@dataclass(frozen=True)
class Identification:
    found: tuple[int, ...]  # lines that carry it
    received: int  # of the lines that might
    frequency: DrDbPair  # of the plateau
    amplitude: DrDbPair
    rise: DrDbPair


@dataclass(frozen=True)
class SecamReadouts:
    rest: DrDbPair
    amplitude: DrDbPair  # on the back porch
    identification: Identification
    bell: Reading

    @property
    def pairs(self) -> dict[str, DrDbPair]:
        """By title."""
        pairs = {tr("At rest"): self.rest, tr("Porch p-p"): self.amplitude}
        if (lines := self.identification).found:
            pairs[tr("Ident. plateau")] = lines.frequency
            pairs[tr("Ident. p-p")] = lines.amplitude
            pairs[tr("Ident. ramp")] = lines.rise
        return pairs


class SecamTables:
    """The read-outs and the colour-bar table of a live signal; in place of either, a sentence."""

    def __init__(self) -> None:
        self._bars = BarTable()

    def __call__(self, snapshot: Snapshot) -> tuple[SecamReadouts | str, ColourBars | str]:
        bars = self._bars(snapshot)
        try:
            return read(snapshot.frame, None if isinstance(bars, str) else bars), bars
        except Unavailable as why:
            return str(why), bars


def read(frame: Frame, bars: ColourBars | None) -> SecamReadouts:
    pairs = valid_pairs(frame, 16)
    if not len(pairs):
        raise Unavailable(tr("No picture lines were received."))
    porch = read_stretches(frame, pairs, np.array([SECAM_PORCH]))
    why = tr("The subcarrier is clipped.") if porch.clipped[0] else None
    hz, factor = pooled([porch.hz[:, :, 0]])
    mv = pooled([porch.chroma[:, :, 0]])[0]
    floor = secam_floor_khz(porch.floor_mv)
    rest = [reading(hz[:, kind] / KHZ, "kHz", factor, floor, why) for kind in (0, 1)]
    size = [reading(mv[:, kind], "mV", factor, 2 * porch.floor_mv, why) for kind in (0, 1)]
    identification = _identification(frame, porch.floor_mv)
    points = list(zip(rest, size, strict=True))
    if bars and "dr_frequency" in bars.units:
        for bar in bars.bars.values():
            points += [(bar[f"{d}_frequency"], bar[f"{d}_amplitude"]) for d in ("dr", "db")]
    else:
        points += zip(identification.frequency, identification.amplitude, strict=True)
    return SecamReadouts((rest[0], rest[1]), (size[0], size[1]), identification, _bell(points))


def identification_lines(frame: Frame) -> np.ndarray:
    """Those that were received, of the lines that may carry the identification."""
    numbers = np.array(colour.SECAM_IDENTIFICATION_LINES)
    return numbers[frame.valid_lines[numbers - 1] & (frame.scan != "unnumbered")]


def _missing(unit: str, why: str) -> Reading:
    return Reading(None, unit, status="unavailable", note=why)


def _identification(frame: Frame, floor_mv: float) -> Identification:
    numbers, units = identification_lines(frame), ("kHz", "mV", "µs")
    none = [_missing(unit, tr("There are no identification lines.")) for unit in units]
    if not len(numbers):
        return Identification((), 0, *zip(none, none, strict=True))
    lines = decoding.whole_lines(frame, numbers)
    spectra = Spectra.of_lines(frame, numbers, lines)
    count = spectra.count(0.25 * US)
    hz, mv = decoding.secam_frequency(spectra, count, bell=False)
    hz = hz * (frame.rate * frame.standard.raster.line_period / frame.periods[numbers - 1, None])
    time = spectra.time(count)
    windows = hann(time, np.array([[37], [43]]) * US, np.array([[60], [54]]) * US).T
    plateau, size = hz @ windows, mv @ windows
    kinds = (plateau[:, 0] < colour.SECAM_REST_HZ.mean()).astype(int)
    rest = colour.SECAM_REST_HZ[kinds, None]
    # Teletext and test lines have no steady carrier.
    steady = np.abs(mv - size[:, :1]) @ windows[:, 0] < 0.25 * size[:, 0]
    found = steady & (size[:, 0] > 3 * decoding.FAINTEST_MV)
    found &= np.abs(plateau - rest)[:, 0] > 100 * KHZ
    # The ramp's whole length, from the time that it takes between two levels.
    ramp = decoding.secam_frequency(spectra, count, bell=True)[0] - rest
    ramp = ramp[:, (time > 9 * US) & (time < 40 * US)]
    ramp /= np.where(found[:, None], (plateau - rest)[:, :1], 1)
    below = [np.clip((level - ramp) * 10 + 0.5, 0, 1).sum(axis=1) for level in (0.3, 0.4, 0.7, 0.8)]
    rise = np.column_stack(((below[3] - below[0]) / 0.5, (below[2] - below[1]) / 0.3))
    rise *= spectra.duration / count
    clipped = lines.clipped[found][:, lines.time > 10 * US].any()
    why = tr("The subcarrier is clipped.") if clipped else None
    floors = (secam_floor_khz(floor_mv), 2 * floor_mv, 0.1)
    columns = []
    for own in (found & (kinds == 0), found & (kinds == 1)):
        if own.sum() < 2:
            columns.append(none)
            continue
        rows, factor = pooled([np.stack((plateau / KHZ, size, rise / US), axis=1)[own]])
        columns.append([reading(rows[:, n], units[n], factor, floors[n], why) for n in range(3)])
    return Identification(tuple(numbers[found].tolist()), len(numbers), *zip(*columns, strict=True))


def _bell(points: list[tuple[Reading, Reading]]) -> Reading:
    """The centre with which the standard's curve best fits amplitude against frequency."""
    known = [(f.value * KHZ, np.log(a.value)) for f, a in points if f.value and a.value]
    if len(known) < 4:
        return _missing("kHz", tr("The bell needs colour bars or identification lines."))
    hz, level = np.array(known).T
    centres = colour.SECAM_BELL_HZ + KHZ * np.arange(-200, 200, 0.25)
    shapes = np.log(
        np.abs(colour.secam_hf_preemphasis(np.outer(colour.SECAM_BELL_HZ / centres, hz)))
    )
    best = int(np.argmin(np.var(level - shapes, axis=1)))
    misfit = np.std(level - shapes[best])
    if misfit > 0.1 or not 0 < best < len(centres) - 1:
        return _missing("kHz", tr("The subcarrier's amplitude does not follow a bell curve."))
    # What is left over is mostly the path's response, which does not average out.
    slope = np.std(shapes[best + 1] - shapes[best - 1]) / 0.5
    return Reading(float(centres[best] / KHZ), "kHz", float(np.hypot(2 * misfit / slope, 0.5)))
