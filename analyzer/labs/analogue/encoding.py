"""What the PAL and the SECAM encoder share.

An encoder delays its chroma, and its luma must be delayed to match. Time is counted from the
output's 0H, so the camera's signals start that much early.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from analyzer.generator.encoder import sequence_frames
from analyzer.generator.scene import Scene
from analyzer.generator.waveforms import usual_lines
from analyzer.labs.controls import Switch
from analyzer.labs.monitor import television
from analyzer.labs.probes import Waveform
from analyzer.labs.sources import WHITE_MV, canvas_of, composite_frame, luma_of, video
from analyzer.labs.stand import Outputs, Point, Stage
from analyzer.standards.rasters import RASTER_625
from analyzer.standards.units import US

CHROMA_DELAY = 0.5 * US  # Of the chroma filters, in an encoder and again in a decoder.
TEST_LINES = Switch("test_lines", "Insert test lines", True)
_TEST_ROWS = np.array(list(usual_lines(RASTER_625))) - 1


def later(signal: Waveform, delay: float) -> Waveform:
    return replace(signal, start=signal.start + delay)


def early(rows: np.ndarray, standard: str) -> Waveform:
    """Rows in mV that have yet to pass the encoder's delay."""
    return later(video(rows, standard), -CHROMA_DELAY)


def matrix(standard: str) -> Stage:
    def encode(rgb: np.ndarray) -> Outputs:
        luma = luma_of(rgb)
        planes = {"y": luma, "r_y": rgb[0] - luma, "b_y": rgb[2] - luma}
        return {name: early(WHITE_MV * plane, standard) for name, plane in planes.items()}

    points = Point("y", "Y", "1"), Point("r_y", "R−Y", "2"), Point("b_y", "B−Y", "3")
    return Stage("Coding matrix", encode, points)


def composite(rows: np.ndarray, standard: str, test_lines: bool, frame: int) -> Waveform:
    """The encoder's output. The test lines go in after it, as they do in a studio."""
    if test_lines:
        rows[_TEST_ROWS] = _test_rows(
            standard, frame % sequence_frames(canvas_of(standard).standard)
        )
    return video(rows, standard, composite=True)


@lru_cache(16)
def _test_rows(standard: str, frame: int) -> np.ndarray:
    return composite_frame(Scene(), standard, frame).samples[_TEST_ROWS]


def _watch(composite: Waveform) -> Outputs:
    return {"after": television(composite)}


RECEIVER = Stage("Receiver", _watch, passes=("after",))
