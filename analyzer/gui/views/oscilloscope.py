"""The oscilloscope."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt

from analyzer.displays.evidence import evidence_text, windows_on, with_part_moved
from analyzer.displays.oscilloscope.trace import (
    Oscilloscope,
    OscilloscopeOptions,
    OscilloscopeTrace,
    per_millivolt,
    whole_span,
)
from analyzer.displays.snapshot import Job
from analyzer.gui.views.base import View
from analyzer.gui.views.evidence import EvidenceLayer
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import button
from analyzer.gui.widgets.plot import CsvColumns, FastImage
from analyzer.measurements.evidence import ElementPart
from analyzer.standards.rasters import RASTER_625
from analyzer.standards.units import NS, US
from analyzer.support.language import tr

MS = 1000 * US
_DIVISIONS = 10
_TIMES = [step * 10**power for power in range(6, 0, -1) for step in (5, 2, 1)][1:-1]  # ns
_LEVELS = (-400.0, 1000.0)  # mV
_BOLD_PIXEL = 30 * NS  # With less time to a pixel, subcarrier cycles are well apart.
_GLOW = pg.ColorMap([0, 0.25, 0.75, 1], [theme.SCREEN, "#0e6b39", theme.TRACES[0], "#f0fff5"])


class OscilloscopeView(View):
    """The plot's ranges are the truth about what is in view; the controls only set them."""

    keyed = False

    def build(self) -> None:
        self._add_controls()
        self._scope = Oscilloscope()
        self._raster = RASTER_625
        self._reference: OscilloscopeTrace | None = None
        self.plot = plot = self.add_plot(tr("Time"), "µs", tr("Level"), "mV")
        plot.vb.wheelEvent = self._wheel
        self.glow = FastImage(lut=_GLOW.getLookupTable(nPts=256), levels=(0, 255))
        self.glow.setZValue(-1000)
        plot.addItem(self.glow)
        pen = pg.mkPen(theme.DIM, style=Qt.PenStyle.DotLine)
        self._nominal = [pg.InfiniteLine(angle=0, pen=pen) for _ in range(3)]
        for line in self._nominal:
            plot.addItem(line)
        self.reference = plot.trace(tr("Reference"), theme.TRACES[3])
        self.curve = plot.trace(tr("Signal"), theme.TRACES[0])
        self._rescale()
        self.controls.changed.connect(self._control_changed)
        plot.sigRangeChanged.connect(self.refresh)
        self._add_evidence()

    def _add_evidence(self) -> None:
        self.evidence = EvidenceLayer(self.plot, self._move)
        self._shaded: object = None
        self._shading_text = ""
        self.evidence_button = self.add_tool(self._switch("evidence", tr("Windows"), True))
        self.evidence_button.setToolTip(tr("Shade the windows of the chosen reading"))
        self.search_button = self.add_tool(button(tr("Back to the search"), self._search_again))
        self.search_button.hide()
        self.host.ticked.connect(self._shade)
        self.host.evidence_wanted.connect(self._go_to_evidence)

    def _shade(self) -> None:
        if not self.isVisible() or self.evidence.dragging:
            return
        self.search_button.setVisible(bool(self.host.pins.moved))
        screen, name, trace = self.instrument.screen, self.host.chosen_reading, self.result
        # Only a sweep that starts at the selected line has the windows' times.
        on_line = trace and trace.line and self.controls["sweep"] != "field"
        result = screen.measurement if on_line and self.evidence_button.isChecked() else None
        # The levels are from blanking, and of the whole signal.
        levels = self.controls["clamp"] and self.controls["filter"] != "chroma"
        state = result and (id(result), result.time, name, trace.line, self._per_mv, levels)
        if state != self._shaded:
            self._shaded, frame = state, screen.frame
            stretch = frame.line_period / self._raster.line_period if frame else 1.0
            windows = windows_on(result, name, trace.line) if result else ()
            self.evidence.draw(windows, self._per_mv, tr(self.controls["unit"]), stretch, levels)
            self._shading_text = evidence_text(result, name, trace.line) if result else ""
            if trace:
                self._write_caption(trace)

    def _go_to_evidence(self) -> None:
        screen = self.instrument.screen
        result, name = screen.measurement, self.host.chosen_reading
        if not (result and self.evidence_button.isChecked()):
            return
        if windows := windows_on(result, name, screen.line):
            if self.controls["sweep"] in ("field", "overlay"):
                self.controls["sweep"] = "line"
            first, (start, stop) = windows[0].window, self.plot.viewRange()[0]
            if not start < (middle := (first.start + first.stop) / 2 / US) < stop:
                self._magnify(middle)

    def _move(self, part: ElementPart, seconds: float) -> None:
        self._shaded = None
        self.host.pin(with_part_moved(self.host.pins, part, seconds))

    def _search_again(self) -> None:
        self.host.pin(replace(self.host.pins, moved=()))

    def _add_controls(self) -> None:
        add = self.controls
        sweeps = {
            "line": tr("One line"),
            "2": tr("2 lines"),
            "5": tr("5 lines"),
            "10": tr("10 lines"),
        }
        sweeps |= {"field": tr("Field"), "overlay": tr("All lines")}
        add.choice("sweep", tr("Sweep"), sweeps, caption=False)
        times = {0: tr("Whole")} | {ns: _time_text(ns * NS) for ns in _TIMES}
        add.choice("time", tr("Time/div"), times)
        add.choice("gain", tr("Gain"), {gain: f"×{gain}" for gain in (1, 2, 5, 10, 20, 50)})
        add.choice(
            "filter", tr("Filter"), {"flat": tr("Flat"), "luma": tr("Luma"), "chroma": tr("Chroma")}
        )
        add.average()
        add.choice("unit", tr("Unit"), {"mV": tr("mV"), "%": "%", "IRE": "IRE"}, caption=False)
        add.toggle("clamp", tr("Clamp"), True)
        self.store_button = add.button(
            tr("Reference"), self._store, tr("Keep this trace on the screen")
        )
        self.store_button.setCheckable(True)
        add.choice("field", tr("Fields"), {0: tr("Both"), 1: "1", 2: "2"})
        add.choice("sequence", tr("Colour frame"), {0: tr("Any"), 1: "1", 2: "2", 3: "3", 4: "4"})

    def _control_changed(self, name: str) -> None:
        if name in ("sweep", "field", "unit"):
            self._rescale()
        elif name == "time":
            self._magnify()
        elif name == "gain":
            self._amplify()

    def _rescale(self) -> None:
        sweep, unit, raster = self.controls["sweep"], self.controls["unit"], self._raster
        self._per_second = 1 / (MS if sweep == "field" else US)
        self._per_mv = per_millivolt(unit, raster)
        self.plot.set_axes(
            tr("Time"), tr("ms") if sweep == "field" else tr("µs"), tr("Level"), tr(unit)
        )
        self._whole = np.multiply(
            whole_span(sweep, self.controls["field"], raster), self._per_second
        )
        self.plot.setLimits(xMin=self._whole[0], xMax=self._whole[1])
        self.plot.setRange(xRange=self._whole, yRange=np.multiply(_LEVELS, self._per_mv), padding=0)
        self._magnify()
        self._amplify()
        for line, mv in zip(self._nominal, (-raster.sync_mv, 0, raster.white_mv), strict=True):
            line.setValue(mv * self._per_mv)
        self.controls.widgets["field"].setEnabled(sweep in ("field", "overlay"))
        self._draw_reference()

    def _magnify(self, about: float | None = None, share: float = 0.5) -> None:
        """Keep the time `about` at this share of the width."""
        division = self.controls["time"] * NS * self._per_second
        width = min(division * _DIVISIONS or np.inf, np.ptp(self._whole))
        start = (np.mean(self.plot.viewRange()[0]) if about is None else about) - share * width
        start = np.clip(start, self._whole[0], max(self._whole[0], self._whole[1] - width))
        self.plot.setXRange(start, start + width, padding=0)
        magnified = width < np.ptp(self._whole)
        self.plot.getAxis("bottom").setTickSpacing(levels=[(division, 0)] if magnified else None)

    def _amplify(self) -> None:
        gain, whole = self.controls["gain"], np.multiply(_LEVELS, self._per_mv)
        centre = np.mean(self.plot.viewRange()[1] if gain > 1 else whole)
        self.plot.setYRange(*centre + (whole - whole.mean()) / gain, padding=0)
        step = (100 if self.controls["unit"] == "mV" else 20) / gain
        self.plot.getAxis("left").setTickSpacing(levels=[(2 * step if self.compact else step, 0)])

    def fit(self, compact: bool) -> None:
        self._amplify()

    def zoom(self, steps: int) -> None:
        whole = np.ptp(self._whole) / self._per_second
        times = [0, *(ns for ns in _TIMES if ns * NS * _DIVISIONS < whole)]
        index = times.index(self.controls["time"]) if self.controls["time"] in times else 0
        self.controls["time"] = times[min(max(index + steps, 0), len(times) - 1)]

    def _wheel(self, event: Any, axis: int | None = None) -> None:
        event.accept()
        steps = int(np.sign(event.delta()))
        if axis == 1 or event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            gain = self.controls.widgets["gain"]
            gain.setCurrentIndex(min(max(gain.currentIndex() + steps, 0), gain.count() - 1))
            return
        about = self.plot.vb.mapSceneToView(event.scenePos()).x()
        start, stop = self.plot.viewRange()[0]
        self.zoom(steps)
        self._magnify(about, (about - start) / (stop - start))

    def go_home(self) -> None:
        self.controls["time"], self.controls["gain"] = 0, 1
        self._rescale()

    def _store(self) -> None:
        stored = self.store_button.isChecked() and self.result and self.result.glow is None
        self._reference = self.result if stored else None
        self.store_button.setChecked(bool(stored))
        self._draw_reference()

    def _draw_reference(self) -> None:
        self.reference.setVisible(bool(self._reference))
        if trace := self._reference:
            self.reference.setData(trace.time * self._per_second, trace.mv * self._per_mv)

    def job(self) -> Job:
        (start, stop), (low, high) = self.plot.viewRange()
        names = ("sweep", "field", "filter", "average", "clamp", "sequence")
        options = OscilloscopeOptions(
            **{name: self.controls[name] for name in names},
            span=(start / self._per_second, stop / self._per_second),
            levels=(low / self._per_mv, high / self._per_mv),
        )
        return partial(self._scope.compute, options=options)

    def draw(self, trace: OscilloscopeTrace) -> None:
        if trace.locked and trace.raster is not self._raster:
            self._raster = trace.raster
            self._rescale()
        x, y = trace.time * self._per_second, trace.mv * self._per_mv
        self.glow.setVisible(trace.glow is not None)
        self.curve.setVisible(trace.glow is None)
        # The graticule goes under a thin trace, but over a glow.
        depth = self.plot.vb.zValue() + (-1 if trace.glow is None else 1)
        for side in ("bottom", "left"):
            self.plot.getAxis(side).setZValue(depth)
        self.controls.widgets["average"].setEnabled(trace.glow is None)
        self.store_button.setEnabled(trace.glow is None or bool(self._reference))
        if trace.glow is None:
            # A bold trace would fill in the subcarrier's cycles unless they are well apart.
            self.curve.bold = np.ptp(trace.time) < _BOLD_PIXEL * self.plot.vb.width()
            self.curve.setData(x, y, connect="finite" if np.isnan(y).any() else "all")
        else:
            self.glow.setImage(trace.glow, autoLevels=False)
            self.glow.setRect(QRectF(x[0], y[0], np.ptp(x), np.ptp(y)))
        self._shade()
        self._write_caption(trace)

    def _write_caption(self, trace: OscilloscopeTrace) -> None:
        self.caption.say(" · ".join(filter(None, (*self._describe(trace), self._shading_text))))

    def _describe(self, trace: OscilloscopeTrace) -> list[str]:
        if not trace.locked:
            return [tr("No lock: free-running"), *([] if trace.absolute else [tr("not to scale")])]
        parts = [tr("From line {line}", line=trace.line) if trace.line else tr("All lines")]
        if self.controls["sweep"] == "line":
            field = 1 if trace.line < trace.raster.second_field else 2
            parts = [tr("Line {line}, field {field}", line=trace.line, field=field)]
        if trace.sequence and (self.controls["sequence"] or not self.instrument.screen.running):
            parts.append(tr("colour frame {number}", number=trace.sequence))
        if trace.averaged > 1:
            parts.append(tr("average of {count}", count=trace.averaged))
        if not trace.absolute:
            parts.append(tr("levels scaled to sync"))
        return parts

    def cursor_text(self) -> str:
        first, second = (line.value() for line in self.plot.cursors.lines[:2])
        if not (apart := abs(second - first) / self._per_second):
            return super().cursor_text()
        hz = f"{1e-6 / apart:.4g} {tr('MHz')}" if apart < US else f"{1e-3 / apart:.4g} {tr('kHz')}"
        return f"{super().cursor_text()}    1/Δ {hz}"

    def table(self) -> CsvColumns:
        trace = self.result
        if trace.glow is None:
            return super().table()
        row, column = np.nonzero(trace.glow)
        x = trace.time[0] + (column + 0.5) * np.ptp(trace.time) / trace.glow.shape[1]
        y = trace.mv[0] + (row + 0.5) * np.ptp(trace.mv) / trace.glow.shape[0]
        return {
            self.plot.heading(0): x * self._per_second,
            self.plot.heading(1): y * self._per_mv,
            tr("Brightness"): trace.glow[row, column],
        }


def _time_text(seconds: float) -> str:
    size, unit = next(
        pair for pair in ((MS, "ms"), (US, "µs"), (NS, "ns")) if seconds >= 0.999 * pair[0]
    )
    return f"{seconds / size:.0f} {tr(unit)}"
