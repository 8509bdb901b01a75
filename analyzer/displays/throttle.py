"""The display throttle: figures are worked out no faster than a person can read them."""

import time
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar

from analyzer.displays.snapshot import Snapshot

T = TypeVar("T")

_READABLE = 0.25  # Figures that change more often, in seconds, cannot be read.
_STALE = 1.0  # Figures older than this, in seconds, are from before the view was hidden.


def signal_state(snapshot: Snapshot) -> Hashable:
    """Figures from different states do not belong together."""
    if not snapshot.frames:
        return snapshot.series
    frame = snapshot.frame
    return snapshot.series, frame.standard.name, frame.fraction_present > 0.5


class Throttle:
    """Lets work through once in `interval` seconds, and at once after a change of signal."""

    def __init__(self, interval: float = _READABLE) -> None:
        self._interval = interval
        self._state: object = None
        self._position: int | None = None
        self._time = 0.0
        self._outdated = True
        self._shown: Future[Any] = Future()
        self._coming = self._shown

    def due(self, snapshot: Snapshot, settings: object = None) -> bool:
        """Whether to do the work now. New `settings` count as a change of signal."""
        state, now = (signal_state(snapshot), settings), time.monotonic()
        position = snapshot.frame.position if snapshot.frames else None
        changed, age = state != self._state, now - self._time
        if not changed and (position == self._position or age < self._interval):
            return False
        self._state, self._position, self._time = state, position, now
        self._outdated = changed or age > self._interval + _STALE
        return True

    def latest(
        self, snapshot: Snapshot, job: Callable[[Snapshot], T], submit: Callable[..., Future[T]]
    ) -> T:
        """The last answer of a slow job, which `submit` runs on another thread when it is due.

        The trace that goes with it waits only when the last answer is outdated.
        """
        if self._coming.done():
            self._shown = self._coming
        busy = self._coming is not self._shown
        if self.due(snapshot) and (self._outdated or not busy):
            self._coming = submit(partial(job, snapshot))
            if self._outdated:
                self._shown = self._coming
        answer: T = self._shown.result()
        return answer
