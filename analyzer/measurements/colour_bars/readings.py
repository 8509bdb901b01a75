"""The catalogue's colour readings: cells of the bar table, and SECAM's read-outs."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, NoReturn

from analyzer.measurements.colour_bars import secam
from analyzer.measurements.colour_bars.hues import COLOURS
from analyzer.measurements.colour_bars.levels import withheld
from analyzer.measurements.colour_bars.patches import ColourPatches, colour_patches
from analyzer.measurements.colour_bars.system import with_own_colour
from analyzer.measurements.colour_bars.table import BAR_TITLES, ColourBars, colour_bars
from analyzer.measurements.estimate import Unavailable
from analyzer.measurements.result import Reading, Result
from analyzer.receiver import Frame
from analyzer.receiver.decoding.chroma import why_no_colour
from analyzer.standards.colour import SECAM_REST_HZ
from analyzer.standards.units import KHZ
from analyzer.support.language import phrase, tr

_WHOLE_FRAMES = 4  # Bars fill many lines of a frame, so more frames would add little.
_NOT_SECAM = phrase("The signal is not SECAM.")


class BarError(NamedTuple):
    column: str  # of the bar table
    label: str
    unit: str
    systems: tuple[str, ...]


_ERRORS = {
    "luma": BarError("luma_error", phrase("{bar} bar, luma"), "mV", ()),
    "chroma": BarError("amplitude_error", phrase("{bar} bar, chroma"), "%", ("pal", "ntsc")),
    "phase": BarError("phase_error", phrase("{bar} bar, phase"), "°", ("pal", "ntsc")),
    "dr": BarError("dr_error", phrase("{bar} bar, DR"), "kHz", ("secam",)),
    "db": BarError("db_error", phrase("{bar} bar, DB"), "kHz", ("secam",)),
}
BAR_READINGS = {
    f"bars_{bar}_{name}": (bar, error)
    for bar in BAR_TITLES
    for name, error in _ERRORS.items()
    if bar in COLOURS or name == "luma"
}


def needs_whole_frames(_take: object) -> NoReturn:
    """All that excerpts can say of colour. `ColourFindings.added_to` puts the readings in."""
    raise Unavailable(tr("Colour is read from whole frames, and none was kept."))


def keeping_first(frames: Iterable[Frame], kept: list[Frame]) -> Iterator[Frame]:
    """Passes every frame on, and adds to `kept` the few that `measure_colour` needs."""
    for frame in frames:
        if len(kept) < _WHOLE_FRAMES:
            kept.append(frame)
        yield frame


@dataclass(frozen=True)
class ColourFindings:
    readings: dict[str, Reading]
    bars: ColourBars | None
    why_no_bars: str | None
    patches: ColourPatches | None

    def added_to(self, result: Result) -> Result:
        return replace(result, readings=result.readings | self.readings)


def measure_colour(frames: Iterable[Frame], standard: str) -> ColourFindings:
    """Frames of another standard are left out."""
    own = [with_own_colour(frame) for frame in frames if frame.standard.name == standard]
    bars, why = None, None
    try:
        bars = colour_bars(own)
    except Unavailable as failure:
        why = str(failure)
    readings = {
        name: _cell(bars, bar, error) if bars else withheld(error.unit, str(why))
        for name, (bar, error) in BAR_READINGS.items()
    }
    patches = None
    if own and not (bars and bars.kind.usual):
        patches = colour_patches(max(own, key=lambda frame: frame.fraction_present))
    return ColourFindings(readings | _secam_readings(own), bars, why, patches)


def _cell(bars: ColourBars, bar: str, error: BarError) -> Reading:
    if bar not in bars.bars:
        return withheld(error.unit, tr("These colour bars lack this bar."))
    if error.column in bars.bars[bar]:
        return bars.bars[bar][error.column]
    if "secam" in error.systems:
        return withheld(error.unit, tr(_NOT_SECAM))
    return withheld(error.unit, tr("The signal has no colour burst."))


def _secam_readings(frames: Sequence[Frame]) -> dict[str, Reading]:
    frames = [frame for frame in frames if frame.standard.colour == "secam"]
    try:
        if not frames:
            raise Unavailable(tr(_NOT_SECAM))
        if why := why_no_colour(frames[-1]):
            raise Unavailable(why)
        rest = secam.at_rest(frames)[0]
        dr, db = (
            each if each.value is None else replace(each, value=each.value - float(nominal) / KHZ)
            for each, nominal in zip(rest, SECAM_REST_HZ, strict=True)
        )
        # Noise that swamps the porch may hide identification lines too.
        lost = dr.value is None and db.value is None
        lines = withheld("", str(dr.note)) if lost else secam.identification_count(frames)
    except Unavailable as failure:
        dr = db = withheld("kHz", str(failure))
        lines = withheld("", str(failure))
    return {"secam_dr_rest": dr, "secam_db_rest": db, "secam_identification_lines": lines}
