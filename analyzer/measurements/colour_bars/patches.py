"""The table of a picture's flat patches, for colours that are not standard bars."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from analyzer.measurements.colour_bars import levels
from analyzer.measurements.colour_bars.cells import Cells, CellTerms
from analyzer.measurements.colour_bars.patch_search import PatchPlace, find_patches, line_in_field
from analyzer.measurements.colour_bars.search import valid_pairs
from analyzer.measurements.colour_bars.system import with_own_colour
from analyzer.measurements.result import Reading
from analyzer.receiver import Frame
from analyzer.receiver.decoding.chroma import why_no_colour
from analyzer.standards.units import US
from analyzer.support.language import tr

_COLUMNS = ("luma", "amplitude", "phase", "dr_deviation", "db_deviation")  # of COLUMN_TITLES
_PAIRS = 12  # of lines, read in each patch
_SOME_CHROMA_MV = 2  # Any patch may have chroma, so it is read as if it should have some.
_VISIBLE = 20  # Colours that differ by fewer mV, or kHz in SECAM, count as one.
_SECAM_NARROWEST = 4 * US  # The limiter and the bell need this long to settle after a step.


@dataclass(frozen=True)
class Patch:
    lines: tuple[int, int]  # the first and the last of a field on which it was seen
    start_us: float  # from 0H
    stop_us: float
    readings: dict[str, Reading]  # by keys of COLUMN_TITLES

    @property
    def lines_text(self) -> str:
        return f"{self.lines[0]}–{self.lines[1]}"

    @property
    def time_text(self) -> str:
        return f"{self.start_us:.1f}–{self.stop_us:.1f}"

    @property
    def colour(self) -> complex:
        """U + jV in mV, or DB + jDR in kHz; 0 if it has none that could be read."""
        known = {name: each.value for name, each in self.readings.items() if each.value is not None}
        if "phase" in known:
            return complex(known.get("amplitude", 0) * np.exp(1j * np.radians(known["phase"])))
        return complex(known.get("db_deviation", 0), known.get("dr_deviation", 0))

    @property
    def is_coloured(self) -> bool:
        return abs(self.colour) > _VISIBLE

    def to_json(self) -> dict[str, Any]:
        return {
            "lines": list(self.lines),
            "start_us": self.start_us,
            "stop_us": self.stop_us,
            "readings": {name: each.to_json() for name, each in self.readings.items()},
        }


@dataclass(frozen=True)
class ColourPatches:
    patches: tuple[Patch, ...]  # from the top of the picture down, and from left to right
    notes: tuple[str, ...]

    @property
    def units(self) -> dict[str, str]:
        return {name: each.unit for name, each in self.patches[0].readings.items()}

    @property
    def is_palette(self) -> bool:
        """Whether there is more than one colour, besides greys."""
        colours = [patch.colour for patch in self.patches if patch.is_coloured]
        return any(abs(one - other) > _VISIBLE for one, other in combinations(colours, 2))

    @property
    def remarks(self) -> list[str]:
        """The notes, and each reason for a missing figure, once."""
        reasons = (each.note for patch in self.patches for each in patch.readings.values())
        return list(dict.fromkeys((*self.notes, *filter(None, reasons))))

    def to_json(self) -> dict[str, Any]:
        return {"notes": list(self.notes), "patches": [each.to_json() for each in self.patches]}


def colour_patches(frame: Frame) -> ColourPatches | None:
    """They are found and read in one frame, since a picture may move. None if there are none."""
    frame = with_own_colour(frame)
    bands: dict[tuple[int, int], list[PatchPlace]] = defaultdict(list)
    for place in find_patches(frame):
        bands[place.lines].append(place)
    every_pair = valid_pairs(frame, len(frame.valid_lines))
    heights = line_in_field(frame, every_pair)
    patches: list[Patch] = []
    notes: list[str] = []
    for (first, last), places in bands.items():
        pairs = every_pair[(heights >= first) & (heights < last)]
        found, notes = _read_band(frame, pairs[:: -(-len(pairs) // _PAIRS)], places)
        patches += found
    patches.sort(key=lambda patch: (patch.lines[0], patch.start_us))
    return ColourPatches(tuple(patches), tuple(notes)) if patches else None


def _read_band(
    frame: Frame, pairs: np.ndarray, places: list[PatchPlace]
) -> tuple[list[Patch], list[str]]:
    """The patches that prove flat on these lines too, and the notes on them."""
    # They are read on corrected lines, whose period is nominal.
    stretch = frame.standard.raster.line_period / frame.line_period
    spans = [stretch * np.array(place.span) for place in places]
    read = levels.read_stretches(
        frame, pairs, np.array([*spans, levels.porch_span(frame), levels.SYNC])
    )
    if len(read.luma) < 2:  # One pair gives no interval.
        return [], []
    cells = Cells([read], frame.standard, frame.stream, why_no_colour(frame), frame.steady)
    patches = []
    for index, place in enumerate(places):
        if read.marred[index]:
            continue
        chroma_mv = np.fmax(np.abs(cells.chroma[0, :, index, 0]).mean(), _SOME_CHROMA_MV)
        why = tr("This patch is clipped.") if cells.clipped[index] else None
        terms = CellTerms(cells.luma[0, index, 0], chroma_mv, why, read.uneven_mv[index] / 2)
        every = cells.of(index, terms)
        readings = {name: every[name] for name in _COLUMNS if name in every}
        start, stop = place.span
        if frame.standard.colour == "secam" and stop - start < _SECAM_NARROWEST:
            unsettled = levels.withheld("kHz", tr("This patch is too narrow for SECAM to settle."))
            readings |= {"dr_deviation": unsettled, "db_deviation": unsettled}
        patches.append(Patch(place.lines, round(start / US, 1), round(stop / US, 1), readings))
    return patches, cells.notes
