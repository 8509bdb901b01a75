"""Finding the classic signals for response in the picture: sweeps and multipulse."""

import numpy as np

from analyzer.measurements.estimate import Unavailable
from analyzer.measurements.excerpt import picture_lines
from analyzer.measurements.response.multipulse import multipulse
from analyzer.measurements.response.points import Points
from analyzer.measurements.response.sweeps import field_sweep, line_sweep, line_tones
from analyzer.measurements.result import Result
from analyzer.receiver import Frame
from analyzer.standards.units import MHZ, US
from analyzer.support.language import tr

_START, _STOP = 11 * US, 62 * US
_BANDS = 5  # The picture is looked at in this many places, as a test matrix has several signals.
_BAND_LINES = 16
_PACKETS = 6


def classic_signal(frame: Frame) -> tuple[str, Points] | None:
    """Which of them this frame has, and what it shows. Raises Unavailable if it is clipped."""
    numbers = np.flatnonzero(picture_lines(frame)) + 1
    early = numbers < frame.standard.raster.second_field
    numbers = numbers[early if early.mean() >= 0.4 else ~early] if len(numbers) else numbers
    if len(numbers) < _BAND_LINES:
        return None
    # Lines are resampled to the nominal length, so their frequencies are off by this factor.
    pace = frame.rate * frame.standard.raster.line_period / np.mean(frame.periods[numbers - 1])
    firsts = np.linspace(0, len(numbers) - _BAND_LINES, 2 * _BANDS + 1)[1::2].astype(int)
    tones = []
    for first in firsts:
        lines = frame.lines(numbers[first : first + _BAND_LINES], _START, _STOP)
        for name, read in (("line-sweep", line_sweep), ("multipulse", multipulse)):
            if points := read(lines.mv, lines.time, frame.band_hz):
                return name, _in_true_time(points, pace, lines.clipped)
        tones.append(line_tones(lines.mv[:1], lines.time)[0][0])
    if np.count_nonzero(np.diff(tones) > 0.1 * MHZ) >= 1:
        lines = frame.lines(numbers, _START, _STOP)
        if points := field_sweep(lines.mv, lines.time, frame.band_hz):
            return "field-sweep", _in_true_time(points, pace, lines.clipped)
    return None


def _in_true_time(points: Points, pace: float, clipped: np.ndarray) -> Points:
    if clipped.any():
        raise Unavailable(tr("The signal is clipped here; lower the input level."))
    delay = None if points.delay is None else points.delay / pace
    return Points(
        points.hz * pace, points.gain, points.noise, points.bias, delay, points.against_luma
    )


def multiburst_points(result: Result) -> Points | None:
    """The packets' own readings, which are against the flag."""
    packets = [result[f"multiburst_{n}"] for n in range(1, _PACKETS + 1)]
    rows = [
        (
            packet.frequency_hz,
            1 + packet.value / 100,
            0,
            (packet.uncertainty or 0) / (100 + packet.value),
        )
        for packet in packets
        if packet.frequency_hz and packet.value is not None and packet.value > -99
    ]
    if len(rows) < 2:
        return None
    hz, gain, noise, bias = np.array(sorted(rows)).T
    return Points(hz, gain, noise, bias, against_luma=True)
