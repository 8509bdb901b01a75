"""Whether six colours are those of the bars, allowing for what a faulty encoder does to them."""

import numpy as np
from numpy.linalg import norm

from analyzer.standards.colour import BARS, differences
from analyzer.support.language import phrase, tr

COLOURS = tuple(BARS)[1:7]
LUMA, CHROMA = differences(np.array([BARS[name] for name in COLOURS], float))

# The correlations needed. Chance fits more easily where each axis may have its own gain and sign.
_MATCH, _MATCH_BY_AXES = 0.85, 0.95
_MIRRORED = 1.5  # The mirror image of the hues must fit so many times better than they do.
_MIRROR_SLACK = 30  # Beyond so many degrees of hue error, no one axis can be blamed.


def _fit(chroma: np.ndarray) -> tuple[complex, complex, float]:
    """How much of the true hues and of their mirror image is there, and how well both fit."""
    basis = np.column_stack((CHROMA, CHROMA.conj()))
    parts = np.linalg.lstsq(basis, chroma)[0]
    return parts[0], parts[1], float(norm(basis @ parts) / norm(chroma))


def are_bar_hues(chroma: np.ndarray) -> bool:
    """`chroma` is (B−Y) + j(R−Y) from yellow to blue, less its mean. Any hue error is allowed."""
    if abs(np.vdot(CHROMA, chroma)) > _MATCH * norm(chroma) * norm(CHROMA):
        return True
    return _fit(chroma)[2] > _MATCH_BY_AXES


def axis_fault(chroma: np.ndarray, secam: bool) -> str | None:
    """A sentence that says which colour difference is reversed, or that the two are swapped."""
    direct, mirrored, _ = _fit(chroma)
    if abs(mirrored) < _MIRRORED * abs(direct):
        return None
    red, blue = ("DR", "DB") if secam else ("V (R−Y)", "U (B−Y)")
    reversal = phrase("The bars' colours are those of {axis} with its sign reversed.")
    turn = abs(np.angle(mirrored, deg=True))
    if turn < _MIRROR_SLACK:
        return tr(reversal, axis=red)
    if turn > 180 - _MIRROR_SLACK:
        return tr(reversal, axis=blue)
    if abs(turn - 90) < _MIRROR_SLACK:
        return tr("The bars' colours are those of {red} and {blue} swapped.", red=red, blue=blue)
    return tr("The bars' hues run the wrong way round: one colour axis is reversed.")
