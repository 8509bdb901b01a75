"""Matching a colour with three primaries, and how large a colour error is."""

from functools import lru_cache
from typing import Literal

import numpy as np

from analyzer.digital.colour import light_to_xyz, tristimulus
from analyzer.digital.rasters import RASTERS
from analyzer.displays.chromaticity import EXTENT, TRUE_NM, locus, tints
from analyzer.labs.controls import Choice, Number
from analyzer.labs.probes import Chart, Curve, Picture, Table
from analyzer.labs.stand import Figure, Outputs, Point, Stage, Stand
from analyzer.standards.colour import BARS
from analyzer.support.language import phrase

WHITES = {"a": (0.448, 0.407), "b": (0.348, 0.352), "c": (0.310, 0.316), "d65": (0.313, 0.329)}
# No standard gives a plasma panel's primaries, so those are an example of a wider triangle.
SCREENS = {
    "crt": RASTERS[576].primaries,
    "lcd": RASTERS[1080].primaries,
    "plasma": ((0.66, 0.33), (0.24, 0.69), (0.15, 0.07)),
}
THRESHOLD = 0.0038  # The least step in u and v that can be seen.
_INDEX_PER_DELTA_E = 4.6
_RATINGS = {
    80: phrase("Excellent"),
    65: phrase("Very good"),
    50: phrase("Good"),
    30: phrase("Fair"),
}
_TEST_COLOURS = (
    phrase("Yellow"),
    phrase("Cyan"),
    phrase("Green"),
    phrase("Magenta"),
    phrase("Red"),
    phrase("Blue"),
)
_PALE = 0.15, 0.6  # The light of a test colour's weak primaries, and of its strong ones.
_MARKED_NM = (460, 480, 500, 520, 540, 560, 580, 600, 620)
_OWN_GAMMA = 2.2  # Of the computer's screen, which is taken to have the LCD's primaries and D65.


def chromaticity(xyz: np.ndarray) -> complex:
    """As x + jy. Black has none."""
    return complex(xyz[0], xyz[1]) / xyz.sum() if xyz.sum() else complex(np.nan, np.nan)


def uv(xy: complex) -> complex:
    """CIE 1960, as u + jv."""
    return complex(2 * xy.real, 3 * xy.imag) / (6 * xy.imag - xy.real + 1.5)


def uvw(xyz: np.ndarray, white: complex) -> np.ndarray:
    """CIE 1964 U*, V* and W*, with white's luminance at 1. It is not defined below 1 % of that."""
    if xyz[1] < 0.01:
        return np.full(3, np.nan)
    lightness = 25 * np.cbrt(100 * xyz[1]) - 17
    away = 13 * lightness * (uv(chromaticity(xyz)) - uv(white))
    return np.array([away.real, away.imag, lightness])


def rating(index: float) -> str:
    return next((word for least, word in _RATINGS.items() if index >= least), phrase("Poor"))


def dominant(colour: complex, white: complex) -> tuple[float, float]:
    """Wavelength in nm, and purity in %. A purple has its complement's wavelength, negated."""
    if not abs(colour - white) > THRESHOLD / 10:  # White has no hue, and black no purity either.
        return np.nan, 0 * abs(colour)
    nm = np.arange(*TRUE_NM, dtype=float)
    # Seen from white, with the colour at 1, the line through both is the real axis.
    edge = (locus(nm) - white) / (colour - white)
    edge = np.append(edge, edge[0])
    crossed = np.flatnonzero(np.diff(edge.imag > 0))
    part = edge.imag[crossed] / (edge.imag[crossed] - edge.imag[crossed + 1])
    reach = edge.real[crossed] + part * (edge.real[crossed + 1] - edge.real[crossed])
    ahead, behind = reach.argmax(), reach.argmin()
    wavelengths, is_purple = nm[crossed] + part, crossed[ahead] == len(nm) - 1
    return -wavelengths[behind] if is_purple else wavelengths[ahead], 100 / reach[ahead]


def _patch(xyz: np.ndarray) -> Picture:
    light = np.linalg.solve(light_to_xyz(SCREENS["lcd"]), xyz).clip(0)
    return Picture.of_levels((light / max(light.max(), 1))[None, None] ** (1 / _OWN_GAMMA), 4 / 3)


@lru_cache(1)
def _backdrop() -> Picture:
    """Dimmed, so that the marks stand out."""
    pixels = tints()[::-1] / 255
    return Picture.of_levels(0.45 * pixels[..., :3] * pixels[..., 3:])


def _target(target_x: float, target_y: float, target_luminance: float) -> Outputs:
    target = target_luminance / 100 * tristimulus(np.array([target_x, target_y]))
    return {"target": target, "before": _patch(target)}


def _screen(screen_type: str, white: str) -> Outputs:
    return {"to_xyz": light_to_xyz(SCREENS[screen_type], WHITES[white])}


def _mix(to_xyz: np.ndarray, red: float, green: float, blue: float) -> Outputs:
    light = np.array([red, green, blue]) / 100
    mixed = to_xyz @ light
    shares = light / light.sum() if light.any() else np.full(3, np.nan)
    return {"mixed": mixed, "after": _patch(mixed), "shares": shares}


def _marks(
    title: str,
    points: object,
    style: Literal["line", "dashed", "dots"],
    colour: str,
    labels: tuple[str, ...] = (),
) -> Curve:
    xy = np.atleast_1d(np.array(points))
    return Curve(title, xy.real, xy.imag, style, colour, labels)


