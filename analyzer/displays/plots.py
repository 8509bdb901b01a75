"""Waveforms behind single figures: jitter, bounce, the step and the impulse, teletext's eye."""

from dataclasses import dataclass

import numpy as np

from analyzer.displays.response import full_scale
from analyzer.displays.snapshot import Snapshot
from analyzer.measurements import QUANTITIES, Result
from analyzer.measurements.estimate import Unavailable
from analyzer.measurements.jitter import timing_errors
from analyzer.measurements.response.meter import METHODS, Response
from analyzer.measurements.response.time_domain import time_response
from analyzer.standards.systems import STANDARDS
from analyzer.standards.units import MHZ, NS, US
from analyzer.support.language import phrase, tr

PLOTS = {
    "jitter": phrase("Jitter along the frame"),
    "bounce": phrase("Bounce against time"),
    "step": phrase("Step response"),
    "impulse": phrase("Impulse response"),
    "eye": phrase("Teletext eye"),
}
# The plot that shows each of these readings better than the oscilloscope can.
PLOT_OF_READING = {
    "jitter": "jitter",
    "jitter_pp": "jitter",
    "bounce_overshoot": "bounce",
    "bounce_settling": "bounce",
    "teletext_eye_height": "eye",
}
_LEAST_JITTER_NS, _LEAST_BOUNCE_MV = 2.0, 10.0  # the finest graticules
_SHOWN_US = (-1.0, 3.0)  # of a response at first; a drag shows the rest
_MARGIN = 0.1  # of a curve's height, above it and below it

Range = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Diagram:
    axes: tuple[str, str, str, str]  # the title and the unit of x, and of y
    x: np.ndarray
    traces: np.ndarray  # a row for each
    x_range: Range
    y_range: Range | None  # None for one that is even about zero
    least: float = 0.0  # the least half-height of such a range
    figure: str = ""  # the readings that it explains
    status: str = ""
    caption: str = ""
    guide: np.ndarray | None = None  # what a perfect path would give

    def reach(self, now: float) -> float:
        return full_scale(self.traces, self.least, now)


def jitter_diagram(snapshot: Snapshot) -> Diagram:
    frame = snapshot.frame
    errors, lines = timing_errors(frame), len(frame.starts)
    ns = np.full(lines, np.nan)
    ns[errors.numbers - 1] = errors.ns
    caption = tr(
        "One frame. Noise on the edges adds {ns:.1f} ns r.m.s., which the readings leave out.",
        ns=errors.noise_ns,
    )
    return Diagram(
        (tr("Line"), "", tr("0H is late by"), tr("ns")),
        np.arange(1.0, lines + 1),
        ns[None],
        (0, lines + 1),
        None,
        _LEAST_JITTER_NS,
        *_figure(snapshot.readings, "jitter", "jitter_pp"),
        caption,
    )


def bounce_diagram(snapshot: Snapshot, average: int, longest: int, losing: bool) -> Diagram:
    """The running average is of `average` frames, and could be of `longest`.

    If frames are being lost, `losing`, no length of average will do.
    """
    result = snapshot.result
    reading = result["bounce_overshoot"]
    if not (plot := reading.plot):
        seconds = result.frames * STANDARDS[result.standard].raster.frame_period
        if average < longest:
            cure = phrase("The readings span only {seconds:.1f} s; set Average to {most}.")
        else:
            cure = phrase("The readings span {seconds:.1f} s, and at most {most} frames.")
        lost = tr("Frames are being lost, and this needs every one; record, and open the file.")
        sentences = reading.note, lost if losing else tr(cure, seconds=seconds, most=longest)
        raise Unavailable(" ".join(filter(None, sentences)))
    return Diagram(
        (tr("Time from the step"), tr("s"), tr("Blanking, from where it settles"), tr("mV")),
        plot.time,
        plot.mv,
        (0, float(plot.time[-1])),
        None,
        _LEAST_BOUNCE_MV,
        *_figure(result, "bounce_overshoot", "bounce_settling"),
        tr("Steps of the picture's level: {count}", count=len(plot.mv)),
    )


def eye_diagram(snapshot: Snapshot) -> Diagram:
    reading = snapshot.result["teletext_eye_height"]
    if not (plot := reading.plot):
        raise Unavailable(reading.note)
    ns = plot.time / NS
    return Diagram(
        (tr("Time from the clock"), tr("ns"), tr("Level"), tr("mV")),
        ns,
        plot.mv,
        (float(ns[0]), float(ns[-1])),
        _holding(plot.mv, 50),
        0,
        *_figure(snapshot.result, "teletext_eye_height"),
        tr("The eye's height is read at 0 ns. Bits overlaid: {count}", count=len(plot.mv)),
    )


NO_TRANSFER = phrase("This needs the signal wideband or sinx, sent through the path.")


def response_diagram(response: Response, step: bool) -> Diagram:
    if not response.transfer:
        raise Unavailable(tr(NO_TRANSFER))
    found = time_response(response.transfer)
    curve, guide = (
        (found.step, found.perfect_step) if step else (found.impulse, found.perfect_impulse)
    )
    caption = tr(
        "{signal}, to {mhz:.1f} MHz. The dashed curve is a perfect path in that band.",
        signal=tr(METHODS[response.method]),
        mhz=found.top_hz / MHZ,
    )
    return Diagram(
        (tr("Time"), tr("µs"), tr(PLOTS["step" if step else "impulse"]), "%"),
        found.time / US,
        curve[None],
        _SHOWN_US,
        _holding(np.append(curve, guide), 20),
        caption=" ".join((caption, *response.warnings)),
        guide=guide,
    )


def _holding(values: np.ndarray, step: float) -> Range:
    """A range in whole steps, so that noise seldom changes it."""
    margin = _MARGIN * np.ptp(values)
    low, high = (values.min() - margin) / step, (values.max() + margin) / step
    return float(np.floor(low) * step), float(np.ceil(high) * step)


def _figure(result: Result | None, *names: str) -> tuple[str, str]:
    """The readings in words, and the status of the first."""
    if not result:
        return "", ""
    valued = [name for name in names if result[name].value is not None]
    texts = (f"{QUANTITIES[n].title} {result[n].text} {tr(result[n].unit)}" for n in valued)
    return "    ".join(texts), result[names[0]].status
