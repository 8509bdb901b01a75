"""A close look at each line's blanking interval: its edges, its levels and its subcarrier."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from analyzer.receiver.sampling import gather, hann
from analyzer.standards.rasters import Raster
from analyzer.standards.systems import NTSC, PAL, SECAM_DB_HZ, SECAM_DR_HZ
from analyzer.standards.units import US

CARRIERS = (PAL.subcarrier_hz, NTSC.subcarrier_hz)
BURST_AT = 6.7 * US
_LEAD = 1.4 * US
_SEARCH = 0.9 * US  # either side of where the slicer put an edge
_SMOOTHING = 0.3 * US  # takes out noise and any tone from 3.3 MHz up


@dataclass(frozen=True, eq=False)
class Blanking:
    """One value a line, in codes with sync downward, and in samples."""

    leading: np.ndarray
    trailing: np.ndarray
    tip: np.ndarray
    porch: np.ndarray
    has_sync: np.ndarray
    has_porch: np.ndarray  # false inside a broad pulse
    chroma: np.ndarray  # complex p-p, by line, carrier and place: tip, burst, end of porch
    chroma_at: np.ndarray  # the position to which the burst's phase refers
    noiseless: bool
    unshaped: bool  # edges take less than two samples, so they are known only to a sample


def examine(
    samples: np.ndarray, starts: np.ndarray, rate: float, raster: Raster, polarity: int
) -> Blanking:
    weights, offsets, width = _weights(rate, raster)
    lead = round(_LEAD * rate)
    zero = np.rint(starts).astype(np.intp)
    codes = gather(samples, zero - lead, len(weights))
    rows = codes.astype(np.float32)
    reference = float(rows[len(rows) // 2, -1])  # keeps a large offset out of the sums
    rows -= reference
    found = rows @ weights
    found *= polarity
    tip, porch = found[:, 0], found[:, 1]
    count = len(offsets)
    falling, rising = found[:, 14 : 14 + count], found[:, 14 + count :]
    half, depths = (tip + porch) / 2, porch - tip
    depth = float(np.partition(depths, len(depths) * 2 // 3)[len(depths) * 2 // 3])
    leading, fall = _crossing(falling - half[:, None], offsets)
    trailing, rise = _crossing(half[:, None] - rising, offsets)
    has_sync = (np.minimum(fall, rise) > 0.3 * depth) & (depths > 0.5 * depth)
    equalising = (falling[:, 0] - falling[:, -1] > 0.5 * depth) & (
        rising[:, 0] - falling[:, -1] > 0.5 * depth
    )
    porches = codes[:, -max(round(US * rate), 4) :]
    edges = rows[::16, : 2 * lead][has_sync[::16]]
    return Blanking(
        leading=zero + leading,
        trailing=zero + width + trailing,
        tip=tip.astype(float) + polarity * reference,
        porch=porch.astype(float) + polarity * reference,
        has_sync=has_sync,
        has_porch=has_sync | equalising,
        chroma=np.ascontiguousarray(found[:, 2:14]).view(np.complex64).reshape(-1, 2, 3),
        chroma_at=zero + BURST_AT * rate,
        noiseless=bool((porches == porches[:, :1]).all(axis=1).any()),
        unshaped=len(edges) > 0 and np.abs(np.diff(edges)).max(axis=1).mean() > 0.7 * depth,
    )


def _crossing(values: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each row falls through zero, and by how much it falls in all."""
    above = np.count_nonzero(values > 0, axis=1)
    index = np.clip(above, 1, len(offsets) - 1)
    row = np.arange(len(values))
    before, after = values[row, index - 1], values[row, index]
    part = np.clip(before / np.maximum(before - after, 1e-20), 0, 1)
    fall = np.where(above == index, values[:, 0] - values[:, -1], 0)
    return offsets[index - 1] + part * (offsets[1] - offsets[0]), fall


@lru_cache(maxsize=8)
def _weights(rate: float, raster: Raster) -> tuple[np.ndarray, np.ndarray, int]:
    """One matrix that takes every measure of a row at once."""
    porch_end = raster.blanking_end - 0.25 * US
    lead = round(_LEAD * rate)
    time = (np.arange(lead + round(porch_end * rate)) - lead) / rate
    columns = [hann(time, 1.1 * US, 3.6 * US), _porch_weights(time, rate, raster)]
    for carrier in CARRIERS:
        for centre in (2.35 * US, BURST_AT, porch_end - 1.05 * US):
            window = hann(time, centre - 1.05 * US, centre + 1.05 * US)
            wave = window * np.exp(-2j * np.pi * carrier * (time - centre))
            wave = 4 * (wave - window * wave.sum())  # blind to the level beneath
            columns += [wave.real, wave.imag]
    step = max(1, round(0.075 * US * rate))
    reach = int(_SEARCH * rate / step)
    offsets = step * np.arange(-reach, reach + 1)
    width = round(raster.sync_width * rate)
    smoothing = max(_SMOOTHING, 1 / rate)
    for centre in np.concatenate((offsets, offsets + width)) / rate:
        columns.append(hann(time, centre - smoothing, centre + smoothing))
    return np.array(columns, np.float32).T.copy(), offsets, width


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
