"""Each element that a template can be laid on, found, averaged and brought to its own axes."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import fft

from analyzer.displays.templates.masks import MaskTrace
from analyzer.measurements.bar import find_bar
from analyzer.measurements.burst import burst_span
from analyzer.measurements.elements.steps import USUAL_STEPS
from analyzer.measurements.estimate import Unavailable
from analyzer.measurements.line import Line, crossing, in_phase, interpolate, smooth
from analyzer.measurements.modulated_pulse import find_modulated_pulse
from analyzer.measurements.multiburst import find_multiburst, multiburst
from analyzer.measurements.pulse import find_pulse
from analyzer.measurements.staircase import find_steps, luma_steps
from analyzer.measurements.take import Take
from analyzer.receiver import GRID_RATE
from analyzer.receiver.sampling import turn
from analyzer.standards.units import MHZ, US
from analyzer.support.language import phrase, tr

_FINE = 4  # Traces are interpolated to this many points for each sample.
_SIGMAS = 3.5  # Noise seldom takes any point of a trace further than this.


@dataclass(frozen=True, eq=False)
class ElementWaveform:
    traces: dict[str, MaskTrace]  # Their y is in %.
    end: float = 0.0  # The element ends at this x.
    backdrop: MaskTrace | None = None  # It is drawn, but not judged.
    ticks: dict[float, str] = field(default_factory=dict)  # These replace the numbers along x.


def _noise_margin(rows: np.ndarray) -> float:
    """How far noise can have moved the mean, which is row 0, judged by its replicas below it."""
    # The median leaves out the places where a subcarrier makes the rows differ.
    return _SIGMAS * float(np.sqrt(np.median(np.mean((rows[1:] - rows[0]) ** 2, axis=0))))


def _mean_waveform(line: Line, start: float, stop: float) -> tuple[np.ndarray, np.ndarray, float]:
    """Time and the mean waveform, interpolated, and its uncertainty."""
    columns = line.span(start - 0.3 * US, stop + 0.3 * US)
    rows = line.average(line.mv[:, columns])
    mv = interpolate(rows[:1], _FINE)[0]
    time = line.time[columns.start] + np.arange(len(mv)) / (_FINE * GRID_RATE)
    inside = (time >= start) & (time <= stop)
    return time[inside], mv[inside], _noise_margin(rows)


def _half_way(time: np.ndarray, shape: np.ndarray, start: float, direction: int) -> float:
    """When a shape in % first falls through 50, going one way from a time."""
    at = crossing(shape[None], 50, int(np.searchsorted(time, start)), direction)[0]
    if np.isnan(at):
        raise Unavailable(tr("The element has no clear edge to align the template on."))
    return float(time[0] + at * (time[1] - time[0]))


def pulse(take: Take) -> ElementWaveform:
    found = find_pulse(take)
    trace = MaskTrace(found.time / take.norm.t, found.shape[0], _noise_margin(found.shape[:, ::8]))
    return ElementWaveform({"signal": trace})


def _bar(take: Take, whole: bool) -> tuple[np.ndarray, np.ndarray, float]:
    """Time from the leading edge, the shape in % of the bar, and its uncertainty."""
    bar = find_bar(take)
    time, mv, uncertainty = _mean_waveform(
        bar.line, bar.rise - 2 * US, bar.fall + 1.3 * US if whole else bar.rise + 2 * US
    )
    top = bar.line.levels((bar.rise + bar.fall) / 2)[: bar.line.count].mean()
    shape = 100 * (1 + (mv - top) / bar.mv[0])
    return (
        (time - _half_way(time, shape, bar.rise + 1 * US, -1)) * bar.line.stretch,
        shape,
        100 * uncertainty / bar.mv[0],
    )


def bar(take: Take) -> ElementWaveform:
    time, shape, uncertainty = _bar(take, whole=True)
    end = _half_way(time, shape, time[-1] - 2.3 * US, 1)
    return ElementWaveform({"signal": MaskTrace(time / US, shape, uncertainty)}, end / US)


def bar_edge(take: Take) -> ElementWaveform:
    time, shape, uncertainty = _bar(take, whole=False)
    return ElementWaveform({"signal": MaskTrace(time / take.norm.t, shape, uncertainty)})


def _luma_and_chroma(
    line: Line, start: float, stop: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Time; then averages of the luma and of the subcarrier's peak, through the same filter."""
    columns = line.span(start, stop)
    time, rows = line.time[columns], line.mv[:, columns]
    # The line between the two ends is taken out, or the transform would ring.
    first, last = (rows[:, end].mean(axis=1)[:, None] for end in (slice(6), slice(-6, None)))
    rows = rows - first - (last - first) * np.linspace(0, 1, len(time), dtype=np.float32)
    # The filter is flat to 1 MHz and falls to nothing at 2 MHz.
    offset = np.abs(fft.fftfreq(len(time), 1 / GRID_RATE))
    band = np.cos(np.pi / 2 * np.clip(offset / MHZ - 1, 0, 1)) ** 2
    low = fft.ifft(fft.fft(rows) * band).real
    high = fft.ifft(fft.fft(2 * rows * turn(-np.outer(line.subcarrier_hz, time))) * band)
    return time, line.average(low), np.abs(line.average(in_phase(high)))


