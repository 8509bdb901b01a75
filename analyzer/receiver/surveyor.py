"""Keeping the layout of a steady signal, so that it need not be found in every frame."""

from dataclasses import replace

import numpy as np

from analyzer.receiver.blanking import BlankingIntervals, examine
from analyzer.receiver.layout import BlankingLayout
from analyzer.receiver.search import Lock
from analyzer.receiver.slicer import quick_median
from analyzer.receiver.survey import survey
from analyzer.standards.rasters import Raster
from analyzer.standards.units import US

_LIFETIME = 50  # frames. A survey costs as much as receiving eight, so it is not done oftener.
_SCRAP_LINES = 100  # Fewer say too little to overrule a known layout.
_FEWEST_LINES = 380  # Fewer may miss a part of the picture, so their layout is not kept.
_BLANK_LINES = 4  # So many lines after a field sync are blank, even on a games console.
_CHANGE = 0.06  # of sync's depth, or of 2 µs in its width


class Surveyor:
    def __init__(self) -> None:
        self._layout: BlankingLayout | None = None
        self._for: tuple[float, Raster, int] | None = None
        self._outline = np.zeros(0)
        self._frames_left = 0

    def forget(self) -> None:
        """The signal broke off, so what follows may be another."""
        self._frames_left = 0

    def examine(
        self,
        samples: np.ndarray,
        starts: np.ndarray,
        numbers: np.ndarray | None,
        lock: Lock,
        raster: Raster,
    ) -> BlankingIntervals:
        """The blanking of these lines. `numbers` are theirs, if a field sync gave them any."""
        rate, polarity = lock.rate, lock.polarity
        known = self._layout if self._for == (rate, raster, polarity) else None
        is_scrap = len(starts) < _SCRAP_LINES
        if known and self._frames_left > 0:
            self._frames_left -= 1
            blanking = examine(samples, starts, rate, known, polarity)
            if is_scrap or np.abs(_outline(blanking, rate) - self._outline).max() < _CHANGE:
                return blanking
        layout = _survey_numbered(samples, starts, numbers, lock, raster)
        if known and known.is_like(layout):  # A clamp that moved would put a step in the hum.
            layout = replace(layout, tip=known.tip, clamp=known.clamp)
        blanking = examine(samples, starts, rate, layout, polarity)
        self._layout, self._for = layout, (rate, raster, polarity)
        self._outline = _outline(blanking, rate)
        self._frames_left = 0 if len(starts) < _FEWEST_LINES else _LIFETIME
        return blanking


def _survey_numbered(
    samples: np.ndarray, starts: np.ndarray, numbers: np.ndarray | None, lock: Lock, raster: Raster
) -> BlankingLayout:
    """Data and copy protection in the field blanking say nothing of where the picture is."""
    if numbers is None:
        return survey(samples, starts, lock, raster)
    blank = np.isin(numbers, [lines[:_BLANK_LINES] for lines in raster.insertion])
    picture = np.isin(numbers, np.concatenate(raster.picture))
    enough = np.count_nonzero(picture) > _BLANK_LINES
    return survey(samples, starts[picture] if enough else starts, lock, raster, starts[blank])


def _outline(blanking: BlankingIntervals, rate: float) -> np.ndarray:
    """A few figures that change when the layout does."""
    lines = np.flatnonzero(blanking.has_sync)[::3]
    if not len(lines) or not blanking.layout.depth:
        return np.full(2 + blanking.chroma.shape[1], np.nan)
    width = quick_median(blanking.trailing[lines] - blanking.leading[lines]) / (2 * US * rate)
    sizes = np.column_stack((blanking.porch - blanking.tip, np.abs(blanking.chroma)))[lines]
    # The upper quartile of depth shows a picture that has come into the clamp on some lines.
    quartile = len(lines) * 3 // 4
    return np.append(np.partition(sizes, quartile, axis=0)[quartile] / blanking.layout.depth, width)
