"""Slow figures that go with a trace, worked out beside it so that it keeps its pace."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

from analyzer.displays.snapshot import Job, Snapshot

_STALE = 1.0  # seconds without a call, as when the view was hidden or frozen


class Aside:
    """Gives the job's latest answer. After a change of signal it waits for a fresh one."""

    def __init__(self, job: Job, submit: Callable[[Callable[[], Any]], Future[Any]]) -> None:
        self._job, self._submit = job, submit
        self._state: object = None
        self._called = 0.0
        self._answer: Future[Any] | None = None
        self._next: Future[Any] | None = None

    def __call__(self, snapshot: Snapshot) -> Any:
        state, before, self._called = signal_state(snapshot), self._called, time.monotonic()
        if not self._answer or state != self._state or self._called > before + _STALE:
            self._state, self._next = state, None
            self._answer = self._submit(partial(self._job, snapshot))
        elif not self._next or self._next.done():
            self._answer = self._next or self._answer
            self._next = self._submit(partial(self._job, snapshot))
        return self._answer.result()


def signal_state(snapshot: Snapshot) -> object:
    """Figures from different states do not belong together."""
    frame = snapshot.frame
    return snapshot.series, frame.standard.name, frame.fraction_present > 0.5
