"""Which frames a display that averages has yet to see."""

from collections.abc import Hashable

from analyzer.displays.snapshot import Snapshot
from analyzer.receiver import Frame


class UnseenFrames:
    def __init__(self) -> None:
        self._state: Hashable = None
        self._position: int | None = None

    def take(self, snapshot: Snapshot, settings: Hashable = None) -> tuple[bool, tuple[Frame, ...]]:
        """Whether the average restarts, and the frames to add to it.

        At a start these are all that the snapshot holds, so a frozen source still gets an average.
        """
        frame = snapshot.frame
        state = (snapshot.series, frame.standard.name, frame.rate, settings)
        # Two partial frames can share their samples, but never a first line.
        position = frame.position + int(frame.starts[frame.present][0])
        restart, seen = state != self._state, position == self._position
        self._state, self._position = state, position
        if restart:
            return True, snapshot.frames
        return False, () if seen else (frame,)
