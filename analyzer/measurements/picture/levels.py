"""The levels that every signal has: white, black, peak to peak, DC and the picture's average."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import hypot

import numpy as np
from scipy.ndimage import median_filter

from analyzer.measurements.amplitudes import need_scale, sync_mv
from analyzer.measurements.blanking import layout, main_frame, on_grid
from analyzer.measurements.estimate import Estimate, Unavailable, average, with_sigma
from analyzer.measurements.excerpt import Excerpt
from analyzer.measurements.line import smooth
from analyzer.measurements.noise import tones_present
from analyzer.measurements.picture.crests import crests
from analyzer.measurements.picture.plateau import CLAMP_LINES, Plateau, cell_noise, held, highest
from analyzer.measurements.picture_sample import subcarrier_band
from analyzer.measurements.places import read_at, read_on_porches
from analyzer.measurements.take import Take, once_per_take
from analyzer.receiver.sampling import SIDEBAND_HZ
from analyzer.standards.units import MHZ, US
from analyzer.support.language import phrase, tr

NO_PICTURE = phrase("No picture lines were captured.")
_CLIPPED = phrase("The signal is clipped here; lower the input level.")
NO_WHOLE_FIELD = phrase("This needs a whole field.")
_FIELDS = 2  # So many of a take, those that go furthest, are looked at closely.
_EDGE_LINES = 3  # At the top and the bottom, these may hold data, half lines or a head switch.
_EDGE_ROOM = 0.5 * US  # A cell nearer than this to the end of the picture sees blanking too.
_LONGEST_BLANKING = 24  # So many more lines at blanking level may be a long field blanking.
_MOST_TEST_LINES = 4  # So many lines with a signal may lie among those.
_BLANK_MV = 4.0  # A line that keeps as near as this to blanking, besides its noise, is blank.
_METHOD_ERROR = 0.002  # What is left of ringing and chroma, as a fraction of white.
_FULL_BAND_HZ = 5 * MHZ  # A narrower band rings more slowly, so more of its ringing is left.
_THIN_DETAIL = 0.04  # of white; ringing leaves less than this in the coarse view
_FEWEST_STROKES = 12  # Fewer may be impulses that happen to fall one below another.
_LIFT_OF_NOISE = 8  # times the scatter of the highest sample in each microsecond
_LEAST_ROWS_SEEN = 0.98


@dataclass(frozen=True, eq=False)
class _View:
    """The inside of the picture in one field."""

    excerpt: Excerpt
    numbers: np.ndarray
    time: np.ndarray
    mv: np.ndarray


def _views(excerpt: Excerpt) -> list[_View]:
    """One for each field that the excerpt has, unless that is a mere scrap beside the other."""
    numbers = excerpt.picture.numbers
    split = int(np.searchsorted(numbers, excerpt.frame.standard.raster.second_field))
    fields = [(0, split), (split, len(numbers))]
    enough = max(split, len(numbers) - split) / 4
    return [_without_blanking(_inside(excerpt, a, b)) for a, b in fields if b - a > enough]


def _inside(excerpt: Excerpt, first: int, stop: int) -> _View:
    picture = excerpt.picture
    edge = _EDGE_LINES if stop - first > 4 * _EDGE_LINES else 0
    rows = slice(first + edge, stop - edge)
    numbers = picture.numbers[rows]
    porch = excerpt.frame.blanking_mv[numbers - 1]
    unsteady = porch - median_filter(porch, CLAMP_LINES, mode="nearest")
    found = excerpt.frame.blanking_layout
    start = max(picture.span[0], found.picture_start or 0)
    end = min(picture.span[1], excerpt.frame.line_period + (found.picture_end or 0))
    columns = slice(*np.searchsorted(picture.time, (start + _EDGE_ROOM, end - _EDGE_ROOM)))
    mv = picture.luma_mv[rows, columns] + unsteady[:, None].astype(np.float32)
    return _View(excerpt, numbers, picture.time[columns], mv)


def _without_blanking(view: _View) -> _View:
    """Less the lines at either end that belong to a longer field blanking than the standard's."""
    limit = _BLANK_MV + 4 * cell_noise(view.mv[None])
    is_lit = np.abs(held(view.mv)).max(axis=1) > limit
    blank = np.flatnonzero(~is_lit[:_LONGEST_BLANKING])
    if len(blank) and np.count_nonzero(is_lit[: blank[-1]]) <= _MOST_TEST_LINES:
        is_lit[: blank[-1]] = False
    lit = np.flatnonzero(is_lit)
    if len(lit) < len(is_lit) / 2 or max(lit[0], len(is_lit) - 1 - lit[-1]) > _LONGEST_BLANKING:
        return view
    rows = slice(lit[0], lit[-1] + 1)
    return _View(view.excerpt, view.numbers[rows], view.time, view.mv[rows])


