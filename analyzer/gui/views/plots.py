"""Jitter, bounce, the step and impulse response, and the teletext eye."""

from functools import partial

import numpy as np

from analyzer.displays import plots
from analyzer.displays.plots import PLOTS, Diagram
from analyzer.displays.response import ResponseAnalyser
from analyzer.displays.snapshot import Job, Snapshot
from analyzer.gui.views.base import View
from analyzer.gui.views.templates.layer import Badge
from analyzer.gui.widgets import theme
from analyzer.gui.widgets.plot import CsvColumns
from analyzer.instrument.average import LONGEST_AVERAGE
from analyzer.measurements.estimate import Unavailable
from analyzer.measurements.response.meter import NO_SIGNAL
from analyzer.support.language import tr

_SIGNALS = {"bounce": "bounce", "step": "wideband", "impulse": "wideband"}  # that each plot needs
_RESPONSE_FRAMES = 16
_MOST_BOLD = 4  # More traces than this are drawn thin, or they would run together.


class PlotsView(View):
    keyed = False

    def build(self) -> None:
        titles = {name: tr(title) for name, title in PLOTS.items()}
        self.controls.choice("show", tr("Show"), titles, caption=False)
        self.send_button = self.controls.button(tr("Send its signal"), self._send)
        self._analyser = ResponseAnalyser()
        self._reach = 0.0
        self.plot = self.add_plot("", "", "", "")
        self.guide = self.plot.trace(tr("Perfect path"), theme.DIM, dashed=True)
        self.curve = self.plot.trace(tr("Measured"), theme.TRACES[0])
        self.figure = Badge(self.plot)
        self._had_readings = False
        self.host.ticked.connect(self._follow)

    def _follow(self) -> None:
        if not self.isVisible():
            return
        source, wanted = self.instrument.source, _SIGNALS.get(self.controls["show"])
        sent = source.signal.signal if source and source.signal else None
        self.send_button.setEnabled(bool(source and source.playback and wanted and sent != wanted))
        # A frozen frame's jitter is drawn before its readings come.
        if self._had_readings != (have := bool(self.instrument.screen.measurement)):
            self._had_readings = have
            self.refresh()

    def _send(self) -> None:
        name = _SIGNALS[self.controls["show"]]
        if name == "bounce":
            self.instrument.average.set_frames(LONGEST_AVERAGE)
        self.host.send(name)

    def job(self) -> Job:
        shown = self.controls["show"]
        self.follows = "readings" if shown in ("bounce", "eye") else "frames"
        if shown == "bounce":
            return self._bounce
        if shown in ("step", "impulse"):
            return partial(self._response, step=shown == "step")
        return plots.eye_diagram if shown == "eye" else plots.jitter_diagram

    def _bounce(self, now: Snapshot) -> Diagram:
        losing = self.instrument.status.measured < 1
        return plots.bounce_diagram(now, self.instrument.average.frames, LONGEST_AVERAGE, losing)

    def _response(self, now: Snapshot, step: bool) -> Diagram:
        try:
            return plots.response_diagram(self._analyser.compute(now, _RESPONSE_FRAMES), step)
        except Unavailable as why:
            # The other signals that the response can use would not do here.
            raise Unavailable(tr(plots.NO_TRANSFER) if str(why) == tr(NO_SIGNAL) else why) from None

    def draw(self, diagram: Diagram) -> None:
        is_new = self.plot.titles[1] != diagram.axes[2]
        self.plot.set_axes(*diagram.axes)
        self._reach = reach = diagram.reach(self._reach)
        self.plot.home(diagram.x_range, diagram.y_range or (-reach, reach))
        if is_new:
            self.plot.cursors.spread()
        count = len(diagram.traces)
        # One curve, broken after each trace, is far quicker to draw than many.
        ends = np.full((count, 1), np.nan)
        x = np.tile(np.append(diagram.x, np.nan), count)
        self.curve.bold = count <= _MOST_BOLD and self.controls["show"] != "jitter"
        self.curve.setData(x, np.hstack((diagram.traces, ends)).ravel(), connect="finite")
        self.guide.setVisible(diagram.guide is not None)
        if diagram.guide is not None:
            self.guide.setData(diagram.x, diagram.guide)
        self.figure.say(diagram.figure, diagram.status, 14 if self.compact else 19)
        self.caption.say(diagram.caption)

    def table(self) -> CsvColumns:
        diagram, heading = self.result, self.plot.heading(1)
        columns: CsvColumns = {self.plot.heading(0): diagram.x}
        for number, trace in enumerate(diagram.traces, 1):
            columns[heading if len(diagram.traces) == 1 else f"{number}: {heading}"] = trace
        if diagram.guide is not None:
            columns[f"{tr('Perfect path')}, {self.plot.units[1]}"] = diagram.guide
        return columns
