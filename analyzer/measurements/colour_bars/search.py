"""Finding colour bars by content: where they are, and of which kind."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.linalg import norm

from analyzer.measurements.estimate import Unavailable
from analyzer.receiver import Frame
from analyzer.receiver.decoding.picture import Picture, decode, to_differences
from analyzer.standards.colour import BARS, differences
from analyzer.standards.units import US
from analyzer.support.language import tr

_PAIRS = 36  # of lines, spread over the picture
_GROUPS = 10  # of lines that are alike; only so many of the largest are searched
_LEAST_STEP = 0.028  # of white; 75 % bars have steps of 0.085 and more
_NARROWEST = 1.8 * US
COLOURS = tuple(BARS)[1:7]
_LUMA, _CHROMA = differences(np.array([BARS[name] for name in COLOURS], float))


@dataclass(frozen=True)
class BarKind:
    """Levels as fractions of the span from black to white."""

    white: float = 1.0
    high: float = 0.75  # of R', G' and B' in the coloured bars
    low: float = 0.0
    setup_mv: float = 0.0

    @property
    def name(self) -> str:
        """As in BT.471, such as 100/0/75/0."""
        black = 7.5 if self.setup_mv else 0
        return f"{100 * self.white:g}/{black:g}/{100 * self.high:g}/{100 * self.low or black:g}"

    def rgb(self, bar: str) -> np.ndarray:
        if bar in COLOURS:
            return np.where(BARS[bar], self.high, self.low)
        return self.white * np.array(BARS[bar], float)


@dataclass(frozen=True, eq=False)
class BarLayout:
    kind: BarKind
    spans: dict[str, tuple[float, float]]  # each bar's edges, in time from 0H
    pairs: np.ndarray  # the first of two neighbouring lines that carry the bars


def valid_pairs(frame: Frame, count: int) -> np.ndarray:
    """The first lines of up to `count` pairs of measurable picture lines, evenly spread."""
    usable = frame.valid_lines
    if frame.scan != "unnumbered":
        usable = np.zeros(len(usable), bool)
        for field in frame.standard.raster.picture:
            lines = slice(field.start - 1, field.stop - 1)
            usable[lines] = frame.valid_lines[lines]
    first = 2 * np.flatnonzero(usable[:-1:2] & usable[1::2]) + 1
    count = min(count | 1, len(first))  # An odd number interleaves the two fields.
    return first[((np.arange(count) + 0.5) * len(first) / max(count, 1)).astype(int)]


def both_lines(pairs: np.ndarray) -> np.ndarray:
    return (pairs[:, None] + (0, 1)).ravel()


def find_bars(frame: Frame) -> BarLayout:
    pairs = valid_pairs(frame, _PAIRS)
    if not len(pairs):
        raise Unavailable(tr("No picture lines were received."))
    raster = frame.standard.raster
    picture = decode(frame, both_lines(pairs), raster.blanking_end, raster.picture_end, 200)
    profiles = (picture.ycbcr[:, ::2] + picture.ycbcr[:, 1::2]) / 2
    for group in _alike(profiles[0]):
        found = _bars_in(profiles[:, group].mean(axis=1), picture, frame)
        if found:
            return BarLayout(*found, pairs[group])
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


def _plateaus(luma: np.ndarray, step: float) -> list[tuple[int, int]]:
    """The columns between one step in luma and the next."""
    reach = max(1, round(0.7 * US / step))
    padded = np.pad(luma, reach, "edge")
    slope = np.abs(np.convolve(padded, np.sign(np.arange(-reach, reach + 1)) / reach, "valid"))
    around = np.lib.stride_tricks.sliding_window_view(np.pad(slope, reach), 2 * reach + 1)
    peaks = np.flatnonzero((slope >= around.max(axis=1)) & (slope > 0.7 * _LEAST_STEP))
    edges = np.unique([0, *peaks, len(luma)])
    total = np.concatenate(([0], np.cumsum(luma)))
    while len(edges) > 2:  # Noise and ringing make edges that lead nowhere.
        rises = np.abs(np.diff(np.diff(total[edges]) / np.diff(edges)))
        if rises.min() > _LEAST_STEP:
            break
        edges = np.delete(edges, rises.argmin() + 1)
    plateaus: list[tuple[int, int]] = []
    level = np.inf
    for start, stop in pairwise(edges.tolist()):
        if (stop - start) * step >= _NARROWEST:
            before, level = level, np.sort(luma[start:stop])[(stop - start) // 2]
            if abs(level - before) < _LEAST_STEP and (start - plateaus[-1][1]) * step < _NARROWEST:
                start = plateaus.pop()[0]  # It is one bar, with a line drawn across it.
            plateaus.append((start, stop))
    return plateaus


def _bars_in(
    profile: np.ndarray, picture: Picture, frame: Frame
) -> tuple[BarKind, dict[str, tuple[float, float]]] | None:
    plateaus = _plateaus(profile[0], picture.step)
    if len(plateaus) < len(COLOURS):
        return None
    middles = [profile[:, (2 * a + b) // 3 : (a + 4 * b) // 5].mean(axis=1) for a, b in plateaus]
    luma, chroma = to_differences(np.array(middles, float).T)
    for order in (np.arange(len(luma)), np.arange(len(luma))[::-1]):
        for first in range(len(order) - 5):
            six = order[first : first + 6]
            if not _are_bars(luma[six], chroma[six]):
                continue
            places = dict(zip(COLOURS, six, strict=True))
            spans = {name: plateaus[place] for name, place in places.items()}
            for name, beside, index in (("white", six[0], first - 1), ("black", six[5], first + 6)):
                if 0 <= index < len(order):
                    place = order[index]
                    beyond = (luma[place] > luma[beside]) == (name == "white")
                    touches = set(plateaus[place]) & set(plateaus[beside])
                    if beyond and touches and abs(chroma[place]) <= 0.02 + abs(chroma[beside]) / 2:
                        places[name], spans[name] = place, plateaus[place]
            kind = _kind({name: luma[place] for name, place in places.items()}, chroma[six], frame)
            if kind:
                times = picture.start + picture.step * np.array(list(spans.values()))
                edges = dict(zip(spans, times.tolist(), strict=True))
                return kind, {name: tuple(edges[name]) for name in BARS if name in edges}
    return None


def _line_through(luma: np.ndarray) -> tuple[float, float]:
    """The swing of R', G' and B', and the level from which they swing."""
    centred = _LUMA - _LUMA.mean()
    swing = float(luma @ centred / (centred @ centred))
    return swing, float(luma.mean() - swing * _LUMA.mean())


def _are_bars(luma: np.ndarray, chroma: np.ndarray) -> bool:
    """Whatever the gain, and whatever the hue error that all six share."""
    if (np.diff(luma) >= 0).any():
        return False
    swing, low = _line_through(luma)
    misfit = np.abs(luma - low - swing * _LUMA).max() / swing
    size = norm(chroma)
    if size < 0.1 * swing:  # With no colour, only uneven steps tell bars from a staircase.
        return bool(misfit < 0.012)
    return bool(misfit < 0.1 and abs(np.vdot(_CHROMA, chroma)) > 0.85 * size * norm(_CHROMA))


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
    colour = norm(chroma) / norm(_CHROMA)
    if colour > 0.1:
        burst = np.median(np.abs(frame.burst[frame.valid_lines])) / standard.burst_mv
        votes.append(colour / (burst or 1))
    if frame.absolute:
        votes.append(swing)
    level = 1.0 if np.median(votes) * rescale > 0.87 else 0.75
    return BarKind(level, level, 0.0, setup_mv)
