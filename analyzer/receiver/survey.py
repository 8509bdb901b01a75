"""Finding the layout of line blanking, from a sample of a frame's lines."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from analyzer.receiver.burst_fit import burst_frequency, line_frequencies
from analyzer.receiver.frame import GRID_RATE
from analyzer.receiver.layout import EDGE_MARGIN, BlankingLayout, Window, place_clamp, tip_window
from analyzer.receiver.sampling import FLAT_BAND, gather, passband, resample
from analyzer.receiver.search import Lock
from analyzer.receiver.slicer import quick_median, robust_sigma, stretches
from analyzer.standards.rasters import Raster
from analyzer.standards.systems import NTSC, PAL, SECAM_DB_HZ, SECAM_DR_HZ
from analyzer.standards.units import KHZ, MHZ, US

PICTURE_REACH = (-4.3 * US, 14.5 * US)  # A picture that keeps further from sync has a black border.
FAINTEST_BURST = 0.07  # A subcarrier whose p-p is a smaller fraction of the sync counts as none.
HIGHEST_CARRIER = 0.48  # of the rate. A higher subcarrier cannot be told from an alias.

_GROUPS, _GROUP = 32, 4  # Lines are taken in runs, so that what alternates can be seen.
_SPAN = (-7.5 * US, 18 * US)
_LUMA_SIGMA = 0.17 * US  # A Gaussian of this width leaves a thousandth of either subcarrier.
_SLOPE_TO_STEP = 2.8  # times sigma: √(2π), and a tenth more for the edge's own width
_CLEAR_STEP, _FAINT_STEP = 0.2, 0.05  # of sync. A lopsided burst can make a step between the two.
_STRONGEST_ECHO = 0.45  # of sync. A larger step on the field-blanking lines is a picture's border.
_SHORTEST_BURST, _LONGEST_BURST = 1.0 * US, 4.2 * US
_USUAL_BREEZEWAY, _USUAL_BURST = 2.2 * US, 3.6 * US  # Each is the longest that is usual.
_USUAL_SYNC = 4.7 * US
_NOISY = 0.08  # of sync, as the r.m.s. of a step
_LATEST_BURST = 4.5 * US  # after the end of sync
_WIDEST_BLANKING = (-3 * US, 12.5 * US)
_NARROW_BANDS = (3.58 * MHZ, 4.35 * MHZ)
_EMPTY_LINE = (11 * US, 15 * US)
_FURTHEST_OFF_HZ = 60 * KHZ  # of a subcarrier from its system's
# A digitizer's filter that begins so near above a burst can move its fit this far.
_ROOM_FOR_SIDEBAND_HZ, _FILTER_PULL_HZ = 0.8 * MHZ, 10 * KHZ
_THIN_BLACK = 0.15  # of sync. Thin strokes may stop so far short of black, or overshoot it.
_SECAM_SETTLING = 1.0 * US
_SECAM_STEP_HZ = SECAM_DR_HZ - SECAM_DB_HZ


@dataclass(frozen=True, eq=False)
class _Lines:
    """Lines at GRID_RATE, aligned on 0H, in codes with sync downward."""

    starts: np.ndarray  # in the source's samples
    time: np.ndarray
    level: np.ndarray
    steps: np.ndarray  # slope of luma, as the height of a usual edge that has it
    lag: float  # An edge is over so long after its middle.
    blank: np.ndarray  # true for the lines just after a field sync, which hold no picture
    sync_end: float
    depth: float

    def column(self, time: float) -> int:
        return min(int(np.searchsorted(self.time, time)), len(self.time) - 1)

    def columns(self, start: float, stop: float) -> slice:
        return slice(self.column(start), self.column(stop))


def survey(
    samples: np.ndarray,
    starts: np.ndarray,
    lock: Lock,
    raster: Raster,
    blank_starts: np.ndarray | None = None,
) -> BlankingLayout:
    """`starts` are rough places of 0H, and `blank_starts` those of lines with no picture."""
    rate, polarity = lock.rate, lock.polarity
    blur = max(0.0, 1.5 / rate - 0.15 * US)  # Below 10 MHz, sampling spreads an edge noticeably.
    lines = _align(samples, starts, starts[:0] if blank_starts is None else blank_starts, lock)
    if lines is None:
        clamp, _ = place_clamp(BlankingLayout(), raster, 0.0)
        return BlankingLayout(clamp=clamp)
    found = BlankingLayout(lines.sync_end, tip=tip_window(lines.sync_end), depth=lines.depth)
    has_back = _is_porch(lines, lines.sync_end, 1)
    aliased = HIGHEST_CARRIER * rate < (PAL if raster.lines == 625 else NTSC).subcarrier_hz
    clear = lines.sync_end + 2 * lines.lag + blur
    start = _picture_edge(lines, clear, PICTURE_REACH[1], _CLEAR_STEP, most_lines=aliased)
    if has_back:
        found = _with_carrier(found, lines, samples, rate, start, aliased)
    if not aliased and (start or not has_back) and _may_be_cut_short(found, start):
        # What looked like a picture is an echo if a burst in its usual place runs on through it.
        whole = _with_carrier(found, lines, samples, rate, None, aliased)
        first, last = whole.burst or (np.inf, np.inf)
        is_early = first < lines.sync_end + _USUAL_BREEZEWAY
        if is_early and (whole.carrier == "secam" or last - first < _USUAL_BURST):
            found, start, has_back = whole, None, True
    if has_back:
        if found.burst and found.carrier != "secam":
            clear = found.burst[1] + lines.lag
        elif found.burst:
            clear = found.burst[0]
        faint = _picture_edge(lines, clear, PICTURE_REACH[1], _FAINT_STEP, most_lines=aliased)
        start = min(filter(None, (start, faint)), default=None)
    if found.carrier == "none" and FLAT_BAND / 2 * rate < PAL.subcarrier_hz:
        found = replace(found, carrier="unknown")
    end = _picture_edge(lines, -1.4 * lines.lag - blur, PICTURE_REACH[0], _FAINT_STEP, aliased)
    # After the picture's end, a dip is its echo or its overshoot, and no part of it.
    has_front = _is_porch(lines, 0, -1, may_dip=end is not None)
    no_edges = (start or np.inf) > _WIDEST_BLANKING[1] and (end or -np.inf) < _WIDEST_BLANKING[0]
    if no_edges and not found.burst and (black := _black(samples, lines, rate, polarity)):
        found = replace(found, depth=black, depth_error=_THIN_BLACK * black, blanking_seen=False)
        has_front = has_back = False
    found = replace(
        found,
        picture_start=start if has_back else lines.sync_end,
        picture_end=end if has_front else 0.0,
    )
    clamp, clamp_on = place_clamp(found, raster, blur)
    if clamp_on == "sync tip" and found.blanking_seen:
        found = _with_fine_depth(found, lines)
    return replace(found, clamp=clamp, clamp_on=clamp_on)


def _with_fine_depth(found: BlankingLayout, lines: _Lines) -> BlankingLayout:
    """With no porch to clamp on, only the lines without picture show blanking level well."""
    level = lines.level[lines.blank]
    blanking, tip = (level[:, lines.columns(*w)].mean(axis=1) for w in (_EMPTY_LINE, found.tip))
    depths = blanking - tip
    if len(depths) < 3 or abs(depths.mean() / found.depth - 1) > _CLEAR_STEP:
        return replace(found, depth_error=_FAINT_STEP * found.depth)
    error = 3 * depths.std() / np.sqrt(len(depths) - 1)
    return replace(found, depth=float(depths.mean()), depth_error=float(error))


def _may_be_cut_short(found: BlankingLayout, picture_start: float | None) -> bool:
    if not found.burst or not picture_start:
        return not found.burst
    return found.carrier == "burst" and picture_start - found.burst[1] < 0.1 * US


def _align(
    samples: np.ndarray, starts: np.ndarray, blank_starts: np.ndarray, lock: Lock
) -> _Lines | None:
    """None if no line has a line sync."""
    rate, polarity = lock.rate, lock.polarity
    if len(starts) > _GROUPS * _GROUP:
        firsts = np.linspace(0, len(starts) - _GROUP, _GROUPS).astype(int)
        starts = starts[(firsts[:, None] + np.arange(_GROUP)).ravel()]
    blank = np.arange(len(starts) + len(blank_starts)) >= len(starts)
    starts = np.concatenate((starts, blank_starts))
    time = np.arange(_SPAN[0], _SPAN[1], 1 / GRID_RATE)
    origin = starts + _SPAN[0] * rate
    first = (origin - 2 * US * rate).astype(np.intp)
    codes = gather(samples, first, fft.next_fast_len(round((np.ptp(time) + 4 * US) * rate), True))
    rows = (polarity * (codes - codes[:, :1].astype(float))).astype(np.float32)
    level = resample(rows, origin - first, np.array([rate / GRID_RATE]), len(time), rate, None)
    sigma = max(_LUMA_SIGMA, 0.7 / rate) * GRID_RATE
    luma, lag = ndimage.gaussian_filter1d(level, sigma), round(2 * sigma)
    steps = np.gradient(luma, axis=1) * np.float32(_SLOPE_TO_STEP * sigma)

    middle = int(np.searchsorted(time, 1.6 * US))
    falls = -steps[:, middle : int(np.searchsorted(time, -1.8 * US)) : -1]
    rises = steps[:, middle : int(np.searchsorted(time, 7.2 * US))]
    usual_fall, usual_rise = (np.median(side, axis=0) for side in (falls, rises))
    size = min(lock.depth, usual_fall.max(), usual_rise.max())
    rise = _first_peak(usual_rise, size / 2, lag)
    if size <= 0 or rise is None:
        return None
    # The picture's end or its echo may fall as far as sync, but lies further from the slicer's
    # 0H, and would give sync a stranger width.
    at = time[middle - np.arange(len(usual_fall))]
    strangeness = (at**2 + (time[middle + rise] - at - _USUAL_SYNC) ** 2) / (1.5 * US) ** 2

    after = np.median(luma[:, middle + lag - np.arange(len(at))] - luma[:, middle, None], axis=0)
    strangeness[after > 0.85 * size] += 3  # That edge only comes down to the front porch.

    def likeliest(curves: np.ndarray) -> np.ndarray:
        is_peak = curves == ndimage.maximum_filter1d(curves, lag | 1)
        return np.argmax(is_peak * np.minimum(curves, 0.7 * size) * np.exp(-strangeness), axis=-1)

    fall, own_fall = int(likeliest(usual_fall)), likeliest(falls)
    if robust_sigma(steps[:, middle]) > size / 10:
        own_fall[:] = fall  # Noise would misplace them more than the slicer did.
    time = time - time[middle - fall]
    index = np.clip(np.arange(len(time)) + (fall - own_fall)[:, None], 0, len(time) - 1)
    level, luma, steps = (np.take_along_axis(each, index, axis=1) for each in (level, luma, steps))
    sync_end = time[middle + rise]
    reach = round(1.5 * lag)
    fallen = luma[:, middle - fall - reach] - luma[:, middle - fall + reach]
    risen = luma[:, middle + rise + reach] - luma[:, middle + rise - reach]
    synced = np.minimum(fallen, risen) > 0.4 * min(size, usual_fall[fall], usual_rise[rise])
    if not (synced & ~blank).any():
        return None
    plain = synced & blank if (synced & blank).any() else synced
    depth = min(quick_median(fallen[plain]), quick_median(risen[plain]))
    starts = origin + (middle - own_fall) * rate / GRID_RATE
    level -= luma[:, middle, None]
    kept = (each[synced] for each in (starts, level, steps, blank))
    starts, level, steps, blank = kept
    return _Lines(starts, time, level, steps, lag / GRID_RATE, blank, float(sync_end), depth)


def _first_peak(curve: np.ndarray, threshold: float, reach: int) -> int | None:
    """The first point above the threshold that nothing within reach after it tops."""
    ahead = ndimage.maximum_filter1d(curve, reach + 1, origin=-((reach + 1) // 2), mode="nearest")
    rising = np.diff(curve, prepend=np.inf) >= 0
    peaks = np.flatnonzero((curve > threshold) & (curve >= ahead) & rising)
    return int(peaks[0]) if len(peaks) else None


def _step_noise(lines: _Lines) -> float:
    """R.m.s. of a step, as the flat tip of sync shows it."""
    steps = lines.steps[:, lines.columns(lines.sync_end * 0.3, lines.sync_end * 0.7)]
    return robust_sigma((steps - steps.mean(axis=0)).ravel())


def _is_porch(lines: _Lines, edge: float, way: int, may_dip: bool = False) -> bool:
    """Whether this edge of sync has blanking level beside it, rather than the picture."""

    def level(side: int) -> np.ndarray:
        window = sorted((edge + side * lines.lag, edge + side * 1.4 * lines.lag))
        return lines.level[~lines.blank, lines.columns(*window)].mean(axis=1)

    errors = level(way) - level(-way) - lines.depth
    astray = np.quantile(errors if may_dip else np.abs(errors), 0.8)
    return bool(astray < 0.3 * lines.depth + 3 * _step_noise(lines))


def _picture_edge(
    lines: _Lines, start: float, stop: float, smallest: float, most_lines: bool
) -> float | None:
    """The first step in luma on the way from `start` to `stop`, on one line in twenty or more.

    An aliased subcarrier looks like luma, but differs by line; `most_lines` passes over it.
    """
    way = 1 if stop > start else -1
    columns = slice(lines.column(start), lines.column(stop), way)
    steps = lines.steps[~lines.blank, columns]
    if not steps.size:
        return None
    if lines.blank.any():  # What the lines without picture also have is an echo, or ringing.
        echo = np.median(lines.steps[lines.blank, columns], axis=0)
        near = ndimage.maximum_filter1d(np.abs(echo), round(4 * lines.lag * GRID_RATE))
        less_echo = steps - np.where(near < _STRONGEST_ECHO * lines.depth, echo, 0)
        steps = np.where(np.abs(less_echo) < np.abs(steps), less_echo, steps)
    else:
        smallest = max(smallest, _CLEAR_STEP / 2)
    if most_lines:
        sizes = np.abs(steps.mean(axis=0))
        sizes = np.where(sizes > 4 * steps.std(axis=0) / np.sqrt(len(steps)), sizes, 0)
    else:
        sizes = np.sort(np.abs(steps), axis=0)[len(steps) * 19 // 20]
    threshold = max(smallest * lines.depth, 4.5 * _step_noise(lines))
    peak = _first_peak(sizes, threshold, round(lines.lag * GRID_RATE))
    if peak is None and sizes[0] > max(threshold, _STRONGEST_ECHO * lines.depth):
        peak = 0  # The edge is already under way.
    return None if peak is None else float(lines.time[columns][peak])


def _with_carrier(
    found: BlankingLayout,
    lines: _Lines,
    samples: np.ndarray,
    rate: float,
    picture_start: float | None,
    aliased: bool,
) -> BlankingLayout:
    """Add the burst, or SECAM's subcarrier, that lies between sync and the picture."""
    limit = picture_start or PICTURE_REACH[1]
    span = _carrier_span(lines, limit, aliased)
    if span is None:
        return found
    start, end = span
    if aliased:
        return replace(found, carrier="unknown", burst=span)
    starts = lines.starts[~lines.blank]
    runs_on = end - start > _LONGEST_BURST
    # With no edge to show where a picture starts, its colour may still begin at the usual place.
    stop = min(end, start + _LONGEST_BURST + EDGE_MARGIN) - EDGE_MARGIN
    rest = start + min(_SECAM_SETTLING, (stop - start) / 3), stop
    may_alias = HIGHEST_CARRIER * rate < PAL.subcarrier_hz
    if not may_alias and end > min(limit - 2 * EDGE_MARGIN, start + _USUAL_BURST):
        each = line_frequencies(samples, starts, rate, rest)
        centre = float(np.mean(np.quantile(each, (0.25, 0.75))))
        steps_of_secam = abs(centre - SECAM_DB_HZ - _SECAM_STEP_HZ / 2) / _SECAM_STEP_HZ
        is_noisy = _step_noise(lines) > _NOISY * lines.depth
        is_centred = steps_of_secam < (2 if is_noisy else 0.5)
        if (runs_on and is_centred) or (_alternates(each) and steps_of_secam < 2):
            return replace(found, carrier="secam", burst=rest, burst_hz=centre)
    if runs_on and not may_alias and start > lines.sync_end + _USUAL_BREEZEWAY:
        return found  # It is the colour of a dark picture.
    hz, error = burst_frequency(samples, starts, rate, span)
    if FLAT_BAND / 2 * rate - hz < _ROOM_FOR_SIDEBAND_HZ:
        error = max(error, _FILTER_PULL_HZ)
    is_358 = abs(hz - NTSC.subcarrier_hz) < _FURTHEST_OFF_HZ < abs(rate - hz - PAL.subcarrier_hz)
    if hz > HIGHEST_CARRIER * rate or (may_alias and (runs_on or not is_358)):
        return replace(found, carrier="unknown", burst=span)
    return replace(found, carrier="burst", burst=span, burst_hz=hz, burst_hz_error=error)


