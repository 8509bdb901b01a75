"""Print for the stands' own pictures."""

from functools import lru_cache

import numpy as np


@lru_cache(4)
def lettering(text: str, width: int, height: int) -> np.ndarray:
    """A line of Latin text that fills the height, as ink from 0 to 255."""
    from PIL import Image, ImageDraw, ImageFont

    image = Image.new("L", (width, height))
    font = ImageFont.load_default(0.8 * height)
    ImageDraw.Draw(image).text((height // 4, height // 2), text, 255, font, "lm")
    return np.asarray(image)
