"""One reading over time, its histogram and its statistics; or the statistics of all."""

import math
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QTreeWidgetItem

from analyzer.displays.snapshot import Job, Snapshot
from analyzer.gui.monitoring import MonitoringState
from analyzer.gui.views.base import View
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import Choice, flat_tree
from analyzer.gui.widgets.plot import CsvColumns
from analyzer.limits.sets import Limit
from analyzer.measurements import QUANTITIES
from analyzer.measurements.estimate import Unavailable
from analyzer.monitoring.statistics import Summary
from analyzer.support.language import phrase, tr
from analyzer.support.times import local

_FIGURES = (
    phrase("Count"),
    phrase("Mean"),
    phrase("Std. deviation"),
    phrase("Minimum"),
    phrase("Maximum"),
    phrase("Entropy dev."),
)
_SPANS = (30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 14400, 28800, 43200, 86400)  # seconds


class TrendData(NamedTuple):
    input: str
    started: float
    name: str
    limit: Limit
    summaries: dict[str, Summary]


class TrendView(View):
    follows = "readings"
    keyed = False

    def build(self) -> None:
        self._monitoring = self.host.shared(MonitoringState)
        self.controls.choice("reading", "", {name: q.title for name, q in QUANTITIES.items()})
        self.input = self.controls.add(Choice({None: tr("This input")}, tr("Input")))
        self.input.activated.connect(self.refresh)
        self.controls.toggle("all", tr("Table of all"))
        self.controls.toggle("limits", tr("Show limits"), True)
        self.controls.button(tr("Reset"), self._reset)
        self.trend = self.add_plot(tr("Time"), tr("s"), "", "")
        self.mean = self.trend.trace(tr("Reading"), width=2)
        self.least = self.trend.trace(tr("Least"), theme.GRATICULE)
        self.most = self.trend.trace(tr("Most"), theme.GRATICULE)
        self.limits = {
            "warning": self.trend.trace(tr("Tolerance"), theme.WARN, dashed=True),
            "reject": self.trend.trace(tr("Reject"), theme.BAD, dashed=True),
        }
        self.histogram = self.add_plot("", "", tr("Share"), "%", row=1)
        for plot in self.plots:
            plot.getAxis("left").setWidth(80)  # A steady reading's ticks have many decimals.
        self.bars = self.histogram.trace(tr("Histogram"), theme.ACCENT)
        self.bars.setFillLevel(0)
        self.bars.setBrush("#14486e")
        self.canvas.ci.layout.setRowStretchFactor(0, 3)
        self.canvas.ci.layout.setRowStretchFactor(1, 2)
        self.figures = flat_tree(tr("Statistics"), [""])
        self.figures.setHeaderHidden(True)
        self.figures.setFixedWidth(160)
        self.figures.setAlternatingRowColors(False)
        self._values = []
        for title in _FIGURES:
            QTreeWidgetItem(self.figures, [tr(title)]).setFont(0, theme.font(13))
            self._values.append(QTreeWidgetItem(self.figures))
            self._values[-1].setFont(0, theme.font(22, bold=True))
        self.everything = flat_tree(
            tr("Statistics"), [tr("Reading"), tr("Unit"), *map(tr, _FIGURES)]
        )
        self.rows = {
            n: QTreeWidgetItem(self.everything, [q.title, tr(q.unit)])
            for n, q in QUANTITIES.items()
        }
        for row in (self.everything.headerItem(), *self.rows.values()):
            for column in range(2, 2 + len(_FIGURES)):
                row.setTextAlignment(column, Qt.AlignmentFlag.AlignRight)
        self.body.addWidget(self.figures)
        self.body.addWidget(self.everything, 1)
        self.controls.changed.connect(lambda _: self.fit(self.compact))
        self._monitoring.limits_changed.connect(self.refresh)
        self.host.ticked.connect(self._follow)
        self._counted: object = None
        self.fit(False)

    def fit(self, compact: bool) -> None:
        listed = self.controls["all"]
        self.everything.setVisible(listed)
        self.canvas.setVisible(not listed)
        self.figures.setVisible(not listed and not compact)
        self.histogram.setMaximumHeight(0 if compact else -1)  # Hiding would not free its room.
        self.histogram.setVisible(not compact)

    def _reset(self) -> None:
        self._monitoring.reset()
        self.refresh()

    def _follow(self) -> None:
        logs = self._monitoring.logs
        if self.input.values[1:] != list(logs):
            chosen = self.input.value
            self.input.offer({None: self.input.itemText(0)} | {name: name for name in logs})
            self.input.choose(chosen)
        # A value may be counted just after the readings that it comes from have been drawn.
        if (counted := [log.ended for log in logs.values()]) != self._counted:
            self._counted = counted
            self.refresh()

    def job(self) -> Job:
        monitoring, chosen = self._monitoring, self.input.value
        name, listed = self.controls["reading"], self.controls["all"]

        def gather(now: Snapshot) -> TrendData:
            log = monitoring.logs.get(chosen) or monitoring.current
            if not log or not log.latest or not log.measurements:
                waiting = tr("Statistics begin when a whole average of frames has been measured.")
                if now.stream and not now.stream.live:
                    waiting += " " + tr("For a short file, lower Average and play it again.")
                raise Unavailable(now.why or waiting)
            summary = log.statistics.summary(name)
            if not summary and not listed:
                raise Unavailable(log.latest[name].note or "")
            limits = log.limits if monitoring.scanner else monitoring.limits
            limit = limits.of(log.latest.standard).get(name, Limit()) if limits else Limit()
            summaries = {name: summary} if summary and not listed else log.statistics.summaries()
            return TrendData(log.name, log.started, name, limit, summaries)

        return gather

    def draw(self, result: TrendData) -> None:
        since = f"{local(result.started):%H:%M:%S}"
        caption = tr("{input}, since {time}", input=result.input, time=since)
        if self.controls["all"]:
            for name, row in self.rows.items():
                row.setHidden(name not in result.summaries)
                for column, text in enumerate(_texts(result.summaries.get(name)), 2):
                    row.setText(column, text)
        elif summary := result.summaries.get(result.name):
            self._plot(result, summary)
            texts = _texts(summary)
            for row, text in zip(self._values, texts, strict=True):
                row.setText(0, text)
            if self.compact:
                caption = tr("Mean {mean}, σ {deviation}", mean=texts[1], deviation=texts[2])
        self.caption.say(caption)

    def _plot(self, shown: TrendData, summary: Summary) -> None:
        quantity = QUANTITIES[shown.name]
        time, mean, least, most = summary.trend.T
        time = time - shown.started
        span = next((s for s in _SPANS if s >= time[-1]), 86400 * math.ceil(time[-1] / 86400))
        unit, size = (
            (tr("s"), 1) if span <= 300 else (tr("min"), 60) if span <= 7200 else (tr("h"), 3600)
        )
        self.trend.set_axes(tr("Time"), unit, tr("Value"), tr(quantity.unit))
        self.mean.setData(time / size, mean)
        for curve, values in ((self.least, least), (self.most, most)):
            curve.setVisible(bool((most > least).any()))
            curve.setData(time / size, values)
        lines = shown.limit.lines() if self.controls["limits"] else []
        for status, curve in self.limits.items():
            levels = [level for level, beyond in lines if beyond == status]
            curve.setVisible(bool(levels))
            curve.setData(np.tile((0, span / size, np.nan), len(levels)), np.repeat(levels, 3))
        ends = [summary.minimum, summary.maximum, *(level for level, _ in lines)]
        self.trend.home((0, span / size), _round_out(min(ends), max(ends), summary.decimals))
        edges, shares = summary.histogram()
        self.histogram.set_axes(quantity.title, tr(quantity.unit), tr("Share"), "%")
        self.bars.setData(np.repeat(edges, 2), np.pad(np.repeat(shares, 2), 1))
        top = 10 * math.ceil(shares.max() / 10 + 0.1)
        self.histogram.home(_round_out(edges[0], edges[-1], summary.decimals), (0, top))

    def table(self) -> CsvColumns:
        if not self.controls["all"]:
            return super().table()
        summaries = self.result.summaries
        figures = zip(*(summary.figures().values() for summary in summaries.values()), strict=True)
        named: CsvColumns = {tr("Reading"): [QUANTITIES[name].title for name in summaries]}
        named[tr("Unit")] = [QUANTITIES[name].unit for name in summaries]
        return named | dict(zip(map(tr, _FIGURES), figures, strict=False))


def _texts(summary: Summary | None) -> list[str]:
    return [text.replace("-", "−") for text in summary.texts()] if summary else []


def _round_out(low: float, high: float, decimals: int) -> tuple[float, float]:
    """A range in coarse steps, so that it seldom moves."""
    step = 2.0 ** math.ceil(math.log2(max(high - low, 10.0 ** (1 - decimals)) / 8))
    return step * math.floor(low / step - 0.5), step * math.ceil(high / step + 0.5)
