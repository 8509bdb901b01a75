"""The level and the subcarrier of chosen stretches of corrected lines, and their averages."""

from dataclasses import dataclass

import numpy as np

from analyzer.measurements.estimate import Unavailable, average, coverage_factor
from analyzer.measurements.result import Reading
from analyzer.receiver import GRID_RATE, Frame, Lines
from analyzer.receiver.decoding import chroma as decoding
from analyzer.receiver.decoding.chroma import Spectra
from analyzer.receiver.sampling import hann, turn
from analyzer.standards.units import US
from analyzer.support.language import tr

SYNC = (1.6 * US, 4.7 * US)  # the part of it that a whole line starts with
# A stretch is read from 0.3 to 0.8 of its length. These lengthen a porch so that this lies in it.
_PORCH_LEAD, _PORCH_TAIL = 0.35, 0.12
_METHOD_MV = 0.2  # No level is claimed to be known better than this.
_PROBES = 5  # Each stretch is tested for flatness at so many places.
_PROBE_HALF, _LEAST_REACH = 0.7 * US, 0.1 * US
_EDGE = 0.6 * US  # No probe comes nearer than this to a stretch's edge.
_UNEVEN_MV = 12  # Ringing after a bar's edges stays below this.
_FORGIVEN_LINES = 0.2  # The robust average sets aside this fraction of the lines.
_EMPHASIS_DECAY = 1 / (2 * np.pi * 3 * 85e3)  # of the overshoot that pre-emphasis gives a step


@dataclass(frozen=True, eq=False)
class Stretches:
    """Arrays by pair of lines, line (+V or DR first), stretch and window.

    Each stretch is read through a wide window and a narrow one. They differ where it is not flat.
    """

    luma: np.ndarray  # mV
    chroma: np.ndarray  # mV p-p: U ± jV as sent, or SECAM's amplitude; NaN without colour
    hz: np.ndarray  # SECAM's frequency, else NaN
    clipped: np.ndarray  # by stretch
    marred: np.ndarray  # by stretch: something is drawn across it
    uneven_mv: np.ndarray  # by stretch: the spread along it, in the mean of the lines
    floor_mv: float  # what rounding to codes may do to a level


def porch_span(frame: Frame) -> tuple[float, float]:
    """A stretch whose middle, where it is read, lies on SECAM's subcarrier at rest."""
    start, stop = decoding.secam_at_rest(frame)
    return start - _PORCH_LEAD * (stop - start), stop + _PORCH_TAIL * (stop - start)


def half_window(length: np.ndarray) -> np.ndarray:
    """How far the wide window reaches either side of the middle of a stretch of this length."""
    return np.maximum(np.minimum(0.35 * length, length / 2 - 0.7 * US), 0.6 * US)


def read_stretches(frame: Frame, pairs: np.ndarray, spans: np.ndarray) -> Stretches:
    """`pairs` are the first lines of two; `spans` are rows of start and stop, from edge to edge."""
    numbers = pairs[:, None] + (0, 1)
    coloured, secam = not decoding.why_no_colour(frame), frame.standard.colour == "secam"
    if coloured:
        if secam:
            kinds = decoding.secam_kinds(frame)
        else:
            axis, switch = decoding.colour_axes(frame, _reach(frame, pairs))
            kinds = np.where(axis == 0, -1, switch < 0)
        own = kinds[numbers - 1]
        usable = (own >= 0).all(axis=1)
        if frame.standard.colour != "ntsc":
            usable &= own[:, 0] != own[:, 1]
        numbers = np.where(own[:, :1] == 1, numbers[:, ::-1], numbers)
        coloured = bool(usable.any())
        numbers = numbers[usable] if coloured else numbers
    numbers = numbers.ravel()
    lines = decoding.whole_lines(frame, numbers)
    middle, length = spans.mean(axis=1)[:, None], np.diff(spans)
    half = half_window(length) * (1, 0.7)
    windows = _windows(lines, middle, half)
    luma = lines.mv @ windows
    chroma = hz = np.full(luma.shape, np.nan)
    # The probes go to the ends of the wide window, as far as the stretch's own edges allow.
    reach = np.clip(length / 2 - _PROBE_HALF - _EDGE, _LEAST_REACH, half[:, :1])
    probes = _windows(lines, middle + reach * np.linspace(-1, 1, _PROBES), _PROBE_HALF)
    probed_luma = lines.mv @ probes
    marred, uneven_mv = _marred(probed_luma), _spread(probed_luma.mean(axis=0))[0]
    if coloured and secam:
        hz, chroma = _tones(frame, numbers, lines, spans)
    elif coloured:
        wave = turn(-np.outer(lines.subcarrier_hz, lines.time))
        windows = windows.astype(np.complex64)
        chroma = 4 * ((lines.mv * wave) @ windows - luma * (wave @ windows))
        chroma *= axis[numbers - 1, None].conj()
        # Half the p-p phasor is how far the subcarrier moves the waveform.
        probed = 2 * ((lines.mv * wave) @ probes - probed_luma * (wave @ probes))
        marred |= _marred(probed)
        first_lines = (probed * axis[numbers - 1, None].conj())[::2]
        uneven_mv = np.maximum(uneven_mv, _spread(first_lines.mean(axis=0))[0])
    inside = (lines.time > spans[:, :1] + 0.7 * US) & (lines.time < spans[:, 1:] - 0.7 * US)
    clipped = ((lines.clipped.astype(np.float32) @ inside.T.astype(np.float32)) > 0).mean(axis=0)
    shape = (-1, 2, len(spans), 2)
    return Stretches(
        luma.reshape(shape),
        chroma.reshape(shape),
        hz.reshape(shape),
        clipped > 0.1,
        marred,
        uneven_mv,
        level_floor_mv(frame),
    )


