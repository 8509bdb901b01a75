"""Fewer samples and fewer levels in a picture, and the bits that they save."""

import math

import numpy as np

from analyzer.labs.controls import Number, NumberList, Switch
from analyzer.labs.digital.pictures import (
    GRADE,
    PEAK,
    PSNR,
    difference,
    grade,
    grey_source,
    psnr_of,
    shown,
)
from analyzer.labs.probes import Chart, Curve
from analyzer.labs.sources import ASPECT
from analyzer.labs.stand import Figure, Outputs, Point, Stage, Stand
from analyzer.support.language import phrase

_PART = 100  # The side of the part that can be worked on alone, in pixels.
_CLOSER_IN_THE_DARK = (0, 8, 17, 27, 38, 50, 63, 77, 92, 108, 125, 143, 162, 182, 203, 225, 250)


def _enlarged(samples: np.ndarray, step: int, like: np.ndarray) -> np.ndarray:
    return samples.repeat(step, 0).repeat(step, 1)[: like.shape[0], : like.shape[1]]


def _sample(grey: np.ndarray, middle_only: bool, step: int, prefilter: bool) -> Outputs:
    if middle_only:
        top, left = ((size - _PART) // 2 for size in grey.shape)
        grey = grey[top : top + _PART, left : left + _PART]
    padded = np.pad(grey, [(0, -size % step) for size in grey.shape], "edge")
    cells = padded.reshape(len(padded) // step, step, -1, step)
    samples = np.rint(cells.mean(axis=(1, 3))) if prefilter else cells[:, step // 2, :, step // 2]
    aspect = None if middle_only else ASPECT
    sampled = shown(_enlarged(samples, step, grey), aspect)
    return {"original": grey, "samples": samples, "aspect": aspect, "sampled": sampled}


def _quantise(
    samples: np.ndarray, levels: int, use_own_levels: bool, own_levels: tuple[float, ...]
) -> Outputs:
    even = np.floor((np.arange(levels) + 0.5) * (PEAK + 1) / levels)
    allowed = np.unique(own_levels) if use_own_levels else even
    given = np.arange(PEAK + 1)
    nearest = allowed[np.searchsorted((allowed[1:] + allowed[:-1]) / 2, given, side="right")]
    bits = samples.size * math.log2(len(allowed))
    return {
        "quantised": nearest[samples.astype(int)],
        "staircase": Chart(phrase("Level in"), phrase("Level out"), [Curve("", given, nearest)]),
        "bits": bits,
    }


def _display(
    original: np.ndarray, quantised: np.ndarray, step: int, aspect: float | None, bits: float
) -> Outputs:
    result = _enlarged(quantised, step, original)
    psnr = psnr_of(result, original)
    return {
        "after": shown(result, aspect),
        "error": difference(result, original, aspect),
        "ratio": 8 * original.size / bits if bits else None,
        "psnr": psnr,
        "grade": grade(psnr),
    }


STAND = Stand(
    "Sampling and quantising a picture",
    "On the portrait, the town and the text, try steps of 2, 3, 5 and 10, then 64, 32, 16 and 8 "
    "levels. Grade each result from 1 to 5 and note its bits. Which picture needs samples most, "
    "and which needs levels? Compare 16 even levels with levels that are closer in the dark.",
    (
        grey_source("portrait"),
        Stage(
            "Sampler",
            _sample,
            (Point("sampled", "Sampled picture"),),
            (
                Switch("middle_only", "Only the middle 100 × 100", False),
                Number("step", "Sampling step", 2, 1, 16, 1),
                Switch("prefilter", "Average before sampling", False),
            ),
            passes=("original", "samples", "aspect"),
        ),
        Stage(
            "Quantiser",
            _quantise,
            (Point("staircase", "Transfer curve"),),
            (
                Number("levels", "Even levels", 16, 2, PEAK + 1, 1, logarithmic=True),
                Switch("use_own_levels", "Use the levels below", False),
                NumberList(
                    "own_levels",
                    "Your levels",
                    _CLOSER_IN_THE_DARK,
                    0,
                    PEAK,
                    2,
                    PEAK + 1,
                    acts_with={"use_own_levels": True},
                ),
            ),
            (Figure("bits", "Bits in the picture", "", 0),),
            ("quantised",),
        ),
        Stage(
            "Display",
            _display,
            (Point("error", "Error, × 4"), Point("after", "Result")),
            figures=(Figure("ratio", "Compression ratio", "", 1), PSNR, GRADE),
        ),
    ),
)
