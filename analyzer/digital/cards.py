"""The moving test cards: bands across the picture, each of which repeats after 24 frames."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from analyzer.digital import bt801
from analyzer.digital.bt801 import SampleGrid
from analyzer.digital.rasters import BLACK, NEUTRAL, ComponentRaster, Planes
from analyzer.digital.shapes import gate, ramp
from analyzer.support.language import phrase, tr

LOOP = 24  # frames: whole colour sequences of PAL, SECAM and NTSC, and it fits the card's memory
COUNT = 170 * LOOP  # frame numbers start again here
GREY = 126.0
SWING = 80.0  # of detail, either side of grey

# Cycles per sample. A whole number of cycles passes in a loop, and never in one frame.
PACKETS = np.arange(2, 21, 3) / (2 * LOOP)

NUMBER_BITS, CHECK_BITS = 12, 4
CELLS = NUMBER_BITS + CHECK_BITS + 2  # the outer two mark the field

_TITLES = {
    "plate": phrase("Zone plate"),
    "bars": phrase("Colour bars"),
    "number": phrase("Frame number"),
    "ramp": phrase("Grey ramp"),
    "wash": phrase("Smooth motion"),
    "detail": phrase("Detail at rest"),
}


@dataclass(frozen=True)
class CardBand:
    kind: Literal["plate", "bars", "number", "ramp", "wash", "detail"]
    share: float  # of the height, against the other bands'
    speed: int = 0  # samples a frame

    @property
    def title(self) -> str:
        if self.speed:
            return tr("Detail at {speed} samples a frame", speed=self.speed)
        return tr(_TITLES[self.kind])


CardBands = tuple[CardBand, ...]

# These lie mid-picture, where cropping reaches last.
_CORE = (CardBand("bars", 2), CardBand("number", 3), CardBand("ramp", 1.5), CardBand("wash", 3))
MIXED = (
    CardBand("plate", 7),
    *_CORE,
    *(CardBand("detail", 1.5, speed) for speed in (0, 2, 4, 8, 16)),
)
ZONE_PLATE = (CardBand("plate", 14), *_CORE, CardBand("detail", 1.5), CardBand("detail", 1.5, 8))
DETAIL = (
    *(CardBand("detail", 3, speed) for speed in (0, 2)),
    *_CORE,
    *(CardBand("detail", 3, speed) for speed in (4, 8, 16)),
)


def rows(card: CardBands, raster: ComponentRaster) -> dict[CardBand, slice]:
    """Each band starts on an even row, under a black rule by which the picture is aligned."""
    shares = np.cumsum([0, *(band.share for band in card)])
    rule = 2 * round(raster.height / 288)
    bounds = 2 * np.round(shares / shares[-1] * (raster.height - rule - 1) / 2).astype(int)
    return {band: slice(int(bounds[i]) + rule, int(bounds[i + 1])) for i, band in enumerate(card)}


def cell_bounds(raster: ComponentRaster) -> np.ndarray:
    return raster.width * np.linspace(0.1, 0.9, CELLS + 1)


def packet_bounds(raster: ComponentRaster) -> np.ndarray:
    return raster.width * np.linspace(0.045, 0.955, len(PACKETS) + 1)


def number_bits(number: int) -> list[int]:
    """The number, highest bit first, and then its CRC-4 (x⁴ + x + 1) inverted."""
    word = rest = number << CHECK_BITS
    for place in reversed(range(NUMBER_BITS)):
        if rest >> (place + CHECK_BITS):
            rest ^= 0b10011 << place
    return [int(bit) for bit in f"{word | rest ^ 0b1111:016b}"]


def _number(grid: SampleGrid, number: int, second: np.ndarray) -> np.ndarray:
    """A row of light and dark cells above its own negative, so that no level need be trusted."""
    field = second[:, None]
    bits = np.hstack([1 - field, np.tile(number_bits(number), (len(field), 1)), field])
    signs = 2 * bits - 1
    signs[len(field) // 4 * 2 :] *= -1
    bounds = cell_bounds(grid.raster)[:, None]
    return GREY + 95 * signs @ gate(grid.x, bounds[:-1], bounds[1:])


def _ramp(grid: SampleGrid) -> np.ndarray:
    """Grey out to the line's ends, where it shows any cropping."""
    start, foot, top, end = grid.raster.width * np.array([0.1, 0.15, 0.85, 0.9])
    rise = BLACK + (grid.white - BLACK) * ramp(grid.x, foot, top)
    return GREY + (rise - GREY) * gate(grid.x, start, end)


def _detail(grid: SampleGrid, travel: np.ndarray) -> np.ndarray:
    bounds = packet_bounds(grid.raster)[:, None]
    gates = gate(grid.x, bounds[:-1] + 3, bounds[1:] - 3)
    waves = np.sin(2 * np.pi * PACKETS[:, None] * (grid.x - travel[:, None, None]))
    return GREY + SWING * (gates * waves).sum(axis=1)


def _plate(grid: SampleGrid, turn: np.ndarray, down: np.ndarray) -> np.ndarray:
    """Rings that flow outwards from a centre that sways from side to side."""
    width = grid.raster.width
    across = grid.x - width / 2 - width / 24 * np.sin(turn)
    radius_squared = across**2 + (down / float(grid.raster.pixel_aspect)) ** 2
    return GREY + SWING * np.cos(np.pi * 0.76 / width * radius_squared - 5 * turn)


def _wash(grid: SampleGrid, turn: np.ndarray, down: np.ndarray) -> np.ndarray:
    """Slow waves with no edge of their own, on which a coder's blocks stand out."""
    x = 2 * np.pi * grid.x
    return GREY + 40 * np.sin(x / 173 + down / 19 - turn) + 30 * np.sin(x / 101 - down / 23 + turn)


def draw(grid: SampleGrid, frame: int, card: CardBands) -> Planes:
    raster = grid.raster
    y, cb, cr = grid.planes(*np.full((3, raster.height, 1), [[[BLACK]], [[NEUTRAL]], [[NEUTRAL]]]))
    lag = np.array([0, 0.5 if raster.interlaced else 0])  # of each field, in frames
    for band, place in rows(card, raster).items():
        height = place.stop - place.start
        field = np.arange(height) % 2
        turn = 2 * np.pi * (frame % LOOP + lag[field, None]) / LOOP
        down = np.arange(height)[:, None] - (height - 1) / 2
        match band.kind:
            case "bars":
                y[place], cb[place], cr[place] = bt801.bars(grid, 0.75)
            case "number":
                y[place] = _number(grid, frame % COUNT, np.where(raster.interlaced, field, 0))
            case "ramp":
                y[place] = _ramp(grid)
            case "detail":
                y[place] = _detail(grid, band.speed * (frame % LOOP + lag))[field]
            case "plate":
                y[place] = _plate(grid, turn, down)
            case "wash":
                y[place] = _wash(grid, turn, down)
    return y, cb, cr
