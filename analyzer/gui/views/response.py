"""Frequency response and group delay."""

from functools import partial

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QPainterPath

from analyzer.displays import response as shown
from analyzer.displays.decimation import min_max
from analyzer.displays.response import ResponseVerdict
from analyzer.displays.snapshot import Job, Snapshot
from analyzer.displays.templates.masks import MaskTrace
from analyzer.gui.settings import make_room_for
from analyzer.gui.views.base import View
from analyzer.gui.views.templates.layer import Badge, MaskChooser, MaskLayer, caption, shade
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.plot import CsvColumns, Graticule
from analyzer.measurements.response.curves import TOP_HZ, Curves
from analyzer.measurements.response.meter import METHODS, Response
from analyzer.standards.units import MHZ
from analyzer.support.language import tr
from calibration.storage import data_folder

_LEAST = {"gain": 0.02, "delay": 2.0}  # the finest graticule: the card's own specification

ResponseResult = tuple[
    Response, Response, ResponseVerdict | None
]  # as measured, as shown, and the verdict


class _ResponseChart:
    """One of the two curves, with its uncertainty, its reference and its mask."""

    def __init__(self, plot: Graticule, name: str, colour: str) -> None:
        self.plot, self._name, self._reach = plot, name, 0.0
        self.uncertainty = shade(plot, colour, 45)
        self.curve = plot.trace(tr("Measured"), colour, 2)
        self.reference = plot.trace(tr("Reference"), theme.TRACES[3])
        self.layer = MaskLayer(plot)
        plot.setLimits(xMin=0, xMax=TOP_HZ / MHZ + 0.1)

    def draw(
        self, curves: Curves, reference: Curves | None, judged: ResponseVerdict | None
    ) -> None:
        trace = shown.traces(curves)[self._name]
        stored = shown.traces(reference)[self._name] if reference else None
        limits = [n.y for n in judged.fit.limits if n.trace == self._name] if judged else []
        sizes = np.concatenate([trace.y, *limits, *([stored.y] if stored else [])])
        self._reach = reach = shown.full_scale(sizes, _LEAST[self._name], self._reach)
        top = min(np.ceil(trace.x[-1]), TOP_HZ / MHZ) + 0.1
        self.plot.home((0, top), (-1.08 * reach, 1.08 * reach))
        self.layer.draw(judged.fit if judged else None, {self._name: trace})
        self.reference.setVisible(bool(stored))
        for curve, each in ((self.curve, trace), (self.reference, stored)):
            if each:
                curve.setData(*min_max(each.x, each.y, 800, self.plot.viewRange()[0]))
        # Thinner than a line, it would only blur the trace.
        wide = np.nanmax(trace.uncertainty, initial=0) > reach / 50
        self.uncertainty.setPath(_band(trace) if wide else QPainterPath())


def _band(trace: MaskTrace) -> QPainterPath:
    """Between the bounds of the uncertainty. It closes up where there is no value."""
    x, y, uncertainty = (
        values[::8] for values in np.broadcast_arrays(trace.x, trace.y, trace.uncertainty)
    )
    y, uncertainty = np.nan_to_num(y), np.nan_to_num(uncertainty)
    return pg.arrayToQPath(
        np.append(x, x[::-1]), np.append(y + uncertainty, (y - uncertainty)[::-1])
    )


