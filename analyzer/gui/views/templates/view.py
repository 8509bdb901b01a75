"""A waveform in its template."""

from functools import partial

from analyzer.displays.snapshot import Job
from analyzer.displays.templates.elements import ELEMENTS
from analyzer.displays.templates.fit import TemplateResult, Templates
from analyzer.gui.views.base import View
from analyzer.gui.views.templates.layer import Badge, MaskChooser, MaskLayer, caption
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.basic import NumberBox
from analyzer.support.language import tr


class TemplatesView(View):
    keyed = False

    def build(self) -> None:
        add = self.controls
        self.masks = MaskChooser(self, response=False)
        add.number("k", "K", NumberBox(0.1, 10, 0.5, 1, "%"), 3)
        add.toggle("magnify", tr("Magnify"))
        add.average(16)
        self.load_button = add.button(tr("Load…"), self.masks.load)
        self._templates = Templates()
        self._ticks: dict[float, str] = {}
        self.plot = plot = self.add_plot("", "", "", "")
        self.backdrop = plot.trace(tr("Waveform"), "#2c7a4c")
        self.curve = plot.trace(tr("Signal"), theme.TRACES[0], 2)
        self.top = plot.trace(tr("Envelope"), theme.TRACES[1], 2)
        self.layer = MaskLayer(plot)
        self.verdict = Badge(plot)

    def job(self) -> Job:
        mask, values = self.masks.mask, self.controls
        assert mask
        values.widgets["k"].setEnabled(bool(mask.k))
        return partial(self._templates.compute, mask=mask, k=values["k"], average=values["average"])

    def draw(self, tested: TemplateResult) -> None:
        figure, element, plot = tested.figure, ELEMENTS[tested.mask.element], self.plot
        plot.set_axes(tr(element.x_label), tr(element.x_unit), tr(element.y_label), "%")
        span = element.x_range(figure.end)
        for name, trace in figure.traces.items():  # A fault is never left out of sight.
            if not all(span[0] <= x <= span[1] for x in trace.x[tested.fit.outside[name]]):
                span = round(trace.x[0]) - 1, round(trace.x[-1]) + 1
        plot.home(span, element.detail if self.controls["magnify"] else element.y_range)
        if figure.ticks != self._ticks:
            self._ticks = figure.ticks
            plot.getAxis("bottom").setTicks([list(figure.ticks.items())] if figure.ticks else None)
        shown = (
            (self.curve, next(iter(figure.traces.values()))),
            (self.top, figure.traces.get("top")),
            (self.backdrop, figure.backdrop),
        )
        for curve, each in shown:
            curve.setVisible(bool(each))
            if each:
                curve.setData(each.x, each.y)
        self.layer.draw(tested.fit, figure.traces, self.top.isVisible() or bool(figure.backdrop))
        self.verdict.show_verdict(tested.fit.verdict, self.compact)
        average = tr("average of {count}", count=tested.frames) if tested.frames > 1 else ""
        self.caption.say(caption(tested.note, average))
