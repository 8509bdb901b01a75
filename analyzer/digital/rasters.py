"""The component rasters, their colour matrices (ITU-R BT.601, BT.709), and frame formats."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from analyzer.standards.bt601 import BT601_RATE, row_lines
from drivers.errors import BadInput
from drivers.messages import Message

Planes = tuple[np.ndarray, ...]  # Y, CB and CR; levels are in 8-bit units unless they are codes

BLACK, WHITE, NEUTRAL = 16.0, 235.0, 128.0
ZERO = np.array([BLACK, NEUTRAL, NEUTRAL])
SPAN = np.array([219.0, 224.0, 224.0])
FULL_ZERO = np.array([0.0, NEUTRAL, NEUTRAL])
COMPONENTS = ("Y", "CB", "CR")

# Luma samples to each chroma sample, across and down.
SUBSAMPLING = {"422": (2, 1), "444": (1, 1), "420": (2, 2), "411": (4, 1)}


def to_full_range(levels: np.ndarray, component: int | slice = slice(None)) -> np.ndarray:
    return (levels - ZERO[component]) * 255 / SPAN[component] + FULL_ZERO[component]


def to_limited_range(levels: np.ndarray, component: int | slice = slice(None)) -> np.ndarray:
    return (levels - FULL_ZERO[component]) * SPAN[component] / 255 + ZERO[component]


@dataclass(frozen=True)
class ColourMatrix:
    red: float
    blue: float
    white: float = WHITE

    @property
    def _span(self) -> np.ndarray:
        return np.array([self.white - BLACK, *SPAN[1:]])

    @property
    def _forward(self) -> np.ndarray:
        luma = np.array([self.red, 1 - self.red - self.blue, self.blue])
        blue = (np.array([0, 0, 1]) - luma) / (2 - 2 * self.blue)
        red = (np.array([1, 0, 0]) - luma) / (2 - 2 * self.red)
        return np.array([luma, blue, red])

    def encode(self, rgb: np.ndarray) -> np.ndarray:
        """R'G'B' from 0 to 1, along the last axis, as Y, CB and CR."""
        return ZERO + self._span * (rgb @ self._forward.T)

    def decode(self, levels: np.ndarray) -> np.ndarray:
        return (levels - ZERO) / self._span @ np.linalg.inv(self._forward).T


BT601 = ColourMatrix(0.299, 0.114)
BT709 = ColourMatrix(0.2126, 0.0722)
_WHITE_AT_240 = replace(BT709, white=240.0)  # GOST R 53540 and 53535


@dataclass(frozen=True)
class ComponentRaster:
    """An interlaced raster has its first field in the even rows, the top row being 0."""

    height: int
    width: int
    frame_rate: Fraction
    interlaced: bool
    pixel_aspect: Fraction
    sample_rate: float
    matrix: ColourMatrix
    primaries: tuple[tuple[float, float], ...]  # CIE 1931 x and y of red, green and blue
    analogue_lines: int = 0  # in a frame, at SD

    @property
    def is_sd(self) -> bool:
        return bool(self.analogue_lines)

    @property
    def lines(self) -> np.ndarray:
        """The television line that carries each row, at SD."""
        return row_lines(self.analogue_lines)


_SMPTE = ((0.630, 0.340), (0.310, 0.595), (0.155, 0.070))
_EBU = ((0.64, 0.33), (0.29, 0.60), (0.15, 0.06))
_HD = ((0.64, 0.33), (0.30, 0.60), (0.15, 0.06))
_NTSC_RATE = Fraction(30000, 1001)

RasterName = int | str  # A raster goes by its active lines, unless it is one of GOST's.

_BY_LINES = {
    raster.height: raster
    for raster in (
        ComponentRaster(
            483, 720, _NTSC_RATE, True, Fraction(10, 11), BT601_RATE, BT601, _SMPTE, 525
        ),
        ComponentRaster(
            576, 720, Fraction(25), True, Fraction(12, 11), BT601_RATE, BT601, _EBU, 625
        ),
        ComponentRaster(720, 1280, Fraction(50), False, Fraction(1), 74.25e6, BT709, _HD),
        ComponentRaster(1080, 1920, Fraction(25), True, Fraction(1), 74.25e6, BT709, _HD),
    )
}


GOST_RASTERS = {
    "gost-625": ComponentRaster(
        576, 960, Fraction(25), True, Fraction(16, 15), 18.5625e6, _WHITE_AT_240, _HD
    ),
    "gost-825": replace(_BY_LINES[720], height=768, pixel_aspect=Fraction(16, 15)),
    "gost-1250": replace(_BY_LINES[1080], matrix=_WHITE_AT_240),
}
RASTERS: dict[RasterName, ComponentRaster] = dict([*_BY_LINES.items(), *GOST_RASTERS.items()])


def raster_name(given: RasterName) -> RasterName:
    """The key in RASTERS of what a user typed."""
    for name in RASTERS:
        if str(name) == str(given).strip().lower():
            return name
    raise BadInput(
        "There is no raster {name}; choose from {choices}.",
        name=given,
        choices=", ".join(map(str, RASTERS)),
    )


def raster_of(lines: RasterName) -> ComponentRaster:
    return RASTERS[raster_name(lines)]


@dataclass(frozen=True)
class FrameFormat:
    """The shape of a frame's samples."""

    width: int
    height: int
    bits: int
    chroma: str
    jpeg: bool = False  # coded in the full range, and taken back to fractional limited-range codes

    def __post_init__(self) -> None:
        if not 8 <= self.bits <= 16:
            raise BadInput("A sample cannot have {bits} bits; choose from 8 to 16.", bits=self.bits)
        if self.chroma not in SUBSAMPLING:
            raise BadInput(
                "There is no chroma format {chroma}; choose 422 or 444, 420 or 411.",
                chroma=self.chroma,
            )
        if not (64 <= self.width <= 4096 and 64 <= self.height <= 2304):
            raise BadInput(
                "A picture of {width} × {height} cannot be checked; "
                "give one from 64 × 64 to 4096 × 2304.",
                width=self.width,
                height=self.height,
            )

    def __str__(self) -> str:
        picture = f"{self.width} × {self.height}, {':'.join(self.chroma)}"
        return Message("{picture}, {bits} bits", picture=picture, bits=self.bits)

    @property
    def shapes(self) -> list[tuple[int, int]]:
        across, down = SUBSAMPLING[self.chroma]
        chroma = (math.ceil(self.height / down), math.ceil(self.width / across))
        return [(self.height, self.width), chroma, chroma]

    @property
    def dtype(self) -> np.dtype:
        return np.dtype("u1" if self.bits == 8 else "<u2")

    @property
    def unit(self) -> int:
        """Codes to one 8-bit level."""
        return 1 << (self.bits - 8)

    def rounded(self, codes: np.ndarray) -> np.ndarray:
        return np.floor(codes + 0.5).clip(0, 2**self.bits - 1)

    def quantise(self, levels: np.ndarray) -> np.ndarray:
        """Levels as codes, rounded half up and kept clear of the reserved ones."""
        codes = np.floor(levels * self.unit + (0.5 + 1e-7))  # An exact half may fall short.
        return np.clip(codes, self.unit, 255 * self.unit - 1).astype(self.dtype)


@dataclass
class Clip:
    """A file of component video, opened for reading."""

    layout: FrameFormat
    frames: Iterator[Planes]  # codes
    count: int | None = None
    frame_rate: float | None = None
    bottom_first: bool = False
    notes: list[str] = field(default_factory=list)
    raster: RasterName | None = None  # if its header names the one that it was made in
