"""Pictures of 720 samples a row, and the component signals that are made of them."""

import numpy as np
from scipy import fft

from analyzer.digital.rasters import SPAN, ZERO
from analyzer.digital.signals import SentSignal
from analyzer.generator.canvas import LEAD, Canvas, band_limit
from analyzer.generator.scene import PictureRows, Scene, SceneSequence, distinct
from analyzer.standards.bt601 import FIRST_SAMPLE, SAMPLES
from analyzer.standards.colour import LUMA

_BITS = 16


def component(canvas: Canvas, name: str) -> SceneSequence:
    sent = SentSignal(name, canvas.height, _BITS, "444")
    return SceneSequence(lambda number: _scene(canvas, np.array(sent.picture(number))), sent.holds)


def _scene(canvas: Canvas, codes: np.ndarray) -> Scene:
    rows, order = distinct(np.moveaxis(codes, 0, 1))
    levels = rows / np.float32(1 << (_BITS - 8))
    levels -= ZERO[:, None]
    levels /= SPAN[:, None]
    chroma, chroma_order = distinct(levels[:, 1:])
    cb, cr = np.moveaxis(on_the_line(canvas, chroma), 1, 0)
    difference = cb * np.float32(2 - 2 * LUMA[2]) + cr * np.complex64(2j - 2j * LUMA[0])
    return Scene(PictureRows(on_the_line(canvas, levels[:, 0]), difference[chroma_order], order))


def on_the_line(canvas: Canvas, rows: np.ndarray) -> np.ndarray:
    """Rows of 720 samples against the canvas's time."""
    gap = canvas.width // 2 - SAMPLES
    # Line blanking hides this glide from a row's last level to its first; a jump would ring.
    glide = np.sin(np.linspace(0, np.pi / 2, gap, dtype=np.float32)) ** 2
    closed = np.concatenate([rows, rows[..., -1:] + (rows[..., :1] - rows[..., -1:]) * glide], -1)
    spectrum = fft.rfft(closed, norm="forward")
    spectrum *= band_limit(np.arange(spectrum.shape[-1], dtype=np.float32), canvas.width / 4)
    doubled = fft.irfft(spectrum, canvas.width, norm="forward")
    return np.roll(doubled, LEAD + 2 * FIRST_SAMPLE[canvas.raster.lines], axis=-1)
