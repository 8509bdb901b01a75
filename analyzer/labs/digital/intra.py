"""An I picture's luma, coded as in MPEG-2 (ITU-T H.262), and a count of its bits."""

import numpy as np

from analyzer.digital.quality import BLOCK, psnr
from analyzer.labs.controls import Choice, Number, NumberList
from analyzer.labs.digital import blocks
from analyzer.labs.digital.blocks import COEFFICIENTS
from analyzer.labs.digital.pictures import PEAK, PSNR, difference, grey_source, psnr_of, shown
from analyzer.labs.probes import Chart, Curve, Table
from analyzer.labs.stand import Figure, Outputs, Point, Stage, Stand
from analyzer.support.language import phrase

DEFAULT_WEIGHTS = (
    *(8, 16, 19, 22, 26, 27, 29, 34),
    *(16, 16, 22, 24, 27, 29, 34, 37),
    *(19, 22, 26, 27, 29, 34, 34, 38),
    *(22, 22, 26, 27, 29, 34, 37, 40),
    *(22, 26, 27, 29, 32, 35, 40, 48),
    *(26, 27, 29, 32, 35, 40, 48, 58),
    *(26, 27, 29, 34, 38, 46, 56, 69),
    *(27, 29, 35, 38, 46, 56, 69, 83),
)
FIRST_DC_BITS, END_OF_BLOCK_BITS = 8, 2
ESCAPE_BITS = 6 + 6 + 12  # The escape code is followed by the run and the level in full.
# For each run of zeros, the bits of levels 1, 2 and so on with their sign (table B.14).
PAIR_BITS = (
    (3, 5, 6, 8, 9, 9, 11, *[13] * 4, *[14] * 4, *[15] * 16, *[16] * 9),
    (4, 7, 9, 11, 13, 14, 14, *[16] * 7, *[17] * 4),
    (5, 8, 11, 13, 14),
    (6, 9, 13, 14),
    (6, 11, 13),
    (7, 11, 14),
    (7, 13, 17),
    (7, 13),
    (8, 13),
    (8, 14),
    (9, 14),
    *[(9, 17)] * 3,
    *[(11, 17)] * 3,
    *[(13,)] * 5,
    *[(14,)] * 5,
    *[(17,)] * 5,
)
_DC_STEP = 8  # The DC has 8 bits, whatever the scale.
_UNIT_WEIGHT = 8  # With this weight, the step equals the scale.
_LARGEST_SCALE = 31
_SCANS = {"zigzag": blocks.ZIGZAG, "alternate": blocks.ALTERNATE}


def pair_bits(runs: np.ndarray, levels: np.ndarray) -> np.ndarray:
    escaping = len(PAIR_BITS[0]) + 1  # No run has a code for this level, or for a higher one.
    table = np.full((COEFFICIENTS, escaping + 1), ESCAPE_BITS)
    for run, lengths in enumerate(PAIR_BITS):
        table[run, 1 : len(lengths) + 1] = lengths
    return table[runs, np.minimum(abs(levels), escaping)]


def _steps(weights: tuple[float, ...], scale: int) -> np.ndarray:
    steps = np.array(weights, np.float32).reshape(BLOCK, BLOCK) * scale / _UNIT_WEIGHT
    steps[0, 0] = _DC_STEP
    return steps


def _quantise(coefficients: np.ndarray, weights: tuple[float, ...], scale: int) -> Outputs:
    steps = _steps(weights, scale)
    levels = np.rint(coefficients / steps)
    return {
        "levels": levels,
        "steps": steps,
        "level_sizes": blocks.sizes(levels),
        "zeros": 100 * np.mean(levels == 0),
    }


