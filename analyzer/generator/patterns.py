"""Pictures that have a closed form."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from analyzer.generator.canvas import Canvas
from analyzer.generator.elements import gate, pulse
from analyzer.generator.scene import PictureRows, Scene
from analyzer.generator.waveforms import END, START, sweep_top_hz
from analyzer.standards import colour
from analyzer.standards.units import MHZ, NS, US

ASPECT = 4 / 3
BLACK, WHITE = np.zeros(3), np.ones(3)


def strip(canvas: Canvas, colours: ArrayLike, widths: ArrayLike | None = None) -> np.ndarray:
    """A row of R'G'B' blocks across the picture, equally wide unless told otherwise."""
    rgb = np.array(colours, float)
    shares = np.cumsum(np.ones(len(rgb)) if widths is None else np.asarray(widths))
    joins = canvas.at(shares[:-1] / shares[-1])[:, None]
    # The last colour runs on into the sync, so that no filter meets a change near the picture.
    steps = 1 - canvas.sampled(gate(canvas.fine_time, 4 * US, joins, 2 * canvas.norm.t))
    return rgb[0] + steps.T @ np.diff(rgb, axis=0)


def _stacked(canvas: Canvas, strips: Sequence[np.ndarray], heights: ArrayLike = 1) -> Scene:
    shares = np.cumsum(heights)
    order = np.searchsorted(shares / shares[-1], canvas.down)
    return Scene(PictureRows(*colour.differences(np.array(strips)), order))


def _grey(luma: np.ndarray, order: np.ndarray) -> Scene:
    return Scene(PictureRows(luma, np.zeros(luma.shape, np.complex64), order))


def flat(canvas: Canvas, rgb: ArrayLike) -> Scene:
    return _stacked(canvas, [np.tile(np.asarray(rgb, float), (canvas.width, 1))])


def bars(canvas: Canvas, level: float) -> Scene:
    return _stacked(canvas, [strip(canvas, colour.bars(level))])


def horizontal_bars(canvas: Canvas) -> Scene:
    """The 75 % bars from top to bottom, so that a field shows what a line of `bars` does."""
    strips = [np.tile(rgb, (canvas.width, 1)) for rgb in colour.bars()]
    return _stacked(canvas, strips, np.ones(len(strips)))


def smpte_bars(canvas: Canvas) -> Scene:
    """Seven bars, the reversed blue bars, and −I, white, +Q and PLUGE (SMPTE EG 1)."""
    top = 0.75 * np.array(list(colour.BARS.values())[:7])
    reverse = top[::-1] * top[::-1, 2:] / 0.75
    u, v = colour.uv_weights(canvas.standard)
    span = canvas.raster.white_mv - canvas.standard.setup_mv
    # Both are as large as the burst, on black.
    axes = canvas.standard.burst_mv / 2 / span * np.exp(1j * np.radians([303, 33]))
    minus_i, plus_q = colour.to_rgb(np.zeros(2), axes.real / u + 1j * axes.imag / v)
    nudge = 0.04 * canvas.raster.white_mv / span * WHITE
    foot = [minus_i, WHITE, plus_q, BLACK, -nudge, BLACK, nudge, BLACK]
    widths = [15, 15, 15, 15, 4, 4, 4, 12]
    strips = [strip(canvas, top), strip(canvas, reverse), strip(canvas, foot, widths)]
    return _stacked(canvas, strips, [8, 1, 3])


def pluge(canvas: Canvas) -> Scene:
    """Stripes 2 % below and above black, and four patches from white to dark grey."""
    widths = [4, 1, 1, 1, 4, 4, 3]
    strips = [
        strip(canvas, np.outer([0, -0.02, 0, 0.02, 0, mv / 700, 0], WHITE), widths)
        for mv in (700, 450, 200, 110)
    ]
    black = np.zeros_like(strips[0])
    return _stacked(canvas, [black, *strips, black], [2, 3, 3, 3, 3, 2])


def window(canvas: Canvas) -> Scene:
    lit = strip(canvas, [BLACK, WHITE, BLACK], [1, 2, 1])
    return _stacked(canvas, [0 * lit, lit, 0 * lit], [1, 2, 1])


def chequerboard(canvas: Canvas) -> Scene:
    row = strip(canvas, [WHITE, BLACK] * 8)[:, 0]
    return _grey(np.array([row, 1 - row]), (12 * canvas.down).astype(int) % 2)


def crosshatch(canvas: Canvas) -> Scene:
    """16 × 12 square cells. A horizontal line is in both fields, so that it does not flicker."""
    places = canvas.at((np.arange(16) + 0.5) / 16)[:, None]
    uprights = canvas.sampled(pulse(canvas.fine_time - places, 2 * canvas.norm.t).sum(axis=0))
    order = np.zeros(canvas.height, int)
    rows = np.rint((np.arange(12) + 0.5) / 12 * canvas.height).astype(int)
    order[rows] = order[rows - 1] = 1
    return _grey(np.array([uprights, np.ones(canvas.width)]), order)


def zone_plate(canvas: Canvas) -> Scene:
    """Rings whose frequency grows from the centre, to the norm's band edge at the sides."""
    across = (canvas.time - canvas.at(0.5)) / canvas.active
    radius_squared = across**2 + ((canvas.down[:, None] - 0.5) / ASPECT) ** 2
    cycles = canvas.norm.noise_band_hz * canvas.active * radius_squared
    luma = 0.5 + 0.5 * np.cos(2 * np.pi * cycles)
    return Scene(PictureRows(luma, None, np.arange(canvas.height)))


def field_sweep(canvas: Canvas) -> Scene:
    """One frequency on each line, rising down the picture."""
    hz = np.linspace(0.2 * MHZ, sweep_top_hz(canvas.raster), canvas.height)[:, None]
    wave = np.sin(2 * np.pi * hz * (canvas.time - START)) * gate(canvas.time, START, END, 500 * NS)
    return Scene(PictureRows(0.5 + 0.3 * wave, None, np.arange(canvas.height)))
