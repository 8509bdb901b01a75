"""Recording on a thread of its own, so that a slow disk cannot hold up capture."""

import time
from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import asdict, replace
from pathlib import Path
from queue import SimpleQueue
from typing import Any, Self

from analyzer.acquisition.sources import Source
from analyzer.recordings.writer import SigmfWriter
from analyzer.support.language import tr
from analyzer.support.worker import spawn
from drivers.interfaces import Block, Stream

_BACKLOG = 40_000_000  # samples that may wait for the disk: 1.5 s of the card's


class Recorder:
    """Records to SigMF. `done` gives the metadata's path once all is safe, or what went wrong.

    When the disk falls behind, blocks are dropped and counted, unless they `can_wait`.
    """

    def __init__(
        self, path: Path, stream: Stream, settings: Mapping[str, Any], can_wait: bool
    ) -> None:
        self.writer = SigmfWriter(path, stream, settings)
        self.done: Future[Path] = Future()
        self._can_wait = can_wait
        self._queue: SimpleQueue[Block | None] = SimpleQueue()
        self._dropped = 0
        self._stopped = False
        spawn("recorder", self._write)

    @classmethod
    def of(cls, source: Source, path: Path) -> Self:
        """With all that a replay needs to measure as the source does now."""
        stream, norm = source.stream, source.settings.norm
        settings = asdict(replace(source.settings, input=source.input))
        layout = source.settings.pins.layout
        settings["pins"]["layout"] = layout and str(Path(layout.path).resolve())
        settings["signal"] = source.signal and source.signal.model_dump(mode="json")
        stream = stream if norm == "auto" else replace(stream, norm=norm)
        return cls(path, stream, settings, can_wait=not stream.live)

    def add(self, block: Block) -> None:
        while self._queue.qsize() * len(block.samples) > _BACKLOG and not self.done.done():
            if not self._can_wait:
                self._dropped += 1 + block.lost
                return
            time.sleep(0.005)
        if self._dropped:
            note = tr("The disk fell behind while this was recorded.")
            block = replace(block, gap=True, lost=block.lost + self._dropped, note=note)
            self._dropped = 0
        if not (self._stopped or self.done.done()):
            self._queue.put(block)

    def stop(self) -> Future[Path]:
        self._stopped = True
        self._queue.put(None)
        return self.done

    def _write(self) -> None:
        try:
            with self.writer:
                while block := self._queue.get():
                    self.writer.write(block)
                self.writer.lost += self._dropped  # No later block told of these.
        except Exception as error:
            self.done.set_exception(error)
        else:
            self.done.set_result(self.writer.path)
