"""Four ways to see how slowly the computer's own screen follows a moving picture."""

from dataclasses import dataclass

import numpy as np

from analyzer.labs.controls import Choice, Number
from analyzer.labs.lettering import lettering
from analyzer.labs.probes import Chart, Curve, ScreenPattern
from analyzer.labs.stand import Figure, Outputs, Point, Stage, Stand
from analyzer.support.language import phrase

_TESTS = {
    "flags": "Flags",
    "gap": "Gap between blocks",
    "letters": "Letters",
    "edges": "Rise and fall",
}
_PERIOD, _BLOCK = 480, 120  # The pattern repeats after so many pixels, and its blocks are so wide.
_FLAGS = 8  # Flag n trails its pole by n frames of travel.
_POLE = 3
_LETTERS, _LETTER_HEIGHT = "K7RW 3HQZ B8NE 5XDM G2VA 9TSP F4UY 6CJL", 32
_TEN_TO_NINETY = np.log(9)  # An exponential edge takes so many time constants from 10 to 90 %.


def _response(time: np.ndarray, lit_for: float, rise: float, fall: float) -> np.ndarray:
    """The light of a pixel that is switched on at 0. Rise and fall are from 10 to 90 %."""
    risen = -np.expm1(-time.clip(0, lit_for) * _TEN_TO_NINETY / rise)
    return risen * np.exp(-(time - lit_for).clip(0) * _TEN_TO_NINETY / fall)


@dataclass(frozen=True)
class _Moving:
    """Bands from top to bottom, each with one period of its pattern. They move to the left."""

    bands: list[np.ndarray]
    speeds: list[int]

    def __call__(self, width: int, height: int, frame: int) -> np.ndarray:
        pixels = np.empty((height, width), np.uint8)
        parts = np.array_split(pixels, len(self.bands))
        for part, band, speed in zip(parts, self.bands, self.speeds, strict=True):
            rows = np.atleast_2d(band).take(np.arange(width) + speed * frame, 1, mode="wrap")
            part[:] = rows if len(rows) == 1 else np.resize(rows, part.shape)
        return pixels


def _draw(
    test: str, speed: int, ground: int, ink: int, gap: int, rise: float, fall: float, refresh: int
) -> Outputs:
    x, empty = np.arange(_PERIOD), np.zeros(_PERIOD)
    block = x < _BLOCK
    bands: list[np.ndarray]
    if test == "flags":
        pole = x < _POLE
        flags = (
            pole | (x - n * speed >= _POLE) & (x - n * speed < _BLOCK) for n in range(1, _FLAGS + 1)
        )
        bands = [pole, *(band for flag in flags for band in (flag, pole))]
    elif test == "gap":
        bands = [empty, block | np.roll(block, _BLOCK + gap), empty]
    elif test == "letters":
        bands = [lettering(_LETTERS, 3 * _PERIOD // 2, _LETTER_HEIGHT) / 255]
    else:
        ms_a_pixel = 1000 / refresh / speed
        bands = [
            empty,
            block,
            empty,
            _response(x * ms_a_pixel, _BLOCK * ms_a_pixel, rise, fall),
            empty,
        ]
    speeds = [speed] * len(bands)
    if test == "edges":
        speeds[3] = 0  # The model stands still, so the screen adds no lag of its own to it.
    levels = [
        np.rint(ground + (ink - ground) * band.astype(float)).astype(np.uint8) for band in bands
    ]
    return {"screen": ScreenPattern(_Moving(levels, speeds), moves=True)}


def _record(
    screen: ScreenPattern, speed: int, gap: int, rise: float, fall: float, refresh: int
) -> Outputs:
    lit_for = 2 * max(rise, fall)
    time = np.linspace(0, 2 * lit_for, 201)
    curve = Curve("", time, 100 * _response(time, lit_for, rise, fall))
    return {
        "response": Chart(phrase("Time, ms"), phrase("Light, %"), [curve]),
        "frame_time": 1000 / refresh,
        "pixels_a_second": speed * refresh,
        "gap_time": 1000 * gap / (speed * refresh),
        "response_time": rise + fall,
    }


_ON_EDGES = {"test": "edges"}

STAND = Stand(
    "Lag of a screen",
    "Go to full screen and follow the pattern with your eyes. Flag n trails its pole by n frames: "
    "count the flags that the smear joins to it. Find the least gap that stays open, and the "
    "highest speed at which you can read. Then make the still block look like the moving one.",
    (
        Stage(
            "Generator",
            _draw,
            (Point("screen", "Screen"),),
            (
                Choice("test", "Test", "flags", _TESTS),
                Number("speed", "Pixels a frame", 4, 1, 16, 1),
                Number("gap", "Gap, pixels", 12, 1, 64, 1, acts_with={"test": "gap"}),
                Number("rise", "Rise time", 10, 1, 100, 1, "ms", acts_with=_ON_EDGES),
                Number("fall", "Fall time", 15, 1, 100, 1, "ms", acts_with=_ON_EDGES),
                Number("ground", "Code of the background", 32, 0, 255, 1),
                Number("ink", "Code of the pattern", 224, 0, 255, 1),
                Number("refresh", "Your screen's refresh rate", 60, 24, 360, 1, "Hz"),
            ),
        ),
        Stage(
            "Viewer",
            _record,
            (Point("response", "Rise and fall"),),
            figures=(
                Figure("frame_time", "Time of a frame", "ms", 1),
                Figure("pixels_a_second", "Pixels a second", "", 0),
                Figure("gap_time", "Lag that closes the gap", "ms", 1),
                Figure("response_time", "Rise plus fall", "ms", 0),
            ),
        ),
    ),
    opens_at="screen",
)
