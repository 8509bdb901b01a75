"""What a slow device is doing, for whoever shows it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Watcher = Callable[[str, float | None], None]  # a step, and the fraction of it that is done

_watchers: list[Watcher] = []


def report(step: str, fraction: float | None = None) -> None:
    for watcher in tuple(_watchers):
        watcher(step, fraction)


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """The watcher is called on the thread that drives the device."""
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.remove(watcher)
