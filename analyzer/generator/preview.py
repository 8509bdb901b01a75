"""Small pictures of signals, drawn from their scenes without encoding them."""

import numpy as np

from analyzer.generator.canvas import Canvas
from analyzer.generator.catalogue import scenes_of
from analyzer.generator.settings import SignalSettings
from analyzer.standards import colour


def preview(settings: SignalSettings, width: int = 160, height: int = 120) -> np.ndarray:
    """The first frame as 8-bit RGB, of shape (height, width, 3)."""
    canvas = Canvas(settings)
    scene = scenes_of(canvas, settings.signal).scene(0)
    bounds = np.searchsorted(canvas.time, canvas.at(np.linspace(0, 1, width + 1)))

    def shrunk(luma: np.ndarray, difference: np.ndarray) -> np.ndarray:
        difference = difference if settings.chroma else np.zeros_like(difference)
        rows = _means(luma, bounds, -1), _means(difference, bounds, -1)
        return colour.to_rgb(*rows).clip(0, 1)

    rgb = np.zeros((canvas.height, width, 3))
    if picture := scene.picture:
        difference = 0 * picture.luma if picture.difference is None else picture.difference
        rgb = shrunk(picture.luma, difference)[picture.order]
    white, (u, v) = canvas.raster.white_mv, colour.uv_weights(canvas.standard)
    for waveform, lines in scene.lines:
        difference = waveform.chroma.real / u + 1j * waveform.chroma.imag / v
        rgb[np.isin(canvas.lines, lines)] = shrunk(waveform.luma / white, difference / white)
    rows = np.linspace(0, canvas.height, height + 1).astype(int)
    # Averaging light rather than level keeps thin lines and fine detail visible.
    return np.rint(255 * np.sqrt(_means(rgb**2, rows, 0))).astype(np.uint8)


def _means(values: np.ndarray, bounds: np.ndarray, axis: int) -> np.ndarray:
    sums = np.add.reduceat(np.moveaxis(values, axis, -1)[..., : bounds[-1] + 1], bounds[:-1], -1)
    counts = np.diff(bounds[:-1], append=min(bounds[-1] + 1, values.shape[axis]))
    return np.moveaxis(sums / np.maximum(counts, 1), -1, axis)