@once_per_take
def _with_picture(take: Take) -> list[Excerpt]:
    """A scrap of a frame at either end of a record is left out, if there is more."""
    most = max(len(e.picture.numbers) for e in take.excerpts)
    if not most:
        raise Unavailable(tr(NO_PICTURE))
    need_scale(take)
    return [e for e in take.excerpts if len(e.picture.numbers) > most / 4]


def _furthest(take: Take, sign: int) -> list[Excerpt]:
    def reach(excerpt: Excerpt) -> int:
        steps = sign * excerpt.picture.steps[:, 1:-1]
        return int(np.minimum(steps[:, :-2], steps[:, 2:]).max())

    return sorted(_with_picture(take), key=reach)[-_FIELDS:]


def _stacked(cells: Sequence[np.ndarray]) -> np.ndarray:
    """One array; a shorter field is filled out with its own lowest level."""
    rows, columns = max(len(each) for each in cells), min(each.shape[1] for each in cells)
    stack = np.empty((len(cells), rows, columns), np.float32)
    for field, each in zip(stack, cells, strict=True):
        field[: len(each)], field[len(each) :] = each[:, :columns], each.min()
    return stack


def _extreme(take: Take, sign: int) -> Estimate:
    """The highest luma, or with a sign of −1 the lowest."""
    views = [view for excerpt in _furthest(take, sign) for view in _views(excerpt)]
    if any(view.excerpt.picture.clipped[1 if sign > 0 else 0] for view in views):
        raise Unavailable(tr(_CLIPPED))
    _need_band_for_colour(take)
    cells = _stacked([sign * view.mv for view in views])
    noise = cell_noise(max((view.mv for view in views), key=len)[None])
    top = highest(cells, noise)
    pairs = np.minimum(cells[:, 1:], cells[:, :-1])
    higher = np.sort(pairs[pairs > top.mv + 3 * noise])
    on_two_lines = float(higher[-_FEWEST_STROKES]) if len(higher) >= _FEWEST_STROKES else top.mv
    beyond = max(on_two_lines - top.mv - 3 * noise, 0)
    if beyond > _THIN_DETAIL * take.raster.white_mv:
        top = _thin_detail(take, views, sign, top, on_two_lines)
    else:  # It may be ringing or faint detail.
        top = replace(top, bias=top.bias + 2 * beyond)
    note = None if _seen_whole(take) else tr("Of the lines that were captured.")
    bias = hypot(top.bias, _method_error(take, top.mv), _tones_mv(take))
    view = views[top.field]
    at, number = view.time[top.column], view.numbers[min(top.row, len(view.numbers) - 1)]
    span = at - _EDGE_ROOM, at + _EDGE_ROOM
    evidence = read_at(view.excerpt.frame, number, span, sign * top.mv)
    return Estimate(with_sigma(sign * top.mv, top.sigma), note, bias=bias, evidence=evidence)


def _thin_detail(take: Take, views: list[_View], sign: int, top: Plateau, least: float) -> Plateau:
    """Strokes too thin for the coarse view, as in text, go further: read them from whole lines.

    The coarse view shows that they reach `least`.
    """
    peaks = []
    for view in views:
        picture = view.excerpt.picture
        numbers = np.append(picture.bands, picture.highest)
        lines = picture.kept.lines(numbers, 2 * US, take.raster.line_period)
        inside = (lines.time > view.time[0]) & (lines.time < view.time[-1])
        cycle = 1 / subcarrier_band(picture.kept)[0]  # A kernel this wide is blind to chroma.
        luma = np.array([smooth(sign * row, cycle)[inside] for row in lines.mv])
        middle = luma[:, 1:-1]
        peaks.append(middle[(middle > luma[:, :-2]) & (middle >= luma[:, 2:]) & (middle > top.mv)])
    heights = np.concatenate(peaks)
    if len(heights) < _FEWEST_STROKES:
        return replace(top, mv=least, bias=take.raster.white_mv / 4)
    usual, high = np.quantile(heights, (0.5, 0.9))
    level = max(float(np.median(heights[heights >= usual])), least)
    # The thinnest strokes fall short of their level, and others overshoot it.
    return replace(top, mv=level, bias=_THIN_DETAIL * take.raster.white_mv + high - usual)


