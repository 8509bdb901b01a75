"""Recording on a thread of its own, so that a slow disk cannot hold up capture."""

from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from analyzer.support.language import tr
from analyzer.support.worker import spawn
from drivers.interfaces import Block, Stream

_BACKLOG = 40_000_000  # samples


class Recorder:
    """`done` gives the metadata's path once the recording is safe, or what went wrong."""

    def __init__(self, path: Path, stream: Stream, settings: Mapping[str, Any]) -> None:
        self.path = path
        self.samples = 0
        self.done: Future[Path] = Future()
        self._queue: SimpleQueue[Block | None] = SimpleQueue()
        self._dropped = 0
        self._stopped = False
        self._thread = spawn("recorder", lambda: self._write(stream, settings))

    def add(self, block: Block) -> None:
        if self._stopped or self.done.done():
            return
        if self._queue.qsize() * len(block.samples) > _BACKLOG:
            self._dropped += 1 + block.lost
            return
        if self._dropped:
            note = tr("The disk fell behind while this was recorded.")
            block = replace(block, gap=True, lost=block.lost + self._dropped, note=note)
        self._dropped = 0
        self._queue.put(block)

    def stop(self) -> None:
        self._stopped = True
        self._queue.put(None)

    def join(self) -> None:
        self._thread.join()

    def _write(self, stream: Stream, settings: Mapping[str, Any]) -> None:
        from analyzer.recordings.writer import SigmfWriter

        try:
            with SigmfWriter(self.path, stream, settings) as writer:
                while block := self._queue.get():
                    writer.write(block)
                    self.samples = writer.samples
        except Exception as error:
            self.done.set_exception(error)
        else:
            self.done.set_result(writer.path)
