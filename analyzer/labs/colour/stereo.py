"""Two views on one screen: behind a sheet of lenses, and as an anaglyph."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from analyzer.labs.colour.patterns import zone_plate
from analyzer.labs.controls import Number, Switch
from analyzer.labs.probes import Picture, ScreenPattern
from analyzer.labs.sources import source_controls, source_picture
from analyzer.labs.stand import Figure, Outputs, Point, Stage, Stand
from analyzer.support.language import phrase

# A width and a height to the left view and the right, as R'G'B'.
Views = Callable[[int, int], tuple[np.ndarray, np.ndarray]]

EYES_APART_MM = 65
_WIDTH, _HEIGHT = 640, 480  # Of the screen that the simulated eyes look at.
_DOT = 4  # In pixels.
_MARK = 8  # The corner square's side is this many times less than the height.
_GAMMA = 2.2
_GRADE_UP_TO = (0.02, 0.05, 0.1)  # Our own scale: the most crosstalk for grades 5, 4 and 3.


def _flat(source: str, source_frame: int, width: int, height: int) -> np.ndarray:
    from PIL import Image

    if source == "dots":
        cells = np.random.default_rng(source_frame).integers(
            0, 2, (height // _DOT + 1, width // _DOT + 1), np.uint8
        )
        grey = 255 * cells.repeat(_DOT, 0).repeat(_DOT, 1)[:height, :width]
    elif source == "pixel-plate":
        grey = zone_plate(width, height)
    else:
        return np.asarray(
            Image.fromarray(source_picture(source, source_frame).pixels).resize((width, height))
        )
    return grey[..., None].repeat(3, axis=2)


def _shoot(source: str, source_frame: int, parallax: int, corner_mark: bool) -> Outputs:
    """The middle stands out from the rest. With random dots, neither eye alone can see it."""

    @lru_cache(2)
    def views(width: int, height: int) -> tuple[np.ndarray, np.ndarray]:
        left = _flat(source, source_frame, width, height).copy()
        right, rows = left.copy(), slice(height // 4, 3 * height // 4)
        middle = np.arange(width // 3, 2 * width // 3)
        # What is nearer than the screen lies further to the left for the right eye.
        right[rows, (middle - parallax) % width] = left[rows, middle]
        if corner_mark:
            corner = np.s_[: height // _MARK, : height // _MARK]
            left[corner], right[corner] = 0, 255
        return left, right

    left, right = views(_WIDTH, _HEIGHT)
    return {"views": views, "left": Picture(left), "right": Picture(right)}


def _for_left_eye(width: int) -> np.ndarray:
    """Every other sub-pixel, by column and colour."""
    return np.arange(3 * width).reshape(width, 3) % 2 == 0


def _interleave(views: Views) -> Outputs:
    def draw(width: int, height: int, _: int) -> np.ndarray:
        return np.where(_for_left_eye(width), *views(width, height))

    return {"lenticular": ScreenPattern(draw)}


def _anaglyph(views: Views) -> Outputs:
    def draw(width: int, height: int, _: int) -> np.ndarray:
        return np.where([False, True, True], *views(width, height))

    return {"anaglyph": ScreenPattern(draw)}


def _look(lenticular: ScreenPattern, head: int, leak: float) -> Outputs:
    """A lens widens each sub-pixel over its pair. An eye slides from one view into the other."""
    slid = abs((head / EYES_APART_MM + 1) % 2 - 1)
    wrong = leak / 100 + (1 - 2 * leak / 100) * slid
    light = (lenticular.draw(_WIDTH, _HEIGHT, 0) / np.float32(255)) ** _GAMMA
    even, odd, own = light[:, ::2], light[:, 1::2], _for_left_eye(1)
    left, right = np.where(own, even, odd), np.where(own, odd, even)

    def seen(meant: np.ndarray, other: np.ndarray) -> Picture:
        mixed = (1 - wrong) * meant + wrong * other
        return Picture.of_levels(mixed.repeat(2, axis=1) ** (1 / _GAMMA))

    ghost = min(wrong, 1 - wrong)
    return {
        "left_eye": seen(left, right),
        "right_eye": seen(right, left),
        "crosstalk": 100 * ghost,
        "depth": phrase("Inverted") if wrong > 0.5 else phrase("As shot"),
        "grade": 5 - int(np.searchsorted(_GRADE_UP_TO, ghost)),
    }


STAND = Stand(
    "Stereo",
    "View the anaglyph with red over your right eye, or the interleaved picture on a lenticular "
    "screen, and find the shape in the dots. The corner square must be white for the right eye "
    "only. Move the head by 65 mm. On the zone plate, compare what an eye gets with its view.",
    (
        Stage(
            "Two cameras",
            _shoot,
            (Point("left", "Left view"), Point("right", "Right view")),
            (
                *source_controls(
                    "dots", {"dots": "Random dots", "pixel-plate": "Zone plate, pixel for pixel"}
                ),
                Number("parallax", "Parallax of the middle, pixels", 8, -32, 32, 1),
                Switch("corner_mark", "Corner square", True),
            ),
            passes=("views",),
        ),
        Stage("Interleaver", _interleave, (Point("lenticular", "For a lenticular screen"),)),
        Stage("Colour filters", _anaglyph, (Point("anaglyph", "Anaglyph"),)),
        Stage(
            "Lenses and eyes",
            _look,
            (Point("left_eye", "The left eye sees"), Point("right_eye", "The right eye sees")),
            (
                Number("head", "Head moved sideways", 0, -130, 130, 1, "mm"),
                Number("leak", "Leak of the lenses", 1, 0, 30, 0.5, "%"),
            ),
            (
                Figure("crosstalk", "Crosstalk", "%", 1),
                Figure("grade", "Grade from 2 to 5", "", 0),
                Figure("depth", "Depth"),
            ),
        ),
    ),
    before="left_eye",
    after="right_eye",
    opens_at="anaglyph",
)
