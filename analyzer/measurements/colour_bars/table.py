"""The colour-bar table: each bar's luma and colour, and how far they are from nominal."""

from collections import Counter, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from analyzer.measurements.colour_bars import levels
from analyzer.measurements.colour_bars.cells import Cells, CellTerms
from analyzer.measurements.colour_bars.levels import Stretches, read_stretches
from analyzer.measurements.colour_bars.search import BarKind, BarLayout, both_lines, find_bars
from analyzer.measurements.colour_bars.system import with_own_colour
from analyzer.measurements.estimate import Unavailable
from analyzer.measurements.evidence import Evidence, Window
from analyzer.measurements.result import Reading
from analyzer.receiver import Frame
from analyzer.receiver.decoding.chroma import why_no_colour
from analyzer.standards import colour
from analyzer.standards.systems import Standard
from analyzer.support.language import phrase, tr
from drivers.interfaces import Stream

_PAIRS = 12  # of lines, measured in each frame
_MOST_FRAMES = 64
_MARRED_FRAMES = 0.3  # The robust average sets aside a smaller share of the frames.
_OPPOSITE_DEGREES = 150  # No hue control turns the colours this far.
_CLEAR_DEVIATION_KHZ = 150  # Swapping DR and DB moves one of the two bars by less than this.

BAR_TITLES = {
    "white": phrase("White"),
    "yellow": phrase("Yellow"),
    "cyan": phrase("Cyan"),
    "green": phrase("Green"),
    "magenta": phrase("Magenta"),
    "red": phrase("Red"),
    "blue": phrase("Blue"),
    "black": phrase("Black"),
}
COLUMN_TITLES = {
    "luma": phrase("Luma"),
    "luma_error": phrase("Luma error"),
    "amplitude": phrase("Chroma"),
    "amplitude_error": phrase("Chroma error"),
    "phase": phrase("Phase"),
    "phase_error": phrase("Phase error"),
    "phase_split": phrase("Phase split"),
    "dr_frequency": phrase("DR frequency"),
    "dr_deviation": phrase("DR deviation"),
    "dr_error": phrase("DR error"),
    "dr_amplitude": phrase("DR amplitude"),
    "db_frequency": phrase("DB frequency"),
    "db_deviation": phrase("DB deviation"),
    "db_error": phrase("DB error"),
    "db_amplitude": phrase("DB amplitude"),
}


@dataclass(frozen=True)
class ColourBars:
    standard: str
    kind: BarKind
    frames: int
    bars: dict[str, dict[str, Reading]]  # by the keys of BAR_TITLES, then of COLUMN_TITLES
    notes: tuple[str, ...]
    axis_fault: str | None = field(default=None, compare=False)  # It is one of the notes too.

    @property
    def units(self) -> dict[str, str]:
        """The columns that this standard has. White and black lack some."""
        return {name: each.unit for name, each in self.bars["yellow"].items()}

    def to_json(self) -> dict[str, Any]:
        return {
            "kind": self.kind.name,
            "frames": self.frames,
            "notes": list(self.notes),
            "bars": {
                bar: {name: each.to_json() for name, each in readings.items()}
                for bar, readings in self.bars.items()
            },
        }


@dataclass(frozen=True, eq=False)
class BarSample:
    """What one frame gives. It is small, and keeps nothing of the frame."""

    standard: Standard
    stream: Stream
    layout: BarLayout
    stretches: Stretches  # the bars, the back porch, then the sync
    no_colour: str | None  # why colour cannot be decoded
    steady: bool

    @property
    def pattern(self) -> tuple[object, ...]:
        """Equal for samples that may be averaged."""
        has_colour = bool(np.isfinite(self.stretches.chroma[:, :, :-1]).all())
        layout = self.layout
        return self.standard.name, layout.kind, tuple(layout.spans), layout.axis_fault, has_colour


def colour_bars(frames: Iterable[Frame]) -> ColourBars:
    """The table over these frames; a few are enough. Raises Unavailable if there are no bars."""
    samples: deque[BarSample] = deque(maxlen=_MOST_FRAMES)
    reason, fullest = tr("There were no frames to measure."), -1.0
    for frame in frames:
        try:
            samples.append(sample_bars(frame))
        except Unavailable as why:
            if frame.fraction_present > fullest:
                reason, fullest = str(why), frame.fraction_present
    if not samples:
        raise Unavailable(reason)
    commonest = Counter(sample.pattern for sample in samples).most_common(1)[0][0]
    return tabulate([sample for sample in samples if sample.pattern == commonest])


