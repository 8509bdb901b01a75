"""Field-time distortion: how far the top of the field square wave is from flat."""

from math import hypot

import numpy as np

from analyzer.measurements.estimate import Estimate, Unavailable, average, replicate
from analyzer.measurements.excerpt import MID_LINE, Excerpt
from analyzer.measurements.places import read_at
from analyzer.measurements.take import Take
from analyzer.receiver.slicer import stretches
from analyzer.standards.units import US
from analyzer.support.language import tr

_LEFT_OUT = 250 * US  # at each end (ITU-R BT.1439)
_DEGREE = 5  # A polynomial of this degree follows a decay as quick as 2 ms.
_PLACES = np.linspace(-1, 1, 21)
_CENTRE = 0.15  # The size of the square wave is read over this fraction of its top.
_HALF_A_FIELD = (0.19, 0.27)  # as a fraction of the lines in a frame
_LIT, _DARK = 0.4, 0.15  # as fractions of white
_LEAST_DARK = 0.35  # of a frame's lines
_EVEN_LINE = 0.25  # The top's lines are flat to this fraction; those of a window or a box are not.


def field_time_distortion(take: Take) -> Estimate:
    """The top less its centre, at even places along it, in % of the square wave."""
    tops = [(each, top) for each in take.excerpts for top in _tops(each)]
    fits = [_departures(each, top) for each, top in tops]
    if len(fits) < len(take.excerpts) / 2:
        raise Unavailable(tr("This needs the field square wave."))
    curves, errors, misfits = (np.array(part) for part in zip(*fits, strict=True))
    across_fields = average(curves, robust=False)
    from_noise = replicate(across_fields[0], errors.mean(axis=0) / np.sqrt(len(fits)))
    rows = max(across_fields, from_noise, key=lambda each: each.std(axis=0).max())
    correction = take.stream.correction
    left = 100 * correction.field_residual if correction else 0.0
    first, top = tops[0]
    evidence = read_at(first.frame, top + 1, MID_LINE, first.picture_mv[top].mean())
    rounding = 100 * first.frame.rounding_mv / take.raster.white_mv
    return Estimate(rows, bias=hypot(misfits.mean(), left, rounding), evidence=evidence)


def has_even_lines(excerpt: Excerpt) -> bool:
    """Whether the brightest lines are as bright all along, unlike bars or a window."""
    luma = excerpt.picture.luma_mv[:, 8:-8:8]
    if not luma.size:
        return False
    across = np.sort(luma, axis=0)[-len(luma) // 4 :].mean(axis=0)
    return bool(np.ptp(across) <= _EVEN_LINE * across.max())


def _tops(excerpt: Excerpt) -> list[np.ndarray]:
    """The indices of the white lines of each field, if the picture is the square wave."""
    raster, level = excerpt.frame.standard.raster, excerpt.picture_mv
    lines = excerpt.frame.lines_counted or raster.lines
    if np.count_nonzero(level < _DARK * raster.white_mv) < _LEAST_DARK * min(lines, raster.lines):
        return []
    if not has_even_lines(excerpt):
        return []
    tops = [np.arange(*run) for run in stretches(level > _LIT * raster.white_mv)]
    tops = [top for top in tops if _HALF_A_FIELD[0] < len(top) / lines < _HALF_A_FIELD[1]]
    # A top that the record cuts short has no dark line beyond it.
    whole = [t for t in tops if np.isfinite(level.take((t[0] - 1, t[-1] + 1), mode="clip")).all()]
    return [top for top in whole if np.ptp(level[top]) < 0.5 * level[top].mean()]


def _departures(excerpt: Excerpt, top: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The smoothed departures, errors that noise may put in them, and what the fit misses."""
    frame = excerpt.frame
    time = (frame.starts[top] - frame.starts[top].mean()) / frame.rate
    place = time / (len(top) * frame.line_period / 2 - _LEFT_OUT)
    inside = np.abs(place) <= 1
    # The clamp would hide the distortion, so the porch is put back.
    level = (excerpt.picture_mv[top] + frame.blanking_mv[top])[inside]
    level = 100 * level / excerpt.picture_mv[top][np.abs(place) < _CENTRE].mean()
    basis, scale = np.linalg.qr(np.vander(place[inside], _DEGREE + 1))
    less_centre = np.vander(_PLACES, _DEGREE + 1) - np.vander([0.0], _DEGREE + 1)
    reading = less_centre @ np.linalg.inv(scale)
    residue = level - basis @ (basis.T @ level)
    noise = np.diff(residue).std() / np.sqrt(2)
    errors = reading.T * noise * np.sqrt(_DEGREE + 1)
    misfit = max(np.abs(residue).max() - 3.5 * noise, 0)
    return reading @ (basis.T @ level), errors, misfit