def modulated_pulse(take: Take) -> ElementWaveform:
    found = find_modulated_pulse(take)
    line, at, width = found.line, found.at, found.width
    time, luma, chroma = _luma_and_chroma(line, at - width - 0.8 * US, at + width + 0.8 * US)
    top, base = (100 * rows / (luma + chroma)[0].max() for rows in (luma + chroma, luma - chroma))
    rise, fall = (_half_way(time, top[0], at, direction) for direction in (-1, 1))
    x = (time - (rise + fall) / 2) * line.stretch / US
    traces = {
        "base": MaskTrace(x, base[0], _noise_margin(base)),
        "top": MaskTrace(x, top[0], _noise_margin(top)),
    }
    return ElementWaveform(traces, width * line.stretch / US)


def staircase(take: Take) -> ElementWaveform:
    luma_steps(take)  # This raises the reason if there is no staircase.
    line, steps = find_steps(take)
    if len(steps.risers) != USUAL_STEPS:
        raise Unavailable(tr("The template is for a staircase of five steps."))
    tread = (steps.risers[-1] - steps.risers[0]) / (USUAL_STEPS - 1)
    first = float(np.median(np.array(steps.risers) - tread * np.arange(USUAL_STEPS)))
    columns = line.span(first - 0.8 * tread, first + 4.85 * tread)
    rows = line.average(line.mv[:, columns])
    noise = np.array([smooth(row, 0.45 * US) for row in rows[:9]])
    foot, top = (
        line.levels(first + n * tread, tread / 2)[: line.count].mean() for n in (-0.5, 4.5)
    )
    scale = 100 / (top - foot)
    x = (line.time[columns] - first) / US
    trace = MaskTrace(x, (line.luma[columns] - foot) * scale, _noise_margin(noise) * scale)
    return ElementWaveform({"signal": trace}, 5 * tread / US)


