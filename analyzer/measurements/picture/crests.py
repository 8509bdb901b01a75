"""How high the composite goes along the lines on which it goes highest."""

from dataclasses import replace

import numpy as np

from analyzer.measurements.excerpt import Excerpt
from analyzer.measurements.picture.chroma import demodulate
from analyzer.measurements.picture.plateau import CLAMP_LINES, cell_noise
from analyzer.receiver import GRID_RATE
from analyzer.standards.systems import NTSC, PAL
from analyzer.standards.units import US

_STEADY_CHROMA = 0.1  # An edge in luma also has energy near the subcarrier, but not so evenly.
_CELL = round(US * GRID_RATE)  # This holds a crest of any wave that the coarse view makes smaller.


def crests(excerpt: Excerpt) -> tuple[np.ndarray, np.ndarray]:
    """By line and place along it: luma plus steady chroma, and the highest of the samples."""
    picture, porch = excerpt.picture, excerpt.frame.blanking_mv
    numbers = picture.highest
    lines = picture.kept.lines(numbers, 2 * US, excerpt.frame.standard.raster.line_period)
    near = porch[max(numbers[0] - CLAMP_LINES // 2, 0) : numbers[-1] + CLAMP_LINES // 2]
    unsteady = porch[numbers - 1, None] - np.nanmedian(near)

    # With no burst to say which subcarrier the picture has, it may be either system's.
    choices = [lines]
    if excerpt.frame.blanking_layout.carrier == "none":
        stretch = excerpt.frame.line_period / excerpt.frame.standard.raster.line_period
        each_hz = (np.full(len(numbers), stretch * each.subcarrier_hz) for each in (PAL, NTSC))
        choices = [replace(lines, subcarrier_hz=hz) for hz in each_hz]
    time, luma, chroma = max(map(demodulate, choices), key=lambda found: np.abs(found.chroma).sum())
    inside = time > picture.span[0]
    size, luma = np.abs(chroma[:, inside][:, ::2]), luma[:, inside][:, ::2]
    noise = cell_noise(size[None])
    three = np.array([size[:, :-2], size[:, 1:-1], size[:, 2:]])
    steady = np.ptp(three, axis=0) < _STEADY_CHROMA * three[1] + 4 * noise
    steady &= three.min(axis=0) > 4 * noise
    with_chroma = luma[:, 1:-1] + np.where(steady, three[1], 0)

    mv = lines.mv[:, lines.time > picture.span[0]]
    cells = mv[:, : mv.shape[1] // _CELL * _CELL].reshape(len(mv), -1, _CELL)
    return with_chroma + unsteady, cells.max(axis=2) + unsteady
