"""From R, G and B to luma and two colour differences, and back."""

import numpy as np

from analyzer.labs.controls import Number, Switch
from analyzer.labs.probes import Picture, Waveform
from analyzer.labs.sources import ASPECT, WHITE_MV, camera, in_picture, screen, video
from analyzer.labs.stand import Figure, Outputs, Point, Stage, Stand


def _primaries(rgb: np.ndarray) -> Outputs:
    return dict(zip(("r", "g", "b"), map(video, WHITE_MV * rgb), strict=True))


def _weigh(
    r: Waveform, g: Waveform, b: Waveform, r_weight: float, g_weight: float, b_weight: float
) -> Outputs:
    return {
        "weighted_r": video(r_weight * r.samples),
        "weighted_g": video(g_weight * g.samples),
        "weighted_b": video(b_weight * b.samples),
        "weight_sum": r_weight + g_weight + b_weight,
    }


def _encode(
    r: Waveform, b: Waveform, weighted_r: Waveform, weighted_g: Waveform, weighted_b: Waveform
) -> Outputs:
    luma = weighted_r.samples + weighted_g.samples + weighted_b.samples
    return {"r_y": video(r.samples - luma), "y": video(luma), "b_y": video(b.samples - luma)}


def _green(r_y: Waveform, b_y: Waveform, r_y_weight: float, b_y_weight: float) -> Outputs:
    red, blue = -r_y_weight * r_y.samples, -b_y_weight * b_y.samples
    return {"weighted_r_y": video(red), "g_y": video(red + blue), "weighted_b_y": video(blue)}


def _decode(
    y: Waveform, r_y: Waveform, g_y: Waveform, b_y: Waveform, luma: bool, differences: bool
) -> Outputs:
    nothing = np.zeros_like(y.samples)
    planes = (
        (y.samples if luma else nothing) + (each.samples if differences else nothing)
        for each in (r_y, g_y, b_y)
    )
    return dict(zip(("r_out", "g_out", "b_out"), map(video, planes), strict=True))


def _compare(
    rgb: np.ndarray, before: Picture, r_out: Waveform, g_out: Waveform, b_out: Waveform
) -> Outputs:
    planes = [each.samples for each in (r_out, g_out, b_out)]
    pixels = screen(*planes, white=WHITE_MV).pixels
    pixels[: len(pixels) // 2] = before.pixels[: len(pixels) // 2]
    errors = (
        100 * np.abs(in_picture(plane) / WHITE_MV - in_picture(sent)).max()
        for plane, sent in zip(planes, rgb, strict=True)
    )
    named = dict(zip(("r_error", "g_error", "b_error"), errors, strict=True))
    return {"after": Picture(pixels, ASPECT), **named}


STAND = Stand(
    "Colour matrix",
    "The upper half of the result is the reference. Upset each luma weight and each weight of "
    "G−Y, see which bars change, and bring the halves back together. Why do red and blue never "
    "suffer? Then cut the luma, and the colour differences, and explain what is left.",
    (
        camera("bars-100"),
        Stage(
            "Amplifiers",
            _primaries,
            (Point("r", "Signal R"), Point("g", "Signal G"), Point("b", "Signal B")),
        ),
        Stage(
            "Luma weights",
            _weigh,
            (
                Point("weighted_r", "Weighted R"),
                Point("weighted_g", "Weighted G"),
                Point("weighted_b", "Weighted B"),
            ),
            (
                Number("r_weight", "Weight of R", 0.30, 0, 1, 0.01),
                Number("g_weight", "Weight of G", 0.59, 0, 1, 0.01),
                Number("b_weight", "Weight of B", 0.11, 0, 1, 0.01),
            ),
            (Figure("weight_sum", "Sum of the luma weights"),),
        ),
        Stage(
            "Coding matrix", _encode, (Point("r_y", "R−Y"), Point("y", "Y"), Point("b_y", "B−Y"))
        ),
        Stage(
            "G−Y matrix",
            _green,
            (
                Point("weighted_r_y", "Weighted R−Y"),
                Point("g_y", "G−Y"),
                Point("weighted_b_y", "Weighted B−Y"),
            ),
            (
                Number("r_y_weight", "Weight of −(R−Y)", 0.51, 0, 1, 0.01),
                Number("b_y_weight", "Weight of −(B−Y)", 0.19, 0, 1, 0.01),
            ),
        ),
        Stage(
            "Decoding matrix",
            _decode,
            (Point("r_out", "Decoded R"), Point("g_out", "Decoded G"), Point("b_out", "Decoded B")),
            (Switch("luma", "Luma", True), Switch("differences", "Colour differences", True)),
        ),
        Stage(
            "Comparison",
            _compare,
            figures=(
                Figure("r_error", "Largest error of R", "%", 1),
                Figure("g_error", "Largest error of G", "%", 1),
                Figure("b_error", "Largest error of B", "%", 1),
            ),
            passes=("after",),
        ),
    ),
    opens_at="y",
)
