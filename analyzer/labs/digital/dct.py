"""A picture from only the first coefficients of each block."""

import numpy as np

from analyzer.digital.quality import psnr
from analyzer.labs.controls import Number
from analyzer.labs.digital import blocks
from analyzer.labs.digital.blocks import COEFFICIENTS, ZIGZAG
from analyzer.labs.digital.pictures import PEAK, PSNR, difference, grey_source, psnr_of, shown
from analyzer.labs.probes import Chart, Curve
from analyzer.labs.stand import Figure, Outputs, Point, Stage, Stand
from analyzer.support.language import phrase

_BLOCKS_LISTED = 3
_ROUNDING = 1 / 12  # A smaller mean square error is lost in the rounding to whole levels.


def _inspect(
    grey: np.ndarray, coefficients: np.ndarray, block_column: int, block_row: int
) -> Outputs:
    scanned = coefficients[block_row, block_column].ravel()[ZIGZAG]
    curve = Curve("", 1 + np.arange(COEFFICIENTS), scanned, "bars")
    return {
        "chosen": blocks.marked(grey, block_row, block_column),
        "numbers": blocks.block_table(coefficients, block_row, block_column, _BLOCKS_LISTED),
        "zigzag": Chart(phrase("Place in the zigzag scan"), phrase("Coefficient"), [curve]),
    }


def _keep(coefficients: np.ndarray, keep: int) -> Outputs:
    kept = coefficients * (np.argsort(ZIGZAG) < keep).reshape(coefficients.shape[2:])
    return {"kept": kept, "kept_sizes": blocks.sizes(kept), "ratio": COEFFICIENTS / keep}


def _restore(kept: np.ndarray) -> Outputs:
    restored = blocks.inverse(kept)
    return {"restored": restored, "after": shown(restored)}


def _compare(grey: np.ndarray, coefficients: np.ndarray, restored: np.ndarray) -> Outputs:
    # The transform is orthonormal, so the error is the energy of what is left out.
    energy = np.mean(coefficients**2, axis=(0, 1), dtype=float).ravel()[ZIGZAG] / COEFFICIENTS
    left_out = np.cumsum(energy[:0:-1])[::-1]
    decibels = [psnr(square, PEAK) for square in left_out if square > _ROUNDING]
    curve = Curve("", 1 + np.arange(len(decibels)), decibels, "line and dots")
    return {
        "error": difference(restored, grey),
        "psnr_curve": Chart(phrase("Coefficients kept"), phrase("PSNR, dB"), [curve]),
        "psnr": psnr_of(restored, grey),
    }


STAND = Stand(
    "Discrete cosine transform",
    "Compare the coefficients of a block in the sky, on a wall and on an edge. Work out those of "
    "the white and black columns by hand, and check them. Then keep fewer and fewer, and find how "
    "many each picture needs before its blocks begin to show.",
    (
        grey_source("town"),
        blocks.TRANSFORM,
        Stage(
            "One block",
            _inspect,
            (
                Point("chosen", "The chosen block"),
                Point("numbers", "Coefficients of three blocks"),
                Point("zigzag", "Coefficients in zigzag order"),
            ),
            blocks.BLOCK_CHOICE,
        ),
        Stage(
            "Selection",
            _keep,
            (Point("kept_sizes", "Coefficients kept"),),
            (Number("keep", "Coefficients kept", 6, 1, COEFFICIENTS, 1),),
            (Figure("ratio", "Compression ratio", "", 1),),
            ("kept",),
        ),
        Stage("Inverse DCT", _restore, (Point("after", "Result"),), passes=("restored",)),
        Stage(
            "Comparison",
            _compare,
            (Point("error", "Error, × 4"), Point("psnr_curve", "PSNR against coefficients kept")),
            figures=(PSNR,),
        ),
    ),
    before="chosen",
    opens_at="after",
)
