"""A close look at each line's blanking interval: its edges, its levels and its subcarrier."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from analyzer.receiver.burst_fit import sine_weights
from analyzer.receiver.layout import BlankingLayout, Window
from analyzer.receiver.sampling import gather, hann
from analyzer.receiver.slicer import quick_median
from analyzer.standards.systems import NTSC, PAL, SECAM_DB_HZ, SECAM_DR_HZ
from analyzer.standards.units import US

_USUAL_BURST = (5.65 * US, 7.75 * US)
_SEARCH = 0.85 * US  # either side of where the slicer put an edge
_MISPLACED = 0.1 * US  # Windows that are further out of place may touch an edge.
_SHOULDER = 0.55 * US  # from an edge to the levels between which it runs
_SHORTEST_SHOULDER = 0.25 * US
_MOST_PULL = 0.6  # A shoulder that is steeper, against the edge's middle, is on another edge.
_SMOOTHING = 0.3 * US  # takes out noise and any tone from 3.3 MHz up


@dataclass(frozen=True, eq=False)
class BlankingIntervals:
    """One value a line, in codes with sync downward, and in samples."""

    layout: BlankingLayout
    zero: np.ndarray  # the whole sample from which the windows were laid out
    leading: np.ndarray
    trailing: np.ndarray
    tip: np.ndarray
    porch: np.ndarray
    has_sync: np.ndarray
    has_porch: np.ndarray  # false inside a broad pulse
    chroma: np.ndarray  # complex p-p, by line and by the probes of `chroma_probes`
    chroma_at: np.ndarray  # the position to which the first probe's phase refers
    noiseless: bool  # so nearly that blanking keeps to a few codes
    code_step: float  # of the converter, if there is too little noise to average it out; else 0
    unshaped: bool  # edges take less than two samples, so they are known only to a sample


def examine(
    samples: np.ndarray, starts: np.ndarray, rate: float, layout: BlankingLayout, polarity: int
) -> BlankingIntervals:
    """`starts` may be rough: a picture close to sync pulls the slicer's edges about."""
    found = _examine(samples, starts, rate, layout, polarity)
    synced = np.flatnonzero(found.has_sync)
    errors = (found.leading - starts)[synced]
    if np.count_nonzero(np.abs(errors) > _MISPLACED * rate) <= len(synced) // 20:
        return found
    starts = starts + np.interp(np.arange(len(starts)), synced, errors)
    return _examine(samples, starts, rate, layout, polarity)


