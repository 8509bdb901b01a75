"""The pages of the digital check: each is a plot with a table beside it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF

from analyzer.digital.results import CheckResult, MotionResolution
from analyzer.displays import chromaticity
from analyzer.gui.views.colour_parts import GraticuleMarks
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.plot import Graticule
from analyzer.support.language import phrase, tr

_EVENTS = {
    "dropped": phrase("Dropped"),
    "repeated": phrase("Repeated"),
    "frozen": phrase("Frozen"),
    "reordered": phrase("Out of order"),
    "blended": phrase("Blended"),
    "unreadable": phrase("Unreadable"),
}
_MOST_EVENTS = 200
_MARKED_NM = np.array([460, 480, 490, 500, 520, 540, 560, 580, 600, 620])

SheetRows = Sequence[Sequence[str | float | None]]


class Sheet(NamedTuple):
    """A table. Each column after the first has the decimals that it is shown with."""

    headings: Sequence[str]
    decimals: Sequence[int]
    rows: SheetRows


def figure(value: str | float | None, decimals: int) -> str:
    if value is None or isinstance(value, str):
        return value or "—"
    return "∞" if math.isinf(value) else f"{value:z.{decimals}f}"


def limit(resolution: MotionResolution) -> str:
    return ("≥ " if resolution.at_least else "") + figure(resolution.limit_mhz, 2)


class CheckPage:
    title = ""
    shows: tuple[str, ...] = ()  # fields of the CheckResult; with all empty, the page is disabled

    def __init__(self, plot: Graticule) -> None:
        self.plot = plot
        self.marks = GraticuleMarks(plot)  # labels, for which a tile has no room

    def applies(self, result: CheckResult) -> bool:
        return any(getattr(result, field) for field in self.shows)

    def draw(self, result: CheckResult) -> Sheet:
        raise NotImplementedError

    def _points(self, name: str, **look: object) -> pg.ScatterPlotItem:
        points = pg.ScatterPlotItem(**look)
        points.setZValue(20)
        self.plot.addItem(points)
        self.plot.name(points, name)
        return points


class ColourPage(CheckPage):
    title = phrase("Colour")
    shows = ("bars",)

    def __init__(self, plot: Graticule) -> None:
        super().__init__(plot)
        plot.set_axes(tr("CIE 1931 x"), "", tr("CIE 1931 y"), "")
        plot.setAspectLocked()
        plot.home((-0.06, 0.8), (-0.02, 0.9))
        tints = pg.ImageItem(chromaticity.tints(), opacity=0.42)
        tints.setRect(QRectF(0, 0, *chromaticity.EXTENT))
        plot.addItem(tints)
        edge = chromaticity.locus()
        GraticuleMarks(plot).lines([np.append(edge, edge[0])], theme.DIM)
        marks = self.marks
        for nm, at, on in zip(
            _MARKED_NM, *map(chromaticity.locus, (_MARKED_NM, _MARKED_NM + 1)), strict=True
        ):
            out = 1j * (on - at) / abs(on - at)
            marks.lines([at + out * np.array([0, 0.012])], theme.DIM)
            marks.text(at + 0.048 * out.real + 0.035j * out.imag, str(nm), theme.DIM, 11)
        self.gamut = plot.trace(tr("Gamut"), theme.TEXT)
        self.errors = pg.PlotCurveItem(pen=theme.WARN, connect="pairs")
        plot.addItem(self.errors)
        self.sent = self._points(tr("Sent"), symbol="s", size=13, pen=theme.TEXT, brush=None)
        self.received = self._points(tr("Received"), size=8, pen=theme.SCREEN, brush=theme.WARN)

    def draw(self, result: CheckResult) -> Sheet:
        bars = result.bars
        self.gamut.setData(*np.transpose([*result.primaries, result.primaries[0]]))
        self.sent.setData(pos=[bar.sent_xy for bar in bars if bar.sent_xy])
        self.received.setData(pos=[bar.received_xy for bar in bars if bar.received_xy])
        pairs = [(bar.sent_xy, bar.received_xy) for bar in bars if bar.sent_xy and bar.received_xy]
        self.errors.setData(*np.array(pairs).reshape(-1, 2).T)
        rows: SheetRows = [
            (bar.name, bar.delta_e, *bar.received, *(bar.received_xy or (None, None)))
            for bar in bars
        ]
        return Sheet((tr("Bar"), "ΔE", "Y", "CB", "CR", "x", "y"), (1, 1, 1, 1, 3, 3), rows)


class ZonesPage(CheckPage):
    title = phrase("Zones")
    shows = ("zones",)

    def __init__(self, plot: Graticule) -> None:
        super().__init__(plot)
        plot.set_axes(tr("Luma PSNR"), tr("dB"), tr("Row of the picture"), "")
        plot.invertY()
        self.bars = pg.BarGraphItem(x0=0, width=[], y0=[], y1=[], pen=theme.ACCENT, brush="#14486e")
        plot.addItem(self.bars)

    def draw(self, result: CheckResult) -> Sheet:
        zones = result.zones
        best = max((zone.psnr_db for zone in zones if math.isfinite(zone.psnr_db)), default=0)
        end = max(60, 10 * math.ceil(best / 10))
        first, last = np.transpose([zone.rows for zone in zones])
        self.bars.setOpts(width=[min(zone.psnr_db, end) for zone in zones], y0=first, y1=last)
        self.plot.home((0, end), (0, result.raster))
        self.marks.clear()
        for zone in zones:
            name = zone.name if math.isfinite(zone.psnr_db) else f"{zone.name}: {tr('exact')}"
            self.marks.text(complex(0, sum(zone.rows) / 2), name, theme.TEXT, 12, (0, 0.5))
        rows = [(zone.name, zone.psnr_db, zone.ssim) for zone in zones]
        return Sheet((tr("Zone"), tr("PSNR, dB"), "SSIM"), (2, 4), rows)


class DetailPage(CheckPage):
    title = phrase("Resolution")
    shows = ("resolution",)

    def __init__(self, plot: Graticule) -> None:
        super().__init__(plot)
        plot.set_axes(tr("Frequency"), tr("MHz"), tr("Response"), "%")
        plot.addLine(y=50, pen=pg.mkPen(theme.DIM, dash=(4, 4)))

    def draw(self, result: CheckResult) -> Sheet:
        plot = self.plot
        found = {_speed(each.speed): each for each in result.resolution}
        for name, each in found.items():
            curve = plot.traces.get(name) or plot.trace(name, width=2)
            curve.setData(np.array(each.frequency_mhz), 100 * np.array(each.response))
        for name, curve in plot.traces.items():
            curve.setVisible(name in found)
        highest = np.nanmax([np.nanmax(each.response) for each in found.values()])
        top = math.ceil(max(max(each.frequency_mhz) for each in found.values()))
        plot.home((0, top), (0, max(160, 20 * math.ceil(8 * highest))))
        rows = [
            (name, limit(each), ("≥ " if each.at_least else "") + figure(each.limit_tvl, 0))
            for name, each in found.items()
        ]
        return Sheet((tr("Detail"), tr("Limit, MHz"), tr("TV lines")), (2, 0), rows)


def _speed(speed: int) -> str:
    return tr("{speed} samples a frame", speed=speed) if speed else tr("At rest")


class FramesPage(CheckPage):
    title = phrase("Frames")
    shows = ("numbers", "events")

    def __init__(self, plot: Graticule) -> None:
        super().__init__(plot)
        plot.set_axes(tr("Frame received"), "", tr("Number on the card"), "")
        plot.key.setOffset((6, 6))
        self.numbers = plot.trace(tr("Number read"), width=2)
        self.breaks = self._points(tr("Break"), symbol="t1", size=13, pen=None, brush=theme.BAD)

    def draw(self, result: CheckResult) -> Sheet:
        numbers, end = np.array(result.numbers, float), result.frames
        first = end - len(numbers) if len(numbers) else 0
        self.numbers.setData(np.arange(end - len(numbers), end), numbers)
        places = [min(event.frame, end - 1) for event in result.events if event.frame >= first]
        heights = np.nan_to_num(numbers) if len(numbers) else np.zeros(end)
        self.breaks.setData(places, heights[np.array(places, int) - first])
        top = max(heights.max(), 1)
        self.plot.home((first - 1, end), (-0.05 * top, 1.3 * top))
        rows = [
            (tr(_EVENTS[event.kind]), event.frame, event.count, event.number)
            for event in result.events[-_MOST_EVENTS:]
        ]
        headings = (tr("Break"), tr("At frame"), tr("Frames"), tr("Number"))
        return Sheet(headings, (0, 0, 0), rows or [(tr("None"), None, None, None)])


class LevelsPage(CheckPage):
    title = phrase("Levels")
    shows = ("traces",)
    _COMPONENTS = (("Y", theme.TRACES[0]), ("CB", theme.TRACES[2]), ("CR", theme.TRACES[3]))

    def __init__(self, plot: Graticule) -> None:
        super().__init__(plot)
        plot.set_axes(tr("Sample"), "", tr("Level, in 8-bit codes"), "")
        self.received = [plot.trace(name, colour, 2) for name, colour in self._COMPONENTS]
        self.sent = plot.trace(tr("Sent"), theme.TEXT, dashed=True)
        plot.key.setColumnCount(4)

    def draw(self, result: CheckResult) -> Sheet:
        trace = result.traces[0]
        samples = np.arange(len(trace.sent) + 1.0)
        for curve, levels in zip(self.received, trace.received.T, strict=True):
            curve.setData(samples[:-1], levels)
        sent = np.vstack((trace.sent, np.full(3, np.nan)))  # one curve, with gaps between
        self.sent.setData(np.tile(samples, 3), sent.T.ravel())
        self.plot.home((0, len(trace.sent)), (0, 290))
        missing = {name.lower(): len(codes) for name, codes in result.missing_codes.items()}
        rows = [
            (
                name,
                result.psnr_db.get(name.lower()),
                missing.get(name.lower(), 0 if result.exact else None),
            )
            for name, _ in self._COMPONENTS
        ]
        return Sheet(("", tr("PSNR, dB"), tr("Missing codes")), (2, 0), rows)


PAGES = (ColourPage, ZonesPage, DetailPage, FramesPage, LevelsPage)
