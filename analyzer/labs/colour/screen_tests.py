"""Resolution, shading, viewing angle and gamma of the computer's own screen."""

import numpy as np

from analyzer.labs.colour import patterns
from analyzer.labs.controls import Choice, Number, NumberList
from analyzer.labs.probes import Chart, Curve, ScreenPattern
from analyzer.labs.stand import Figure, Outputs, Point, Stage, Stand
from analyzer.standards.colour import BARS
from analyzer.support.language import phrase

_TESTS = {
    "zone-plate": "Zone plate",
    "ramp": "Ramp to white",
    "angle": "Colours from the side",
    "gamma": "Gamma patches",
}
_STARTS = {"black": "Black", "red": "Red", "green": "Green", "blue": "Blue"}
_DIRECTIONS = 8  # Over half a turn; the other half is the same.


def _draw(test: str, finest: float, ramp_from: str, gamma: float) -> Outputs:
    draw = {
        "zone-plate": lambda width, height: patterns.zone_plate(width, height, finest),
        "ramp": lambda width, height: patterns.ramp(width, height, BARS[ramp_from]),
        "angle": patterns.colour_patches,
        "gamma": lambda width, height: patterns.gamma_patches(width, height, gamma),
    }[test]
    return {"screen": ScreenPattern(lambda width, height, _: draw(width, height))}


def _record(
    screen: ScreenPattern, clean_radii: tuple[float, ...], finest: float, gamma: float
) -> Outputs:
    limits = finest * np.resize(clean_radii, 2 * _DIRECTIONS + 1) / 100
    seen = limits * np.exp(1j * np.pi * np.arange(len(limits)) / _DIRECTIONS)
    square = 0.5 * np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j, 1 + 1j])
    curves = (
        Curve(phrase("Limit of the pixels"), square.real, square.imag, "dashed"),
        Curve(phrase("Your readings"), seen.real, seen.imag, "line and dots"),
    )
    titles = phrase("Cycles a pixel, across"), phrase("Cycles a pixel, down")
    return {
        "limits": Chart(*titles, curves, equal_axes=True),
        "mean_limit": limits[:_DIRECTIONS].mean(),
        "half_light_code": 255 * 0.5 ** (1 / gamma),
    }


STAND = Stand(
    "Testing a screen",
    "Go to full screen. On the zone plate, note how far out the rings stay clean in eight "
    "directions, and enter that. Look for bands and tints in the ramps. View the colours from 0°, "
    "30° and 60°. Step back, and move gamma until the patches melt into the lines around them.",
    (
        Stage(
            "Generator",
            _draw,
            (Point("screen", "Screen"),),
            (
                Choice("test", "Test", "zone-plate", _TESTS),
                Number("finest", "Cycles a pixel at the plate's rim", 0.5, 0.1, 1, 0.05),
                Choice("ramp_from", "Ramp from", "black", _STARTS, acts_with={"test": "ramp"}),
                Number("gamma", "Gamma", 2.2, 0.1, 4, 0.05, acts_with={"test": "gamma"}),
            ),
        ),
        Stage(
            "Viewer",
            _record,
            (Point("limits", "Limit against direction"),),
            (
                NumberList(
                    "clean_radii",
                    "Clean radius in % of the plate's, at 0°, 22.5° … 157.5°",
                    (50,) * _DIRECTIONS,
                    0,
                    100,
                    _DIRECTIONS,
                    _DIRECTIONS,
                ),
            ),
            (
                Figure("mean_limit", "Mean limit, cycles a pixel"),
                Figure("half_light_code", "Code for half the light", "", 0),
            ),
        ),
    ),
    opens_at="screen",
)
