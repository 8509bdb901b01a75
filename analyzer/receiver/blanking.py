"""A close look at each line's blanking interval: its edges, its levels and its subcarrier."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from analyzer.receiver.sampling import gather, hann
from analyzer.receiver.slicer import quick_median
from analyzer.standards.rasters import Raster
from analyzer.standards.systems import NTSC, PAL, SECAM_DB_HZ, SECAM_DR_HZ
from analyzer.standards.units import US

CARRIERS = (PAL.subcarrier_hz, NTSC.subcarrier_hz)
BURST_AT = 6.7 * US
_SEARCH = 0.85 * US  # either side of where the slicer put an edge
_SHOULDER = 0.55 * US  # from an edge to the levels between which it runs
_SMOOTHING = 0.3 * US  # takes out noise and any tone from 3.3 MHz up


@dataclass(frozen=True, eq=False)
class BlankingIntervals:
    """One value a line, in codes with sync downward, and in samples."""

    zero: np.ndarray  # the whole sample from which the windows were laid out
    leading: np.ndarray
    trailing: np.ndarray
    tip: np.ndarray
    porch: np.ndarray
    has_sync: np.ndarray
    has_porch: np.ndarray  # false inside a broad pulse
    chroma: np.ndarray  # complex p-p, by line, carrier and place: tip, burst, end of porch
    chroma_at: np.ndarray  # the position to which the burst's phase refers
    noiseless: bool  # so nearly that blanking keeps to a few codes
    code_step: float  # of the converter, if there is too little noise to average it out; else 0
    unshaped: bool  # edges take less than two samples, so they are known only to a sample


def examine(
    samples: np.ndarray, starts: np.ndarray, rate: float, raster: Raster, polarity: int
) -> BlankingIntervals:
    smoother, step, shoulder = _smoother(rate)
    lead, width = len(smoother) // 2, round(raster.sync_width * rate)
    weights = _weights(rate, raster, lead)
    zero = np.rint(starts).astype(np.intp)
    codes = gather(samples, zero - lead, len(weights))
    rows = codes.astype(np.float32)
    reference = 0.0
    if codes.itemsize > 2:  # Its offset may be large enough to spoil single-precision sums.
        reference = float(rows[len(rows) // 2, -1])
        rows -= reference
    found = rows @ (polarity * weights)
    tip, porch = found[:, 0], found[:, 1]
    # Both edges are made to fall.
    edge = np.empty((2, len(rows), smoother.shape[1]), np.float32)
    front = np.matmul(rows[:, : len(smoother)], polarity * smoother, out=edge[0])
    back = np.matmul(rows[:, width : width + len(smoother)], -polarity * smoother, out=edge[1])
    (leading, trailing), (fall, rise) = _crossings(edge, shoulder)
    depth = float(np.partition(rise, len(rise) * 2 // 3)[len(rise) * 2 // 3])
    has_sync = np.minimum(fall, rise) > max(0.35 * depth, 0)
    equalising = (fall > 0.5 * depth) & (-back[:, 0] - front[:, -1] > 0.5 * depth)
    bare = np.flatnonzero(equalising & ~has_sync)[:2]
    # The variety of codes on a flat stretch shows whether noise dithers the converter.
    if len(bare):
        variety = min(len(set(row)) for row in codes[bare, lead + width :].tolist())
    else:  # Four lines on, whatever the subcarrier leaks into the porch has come round again.
        unrest = quick_median(np.abs(porch[4:] - porch[:-4])) if len(porch) > 4 else 0
        porches = codes[np.flatnonzero(has_sync)[:3], -max(round(US * rate), 8) :]
        fewest_codes = min((len(set(row)) for row in porches.tolist()), default=1)
        variety = fewest_codes if unrest > depth / 2000 else 1
    steps = np.diff(np.unique(codes[:: len(codes) // 4 + 1] if variety < 3 else 0).astype(float))
    edges = rows[np.flatnonzero(has_sync)[::40], lead // 2 : lead * 3 // 2]
    centre = front.shape[1] // 2
    return BlankingIntervals(
        zero=zero,
        leading=zero + step * (leading - centre),
        trailing=zero + width + step * (trailing - centre),
        tip=tip.astype(float) + polarity * reference,
        porch=porch.astype(float) + polarity * reference,
        has_sync=has_sync,
        has_porch=has_sync | equalising,
        chroma=np.ascontiguousarray(found[:, 2:14]).view(np.complex64).reshape(-1, 2, 3),
        chroma_at=zero + BURST_AT * rate,
        noiseless=variety < 5,
        code_step=float(np.min(steps)) if len(steps) else 0.0,
        unshaped=len(edges) > 0 and np.abs(np.diff(edges)).max(axis=1).mean() > 0.7 * depth,
    )


def _crossings(edge: np.ndarray, shoulder: int) -> tuple[np.ndarray, np.ndarray]:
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
    return first + (above - 1 + part).reshape(2, -1), (stretch[0] - stretch[-1]).reshape(2, -1)


@lru_cache(maxsize=8)
def _smoother(rate: float) -> tuple[np.ndarray, int, int]:
    """A matrix that smooths the samples round an edge; its step; and a shoulder in such steps."""
    step = max(1, round(0.075 * US * rate))
    shoulder = max(1, round(_SHOULDER * rate / step))
    reach = round(_SEARCH * rate / step) + shoulder
    half_width = max(_SMOOTHING * rate, 1)
    lead = reach * step + int(half_width)
    centres = step * np.arange(-reach, reach + 1)[:, None]
    weights = hann(np.arange(-lead, lead + 1), centres - half_width, centres + half_width)
    return weights.T.astype(np.float32), step, shoulder


@lru_cache(maxsize=8)
def _weights(rate: float, raster: Raster, lead: int) -> np.ndarray:
    """One matrix that takes the levels and the subcarriers of a row at once."""
    porch_end = raster.blanking_end - 0.25 * US
    time = (np.arange(lead + round(porch_end * rate)) - lead) / rate
    columns = [hann(time, 1.1 * US, 3.6 * US), _porch_weights(time, rate, raster)]
    for carrier in CARRIERS:
        for centre in (2.35 * US, BURST_AT, porch_end - 1.05 * US):
            window = hann(time, centre - 1.05 * US, centre + 1.05 * US)
            wave = window * np.exp(-2j * np.pi * carrier * (time - centre))
            wave = 4 * (wave - window * wave.sum())  # This makes it blind to the level beneath.
            columns += [wave.real, wave.imag]
    columns += [0 * time] * 2  # Sixteen columns multiply faster than fourteen.
    return np.array(columns, np.float32).T.copy()


def _porch_weights(time: np.ndarray, rate: float, raster: Raster) -> np.ndarray:
    """After the burst, which a non-linear path would rectify, and before an early picture."""
    if raster.lines == 525:
        return hann(time, 7.9 * US, 8.95 * US)
    window = hann(time, 8.1 * US, 9.45 * US)
    if rate < 2.5 * SECAM_DR_HZ:
        return window
    angles = 2 * np.pi * np.outer((SECAM_DR_HZ, SECAM_DB_HZ), time)
    basis = np.vstack((np.ones(len(time)), np.cos(angles), np.sin(angles)))
    return np.linalg.solve((basis * window) @ basis.T, basis * window)[0]
