"""The SECAM-scope."""

import numpy as np
from PySide6.QtWidgets import QBoxLayout

from analyzer.displays.secam import scope as secam
from analyzer.displays.secam.scope import SecamOptions, SecamTraces
from analyzer.displays.secam.tables import SecamTables
from analyzer.displays.snapshot import Job
from analyzer.displays.throttle import Throttle
from analyzer.displays.vectorscope.bar_table import ColourFigures
from analyzer.gui.views import colour_parts as parts
from analyzer.gui.views.base import View
from analyzer.gui.views.colour_parts import BAR_MARKS, ChromaPlane, GraticuleMarks
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import NO_MARGINS, panel, row
from analyzer.gui.widgets.html_panel import HtmlPanel, dim
from analyzer.gui.widgets.plot import CsvColumns
from analyzer.measurements.colour_bars.patches import ColourPatches
from analyzer.measurements.colour_bars.search import COLOURS, BarKind
from analyzer.measurements.colour_bars.secam import SecamReadouts
from analyzer.measurements.colour_bars.table import COLUMN_TITLES, nominal
from analyzer.standards.colour import SECAM_DEVIATION_HZ, SECAM_LIMITS_HZ, SECAM_REST_HZ
from analyzer.standards.systems import SECAM
from analyzer.standards.units import KHZ, US
from analyzer.support.language import tr

_TINTS = ("#ff8a7a", "#6cc4ff")  # DR, DB
_TIMES = (5.0, 63.0)
_TOLERANCE = 0.032  # of the deviation: BT.1700's ±9 kHz in 280 and ±7 kHz in 230
_COARSE_KHZ = 30
_ROWS = {
    "deviation": ("dr_deviation", "dr_amplitude", "db_deviation", "db_amplitude", "luma"),
    "frequency": ("dr_frequency", "dr_amplitude", "db_frequency", "db_amplitude", "luma"),
    "errors": ("dr_error", "db_error", "luma_error"),
}


