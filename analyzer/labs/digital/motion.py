"""Predicting a frame from the one before it."""

import time

import numpy as np

from analyzer.labs.controls import Choice, Number
from analyzer.labs.digital import motion_search
from analyzer.labs.digital.pictures import (
    PEAK,
    difference,
    grey_frame,
    picture_controls,
    psnr_of,
    shown,
)
from analyzer.labs.probes import Chart, Curve, Picture
from analyzer.labs.stand import Figure, Outputs, Point, Stage, Stand
from analyzer.support.language import phrase

_HEIGHT, _WIDTH = 288, 352  # Frames are halved to CIF, which every size of block divides.
_WINDOWS = {"8": 24, "16": 32, "32": 48}  # By the zone in their middle.
_GRATING_PERIOD = 8  # In pixels.
_ARROWS_APART = 8  # Closer vectors than this, in pixels, could not be told apart.
_BY_PHASE = {"method": "phase"}


def _shoot(source: str, source_frame: int) -> Outputs:
    def halved(frame: np.ndarray) -> np.ndarray:
        rows = frame[::2] + frame[1::2]
        return (rows[:, ::2] + rows[:, 1::2])[:, :_WIDTH] / 4

    return {"frames": [halved(grey_frame(source, source_frame + n)) for n in (0, 1)]}


def _disturb(
    frames: list[np.ndarray], shift_x: int, shift_y: int, noise: int, impulses: float, grating: int
) -> Outputs:
    random = np.random.default_rng(0)
    stripes = grating * np.sin(2 * np.pi * np.arange(_WIDTH) / _GRATING_PERIOD)
    pair = np.array(frames) + stripes
    pair[1] = np.roll(pair[1], (shift_y, shift_x), (0, 1))
    pair += noise * random.standard_normal(pair.shape)
    struck = random.random(pair.shape) < impulses / 100
    pair[struck] = random.choice([0, PEAK], struck.sum())
    earlier, later = pair = pair.clip(0, PEAK).astype(np.float32)
    return {
        "pair": pair,
        "earlier": shown(earlier),
        "before": shown(later),
        "frame_difference": difference(later, earlier),
        "psnr_unpredicted": psnr_of(later, earlier),
    }


def _arrows(vectors: np.ndarray, backdrop: np.ndarray) -> Chart:
    """A line from where each block was to where it is."""
    size = _HEIGHT // vectors.shape[1]
    every = max(_ARROWS_APART // size, 1)
    places = size * (np.indices(vectors.shape[1:]) + 0.5)
    (y, x), (down, across) = (a[:, ::every, ::every].reshape(2, -1) for a in (places, vectors))
    gap = np.full_like(x, np.nan)
    lines = np.column_stack([x - across, x, gap]), _HEIGHT - np.column_stack([y - down, y, gap])
    curve = Curve("", lines[0].ravel(), lines[1].ravel(), colour="#ffe14d")
    dimmed = Picture.of_levels(backdrop / (3 * PEAK))
    return Chart(phrase("Pixels"), phrase("Pixels"), [curve], True, dimmed, (0, _WIDTH, 0, _HEIGHT))


def _search(pair: np.ndarray, method: str, block: str, reach: int, zone: str) -> Outputs:
    start = time.thread_time()
    if method == "blocks":
        found = motion_search.logarithmic_search(pair[0], pair[1], int(block), reach)
    else:
        found = motion_search.phase_correlation(pair[0], pair[1], int(zone), _WINDOWS[zone])
    return {
        "run_time": 1000 * (time.thread_time() - start),
        "found": found,
        "vectors": _arrows(found.vectors, pair[1]),
        "entropy": motion_search.entropy(found.vectors),
        "median_x": np.median(found.vectors[1]),
        "median_y": np.median(found.vectors[0]),
    }


def _predict(pair: np.ndarray, found: motion_search.BlockMatcher) -> Outputs:
    prediction = found.prediction()
    return {
        "after": shown(prediction),
        "error": difference(pair[1], prediction),
        "psnr": psnr_of(pair[1], prediction),
    }


STAND = Stand(
    "Motion estimation",
    "Compare the frame difference with the error of the prediction. For each size of block, note "
    "the PSNR, the entropy of the vectors and the time. Do the same by phase correlation. Then add "
    "noise, impulses or stripes, and see which method loses the true motion first.",
    (
        Stage("Camera", _shoot, controls=picture_controls("town"), passes=("frames",)),
        Stage(
            "Shift and noise",
            _disturb,
            (
                Point("earlier", "Earlier frame"),
                Point("before", "Later frame"),
                Point("frame_difference", "Frame difference, × 4"),
            ),
            (
                Number("shift_x", "Shift to the right", -4, -16, 16, 1),
                Number("shift_y", "Shift down", 2, -16, 16, 1),
                Number("noise", "White noise, rms levels", 0, 0, 50, 1),
                Number("impulses", "Impulse noise", 0, 0, 20, 0.5, "%"),
                Number("grating", "Stripes, levels", 0, 0, 100, 1),
            ),
            (Figure("psnr_unpredicted", "PSNR without prediction", "dB", 1),),
            ("pair",),
        ),
        Stage(
            "Motion search",
            _search,
            (Point("vectors", "Motion vectors"),),
            (
                Choice(
                    "method",
                    "Method",
                    "blocks",
                    {"blocks": "Block search", "phase": "Phase correlation"},
                ),
                Choice("block", "Block", "16", {str(n): f"{n} × {n}" for n in (2, 4, 8, 16, 32)}),
                Number("reach", "Search range", 7, 1, 31, 1),
                Choice(
                    "zone",
                    "Zone / window",
                    "16",
                    {z: f"{z} / {w}" for z, w in _WINDOWS.items()},
                    acts_with=_BY_PHASE,
                ),
            ),
            (
                Figure("median_x", "Median motion to the right", "", 0),
                Figure("median_y", "Median motion down", "", 0),
                Figure("entropy", "Entropy, bits a vector"),
                Figure("run_time", "Time of the search", "ms", 0),
            ),
            ("found",),
        ),
        Stage(
            "Predictor",
            _predict,
            (Point("after", "Prediction"), Point("error", "Error, × 4")),
            figures=(Figure("psnr", "PSNR with prediction", "dB", 1),),
        ),
    ),
    opens_at="vectors",
)
