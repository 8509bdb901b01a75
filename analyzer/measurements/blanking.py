"""The take's line blanking: its layout, and what its edges can do to one another."""

from dataclasses import replace

import numpy as np

from analyzer.measurements import evidence
from analyzer.measurements.estimate import Unavailable, average, with_sigma
from analyzer.measurements.line import FEWEST_FRAMES
from analyzer.measurements.take import Take, once_per_take
from analyzer.receiver import Frame
from analyzer.receiver.layout import BlankingLayout, Window
from analyzer.standards.units import US
from analyzer.support.language import tr

EDGE_TIME = 0.3 * US  # A usual edge would take this long at its steepest slope.
_RINGING = 0.1  # of a step, one period of the band's edge away from it, behind a steep filter


@once_per_take
def main_frame(take: Take) -> Frame:
    """The latest of the most complete frames. It speaks for the take."""
    return max(reversed(take.frames), key=lambda frame: round(frame.fraction_present, 1))


def layout(take: Take) -> BlankingLayout:
    return main_frame(take).blanking_layout


@once_per_take
def periods(take: Take) -> np.ndarray:
    """The line period in true seconds, and its replicas."""
    frames = [frame for frame in take.frames if frame.valid_lines.sum() > 1]
    if not frames:
        raise Unavailable(tr("The capture is too short."))
    means = np.array([frame.periods[frame.valid_lines].mean() / frame.rate for frame in frames])
    counts = np.array([np.count_nonzero(frame.valid_lines) for frame in frames])
    kept = means[counts >= max(counts) / 2]
    if len(kept) >= FEWEST_FRAMES:
        return average(kept)
    noise = min(take.frames[0].edge_noise, 1) / take.rate * np.sqrt(12 / max(counts) ** 3)
    return with_sigma(kept.mean(), max(noise, np.ptp(kept) / 2))


@once_per_take
def time_scale(take: Take) -> float:
    """True seconds in a second of the resampled lines, which make the line period nominal."""
    return main_frame(take).line_period / take.raster.line_period


def on_grid(take: Take, window: Window) -> Window:
    """A window of the layout, in the time of the resampled lines."""
    return window[0] / time_scale(take), window[1] / time_scale(take)


def read_in_blanking(take: Take, *windows: Window, pp_mv: float | None = None) -> evidence.Evidence:
    """A record of windows in the line blanking, whose times are those of the resampled lines."""
    read = (take.porches.window(*window, pp_mv) for window in windows)
    return evidence.Evidence(tuple(replace(each, lines=_porch_lines(take)) for each in read))


def timed_in_blanking(take: Take, start: float, stop: float, mv: float = 0.0) -> evidence.Evidence:
    """A record of the two edges that were timed, in true seconds from 0H."""
    first, last = on_grid(take, (float(start), float(stop)))
    return evidence.Evidence((evidence.Window(_porch_lines(take), first, last, mv, timed=True),))


def _porch_lines(take: Take) -> tuple[int, ...]:
    return tuple(take.porch_excerpts[-1].porch_lines.tolist())


def unexplained(difference: np.ndarray) -> float:
    """How much of a difference that should be zero is more than its noise can be."""
    return max(float(abs(difference[0]) - 2 * np.std(difference[1:])), 0.0)


def rounding_shift(take: Take, step_mv: float) -> float:
    """How far an edge may seem moved if there is too little noise to dither the converter."""
    return EDGE_TIME * main_frame(take).rounding_mv / 2 / step_mv


def ringing(take: Take, distance: float) -> float:
    """The fraction of a step that a digitizer's filter may leave this far from it."""
    periods_away = max(distance, 0.1 * US) * take.band_hz
    return min(_RINGING / periods_away**2, _RINGING / periods_away, 0.5)
