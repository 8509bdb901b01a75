"""What is kept of a frame's picture: a coarse view of one field, and a few whole lines."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np

from analyzer.receiver import Frame
from analyzer.receiver.counting import NEARLY_WHOLE
from analyzer.receiver.sampling import gather, hann
from analyzer.standards.rasters import Raster
from analyzer.standards.units import MHZ, US

BAND_LINES = 3  # A band is so many neighbouring lines of a field.
_BANDS = 8
_SAME_BANDS = 4  # frames; then the bands move down, so that in time they visit the whole picture
_GOLDEN_STEP = 0.618  # Steps of this share of the bands' spacing never fall in the same place.
_CELL = 0.45 * US  # A sin² window twice as long passes nothing at 2.2 MHz, and little above it.
_SECAM_BAND = (3.95 * MHZ, 4.7 * MHZ)
_LOWEST_NULL = 1.5 * MHZ  # A subcarrier that is aliased to below this cannot be told from luma.
_STEPS_PER_MV = 8  # Sixteen bits then reach ±4 V.
_BEFORE, _AFTER = 3.5 * US, 4 * US  # room round a kept line for `Frame.lines` to settle in


@dataclass(frozen=True, eq=False)
class PictureSample:
    numbers: np.ndarray  # the lines of the coarse view
    steps: np.ndarray  # its luma, clamped, in cells of about half a microsecond
    time: np.ndarray  # of each cell's middle, from 0H
    span: tuple[float, float]  # of the active line
    clipped: tuple[bool, bool]  # at the bottom and at the top, for longer than an impulse lasts
    kept: Frame  # with the samples of only the lines below, from 0H to the end of each
    bands: np.ndarray  # a row of line numbers for each band; they are spread evenly over a field
    highest: np.ndarray  # the band in which the composite goes highest
    busy_blanking: np.ndarray  # the lines of the field blanking that are not quiet

    @property
    def luma_mv(self) -> np.ndarray:
        return self.steps * np.float32(1 / _STEPS_PER_MV)


def sample_picture(frame: Frame, quiet_lines: Sequence[int]) -> PictureSample:
    raster = frame.standard.raster
    count = round(frame.position / (frame.rate * raster.frame_period))
    fields = _fields(frame)
    whole = frame.fraction_present > NEARLY_WHOLE
    numbers = fields[count % len(fields)] if whole else np.concatenate(fields)
    span = _active_line(frame)
    hop = max(round(_CELL * frame.rate), 2)
    blocks = int((span[1] - span[0]) * frame.rate / hop)
    start = (sum(span) - (blocks * hop - 1) / frame.rate) / 2
    first = np.rint(frame.starts[numbers - 1] + start * frame.rate).astype(np.intp)
    codes = gather(frame.samples, first, blocks * hop)

    bands = _bands(max(fields, key=len) if not whole else fields[0], count // _SAME_BANDS)
    highest = _highest_band(frame, numbers, codes)
    busy = blanking_mask(raster)[1:] & frame.valid_lines & (frame.scan != "unnumbered")
    busy[np.array(quiet_lines, int) - 1] = False
    busy_blanking = np.flatnonzero(busy) + 1
    return PictureSample(
        numbers=numbers,
        steps=_luma_steps(frame, numbers, codes, hop),
        time=start + (np.arange(1, blocks) * hop - 0.5) / frame.rate,
        span=span,
        clipped=_clipped(frame, codes, hop),
        kept=_only(frame, np.concatenate((bands.ravel(), highest, busy_blanking))),
        bands=bands,
        highest=highest,
        busy_blanking=busy_blanking,
    )


@cache
def blanking_mask(raster: Raster) -> np.ndarray:
    """By line number, the lines that may hold data. Line 23 of 625 has WSS in its blank half."""
    mask = np.zeros(raster.lines + 1, bool)
    for lines in raster.insertion:
        mask[lines.start : lines.stop] = True
    mask[23] = raster.lines == 625
    return mask


def _fields(frame: Frame) -> list[np.ndarray]:
    """The valid picture lines of each field."""
    valid = np.flatnonzero(frame.valid_lines) + 1
    if frame.scan == "unnumbered":
        return [valid]
    return [valid[(valid >= f.start) & (valid < f.stop)] for f in frame.standard.raster.picture]


def _active_line(frame: Frame) -> tuple[float, float]:
    """The standard's, or more if the picture is wider. A black margin is a part of the picture."""
    raster, layout = frame.standard.raster, frame.blanking_layout
    start = min(raster.blanking_end, layout.picture_start or raster.blanking_end)
    front_porch = raster.front_porch if layout.picture_end is None else -layout.picture_end
    return start, frame.line_period - min(front_porch, raster.front_porch)


