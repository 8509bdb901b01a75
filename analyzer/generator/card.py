"""A test card in the style of the UEIT. Places are in cells of its 26 × 20 grid."""

from importlib.resources import files
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from analyzer.generator.canvas import Canvas
from analyzer.generator.elements import gate
from analyzer.generator.images import fitted
from analyzer.generator.patterns import ASPECT
from analyzer.generator.scene import PictureRows, Scene
from analyzer.standards.colour import BARS, bars
from analyzer.standards.units import MHZ, NS

if TYPE_CHECKING:
    from PIL.Image import Image

COLUMNS, ROWS = 26, 20
CELL = 60  # pixels of the drawing
MARGIN = (ROWS * ASPECT - COLUMNS) / 2
GROUND = 0.45
PACKETS_MHZ = (2.8, 3.8, 4.8, 5.8, 4.8, 3.8, 2.8)
CORNERS = [(x, y) for x in (3, 23) for y in (2.5, 17.5)]


def ueit(canvas: Canvas, squares: float = 1.0) -> Scene:
    """`squares` is the level of the light squares under the saturated bars."""
    picture = fitted(canvas, _drawing(canvas.settings.caption, squares))
    bounds = np.linspace(3, 23, len(PACKETS_MHZ) + 1)
    for mhz, left, right in zip(PACKETS_MHZ, bounds, bounds[1:], strict=False):
        _add_stripes(picture, canvas, (left + 0.1, 12, right - 0.1, 13), mhz * MHZ)
    for x, y in CORNERS:
        for top, tv_lines in ((y - 0.9, 300), (y + 0.1, 400)):
            hz = tv_lines * ASPECT / 2 / canvas.active
            _add_stripes(picture, canvas, (x - 1, top, x + 1, top + 0.8), hz)
    return Scene(picture)


def time_of(canvas: Canvas, columns: ArrayLike) -> np.ndarray:
    """When the scan passes places across the grid."""
    return canvas.at((np.array(columns) + MARGIN) / (ROWS * ASPECT))


def _add_stripes(picture: PictureRows, canvas: Canvas, box: tuple[float, ...], hz: float) -> None:
    """Sine waves go in after scaling, so that all have the same size."""
    start, end = time_of(canvas, box[::2])
    rows = (box[1] < ROWS * canvas.down) & (ROWS * canvas.down < box[3])
    wave = np.sin(2 * np.pi * hz * (canvas.time - start)) * gate(canvas.time, start, end, 200 * NS)
    picture.luma[rows] += 0.35 * wave


def _pixel_colour(rgb: ArrayLike) -> tuple[int, ...]:
    return tuple(round(255 * part) for part in np.broadcast_to(rgb, 3))


def _pixels(*places: float) -> list[float]:
    """Cells as pixels, for x, y, x, y and so on."""
    return [CELL * (place if n % 2 else place + MARGIN) for n, place in enumerate(places)]


def _drawing(caption: str, squares: float) -> "Image":
    from PIL import Image, ImageDraw, ImageFilter, ImageFont

    image = Image.new("RGB", (round(ROWS * ASPECT * CELL), ROWS * CELL), _pixel_colour(GROUND))
    pen = ImageDraw.Draw(image)

    def blocks(left: float, top: float, right: float, bottom: float, colours: ArrayLike) -> None:
        rgbs = np.asarray(colours)
        bounds = np.linspace(left, right, len(rgbs) + 1)
        for rgb, start, end in zip(rgbs, bounds, bounds[1:], strict=False):
            pen.rectangle(_pixels(start, top, end, bottom - 1 / CELL), _pixel_colour(rgb))

    def stroke(level: float, *ends: float) -> None:
        pen.line(_pixels(*ends), _pixel_colour(level), 5)

    def disc(x: float, y: float, radius: float, level: float | None) -> None:
        box = _pixels(x - radius, y - radius, x + radius, y + radius)
        pen.ellipse(box, None if level is None else _pixel_colour(level), _pixel_colour(1), 5)

    for column in range(COLUMNS + 1):
        stroke(1, column, 0, column, ROWS)
    for row in range(1, ROWS):
        stroke(1, -1, row, COLUMNS + 1, row)
    for top in (0, ROWS - 0.4):
        blocks(0, top, COLUMNS, top + 0.4, [1, 0] * (COLUMNS // 2))
    disc(13, 10, 8, 0.75)
    for x, y in CORNERS:
        disc(x, y, 1.7, 0.5)

    blocks(1, 5, 25, 7, 0.375 + 0.375 * np.array(list(BARS.values())))
    blocks(3, 7, 23, 8, np.linspace(0, 1, 10))
    colours = dict(zip(BARS, bars(), strict=True))
    pairs = (("magenta", "green"), ("yellow", "blue"), ("red", "cyan"))
    blocks(5.5, 8, 20.5, 9, [colours[name] for pair in pairs for name in pair * 5])
    blocks(5, 9, 11, 10, [1, 0.5, 0])
    blocks(5, 10, 11, 11, [0, 0.5, 1])
    blocks(11, 9, 15, 11, [0])
    blocks(15, 9, 21, 10, [1])
    blocks(15, 10, 21, 11, [0])
    stroke(1, 11, 10, 15, 10)
    stroke(1, 13, 9, 13, 11)
    stroke(0, 6, 9, 6, 10)
    stroke(1, 6, 10, 6, 11)
    stroke(0, 15.5, 9.8, 20.5, 9.2)
    stroke(1, 15.5, 10.2, 20.5, 10.8)
    blocks(3, 11, 23, 12, np.linspace(colours["green"], colours["magenta"], 400))
    blocks(1, 13, 25, 15, bars())
    blocks(7, 15, 19, 16, [0, squares] * 6)
    disc(13, 10, 8, None)
    blocks(3, 12, 23, 13, [0.5])

    if text := " ".join(caption.split()):
        blocks(8.5, 3.5, 17.5, 4.8, [0])
        source = files("font_source_sans_pro") / "files" / "SourceSansPro-Semibold.ttf"
        font = ImageFont.truetype(str(source), 1.1 * CELL)
        font = font.font_variant(size=font.size * min(1, 8.6 * CELL / max(font.getlength(text), 1)))
        across, down = _pixels(13, 4.13)
        pen.text((across, down), text, _pixel_colour(1), font, anchor="mm")
    # Edges as soft as a 2T step do not ring when they are band-limited.
    return image.filter(ImageFilter.GaussianBlur((1.8, 0.7)))
