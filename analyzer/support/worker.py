"""Slow work on a thread that never holds up the end of the program."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")


def spawn(name: str, body: Callable[[], None]) -> threading.Thread:
    thread = threading.Thread(target=body, name=f"vk2 {name}", daemon=True)
    thread.start()
    return thread


class Worker:
    """Runs tasks in order. Unlike a ThreadPoolExecutor, it is not waited for at exit."""

    def __init__(self, name: str) -> None:
        self._tasks: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()
        self._closed = False
        self._thread = spawn(name, self._serve)

    def submit(self, task: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        self._tasks.put((future, task))
        if self._closed:
            future.cancel()
        return future

    def close(self, patience: float = 0.0) -> None:
        """Cancel what has not begun, and wait this long for what has."""
        self._closed = True
        self._tasks.put(None)
        self._thread.join(patience)

    def _serve(self) -> None:
        while entry := self._tasks.get():
            self._do(*entry)
            del entry  # or an idle worker would keep its last frame alive

    def _do(self, future: Future[Any], task: Callable[[], Any]) -> None:
        if self._closed:
            future.cancel()
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(task())
            except Exception as error:
                future.set_exception(error)
                del future, task  # the traceback holds this frame, which would close a cycle
