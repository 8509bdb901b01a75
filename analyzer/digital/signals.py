"""The table of component signals, and their frames as codes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from analyzer.digital import bt801, cards
from analyzer.digital.bt801 import SampleGrid
from analyzer.digital.rasters import (
    BLACK,
    ComponentRaster,
    FrameFormat,
    Planes,
    RasterName,
    raster_of,
)
from analyzer.support.language import phrase
from drivers.errors import BadInput


@dataclass(frozen=True)
class ComponentSignal:
    title: str
    draw: Callable[[SampleGrid, int], Planes]  # a numbered picture; one line stands for all
    # The frames for which each picture is held.
    holds: Callable[[ComponentRaster], tuple[int, ...]] = lambda raster: (1,)
    card: cards.CardBands = ()
    has_bars: bool = False

    @property
    def moves(self) -> bool:
        return bool(self.card)


def _still(title: str, line: Callable[..., Planes], *settings: object) -> ComponentSignal:
    return ComponentSignal(
        title, lambda grid, _: line(grid, *settings), has_bars=line is bt801.bars
    )


def _moving(title: str, card: cards.CardBands) -> ComponentSignal:
    return ComponentSignal(
        title, partial(cards.draw, card=card), lambda _: (1,) * cards.LOOP, card, True
    )


SIGNALS = {
    "bt801-1": _still(phrase("Grey"), bt801.flat, 127),
    "bt801-2": ComponentSignal(
        phrase("White and black, 5 s each"),
        lambda grid, picture: bt801.flat(grid, BLACK if picture else grid.white),
        lambda raster: (round(5 * raster.frame_rate),) * 2,
    ),
    "bt801-3": _still(phrase("End-of-line pulses"), bt801.end_pulses),
    "bt801-4": _still(phrase("Black to white ramp"), bt801.luma_ramp),
    "bt801-5": _still(phrase("Yellow to grey ramp"), bt801.colour_ramp, "cb", False),
    "bt801-6": _still(phrase("Grey to blue ramp"), bt801.colour_ramp, "cb", True),
    "bt801-7": _still(phrase("Cyan to grey ramp"), bt801.colour_ramp, "cr", False),
    "bt801-8": _still(phrase("Grey to red ramp"), bt801.colour_ramp, "cr", True),
    "bt801-9": _still(phrase("Ramp on the multiplex"), bt801.multiplex_ramp),
    "bt801-10": _still(phrase("White porches"), bt801.white_porches),
    "bt801-11": _still(phrase("Blue porches"), bt801.colour_porches, "Blue"),
    "bt801-12": _still(phrase("Red porches"), bt801.colour_porches, "Red"),
    "bt801-13": _still(phrase("Yellow porches"), bt801.colour_porches, "Yellow"),
    "bt801-14": _still(phrase("Cyan porches"), bt801.colour_porches, "Cyan"),
    "bt801-bars-100": _still(phrase("Component colour bars, 100 %"), bt801.bars, 1.0),
    "bt801-bars-75": _still(phrase("Component colour bars, 75 %"), bt801.bars, 0.75),
    "bt801-16": ComponentSignal(
        phrase("Serial check field"),
        bt801.check_field,
        lambda raster: (1,) if raster.is_sd else (1, 1),
    ),
    "moving-card": _moving(phrase("Moving card: zone plate and detail"), cards.MIXED),
    "moving-zone-plate": _moving(phrase("Moving zone plate"), cards.ZONE_PLATE),
    "moving-detail": _moving(phrase("Detail moving at four speeds"), cards.DETAIL),
}


def signal_named(name: str) -> ComponentSignal:
    if name.lower() not in SIGNALS:
        raise BadInput(
            "There is no component signal {name}; choose from {choices}.",
            name=name,
            choices=", ".join(SIGNALS),
        )
    return SIGNALS[name.lower()]


class SentSignal:
    """A signal in one raster and format, as the codes that go out."""

    def __init__(self, name: str, raster: RasterName, bits: int, chroma: str, smooth: bool = False):
        self.name, self.signal, self.raster = name.lower(), signal_named(name), raster_of(raster)
        self.layout = FrameFormat(self.raster.width, self.raster.height, bits, chroma)
        self.holds = self.signal.holds(self.raster)
        self._grid = SampleGrid(self.raster, "444" if chroma == "444" else "422", smooth)

    def picture(self, number: int) -> Planes:
        luma, *chroma = self.signal.draw(self._grid, number)
        planes = luma, *map(self._thinned, chroma)
        return tuple(
            np.broadcast_to(self.layout.quantise(plane), shape)
            for plane, shape in zip(planes, self.layout.shapes, strict=True)
        )

    def _thinned(self, chroma: np.ndarray) -> np.ndarray:
        """4:1:1 and 4:2:0 are filtered from 4:2:2, and sited as in DV and in MPEG-2."""
        if self.layout.chroma == "411":
            before = np.concatenate([chroma[..., :1], chroma[..., 1:-1:2]], axis=-1)
            return (before + 2 * chroma[..., ::2] + chroma[..., 1::2]) / 4
        if self.layout.chroma != "420" or chroma.ndim == 1:
            return chroma
        row = np.arange(self.layout.shapes[1][0])
        upper, apart, share = 2 * row, 1, np.full(len(row), 0.5)
        if self.raster.interlaced:  # A row of chroma is then made from one field alone.
            upper, apart, share = 2 * row - row % 2, 2, np.where(row % 2, 0.25, 0.75)
        above, below = (chroma.take(rows, 0, mode="clip") for rows in (upper, upper + apart))
        return below + share[:, None] * (above - below)

    def picture_at(self, frame: int) -> int:
        """Which picture a frame shows. A moving card's number counts on past its loop."""
        if self.signal.moves:
            return frame
        return int(np.searchsorted(np.cumsum(self.holds), frame % sum(self.holds), side="right"))