def _tones_mv(take: Take) -> float:
    return sum(tone.peak_mv for tone in tones_present(take))


def _method_error(take: Take, mv: float) -> float:
    correction = take.stream.correction
    calibration = correction.level_residual * mv if correction else 0.0
    ringing = _METHOD_ERROR * max(_FULL_BAND_HZ / take.band_hz, 1)
    return hypot(ringing * take.raster.white_mv, calibration, _blanking_error(take))


def _blanking_error(take: Take) -> float:
    """What an undithered converter, or a signal with no porch, leaves unknown of blanking level."""
    frame = main_frame(take)
    return hypot(frame.rounding_mv / 2, layout(take).depth_error * frame.mv_per_code)


def _need_band_for_colour(take: Take) -> None:
    """A subcarrier that is sampled too slowly, and not filtered out, would pass for luma."""
    if take.band_hz >= take.standard.subcarrier_hz + SIDEBAND_HZ:
        return
    picture = _with_picture(take)[-1].picture
    tip, burst = (
        float(np.median(picture.kept.rows(picture.highest, start, stop).mv.std(axis=1)))
        for start, stop in (picture.kept.blanking_layout.tip, (6 * US, 7.6 * US))
    )
    if burst > 2 * tip + 0.03 * take.raster.sync_mv and take.rate < 2 * take.standard.subcarrier_hz:
        take.need_band(take.standard.subcarrier_hz + SIDEBAND_HZ)


def _over_all_takes(take: Take, measure: Callable[[Take], Estimate], sign: int) -> Estimate:
    """The furthest that any take so far has gone."""
    found: Estimate = measure(take)
    earlier = take.memory.get(measure, found)
    take.memory[measure] = max(earlier, found, key=lambda each: sign * each.rows[0])
    return take.memory[measure]


@once_per_take
def _white(take: Take) -> Estimate:
    return _extreme(take, 1)


def _black(take: Take) -> Estimate:
    if take.frames[-1].scan == "unnumbered":  # Field blanking cannot be told from the picture.
        raise Unavailable(tr(NO_WHOLE_FIELD))
    return _extreme(take, -1)


