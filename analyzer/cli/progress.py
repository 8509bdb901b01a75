"""A progress bar on standard error, when that is a terminal."""

import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from analyzer.acquisition.sources import Source
    from analyzer.receiver import Frame


def frames_with_progress(source: "Source", count: int | None) -> Iterator["Frame"]:
    if not sys.stderr.isatty():
        yield from source.frames(count)
        return
    from rich.console import Console
    from rich.progress import Progress

    from analyzer.acquisition.sources import LIVE_FRAMES

    stream = source.stream
    by_frames = count or (LIVE_FRAMES if stream.live else None)
    with Progress(console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task("Measuring", total=by_frames or stream.length)
        for number, frame in enumerate(source.frames(count), 1):
            progress.update(task, completed=number if by_frames else frame.position)
            yield frame
