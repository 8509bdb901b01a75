"""Timing along the line: sync, porches, period and the subcarrier."""

from dataclasses import replace

import numpy as np

from analyzer.measurements import burst
from analyzer.measurements.blanking import (
    EDGE_TIME,
    layout,
    main_frame,
    periods,
    ringing,
    rounding_shift,
    time_scale,
    timed_in_blanking,
    unexplained,
)
from analyzer.measurements.estimate import Estimate, Unavailable, average, replicate
from analyzer.measurements.evidence import Evidence
from analyzer.measurements.line import FEWEST_FRAMES, crossing, interpolate, smooth
from analyzer.measurements.take import Take, once_per_take
from analyzer.receiver import GRID_RATE
from analyzer.receiver.sampling import turn
from analyzer.standards.units import NS, US
from analyzer.support.language import phrase, tr

_FINE = 4
_LIT_MV, _LIT_SECAM_MV = 35, 60  # A darker picture has no edge; SECAM's subcarrier runs over it.
_ROOMY_PORCH = 1.3 * US  # A porch this long has a flat stretch that is clear of both its edges.
_UNSEEN_PORCH = 0.5 * US  # A porch that is taken for missing may still be this long.
_BORDER = 1 * US  # Blanking that is this much longer than the standard's is likely a black border.
_NO_EDGES = phrase("Sync has no clear edges.")
_NO_PORCH = phrase("There is none: the picture runs into sync.")
_BLACK = phrase("The picture is black at this end of the line, so it has no edge.")


def need_own_clock(take: Take) -> None:
    if take.stream.restored:
        raise Unavailable(tr("The decoder that made this file set its timing."))
    if take.stream.rate != take.rate:
        raise Unavailable(tr("The sample rate was worked out from this very signal."))


def _porch_lengths(take: Take) -> tuple[float, float]:
    """Roughly; the standard's where the picture has no edge."""
    found = layout(take)
    end = -take.raster.front_porch if found.picture_end is None else found.picture_end
    return -end, (found.picture_start or take.raster.blanking_end) - found.sync_end


@once_per_take
def _sync_edges(take: Take) -> np.ndarray:
    """When sync passes 10, 50 and 90 % of its depth on the way down, and 50 % on the way up.

    Times are those of the resampled lines.
    """
    line, found = take.porches, layout(take)
    width, blur = found.sync_end / time_scale(take), 0.5 / take.band_hz
    columns = line.span(-1 * US - blur, width + 1 * US + blur)
    # Each half is interpolated alone, so that a subcarrier at the far end cannot ring all along.
    halves = np.array_split(line.average(line.mv[:, columns]), 2, axis=1)
    rows = np.hstack([interpolate(half, _FINE) for half in halves])
    time = line.time[columns][0] + np.arange(rows.shape[1]) / (_FINE * GRID_RATE)

    def level(start: float, stop: float) -> np.ndarray:
        return rows[:, (time > start) & (time < stop)].mean(axis=1, keepdims=True)

    # Where a porch is too short to show its own level, the clamp's stands in.
    tip, front, back = level(0.3 * width, 0.7 * width), np.zeros((1, 1)), np.zeros((1, 1))
    if not found.has_front_porch or _porch_lengths(take)[0] > _ROOMY_PORCH + 2 * blur:
        front = level(-1 * US - blur, -0.7 * US)
    if not found.has_back_porch:
        back = level(width + 0.7 * US, width + 1 * US + blur)
    depth = (rows - front) / (tip - front)
    early, late = np.searchsorted(time, (0.5 * US + blur, width - 1 * US))
    middle = crossing(depth, 0.5, int(early), -1)
    if np.isnan(middle[0]):
        raise Unavailable(tr(_NO_EDGES))
    edges = [
        crossing(depth, 0.1, int(middle[0]) + 1, -1),
        middle,
        crossing(-depth, -0.9, int(middle[0]), 1),
        crossing((rows - back) / (tip - back), 0.5, int(late), 1),
    ]
    return time[0] + np.array(edges).T / (_FINE * GRID_RATE)