def _alternates(frequencies: np.ndarray) -> bool:
    """Whether each line's frequency is a SECAM step from the last, and equal to the one before."""
    if len(frequencies) < 3:
        return False
    # Up to half of these pairs straddle two runs of lines, and say nothing.
    step = np.quantile(np.abs(np.diff(frequencies)), 0.6)
    return_error = np.quantile(np.abs(frequencies[2:] - frequencies[:-2]), 0.3)
    return bool(0.6 < step / _SECAM_STEP_HZ < 1.5 and return_error < step / 3)


def _carrier_span(lines: _Lines, limit: float, aliased: bool) -> Window | None:
    """Between the half-height points of the first lasting subcarrier after sync."""
    if aliased:  # It may have any frequency, but its phase still differs from line to line.
        scatter = 8 * lines.level[~lines.blank].var(axis=0)
        power = ndimage.uniform_filter1d(scatter, round(lines.lag * GRID_RATE))
    elif _step_noise(lines) > _NOISY * lines.depth:  # A narrow band blurs ends, but finds them.
        porch = lines.columns(lines.sync_end + 1 * US, lines.sync_end + 3 * US)
        powers = [_power(lines, hz, 0.2 * MHZ, 0.9 * MHZ).mean(axis=0) for hz in _NARROW_BANDS]
        power = max(powers, key=lambda each: each[porch].sum())
    else:
        power = np.median(_power(lines, 4 * MHZ, 1.0 * MHZ, 2.6 * MHZ), axis=0)
    # An edge has power in this band too, but only for a moment.
    lasting = ndimage.grey_opening(power, round(_SHORTEST_BURST * GRID_RATE))
    floor = np.quantile(lasting[lines.columns(-1 * US, limit)], 0.15)
    columns = lines.columns(lines.sync_end, limit)
    time, size = lines.time[columns], np.sqrt(np.maximum(lasting[columns] - floor, 0))
    faintest = np.sqrt((FAINTEST_BURST * lines.depth) ** 2 + 0.5 * floor)
    for begin, _ in stretches(size > faintest):
        if time[begin] > lines.sync_end + _LATEST_BURST:
            break
        height = size[begin : begin + round(2 * _SHORTEST_BURST * GRID_RATE)].max()
        for first, last in stretches(size > height / 2):
            is_long = last > begin and time[last - 1] - time[first] >= _SHORTEST_BURST
            # The skirts of a large edge also last a while, but have a tall peak between them.
            if is_long and power[columns][(first + last) // 2] - floor < (3 * height) ** 2:
                return float(time[first]), float(time[last - 1])
    return None


def _power(lines: _Lines, centre_hz: float, flat_hz: float, edge_hz: float) -> np.ndarray:
    """Squared p-p size of what lies in a band, along each picture line."""
    level = lines.level[~lines.blank]
    size = fft.next_fast_len(level.shape[1])
    band = passband(fft.fftfreq(size, 1 / GRID_RATE) - centre_hz, flat_hz, edge_hz)
    analytic = fft.ifft(fft.fft(level, size) * band.astype(np.float32))[:, : level.shape[1]]
    return (4 * np.abs(analytic)) ** 2


def _black(samples: np.ndarray, lines: _Lines, rate: float, polarity: int) -> float | None:
    """Height of the picture's black above sync, if it lies so low that sync's sides are white."""
    cell = max(1, round(0.15 * US * rate))
    first = np.rint(lines.starts + lines.sync_end / 4 * rate).astype(np.intp)
    rows = polarity * gather(samples, first, round(55 * US * rate) // cell * cell).astype(float)
    rows = rows.reshape(len(rows), -1, cell).mean(axis=2)
    rows -= rows[:, : round(lines.sync_end / 2 * rate / cell)].mean(axis=1, keepdims=True)
    picture = rows[:, round(12 * US * rate / cell) :]
    black, white = np.quantile(picture, (0.01, 0.99))
    is_two_level = 0 < black < 0.55 * lines.depth and white < 1.15 * lines.depth
    return float(black) if is_two_level else None
