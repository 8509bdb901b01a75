"""The vectorscope, with the colour-bar table."""

import numpy as np

from analyzer.displays.snapshot import Job
from analyzer.displays.throttle import Throttle
from analyzer.displays.vectorscope import vectors
from analyzer.displays.vectorscope.bar_table import BarTable, ColourFigures
from analyzer.displays.vectorscope.vectors import VectorOptions, Vectors, VectorTarget
from analyzer.gui.views import colour_parts as parts
from analyzer.gui.views.base import View
from analyzer.gui.views.colour_parts import BAR_MARKS, ChromaPlane, GraticuleMarks
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.html_panel import HtmlPanel, dim
from analyzer.gui.widgets.plot import CsvColumns
from analyzer.measurements.colour_bars.patches import ColourPatches
from analyzer.measurements.colour_bars.search import COLOURS
from analyzer.measurements.colour_bars.table import BAR_TITLES
from analyzer.standards.units import US
from analyzer.support.language import tr

RING_MV = 1120  # for bars of 100 %; clear of the largest box
_MOST_NUMBERED = 16  # More numbers than this would cover the trace.
_COLUMNS = {
    "errors": ("luma_error", "amplitude_error", "phase_error", "phase_split"),
    "values": ("luma", "amplitude", "phase"),
}


class VectorscopeView(View):
    keyed = False

    def build(self) -> None:
        add = self.controls
        lines = {"picture": tr("Picture"), "line": tr("One line")}
        add.choice("lines", tr("Lines"), lines, caption=False)
        add.toggle("folded", tr("Fold")).setToolTip(tr("Turn PAL's −V lines over onto the others"))
        add.choice("targets", tr("Targets"), parts.target_choices())
        places = {bar: tr(BAR_TITLES[bar]) for bar in COLOURS} | {"burst": tr("Burst")}
        add.choice("zoom", tr("Zoom"), {"": tr("Whole")} | places)
        tables = {"errors": tr("Errors"), "values": tr("Values"), "": tr("Off")}
        add.choice("table", tr("Table"), tables)
        self.plot = self.add_plot("U", tr("mV p-p"), "V", tr("mV p-p"))
        self.canvas.setAntialiasing(True)
        self.plane = ChromaPlane(self.plot, tr("Chroma"))
        self.figures = HtmlPanel(tr("Colour bars"))
        self.body.addWidget(self.figures)
        self.patch_numbers = GraticuleMarks(self.plot)
        self.targets: list[VectorTarget] = []
        self._bars, self._throttle = BarTable(), Throttle()
        self._graticule_for: object = None
        self._table_for: object = None
        self._ring = 0.75 * RING_MV
        self._set_ranges()
        self.fit(False)
        add.changed.connect(lambda _: self.fit(self.compact))
        add.widgets["zoom"].currentIndexChanged.connect(lambda _: self._set_ranges())
        self.plot.sigRangeChanged.connect(self.refresh)

    def fit(self, compact: bool) -> None:
        self.figures.setVisible(bool(self.controls["table"]))
        self.figures.setFixedWidth(156 if compact else 336)
        self.plot.showAxis("bottom", not compact)  # Its scale is that of the other axis.

    def go_home(self) -> None:
        self.controls["zoom"] = ""
        self._set_ranges()

    def _set_ranges(self) -> None:
        centre, reach = 0j, self._ring * (1.03 if self.compact else 1.14)
        for target in self.targets:
            if target.name == self.controls["zoom"] and not target.mirrored:
                centre, reach = target.centre, 1.5 * target.coarse[0]
        x, y = ((middle - reach, middle + reach) for middle in (centre.real, centre.imag))
        self.plot.setRange(xRange=x, yRange=y, padding=0)

    def job(self) -> Job:
        one_line = self.controls["lines"] == "line"
        options = VectorOptions(one_line, self.controls["folded"], self.plane.window())
        return lambda now: (
            vectors.compute((*now.frames[:-1], now.frame), options, now.line),
            self._throttle.latest(now, self._bars.or_patches, self.host.figures.submit),
        )

    def draw(self, result: tuple[Vectors, ColourFigures]) -> None:
        shown, bars = result
        kind = parts.target_kind(self.controls["targets"], bars, shown.standard)
        # A palette's numbers would run into the bars' letters.
        lettered = not (isinstance(bars, ColourPatches) and bars.is_palette)
        ruled = (shown.standard, kind, self.controls["folded"], self.compact, lettered)
        if ruled != self._graticule_for:
            self._graticule_for = ruled
            self.controls.widgets["folded"].setEnabled(shown.standard.colour == "pal")
            self.targets = vectors.targets(shown.standard, kind, self.controls["folded"])
            self._ring = kind.high * RING_MV
            with_iq = shown.standard.colour == "ntsc"
            draw_graticule(
                self.plane.marks, self.targets, self._ring, self.compact, with_iq, lettered
            )
            self._set_ranges()
        self.plane.draw(shown.traces, shown.glow, shown.window)
        tabled = (bars, self.controls["table"], self.compact)
        if tabled != self._table_for:
            self._table_for = tabled
            self._number_patches(bars)
            self.figures.say(self._tabulate(bars))
        words = [tr("Line {line}", line=shown.lines[0])] if shown.glow is None else []
        words.append(tr("{level:g} % targets", level=100 * kind.high))
        self.caption.say(" · ".join((shown.standard.title, *words)))

    def _number_patches(self, bars: ColourFigures) -> None:
        """Each number of the table stands just outside its vector."""
        self.patch_numbers.clear()
        if not isinstance(bars, ColourPatches) or not self.controls["table"]:
            return
        coloured = [
            (n, patch.colour) for n, patch in enumerate(bars.patches, 1) if patch.is_coloured
        ]
        if len(coloured) <= _MOST_NUMBERED:
            for number, vector in coloured:
                at = vector * (1 + 0.06 * self._ring / abs(vector))
                self.patch_numbers.text(at, str(number), theme.TEXT, 13)

    def _tabulate(self, bars: ColourFigures) -> str:
        if isinstance(bars, str):
            return dim(bars, 16)
        if isinstance(bars, ColourPatches):
            return parts.patch_table(bars, self.compact)
        names = [name for name in _COLUMNS[self.controls["table"]] if name in bars.units]
        signed = self.controls["table"] == "errors"
        if self.compact:
            names = names[1:3] or names
            rows = [["", *(dim(tr(bars.units[name])) for name in names)]]
            for bar in COLOURS:
                cells = (parts.figure(bars.bars[bar][name], signed, 15, "") for name in names)
                rows.append([parts.bar_heading(bar, short=True), *cells])
            return parts.grid(rows, 3)
        headings = [parts.column_heading(name, bars.units[name]) for name in names]
        rows = [[dim(bars.kind.name, 14), *headings]]
        for bar, readings in bars.bars.items():
            cells = (parts.figure(readings.get(name), signed, 19) for name in names)
            rows.append([parts.bar_heading(bar), *cells])
        every = (each for readings in bars.bars.values() for each in readings.values())
        return parts.grid(rows, 3) + parts.remarks(every, bars.notes)

    def cursor_text(self) -> str:
        """Cursors 1 and 3 cross at one vector, 2 and 4 at another."""
        x1, x2, y1, y2 = (line.value() for line in self.plot.cursors.lines)
        return "    ".join(
            f"{name}: {abs(at):.1f} {tr('mV')} {np.angle(at, deg=True) % 360:.1f}°"
            for name, at in (("1×3", complex(x1, y1)), ("2×4", complex(x2, y2)))
        )

    def table(self) -> CsvColumns:
        shown, bars = self.result
        return parts.bar_columns(bars) | {
            tr("Line"): np.repeat(shown.lines, len(shown.time)),
            f"{tr('Time')}, {tr('µs')}": np.tile(shown.time / US, len(shown.lines)),
            self.plot.heading(0): shown.traces.real.ravel(),
            self.plot.heading(1): shown.traces.imag.ravel(),
        }


