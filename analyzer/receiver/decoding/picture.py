"""A frame as a picture: Y'CbCr and R'G'B'."""

from dataclasses import dataclass

import numpy as np

from analyzer.receiver.decoding import chroma as decoding
from analyzer.receiver.decoding.chroma import Spectra
from analyzer.receiver.frame import Frame
from analyzer.receiver.sampling import passband
from analyzer.standards import colour
from analyzer.standards.bt601 import BT601_RATE, FIRST_SAMPLE, SAMPLES, row_lines
from analyzer.standards.colour import LUMA
from analyzer.standards.units import MHZ, US

_BLUE, _RED = (2 * (1 - LUMA[[2, 0]])).tolist()  # B−Y over Cb, and R−Y over Cr
_TO_RGB = np.linalg.inv([LUMA, ([0, 0, 1] - LUMA) / _BLUE, ([1, 0, 0] - LUMA) / _RED])
_CHROMA_STEP = 0.36 * US


@dataclass(frozen=True, eq=False)
class Picture:
    """Y' runs from 0 at black to 1 at white, Cb and Cr from −½ to ½. Nothing is clipped."""

    ycbcr: np.ndarray  # float32: plane, row, column; black where a line was not received
    lines: np.ndarray  # the number of each row's line
    present: np.ndarray  # of each row
    start: float  # time from 0H of the first column
    step: float

    def rgb(self, lift: float = 0.0) -> np.ndarray:
        """8-bit R'G'B' by row and column. `lift` is the grey at which black shows."""
        rgb = self.ycbcr.reshape(3, -1).T @ np.float32(255 * (1 - lift) * _TO_RGB.T)
        rgb += np.float32(255 * lift + 0.5)
        return np.clip(rgb, 0, 255, out=rgb).astype(np.uint8).reshape(*self.ycbcr.shape[1:], 3)


