"""Finding the flat patches of a picture: columns of colour, or a grid of them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.linalg import norm
from scipy.ndimage import convolve1d, minimum_filter1d, uniform_filter1d

from analyzer.measurements.colour_bars.search import plateaus_of, profiles_of, valid_pairs
from analyzer.receiver import Frame
from analyzer.receiver.decoding.chroma import picture_end
from analyzer.standards.units import US

_PAIRS = 61  # of lines; they fall about four lines of a field apart
_FEWEST_PAIRS = 3  # A lower band could be a line of text.
_NARROWEST = 2.4 * US  # A narrower patch has no window clear of both its edges.
_WEIGHTS = np.array([1, 0.6, 0.6], np.float32)  # Hues 20° apart then make a step that is found.
_BLUR = 0.8 * US  # Rows are averaged over this length before they are compared.
_LASTING = 1.8 * US  # A shorter difference between rows is dot crawl at an edge.
_SAME_EDGE = 0.6 * US
# Levels are fractions of white. Noise, where there is more of it, takes the place of each.
_ALIKE = 0.02  # Rows that differ by less are of one band.
_FLAT_LUMA, _FLAT_CHROMA = 0.012, 0.03
_STEEPEST = 0.0075 / US  # A short piece of a ramp rises little, but more steeply than this.
_ROW_NOISE, _PROFILE_NOISE = 2.0, 7.0  # How far noise may reach, over its usual size.
# An edge has settled so far from its middle. SECAM's limiter delays the start of a colour further.
_LUMA_EDGE, _CHROMA_EDGE, _SECAM_SETTLED = 0.8 * US, 1.0 * US, 0.45


@dataclass(frozen=True, eq=False)
class PatchPlace:
    lines: tuple[int, int]  # the first and the last of a field on which it was seen
    span: tuple[float, float]  # its edges, in true time from 0H
    level: np.ndarray  # Y', Cb and Cr, weighted

    def continues(self, above: "PatchPlace") -> bool:
        same_edges = np.abs(np.subtract(self.span, above.span)).max() < _SAME_EDGE
        return bool(same_edges and norm(self.level - above.level) < _FLAT_LUMA)


def line_in_field(frame: Frame, lines: np.ndarray) -> np.ndarray:
    """The line of the first field that is as high in the picture as each of these."""
    if frame.scan == "unnumbered":
        return lines
    second = frame.standard.raster.second_field
    return np.where(lines >= second, lines - second + 1, lines)


def find_patches(frame: Frame) -> list[PatchPlace]:
    """From the top of the picture down, and from left to right."""
    pairs = valid_pairs(frame, _PAIRS)
    if len(pairs) < _FEWEST_PAIRS:
        return []
    pairs = pairs[np.argsort(line_in_field(frame, pairs))]
    heights = line_in_field(frame, pairs).tolist()
    picture, profiles = profiles_of(frame, pairs)
    profiles = profiles * _WEIGHTS[:, None, None]
    time = picture.start + picture.step * np.arange(profiles.shape[2])
    places: list[PatchPlace] = []
    touching: list[int] = []  # the places that reach down to the band in hand
    above_stop = 0
    for band in _bands(profiles[:, :, _within(time, *_picture_span(frame))], picture.step):
        lines = heights[band.start], heights[band.stop - 1] + 1
        # One pair of lines may lie across the border of two bands.
        above, touching = touching if band.start <= above_stop + 1 else [], []
        for span, level in _flat_stretches(frame, profiles[:, band], time):
            place = PatchPlace(lines, span, level)
            index = next((n for n in above if place.continues(places[n])), len(places))
            if index == len(places):
                places.append(place)
            else:
                places[index] = replace(places[index], lines=(places[index].lines[0], lines[1]))
            touching.append(index)
        above_stop = band.stop
    return places


def _picture_span(frame: Frame) -> tuple[float, float]:
    """The standard's, or as much more as is lit, but clear of the burst."""
    found, raster = frame.blanking_layout, frame.standard.raster
    start = min(found.picture_start or raster.blanking_end, raster.blanking_end)
    stop = max(picture_end(frame), frame.line_period - raster.front_porch)
    return max(start, found.burst[1] if found.burst else found.sync_end), stop


def _within(time: np.ndarray, start: float, stop: float) -> np.ndarray:
    return (time >= start) & (time <= stop)


def _bands(profiles: np.ndarray, step: float) -> list[slice]:
    """Runs of rows that are all like their first. Profiles are by plane, row and column."""
    blurred = uniform_filter1d(profiles, round(_BLUR / step), axis=2)

    def distance(differences: np.ndarray) -> np.ndarray:
        return minimum_filter1d(norm(differences, axis=0), round(_LASTING / step)).max(axis=1)

    to_next = distance(np.diff(blurred, axis=1))
    allowed = max(_ALIKE, _ROW_NOISE * np.quantile(to_next, 0.25))
    bands, start = [], 0
    while start < len(to_next):
        stop = start + 1
        if to_next[start] < allowed:
            alike = distance(blurred[:, stop:] - blurred[:, start, None]) < allowed
            stop += int(np.argmin(np.append(alike, False)))
        if stop - start >= _FEWEST_PAIRS:
            bands.append(slice(start, stop))
        start = stop
    return bands


def _flat_stretches(
    frame: Frame, rows: np.ndarray, time: np.ndarray
) -> list[tuple[tuple[float, float], np.ndarray]]:
    """The edges and the level of each. `rows` are one band's, by plane, row and column."""
    step = float(time[1] - time[0])
    # The decoder's filter rings at half the columns' rate, where this one has its null.
    rows = convolve1d(rows, [0.25, 0.5, 0.25], mode="nearest")
    profile = rows.mean(axis=1)
    # Detail is alike from row to row and noise is not, but a gradient is no noise either.
    scatter = np.abs(np.diff(rows, 2, axis=1)).reshape(3, -1)
    noise = np.median(scatter, axis=1) / np.sqrt(3 * rows.shape[1])
    half = rows.shape[1] // 2
    downward = rows[:, -half:].mean(axis=1) - rows[:, :half].mean(axis=1)
    left, right = _picture_span(frame)
    found = []
    for first, last in plateaus_of(profile, step):
        start, stop = max(time[0] + first * step, left), min(time[0] + last * step, right)
        if stop - start < _NARROWEST:
            continue
        settled = _SECAM_SETTLED * (stop - start) if frame.standard.colour == "secam" else 0
        for_luma = _within(time, start + _LUMA_EDGE, stop - _LUMA_EDGE)
        for_chroma = _within(time, start + max(_CHROMA_EDGE, settled), stop - _CHROMA_EDGE)
        planes = list(zip(profile, (for_luma, for_chroma, for_chroma), strict=True))
        across = np.array([np.ptp(plane[inside]) for plane, inside in planes])
        down = np.abs(downward[:, for_luma].mean(axis=1))
        flat_luma = min(_FLAT_LUMA, _STEEPEST * (stop - start - 2 * _LUMA_EDGE))
        allowed = np.maximum((flat_luma, _FLAT_CHROMA, _FLAT_CHROMA), _PROFILE_NOISE * noise)
        if (np.maximum(across, down) < allowed).all():
            level = np.array([plane[inside].mean() for plane, inside in planes])
            found.append(((float(start), float(stop)), level))
    return found
