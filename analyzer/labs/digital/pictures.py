"""The pictures that the coding stands work on, and how a result is compared with them."""

from collections.abc import Callable

import numpy as np

from analyzer.digital.quality import psnr
from analyzer.labs.controls import Control
from analyzer.labs.digital import scenes
from analyzer.labs.probes import Picture
from analyzer.labs.sources import ASPECT, luma_of, source_controls, source_picture
from analyzer.labs.stand import Figure, Outputs, Point, Stage

PEAK = 255
PSNR = Figure("psnr", "PSNR", "dB", 1)
GRADE = Figure("grade", "Grade from 1 to 5, by PSNR", "", 1)
_GRADES_DB = (20, 25, 31, 37, 43)  # A rule of thumb for grades 1 to 5. A viewer may differ.
_ERROR_GAIN = 4  # A difference is shown so much larger, about grey.

_OWN: dict[str, tuple[str, Callable[[int], np.ndarray]]] = {
    "town": ("Town", scenes.town),
    "portrait": ("Portrait", lambda _: scenes.portrait()),
    "text": ("Printed text", lambda _: scenes.text()),
    "columns": ("White and black columns", lambda _: scenes.columns()),
}


def picture_controls(default: str) -> tuple[Control, ...]:
    return source_controls(default, {name: title for name, (title, _) in _OWN.items()})


def rgb_frame(source: str, number: int) -> np.ndarray:
    return _OWN[source][1](number) if source in _OWN else source_picture(source, number).pixels


def grey_frame(source: str, number: int) -> np.ndarray:
    """720 × 576 whole levels from 0 to 255, as floats."""
    return np.rint(luma_of(np.moveaxis(rgb_frame(source, number), -1, 0)))


def shown(levels: np.ndarray, aspect: float | None = ASPECT) -> Picture:
    return Picture.of_levels(levels / PEAK, aspect)


def difference(one: np.ndarray, other: np.ndarray, aspect: float | None = ASPECT) -> Picture:
    return shown(PEAK / 2 + _ERROR_GAIN * (one - other), aspect)


def psnr_of(one: np.ndarray, other: np.ndarray) -> float:
    return psnr(float(np.mean((one - other) ** 2)), PEAK)


def grade(psnr_db: float) -> float:
    return round(float(np.interp(psnr_db, _GRADES_DB, range(1, 6))), 1)


def _shoot(source: str, source_frame: int) -> Outputs:
    grey = grey_frame(source, source_frame)
    return {"grey": grey, "before": shown(grey)}


def grey_source(default: str) -> Stage:
    """A first stage that passes on `grey`, as `grey_frame` gives it."""
    return Stage(
        "Camera",
        _shoot,
        (Point("before", "Original"),),
        picture_controls(default),
        passes=("grey",),
    )
