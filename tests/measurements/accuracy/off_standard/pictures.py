"""Pictures, each as a few distinct lines and the places where they are shown."""

from typing import NamedTuple

import numpy as np

BARS = np.array(
    [(4 / 3,) * 3, (1, 1, 0), (0, 1, 1), (0, 1, 0), (1, 0, 1), (1, 0, 0), (0, 0, 1), (0, 0, 0)]
)
LIT_AT_BOTH_ENDS = ("flat", "blocks", "border", "moving", "field square")


class Stripe(NamedTuple):
    shown: np.ndarray  # its strength on each line of the record
    edges: np.ndarray  # from 0 at the picture's left to 1 at its right
    rgb: np.ndarray  # between each two edges


def stripes(scene, row, field):
    """`row` and `field` say where each line of the record is."""
    random = np.random.default_rng([scene.seed, 1])
    first, end = scene.raster.first_picture_row, scene.raster.lines // 2 - 4
    height = (row - first) / (end - first)
    lit = (height >= 0) & (height < 1)
    whole = np.array((0.0, 1.0))

    def colours(count):
        return random.uniform(0.2, 0.85, (count, 3))

    def framed(shown, surround, edges, rgb):
        return Stripe(shown, np.r_[0, edges, 1], np.vstack((surround, rgb, surround)))

    def text(surround, ink, shown):
        yield Stripe(lit & ~(shown & (row % 10 < 7)), whole, surround)
        for n in range(7):
            dots = np.where(random.random((100, 1)) < 0.4, ink, surround)
            yield framed(shown & (row % 10 == n), surround, np.linspace(0.1, 0.9, 101), dots)

    match scene.picture:
        case "bars":
            yield Stripe(lit, np.linspace(0, 1, 9), 0.75 * BARS)
        case "flat":
            yield Stripe(lit, whole, colours(1))
        case "black":
            yield Stripe(lit, whole, np.zeros((1, 3)))
        case "blocks":
            for band in range(6):
                edges = np.cumsum(np.r_[0, random.uniform(1, 3, random.integers(3, 8))])
                shown = np.floor(6 * height) == band
                yield Stripe(shown, edges / edges[-1], colours(len(edges) - 1))
        case "text":
            yield from text(np.zeros((1, 3)), np.ones((1, 3)), lit)
        case "border":
            yield from text(colours(1), colours(1), abs(height - 0.5) < 0.35)
        case "moving":
            surround, box, inside = colours(1), colours(1), abs(height - 0.5) < 0.3
            yield Stripe(lit & ~inside, whole, surround)
            for n, each in enumerate(np.unique(field)):
                edges = 0.1 + 0.07 * n + np.array((0, 0.25))
                yield framed(inside & (field == each), surround, edges, box)
        case "field square":
            count = white_rows(scene.raster)
            place = (row - first - (count - 1) / 2) / (count - 1)
            white = (row >= first) & (row < first + count)
            yield Stripe(
                white * (1 + scene.levels.field_tilt / 100 * place), whole, np.ones((1, 3))
            )
            yield Stripe(lit & ~white, whole, np.zeros((1, 3)))


def encoded(scene, rgb):
    """Luma, then what goes to the red and to the blue modulator: V and U, or SECAM's deviations."""
    y = rgb @ (0.299, 0.587, 0.114)
    secam = scene.colour.system == "secam"
    red, blue = (-1.902, 1.505) if secam else (0.877, 0.493)
    red, blue = red * (rgb[:, 0] - y), blue * (rgb[:, 2] - y)
    wirings = {"red": (-red, blue), "blue": (red, -blue), "swapped": (blue, red)}
    red, blue = wirings.get(scene.axis_fault, (red, blue))
    return (y, 0.28 * red, 0.23 * blue) if secam else (y, red, blue)


def white_rows(raster):
    """Of the field square wave, which is white for half a field."""
    return raster.lines // 4