def _measure(
    target: np.ndarray, mixed: np.ndarray, shares: np.ndarray, to_xyz: np.ndarray
) -> Outputs:
    white, wanted, made = (chromaticity(xyz) for xyz in (to_xyz.sum(axis=1), target, mixed))
    wavelength, purity = dominant(made, white)
    delta_e = np.linalg.norm(uvw(mixed, white) - uvw(target, white))
    corners = [chromaticity(to_xyz[:, primary]) for primary in (0, 1, 2, 0)]
    ray = [white, white + (made - white) * 100 / purity] if purity > 0 else [white]
    curves = (
        _marks("", locus(np.array(_MARKED_NM)), "dots", "#808890", tuple(map(str, _MARKED_NM))),
        _marks("", ray, "dashed", "#c0c8d0"),
        _marks(phrase("Screen"), corners, "line", "#ffffff"),
        _marks(phrase("White"), white, "dots", "#ffffff"),
        _marks(phrase("Target"), wanted, "dots", "#ffe14d"),
        _marks(phrase("Mixture"), made, "dots", "#4de1ff"),
    )
    values = {"x": made.real, "y": made.imag, "u": uv(made).real, "v": uv(made).imag}
    values |= dict(zip("rgb", shares.tolist(), strict=True))
    values |= dict(zip(("U*", "V*", "W*"), uvw(mixed, white).tolist(), strict=True))
    rows = [(name, round(v, 4) if np.isfinite(v) else "—") for name, v in values.items()]
    return {
        "chart": Chart("x", "y", curves, True, _backdrop(), (0, EXTENT[0], 0, EXTENT[1])),
        "coordinates": Table(("", phrase("Mixture")), rows),
        "x": made.real,
        "y": made.imag,
        "wavelength": wavelength,
        "purity": purity,
        "thresholds": abs(uv(made) - uv(wanted)) / THRESHOLD,
        "delta_e": delta_e,
        "index": 100 - _INDEX_PER_DELTA_E * delta_e,
    }


def _render(to_xyz: np.ndarray) -> Outputs:
    """Signals that were made for the CRT and D65 are shown on this screen."""
    meant, white = light_to_xyz(SCREENS["crt"], WHITES["d65"]), complex(*WHITES["d65"])
    lights = (np.where(BARS[name.lower()], _PALE[1], _PALE[0]) for name in _TEST_COLOURS)
    errors = np.array(
        [np.linalg.norm(uvw(to_xyz @ c, white) - uvw(meant @ c, white)) for c in lights]
    )
    indices = 100 - _INDEX_PER_DELTA_E * errors
    rows: list[tuple[str, float, float, str]] = [
        (name, round(error, 1), round(index), rating(index))
        for name, error, index in zip(_TEST_COLOURS, errors.tolist(), indices.tolist(), strict=True)
    ]
    mean = float(indices.mean())
    rows.append((phrase("Mean"), round(float(errors.mean()), 1), round(mean), rating(mean)))
    return {
        "rendering": Table((phrase("Colour"), "ΔE", phrase("Index R"), ""), rows),
        "mean_index": mean,
    }


STAND = Stand(
    "Colorimetry",
    "Mix red, green and blue until the mixture is within one threshold of the target and ΔE is "
    "least. Read its dominant wavelength and purity off the chart, and check them. Find a target "
    "that only one screen can match. Then see what another screen or white does to the index Ra.",
    (
        Stage(
            "Screen",
            _screen,
            controls=(
                Choice(
                    "screen_type", "Screen", "lcd", {"crt": "CRT", "lcd": "LCD", "plasma": "Plasma"}
                ),
                Choice(
                    "white", "White", "d65", {name: f"Illuminant {name.upper()}" for name in WHITES}
                ),
            ),
            passes=("to_xyz",),
        ),
        Stage(
            "Mixer",
            _mix,
            (Point("after", "Mixture"),),
            (
                Number("red", "Red", 20, 0, 100, 0.1, "%"),
                Number("green", "Green", 50, 0, 100, 0.1, "%"),
                Number("blue", "Blue", 20, 0, 100, 0.1, "%"),
            ),
            passes=("mixed", "shares"),
        ),
        Stage(
            "Target",
            _target,
            (Point("before", "Target"),),
            (
                Number("target_x", "x", 0.45, 0.01, 0.73, 0.001),
                Number("target_y", "y", 0.4, 0.01, 0.83, 0.001),
                Number("target_luminance", "Luminance", 35, 1, 100, 0.5, "%"),
            ),
            passes=("target",),
        ),
        Stage(
            "Colorimeter",
            _measure,
            (Point("chart", "Chromaticity chart"), Point("coordinates", "Coordinates")),
            figures=(
                Figure("x", "x", "", 3),
                Figure("y", "y", "", 3),
                Figure("wavelength", "Dominant wavelength", "nm", 0),
                Figure("purity", "Purity", "%", 0),
                Figure("thresholds", "Thresholds from the target", "", 1),
                Figure("delta_e", "ΔE", "", 1),
                Figure("index", "Index R", "", 0),
            ),
        ),
        Stage(
            "Test colours",
            _render,
            (Point("rendering", "Errors of the test colours"),),
            figures=(Figure("mean_index", "Index Ra of the screen", "", 0),),
        ),
    ),
    opens_at="chart",
)
