"""The small part of a frame that the readings need, so that the frame itself can be let go."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analyzer.measurements.elements.candidates import Candidates, find_candidates
from analyzer.measurements.line import join
from analyzer.measurements.picture_sample import PictureSample, sample_picture
from analyzer.measurements.recognition import Found, Pins, found_among
from analyzer.receiver import Frame, Lines
from analyzer.standards.units import US

QUIET_START, QUIET_STOP = 13 * US, 61 * US
MID_LINE = (35 * US, 36.8 * US)  # where `Excerpt.picture_mv` is read
_PORCH_PAIRS = 4
_LAST_LINES = 5  # So many lines at the end of a field have no picture.
_PORCH_SPAN = (-6 * US, 16.5 * US)  # It holds any edge that the receiver takes for the picture's.
_SHORT_LINE, _SHORT_QUIET_STOP = 62.9 * US, 59 * US  # The next sync must stay out of the window.


@dataclass(frozen=True, eq=False)
class Excerpt:
    frame: Frame  # without its samples
    candidates: Candidates  # the lines that may be test signals, and which are quiet
    quiet: np.ndarray  # as sampled, in mV
    porches: Lines  # the blanking of a few pairs of picture lines
    porch_lines: np.ndarray
    field_sync: np.ndarray | None  # as sampled, in mV
    picture_mv: np.ndarray  # mid-line level of every line, clamped
    picture: PictureSample

    @cached_property
    def found(self) -> Found:
        """What this frame alone shows. The readings go by a whole take, which is surer."""
        return found_among(self.candidates)

    @property
    def test_lines(self) -> Lines | None:
        """A row for each of `found.test_lines`, in order."""
        rows = [self.candidates.line_like(number) for number in self.found.test_lines.values()]
        return join([(row, slice(None)) for row in rows if row]) if rows else None


def excerpt(frame: Frame, pins: Pins | None = None) -> Excerpt:
    candidates = find_candidates(frame, pins or Pins())
    porch_lines = _porch_lines(frame)
    picture_mv = np.full(len(frame.valid_lines), np.nan)
    middles = frame.rows(np.flatnonzero(frame.valid_lines) + 1, *MID_LINE).mv
    weights = np.full(middles.shape[1], 1 / middles.shape[1], np.float32)
    picture_mv[frame.valid_lines] = middles @ weights  # This is quicker than `mean`.
    return Excerpt(
        frame=replace(frame, samples=frame.samples[:0].copy()),
        candidates=candidates,
        quiet=_quiet(frame, np.array(candidates.quiet_lines, int)),
        porches=frame.lines(porch_lines, *_PORCH_SPAN),
        porch_lines=porch_lines,
        field_sync=_field_sync(frame),
        picture_mv=picture_mv,
        picture=sample_picture(frame, candidates.quiet_lines),
    )


def picture_lines(frame: Frame) -> np.ndarray:
    """Which lines are valid and, as far as can be told, all picture."""
    if frame.scan == "unnumbered":
        return frame.valid_lines
    picture = np.zeros(len(frame.valid_lines), bool)
    for lines in frame.standard.raster.picture:
        picture[lines.start : lines.stop - 3] = True  # The last lines lose their burst.
    if frame.lines_counted and frame.lines_counted < len(picture) - 1:  # Its fields end early.
        for first in (0, frame.standard.raster.second_field - 1):
            picture[first + frame.lines_counted // 2 - _LAST_LINES : first + len(picture) // 2] = (
                False
            )
    return picture & frame.valid_lines


def _porch_lines(frame: Frame) -> np.ndarray:
    """Pairs of neighbours, spread over one field so that hum on them averages out."""
    choices = picture_lines(frame), frame.valid_lines, frame.present
    usable = next(lines for lines in choices if lines.any())
    firsts = np.flatnonzero(usable[:-1] & usable[1:]) + 1
    if not len(firsts):
        return np.flatnonzero(usable)[:1] + 1
    early = firsts < frame.standard.raster.second_field
    firsts = firsts[early if early.mean() > 0.3 else ~early]
    firsts = firsts[len(firsts) // (2 * _PORCH_PAIRS) :: -(-len(firsts) // _PORCH_PAIRS)]
    return np.column_stack((firsts, firsts + 1)).ravel()


def _quiet(frame: Frame, numbers: np.ndarray) -> np.ndarray:
    stop = QUIET_STOP if frame.line_period > _SHORT_LINE else _SHORT_QUIET_STOP
    mv = frame.rows(numbers, QUIET_START, stop).mv
    if not frame.clipped:
        return mv
    low, high = sorted((rail - frame.stream.zero_code) * frame.mv_per_code for rail in frame.rails)
    unclamped, slack = mv + frame.blanking_mv[numbers - 1, None], abs(frame.mv_per_code) / 4
    return mv[((unclamped > low + slack) & (unclamped < high - slack)).all(axis=1)]


def _field_sync(frame: Frame) -> np.ndarray | None:
    """From a line before the equalising pulses to a line after them."""
    raster = frame.standard.raster
    if frame.scan == "unnumbered":
        return None
    before, after = raster.group // 2 + 1.7, raster.group + 2.3
    # Field 2's sync starts in the last line of field 1, which only the standard's raster numbers.
    is_standard = frame.scan == "interlaced" and frame.lines_counted in (None, raster.lines)
    second = raster.first_broad + (raster.lines // 2 if is_standard else raster.second_field - 1)
    for line in (second, raster.first_broad):
        whole = frame.present[line - 1 : line + raster.group + 2].all()
        if whole and frame.starts[line - 1] > before * frame.periods[line - 1]:
            return frame.rows(line, -before * raster.line_period, after * raster.line_period).mv[0]
    return None
