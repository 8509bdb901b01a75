"""Sizes of the sync, the burst and SECAM's back-porch subcarriers."""

import numpy as np

from analyzer.measurements.estimate import Unavailable, average
from analyzer.measurements.line import Line, crossing
from analyzer.measurements.take import Take, once_per_take
from analyzer.receiver import GRID_RATE
from analyzer.receiver.counting import NEARLY_WHOLE
from analyzer.receiver.sampling import SIDEBAND_HZ, hann
from analyzer.receiver.slicer import robust_sigma
from analyzer.standards.systems import SECAM_DB_HZ, SECAM_DB_MV, SECAM_DR_HZ, SECAM_DR_MV
from analyzer.standards.units import US
from analyzer.support.language import tr

_SYNC_TIP = (1 * US, 3.7 * US)  # This much of it is clear of both edges.
_SECAM_AT_REST = (7.3 * US, 9.7 * US)  # The subcarrier has settled, and no picture has begun.
_FAINTEST_BURST_MV, _FAINTEST_SECAM_MV = 10, 20  # Noise alone can give less than these, p-p.


def need_scale(take: Take) -> None:
    """Without a stated scale, levels are only as good as the sync that they were scaled to."""
    if not take.absolute:
        try:
            take.porches.span(*_SYNC_TIP)
        except Unavailable:
            reason = tr("Sync is clipped and the scale is not known, so no level can be trusted.")
            raise Unavailable(reason) from None


@once_per_take
def sync_mv(take: Take) -> np.ndarray:
    depths = []
    for frame in take.frames:
        lines = frame.valid_lines.copy()
        numbered = frame.scan == "interlaced" and frame.fraction_present > NEARLY_WHOLE
        if take.standard.colour == "secam" and numbered:
            lines[:15] = lines[22:328] = lines[335:] = False  # These have subcarrier on the porch.
        depths.append(frame.sync_mv[lines])
    return average(np.concatenate(depths))


def sync_amplitude(take: Take) -> np.ndarray:
    if not take.absolute:
        why = tr("The scale is unknown, so levels are scaled to a nominal sync; see --mv-per-code.")
        raise Unavailable(why)
    take.porches.span(*_SYNC_TIP)  # This withholds the reading if the tip is clipped.
    return 100 * (sync_mv(take) / take.raster.sync_mv - 1)


@once_per_take
def burst_span(take: Take) -> tuple[float, float]:
    """When the burst's envelope passes half its height, up and down."""
    if not take.standard.has_burst:
        raise Unavailable(tr("{standard} has no colour burst.", standard=take.standard.title))
    take.need_band(take.standard.subcarrier_hz + SIDEBAND_HZ)
    line = take.porches
    nominal = (take.standard.burst_start + take.standard.burst_end) / 2
    centre = int(np.searchsorted(line.time, nominal))
    half = line.envelope[centre - 10 : centre + 11].mean() / 2
    start, end = (
        line.time[0] + crossing(line.envelope[None], half, centre, way)[0] / GRID_RATE
        for way in (-1, 1)
    )
    if half < _FAINTEST_BURST_MV / 2:
        raise Unavailable(tr("No colour burst was found."))
    if not 1 * US < end - start < 4.5 * US:  # Noise hides its ends.
        return take.standard.burst_start, take.standard.burst_end
    return start, end


def burst_phasors(take: Take) -> np.ndarray:
    start, end = burst_span(take)
    return take.porches.phasors((start + end) / 2, max(end - start - 0.8 * US, 0.8 * US))


def burst_amplitude(take: Take) -> np.ndarray:
    sizes = np.abs(burst_phasors(take))
    need_scale(take)
    return 100 * (_without_noise(take.porches, sizes) / take.standard.burst_mv - 1)


def _without_noise(line: Line, sizes: np.ndarray) -> np.ndarray:
    """Average size. Noise across a phasor lengthens it, by as much as noise along it scatters."""
    mean = line.average(sizes) if len(sizes) == len(line.mv) else average(sizes)
    return mean - robust_sigma(sizes) ** 2 / (2 * mean[0])


@once_per_take
def _secam_sizes(take: Take) -> tuple[np.ndarray, np.ndarray]:
    if take.standard.colour != "secam":
        raise Unavailable(tr("Only SECAM has this subcarrier."))
    take.need_band(SECAM_DR_HZ + SIDEBAND_HZ)
    line = take.porches
    columns = line.span(*_SECAM_AT_REST)
    time, rows = line.time[columns], line.mv[: line.count, columns]
    window = hann(time, *_SECAM_AT_REST)
    waves = 4 * window * np.exp(-2j * np.pi * np.outer((SECAM_DR_HZ, SECAM_DB_HZ), time))
    as_dr, as_db = np.abs((rows - (rows @ window)[:, None]) @ waves.T).T
    # Lines take turns, so all those of a frame vote on whether DR is on the odd ones.
    counts = [len(e.porch_lines) for e in take.porch_excerpts]
    frame = np.repeat(np.arange(len(counts)), counts)
    odd = np.concatenate([e.porch_lines for e in take.porch_excerpts]) % 2 * 2 - 1
    is_dr = np.bincount(frame, (as_dr - as_db) * odd)[frame] * odd > 0
    dr, db = is_dr & (as_dr > _FAINTEST_SECAM_MV), ~is_dr & (as_db > _FAINTEST_SECAM_MV)
    if min(dr.sum(), db.sum()) < 0.25 * len(rows) or np.mean((as_dr > as_db) == is_dr) < 0.7:
        raise Unavailable(tr("No SECAM subcarrier was found on the back porch."))
    need_scale(take)
    return _without_noise(line, as_dr[dr]), _without_noise(line, as_db[db])


def secam_dr_amplitude(take: Take) -> np.ndarray:
    return 100 * (_secam_sizes(take)[0] / SECAM_DR_MV - 1)


def secam_db_amplitude(take: Take) -> np.ndarray:
    return 100 * (_secam_sizes(take)[1] / SECAM_DB_MV - 1)
