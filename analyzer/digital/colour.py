"""The colour error of each bar, as a BT.1886 display with the raster's primaries would show it."""

import numpy as np
from numpy.typing import ArrayLike

from analyzer.digital.bt801 import BAR_COLOURS, bar_edges
from analyzer.digital.rasters import ComponentRaster
from analyzer.digital.results import BarComparison, LineComparison
from analyzer.support.language import tr

D65 = (0.3127, 0.3290)
GAMMA = 2.4


def tristimulus(xy: np.ndarray) -> np.ndarray:
    """X, Y and Z of chromaticities, at a luminance of 1."""
    x, y = xy.T
    return np.array([x / y, np.ones_like(x), (1 - x - y) / y])


def light_to_xyz(primaries: ArrayLike, white: ArrayLike = D65) -> np.ndarray:
    """The matrix from a display's linear R, G and B to X, Y and Z."""
    columns = tristimulus(np.array(primaries))
    return columns * np.linalg.solve(columns, tristimulus(np.array(white)))


def _xyz(levels: np.ndarray, raster: ComponentRaster) -> np.ndarray:
    return light_to_xyz(raster.primaries) @ np.maximum(raster.matrix.decode(levels), 0) ** GAMMA


def _lab(xyz: np.ndarray) -> np.ndarray:
    ratio = xyz / tristimulus(np.array(D65))
    x, y, z = np.where(ratio > 216 / 24389, np.cbrt(ratio), (24389 / 27 * ratio + 16) / 116)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def _chromaticity(xyz: np.ndarray) -> tuple[float, float] | None:
    total = xyz.sum()
    return (float(xyz[0] / total), float(xyz[1] / total)) if total > 0.01 else None


def bar_errors(trace: LineComparison, raster: ComponentRaster) -> list[BarComparison]:
    """From late in each bar that came back, where even SECAM's chroma has nearly settled."""
    edges, bars = bar_edges(raster), []
    for name, start, end in zip(BAR_COLOURS, edges, edges[1:], strict=False):
        settled = slice((start + end) // 2, end - (end - start) // 5)
        if np.isnan(trace.received[settled]).all():
            continue
        sent, received = trace.sent[settled].mean(0), np.nanmean(trace.received[settled], 0)
        before, after = _xyz(sent, raster), _xyz(received, raster)
        delta_e = float(np.linalg.norm(_lab(after) - _lab(before)))
        levels = tuple(sent.tolist()), tuple(received.tolist())
        chromaticities = _chromaticity(before), _chromaticity(after)
        bars.append(BarComparison(tr(name), *levels, delta_e, *chromaticities))
    return bars
