"""Finding an echo: a late one in the field sync, an early one in the response's ripple."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm

from analyzer.measurements import Excerpt
from analyzer.measurements.line import smooth, vertex
from analyzer.measurements.response.curves import DB, Curves
from analyzer.receiver.slicer import robust_sigma
from analyzer.standards.units import NS, US

FAINTEST = 0.015  # A good path's own ripple could pass for a weaker echo.
_SETTLING = 0.6 * US  # An edge has settled this long after its steepest point.
_PICTURE_LINES = 2.3  # An excerpt's field sync begins with up to this much picture.
_OTHER_FIELD_MV = 20  # A field sync this much less alike than most is the other field's.
_FEWEST_EDGES = 12  # Fewer than these cannot outvote a data line.
_SIGMAS = 7  # Noise alone does not stand this far out at any of a few hundred delays.
_SIDE_LOBE = 0.3  # A peak with a neighbour of this relative size is ringing.
_SHORTEST = 0.14 * US  # A shorter echo is just a slope in the response.
_DELAY_STEP = 0.02 * US  # This is a small part of a cycle at the top of the band.
_FEWEST_FREQUENCIES = 40  # Fewer than these span too little of a ripple to show its period.
_MISFIT = 0.25  # An echo must explain all but this fraction of the ripple, r.m.s.


@dataclass(frozen=True)
class Echo:
    size: float  # a fraction, with its sign
    delay: float  # negative if it comes before the signal


def echo_in_sync(excerpts: Sequence[Excerpt]) -> Echo | None:
    """Every edge of the field sync has flat signal after it, where its echo stands alone.

    Any generator's edges will do, and so will a signal that has no test lines.
    """
    rows = [each.field_sync for each in excerpts if each.field_sync is not None]
    if not rows:
        return None
    frame = excerpts[-1].frame
    rate, line = frame.rate, round(np.median(frame.periods[frame.present]))
    fields = np.array(rows)[:, round(_PICTURE_LINES * line) :]
    difference = np.abs(fields - fields[len(rows) // 2]).mean(axis=1)
    same_field = difference < np.median(difference) + _OTHER_FIELD_MV
    mv = fields[same_field].mean(axis=0) if len(rows) > 2 else fields[-1]
    if frame.scan != "interlaced":
        # Consoles keep their burst round the field sync. Samples half a cycle apart cancel it.
        places, quarter = np.arange(len(mv)), rate / frame.standard.subcarrier_hz / 4
        mv = (np.interp(places - quarter, places, mv) + np.interp(places + quarter, places, mv)) / 2
    slope = np.gradient(smooth(mv, 0.18 * US, rate))
    # An echo that falls on another edge weakens it, so then the lower threshold finds them all.
    return _after_edges(slope, 0.7, line, rate) or _after_edges(slope, 0.5, line, rate)


def _after_edges(slope: np.ndarray, threshold: float, line: int, rate: float) -> Echo | None:
    """The echo that follows the edges in `slope`. `line` is a line's length in samples."""
    settling, half_line = round(_SETTLING * rate), line // 2
    edges = _edges(slope, threshold, settling)
    edges = edges[edges < len(slope) - half_line - 2 * settling]
    if len(edges) < _FEWEST_EDGES:
        return None
    # Each row is the slope after one edge, over that edge's own, with other edges masked out.
    impulses = np.bincount(edges, minlength=len(slope))
    on_edge = np.convolve(impulses, np.ones(2 * settling - 1), "same") > 0
    places = edges[:, None] + np.arange(half_line + settling)
    edge_slope = np.sign(slope[edges]) * np.median(np.abs(slope[edges]))
    rows = np.ma.array(slope[places] / edge_slope[:, None], mask=on_edge[places])

    # An echo follows every edge. What follows only some is another edge's echo, or a data line.
    typical = np.ma.median(rows, axis=0).filled(0)
    typical[rows.count(axis=0) < len(edges) // 4] = 0
    peak = settling + int(np.abs(typical[settling : half_line - settling]).argmax())
    size = float(typical[peak])
    agreement = np.ma.mean(np.abs(rows[:, peak] - size) < 0.6 * abs(size))
    if abs(size) < max(FAINTEST, _SIGMAS * robust_sigma(typical)) or agreement < 0.75:
        return None
    if not _stands_alone(typical[:half_line] / size, peak, settling):
        return None
    lag = peak + vertex(typical[peak - 1 : peak + 2] / size)

    # The pulses repeat each half line, so only the last of a kind tells late from early.
    repeated = slope[edges + half_line] / slope[edges] > 0.5
    after_last = rows[~repeated, peak].compressed()
    if lag > line / 4 and len(after_last) and np.median(after_last) / size < 0.5:
        lag -= line / 2
    return Echo(size, lag / rate)


def _stands_alone(slope: np.ndarray, peak: int, settling: int) -> bool:
    """A cable's tail has no peak. A filter's ringing has several, and may precede the edge."""
    offsets = np.arange(-2 * settling, 2 * settling + 1)
    near = slope.take(peak + offsets, mode="wrap")
    side_lobes = [-near, near[np.abs(offsets) >= settling]]
    if peak < 2 * settling:
        side_lobes.append(np.abs(slope[-2 * settling :]))
    has_peak = slope[peak - 1] > 0 and peak < len(slope) - 2 * settling
    return bool(has_peak and np.concatenate(side_lobes).max() < _SIDE_LOBE)


def _edges(slope: np.ndarray, threshold: float, settling: int) -> np.ndarray:
    """Where the sync's own edges are steepest. The sixteenth steepest is taken as typical."""
    size = np.abs(slope)
    peaks = np.flatnonzero((size[1:-1] >= size[:-2]) & (size[1:-1] > size[2:])) + 1
    typical = np.sort(size[peaks])[-16:][:1]
    peaks = peaks[size[peaks] > threshold * typical]
    return peaks[np.diff(peaks, prepend=-settling) >= settling]


def echo_in_response(
    curves: Curves, top_hz: float, longest: float, packets: dict[float, float]
) -> Echo | None:
    """One echo must explain the gain, the phase and the multiburst (dB by frequency) alike."""
    phase = -2 * np.pi * np.cumsum(curves.group_delay_ns * NS * np.gradient(curves.frequency_hz))
    log_response = curves.gain_db / DB + 1j * phase
    usable = np.flatnonzero(np.isfinite(log_response) & (curves.frequency_hz <= top_hz))[::8]
    if len(usable) < _FEWEST_FREQUENCIES:
        return None
    curve_hz = curves.frequency_hz[usable]
    packet_gains = np.array(list(packets.values())) / DB
    measured = _ripple(np.append(log_response[usable], packet_gains), curve_hz)
    if norm(measured) < FAINTEST / 2:
        return None

    def delayed(delays: np.ndarray) -> np.ndarray:
        return np.exp(-2j * np.pi * np.outer(delays, np.append(curve_hz, list(packets))))

    # A weak echo's ripple is in proportion to its size, so least squares gives a first guess.
    delays = np.arange(3 * _DELAY_STEP, longest, _DELAY_STEP)
    ripples = _ripple(delayed(delays), curve_hz)
    matches, powers = ripples @ measured, (ripples**2).sum(axis=1)
    best = int((matches**2 / powers).argmax())

    # The exact response, 1 + size · delayed, is then tried on a grid round that guess.
    sizes = np.clip(matches[best] / powers[best] * np.linspace(0.8, 1.2, 17), -0.9, 0.9)
    delays = delays[best] + np.linspace(-_DELAY_STEP, _DELAY_STEP, 11)
    ripples = _ripple(np.log(1 + sizes[:, None, None] * delayed(delays)), curve_hz)
    misfit = norm(ripples - measured, axis=-1)
    row, column = np.unravel_index(misfit.argmin(), misfit.shape)
    echo = Echo(float(sizes[row]), float(delays[column]))
    explains = misfit.min() < _MISFIT * norm(measured)
    return echo if explains and abs(echo.size) >= FAINTEST and echo.delay >= _SHORTEST else None


def _ripple(log_response: np.ndarray, curve_hz: np.ndarray) -> np.ndarray:
    """Gain, phase and any packets that follow them, equally weighted, less level and bulk delay."""
    curve, packets = np.split(log_response, [len(curve_hz)], axis=-1)
    bulk = (curve_hz - curve_hz.mean()) / norm(curve_hz - curve_hz.mean())
    phase = curve.imag - (curve.imag @ bulk)[..., None] * bulk
    parts = [part for part in (curve.real, phase, packets.real) if part.size]
    centred = [part - part.mean(axis=-1, keepdims=True) for part in parts]
    return np.concatenate([part / np.sqrt(part.shape[-1]) for part in centred], axis=-1)
