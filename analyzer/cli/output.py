"""Results go to standard output; progress and messages go to standard error."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from analyzer.standards.systems import STANDARDS
from analyzer.support.language import tr
from drivers.progress import watching

if TYPE_CHECKING:
    from rich.console import Console

    from analyzer.acquisition.sources import Source
    from analyzer.receiver import Frame


def plain_console(width_in_a_file: int = 120) -> "Console":
    """It takes no markup, so a user's text stays text."""
    from rich.console import Console

    width = None if sys.stdout.isatty() else width_in_a_file
    return Console(markup=False, highlight=False, emoji=False, width=width)


def heading(standard: str, detail: str, frames: int, simulated: bool) -> str:
    parts = [STANDARDS[standard].title, detail, "1 frame" if frames == 1 else f"{frames} frames"]
    return ", ".join([*parts, "SIMULATED"] if simulated else parts)


def warn(*sentences: str) -> None:
    for sentence in sentences:
        print(tr("Warning: {sentence}", sentence=tr(sentence)), file=sys.stderr)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float, float | None], None]]:
    """Yields a function of what is done and of the total. The bar shows only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        device = bar.add_task("", total=1, visible=False)

        def show_device(step: str, fraction: float | None) -> None:
            bar.update(device, description=tr(step), completed=fraction or 0, visible=True)

        with watching(show_device):
            yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def stopped_by_signals(stop: Callable[[], None]) -> Iterator[None]:
    """Ctrl-C, or a service manager's request, calls `stop` to end the work in good order."""
    main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if main else ()
    before = {number: signal.signal(number, lambda *_: stop()) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def frames_with_progress(source: "Source", count: int | None) -> Iterator["Frame"]:
    frames = count or source.usual_frames
    with progress_bar("Measuring") as progress:
        for number, frame in enumerate(source.frames(count), 1):
            progress(number if frames else frame.position, frames or source.stream.length)
            yield frame
