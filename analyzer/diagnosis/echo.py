"""Finding an echo: a late one in the field sync, an early one in the response's ripple."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analyzer.measurements import Excerpt
from analyzer.measurements.line import smooth
from analyzer.measurements.response.curves import DB, Curves
from analyzer.receiver.timebase import robust_sigma
from analyzer.standards.units import NS, US

FAINTEST = 0.015
_CLEAR = 0.6 * US  # from an edge to where it has settled
_SHORTEST = 0.14 * US  # a shorter echo is just a slope in the response
_MISFIT = 0.25  # of the ripple, r.m.s.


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
    rate, line = frame.rate, round(frame.standard.raster.line_period * frame.rate)
    stack = np.array(rows)[:, round(2.3 * line) :]  # the picture has ended by then
    unlike = np.abs(stack - stack[len(rows) // 2]).mean(axis=1)  # the other field's, perhaps
    mv = stack[unlike < np.median(unlike) + 20].mean(axis=0) if len(rows) > 2 else stack[-1]
    slope = np.gradient(smooth(mv, 0.18 * US, rate))
    # An echo that falls on another edge weakens it, so then the lower threshold finds them all.
    return _after_edges(slope, 0.7, line, rate) or _after_edges(slope, 0.5, line, rate)


def _after_edges(slope: np.ndarray, threshold: float, line: int, rate: float) -> Echo | None:
    clear = round(_CLEAR * rate)
    edges = _edges(slope, threshold, clear)
    edges = edges[edges < len(slope) - line // 2 - 2 * clear]
    if len(edges) < 12:
        return None
    on_edge = np.convolve(np.bincount(edges, minlength=len(slope)), np.ones(2 * clear - 1), "same")
    places = edges[:, None] + np.arange(line // 2 + clear)
    own = np.sign(slope[edges]) * np.median(np.abs(slope[edges]))
    seen = np.ma.array(slope[places] / own[:, None], mask=on_edge[places] > 0)
    # An echo follows every edge. What follows only some is another edge's echo, or a data line.
    after = np.ma.median(seen, axis=0).filled(0)
    after[seen.count(axis=0) < len(edges) // 4] = 0
    top = clear + int(np.abs(after[clear : line // 2 - clear]).argmax())
    size = float(after[top])
    agree = np.ma.mean(np.abs(seen[:, top] - size) < 0.6 * abs(size))
    if abs(size) < max(FAINTEST, 7 * robust_sigma(after)) or agree < 0.75:
        return None
    if not _stands_alone(after[: line // 2] / size, top, clear):
        return None
    before, beyond = after[top - 1], after[top + 1]
    lag = top + (before - beyond) / (2 * (before - 2 * size + beyond))
    # The pulses repeat each half line, so only the last of a kind tells late from early.
    twinned = slope[edges + line // 2] / slope[edges] > 0.5
    last = seen[~twinned, top].compressed()
    early = lag > line / 4 and len(last) > 0 and np.median(last) / size < 0.5
    return Echo(size, float(lag - early * line / 2) / rate)


def _stands_alone(after: np.ndarray, top: int, clear: int) -> bool:
    """A cable's tail has no peak. A filter's ringing has several, and may precede the edge."""
    offsets = np.arange(-2 * clear, 2 * clear + 1)
    near = after.take(top + offsets, mode="wrap")
    others = [-near, near[np.abs(offsets) >= clear]]
    if top < 2 * clear:
        others.append(np.abs(after[-2 * clear :]))
    has_peak = after[top - 1] > 0 and top < len(after) - 2 * clear
    return bool(has_peak and np.concatenate(others).max() < 0.3)


def _edges(slope: np.ndarray, threshold: float, clear: int) -> np.ndarray:
    """Where the sync's own edges are steepest."""
    size = np.abs(slope)
    peaks = np.flatnonzero((size[1:-1] >= size[:-2]) & (size[1:-1] > size[2:])) + 1
    usual = np.sort(size[peaks])[-16:][:1]
    peaks = peaks[size[peaks] > threshold * usual]
    return peaks[np.diff(peaks, prepend=-clear) >= clear]


def echo_in_response(
    curves: Curves, top_hz: float, longest: float, packets: dict[float, float]
) -> Echo | None:
    """One echo must explain the gain, the phase and the multiburst (dB by frequency) alike."""
    phase = -2 * np.pi * np.cumsum(curves.group_delay_ns * NS * np.gradient(curves.frequency_hz))
    logarithm = curves.gain_db / DB + 1j * phase
    usable = np.flatnonzero(np.isfinite(logarithm) & (curves.frequency_hz <= top_hz))[::8]
    if len(usable) < 40:
        return None
    count, hz = len(usable), np.r_[curves.frequency_hz[usable], list(packets)]
    slope = hz[:count] - hz[:count].mean()
    slope /= np.linalg.norm(slope)

    def ripple(logarithm: np.ndarray) -> np.ndarray:
        """Without level and bulk delay, and with equal weight on each kind of evidence."""
        phase = logarithm.imag[..., :count]
        parts = [logarithm.real[..., :count], phase - (phase @ slope)[..., None] * slope]
        parts += [logarithm.real[..., count:]] * bool(packets)
        return np.concatenate(
            [(p - p.mean(axis=-1, keepdims=True)) / p.shape[-1] ** 0.5 for p in parts], axis=-1
        )

    def turned(delays: np.ndarray) -> np.ndarray:
        return np.exp(-2j * np.pi * np.outer(delays, hz))

    measured = ripple(np.r_[logarithm[usable], np.array(list(packets.values())) / DB])
    if np.linalg.norm(measured) < FAINTEST / 2:
        return None
    delays = np.arange(0.06 * US, longest, 0.02 * US)
    weak = ripple(turned(delays))
    fits, powers = weak @ measured, (weak**2).sum(axis=1)
    best = int((fits**2 / powers).argmax())
    sizes = np.clip(fits[best] / powers[best] * np.linspace(0.8, 1.2, 17), -0.9, 0.9)
    delays = delays[best] + np.linspace(-0.02, 0.02, 11) * US
    misfit = np.linalg.norm(
        ripple(np.log(1 + sizes[:, None, None] * turned(delays))) - measured, axis=-1
    )
    row, column = np.unravel_index(misfit.argmin(), misfit.shape)
    echo = Echo(float(sizes[row]), float(delays[column]))
    explains = misfit.min() < _MISFIT * np.linalg.norm(measured)
    return echo if explains and abs(echo.size) >= FAINTEST and echo.delay >= _SHORTEST else None
