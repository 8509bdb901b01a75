"""The decoded picture, and the pulse cross that shows its blanking."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from analyzer.measurements.estimate import Unavailable
from analyzer.receiver import Frame
from analyzer.receiver.decoding.picture import decode, picture_lines
from analyzer.standards.rasters import Raster
from analyzer.standards.units import US
from analyzer.support.language import tr

_WIDEST = 720
_LIFT = 0.32  # the grey at which blanking shows in the pulse cross, so that sync is black
_SYNC_MIDDLE = 2 * US


@dataclass(frozen=True)
class PictureOptions:
    fields: Literal["auto", "first", "second", "both"] = "auto"  # auto: the selected line's
    pulse_cross: bool = False
    width: int = _WIDEST  # pixels that the screen has for it


@dataclass(frozen=True, eq=False)
class Screen:
    """A picture to show. In the pulse cross, time before 0H belongs to the line before."""

    rgb: np.ndarray  # uint8 by row and column
    lines: np.ndarray  # of each row
    start: float  # time from 0H of the left edge
    stop: float
    raster: Raster

    def row_of(self, line: int) -> float | None:
        """Where a line lies, even if it is in the field that is not shown; None if outside."""
        half = (self.raster.lines + 1) // 2
        for other, shift in ((line, 0.0), (line - half, 0.5), (line + half, -0.5)):
            rows = np.flatnonzero(self.lines == other)
            if len(rows):
                return float(rows[0]) + shift
        return None


def compute(frame: Frame, options: PictureOptions, line: int) -> Screen:
    raster = frame.standard.raster
    if options.pulse_cross:
        half = (raster.lines + 1) // 2
        around_second = np.arange(half) + half // 2
        fields = [(around_second + half - 1) % raster.lines + 1, around_second]
        second = half // 2 <= line < half + half // 2
    else:
        lines = picture_lines(raster)
        fields, second = [lines[::2], lines[1::2]], line >= raster.second_field
    received = [np.count_nonzero(frame.present[each - 1]) for each in fields]
    if options.fields == "auto":
        lines = fields[second if received[second] >= max(received) / 2 else not second]
    elif options.fields != "both":
        lines = fields[options.fields == "second"]
    elif options.pulse_cross:
        lines = np.column_stack(fields[::-1]).ravel()
    if not frame.present[lines - 1].any():
        raise Unavailable(tr("No lines of this picture were received."))
    width = max(128, min(options.width, _WIDEST))
    if not options.pulse_cross:
        picture = decode(frame, lines, raster.blanking_end, raster.picture_end, width)
        rgb = picture.rgb()
        start = picture.start - picture.step / 2
        return Screen(rgb, lines, start, start + rgb.shape[1] * picture.step, raster)
    picture = decode(frame, lines, _SYNC_MIDDLE, _SYNC_MIDDLE + raster.line_period, width)
    rgb = picture.rgb(_LIFT)
    split, back = round(rgb.shape[1] * 0.53), 2 if options.fields == "both" else 1
    crossed = np.concatenate((rgb[:-back, split:], rgb[back:, :split]), axis=1)
    start = _SYNC_MIDDLE + (split - 0.5) * picture.step - raster.line_period
    return Screen(crossed, lines[back:], start, start + raster.line_period, raster)
