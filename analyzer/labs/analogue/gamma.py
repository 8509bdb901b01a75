"""Gamma in three stages, and the contrast that flare leaves."""

import math

import numpy as np

from analyzer.labs.controls import Choice, Number
from analyzer.labs.filters import power_law
from analyzer.labs.probes import Chart, Curve, Waveform
from analyzer.labs.sources import (
    WHITE_MV,
    luma_of,
    rgb_rows,
    scene_of,
    screen,
    source_controls,
    video,
)
from analyzer.labs.stand import Figure, Outputs, Point, Stage, Stand
from analyzer.support.language import phrase

# The luminance of black and of white, in cd/m².
SCREENS = {"crt": (1, 300), "lcd": (5, 450), "plasma": (2, 1000)}


def _power_law(signal: Waveform, gamma: float) -> Waveform:
    return signal.carrying(WHITE_MV * power_law(signal.samples / WHITE_MV, gamma))


def _scene(source: str, source_frame: int, frame: int) -> Outputs:
    luma = luma_of(rgb_rows(scene_of(source, source_frame + frame)))
    return {"scene": video(WHITE_MV * luma), "before": screen(luma)}


def _camera(scene: Waveform, camera_gamma: float) -> Outputs:
    return {"camera": _power_law(scene, camera_gamma)}


def _corrector(camera: Waveform, corrector_gamma: float) -> Outputs:
    return {"corrector": _power_law(camera, corrector_gamma)}


def _display(corrector: Waveform, display_gamma: float) -> Outputs:
    return {"display": _power_law(corrector, display_gamma)}


def _viewer(
    scene: Waveform, display: Waveform, screen_type: str, flare: float, threshold: float
) -> Outputs:
    darkest, brightest = SCREENS[screen_type]
    contrast = (brightest + flare) / (darkest + flare)
    veil = flare / (brightest + flare)
    levels = np.linspace(0, WHITE_MV, 101)
    # The curve is read off the two signals, so it has only the levels that the source has.
    given, shown = scene.samples.ravel()[::97], display.samples.ravel()[::97]
    order = np.argsort(given)
    picks = order[np.searchsorted(given[order], levels).clip(max=len(order) - 1)]
    curves = (
        Curve(phrase("Linear"), [0, 100], [0, 100], "dashed"),
        Curve(phrase("Overall"), 100 * given[picks] / WHITE_MV, 100 * shown[picks] / WHITE_MV),
    )
    return {
        "transfer": Chart(
            phrase("Light in the scene, %"), phrase("Light on the screen, %"), curves
        ),
        "after": screen(veil + (1 - veil) / WHITE_MV * display.samples),
        "contrast": contrast,
        "visible_steps": math.log(contrast) / threshold,
    }


def _product(camera_gamma: float, corrector_gamma: float, display_gamma: float) -> Outputs:
    return {
        "overall_gamma": camera_gamma * corrector_gamma * display_gamma,
        "linear_corrector_gamma": 1 / (camera_gamma * display_gamma),
    }


STAND = Stand(
    "Gamma",
    "Follow the ramp through the camera, the corrector and the display. Set the corrector so that "
    "the whole chain is linear, then so that its gamma is 1.26, and compare the two on a "
    "photograph. Raise the flare and see how many grey steps each kind of screen keeps.",
    (
        Stage(
            "Scene",
            _scene,
            (Point("scene", "Light in the scene"),),
            source_controls("ramp"),
            passes=("before",),
        ),
        Stage(
            "Camera",
            _camera,
            (Point("camera", "Camera output"),),
            (Number("camera_gamma", "Camera gamma", 0.9, 0.5, 1, 0.01),),
        ),
        Stage(
            "Gamma corrector",
            _corrector,
            (Point("corrector", "Corrector output"),),
            (Number("corrector_gamma", "Corrector gamma", 1, 0.2, 2, 0.001),),
        ),
        Stage(
            "Display",
            _display,
            (Point("display", "Light on the screen"),),
            (Number("display_gamma", "Display gamma", 2.8, 1, 5, 0.01),),
        ),
        Stage(
            "Overall gamma",
            _product,
            figures=(
                Figure("overall_gamma", "Overall gamma"),
                Figure("linear_corrector_gamma", "Corrector gamma for a linear chain", "", 3),
            ),
        ),
        Stage(
            "Viewer",
            _viewer,
            (Point("transfer", "Transfer curve"),),
            (
                Choice(
                    "screen_type", "Screen", "crt", {"crt": "CRT", "lcd": "LCD", "plasma": "Plasma"}
                ),
                Number("flare", "Flare", 10, 0, 100, 0.5, "cd/m²"),
                Number("threshold", "Contrast threshold", 0.03, 0.02, 0.05, 0.001),
            ),
            (
                Figure("contrast", "Contrast with flare", "", 1),
                Figure("visible_steps", "Visible grey steps", "", 0),
            ),
            ("after",),
        ),
    ),
    opens_at="display",
)
