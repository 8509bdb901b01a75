"""Counting frames, of which some are only parts."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import inf

from analyzer.receiver.frame import Frame

SCRAP = 0.1  # Less of a frame than this is too little to measure, or to wait for.
NEARLY_WHOLE = 0.9  # A frame may lose this much to a head switch and still count as one.
_BRIEF_RECORD = 0.01  # seconds; a shorter record counts as this long, or the wait would be endless
_TWO_FRAMES = 0.08  # seconds; a shorter record may hold no whole frame


@dataclass
class FrameCounter:
    """Says when there have been enough frames."""

    wanted: float = inf
    counted: float = 0.0

    def add(self, frame: Frame) -> None:
        record = frame.stream.record_seconds or inf
        self.counted += frame.fraction_present * max(1, _BRIEF_RECORD / record)

    @property
    def done(self) -> bool:
        return self.wanted - self.counted < SCRAP

    def take(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        for frame in frames:
            self.add(frame)
            yield frame
            if self.done:
                return


def is_opening_scrap(frame: Frame) -> bool:
    """Whether this is just the part of a frame at which a live capture happened to begin."""
    if (frame.stream.record_seconds or inf) < _TWO_FRAMES:
        return False
    return frame.fraction_present < NEARLY_WHOLE and not frame.follows_on and not frame.notes
