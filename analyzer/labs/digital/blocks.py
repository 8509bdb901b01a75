"""The 8 × 8 DCT and its scans, as MPEG-2 has them (ITU-T H.262)."""

from dataclasses import replace

import numpy as np
from scipy import fft

from analyzer.digital.quality import BLOCK
from analyzer.labs.controls import Number
from analyzer.labs.digital.pictures import PEAK, shown
from analyzer.labs.digital.scenes import HEIGHT, WIDTH
from analyzer.labs.probes import Picture, Table
from analyzer.labs.stand import Outputs, Point, Stage
from analyzer.support.language import phrase

COEFFICIENTS = BLOCK * BLOCK


def _zigzag_place(index: int) -> tuple[int, int]:
    row, column = divmod(index, BLOCK)
    return row + column, row if (row + column) % 2 else column


# A scan lists the places in a block, which are numbered row by row.
ZIGZAG = np.array(sorted(range(COEFFICIENTS), key=_zigzag_place))
ALTERNATE = np.ravel(
    [
        (0, 8, 16, 24, 1, 9, 2, 10, 17, 25, 32, 40, 48, 56, 57, 49),
        (41, 33, 26, 18, 3, 11, 4, 12, 19, 27, 34, 42, 50, 58, 35, 43),
        (51, 59, 20, 28, 5, 13, 6, 14, 21, 29, 36, 44, 52, 60, 37, 45),
        (53, 61, 22, 30, 7, 15, 23, 31, 38, 46, 54, 62, 39, 47, 55, 63),
    ]
)
BLOCK_CHOICE = (
    Number("block_column", "Column of the block", 40, 0, WIDTH // BLOCK - 1, 1),
    Number("block_row", "Row of the block", 44, 0, HEIGHT // BLOCK - 1, 1),
)


def split(picture: np.ndarray, size: int = BLOCK) -> np.ndarray:
    """Square blocks, by their row and column."""
    return picture.reshape(len(picture) // size, size, -1, size).swapaxes(1, 2)


def joined(blocks: np.ndarray) -> np.ndarray:
    return blocks.swapaxes(1, 2).reshape(len(blocks) * blocks.shape[2], -1)


def inverse(coefficients: np.ndarray) -> np.ndarray:
    return np.rint(joined(fft.idctn(coefficients, axes=(2, 3), norm="ortho"))).clip(0, PEAK)


def sizes(coefficients: np.ndarray) -> Picture:
    """Each coefficient in its place, on a logarithmic scale up to the DC of white."""
    return shown(PEAK * np.log1p(abs(joined(coefficients))) / np.log1p(BLOCK * PEAK))


def block_table(blocks: np.ndarray, row: int, column: int, count: int = 1) -> Table:
    """The rounded numbers of a block, and of those that follow it in its row."""
    rows: list[list[float | str]] = []
    for place in range(column, column + count):
        place %= blocks.shape[1]
        for line, numbers in enumerate(np.rint(blocks[row, place]).astype(int).tolist()):
            rows.append(["" if line else f"{place}, {row}", *numbers])
    return Table((phrase("Block"), *map(str, range(BLOCK))), rows)


def marked(grey: np.ndarray, row: int, column: int) -> Picture:
    """The picture with lines that cross at a block."""
    picture = shown(grey)
    pixels = picture.pixels[..., None].repeat(3, axis=2)
    rows, columns = (slice(BLOCK * place, BLOCK * (place + 1)) for place in (row, column))
    pixels[rows, :, 2] = pixels[:, columns, 2] = 0
    pixels[rows, columns] = (PEAK, 0, 0)
    return replace(picture, pixels=pixels)


def _transform(grey: np.ndarray) -> Outputs:
    coefficients = fft.dctn(split(grey), axes=(2, 3), norm="ortho")
    return {"coefficients": coefficients, "spectrum": sizes(coefficients)}


TRANSFORM = Stage(
    "DCT", _transform, (Point("spectrum", "Sizes of all coefficients"),), passes=("coefficients",)
)
