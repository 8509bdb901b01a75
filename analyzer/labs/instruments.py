"""What the oscilloscope, the spectrum analyser and the vectorscope show of a test point."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from analyzer.displays.decimation import min_max
from analyzer.displays.oscilloscope.filters import magnified
from analyzer.displays.oscilloscope.phosphor import side_by_side
from analyzer.displays.oscilloscope.trace import in_view
from analyzer.displays.secam import scope
from analyzer.displays.spectrum import FLOOR_DB
from analyzer.displays.vectorscope import vectors
from analyzer.displays.vectorscope.glow import Viewport
from analyzer.labs.monitor import locked, on_bench_sync
from analyzer.labs.probes import Waveform
from analyzer.labs.sources import WHITE_MV
from analyzer.measurements.estimate import Unavailable
from analyzer.receiver.sampling import turn
from analyzer.standards.units import KHZ, US
from analyzer.support.language import phrase, tr

SWEEPS = {
    "line": phrase("One line"),
    "two lines": phrase("Two lines"),
    "field sync": phrase("Field sync"),
    "frame": phrase("Whole frame"),
}
_SPANS = {"line": (0, 1), "two lines": (0, 2), "field sync": (-5, 9)}  # In lines.
_LEAD = 4 * US  # A sweep starts this long before 0H, to show the front porch.
_USUAL_MV = (-350.0, 750.0)  # Video is shown on one scale, unless it needs a larger one.
_MOST_TRACED = 100  # More lines than this would fill the envelope, so they are drawn as a glow.
_GOLDEN = 0.618  # Steps of this share of a sample spread most evenly.
_FINER = 4  # With so many points a sample, the subcarrier's crests show no beat with the samples.
_MOST_INTERPOLATED = 8000  # That is done for a sweep of a few lines.
_MOST_STEPS = 4000  # More held samples than this cannot be told apart on the screen.
_COMB_SAMPLES = 1 << 16  # A frame is transformed in pieces that resolve the line comb.
_SPECTRUM_COLUMNS = 20_000  # The comb can still be magnified from this many.
_PAL_PLANE = Viewport(-1100 - 1100j, 1100 + 1100j, 440, 440)
_SECAM_PLANE = Viewport(-600 * KHZ * (1 + 1j), 600 * KHZ * (1 + 1j), 440, 440)

Span = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Trace:
    time: np.ndarray
    levels: np.ndarray
    glow: np.ndarray | None = None  # With this image, `time` and `levels` are only its edges.


def trigger_line(signal: Waveform, sweep: str, line: int) -> int:
    """The line from whose 0H time is counted. A slow sweep starts with a field."""
    if signal.standard is None or sweep == "frame":
        return 1
    second = signal.standard.raster.second_field
    return line if sweep != "field sync" else 1 if line < second else second - 1


def whole_span(signal: Waveform, sweep: str) -> Span:
    if signal.standard is None:
        return signal.start, signal.start + signal.samples.size / signal.rate
    raster = signal.standard.raster
    if sweep == "frame":
        return 0.0, raster.frame_period
    first, last = _SPANS[sweep]
    return first * raster.line_period - _LEAD, last * raster.line_period + _LEAD / 2


def level_range(signal: Waveform, sweep: str, line: int) -> Span:
    swept = signal.samples
    if signal.standard and sweep != "frame":
        first = trigger_line(signal, sweep, line) - 1
        swept = swept.take(first + np.arange(*_SPANS[sweep]), 0, mode="wrap")
    low, high = float(swept.min()), float(swept.max())
    margin = 0.05 * (high - low) or 1
    if signal.standard and signal.unit == "mV":
        return min(low - margin, _USUAL_MV[0]), max(high + margin, _USUAL_MV[1])
    return low - margin, high + margin


def trace(signal: Waveform, line: int, span: Span, levels: Span) -> Trace:
    """The part that is in view. A frame repeats, so the sweep may run past either end."""
    flat, origin = signal.samples.reshape(-1), signal.start
    if signal.standard:
        period, count = signal.standard.raster.line_period, len(signal.samples)
        first = math.floor((span[0] - signal.start) / period)
        last = min(math.ceil((span[1] - signal.start) / period), first + count + 1)
        rows = signal.samples.take(
            line - 1 + np.arange(first, max(last, first + 1)), 0, mode="wrap"
        )
        flat, origin = rows.ravel(), signal.start + first * period
        if len(rows) > _MOST_TRACED:
            rows = rows if signal.stepped else _staggered(rows)
            glow = side_by_side(rows, np.ones(len(rows), bool), levels)
            return Trace(origin + np.array([0, len(rows) * period]), np.array(levels), glow)
    if not signal.stepped and signal.standard:
        finer = _FINER if len(flat) <= _MOST_INTERPOLATED else 1
        flat = magnified(flat, 0, len(flat), finer) if finer > 1 else flat
        return Trace(*in_view(flat, origin, finer * signal.rate, span))
    first, last = (math.floor((time - origin) * signal.rate) for time in span)
    first = min(max(first, 0), len(flat) - 1)
    shown = flat[first : max(last + 2, first + 1)]
    time = origin + (first + np.arange(len(shown) + 1)) / signal.rate
    if signal.stepped and len(shown) <= _MOST_STEPS:
        return Trace(np.repeat(time, 2)[1:-1], np.repeat(shown, 2))
    return Trace(*min_max(time[:-1], shown, _MOST_STEPS // 2))


def _staggered(rows: np.ndarray) -> np.ndarray:
    """Every line is sampled at the same places, so its edges would glow as false levels."""
    shifts = np.arange(len(rows), dtype=np.float32) * _GOLDEN % 1
    cycles = np.outer(shifts, fft.rfftfreq(rows.shape[1]).astype(np.float32))
    return fft.irfft(fft.rfft(rows) * turn(cycles), rows.shape[1])


def spectrum(signal: Waveform, sweep: str, line: int) -> tuple[np.ndarray, np.ndarray]:
    """Hertz and dB. In video 0 dB is a sine as large as white; otherwise, one of 1 unit p-p."""
    from scipy.signal import welch

    samples, window = signal.samples.reshape(-1), "hann"
    if signal.standard is None:
        window = "boxcar"
    elif sweep == "line":
        samples, window = signal.samples[line - 1], "boxcar"  # A line ends as it starts.
    size = min(len(samples), _COMB_SAMPLES)
    hz, power = welch(samples, signal.rate, window, size, noverlap=0, scaling="spectrum")
    reference = WHITE_MV if signal.standard and signal.unit == "mV" else 1.0
    # A sine wave's mean square is an eighth of the square of its peak-to-peak size.
    db = 10 * np.log10(np.maximum(8 * power / reference**2, 10 ** (FLOOR_DB / 10)))
    return min_max(hz, db, _SPECTRUM_COLUMNS)


def colour_plane(signal: Waveform, frame: int) -> vectors.Vectors | scope.SecamTraces:
    """Raises Unavailable if the point has no subcarrier to show."""
    if signal.standard is None or signal.standard.colour == "mono":
        raise Unavailable(tr("This signal carries no colour."))
    is_secam = signal.standard.colour == "secam"
    received = locked(signal) if signal.composite else on_bench_sync(signal, frame)
    if received is None:
        raise Unavailable(tr("The vectorscope cannot lock to this signal."))
    if is_secam:
        return scope.compute(received, scope.SecamOptions(window=_SECAM_PLANE), line=1)
    return vectors.compute([received], vectors.VectorOptions(window=_PAL_PLANE), line=1)