def _pull(take: Take, distance: float, ratio: float) -> float:
    """How far a step `ratio` times as large as an edge may move it from this far away."""
    return ratio * ringing(take, distance) * max(EDGE_TIME, 0.5 / take.band_hz)


def _sync_pulls(take: Take) -> tuple[float, float]:
    """How far the picture may have moved sync's leading edge, and its trailing one."""
    ratio = take.raster.white_mv / take.raster.sync_mv
    front, back = (
        _pull(take, porch, ratio) if porch else EDGE_TIME / 3 for porch in _porch_lengths(take)
    )
    found = layout(take)
    if found.burst:
        back += _pull(take, found.burst[0] - found.sync_end, 0.25)
    rounding = rounding_shift(take, take.raster.sync_mv)
    return front + rounding, back + rounding


def _on_sync(take: Take, start: float, stop: float) -> Evidence:
    """A record of two times of the resampled lines, at half of sync's depth."""
    half_mv = float(take.porches.levels(layout(take).sync_end / 2).mean()) / 2
    return timed_in_blanking(take, start * time_scale(take), stop * time_scale(take), half_mv)


def sync_width(take: Take) -> Estimate:
    edges = _sync_edges(take)
    width = (edges[:, 3] - edges[:, 1]) * time_scale(take)
    return Estimate(
        width / US,
        bias=sum(_sync_pulls(take)) / US,
        evidence=_on_sync(take, edges[0, 1], edges[0, 3]),
    )


def sync_rise_time(take: Take) -> Estimate:
    edges = _sync_edges(take)
    rise = (edges[:, 2] - edges[:, 0]) * time_scale(take)
    if rise[0] < 0.6 / take.band_hz:
        raise Unavailable(tr("The edge is faster than this sample rate can show."))
    # At 10 and 90 % an edge is about a third as steep as in its middle.
    return Estimate(
        rise / NS,
        bias=3 * _sync_pulls(take)[0] / NS,
        evidence=_on_sync(take, edges[0, 0], edges[0, 2]),
    )


def _picture_edge(take: Take, near: float | None, way: int, clear: float) -> Estimate:
    """Half-height point of the picture's edge in true time, on the lines that have it there.

    The picture lies in the direction `way`, and blanking lasts for `clear` on the other side.
    """
    if near is None:
        raise Unavailable(tr(_BLACK))
    line, at, blur = take.porches, near / time_scale(take), 0.5 / take.band_hz
    is_roomy = clear > _ROOMY_PORCH + 2 * blur
    reach = (0.8 * US if is_roomy else 0.6 * US) + blur
    line.span(at - 0.3 * US, at + 0.3 * US)
    heights = line.levels(at + way * (reach + 0.1 * US), 0.8 * US)
    faintest = _LIT_SECAM_MV if layout(take).carrier == "secam" else _LIT_MV
    # A picture below black has its edge the other way up.
    sign = 1 if np.sum(heights > faintest) >= np.sum(heights < -faintest) else -1
    lit = sign * heights > max(faintest, 0.3 * np.quantile(sign * heights, 0.9))
    if not lit[: line.count].any():
        raise Unavailable(tr(_BLACK))
    if lit.sum() < FEWEST_FRAMES or line.count < FEWEST_FRAMES:
        shape = line.average(line.mv / heights[:, None]) if lit.all() else average(line.mv[lit])
        shape = shape / (1 if lit.all() else heights[lit].mean())
    else:
        shape = _common_shape(line.mv[lit], heights[lit])
    unsmoothed = shape[0]
    for _ in range(2 if is_roomy else 1):  # Each pass takes the subcarrier down by 30 dB or more.
        shape = np.array([smooth(row, 1 / line.carrier_hz) for row in shape])
    places = (at - way * (reach - 0.1 * US), at + way * reach, at + way * (reach + 0.4 * US))
    blank, top, further = np.minimum(np.searchsorted(line.time, places), len(line.time) - 1)
    floor = shape[:, blank] if is_roomy else 0
    edge = crossing(shape, (floor + shape[:, top]) / 2, int(top), -way)
    # A picture that goes on changing has no one height to take half of.
    uneven = unexplained(shape[:, further] - shape[:, top]) * reach / 2
    ratio = take.raster.sync_mv / abs(heights[lit].mean())
    bias = uneven + _pull(take, clear, ratio) + rounding_shift(take, abs(heights[lit].mean()))
    # Colour that does not cancel among the lines has low frequencies of its own where it starts.
    inside = slice(*sorted((top, further)))
    chroma = np.sqrt(2) * np.std(unsmoothed[inside] - shape[0, inside])
    bias += chroma / (2 * np.pi * line.carrier_hz)
    if lit.sum() < FEWEST_FRAMES:
        bias += EDGE_TIME / 10
    return Estimate((line.time[0] + edge / GRID_RATE) * time_scale(take), bias=bias)