def subcarrier_band(frame: Frame) -> tuple[float, float]:
    """The lowest and the highest frequency that a flat colour may have, in true hertz."""
    layout = frame.blanking_layout
    if layout.carrier == "secam" or frame.standard.colour == "secam":
        return _SECAM_BAND
    hz = round(layout.burst_hz or frame.standard.subcarrier_hz, -4)
    return hz, hz


def _luma_steps(frame: Frame, numbers: np.ndarray, codes: np.ndarray, hop: int) -> np.ndarray:
    """Each cell is a window over two blocks of `hop` samples."""
    blocks = codes.astype(np.float32).reshape(-1, hop)
    shape = len(numbers), codes.shape[1] // hop
    rising, falling = _luma_window(subcarrier_band(frame), round(frame.rate, -3), hop)
    luma = (blocks @ rising).reshape(shape)[:, :-1] + (blocks @ falling).reshape(shape)[:, 1:]
    zero = frame.stream.zero_code + frame.blanking_mv[numbers - 1, None] / frame.mv_per_code
    luma -= zero.astype(np.float32)
    luma *= np.float32(frame.mv_per_code * _STEPS_PER_MV)
    return np.rint(luma.clip(-32767, 32767, out=luma), out=luma).astype(np.int16)


@lru_cache(maxsize=8)
def _luma_window(carriers: tuple[float, float], rate: float, hop: int) -> np.ndarray:
    """The two halves of a sin² window, bent a little so that it is blind to the subcarrier."""
    place = np.arange(2 * hop) - hop + 0.5
    window = hann(place, -hop, hop)
    aliases = [abs(hz - rate * round(hz / rate)) for hz in sorted(set(carriers))]
    nulls = [hz for hz in aliases if hz > _LOWEST_NULL][: max(hop - 2, 0)]
    basis = np.cos(2 * np.pi * np.outer([0, *nulls], place) / rate)
    weights = np.linalg.pinv((basis * window) @ basis.T, 1e-6)[0] @ (basis * window)
    return weights.reshape(2, hop).astype(np.float32)


def _bands(numbers: np.ndarray, turn: int) -> np.ndarray:
    reach = BAND_LINES - 1
    firsts = numbers[:-reach][numbers[reach:] - numbers[:-reach] == reach]
    count = min(_BANDS, (len(firsts) + reach) // BAND_LINES)
    spacing = len(firsts) / max(count, 1)
    offset = (0.5 + turn * _GOLDEN_STEP) % 1 * max(spacing - BAND_LINES, 0)
    places = (offset + np.arange(count) * spacing).astype(int)
    return firsts[places, None] + np.arange(BAND_LINES)


def _highest_band(frame: Frame, numbers: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """An impulse lifts one line, so a band is judged by the lower of its outer two."""
    if len(numbers) <= BAND_LINES:
        return numbers
    peaks = codes.max(axis=1) if frame.mv_per_code > 0 else codes.min(axis=1)
    mv = peaks * frame.mv_per_code - frame.blanking_mv[numbers - 1]
    first = int(np.minimum(mv[: 1 - BAND_LINES], mv[BAND_LINES - 1 :]).argmax())
    return numbers[first : first + BAND_LINES]


def _clipped(frame: Frame, codes: np.ndarray, hop: int) -> tuple[bool, bool]:
    def lasts(at_rail: np.ndarray) -> bool:
        if not at_rail.any():
            return False
        cells = np.asarray(at_rail.reshape(len(codes), -1, hop).any(axis=2))
        run = cells[:, :-2] & cells[:, 1:-1] & cells[:, 2:]
        return bool((run[1:] & run[:-1]).any())

    if not frame.clipped:
        return False, False
    low, high = lasts(codes <= frame.rails[0]), lasts(codes >= frame.rails[1])
    return (low, high) if frame.mv_per_code > 0 else (high, low)


def _only(frame: Frame, numbers: np.ndarray) -> Frame:
    """The frame with the samples of some lines only, laid end to end."""
    index = np.unique(numbers) - 1
    width = int(frame.periods[index].max(initial=0) + (_BEFORE + _AFTER) * frame.rate)
    first = (frame.starts[index] - _BEFORE * frame.rate).astype(np.intp)
    starts = np.full(len(frame.starts), np.nan)
    starts[index] = frame.starts[index] - first + width * np.arange(len(index))
    return replace(frame, samples=gather(frame.samples, first, width).ravel(), starts=starts)
