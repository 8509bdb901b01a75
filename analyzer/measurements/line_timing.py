"""Timing along the line: sync, porches, burst, period, jitter and the subcarrier."""

import numpy as np

from analyzer.measurements.amplitudes import burst_phasors, burst_span
from analyzer.measurements.estimate import Estimate, Unavailable, average, with_sigma
from analyzer.measurements.line import FEWEST_FRAMES, crossing, interpolate, smooth
from analyzer.measurements.take import Take, once_per_take
from analyzer.receiver import GRID_RATE
from analyzer.receiver.sampling import turn
from analyzer.standards.units import NS, US
from analyzer.support.language import tr

_FINE = 4
_LIT_MV, _LIT_SECAM_MV = 35, 100  # A darker picture has no edge; SECAM's subcarrier runs over it.


def _time_scale(take: Take) -> float:
    """Real seconds in a second of the resampled lines."""
    return float(_periods(take)[0] / take.raster.line_period)


@once_per_take
def _periods(take: Take) -> np.ndarray:
    frames = [frame for frame in take.frames if frame.valid_lines.sum() > 1]
    if not frames:
        raise Unavailable(tr("The capture is too short."))
    means = np.array([frame.periods[frame.valid_lines].mean() / frame.rate for frame in frames])
    counts = np.array([np.count_nonzero(frame.valid_lines) for frame in frames])
    kept = means[counts >= max(counts) / 2]
    if len(kept) >= FEWEST_FRAMES:
        return average(kept)
    noise = min(take.frames[0].edge_noise, 1) / take.rate * np.sqrt(12 / max(counts) ** 3)
    return with_sigma(kept.mean(), max(noise, np.ptp(kept) / 2))


def _need_own_clock(take: Take) -> None:
    if take.stream.restored:
        raise Unavailable(tr("The decoder that made this file set its timing."))
    if take.stream.rate != take.rate:
        raise Unavailable(tr("The sample rate was worked out from this very signal."))


@once_per_take
def _sync_edges(take: Take) -> np.ndarray:
    """When sync passes 10, 50 and 90 % of its depth on the way down, and 50 % on the way up."""
    line = take.porches
    columns = line.span(-1 * US, take.raster.sync_width + 1 * US)
    time = line.time[columns]
    rows = interpolate(line.average(line.mv[:, columns]), _FINE)
    fine = time[0] + np.arange(rows.shape[1]) / (_FINE * GRID_RATE)
    tip = rows[:, np.abs(fine - 2.35 * US) < 1 * US].mean(axis=1, keepdims=True)
    porch = rows[:, fine < -0.7 * US].mean(axis=1, keepdims=True)
    depth = (rows - porch) / (tip - porch)
    early, late = np.searchsorted(fine, (0, take.raster.sync_width - 1 * US))
    middle = crossing(depth, 0.5, int(early + 0.5 * US * _FINE * GRID_RATE), -1)
    if np.isnan(middle[0]):
        raise Unavailable(tr("Sync has no clear edges."))
    edges = [
        crossing(depth, 0.1, int(middle[0]) + 1, -1),
        middle,
        crossing(-depth, -0.9, int(middle[0]), 1),
        crossing(rows / tip, 0.5, int(late), 1),
    ]
    return time[0] + np.array(edges).T / (_FINE * GRID_RATE)


def sync_width(take: Take) -> np.ndarray:
    edges = _sync_edges(take)
    return (edges[:, 3] - edges[:, 1]) * _time_scale(take) / US


def sync_rise_time(take: Take) -> np.ndarray:
    edges = _sync_edges(take)
    rise = edges[:, 2] - edges[:, 0]
    if rise[0] < 0.6 / take.band_hz:
        raise Unavailable(tr("The edge is faster than this sample rate can show."))
    return rise / NS


def _picture_edge(take: Take, blank_at: float, nominal: float, way: int) -> np.ndarray:
    """Half-height point of the picture's edge, on the lines that have one near its place."""
    line = take.porches
    rows = line.mv[: line.count]
    picture = line.levels(nominal + way * 1.3 * US, 1 * US)[: line.count]
    lit = picture > (_LIT_SECAM_MV if take.standard.colour == "secam" else _LIT_MV)
    if not lit.any():
        raise Unavailable(tr("The picture is black at this end of the line, so it has no edge."))
    shape = line.average(line.mv) if lit.all() else average(rows[lit])
    shape = np.array([smooth(row, 1 / line.carrier_hz) for row in shape])
    blank, far = np.searchsorted(line.time, (blank_at, nominal + way * 1.3 * US))
    half = (shape[:, blank] + shape[:, far]) / 2
    return line.time[0] + crossing(-shape, -half, int(blank), way) / GRID_RATE


def front_porch(take: Take) -> np.ndarray:
    return -_picture_edge(take, -0.6 * US, -take.raster.front_porch, -1) * _time_scale(take) / US


def back_porch(take: Take) -> np.ndarray:
    end = _picture_edge(take, 8.5 * US, take.raster.blanking_end, 1)
    return (end - _sync_edges(take)[:, 3]) * _time_scale(take) / US


