"""Image files as pictures."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from analyzer.generator.canvas import Canvas
from analyzer.generator.component import on_the_line
from analyzer.generator.patterns import ASPECT
from analyzer.generator.scene import PictureRows, Scene
from analyzer.standards.bt601 import FIRST_SAMPLE, SAMPLES
from analyzer.standards.colour import differences
from analyzer.standards.units import CARD_RATE
from analyzer.support.text_files import unreadable
from drivers.errors import BadInput

if TYPE_CHECKING:
    from PIL.Image import Image

MOST_PIXELS = 80_000_000
_FORMATS = ("PNG", "JPEG", "BMP", "TIFF", "GIF", "WEBP", "PPM", "TGA", "JPEG2000", "ICO", "PCX")
EXTENSIONS: tuple[str, ...] = (
    ".png",
    ".jpg",
    ".jpeg",
    ".bmp",
    ".tif",
    ".tiff",
    ".gif",
    ".webp",
    ".ppm",
    ".pgm",
)
EXTENSIONS += (".tga", ".jp2", ".ico", ".pcx")
_VIDEO_HEIGHTS = {625: (576,), 525: (480, 483, 486)}


def image_file(canvas: Canvas) -> Scene:
    if canvas.settings.path is None:
        raise BadInput("No image has been chosen; give the path of an image file.")
    return Scene(fitted(canvas, read_image(canvas.settings.path)))


def fitted(canvas: Canvas, image: "Image") -> PictureRows:
    """An RGB image, whole and undistorted, on black. A video frame goes sample for sample."""
    from PIL.Image import Resampling

    if image.width == SAMPLES and image.height in _VIDEO_HEIGHTS[canvas.raster.lines]:
        top = 2 * int((image.height - canvas.height) / 4)  # even, to keep the fields in order
        rgb = np.asarray(image.crop((0, top, SAMPLES, top + canvas.height)))
    else:
        first, last = canvas.at(np.arange(2)) * CARD_RATE / 2 - FIRST_SAMPLE[canvas.raster.lines]
        wider = image.width / image.height / ASPECT
        width = max(1, round((last - first) * min(wider, 1)))
        height = max(1, round(canvas.height / max(wider, 1)))
        left, top = round((first + last - width + 1) / 2), (canvas.height - height) // 2
        rgb = np.zeros((canvas.height, SAMPLES, 3), np.uint8)
        rgb[top : top + height, left : left + width] = image.resize(
            (width, height), Resampling.LANCZOS, reducing_gap=3
        )
    planes = on_the_line(canvas, np.moveaxis(rgb, -1, 0) / np.float32(255))
    return PictureRows(*differences(np.moveaxis(planes, 0, -1)), np.arange(canvas.height))


def read_image(path: Path) -> "Image":
    from PIL import Image, ImageOps

    too_large = BadInput(
        "{path} has over {most} million pixels; scale it down.",
        path=path,
        most=MOST_PIXELS // 10**6,
    )
    try:
        file = path.open("rb")
    except OSError as error:
        raise unreadable(path, error) from error
    try:
        with file, warnings.catch_warnings(action="ignore"):
            opened = Image.open(file, formats=_FORMATS)
            if opened.width * opened.height > MOST_PIXELS:
                raise too_large
            image = ImageOps.exif_transpose(opened)
            if image.mode[0] in "IF":  # deep grey, which Pillow would clip instead of scaling
                grey = np.nan_to_num(np.asarray(image) / (1 if image.mode == "F" else 65535))
                image = Image.fromarray(np.rint(255 * grey.clip(0, 1)).astype(np.uint8))
            if image.has_transparency_data:
                black = Image.new("RGBA", image.size, "black")
                image = Image.alpha_composite(black, image.convert("RGBA"))
            return image.convert("RGB")
    except Image.DecompressionBombError as error:
        raise too_large from error
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        raise BadInput(
            "{path} is not an image, or is damaged; save it as PNG, JPEG, TIFF or BMP.", path=path
        ) from error
