"""Differential gain, differential phase and luma non-linearity, step by step."""

import math
from collections.abc import Iterable

import numpy as np
import pyqtgraph as pg

from analyzer.displays.response import full_scale
from analyzer.displays.snapshot import Job
from analyzer.displays.steps import PLOTS, StepPlot, step_plots
from analyzer.gui.views.base import View
from analyzer.gui.views.templates.layer import Badge
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.plot import CsvColumns, Graticule
from analyzer.measurements import QUANTITIES
from analyzer.measurements.evidence import LevelTrace
from analyzer.support.language import phrase, tr

_RAMP_TICK_MV = 200
_SHORT = {
    "diff_gain": phrase("DG"),
    "diff_phase": phrase("DP"),
    "luma_nonlinearity": phrase("NL"),
}


class _StepChart:
    def __init__(self, plot: Graticule, name: str, colour: str) -> None:
        self.plot, self._name, self._reach = plot, name, 0.0
        self._first = 1 if name == "luma_nonlinearity" else 0  # Risers count from 1, treads from 0.
        plot.setMouseEnabled(x=False)
        plot.addItem(pg.InfiniteLine(0, angle=0, pen=pg.mkPen(theme.DIM)))
        self.curve = plot.trace(QUANTITIES[name].title, colour, 3)
        self.whiskers = pg.ErrorBarItem(pen=pg.mkPen(theme.TEXT), beam=0.15)
        plot.addItem(self.whiskers)
        self.labels = [pg.TextItem() for _ in range(6)]
        for label in self.labels:
            plot.addItem(label, ignoreBounds=True)
        self.total = Badge(plot)

    def draw(self, steps: StepPlot, narrow: bool, low: bool) -> None:
        self.plot.getAxis("left").showLabel(not narrow)
        self.plot.getAxis("left").setWidth(34 if narrow else 52)
        along = self.plot.titles[0]
        if steps.ramp:
            self._draw_ramp(steps.ramp)
        else:
            self._draw_steps(steps, narrow)
        if self.plot.titles[0] != along:
            self.plot.cursors.spread()
        self._write_total(steps, narrow, low)

    def _label_x(self, title: str, unit: str, ticks: Iterable[int]) -> None:
        if self.plot.titles[0] != title:
            self.plot.set_axes(title, unit, self.plot.titles[1], self.plot.units[1])
            self.plot.getAxis("bottom").setTicks([[(n, str(n)) for n in ticks]])

    def _draw_ramp(self, ramp: LevelTrace) -> None:
        self._reach = reach = full_scale(np.array(ramp.values), 0.5, self._reach)
        top = _RAMP_TICK_MV * math.ceil(max(ramp.luma_mv) / _RAMP_TICK_MV)
        self._label_x(tr("Luma"), tr("mV"), range(0, 2000, _RAMP_TICK_MV))
        self.plot.home((-0.05 * top, 1.05 * top), (-1.1 * reach, 1.45 * reach))
        self.curve.setData(np.array(ramp.luma_mv), np.array(ramp.values))
        for item in (self.whiskers, *self.labels):
            item.hide()

    def _draw_steps(self, steps: StepPlot, narrow: bool) -> None:
        self._label_x(tr("Riser") if self._first else tr("Tread"), "", range(self._first, 6))
        known = {n: r for n, r in steps.steps.items() if r.value is not None}
        x = np.array(list(known), float)
        y = np.array([r.value for r in known.values()], float)
        uncertainty = np.array([r.uncertainty or 0 for r in known.values()])
        self._reach = reach = full_scale(np.abs(y) + uncertainty, 0.5, self._reach)
        self.plot.home((self._first - 0.5, 5.5), (-1.1 * reach, 1.45 * reach))
        self.curve.setData((x[:, None] + (-0.5, 0.5)).ravel(), np.repeat(y, 2))
        self.whiskers.setData(x=x, y=y, height=2 * uncertainty)
        self.whiskers.setVisible(bool(known))
        for number, label in enumerate(self.labels):
            label.setVisible(number in known and not narrow)
            if (reading := known.get(number)) and not narrow:
                shape, colour = theme.MARKS.get(reading.status, ("", theme.TEXT))
                flagged, value = reading.status in ("warning", "reject"), reading.value or 0
                text = shape + reading.text if flagged else reading.text
                label.setText(text, colour if flagged else theme.TEXT)
                label.setAnchor((0.5, 1 if value >= 0 else 0))
                label.setPos(number, value + np.copysign(reading.uncertainty or 0, value))

    def _write_total(self, steps: StepPlot, narrow: bool, low: bool) -> None:
        total, spread = steps.total, steps.spread
        title = (
            tr(_SHORT[self._name]) + " " if narrow or low else QUANTITIES[self._name].title + "\n"
        )
        text = f"{title}{total.text} {total.unit}"
        if spread and spread.value is not None and not narrow:
            text += "   " + tr("p-p {value}", value=spread.text)
        self.total.say(text, total.status, 14 if narrow else 19)


class StepsView(View):
    follows = "readings"
    keyed = False

    def build(self) -> None:
        titles = {name: QUANTITIES[name].title for name in PLOTS}
        self.controls.choice("show", tr("Show"), {"": tr("All three")} | titles, caption=False)
        self.charts = {}
        for column, name in enumerate(PLOTS):
            plot = self.add_plot("", "", tr(_SHORT[name]), tr(QUANTITIES[name].unit), col=column)
            self.charts[name] = _StepChart(plot, name, theme.TRACES[column])

    def job(self) -> Job:
        layout, wanted = self.canvas.ci, self.controls["show"]
        shown = [chart.plot for name, chart in self.charts.items() if wanted in ("", name)]
        if shown != list(layout.items):
            layout.clear()
            for plot in self.plots:
                plot.setVisible(plot in shown)
            for column, plot in enumerate(shown):
                layout.addItem(plot, 0, column)
        return step_plots

    def draw(self, plots: dict[str, StepPlot]) -> None:
        narrow = self.compact and not self.controls["show"]
        for name, chart in self.charts.items():
            chart.draw(plots[name], narrow, self.compact)
        notes = (plot.total.note for plot in plots.values())
        self.caption.say(
            " ".join(dict.fromkeys(filter(None, notes))) or tr("Whiskers show the 95 % intervals.")
        )

    def table(self) -> CsvColumns:
        columns: CsvColumns = {tr("Step"): range(6)}
        for name, plot in self.result.items():
            steps, title = [plot.steps.get(n) for n in range(6)], QUANTITIES[name].title
            columns[f"{title}, {plot.total.unit}"] = [step and step.value for step in steps]
            columns[f"{title}, ±{plot.total.unit}"] = [step and step.uncertainty for step in steps]
        for name, plot in self.result.items():
            if ramp := plot.ramp:
                columns[f"{tr('Luma')}, {tr('mV')}"] = ramp.luma_mv
                title = tr("{title} along the ramp", title=QUANTITIES[name].title)
                columns[f"{title}, {plot.total.unit}"] = ramp.values
        return columns
