"""Finding colour bars by content: where they are, and of which kind."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.linalg import norm
from scipy.ndimage import convolve1d, maximum_filter1d

from analyzer.measurements.colour_bars.hues import CHROMA, COLOURS, LUMA, are_bar_hues, axis_fault
from analyzer.measurements.estimate import Unavailable
from analyzer.measurements.excerpt import picture_lines
from analyzer.receiver import Frame
from analyzer.receiver.decoding.picture import Picture, decode, to_differences
from analyzer.standards.colour import BARS
from analyzer.standards.units import US
from analyzer.support.language import tr

_PAIRS = 36  # of lines, spread over the picture
_GROUPS = 10  # of lines that are alike; only so many of the largest are searched
_LEAST_STEP = 0.028  # of white; 75 % bars have steps of 0.085 and more
_NARROWEST = 1.8 * US
# The whole line between two syncs is searched, since the picture may start early or end late.
_FROM, _BEFORE_SYNC, _COLUMNS = 5 * US, 0.5 * US, 224
_CHROMA_WEIGHT = 0.25  # This makes the steps between the bars' colours as large as those in luma.
_NEARLY_AS_WIDE = 0.8  # A porch is narrower than this fraction of a bar.
_LUMA_MISFIT, _GREY_MISFIT = 0.1, 0.012  # of the swing; an even staircase misfits by 0.03
_FAINTEST_COLOUR = 0.1  # of the swing; luma edges alone leak less into the chroma band
OTHER_KIND = "other"


@dataclass(frozen=True)
class BarKind:
    """Levels as fractions of the span from black to white."""

    white: float = 1.0
    high: float = 0.75  # of R', G' and B' in the coloured bars
    low: float = 0.0
    setup_mv: float = 0.0
    usual: bool = True  # If not, the hues are the bars' but the levels are a palette's own.

    @property
    def name(self) -> str:
        """As in BT.471, such as 100/0/75/0."""
        if not self.usual:
            return OTHER_KIND
        black = 7.5 if self.setup_mv else 0
        return f"{100 * self.white:g}/{black:g}/{100 * self.high:g}/{100 * self.low or black:g}"

    def rgb(self, bar: str) -> np.ndarray:
        if bar in COLOURS:
            return np.where(BARS[bar], self.high, self.low)
        return self.white * np.array(BARS[bar], float)


@dataclass(frozen=True, eq=False)
class BarLayout:
    kind: BarKind
    spans: dict[str, tuple[float, float]]  # each bar's edges, in the time of corrected lines
    pairs: np.ndarray  # the first of two neighbouring lines that carry the bars
    axis_fault: str | None = None


def valid_pairs(frame: Frame, count: int) -> np.ndarray:
    """The first lines of up to `count` pairs of measurable picture lines, evenly spread."""
    usable = picture_lines(frame)
    first = 2 * np.flatnonzero(usable[:-1:2] & usable[1::2]) + 1
    count = min(count | 1, len(first))  # An odd number interleaves the two fields.
    return first[((np.arange(count) + 0.5) * len(first) / max(count, 1)).astype(int)]


def both_lines(pairs: np.ndarray) -> np.ndarray:
    return (pairs[:, None] + (0, 1)).ravel()


def profiles_of(frame: Frame, pairs: np.ndarray) -> tuple[Picture, np.ndarray]:
    """These pairs from sync to sync; and the mean of each, by plane, pair and column."""
    picture = decode(frame, both_lines(pairs), _FROM, frame.line_period - _BEFORE_SYNC, _COLUMNS)
    return picture, (picture.ycbcr[:, ::2] + picture.ycbcr[:, 1::2]) / 2


def find_bars(frame: Frame) -> BarLayout:
    pairs = valid_pairs(frame, _PAIRS)
    if not len(pairs):
        raise Unavailable(tr("No picture lines were received."))
    period = float(frame.periods[pairs - 1].mean()) / frame.rate
    picture, profiles = profiles_of(frame, pairs)
    for group in _alike(profiles[0]):
        profile = profiles[:, group].mean(axis=1)
        # A console's palette may give neighbours one luma, so that only their colours part them.
        for weights in ((1, 0, 0), (1, _CHROMA_WEIGHT, _CHROMA_WEIGHT)):
            plateaus = plateaus_of(profile * np.array(weights)[:, None], picture.step)
            if found := _bars_in(profile, plateaus, picture, frame):
                kind, edges, fault = found
                # They will be read on corrected lines, whose period is nominal.
                stretch = frame.standard.raster.line_period / period
                spans = {name: (stretch * a, stretch * b) for name, (a, b) in edges.items()}
                return BarLayout(kind, spans, pairs[group], fault)
    raise Unavailable(tr("No colour bars were found in the picture."))


def _alike(luma: np.ndarray) -> list[np.ndarray]:
    """Rows that differ by little more than noise, the largest group first."""
    coarse = luma[:, : luma.shape[1] // 4 * 4].reshape(len(luma), -1, 4).mean(axis=2)
    distance = np.abs(coarse[:, None] - coarse).mean(axis=2)
    nearest = np.sort(distance, axis=1)[:, min(1, len(luma) - 1)]
    near = distance <= max(1.8 * np.sort(nearest)[len(luma) // 3], 0.012)
    groups: list[np.ndarray] = []
    while near.any() and len(groups) < _GROUPS:
        group = np.flatnonzero(near[np.argmax(near.sum(axis=1))])
        groups.append(group)
        near[group] = near[:, group] = False
    return groups


def plateaus_of(planes: np.ndarray, step: float) -> list[tuple[int, int]]:
    """The columns between one step in these planes and the next."""
    reach, width = max(1, round(0.7 * US / step)), planes.shape[1]
    kernel = np.sign(np.arange(-reach, reach + 1)) / reach
    slope = norm(convolve1d(planes, kernel, mode="nearest"), axis=0)
    around = maximum_filter1d(slope, 2 * reach + 1)
    peaks = np.flatnonzero((slope >= around) & (slope > 0.7 * _LEAST_STEP))
    edges = np.unique([0, *peaks, width])
    total = np.cumsum(planes, axis=1) - planes
    total = np.column_stack((total, planes.sum(axis=1)))
    while len(edges) > 2:  # Noise and ringing make edges that lead nowhere.
        rises = norm(np.diff(np.diff(total[:, edges]) / np.diff(edges)), axis=0)
        if rises.min() > _LEAST_STEP:
            break
        edges = np.delete(edges, rises.argmin() + 1)
    plateaus: list[tuple[int, int]] = []
    level = np.full(len(planes), np.inf)
    for start, stop in pairwise(edges.tolist()):
        if (stop - start) * step >= _NARROWEST:
            before, level = level, np.sort(planes[:, start:stop])[:, (stop - start) // 2]
            if norm(level - before) < _LEAST_STEP and (start - plateaus[-1][1]) * step < _NARROWEST:
                start = plateaus.pop()[0]  # It is one bar, with a line drawn across it.
            plateaus.append((start, stop))
    return plateaus


def _bars_in(
    profile: np.ndarray, plateaus: list[tuple[int, int]], picture: Picture, frame: Frame
) -> tuple[BarKind, dict[str, tuple[float, float]], str | None] | None:
    """The bars' kind, their edges in true time, and any fault of a colour axis."""
    if len(plateaus) < len(COLOURS):
        return None
    middles = [profile[:, (2 * a + b) // 3 : (a + 4 * b) // 5].mean(axis=1) for a, b in plateaus]
    luma, chroma = to_differences(np.array(middles, float).T)
    times = picture.start + picture.step * np.array(plateaus)
    for order in (np.arange(len(luma)), np.arange(len(luma))[::-1]):
        for first in range(len(order) - 5):
            six = order[first : first + 6]
            # The six sum to grey. Any mean is an error of SECAM's rest frequencies.
            grey = chroma[six].mean()
            hues = chroma[six] - grey
            if np.diff(luma[six]).max() > _LEAST_STEP or luma[six[0]] < luma[six[5]] + _LEAST_STEP:
                continue
            coloured = bool(norm(hues) > _FAINTEST_COLOUR * _line_through(luma[six])[0])
            if coloured and not are_bar_hues(hues):
                continue
            places = dict(zip(COLOURS, six, strict=True))
            spans = {name: tuple(times[place].tolist()) for name, place in places.items()}
            for name, beside, index in (("white", six[0], first - 1), ("black", six[5], first + 6)):
                if 0 <= index < len(order):
                    place = order[index]
                    beyond = (luma[place] > luma[beside]) == (name == "white")
                    tint = min(abs(chroma[place] - grey), abs(chroma[place]))
                    span = _outer_span(times[place], times[beside], frame)
                    if beyond and span and tint <= 0.02 + abs(chroma[beside] - grey) / 2:
                        places[name], spans[name] = place, span
            levels = {name: luma[place] for name, place in places.items()}
            if _has_bar_lumas(luma[six], coloured):
                kind = _kind(levels, hues, frame)
            else:
                kind = BarKind(usual=False) if coloured and len(places) == len(BARS) else None
            if kind:
                fault = axis_fault(hues, frame.standard.colour == "secam") if coloured else None
                return kind, {name: spans[name] for name in BARS if name in spans}, fault
    return None


def _outer_span(own: np.ndarray, beside: np.ndarray, frame: Frame) -> tuple[float, float] | None:
    """Of the white or the black bar, which may run on into a porch. None if it is only a porch."""
    if not set(own) & set(beside):
        return None
    width, raster = np.ptp(beside), frame.standard.raster
    start, stop = np.clip(own, beside[0] - width, beside[1] + width).tolist()
    in_picture = min(stop, raster.picture_end) - max(start, raster.blanking_end)
    is_bar = in_picture >= _NARROWEST or stop - start > _NEARLY_AS_WIDE * width
    return (start, stop) if is_bar else None


def _line_through(luma: np.ndarray) -> tuple[float, float]:
    """The swing of R', G' and B', and the level from which they swing."""
    centred = LUMA - LUMA.mean()
    swing = float(luma @ centred / (centred @ centred))
    return swing, float(luma.mean() - swing * LUMA.mean())


def _has_bar_lumas(luma: np.ndarray, coloured: bool) -> bool:
    """Whatever the gain. With no colour, only the uneven steps tell bars from a staircase."""
    swing, low = _line_through(luma)
    misfit = np.abs(luma - low - swing * LUMA).max() / swing
    falling = (np.diff(luma) < 0).all()
    return bool(falling and misfit < (_LUMA_MISFIT if coloured else _GREY_MISFIT))


def _kind(luma: dict[str, float], chroma: np.ndarray, frame: Frame) -> BarKind | None:
    """None for bars of no usual kind, such as a test card's pale ones."""
    standard, raster = frame.standard, frame.standard.raster
    span = raster.white_mv - standard.setup_mv
    swing, low = _line_through(np.array([luma[name] for name in COLOURS]))
    black = luma.get("black", low)
    if low > (0.5 if "black" in luma else 0.2) * swing:
        return None
    setup_mv = standard.setup_mv if black * span > -standard.setup_mv / 2 else 0.0
    if low - black > 0.17 * swing:
        return BarKind(1.0, 1.0, 0.25, setup_mv)
    if luma.get("white", low) - low > 1.16 * swing:
        return BarKind(1.0, 0.75, 0.0, setup_mv)
    # With white no higher than the colours, only their size tells 75 % from 100 %. The path may
    # have changed any one level, so luma over sync, chroma over burst and true luma all vote.
    rescale = span / (raster.white_mv - setup_mv)
    votes = [swing * raster.sync_mv / np.median(frame.sync_mv[frame.valid_lines])]
    colour = norm(chroma) / norm(CHROMA)
    if colour > 0.1:
        burst = np.median(np.abs(frame.burst[frame.valid_lines])) / standard.burst_mv
        votes.append(colour / (burst or 1))
    if frame.absolute:
        votes.append(swing)
    level = 1.0 if np.median(votes) * rescale > 0.87 else 0.75
    return BarKind(level, level, 0.0, setup_mv)
