"""Judging a SECAM chain by the test card."""

from functools import lru_cache

import numpy as np

from analyzer.generator import card
from analyzer.generator.scene import Scene
from analyzer.labs import sources
from analyzer.labs.analogue import decoding, response, secam_decoder, secam_encoder
from analyzer.labs.controls import Choice, Number
from analyzer.labs.filters import crossings, power_law
from analyzer.labs.probes import Picture, Waveform
from analyzer.labs.sources import WHITE_MV, canvas_of, video
from analyzer.labs.stand import Figure, Outputs, Point, Stage, Stand, as_one
from analyzer.standards import colour
from analyzer.standards.bt601 import BT601_RATE, FIRST_SAMPLE

BAR_LEVEL = 0.75
# Places on the card, in cells: a row's middle, and the columns from and to.
_GREY_SCALE = (7.5, 9.5, 16.5)
_RAINBOW = (11.5, 5.5, 20.5)
_CENTRE = 13
_RED_BAR, _BLUE_BAR, _LIGHT_SQUARE = (14, 17.8, 18.5), (14, 20.8, 21.5), (15.5, 12.3, 12.7)
_FIGURES = (
    Figure("grey_tint", "Tint of the grey scale", "%", 1),
    Figure("rainbow_shift", "Rainbow's grey from the centre, cells", "", 1),
    Figure("red_match", "R of the red bar against a light square", "%", 0),
    Figure("blue_match", "B of the blue bar against a light square", "%", 0),
)


@lru_cache(1)
def _card() -> Scene:
    return card.ueit(canvas_of("pal"), squares=BAR_LEVEL)


def _generate(source: str, source_frame: int, frame: int) -> Outputs:
    scene = _card() if source == "card" else sources.scene_of(source, source_frame + frame)
    original = sources.rgb_rows(scene)
    return {"original": original, "before": sources.screen(*original)}


def _bend(original: np.ndarray, gamma: str, red_balance: float, blue_balance: float) -> Outputs:
    gains = np.array([red_balance, 100, blue_balance], np.float32)[:, None, None] / 100
    return {"bent": gains * (original if gamma == "1" else power_law(original, float(gamma)))}


def _distort(
    bent: np.ndarray, low: str, low_depth: float, low_us: float, high: str, high_mhz: float
) -> Outputs:
    planes = np.array([response.low_stage(plane, low, low_depth, low_us) for plane in bent])
    rgb = response.high_stage(planes, high, high_mhz)
    return dict(zip("rgb", map(video, WHITE_MV * rgb), strict=True)) | {"rgb": rgb}


def _connect(composite: Waveform) -> Outputs:
    return {"input": composite}


def _columns(cells: np.ndarray) -> np.ndarray:
    return card.time_of(canvas_of("pal"), cells) * BT601_RATE - FIRST_SAMPLE[625]


def _along(picture: Picture, place: tuple[float, float, float]) -> np.ndarray:
    """R'G'B' from 0 to 1 along a stretch of the card, averaged over a few rows."""
    row = round(place[0] / card.ROWS * len(picture.pixels))
    left, right = np.rint(_columns(np.array(place[1:]))).astype(int)
    return picture.pixels[row - 4 : row + 4, left:right].mean(axis=0) / 255


def _judge(after: Picture, source: str) -> Outputs:
    if source != "card":
        return dict.fromkeys(figure.name for figure in _FIGURES)
    tint = colour.differences(_along(after, _GREY_SCALE))[1].mean()
    # The rainbow runs from green to magenta, and is greyest where green gives way.
    rainbow = _along(after, _RAINBOW)
    greys = crossings((rainbow[:, 0] + rainbow[:, 2]) / 2 - rainbow[:, 1], 0)
    cell = np.diff(_columns(np.arange(2)))[0]
    places = (_RED_BAR, _BLUE_BAR, _LIGHT_SQUARE)
    red, blue, square = (_along(after, place).mean(axis=0) for place in places)
    return {
        "grey_tint": 100 * abs(tint),
        "rainbow_shift": _RAINBOW[1] + greys.mean() / cell - _CENTRE if len(greys) else None,
        "red_match": 100 * red[0] / square[0] if square[0] else None,
        "blue_match": 100 * blue[2] / square[2] if square[2] else None,
    }


STAND = Stand(
    "Judging by the test card",
    "Bring in one fault at a time, and find the part of the card that shows it best: the grey "
    "scale, the stripes, the black and white blocks or the rainbow. Then leave only the red gun "
    "on, and set the saturation so that the bright bars match the light squares below them.",
    (
        Stage(
            "Generator",
            _generate,
            controls=sources.source_controls("card", {"card": "Test card with 75 % squares"}),
            passes=("original", "before"),
        ),
        Stage(
            "Gamma, white balance",
            _bend,
            controls=(
                Choice("gamma", "Gamma", "1", {"0.35": "0.35", "1": "1", "2": "2"}),
                Number("red_balance", "Gain of R", 100, 50, 120, 1, "%"),
                Number("blue_balance", "Gain of B", 100, 50, 120, 1, "%"),
            ),
            passes=("bent",),
        ),
        Stage(
            "Distortion unit",
            _distort,
            (Point("r", "Signal R"), Point("g", "Signal G"), Point("b", "Signal B")),
            (*response.LOW_CONTROLS, *response.HIGH_CONTROLS),
            passes=("rgb",),
        ),
        as_one("SECAM encoder", secam_encoder.STAGES, {"y": "4", "composite": "5"}, ()),
        as_one(
            "SECAM decoder",
            (Stage("Channel", _connect, passes=("input",)), *secam_decoder.stages()),
            {"dr_out": "6", "db_out": "7"},
            ("dr_zero", "db_zero"),
        ),
        decoding.MONITOR,
        Stage("Viewer", _judge, figures=_FIGURES),
    ),
    opens_at="composite",
    line=135,
)
