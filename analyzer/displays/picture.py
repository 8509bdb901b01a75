"""The decoded picture, and the pulse cross that shows its blanking."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from analyzer.measurements.estimate import Unavailable
from analyzer.receiver import Frame
from analyzer.receiver.decoding.picture import decode
from analyzer.standards.bt601 import row_lines
from analyzer.standards.rasters import Raster
from analyzer.standards.units import US
from analyzer.support.language import tr

_NARROWEST, _WIDEST = 128, 720  # A picture has this many pixels across; BT.601 has no more.
_LIFT = 0.32  # Blanking shows at this grey in the pulse cross, so that sync can be black.
_SYNC_MIDDLE = 2 * US
_CROSS_AT = 0.53  # Lines are cut at this fraction, to bring the sync to the middle of the screen.


@dataclass(frozen=True)
class PictureOptions:
    fields: Literal["auto", "first", "second", "both"] = "auto"  # "auto" follows the line.
    pulse_cross: bool = False
    width: int = _WIDEST  # The screen has this many pixels for it.


@dataclass(frozen=True, eq=False)
class Screen:
    """A picture to show. In the pulse cross, time before 0H belongs to the line before."""

    rgb: np.ndarray  # These are bytes, by row and column.
    lines: np.ndarray  # Each row shows this line.
    start: float  # The left edge is at this time from 0H.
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
        in_second = half // 2 <= line < half + half // 2
    else:
        lines = row_lines(raster.lines)
        fields, in_second = [lines[::2], lines[1::2]], line >= raster.second_field
    if options.fields == "auto":
        selected, other = fields[::-1] if in_second else fields
        received = [np.count_nonzero(frame.present[each - 1]) for each in (selected, other)]
        lines = selected if received[0] >= received[1] / 2 else other
    elif options.fields != "both":
        lines = fields[1] if options.fields == "second" else fields[0]
    elif options.pulse_cross:
        lines = np.column_stack(fields[::-1]).ravel()
    if not frame.present[lines - 1].any():
        raise Unavailable(tr("No lines of this picture were received."))
    width = max(_NARROWEST, min(options.width, _WIDEST))
    if not options.pulse_cross:
        picture = decode(frame, lines, raster.blanking_end, raster.picture_end, width)
        rgb = picture.rgb()
        start = picture.start - picture.step / 2
        return Screen(rgb, lines, start, start + rgb.shape[1] * picture.step, raster)
    picture = decode(frame, lines, _SYNC_MIDDLE, _SYNC_MIDDLE + raster.line_period, width)
    rgb = picture.rgb(_LIFT)
    split = round(rgb.shape[1] * _CROSS_AT)
    back = 2 if options.fields == "both" else 1  # The line before is this many rows up.
    crossed = np.concatenate((rgb[:-back, split:], rgb[back:, :split]), axis=1)
    start = _SYNC_MIDDLE + (split - 0.5) * picture.step - raster.line_period
    return Screen(crossed, lines[back:], start, start + raster.line_period, raster)