@once_per_take
def _burst_edges(take: Take) -> tuple[np.ndarray, np.ndarray]:
    start, end = burst_span(take)
    line = take.porches
    size = np.abs(burst_phasors(take))
    edges = []
    for at, way in ((start, -1), (end, 1)):
        # The envelope's slope at half height turns its scatter there into a scatter in time.
        either_side = at - way * 0.1 * US, at + way * 0.1 * US
        inner, outer = np.interp(either_side, line.time, line.envelope)
        if inner - outer < 0.1 * np.median(size):
            raise Unavailable(tr("The burst has no clear ends."))
        level = line.average(np.abs(line.phasors(at, 0.8 * US)))
        edges.append(at + way * (level - level[0]) * 0.25 * US / (inner - outer))
    return edges[0], edges[1]


def burst_start(take: Take) -> np.ndarray:
    return _burst_edges(take)[0] * _time_scale(take) / US


def burst_length(take: Take) -> np.ndarray:
    start, end = _burst_edges(take)
    return (end - start) * _time_scale(take) / US


def line_period(take: Take) -> np.ndarray:
    _need_own_clock(take)
    return _periods(take) / US


def jitter(take: Take) -> np.ndarray:
    """Mean square, in ns², of sync's departure from even spacing, less the part due to noise."""
    if take.stream.restored:
        _need_own_clock(take)
    squares, noises = [], []
    for frame in take.frames:
        index = np.flatnonzero(frame.valid_lines)
        if len(index) >= 20:
            index, edges = index - index.mean(), frame.edges[index]
            error = edges - edges.mean() - index * (index @ edges) / (index @ index)
            squares.append(error @ error / len(error) / (frame.rate * NS) ** 2)
            noises.append((frame.edge_noise / (frame.rate * NS)) ** 2)
    if not squares:
        raise Unavailable(tr("The capture is too short."))
    noise = float(np.mean(noises))
    square = average(np.array(squares) - noises)
    # The noise is known to about a tenth, and so is the jitter if frames are too few to scatter.
    rough = noise + square[0] if len(squares) < FEWEST_FRAMES else noise
    return square + with_sigma(0, 0.1 * rough)


def root(square: np.ndarray) -> np.ndarray:
    """R.m.s. from a mean square, which taking the noise out may have left below zero."""
    return np.sqrt(np.abs(np.maximum(square[0], 0) + square - square[0]))


def _subcarriers(take: Take) -> np.ndarray:
    """In cycles a sample, for each frame that has enough lines to tell."""
    burst_span(take)
    found = [f.subcarrier[f.valid_lines].mean() for f in take.frames if f.fraction_present > 0.3]
    if not found:
        raise Unavailable(tr("The capture is too short."))
    return np.array(found)


def subcarrier_frequency(take: Take) -> Estimate:
    found = _subcarriers(take) * take.rate
    _need_own_clock(take)
    rows = average(found) if len(found) >= 4 else with_sigma(found.mean(), 0.1 + np.ptp(found))
    error = rows[0] - take.standard.subcarrier_hz
    return Estimate(rows, tr("{hz:+z.1f} Hz from nominal, by the sample clock.", hz=error))


def sch_phase(take: Take) -> np.ndarray:
    """Phase of the +U subcarrier at 0H of line 1, within ±90°."""
    per_line = take.standard.subcarrier_hz * take.raster.line_period
    cycles_per_line = _subcarriers(take).mean() * _periods(take)[0] * take.rate
    slip = (cycles_per_line - per_line) * take.raster.lines  # in cycles a frame
    if take.standard.name not in ("pal", "ntsc") or take.frames[-1].scan != "interlaced":
        raise Unavailable(tr("SCH phase is defined only for interlaced PAL and NTSC."))
    if abs(slip) > 0.03 or not take.frames[-1].steady:
        raise Unavailable(tr("The subcarrier is not locked to sync."))
    numbers = np.concatenate([e.porch_lines for e in take.porch_excerpts])
    zero = _sync_edges(take)[:, 1]
    # The burst is −sin, which is j times the reference; on PAL it swings 45° either side.
    reference = burst_phasors(take)[: len(numbers)] * turn(-per_line * (numbers - 1)) / 1j
    if take.standard.colour == "pal":
        pairs = np.flatnonzero(np.diff(numbers) == 1)
        first, second = reference[pairs], reference[pairs + 1]
        odd_is_plus = (np.angle(second / first) > 0) == (numbers[pairs] % 2 == 1)
        reference = (first + second) * np.where(odd_is_plus, 1, 1j)
    doubled = average(reference**2 / np.abs(reference) ** 2)
    if abs(doubled[0]) < 0.7:
        raise Unavailable(tr("The subcarrier is not locked to sync."))
    doubled = doubled * np.exp(4j * np.pi * take.standard.subcarrier_hz * zero)
    return np.degrees(np.angle(doubled[0]) + np.angle(doubled / doubled[0])) / 2
