"""The spectrum, with two markers that ride on its peaks."""

from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent

from analyzer.displays.decimation import min_max
from analyzer.displays.snapshot import Job
from analyzer.displays.spectrum import (
    SPANS,
    WINDOWS,
    Peak,
    Spectrum,
    SpectrumAnalyser,
    SpectrumOptions,
)
from analyzer.gui.views.base import View
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import NumberBox
from analyzer.gui.widgets.plot import CsvColumns
from analyzer.standards.units import KHZ, MHZ, US
from analyzer.support.language import tr

_LEVELS = (-122.0, 4.0)
_NEXT_PEAK_DB = 0.05  # The next peak is at least this much lower, so it is not the same one.
_PICK = 0.012  # of the width: how near a click must be to a peak


class SpectrumView(View):
    keyed = False

    def build(self) -> None:
        self._add_controls()
        self._analyser = SpectrumAnalyser()
        self.plot = plot = self.add_plot(tr("Frequency"), tr("MHz"), tr("Level"), tr("dB"))
        self.held = plot.trace(tr("Peak hold"), theme.TRACES[1])
        self.curve = plot.trace(tr("Spectrum"), theme.TRACES[0])
        self.marked: dict[int, float] = {}  # the frequency of each marker, by its number
        self.peaks: dict[int, Peak] = {}
        self.points = pg.ScatterPlotItem(symbol="t", size=13, pen=None, brush=theme.CURSOR)
        plot.addItem(self.points)
        self.marker_text = pg.TextItem(color=theme.CURSOR, fill=pg.mkBrush(theme.SCREEN + "d8"))
        self.marker_text.setParentItem(plot.vb)
        self.marker_text.setPos(30, 2)
        self._numbers = [pg.TextItem(str(n), theme.CURSOR, anchor=(0.5, 1.25)) for n in (1, 2)]
        for number in self._numbers:
            plot.addItem(number, ignoreBounds=True)
        self.fit(False)
        plot.sigXRangeChanged.connect(self._redraw)
        self.canvas.scene().sigMouseClicked.connect(self._clicked)
        for name in ("start", "stop"):
            self.controls.widgets[name].valueChanged.connect(lambda _: self.span.choose("part"))

    def _add_controls(self) -> None:
        add = self.controls
        spans = {name: tr(title) for name, title in SPANS.items()}
        self.span = add.choice("span", tr("Signal"), spans, caption=False)
        bands = {
            "video": tr("Video band"),
            "all": tr("Whole band"),
            "low": tr("First 250 kHz"),
            "subcarrier": tr("Subcarrier"),
        }
        add.choice("band", tr("Band"), bands, caption=False)
        self.peak_button = add.button(
            tr("Peak"),
            self._highest,
            tr("P: the highest peak. N: the next. Click: marker 1. Shift+click: 2. Delete: none."),
        )
        add.toggle("hold", tr("Peak hold"))
        add.average(4)
        windows = {name: tr(title) for name, (title, _) in WINDOWS.items()}
        add.choice("window", tr("Window"), {"auto": tr("Auto")} | windows)
        add.toggle("weighted", tr("Weighted"))
        add.number("start", tr("From"), NumberBox(-2, 63, 0.5, 1, "µs"), 12)
        add.number("stop", tr("To"), NumberBox(-1, 64, 0.5, 1, "µs"), 62)

    def fit(self, compact: bool) -> None:
        self.marker_text.setFont(theme.font(13 if compact else 18, bold=True))
        self.plot.getAxis("left").setTickSpacing(levels=[(20, 0)] if compact else None)

    def job(self) -> Job:
        values = self.controls
        options = SpectrumOptions(
            **{name: values[name] for name in ("span", "window", "average", "hold", "weighted")},
            start=values["start"] * US,
            stop=values["stop"] * US,
        )
        return partial(self._analyser.compute, options=options)

    def draw(self, spectrum: Spectrum) -> None:
        top, carrier = spectrum.frequency_hz[-1] / MHZ, spectrum.subcarrier_hz / MHZ
        bands = {"video": (0, min(7, top)), "all": (0, top), "low": (0, 0.25)}
        span = bands.get(self.controls["band"], (carrier - 0.1, carrier + 0.1))
        self.plot.setLimits(xMin=0, xMax=top)
        self.plot.home(span, _LEVELS)
        self._redraw()
        what = tr(SPANS[self.controls["span"]])
        if self.controls["span"] in ("line", "part"):
            what = tr("Line {line}", line=self.instrument.screen.line)
        band = tr(
            "r.m.s. to {mhz:.2g} MHz: {db:.1f} dB", mhz=spectrum.band_hz / MHZ, db=spectrum.band_db
        )
        parts = (
            what,
            spectrum.note,
            tr("RBW {khz:.3g} kHz", khz=spectrum.bandwidth_hz / KHZ),
            band,
            tr("0 dB = {mv:.0f} mV p-p", mv=spectrum.white_mv),
        )
        self.caption.say(" · ".join(filter(None, parts)))

    def _redraw(self, *_: object) -> None:
        if not (spectrum := self.result):
            return
        mhz, (low, high) = spectrum.frequency_hz / MHZ, self.plot.viewRange()[0]
        span = [max(low, spectrum.bandwidth_hz / 2 / MHZ), high]  # The mean level was taken out.
        self.held.setVisible(spectrum.held_db is not None)
        for curve, db in ((self.curve, spectrum.db), (self.held, spectrum.held_db)):
            if db is not None:
                x, y = min_max(mhz, db, max(int(self.plot.vb.width()), 100), span)
                curve.setData(x, y, connect="all")
        self._draw_markers()

    def _draw_markers(self) -> None:
        spectrum = self.result
        self.peaks = {number: spectrum.near(hz) for number, hz in sorted(self.marked.items())}
        places = {number: (peak.hz / MHZ, peak.db) for number, peak in self.peaks.items()}
        self.points.setData(pos=np.reshape(list(places.values()), (-1, 2)))
        for number, item in enumerate(self._numbers, 1):
            item.setVisible(number in places)
            item.setPos(*places.get(number, (0, 0)))
        lines = [
            f"{number}:  {mhz:.4f} {tr('MHz')}   {db:z.2f} {tr('dB')}   "
            + tr("{mv:.3g} mV p-p", mv=spectrum.white_mv * 10 ** (db / 20))
            for number, (mhz, db) in places.items()
        ]
        if len(places) == 2:
            mhz, db = np.subtract(places[2], places[1])
            lines.append(f"Δ:  {mhz * MHZ / KHZ:z.2f} {tr('kHz')}   {db:z.2f} {tr('dB')}")
        self.marker_text.setText("\n".join(lines))
        self.marker_text.setVisible(bool(lines))

    def _mark(self, number: int, low: float, high: float, under: float = np.inf) -> None:
        if self.result and (peak := self.result.peak(low * MHZ, high * MHZ, under)):
            self.marked[number] = peak.hz
            self._draw_markers()

    def _highest(self, under: float = np.inf) -> None:
        low, high = self.plot.viewRange()[0]
        self._mark(1, low, high, under)

    def _clicked(self, click: Any) -> None:
        if click.button() == Qt.MouseButton.LeftButton and not click.double() and self.result:
            mhz = self.plot.vb.mapSceneToView(click.scenePos()).x()
            reach = _PICK * np.ptp(self.plot.viewRange()[0])
            number = 2 if click.modifiers() & Qt.KeyboardModifier.ShiftModifier else 1
            self.marked[number] = mhz * MHZ
            self._mark(number, mhz - reach, mhz + reach)
            self._draw_markers()

    def handle_key(self, event: QKeyEvent) -> bool:
        key = event.key() if self.result else None
        if key in (Qt.Key.Key_P, Qt.Key.Key_N):
            onward = key == Qt.Key.Key_N and 1 in self.peaks
            self._highest(self.peaks[1].drawn_db - _NEXT_PEAK_DB if onward else np.inf)
        elif key in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self.marked.clear()
            self._draw_markers()
        else:
            return super().handle_key(event)
        return True

    def table(self) -> CsvColumns:
        spectrum, plot = self.result, self.plot
        columns: CsvColumns = {
            plot.heading(0): spectrum.frequency_hz / MHZ,
            plot.heading(1): spectrum.db,
        }
        if spectrum.held_db is not None:
            columns[f"{tr('Peak hold')}, {tr('dB')}"] = spectrum.held_db
        return columns