def to_differences(ycbcr: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Y, and (B−Y) + j(R−Y)."""
    return ycbcr[0], _BLUE * ycbcr[1] + 1j * _RED * ycbcr[2]


def bt601_picture(frame: Frame) -> Picture:
    """720 × 576 or 483 on BT.601's grid, from corrected lines and with a comb filter."""
    lines = frame.standard.raster.lines
    start = FIRST_SAMPLE[lines] / BT601_RATE
    return decode(frame, row_lines(lines), start, start + SAMPLES / BT601_RATE, SAMPLES, exact=True)


def decode(
    frame: Frame, lines: np.ndarray, start: float, stop: float, width: int, exact: bool = False
) -> Picture:
    """These lines from `start` to `stop`, in `width` columns or a few more.

    A line runs from 2 µs to 2 µs of the next. Colour is shared between lines that follow one
    another, so ask for runs of them.
    """
    present = frame.present[lines - 1]
    numbers = np.unique(lines[present])
    if not len(numbers):
        black = np.zeros((3, len(lines), width), np.float32)
        return Picture(black, lines, present, start, (stop - start) / width)
    if exact:
        spectra = Spectra.of_lines(frame, numbers, decoding.whole_lines(frame, numbers), start)
    else:
        spectra = Spectra.of(frame, numbers, start)
    standard, coloured = frame.standard, not decoding.why_no_colour(frame)
    # Chroma is worked out for one column in a few, and repeated.
    repeat = 1 if exact else min(max(1, int(_CHROMA_STEP * width / (stop - start))), 3)
    count = repeat * spectra.count(repeat * min((stop - start) / width, _CHROMA_STEP))
    step = spectra.duration / count
    width = min(round((stop - start) / step), count)
    planes = np.zeros((3, len(numbers), width), np.float32)
    planes[0] = _luma(spectra, count, coloured, comb=exact)[:, :width] - standard.setup_mv
    planes[0] /= standard.raster.white_mv - standard.setup_mv
    if coloured:
        differences = _secam if standard.colour == "secam" else _quadrature
        blue, red = differences(spectra, count // repeat)
        for plane, values in zip(planes[1:], (blue / _BLUE, red / _RED), strict=True):
            plane[:] = values.take((np.arange(width) + repeat // 2) // repeat, 1, mode="wrap")
    if np.array_equal(numbers, lines):  # This saves copying a whole picture.
        return Picture(planes, lines, present, start, step)
    ycbcr = np.zeros((3, len(lines), width), np.float32)
    ycbcr[:, present] = planes[:, np.searchsorted(numbers, lines[present])]
    return Picture(ycbcr, lines, present, start, step)


def _neighbours(numbers: np.ndarray, distance: int) -> np.ndarray:
    """The row of the line `distance` on; failing that, as far the other way; else its own."""
    rows = np.full(numbers[-1] + 1 + 2 * abs(distance), -1)
    rows[numbers] = np.arange(len(numbers))
    this_way, that_way = rows[numbers + distance], rows[numbers - distance]
    return np.where(this_way >= 0, this_way, np.where(that_way >= 0, that_way, rows[numbers]))


def chroma_trap(spectra: Spectra) -> np.ndarray:
    """The gain that keeps the subcarrier out of luma, at each of the spectra's frequencies."""
    standard, frequency = spectra.frame.standard, spectra.frequency_hz
    if standard.colour == "secam":
        return 1 - passband(frequency - colour.SECAM_REST_HZ.mean(), 0.8 * MHZ, 1.8 * MHZ)
    return 1 - passband(frequency - standard.subcarrier_hz, 0.4 * MHZ, 1.5 * MHZ)


def _luma(spectra: Spectra, count: int, coloured: bool, comb: bool) -> np.ndarray:
    frame, frequency = spectra.frame, spectra.frequency_hz
    top = min(count / 2 / spectra.duration, frequency[-1])
    whole = passband(frequency, 0.86 * top, top)
    if not coloured:
        return spectra.filtered(count, whole)
    if frame.standard.colour == "secam":
        return spectra.filtered(count, whole * chroma_trap(spectra))
    offset = frequency - frame.standard.subcarrier_hz
    # This many lines away the subcarrier is upside down, unless it is not tied to sync.
    distance = 1 if frame.standard.colour == "ntsc" else 2
    pairs = frame.burst[distance:] * frame.burst[:-distance].conj()
    if not comb or pairs.sum().real > -0.99 * np.abs(pairs).sum():
        return spectra.filtered(count, whole * chroma_trap(spectra))
    band = spectra.filtered(count, whole * passband(offset, 1.8 * MHZ, 2.8 * MHZ))
    above = (band - band[_neighbours(spectra.numbers, -distance)]) / 2
    below = (band - band[_neighbours(spectra.numbers, distance)]) / 2
    # The middle one of the three follows whichever neighbour is like this line.
    chroma = np.clip(band, np.minimum(above, below), np.maximum(above, below))
    return spectra.filtered(count, whole) - chroma


def _quadrature(spectra: Spectra, count: int) -> tuple[np.ndarray, np.ndarray]:
    """B−Y and R−Y of PAL, as a delay-line decoder gives them, or of NTSC."""
    standard = spectra.frame.standard
    chroma, switch = decoding.vectors(spectra, count, wide=True)
    chroma.imag *= np.float32(switch[:, None])
    if standard.colour == "pal":
        chroma = (chroma + chroma[_neighbours(spectra.numbers, -1)]) / 2
    unit = complex(colour.chroma_mv(np.array(1 + 1j), standard))
    return chroma.real / unit.real, chroma.imag / unit.imag


def _secam(spectra: Spectra, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Each line carries one of B−Y and R−Y, and borrows the other from the line before."""
    kinds = decoding.secam_kinds(spectra.frame)[spectra.numbers - 1]
    hz, mv = decoding.secam_frequency(spectra, count, bell=True)
    hz = np.where(mv > decoding.FAINTEST_MV, hz, np.float32(colour.SECAM_REST_HZ[kinds, None]))
    own = decoding.secam_deviation(spectra, hz, kinds)
    own /= np.float32((colour.SECAM_DEVIATION_HZ * colour.SECAM_WEIGHTS)[kinds, None])
    before = _neighbours(spectra.numbers, -1)
    other = own[before] * ((kinds[before] != kinds) & (kinds >= 0))[:, None]
    is_red = (kinds == 0)[:, None]
    return np.where(is_red, other, own), np.where(is_red, own, other)