def draw_graticule(
    marks: GraticuleMarks,
    targets: list[VectorTarget],
    ring: float,
    small: bool,
    with_iq: bool,
    lettered: bool = True,
) -> None:
    marks.clear()
    degrees = np.arange(0, 360, 10 if small else 2)
    inner = np.where(degrees % 10, 0.98, np.where(degrees % 30, 0.96, 0.93))
    ticks = (
        np.array([depth, 1]) * _at(ring, a)
        for depth, a in zip(inner, degrees.tolist(), strict=True)
    )
    marks.lines([_at(ring, np.linspace(0, 360, 121)), *ticks], theme.GRATICULE)
    marks.lines([_at(ring, np.array([a, a + 180])) for a in (0, 90)], theme.EDGE)
    if with_iq:
        marks.lines([_at(ring, np.array([a, a + 180])) for a in (33, 123)], theme.EDGE, True)
        for name, place in (("Q", 37), ("I", 127)):
            marks.text(complex(_at(0.86 * ring, place)), name, theme.DIM, 14)
    for place in () if small else range(0, 360, 30):
        marks.text(complex(_at(1.08 * ring, place)), f"{place}°", theme.DIM, 12)
    for target in targets:
        name, colour = BAR_MARKS[target.name]
        size, angle = abs(target.centre), np.angle(target.centre, deg=True)
        strokes = [_box(target.centre, *target.fine)]
        if not target.mirrored and target.name != "burst":
            strokes += _corners(target.centre, *target.coarse)
        marks.lines(strokes, colour)
        text = tr(name).lower() if target.mirrored else tr(name)
        if target.name == "burst":
            marks.lines([np.array([0.5, 0.9]) * target.centre], theme.DIM, True)
            if small or target.mirrored:
                continue
        # Outside the figure that the bars trace, so that it stays clear.
        at = _at(size + (0.13 if small else 0.095) * ring, angle)
        if target.name == "burst":
            at = _at(1.3 * size, angle + (8 if with_iq else 0))
        if lettered or target.name == "burst":
            marks.text(complex(at), text, colour, 12 if small else 15)


def _at(size: float | np.ndarray, degrees: float | np.ndarray) -> np.ndarray:
    return size * np.exp(1j * np.radians(degrees))


def _box(centre: complex, mv: float, degrees: float) -> np.ndarray:
    arc = np.linspace(-degrees, degrees, 5)
    inner, outer = (_at(1 + way * mv / abs(centre), way * arc) for way in (-1, 1))
    return centre * np.concatenate((inner, outer, inner[:1]))


def _corners(centre: complex, mv: float, degrees: float) -> list[np.ndarray]:
    along, across = np.array([0.7, 1, 1]) * mv / abs(centre), np.array([1, 1, 0.65]) * degrees
    return [centre * _at(1 + a * along, b * across) for a in (-1, 1) for b in (-1, 1)]