class SecamView(View):
    def build(self) -> None:
        add = self.controls
        plots = {"both": tr("Both plots"), "time": tr("Frequency"), "plane": tr("DR against DB")}
        add.choice("plots", tr("Plots"), plots, caption=False)
        lines = {"picture": tr("Picture"), "line": tr("One line")}
        lines["identification"] = tr("Identification")
        add.choice("lines", tr("Lines"), lines, caption=False)
        add.toggle("bell", tr("Bell"), True)
        add.toggle("deemphasis", tr("De-emphasis"), True)
        add.choice("targets", tr("Targets"), parts.target_choices())
        tables = {"deviation": tr("Deviation"), "frequency": tr("Frequency")}
        add.choice("table", tr("Table"), tables | {"errors": tr("Errors"), "": tr("Off")})
        self.plot = self.add_plot(tr("Time"), tr("µs"), tr("Frequency"), tr("kHz"))
        self.plot.getAxis("left").setWidth(62)
        self.plot.home(_TIMES, (3800, 4860))
        self.plot.key.setColumnCount(2)
        self.plot.key.anchor((1, 1), (1, 1), (-4, -2))
        self.curves = [self.plot.trace(name, _TINTS[n]) for n, name in enumerate(("DR", "DB"))]
        self.marks = GraticuleMarks(self.plot)
        self.plane = ChromaPlane(
            self.add_plot("DB", tr("kHz"), "DR", tr("kHz"), col=1), "DR, DB", KHZ
        )
        self.plane.plot.invertY()  # DR is the negative of R−Y, so red is up as on a vectorscope
        self.plane.plot.key.setBrush(None)
        self.plane.plot.home((-390, 546), (-546, 390))
        self.read_outs, self.figures = HtmlPanel(tr("Read-outs")), HtmlPanel(tr("Colour bars"))
        self.read_outs.setFixedWidth(316)
        self.panel = panel(row(self.read_outs, self.figures, gap=0, margins=NO_MARGINS))
        self.panel.setFixedHeight(230)
        self.body.setDirection(QBoxLayout.Direction.TopToBottom)
        self.body.addWidget(self.panel)
        self.targets: dict[str, complex] = {}  # DB + jDR in kHz
        self._tables, self._throttle = SecamTables(), Throttle()
        self._graticule_for: object = None
        self._table_for: object = None
        self.fit(False)
        add.changed.connect(lambda _: self.fit(self.compact))
        self.canvas.sigDeviceRangeChanged.connect(lambda *_: self.fit(self.compact))
        self.plane.plot.sigRangeChanged.connect(self.refresh)

    def fit(self, compact: bool) -> None:
        """A tile has room for one plot."""
        chosen = self.controls["plots"]
        wanted = (chosen != "plane", chosen == "plane" or (chosen == "both" and not compact))
        for plot, shown in zip(self.plots, wanted, strict=True):
            plot.setVisible(shown)
            for curve in plot.traces.values():
                curve.setVisible(shown)
        # Beside the other plot, the plane is kept square.
        side = min(self.canvas.height() + 20, self.canvas.width() // 2)
        self.plane.plot.setMinimumWidth(side if all(wanted) else 0)
        self.plane.plot.setMaximumWidth(side if all(wanted) else 1e5)
        self.panel.setVisible(bool(self.controls["table"]) and not compact)
        self.refresh()

    def job(self) -> Job:
        options = SecamOptions(
            **{name: self.controls[name] for name in ("lines", "bell", "deemphasis")},
            window=self.plane.window() if self.plane.plot.isVisible() else None,
        )
        return lambda now: (
            secam.compute(now.frame, options, now.line),
            *self._throttle.latest(now, self._tables, self.host.figures.submit),
        )

    def draw(self, result: tuple[SecamTraces, SecamReadouts | str, ColourFigures]) -> None:
        shown, readouts, bars = result
        kind = parts.target_kind(self.controls["targets"], bars, SECAM)
        if (kind, self.compact) != self._graticule_for:
            self._graticule_for = (kind, self.compact)
            self._draw_graticule(kind)
        for curve, hz in zip(self.curves, shown.hz, strict=True):
            curve.setData(parts.joined([shown.time / US] * len(hz)), parts.joined(hz) / KHZ)
        if self.plane.plot.isVisible():
            self.plane.draw(shown.plane, shown.glow, shown.window)
        tabled = (readouts, bars, self.controls["table"])
        if self.panel.isVisible() and tabled != self._table_for:
            self._table_for = tabled
            self.read_outs.say(_read_outs(readouts))
            self.figures.say(self._tabulate(bars))
        self.caption.say(" · ".join(self._describe(shown, readouts, kind)))

    def _describe(
        self, shown: SecamTraces, readouts: SecamReadouts | str, kind: BarKind
    ) -> list[str]:
        words = []
        if self.controls["lines"] == "line":
            for name, lines in zip(("DR", "DB"), shown.lines, strict=True):
                words += [tr("Line {line} is {kind}", line=line, kind=name) for line in lines]
        if isinstance(readouts, SecamReadouts) and not self.panel.isVisible():
            dr, db = (each.text for each in readouts.rest)
            words.append(tr("At rest {dr} and {db} kHz", dr=dr, db=db))
        return [*words, tr("{level:g} % targets", level=100 * kind.high)]

    def _draw_graticule(self, kind: BarKind) -> None:
        size = 12 if self.compact else 13
        marks, times = self.marks, np.array(_TIMES)
        marks.clear()
        for hz, anchor in zip(SECAM_LIMITS_HZ, (0, 1), strict=True):
            marks.lines([times + 1j * hz / KHZ], theme.WARN, True)
            text = tr("limit {khz:.0f}", khz=hz / KHZ)
            marks.text(times[0] + 1j * hz / KHZ, text, theme.WARN, size, (0, 0.15 + 0.7 * anchor))
        for hz, tint in zip(SECAM_REST_HZ, _TINTS, strict=True):
            marks.lines([times + 1j * hz / KHZ], tint + "70", True)
        self.targets = draw_plane_graticule(self.plane.marks, kind, size)

    def _tabulate(self, bars: ColourFigures) -> str:
        if isinstance(bars, str):
            return dim(bars, 16)
        if isinstance(bars, ColourPatches):
            return parts.patch_table(bars, compact=False)
        rows = [[dim(bars.kind.name), *map(parts.bar_heading, bars.bars)]]
        for name in _ROWS[self.controls["table"]]:
            signed = name.endswith(("deviation", "error"))
            title = f"{dim(tr(COLUMN_TITLES[name]))}<br>{dim(tr(bars.units[name]), 12)}"
            rows.append(
                [title, *(parts.figure(bar[name], signed, 15) for bar in bars.bars.values())]
            )
        every = (each for readings in bars.bars.values() for each in readings.values())
        return parts.grid(rows, 1) + parts.remarks(every, bars.notes)

    def table(self) -> CsvColumns:
        _, readouts, bars = self.result
        columns = parts.bar_columns(bars)
        if isinstance(readouts, SecamReadouts):
            pairs = readouts.pairs
            columns[tr("Read-out")] = [
                *(f"{title}, {tr(pair[0].unit)}" for title, pair in pairs.items()),
                f"{tr('Bell centre')}, {tr('kHz')}",
            ]
            for index, name in enumerate(("DR", "DB")):
                cells = [*(pair[index] for pair in pairs.values()), readouts.bell]
                columns |= parts.reading_columns(name, cells)
        if self.plane.plot.isVisible():
            points = parts.joined(self.result[0].plane) / KHZ
            columns |= {
                self.plane.plot.heading(0): points.real,
                self.plane.plot.heading(1): points.imag,
            }
        return columns | (self.plot.table() if self.plot.isVisible() else {})


def draw_plane_graticule(marks: GraticuleMarks, kind: BarKind, size: int) -> dict[str, complex]:
    """The limits and the boxes of DR against DB, in kHz. Gives each bar's place."""
    marks.clear()
    dr, db = (np.array(SECAM_LIMITS_HZ) - SECAM_REST_HZ[:, None]) / KHZ
    marks.lines([db[[0, 1, 1, 0, 0]] + 1j * dr[[0, 0, 1, 1, 0]]], theme.WARN, True)
    marks.lines([db + 0j, 1j * dr], theme.EDGE)
    targets = {bar: nominal(bar, kind, SECAM)[1] / KHZ for bar in COLOURS}
    x, y = np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]])
    dr_khz, db_khz = _TOLERANCE * SECAM_DEVIATION_HZ / KHZ
    for bar, centre in targets.items():
        name, colour = BAR_MARKS[bar]
        boxes = [centre + db_khz * x + 1j * dr_khz * y, centre + _COARSE_KHZ * (x + 1j * y)]
        marks.lines(boxes, colour)
        side = np.sign(centre.real)
        marks.text(centre + side * _COARSE_KHZ, tr(name), colour, size + 1, ((1 - side) / 2, 0.5))
    return targets


def _read_outs(readouts: SecamReadouts | str) -> str:
    if isinstance(readouts, str):
        return dim(readouts, 16)
    found = readouts.identification
    tinted = (
        f'<span style="color: {_TINTS[n]}">{name}</span>' for n, name in enumerate(("DR", "DB"))
    )
    rows = [["", *tinted]]
    for title, pair in readouts.pairs.items():
        heading = dim(f"{title}, {tr(pair[0].unit)}")
        rows.append([heading, *(parts.figure(each, False, 15, "&nbsp;") for each in pair)])
    heading = dim(f"{tr('Bell centre')}, {tr('kHz')}")
    rows.insert(3, [heading, parts.figure(readouts.bell, False, 15, "&nbsp;"), ""])
    presence = tr(
        "Identification is on {count} of {received} lines.",
        count=len(found.found),
        received=found.received,
    )
    return parts.grid(rows, 3) + parts.remarks((*readouts.rest, readouts.bell), [presence])
