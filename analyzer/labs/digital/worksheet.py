"""From the colour bars to their codes, one table for each step, and the bit rate that results."""

from collections.abc import Sequence

import numpy as np

from analyzer.digital.bt801 import BAR_COLOURS
from analyzer.digital.rasters import (
    BLACK,
    BT601,
    BT709,
    SPAN,
    SUBSAMPLING,
    ZERO,
    ColourMatrix,
    FrameFormat,
)
from analyzer.labs.controls import Choice, Number
from analyzer.labs.probes import Picture, Table
from analyzer.labs.sources import ASPECT, WHITE_MV
from analyzer.labs.stand import Figure, Outputs, Point, Stage, Stand
from analyzer.standards.bt601 import SAMPLES
from analyzer.standards.colour import bars
from analyzer.standards.units import MHZ
from analyzer.support.language import phrase

_MATRICES = {"601": BT601, "709": BT709, "gost": ColourMatrix(BT709.red, BT709.blue, white=240)}
# All the samples in a line, all the lines in a frame, and the frames in a second.
_SCANS = {
    "576": (864, 625, 25),
    "gost-625": (1188, 625, 25),
    "gost-625-50p": (1188, 625, 50),
    "gost-625-100p": (1188, 625, 100),
    "gost-825": (1800, 825, 50),
    "gost-1250": (2376, 1250, 25),
    "gost-1250-50p": (2376, 1250, 50),
}
_COMPONENTS = ("Y", "CR", "CB")


def _table(headings: Sequence[str], rows: Sequence[Sequence[float | str]]) -> Table:
    named = [(name, *row) for name, row in zip(BAR_COLOURS, rows, strict=True)]
    return Table((phrase("Colour"), *headings), named)


def _bars(level: int) -> Outputs:
    rgb = bars(level / 100)
    return {
        "rgb": rgb,
        "primaries": _table(("R′", "G′", "B′"), rgb.tolist()),
        "before": Picture.of_levels(rgb[None], ASPECT),
    }


def _matrix(rgb: np.ndarray, matrix: str) -> Outputs:
    red, blue = _MATRICES[matrix].red, _MATRICES[matrix].blue
    luma = rgb @ [red, 1 - red - blue, blue]
    signals = np.column_stack([luma, rgb[:, 0] - luma, rgb[:, 2] - luma])
    return {
        "signals": signals,
        "differences": _table(("Y", "R−Y", "B−Y"), signals.round(3).tolist()),
    }


def _scale(signals: np.ndarray, matrix: str) -> Outputs:
    """Each colour difference is brought to the same swing as luma."""
    red, blue = 0.5 / (1 - _MATRICES[matrix].red), 0.5 / (1 - _MATRICES[matrix].blue)
    scaled = signals * [1, red, blue]
    headings = phrase("Y, mV"), phrase("CR, mV"), phrase("CB, mV")
    return {
        "scaled": _table(_COMPONENTS, scaled.round(3).tolist()),
        "volts": _table(headings, (WHITE_MV * scaled).round(1).tolist()),
        "unit_swing": scaled,
        "red_scale": red,
        "blue_scale": blue,
    }


def _quantise(unit_swing: np.ndarray, matrix: str, bits: str) -> Outputs:
    levels = ZERO + [_MATRICES[matrix].white - BLACK, *SPAN[1:]] * unit_swing
    codes = FrameFormat(SAMPLES, 576, int(bits), "422").quantise(levels).tolist()
    binary = [[f"{code:0{bits}b}" for code in bar] for bar in codes]
    return {
        "codes": _table(_COMPONENTS, codes),
        "binary": _table(_COMPONENTS, binary),
        "words": codes,
    }


def _multiplex(words: list[list[int]], bits: str, scan: str, chroma: str) -> Outputs:
    clock_mhz = np.prod(_SCANS[scan]) / MHZ
    across, down = SUBSAMPLING[chroma]
    return {
        "multiplex": _table(("CB", "Y", "CR", "Y"), [(cb, y, cr, y) for y, cr, cb in words]),
        "luma_clock": clock_mhz,
        "chroma_clock": clock_mhz / across,
        "bit_rate": int(bits) * clock_mhz * (1 + 2 / (across * down)),
    }


STAND = Stand(
    "From bars to codes",
    "For each bar, work out Y, R−Y and B−Y by hand. Scale the differences, turn them into "
    "millivolts, then into codes, and write those in binary. Check each step at its test point. "
    "Then work out the bit rate of each raster.",
    (
        Stage(
            "Generator",
            _bars,
            (Point("before", "Colour bars"), Point("primaries", "R, G and B")),
            (Number("level", "Level of the colours", 100, 0, 100, 1, "%"),),
            passes=("rgb",),
        ),
        Stage(
            "Matrix",
            _matrix,
            (Point("differences", "Luma and colour differences"),),
            (
                Choice(
                    "matrix",
                    "Matrix",
                    "601",
                    {"601": "BT.601", "709": "BT.709", "gost": "BT.709, white at 240"},
                ),
            ),
            passes=("signals",),
        ),
        Stage(
            "Scaling",
            _scale,
            (Point("scaled", "Scaled signals"), Point("volts", "Voltages")),
            figures=(
                Figure("red_scale", "Scale of R−Y", "", 3),
                Figure("blue_scale", "Scale of B−Y", "", 3),
            ),
            passes=("unit_swing",),
        ),
        Stage(
            "ADC",
            _quantise,
            (Point("codes", "Codes"), Point("binary", "Binary")),
            (Choice("bits", "Bits in a sample", "8", {"8": "8", "10": "10"}),),
            passes=("words",),
        ),
        Stage(
            "Multiplexer",
            _multiplex,
            (Point("multiplex", "Order of words in 4:2:2"),),
            (
                Choice("scan", "Raster", "576", {name: name for name in _SCANS}),
                Choice(
                    "chroma", "Chroma format", "422", {name: ":".join(name) for name in SUBSAMPLING}
                ),
            ),
            (
                Figure("luma_clock", "Luma clock", "MHz", 4),
                Figure("chroma_clock", "Chroma clock", "MHz", 4),
                Figure("bit_rate", "Bit rate", "Mbit/s", 1),
            ),
        ),
    ),
    opens_at="codes",
)
