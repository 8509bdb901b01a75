"""The CIE 1931 chromaticity diagram's background. It is for orientation; no reading uses it."""

import numpy as np

EXTENT = (0.8, 0.9)  # The diagram ends at this x and y.

# The multi-lobe fit of Wyman, Sloan and Shirley (JCGT 2.2, 2013) to the 2° observer. Each lobe is
# a height, a centre in nm, and the reciprocal widths below and above it.
_LOBES = (
    (
        (0.362, 442.0, 0.0624, 0.0374),
        (1.056, 599.8, 0.0264, 0.0323),
        (-0.065, 501.1, 0.049, 0.0382),
    ),
    ((0.821, 568.8, 0.0213, 0.0247), (0.286, 530.9, 0.0613, 0.0322)),
    ((1.217, 437.0, 0.0845, 0.0278), (0.681, 459.0, 0.0385, 0.0725)),
)
TRUE_NM = (440, 645)  # Beyond these the fit's tails are too faint for their ratios to hold.
_TO_SRGB = np.array(
    [[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.204, 1.057]]
)


def locus(nm: np.ndarray | None = None) -> np.ndarray:
    """Spectral colours as x + jy; by default all that the fit serves."""
    nm = np.linspace(*TRUE_NM, 206) if nm is None else nm
    x, y, z = (
        sum(
            height * np.exp(-0.5 * ((nm - centre) * np.where(nm < centre, below, above)) ** 2)
            for height, centre, below, above in lobes
        )
        for lobes in _LOBES
    )
    return np.divide(x + 1j * y, x + y + z)


def tints(size: int = 400) -> np.ndarray:
    """An RGBA picture of EXTENT, y rising with the row, clear outside the locus."""
    x, y = np.meshgrid(*((np.arange(size) + 0.5) / size * end for end in EXTENT))
    rgb = np.maximum(np.dstack((x, y, 1 - x - y)) @ _TO_SRGB.T, 0)
    rgb = (rgb / rgb.max(axis=2, keepdims=True)) ** (1 / 2.2)
    edge = locus()
    top = int(edge.imag.argmax())
    left, right = edge[: top + 1], np.append(edge[0], edge[: top - 1 : -1])
    low, high = (np.interp(y[:, 0], s.imag, s.real, np.nan, np.nan)[:, None] for s in (left, right))
    return (255 * np.dstack((rgb, (low <= x) & (x <= high)))).astype(np.uint8)
