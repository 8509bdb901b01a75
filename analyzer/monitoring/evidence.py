"""Recordings of the frames around an alarm, kept within a quota."""

import secrets
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from analyzer.acquisition.recorder import Recorder
from analyzer.monitoring.alarms import Alarm
from analyzer.monitoring.plan import Plan
from analyzer.support.language import tr
from analyzer.support.text_files import MEGABYTE
from analyzer.support.times import local
from drivers.errors import BadInput
from drivers.interfaces import Block, Stream

_MOST_WAITING = 4  # recordings held in memory for a slow disk
_METADATA_BYTES = 200_000  # Most of it is the input's correction.
_ABANDONED = 600  # seconds after which a draft can only be one that a kill left behind


class Evidence:
    """Holds the latest blocks. Files are written on another thread, so capture does not wait."""

    def __init__(self, folder: Path, plan: Plan, complain: Callable[[str], None]) -> None:
        self._folder, self._plan, self._complain = folder, plan, complain
        self._blocks: deque[Block] = deque()
        self._lock = threading.Lock()
        self._held = 0  # samples
        self._to_come = 0.0
        self._pending: tuple[Path, Stream, Alarm] | None = None
        self._writer = ThreadPoolExecutor(1, "alarm recordings")
        self._writes: dict[Path, Future[None]] = {}

    @property
    def busy(self) -> bool:
        """Frames after an alarm are still to come."""
        return self._pending is not None

    def is_writing(self, path: Path) -> bool:
        """Whether this recording has been promised to an alarm, and is not yet on the disk."""
        with self._lock:
            if self._pending and self._pending[0] == path:
                return True
            return path in self._writes and not self._writes[path].done()

    def add(self, block: Block, frame_samples: float) -> None:
        with self._lock:
            blocks = self._blocks
            blocks.append(block)
            self._held += len(block.samples)
            self._to_come -= len(block.samples) / frame_samples
            if self._to_come <= 0:
                self._finish()
            keep = self._plan.frames_before * frame_samples if self._plan.quota_mb else 0
            while not self._pending and blocks and self._held - len(blocks[0].samples) >= keep:
                self._held -= len(blocks.popleft().samples)

    def keep(self, alarm: Alarm, stream: Stream) -> None:
        """Alarms that come together share one recording."""
        with self._lock:
            self._writes = {path: write for path, write in self._writes.items() if not write.done()}
            if not self._pending and self._plan.quota_mb and len(self._writes) < _MOST_WAITING:
                name = f"alarm-{local(alarm.started):%Y%m%d-%H%M%S}-{secrets.token_hex(2)}"
                self._pending = self._folder.absolute() / f"{name}.sigmf-meta", stream, alarm
                self._to_come = self._plan.frames_after
            if self._pending:
                alarm.recording = str(self._pending[0])

    def cut(self) -> None:
        """What follows is from another input."""
        with self._lock:
            self._finish()
            self._blocks.clear()
            self._held = 0

    def close(self) -> None:
        self.cut()
        self._writer.shutdown()

    def _finish(self) -> None:
        if self._pending and self._blocks:
            write = self._writer.submit(self._write, *self._pending, [*self._blocks])
            self._writes[self._pending[0]] = write
        self._pending = None

    def _write(self, path: Path, stream: Stream, alarm: Alarm, blocks: list[Block]) -> None:
        size = sum(block.samples.nbytes for block in blocks) + _METADATA_BYTES
        room = self._plan.quota_mb * MEGABYTE - size
        try:
            if room < 0:
                raise BadInput("It needs a quota of {size:.0f} MB.", size=size / MEGABYTE + 0.5)
            self._folder.mkdir(parents=True, exist_ok=True)
            _trim(self._folder, room)
            recorder = Recorder(path, stream, {"alarm": alarm.to_json()}, can_wait=True)
            for block in blocks:
                recorder.add(block)
            recorder.stop().result()
        except (BadInput, OSError) as error:
            self._complain(tr("An alarm's recording was not saved. {reason}", reason=error))


def _trim(folder: Path, room: float) -> None:
    """Delete the oldest recordings until the rest fit in `room` bytes."""
    for draft in folder.glob(".*alarm-*.sigmf-*"):
        with suppress(FileNotFoundError):
            if time.time() - draft.stat().st_mtime > _ABANDONED:
                draft.unlink()
    recordings: dict[str, list[tuple[float, int, Path]]] = {}
    for file in folder.glob("alarm-*.sigmf-*"):
        with suppress(FileNotFoundError):  # Another monitor may share the folder.
            status = file.stat()
            recordings.setdefault(file.stem, []).append((status.st_mtime, status.st_size, file))
    for files in sorted(recordings.values(), reverse=True):
        room -= sum(size for _, size, _ in files)
        for _, _, file in files if room < 0 else ():
            file.unlink(missing_ok=True)
