"""Reading a moving card's frame number and field marks, and following them from frame to frame."""

from collections import Counter, deque
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from analyzer.digital import cards
from analyzer.digital.cards import COUNT, LOOP
from analyzer.digital.results import CheckFinding, SequenceEvent
from analyzer.support.language import phrase, tr

FREEZE = 3  # A frame shown this many extra times is frozen, not repeated.
_LATE = 5  # A frame up to this far behind is out of order, not a long drop.
_KEPT = 10_000  # Only so many numbers and events are kept, so that a check may run for days.
_LEAST_CONTRAST = 50  # Cells are sent with 190 levels; with less than this there is no number.
_SURE_BIT = 0.7  # A cell with a smaller share of the strongest's contrast is blended.
_FEWEST_SURE_BITS = 5  # Fewer would fit too many numbers.


@dataclass(frozen=True)
class FrameStamp:
    """What one field says of itself."""

    number: int
    clean: bool  # not blended with other frames
    field: int | None  # 0 was sent first; None if the two are blended


@cache
def _codewords() -> np.ndarray:
    return 2.0 * np.array([cards.number_bits(number) for number in range(COUNT)]) - 1


def read_stamp(contrast: np.ndarray, expected: int) -> FrameStamp | None:
    """From each cell's upper half less its lower half, in levels."""
    full = abs(contrast[1:-1]).max()
    if full < _LEAST_CONTRAST:
        return None
    bits, mark = contrast[1:-1] / full, (contrast[-1] - contrast[0]) / (2 * full)
    sure = abs(bits) > _SURE_BIT
    fitting = np.flatnonzero((_codewords()[:, sure] * bits[sure] > 0).all(axis=1))
    if sure.sum() < _FEWEST_SURE_BITS or not len(fitting):
        return None
    # In a blend of frames, take the strongest, and of equals the one that is due.
    strength = _codewords()[fitting] @ bits - 1e-3 * np.minimum(abs(fitting - expected), 50)
    number = int(fitting[np.argmax(strength)])
    field = 1 if mark > 0 else 0
    return FrameStamp(number, bool(sure.all()), field if abs(mark) > _SURE_BIT / 2 else None)


def field_order(top: FrameStamp, bottom: FrameStamp, bottom_first: bool) -> str:
    if top.field is None or bottom.field is None:
        return "blended"
    if top.field == bottom.field:
        return "doubled"
    step = 2 * (bottom.number - top.number) + bottom.field - top.field
    if (-step if bottom_first else step) % (2 * LOOP) != 1:
        return "reversed"
    return "changed" if bottom_first or top.field else "correct"


FIELD_FAULTS = {
    "reversed": phrase("Field order is reversed, so motion judders; frames: {count}."),
    "changed": phrase("Field order or pairing is changed, with motion in order; frames: {count}."),
    "doubled": phrase("Field order is lost: one field stands for both; frames: {count}."),
    "blended": phrase("Field order is lost: the two fields are blended; frames: {count}."),
}
_EVENT_FAULTS = {
    "dropped": phrase("Dropped frames: {count}, the first before received frame {frame}."),
    "repeated": phrase("Repeated frames: {count}, the first at received frame {frame}."),
    "frozen": phrase("Frozen frames: {count}, the first at received frame {frame}."),
    "reordered": phrase("Frames out of order: {count}, the first at received frame {frame}."),
    "blended": phrase("Frames blended with others: {count}, the first at received frame {frame}."),
    "unreadable": phrase("Frames with no readable number: {count}, the first at frame {frame}."),
}


class EventLog:
    """The latest events, and the totals of all."""

    def __init__(self) -> None:
        self.events: deque[SequenceEvent] = deque(maxlen=_KEPT)
        self._totals: Counter[str] = Counter()
        self._first: dict[str, int] = {}

    def add(self, event: SequenceEvent) -> None:
        self._totals[event.kind] += event.count
        self._first.setdefault(event.kind, event.frame)
        last = self.events[-1] if self.events else None
        runs_on = last and last.kind == event.kind and last.frame + last.count == event.frame
        if last and runs_on and event.kind != "dropped":
            self.events[-1] = replace(last, count=last.count + event.count)
        else:
            self.events.append(event)

    def take_back_drop(self, since: int) -> None:
        """A frame that was thought dropped has come late."""
        for index, event in reversed(list(enumerate(self.events))):
            if event.kind == "dropped" and event.frame >= since:
                self._totals["dropped"] -= 1
                self.events[index] = replace(event, count=event.count - 1)
                if event.count == 1:
                    del self.events[index]
                if not self._totals["dropped"]:
                    del self._first["dropped"]
                return

    def findings(self) -> list[CheckFinding]:
        figures = {k: {"count": self._totals[k], "frame": at} for k, at in self._first.items()}
        return [CheckFinding(k, tr(_EVENT_FAULTS[k], **f), f) for k, f in figures.items()]


class FrameSequence:
    """Takes each frame's stamp in turn."""

    def __init__(self) -> None:
        self.log = EventLog()
        self.numbers: deque[int | None] = deque(maxlen=_KEPT)
        self.expected = 0
        self._frame = -1
        self._last: int | None = None
        self._held = 0  # extra showings of the last number
        self._unknown = 0  # frames since, that had no clean number
        self._highest = 0
        self._looped = False

    def add(self, stamp: FrameStamp | None) -> None:
        self._frame += 1
        self.numbers.append(stamp.number if stamp else None)
        self.expected = (stamp.number if stamp else self.expected) + 1
        if stamp is None or not stamp.clean:
            self._end_hold(self._frame, skipped=0)
            self.log.add(SequenceEvent("blended" if stamp else "unreadable", self._frame, 1, None))
            self._unknown += 1
            return
        number, last = stamp.number, self._last
        self._highest = max(self._highest, number)
        step = 1 if last is None else self._step(last, number)
        if step == 0:
            if not self._unknown:
                self._held += 1
        elif step < 0:
            self._end_hold(self._frame, skipped=0)
            self.log.take_back_drop(self._frame - _LATE)
            self.log.add(SequenceEvent("reordered", self._frame, 1, number))
        elif last is not None:
            skipped = max(step - 1 - self._unknown, 0)
            if dropped := skipped - self._end_hold(self._frame, skipped):
                first = (last + step - dropped) % (LOOP if self._highest < LOOP else COUNT)
                self.log.add(SequenceEvent("dropped", self._frame, dropped, first))
        if not -_LATE <= step < 0:
            self._last = number
        self._unknown = 0

    def interrupt(self) -> None:
        """Frames were lost on our own side, or have ended: the path is not to blame for a jump."""
        self._end_hold(self._frame + 1, skipped=0)
        self._last = None

    def _step(self, last: int, number: int) -> int:
        step = number - last
        if self._highest >= LOOP:  # This file counts on, and starts at 0 when played again.
            return 1 if number == 0 and step < -_LATE else step
        self._looped |= step < -_LATE
        return (step + _LATE) % LOOP - _LATE if self._looped else step

    def _end_hold(self, frame: int, skipped: int) -> int:
        """Log the frames held, and return how many of the skipped ones a freeze stood in for."""
        held, self._held = self._held, 0
        frozen = held >= FREEZE
        if held:
            kind = "frozen" if frozen else "repeated"
            self.log.add(SequenceEvent(kind, frame - held, held, self._last))
        return skipped if frozen and skipped <= held else 0