def _common_shape(rows: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """The average of rows that differ only in height, scaled to a height of 1."""
    errors = rows - np.outer(heights, rows.sum(axis=0) / heights.sum())
    peaks = np.abs(errors).max(axis=1)
    kept = peaks <= 5 * np.quantile(peaks, 0.75)  # The others hold a dropout.
    rows, heights = rows[kept], heights[kept]
    shape = rows.sum(axis=0) / heights.sum()
    errors = (rows - np.outer(heights, shape)) / heights.mean() / np.sqrt(len(rows) - 1)
    return replicate(shape, errors)


@once_per_take
def _picture_end(take: Take) -> Estimate:
    found = layout(take)
    if not found.has_front_porch:
        return _missing_porch(take, np.zeros_like(periods(take)))
    end = _picture_edge(take, found.picture_end, -1, _porch_lengths(take)[0])
    # This edge belongs to the line before, so an uneven time base moves it.
    frame = main_frame(take)
    lengths = np.diff(frame.starts)[frame.valid_lines[1:] & frame.valid_lines[:-1]]
    wander = 0 if frame.steady or not len(lengths) else lengths.std() / frame.rate
    return Estimate(end.rows, bias=end.bias + wander)


@once_per_take
def _picture_start(take: Take) -> Estimate:
    found = layout(take)
    if not found.has_back_porch:
        return _missing_porch(take, _sync_end(take))
    last_edge = found.burst[1] if found.burst and found.carrier != "secam" else found.sync_end
    return _picture_edge(take, found.picture_start, 1, (found.picture_start or 0) - last_edge)


def _missing_porch(take: Take, sync_edge: np.ndarray) -> Estimate:
    return Estimate(sync_edge, tr(_NO_PORCH), bias=_UNSEEN_PORCH + 0.5 / take.band_hz)


def _sync_end(take: Take) -> np.ndarray:
    return _sync_edges(take)[:, 3] * time_scale(take)


def _sync_start(take: Take) -> np.ndarray | float:
    """The receiver's 0H comes from a quicker look at the edge, and stands in if that is clipped."""
    try:
        return _sync_edges(take)[:, 1] * time_scale(take)
    except Unavailable:
        return 0.0


def _border_note(length: float, standard_length: float) -> str | None:
    is_long = length > standard_length + _BORDER
    return tr("A black border cannot be told from blanking.") if is_long else None


def _up_to(take: Take, edge: np.ndarray, length: np.ndarray) -> Evidence:
    return timed_in_blanking(take, edge[0] - length[0], edge[0])


def front_porch(take: Take) -> Estimate:
    end = _picture_end(take)
    length = end.rows if end.note else _sync_start(take) - end.rows
    note = end.note or _border_note(length[0], take.raster.front_porch)
    bias = (end.bias + _sync_pulls(take)[0]) / US
    return Estimate(length / US, note, bias=bias, evidence=_up_to(take, end.rows + length, length))


def back_porch(take: Take) -> Estimate:
    start = _picture_start(take)
    length = start.rows - _sync_end(take)
    note = start.note or _border_note(start.rows[0], take.raster.blanking_end)
    bias = (start.bias + _sync_pulls(take)[1]) / US
    return Estimate(length / US, note, bias=bias, evidence=_up_to(take, start.rows, length))


def line_blanking(take: Take) -> Estimate:
    start, end = _picture_start(take), _picture_end(take)
    length = start.rows - end.rows
    note = _border_note(length[0], take.raster.blanking_end + take.raster.front_porch)
    bias = (start.bias + end.bias) / US
    return Estimate(length / US, note, bias=bias, evidence=_up_to(take, start.rows, length))


def _after_sync(take: Take, edge: np.ndarray | float, pull: float) -> Estimate:
    start, _ = burst.burst_ends(take)
    at = start.rows * time_scale(take)
    bias = (start.bias + pull) / US
    return Estimate((at - edge) / US, bias=bias, evidence=_up_to(take, at, at - edge))


def burst_start(take: Take) -> Estimate:
    return _after_sync(take, _sync_start(take), _sync_pulls(take)[0])


def breezeway(take: Take) -> Estimate:
    burst.need_burst(take)
    return _after_sync(take, _sync_end(take), _sync_pulls(take)[1])


def line_period(take: Take) -> Estimate:
    need_own_clock(take)
    return Estimate(periods(take) / US, evidence=timed_in_blanking(take, 0, periods(take)[0]))


def subcarrier_frequency(take: Take) -> Estimate:
    found = burst.subcarrier(take)
    need_own_clock(take)
    return replace(found, evidence=burst.read_on_burst(take))


def sch_phase(take: Take) -> Estimate:
    """Phase of the +U subcarrier at 0H of line 1, within ±90°."""
    per_line = take.standard.subcarrier_hz * take.raster.line_period
    cycles_per_line = burst.cycles_per_sample(take).mean() * periods(take)[0] * take.rate
    slip = (cycles_per_line - per_line) * take.raster.lines  # in cycles a frame
    if take.standard.name not in ("pal", "ntsc") or take.frames[-1].scan != "interlaced":
        raise Unavailable(tr("SCH phase is defined only for interlaced PAL and NTSC."))
    if abs(slip) > 0.03 or not take.frames[-1].steady:
        raise Unavailable(tr("The subcarrier is not locked to sync."))
    numbers = np.concatenate([e.porch_lines for e in take.porch_excerpts])
    zero = _sync_edges(take)[:, 1]
    # The burst is −sin, which is j times the reference; on PAL it swings 45° either side.
    reference = burst.burst_phasors(take)[: len(numbers)] * turn(-per_line * (numbers - 1)) / 1j
    if take.standard.colour == "pal":
        pairs = np.flatnonzero(np.diff(numbers) == 1)
        first, second = reference[pairs], reference[pairs + 1]
        odd_is_plus = (np.angle(second / first) > 0) == (numbers[pairs] % 2 == 1)
        reference = (first + second) * np.where(odd_is_plus, 1, 1j)
    doubled = average(reference**2 / np.abs(reference) ** 2)
    if abs(doubled[0]) < 0.7:
        raise Unavailable(tr("The subcarrier is not locked to sync."))
    doubled = doubled * np.exp(4j * np.pi * take.standard.subcarrier_hz * zero)
    degrees = np.degrees(np.angle(doubled[0]) + np.angle(doubled / doubled[0])) / 2
    return Estimate(
        degrees,
        bias=360 * take.standard.subcarrier_hz * _sync_pulls(take)[0],
        evidence=burst.read_on_burst(take),
    )