class ResponseView(View):
    keyed = False

    def build(self) -> None:
        self._add_controls()
        self._analyser = shown.ResponseAnalyser()
        self.reference: Curves | None = None
        self._stored_path = data_folder() / "response-reference.toml"
        gain = self.add_plot(tr("Frequency"), tr("MHz"), tr("Gain"), tr("dB"))
        delay = self.add_plot(tr("Frequency"), tr("MHz"), tr("Group delay"), tr("ns"), row=1)
        delay.setXLink(gain)
        self.gain = _ResponseChart(gain, "gain", theme.TRACES[0])
        self.delay = _ResponseChart(delay, "delay", theme.TRACES[1])
        self.verdict = Badge(gain)
        gain.sigXRangeChanged.connect(self.refresh)
        self.fit(False)
        self.host.ticked.connect(self._follow)
        if self._stored_path.exists():
            self.host.run(partial(shown.load_reference, self._stored_path), self._use)

    def _add_controls(self) -> None:
        add = self.controls
        self.send_button = add.button(tr("Send wideband"), partial(self.host.send, "wideband"))
        self.masks = MaskChooser(self, response=True)
        self.store_button = add.button(
            tr("Store"), self._store, tr("Keep these curves as the reference")
        )
        uses = {"off": tr("Off"), "show": tr("Show"), "subtract": tr("Subtract")}
        add.choice("reference", tr("Reference"), uses)
        add.average(16)
        self.mask_button = add.button(tr("Load a mask…"), self.masks.load)
        self.load_button = add.button(tr("Load a reference…"), self._load)
        self.save_button = add.button(tr("Save the reference…"), self._save)

    def fit(self, compact: bool) -> None:
        gain, delay = self.plots
        gain.getAxis("bottom").showLabel(False)
        gain.getAxis("bottom").setStyle(showValues=not compact)
        delay.set_axes(
            tr("Frequency"), tr("MHz"), tr("Delay") if compact else tr("Group delay"), tr("ns")
        )
        self.canvas.ci.layout.setRowStretchFactor(0, 10)
        self.canvas.ci.layout.setRowStretchFactor(1, 15 if compact else 11)

    def _follow(self) -> None:
        source = self.instrument.source
        sending = bool(source and source.signal and source.signal.signal == "wideband")
        self.send_button.setEnabled(bool(source and source.playback) and not sending)
        self.store_button.setEnabled(bool(self.result))
        for widget in (self.save_button, self.controls.widgets["reference"]):
            widget.setEnabled(bool(self.reference))

    def _use(self, curves: Curves) -> None:
        self.reference = curves
        self.refresh()

    def _keep(self, curves: Curves) -> None:
        self._use(curves)
        if self.controls["reference"] == "off":
            self.controls["reference"] = "show"
        self.host.save(partial(shown.save_reference, make_room_for(self._stored_path), curves))

    def _store(self) -> None:
        if self.result:
            self._keep(self.result[0].curves)

    def _load(self) -> None:
        if path := self.host.ask_path(self, tr("Load a reference"), "TOML (*.toml)"):
            self.host.run(partial(shown.load_reference, path), self._keep)

    def _save(self) -> None:
        path = self.host.ask_path(self, tr("Save the reference"), "TOML (*.toml)", "reference.toml")
        if path and self.reference:
            self.host.save(partial(shown.save_reference, path, self.reference), path)

    def job(self) -> Job:
        source, mask, average = self.instrument.source, self.masks.mask, self.controls["average"]
        norm = source.settings.norm if source else "auto"
        subtracted = self.reference if self.controls["reference"] == "subtract" else None

        def compute(now: Snapshot) -> ResponseResult:
            measured = self._analyser.compute(now, average, norm)
            response = shown.subtract_reference(measured, subtracted) if subtracted else measured
            return measured, response, shown.judge(response, mask) if mask else None

        return compute

    def draw(self, result: ResponseResult) -> None:
        measured, response, judged = result
        reference = self.reference if self.controls["reference"] == "show" else None
        for chart in (self.gain, self.delay):
            chart.draw(response.curves, reference, judged)
        self.verdict.show_verdict(judged.fit.verdict if judged else None, self.compact)
        parts = (
            tr(METHODS[response.method]),
            "" if response is measured else tr("less the reference"),
            judged.note if judged else "",
            shown.span_text(response.curves.gain_db, "dB"),
            shown.span_text(delay, "ns")
            if np.isfinite(delay := response.curves.group_delay_ns).any()
            else tr("This signal gives no group delay, or it is lost in noise."),
            *response.warnings,
        )
        self.caption.say(caption(*parts))

    def cursor_text(self) -> str:
        """Both curves at the upright cursors, which the two plots share."""
        gain, delay = (plot.cursors.lines[:2] for plot in self.plots)
        parts = []
        for number, (line, twin) in enumerate(zip(gain, delay, strict=True), 1):
            line.setValue(twin.value()) if twin.moving else twin.setValue(line.value())
            readings = (
                shown.readings_at(self.result[1].curves, line.value() * MHZ) if self.result else ()
            )
            values = ", ".join(f"{r.text} {tr(r.unit)}" for r in readings)
            parts.append(f"{number}: {line.value():.3f} {tr('MHz')}, {values}")
        for plot in self.plots:
            low, high = (line.value() for line in plot.cursors.lines[2:])
            parts.append(f"Δ {high - low:z.3g} {plot.units[1]}")
        return "    ".join(parts)

    def table(self) -> CsvColumns:
        traces = shown.traces(self.result[1].curves)
        columns: CsvColumns = {self.plots[0].heading(0): traces["gain"].x}
        for plot, trace in zip(self.plots, traces.values(), strict=True):
            columns[plot.heading(1)] = trace.y
            columns[f"{tr('Uncertainty')}, {plot.units[1]}"] = np.asarray(trace.uncertainty)
        return columns
