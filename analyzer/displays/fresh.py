"""Which frames a display that averages has yet to see."""

from collections.abc import Hashable

from analyzer.displays.snapshot import Snapshot
from analyzer.receiver import Frame


class Fresh:
    def __init__(self) -> None:
        self._key: Hashable = None
        self._position: int | None = None
        self._count = 0
        self._idle = True

    def take(self, snapshot: Snapshot, settings: Hashable = None) -> tuple[bool, tuple[Frame, ...]]:
        """Whether the average starts again, and the frames to add to it.

        At a start these are all that the snapshot holds, so a frozen source still gets an average.
        """
        frame = snapshot.frame
        key = (snapshot.series, frame.standard.name, frame.rate, settings)
        # Two scraps of a frame can share their samples, but never a first line.
        position = frame.position + int(frame.starts[frame.present][0])
        again, seen = key != self._key, position == self._position
        self._key, self._position = key, position
        self._count, self._idle = 0 if again else self._count + 1, again or seen
        return again, snapshot.frames if again else () if seen else (frame,)

    @property
    def due(self) -> bool:
        """For a long average, which moves little in a frame: true at every third."""
        return self._idle or self._count % 3 == 0
