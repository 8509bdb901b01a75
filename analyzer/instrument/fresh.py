"""Waiting for frames that have yet to be captured."""

import time
from collections.abc import Generator
from queue import Empty, SimpleQueue

from analyzer.acquisition.measurement import Setup
from analyzer.instrument.analysis import Analysis
from analyzer.instrument.events import Captured
from analyzer.instrument.feeds import FileFeed, FrameFeed, LiveFeed
from analyzer.receiver import Frame
from analyzer.receiver.counting import FrameCounter
from drivers.errors import DeviceFault, NoVideo

_PATIENCE = 1.0  # seconds that a measurement waits for a lost signal to return
_IN_THE_RECEIVER = 3  # frames, or parts of them, that wait there for the next record


class SetupChanged(Exception):
    """The frames so far are not of the present setup."""


def fresh_frames(
    analysis: Analysis, feed: FrameFeed | None, setup: Setup | None, count: int
) -> Generator[Frame, None, None]:
    """The next `count` frames, or as many as a pipe has left."""
    queue: SimpleQueue[Captured] = SimpleQueue()
    forget = analysis.events.listen("frame", queue.put)
    counter, heard = FrameCounter(count), time.monotonic()
    # Frames that are already on their way were captured before the call.
    stale = feed.backlog + 1 if isinstance(feed, LiveFeed) else 0
    if isinstance(feed, LiveFeed) and feed.source.stream.record_seconds:
        feed.source.drop_record()
        stale += _IN_THE_RECEIVER
    if isinstance(feed, FileFeed):
        feed.run(True)
    try:
        while not counter.done:
            try:
                captured = queue.get(timeout=0.05)
            except Empty:
                captured = None
            if analysis.state == "closed":
                raise DeviceFault("The source has been closed.")
            if analysis.setup is not setup:
                raise SetupChanged
            if captured and captured.setup is setup:
                heard, stale = time.monotonic(), stale - 1
                if stale < 0:
                    counter.add(captured.frame)
                    yield captured.frame
                continue
            ended = isinstance(feed, FileFeed) and feed.ended and queue.empty()
            if ended and (counter.counted or analysis.state == "locked"):
                return
            if analysis.state in ("fault", "no signal") and time.monotonic() > heard + _PATIENCE:
                raise (DeviceFault if analysis.state == "fault" else NoVideo)(analysis.snapshot.why)
    finally:
        forget()