def packets(take: Take) -> ElementWaveform:
    """Packet n lies about x = n, however long it is."""
    line, found = find_multiburst(take)
    places = [place for place in found.packets if place]
    if len(places) < len(found.packets) or places != sorted(places, key=lambda place: place.span):
        raise Unavailable(tr("The template is for six packets in rising order."))
    starts = np.array([place.span.start for place in places] + [places[-1].span.stop])
    time, mv, _ = _mean_waveform(line, starts[0], starts[-1])
    x = np.interp(time, starts, np.arange(len(starts)) + 0.5)
    mv = mv - mv[x > 1.5].mean()
    size, uncertainty, ticks = np.full(len(x), np.nan), np.zeros(len(x)), {}
    for number, place in enumerate(places, 1):
        frequency_hz = place.nominal_hz or place.frequency_hz
        ticks[float(number)] = f"{frequency_hz / MHZ:g}"
        if frequency_hz <= take.band_hz:
            read, here = multiburst(take, number), np.abs(x - number) < 0.42
            size[here], uncertainty[here] = 100 + read.rows[0], 2 * read.rows[1:].std()
            if read.note and read.frequency_hz:
                ticks[float(number)] = f"{read.frequency_hz / MHZ:.1f}"
    # The first packet's swing gives the scale on which the sizes were read.
    first = np.abs(x - 1) < 0.4
    swing = np.ptp(smooth(mv, 0.15 * US, _FINE * GRID_RATE)[first]) / 2
    return ElementWaveform(
        {"size": MaskTrace(x, size, uncertainty)},
        6,
        MaskTrace(x, mv * size[first][0] / swing),
        ticks,
    )


def sync(take: Take) -> ElementWaveform:
    width = take.raster.sync_width
    time, mv, uncertainty = _mean_waveform(take.porches, -1.1 * US, width + 0.6 * US)
    porch, tip = mv[time < -0.6 * US].mean(), mv[np.abs(time - width / 2) < 1 * US].mean()
    depth = 100 * (mv - porch) / (tip - porch)
    x = (time - _half_way(time, depth, 1 * US, -1)) / US
    return ElementWaveform(
        {"signal": MaskTrace(x, -depth, 100 * uncertainty / (porch - tip))}, width / US
    )


def burst(take: Take) -> ElementWaveform:
    """Against time from where it should start, so that its place is judged too."""
    start, end = burst_span(take)
    nominal, length = take.standard.burst_start, take.standard.burst_end - take.standard.burst_start
    line = take.porches
    after_sync = max(take.raster.sync_width + 0.15 * US, nominal - 0.7 * US)
    time, _, chroma = _luma_and_chroma(line, after_sync, nominal + length + 1.3 * US)
    chroma = 100 * chroma / chroma[0, np.abs(time - (start + end) / 2) < 0.4 * US].mean()
    shown = time < nominal + length + 1 * US
    trace = MaskTrace((time[shown] - nominal) / US, chroma[0, shown], _noise_margin(chroma))
    return ElementWaveform({"envelope": trace}, length / US)


@dataclass(frozen=True)
class TemplateElement:
    figure: Callable[[Take], ElementWaveform]
    y_label: str
    margins: tuple[float, float]  # The plot reaches this far from the element's start and end.
    y_range: tuple[float, float]
    detail: tuple[float, float]  # This part of y shows the tightest limits.
    x_unit: str = "µs"
    x_label: str = phrase("Time")

    def x_range(self, end: float) -> tuple[float, float]:
        return self.margins[0], round(2 * end) / 2 + self.margins[1]


_PULSE, _BAR = phrase("Of the pulse"), phrase("Of the bar")
ELEMENTS = {
    "pulse": TemplateElement(pulse, _PULSE, (-16, 16), (-25, 115), (-22, 22), "T"),
    "bar": TemplateElement(bar, _BAR, (-2, 1.3), (-12, 125), (94, 106)),
    "bar-edge": TemplateElement(bar_edge, _BAR, (-14, 14), (-18, 125), (85, 115), "T"),
    "modulated-pulse": TemplateElement(modulated_pulse, _PULSE, (-2.6, 0.6), (-18, 115), (-11, 11)),
    "staircase": TemplateElement(
        staircase, phrase("Of the top"), (-3.2, -0.6), (-12, 115), (33, 67)
    ),
    "multiburst": TemplateElement(
        packets, phrase("Of the flag"), (0.5, 0.5), (-125, 165), (72, 128), "MHz", phrase("Packet")
    ),
    "sync": TemplateElement(sync, phrase("Of sync"), (-1.1, 0.8), (-125, 40), (-122, -78)),
    "burst": TemplateElement(burst, phrase("Of the burst"), (-0.6, 0.8), (-5, 138), (78, 122)),
}