def sample_bars(frame: Frame) -> BarSample:
    frame = with_own_colour(frame)
    layout = find_bars(frame)
    spans = np.array([*layout.spans.values(), levels.porch_span(frame), levels.SYNC])
    stretches = read_stretches(frame, _pairs_read(layout), spans)
    why = why_no_colour(frame)
    return BarSample(frame.standard, frame.stream, layout, stretches, why, frame.steady)


def _pairs_read(layout: BarLayout) -> np.ndarray:
    return layout.pairs[:: -(-len(layout.pairs) // _PAIRS)]


def _with_evidence(readings: dict[str, Reading], layout: BarLayout, bar: str) -> dict[str, Reading]:
    """Luma's readings show the bar's level, and the others its subcarrier too."""
    start, stop = layout.spans[bar]
    middle, half = (start + stop) / 2, float(levels.half_window(np.array(stop - start)))
    if (mv := readings["luma"].value) is None:
        return readings
    lines = tuple(both_lines(_pairs_read(layout)).tolist())
    luma = Window(lines, float(middle - half), float(middle + half), mv)
    chroma = replace(luma, pp_mv=readings["amplitude"].value) if "amplitude" in readings else luma
    return {
        name: replace(each, evidence=Evidence((luma if name.startswith("luma") else chroma,)))
        for name, each in readings.items()
    }


def nominal(bar: str, kind: BarKind, standard: Standard) -> tuple[float, complex]:
    """A bar's luma in mV; and U + jV in mV p-p, or SECAM's deviations in Hz as DB + jDR."""
    standard = replace(standard, setup_mv=kind.setup_mv)
    luma, difference = colour.differences(kind.rgb(bar))
    luma_mv = float(kind.setup_mv + luma * (standard.raster.white_mv - kind.setup_mv))
    if standard.colour != "secam":
        return luma_mv, complex(2 * colour.chroma_mv(difference, standard))
    swing = (difference.imag, difference.real) * colour.SECAM_WEIGHTS * colour.SECAM_DEVIATION_HZ
    dr, db = np.clip(colour.SECAM_REST_HZ + swing, *colour.SECAM_LIMITS_HZ) - colour.SECAM_REST_HZ
    return luma_mv, complex(db, dr)


def tabulate(samples: Sequence[BarSample]) -> ColourBars:
    """Samples must be of one pattern."""
    last = samples[-1]
    standard, kind = last.standard, last.layout.kind
    parts = [sample.stretches for sample in samples]
    cells = Cells(parts, standard, last.stream, last.no_colour, last.steady)
    marred = np.mean([part.marred for part in parts], axis=0) > _MARRED_FRAMES
    bars = {}
    for index, bar in enumerate(last.layout.spans):
        why = tr("This bar is not flat: something is drawn across it.") if marred[index] else None
        why = tr("This bar is clipped.") if cells.clipped[index] else why
        readings = cells.of(index, CellTerms(*nominal(bar, kind, standard), why))
        bars[bar] = _with_evidence(readings, last.layout, bar)
    fault = last.layout.axis_fault
    notes = [*cells.notes, *filter(None, (fault, _upside_down(bars, standard)))]
    if not kind.usual:
        bars = {bar: _without_errors(readings) for bar, readings in bars.items()}
    return ColourBars(standard.name, kind, len(samples), bars, tuple(notes), fault)


def _upside_down(bars: dict[str, dict[str, Reading]], standard: Standard) -> str | None:
    if standard.colour == "secam":
        # Cyan's DR lies far above its rest frequency, and yellow's DB far below.
        dr, db = bars["cyan"]["dr_deviation"].value, bars["yellow"]["db_deviation"].value
        if dr and db and dr < -_CLEAR_DEVIATION_KHZ and db > _CLEAR_DEVIATION_KHZ:
            return tr("Every hue is about 180° out: both DR and DB are reversed.")
    turned = [abs(each["phase_error"].value or 0) for each in bars.values() if "phase" in each]
    if turned and min(turned) > _OPPOSITE_DEGREES:
        return tr("Every hue is about 180° out: the burst or the chroma is upside down.")
    return None


def _without_errors(readings: dict[str, Reading]) -> dict[str, Reading]:
    why = tr("These bars are of no usual kind, so they have no nominal values.")
    return readings | {
        name: levels.withheld(each.unit, why)
        for name, each in readings.items()
        if name.endswith("_error")
    }