def _composite(take: Take) -> Estimate:
    white = _white(take)
    rows, bias, note, evidence = white.rows, white.bias, white.note, white.evidence
    if take.band_hz >= take.standard.subcarrier_hz + SIDEBAND_HZ:
        excerpts = _with_picture(take)
        found = [crests(each) for each in excerpts[:: -(-len(excerpts) // _FIELDS)]]
        of_chroma, of_any_wave = (_stacked(each) for each in zip(*found, strict=True))
        top = highest(of_chroma, cell_noise(of_chroma))
        # Noise lifts the crests of the samples themselves, so they count only if far higher.
        noise = cell_noise(of_any_wave)
        wave = highest(of_any_wave, noise)
        if wave.mv > max(top.mv, rows[0]) + _LIFT_OF_NOISE * noise + 3 * _method_error(take, 0):
            top = replace(wave, mv=wave.mv - noise, bias=wave.bias + noise)
        # Noise alone has an amplitude, so chroma counts only if it clearly adds to white.
        if top.mv > rows[0] + 2 * top.bias:
            rows, bias = with_sigma(top.mv, top.sigma), _method_error(take, top.mv)
            picture = excerpts[0].picture
            evidence = read_at(excerpts[0].frame, picture.highest, picture.span, top.mv)
        # A tone lifts the crests, by as much of it as passes for chroma or for a wave.
        bias = hypot(bias, 2 * top.bias) + _tones_mv(take)
    else:
        note = tr("Without colour, for which the sample rate is too low.")
    take.porches.span(*on_grid(take, layout(take).tip))  # This raises if the tip is clipped.
    return Estimate(rows + sync_mv(take), note, bias=bias, evidence=evidence)


def peak_white(take: Take) -> Estimate:
    return _over_all_takes(take, _white, 1)


def black_level(take: Take) -> Estimate:
    return _over_all_takes(take, _black, -1)


def peak_to_peak(take: Take) -> Estimate:
    return _over_all_takes(take, _composite, 1)


def blanking_dc(take: Take) -> Estimate:
    if not take.absolute:
        why = tr("The scale is unknown, so levels are scaled to a nominal sync; see --mv-per-code.")
        raise Unavailable(why)
    frames = [frame for frame in take.frames if frame.valid_lines.any()]
    if not frames:
        raise Unavailable(tr(NO_PICTURE))
    levels = np.concatenate([frame.blanking_mv[frame.valid_lines] for frame in frames])
    # Hum is averaged out only over whole cycles, so the halves of the record may differ.
    halves = [half.mean() for half in np.array_split(levels, 2) if len(half)]
    wander = float(np.ptp(halves)) / 2 + float(levels.std()) / (2 * len(frames) + 2)
    rows = with_sigma(levels.mean(), levels.std() / np.sqrt(len(levels)))
    bias = hypot(wander, _blanking_error(take))
    return Estimate(rows, bias=bias, evidence=read_on_porches(frames[0]))


def _row(excerpt: Excerpt) -> np.ndarray:
    """How far down its field each line of the coarse view is."""
    numbers, (first, second) = excerpt.picture.numbers, excerpt.frame.standard.raster.picture
    # An odd raster's picture may begin before the standard's does.
    return (numbers - np.where(numbers < second.start, first.start, second.start)).clip(0)


def _numbered(take: Take) -> list[Excerpt]:
    return [each for each in take.excerpts if each.frame.scan != "unnumbered"]


@once_per_take
def _seen_whole(take: Take) -> bool:
    if take.frames[-1].scan == "unnumbered":
        return False
    if any(frame.fraction_present > _LEAST_ROWS_SEEN for frame in take.frames):
        return True
    rows = np.unique(np.concatenate([_row(excerpt) for excerpt in _numbered(take)]))
    return len(rows) >= _LEAST_ROWS_SEEN * len(take.raster.picture[0])


def apl(take: Take) -> Estimate:
    """Each line of the field counts once, however often it was captured."""
    _with_picture(take)
    if not _seen_whole(take):
        raise Unavailable(tr(NO_WHOLE_FIELD))
    excerpts = [e for e in _numbered(take) if len(e.picture.numbers)]
    if not excerpts:
        raise Unavailable(tr(NO_PICTURE))
    if any(any(e.picture.clipped) for e in excerpts):
        raise Unavailable(tr(_CLIPPED))
    rows = np.concatenate([_row(e) for e in excerpts])
    levels = [line_means(e) * (100 / take.raster.white_mv) for e in excerpts]
    times_seen = np.bincount(rows)
    by_row = np.bincount(rows, np.concatenate(levels)) / np.maximum(times_seen, 1)
    mean = by_row[times_seen > 0].mean()
    pairs = zip(excerpts, levels, strict=True)
    changes = np.array([(each - by_row[_row(e)]).sum() for e, each in pairs])
    changes *= len(excerpts) / len(rows)
    bias = 100 * _method_error(take, mean * take.raster.white_mv / 100) / take.raster.white_mv
    # A field with more lines than its standard has loses some, which may be unlike the rest.
    lost = max(1 - take.raster.lines / (take.frames[-1].lines_counted or 1), 0)
    bias = hypot(bias, lost * np.abs(by_row[times_seen > 0] - mean).max())
    fullest = max(excerpts, key=lambda each: len(each.picture.numbers))
    mv = mean * take.raster.white_mv / 100
    evidence = read_at(fullest.frame, fullest.picture.numbers, fullest.picture.span, mv)
    averaged = mean + average(changes - changes.mean(), robust=False)
    return Estimate(averaged, bias=bias, evidence=evidence)


def line_means(excerpt: Excerpt) -> np.ndarray:
    """Mean luma of each line of the coarse view. The outer cells stand for the line's ends."""
    picture = excerpt.picture
    middles = (picture.time[1:] + picture.time[:-1]) / 2
    widths = np.diff([picture.span[0], *middles, picture.span[1]])
    return picture.luma_mv @ (widths / widths.sum()).astype(np.float32)
