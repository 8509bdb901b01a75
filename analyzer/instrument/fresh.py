"""Waiting for frames that have yet to be captured."""

import time
from collections.abc import Iterator
from queue import Empty, SimpleQueue

from analyzer.instrument.analysis import Analysis
from analyzer.instrument.feeds import Feed, FileFeed, LiveFeed
from analyzer.measurements import Excerpt
from drivers.errors import DeviceFault, NoVideo

_PATIENCE = 1.0  # seconds without a signal


def fresh_excerpts(analysis: Analysis, feed: Feed | None, frames: int) -> Iterator[Excerpt]:
    """Of the next `frames` frames, or as many as a file has left. A file is set playing."""
    queue: SimpleQueue[Excerpt] = SimpleQueue()
    forget, heard, left = analysis.listen("excerpt", queue.put), time.monotonic(), float(frames)
    stale = feed.backlog + 1 if isinstance(feed, LiveFeed) else 0
    if isinstance(feed, FileFeed):
        feed.run(True)
    try:
        while left >= 0.1:
            try:
                taken = queue.get(timeout=0.05)
            except Empty:
                ended = isinstance(feed, FileFeed) and feed.ended and queue.empty()
                if ended and (left < frames or analysis.state == "locked"):
                    return
                _check_signal(analysis, heard)
                continue
            heard, stale = time.monotonic(), stale - 1
            if stale < 0:
                left -= taken.frame.fraction_present
                yield taken
    finally:
        forget()


def _check_signal(analysis: Analysis, heard: float) -> None:
    state, why = analysis.state, analysis.snapshot.why
    if state == "closed":
        raise DeviceFault("The source has been closed.")
    if state in ("fault", "no signal") and time.monotonic() > heard + _PATIENCE:
        raise (DeviceFault if state == "fault" else NoVideo)(why)