def _code(
    grey: np.ndarray, levels: np.ndarray, scan: str, block_column: int, block_row: int
) -> Outputs:
    scanned = levels.reshape(-1, COEFFICIENTS)[:, _SCANS[scan]].astype(int)
    changes = np.diff(scanned[:, 0], prepend=0)
    dc_bits = np.frexp(changes)[1]  # The binary exponent of a whole number is its length in bits.
    dc_bits[0] = FIRST_DC_BITS
    owners, places = np.nonzero(scanned[:, 1:])
    follows = np.diff(owners, prepend=-1) == 0
    runs = np.where(follows, np.diff(places, prepend=0) - 1, places)
    values = scanned[owners, places + 1]
    lengths = pair_bits(runs, values)
    chosen = block_row * levels.shape[1] + block_column
    own = np.column_stack([runs, values, lengths])[owners == chosen]
    rows = [
        (phrase("Change of DC"), "", int(changes[chosen]), int(dc_bits[chosen])),
        *(
            (phrase("Escape") if n == ESCAPE_BITS else "", run, level, n)
            for run, level, n in own.tolist()
        ),
        (phrase("End of block"), "", "", END_OF_BLOCK_BITS),
    ]
    bits = int(dc_bits.sum() + lengths.sum()) + END_OF_BLOCK_BITS * len(scanned)
    return {
        "chosen": blocks.marked(grey, block_row, block_column),
        "numbers": blocks.block_table(levels, block_row, block_column),
        "pairs": Table(("", phrase("Run of zeros"), phrase("Level"), phrase("Bits")), rows),
        "block_bits": int(dc_bits[chosen] + own[:, 2].sum()) + END_OF_BLOCK_BITS,
        "bits": bits,
        "ratio": 8 * levels.size / bits,
    }


def _decode(grey: np.ndarray, levels: np.ndarray, steps: np.ndarray) -> Outputs:
    restored = blocks.inverse(levels * steps)
    return {
        "after": shown(restored),
        "error": difference(restored, grey),
        "psnr": psnr_of(restored, grey),
    }


def _sweep(coefficients: np.ndarray, weights: tuple[float, ...]) -> Outputs:
    """The transform is orthonormal, so the coefficients' error is the picture's."""
    scales, decibels = range(1, _LARGEST_SCALE + 1), []
    for steps in (_steps(weights, scale) for scale in scales):
        error = np.rint(coefficients / steps) * steps - coefficients
        decibels.append(psnr(float(np.mean(error**2)), PEAK))
    curve = Curve("", scales, decibels, "line and dots")
    return {"psnr_curve": Chart(phrase("Quantiser scale"), phrase("PSNR, dB"), [curve])}


STAND = Stand(
    "Intra coding",
    "Choose a block. From its quantised coefficients, write out the runs and levels, count their "
    "bits, and check the count. Raise the scale from 1 to 31 and note the bits and the PSNR. Then "
    "try the alternate scan, and weights of your own.",
    (
        grey_source("town"),
        blocks.TRANSFORM,
        Stage(
            "Quantiser",
            _quantise,
            (Point("level_sizes", "Quantised coefficients"),),
            (
                Number("scale", "Quantiser scale", 8, 1, _LARGEST_SCALE, 1),
                NumberList(
                    "weights",
                    "Weighting matrix",
                    DEFAULT_WEIGHTS,
                    1,
                    255,
                    COEFFICIENTS,
                    COEFFICIENTS,
                ),
            ),
            (Figure("zeros", "Coefficients at zero", "%", 1),),
            ("levels", "steps"),
        ),
        Stage(
            "Scan and code",
            _code,
            (
                Point("chosen", "The chosen block"),
                Point("numbers", "Levels of the block"),
                Point("pairs", "Runs, levels and bits"),
            ),
            (
                Choice("scan", "Scan", "zigzag", {"zigzag": "Zigzag", "alternate": "Alternate"}),
                *blocks.BLOCK_CHOICE,
            ),
            (
                Figure("block_bits", "Bits in the block", "", 0),
                Figure("bits", "Bits in the picture", "", 0),
                Figure("ratio", "Compression ratio", "", 1),
            ),
        ),
        Stage(
            "Decoder",
            _decode,
            (Point("after", "Result"), Point("error", "Error, × 4")),
            figures=(PSNR,),
        ),
        Stage("Every scale", _sweep, (Point("psnr_curve", "PSNR against scale"),)),
    ),
    before="chosen",
    opens_at="pairs",
)