def _examine(
    samples: np.ndarray, starts: np.ndarray, rate: float, layout: BlankingLayout, polarity: int
) -> BlankingIntervals:
    smoother, step, shoulder = _smoother(rate, _shoulder(layout, rate))
    lead, width = len(smoother) // 2, round(layout.sync_end * rate)
    weights = _weights(rate, layout, lead)
    zero = np.rint(starts).astype(np.intp)
    early = _lead(rate, layout, lead) - lead  # A clamp on the front porch may need more.
    codes = gather(samples, zero - lead - early, len(weights))
    rows = codes.astype(np.float32)
    reference = 0.0
    if codes.itemsize > 2:  # Its offset may be large enough to spoil single-precision sums.
        reference = float(rows[len(rows) // 2, -1])
        rows -= reference
    found = rows @ (polarity * weights)
    codes, rows = codes[:, early:], rows[:, early:]
    tip = found[:, 0]
    porch = tip + layout.depth if layout.clamp_on == "sync tip" else found[:, 1]
    # Both edges are made to fall.
    edge = np.empty((2, len(rows), smoother.shape[1]), np.float32)
    front = np.matmul(rows[:, : len(smoother)], polarity * smoother, out=edge[0])
    back = np.matmul(rows[:, width : width + len(smoother)], -polarity * smoother, out=edge[1])
    is_cramped = _shoulder(layout, rate) < _SHOULDER
    (leading, trailing), (fall, rise) = _crossings(edge, shoulder, is_cramped)
    smaller = np.minimum(fall, rise)  # The other edge may run on into the picture.
    depth = float(np.partition(smaller, len(rise) * 2 // 3)[len(rise) * 2 // 3])
    depth = min(depth, layout.depth or depth)
    has_sync = smaller > max(0.35 * depth, 0)
    equalising = (fall > 0.5 * depth) & (-back[:, 0] - front[:, -1] > 0.5 * depth)
    bare = np.flatnonzero(equalising & ~has_sync)[:2]
    # The variety of codes on a flat stretch shows whether noise dithers the converter.
    if len(bare):
        variety = min(len(set(row)) for row in codes[bare, lead + width :].tolist())
        is_dithered = variety > 3  # Noise of half a code shows more codes along so many samples.
    else:  # Four lines on, whatever the subcarrier leaks into the porch has come round again.
        unrest = quick_median(np.abs(porch[4:] - porch[:-4])) if len(porch) > 4 else 0
        flat = lead + round(layout.tip[0] * rate)
        tips = codes[np.flatnonzero(has_sync)[:3], flat : flat + max(round(US * rate), 8)]
        fewest_codes = min((len(set(row)) for row in tips.tolist()), default=1)
        variety = fewest_codes if unrest > depth / 2000 else 1
        is_dithered = variety > 2
    steps = np.diff(np.unique(0 if is_dithered else codes[:: len(codes) // 4 + 1]).astype(float))
    edges = rows[np.flatnonzero(has_sync)[::40], lead // 2 : lead * 3 // 2]
    centre = front.shape[1] // 2
    return BlankingIntervals(
        layout=layout,
        zero=zero,
        leading=zero + step * (leading - centre),
        trailing=zero + width + step * (trailing - centre),
        tip=tip.astype(float) + polarity * reference,
        porch=porch.astype(float) + polarity * reference,
        has_sync=has_sync,
        has_porch=has_sync | equalising,
        chroma=np.ascontiguousarray(found[:, 2:6]).view(np.complex64),
        chroma_at=zero + sum(chroma_probes(layout)[0][0]) / 2 * rate,
        noiseless=variety < 5,
        code_step=float(np.min(steps)) if len(steps) else 0.0,
        unshaped=len(edges) > 0 and np.abs(np.diff(edges)).max(axis=1).mean() > 0.7 * depth,
    )


def chroma_probes(layout: BlankingLayout) -> list[tuple[Window, float]]:
    """Where, and at what frequency, each line's subcarrier is taken."""
    if not layout.burst or not layout.burst_hz:  # These only watch for a burst to appear.
        return [(_USUAL_BURST, PAL.subcarrier_hz), (_USUAL_BURST, NTSC.subcarrier_hz)]
    start, end = layout.burst
    if layout.carrier == "secam":  # The phase between two probes tells DR from DB.
        length = (end - start) * 0.6
        return [((start, start + length), layout.burst_hz), ((end - length, end), layout.burst_hz)]
    return [((start + 0.1 * US, end - 0.1 * US), layout.burst_hz), (layout.clamp, layout.burst_hz)]


def _shoulder(layout: BlankingLayout, rate: float) -> float:
    """A short front porch leaves less room between the picture and sync."""
    room = -layout.picture_end - 2 * _SMOOTHING - 1.5 / rate if layout.picture_end else _SHOULDER
    return float(np.clip(round(room, 7), _SHORTEST_SHOULDER, _SHOULDER))


def _crossings(edge: np.ndarray, shoulder: int, is_cramped: bool) -> tuple[np.ndarray, np.ndarray]:
    """Where each edge is half-way between its shoulders, which tilt cannot move; and its size."""
    size, inner = edge.shape[2], shoulder // 3
    outer = 2 * shoulder - inner
    falls = edge[..., inner : size - outer] - edge[..., outer : size - inner]
    first = falls.argmax(axis=2)
    # The end of the picture can fall further than sync does, but nothing rises 4.7 µs after it.
    astray = np.flatnonzero(np.abs(first[0] - first[1]) > shoulder)
    apart = np.abs(np.arange(falls.shape[2]) - first[1, astray, None]) > shoulder
    first[0, astray] = np.where(apart, -np.inf, falls[0, astray]).argmax(axis=1)
    flat = edge.ravel()
    begin = first.ravel() + size * np.arange(first.size)
    stretch = flat.take(begin + np.arange(2 * shoulder + 1)[:, None])
    half = (stretch[0] + stretch[-1]) / 2
    above = np.maximum((stretch[:-1] > half).sum(axis=0, dtype=np.uint8), 1)
    before, after = flat.take(begin + above - 1), flat.take(begin + above)
    part = np.minimum(np.abs(before - half) / np.maximum(before - after, 1e-20), 1)
    place = above - 1 + part
    if is_cramped:  # The shoulders are still on the slope, and pull the edge towards a whole step.
        outside = flat.take(begin + np.array([[-1], [2 * shoulder + 1]]), mode="clip")
        slope = (outside[0] - stretch[1] + stretch[-2] - outside[1]) / 4
        pull = np.clip(slope / np.maximum(before - after, 1e-20), 0, _MOST_PULL)
        place += np.clip(place - shoulder, -1, 1) * pull / (1 - pull)
    return first + place.reshape(2, -1), (stretch[0] - stretch[-1]).reshape(2, -1)


@lru_cache(maxsize=8)
def _smoother(rate: float, shoulder_time: float) -> tuple[np.ndarray, int, int]:
    """A matrix that smooths the samples round an edge; its step; and a shoulder in such steps."""
    step = max(1, round(0.075 * US * rate))
    shoulder = max(1, round(shoulder_time * rate / step))
    reach = round(_SEARCH * rate / step) + shoulder
    half_width = max(_SMOOTHING * rate, 1)
    lead = reach * step + int(half_width)
    centres = step * np.arange(-reach, reach + 1)[:, None]
    weights = hann(np.arange(-lead, lead + 1), centres - half_width, centres + half_width)
    return weights.T.astype(np.float32), step, shoulder


def _lead(rate: float, layout: BlankingLayout, edge_lead: int) -> int:
    return max(edge_lead, int(-layout.clamp[0] * rate) + 1)


@lru_cache(maxsize=8)
def _weights(rate: float, layout: BlankingLayout, edge_lead: int) -> np.ndarray:
    """One matrix that takes the levels and the subcarriers of a row at once."""
    probes = chroma_probes(layout)
    last = max(layout.clamp[1], *(window[1] for window, _ in probes))
    after = max(round(last * rate), round(layout.sync_end * rate) + edge_lead) + 1
    time = np.arange(-_lead(rate, layout, edge_lead), after) / rate
    blind_to: tuple[float, ...] = ()
    if layout.carrier == "secam" and layout.clamp_on == "back porch":
        blind_to = (SECAM_DR_HZ, SECAM_DB_HZ)
    elif layout.clamp_on == "burst" and layout.burst_hz:
        blind_to = (layout.burst_hz,)
    columns = [hann(time, *layout.tip), sine_weights(time, layout.clamp, blind_to)[0]]
    for window, hz in probes:
        _, cosine, sine = sine_weights(time, window, (hz,))
        columns += [2 * cosine, -2 * sine]
    columns += [0 * time] * 2  # Eight columns multiply faster than six.
    return np.array(columns, np.float32).T.copy()
