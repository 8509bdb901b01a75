"""A quick look at the picture, for bands of lines that are all alike."""

from dataclasses import dataclass

import numpy as np

from analyzer.measurements.elements.blanking import insertion_mask
from analyzer.receiver import Frame
from analyzer.standards.units import US

FEWEST_LINES = 5  # of a field. Fewer make a band only in a picture that is nothing but bands.
_MOST_BANDS = 12
_PLACES = np.arange(11.3, 61, 2.45) * US  # These do not keep step with any usual layout.
_FLAT_MV = 60  # A line that varies less than this holds no element.
_ALIKE_MV = 14  # Lines of one band differ by this on average, as their samples fall differently.
_LAGS = (1, 4, 5)  # For a chosen APL, a test signal is on one line in four or five.


@dataclass(frozen=True, eq=False)
class Band:
    numbers: np.ndarray
    profile: np.ndarray  # luma, then the size of any subcarrier, at a few places along its lines
    tolerance_mv: float  # A profile that is this near on average is of the same signal.
    height: float  # from its first line to its last, as a part of the picture's height


def distance(profiles: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Mean difference in mV."""
    size = profiles.shape[-1]
    return np.abs(profiles - other) @ np.full(size, 1 / size, np.float32)


def find_bands(frame: Frame) -> list[Band]:
    raster = frame.standard.raster
    numbers = np.flatnonzero(frame.valid_lines) + 1
    if frame.scan == "interlaced":
        first, second = raster.picture
        numbers = numbers[_among(numbers, first) | _among(numbers, second)]
    elif frame.scan != "unnumbered":
        numbers = numbers[~insertion_mask(raster)[numbers]]
    if frame.scan != "unnumbered":  # Both fields show the same bands, so the fuller one will do.
        early = numbers < raster.second_field
        numbers = numbers[early if early.sum() >= 0.45 * len(numbers) else ~early]
    if not len(numbers):
        return []
    profiles = _profiles(frame, numbers)
    unlike = np.full(len(numbers), np.inf, np.float32)
    for lag in _LAGS:
        unlike[:-lag] = np.minimum(unlike[:-lag], distance(profiles[lag:], profiles[:-lag]))
    noise = np.sort(unlike)[len(unlike) // 4] if len(unlike) > FEWEST_LINES else 0.0
    tolerance = float(_ALIKE_MV + 1.8 * noise)
    varies = distance(profiles[:, 1:], profiles[:, :-1]) * profiles.shape[1]
    luma = profiles[:, : len(_PLACES)].T.copy()
    left = (np.ptp(luma, axis=0) > _FLAT_MV) | (varies > 2 * np.abs(luma[-1]) + 4 * _FLAT_MV)
    bands: list[Band] = []
    while left.any() and len(bands) < _MOST_BANDS:
        others = np.flatnonzero(left)
        first = others[unlike[others].argmin()]
        members = others[distance(profiles[others], profiles[first]) <= tolerance]
        left[members] = False
        down = (numbers[members] - 1) % (raster.lines / 2)
        height = float(np.ptp(down) / len(raster.picture[0]))
        bands.append(Band(numbers[members], profiles[members].mean(axis=0), tolerance, height))
        if unlike[first] > tolerance and np.count_nonzero(left) > _MOST_BANDS:
            break  # The lines that are left are too many, and no two neighbours are alike.
    return [band for band in bands if len(band.numbers) >= FEWEST_LINES or not left.any()]


def _among(numbers: np.ndarray, lines: range) -> np.ndarray:
    return (numbers >= lines.start) & (numbers < lines.stop)


def _profiles(frame: Frame, numbers: np.ndarray) -> np.ndarray:
    """Three samples a third of a subcarrier cycle apart give its size and the luma under it."""
    index = numbers - 1
    third = max(1, round(frame.rate / frame.standard.subcarrier_hz / 3))
    places = np.rint(_PLACES * frame.rate).astype(np.intp)
    columns = np.rint(frame.starts[index]).astype(np.intp)[:, None] + places
    a, b, c = (
        frame.samples.take(columns + n * third, mode="clip").astype(np.float32) for n in range(3)
    )
    scale = np.float32(frame.mv_per_code)
    zero = (frame.stream.zero_code * scale + frame.blanking_mv[index, None]).astype(np.float32)
    size = np.sqrt((a - b) ** 2 + (b - c) ** 2 + (c - a) ** 2) * (abs(scale) / 3)
    return np.hstack(((a + b + c) * (scale / 3) - zero, size))