def level_floor_mv(frame: Frame) -> float:
    """What rounding to codes, and the method itself, may do to a level."""
    code_mv = abs(frame.mv_per_code) if frame.samples.dtype.kind in "iu" else 0
    return float(np.hypot(code_mv / 2, _METHOD_MV))


def _reach(frame: Frame, pairs: np.ndarray) -> int:
    """Over how many lines to average the burst, so that no two pairs share its noise."""
    apart = int(np.diff(pairs).min(initial=16))
    return min(7, max(apart // 2 - 1, 0) | 1) if frame.steady else 1


def _windows(lines: Lines, middle: np.ndarray, half: np.ndarray | float) -> np.ndarray:
    """Hann windows as the columns of a matrix."""
    start = np.reshape(middle - half - lines.start, (1, -1))
    stop = np.reshape(middle + half - lines.start, (1, -1))
    column = np.arange(lines.mv.shape[1], dtype=np.float32)[:, None]
    part = (column - np.float32(start * GRID_RATE)) / np.float32((stop - start) * GRID_RATE)
    weights = np.where((part > 0) & (part < 1), np.sin(np.float32(np.pi) * part) ** 2, 0)
    return weights / weights.sum(axis=0)


def _spread(probed: np.ndarray) -> np.ndarray:
    """The largest difference among each stretch's probes, by line and stretch."""
    levels = probed.reshape(-1, probed.shape[-1] // _PROBES, _PROBES, 1)
    return np.abs(levels - levels.swapaxes(2, 3)).max(axis=(2, 3))


def _marred(probed: np.ndarray) -> np.ndarray:
    """Whether a stretch is far less even than the others, on more lines than averaging forgives."""
    uneven = _spread(probed)
    return np.mean(uneven > _UNEVEN_MV + 4 * np.median(uneven), axis=0) > _FORGIVEN_LINES


def _tones(
    frame: Frame, numbers: np.ndarray, lines: Lines, spans: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Frequency and size once the overshoot has died away; NaN where noise swamps the carrier."""
    spectra = Spectra.of_lines(frame, numbers, lines)
    count = spectra.count(4 / GRID_RATE)
    hz, mv = decoding.secam_frequency(spectra, count, bell=False)
    time = spectra.time(count)
    length = np.diff(spans)
    start = (spans[:, :1] + np.minimum(length * (0.3, 0.42), (3 * US, 5 * US))).reshape(-1, 1)
    stop = (spans[:, 1:] - np.minimum(length * (0.2, 0.24), (1.3 * US, 1.6 * US))).reshape(-1, 1)
    windows = hann(time, start, stop)
    decay = np.exp(-np.maximum(time - start, 0) / _EMPHASIS_DECAY)
    # Least squares for a constant and that decay, keeping the constant. A porch has no step.
    mean = np.sum(windows * decay, axis=1, keepdims=True)
    variance = np.sum(windows * (decay - mean) ** 2, axis=1, keepdims=True)
    stepped = spans[:, :1].repeat(2, axis=0) > decoding.secam_at_rest(frame)[0]
    weights = np.where(stepped, windows * (1 - mean * (decay - mean) / variance), windows).T
    size = mv @ weights
    ripple = np.maximum(np.square(mv, dtype=float) @ windows.T - (mv @ windows.T) ** 2, 0)
    swamped = np.median(ripple / np.maximum(size, 1) ** 2, axis=0) > 0.07
    swamped |= np.median(size, axis=0) < decoding.FAINTEST_MV
    # Corrected lines run in nominal time, and the frequency wanted is the true one.
    pace = frame.rate * frame.standard.raster.line_period / frame.periods[numbers - 1, None]
    size -= ripple / (2 * np.maximum(size, 1))  # Noise lengthens a phasor.
    return np.where(swamped, np.nan, hz @ weights * pace), np.where(swamped, np.nan, size)


def secam_floor_khz(floor_mv: float) -> float:
    """What rounding to codes may do to a frequency that is read over a few microseconds."""
    return 0.2 + 0.5 * floor_mv


def pooled(parts: list[np.ndarray]) -> tuple[np.ndarray, float]:
    """The average of all the pairs with its replicas, and the factor for a 95 % interval."""
    values = np.concatenate(parts)
    if len(values) < 2:
        raise Unavailable(tr("Too few lines were received to measure the colours."))
    return average(values), coverage_factor(len(values) - 1)


def withheld(unit: str, why: str) -> Reading:
    return Reading(None, unit, status="unavailable", note=why)


def reading(rows: np.ndarray, unit: str, factor: float, floor: float, why: str | None) -> Reading:
    """From rows of an estimate and its replicas, by window. It is withheld if there is a `why`."""
    if why or not np.isfinite(rows).all():
        return withheld(unit, why or tr("The subcarrier is missing here, or lost in noise."))
    (wide, narrow), replicas = rows[0], rows[1:, 0]
    noise = factor * np.sqrt(np.mean((replicas - wide) ** 2))
    return Reading(float(wide), unit, float(np.sqrt(noise**2 + (wide - narrow) ** 2 + floor**2)))
