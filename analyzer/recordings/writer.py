"""Recording to SigMF, with all that a replay needs to give the same readings."""

import json
import os
import re
import secrets
import shutil
from collections.abc import Mapping
from contextlib import nullcontext, suppress
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import numpy as np

from analyzer.recordings.sigmf import (
    VERSION,
    StoredCorrection,
    StoredStream,
    fingerprint,
    successor,
)
from calibration.storage import check_file_name, unwritable
from drivers.errors import BadInput
from drivers.interfaces import Block, Stream

_ROOM_FOR_METADATA = 1_000_000  # bytes of samples that are given up for it on a full disk


class SigmfWriter:
    """Writes a draft pair of files, which `close` puts in place of any earlier recording.

    `path` may have any SigMF extension or none; the attribute is that of the metadata file.
    Whatever ends a recording, what was captured is kept, and an error says where.
    """

    def __init__(
        self, path: Path, stream: Stream, settings: Mapping[str, Any] | None = None
    ) -> None:
        check_file_name(path)
        stem = re.sub(r"\.sigmf(-meta|-data)?$", "", path.name, flags=re.I)
        self.path = path.with_name(f"{stem}.sigmf-meta")
        self.samples = self.lost = 0
        self._data = self.path.with_suffix(".sigmf-data").resolve()
        if any(file.exists() and not file.is_file() for file in (self.path, self._data)):
            raise BadInput(
                "{path} or its samples cannot be replaced; choose another name.", path=self.path
            )
        self._draft = self._data.with_name(f"{stem}.draft-{secrets.token_hex(2)}.sigmf-data")
        self._draft_meta = self._draft.with_suffix(".sigmf-meta")
        self._global = _describe(stream, settings or {})
        self._captures: list[dict[str, Any]] = []
        self._dtype = np.dtype("<i2")
        self._live = stream.live
        self._failure: OSError | None = None
        try:
            self._file = self._draft.open("wb")
        except OSError as error:
            raise unwritable(self.path, error) from error

    def need_room(self, size: float) -> None:
        """Refuse to begin if this many bytes of samples would not fit."""
        free = shutil.disk_usage(self._draft.parent).free
        if size + _ROOM_FOR_METADATA > free:
            raise BadInput(
                "The recording needs {size:,.0f} MB, but the disk has {free:,.0f} MB free; "
                "record for less time, or on another disk.",
                size=(size + _ROOM_FOR_METADATA) / 1e6,
                free=free / 1e6,
            )

    def write(self, block: Block) -> None:
        if not len(block.samples):
            return
        clipped = self._captures[-1]["vk2:clipped"] if self._captures else None
        if block.gap or block.lost or block.note or block.clipped != clipped:
            self._captures.append(_capture(self.samples, block))
            if self._live:
                self._captures[-1]["core:datetime"] = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S.%fZ}"
        try:
            if not self.samples:
                self._dtype = block.samples.dtype.newbyteorder("<")
                self._describe_draft()  # Even a killed process then leaves a pair that opens.
            self.samples += len(block.samples)
            self.lost += block.lost
            self._file.write(np.ascontiguousarray(block.samples, self._dtype).data)
        except OSError as error:
            self._failure = error
            self.close()

    def close(self) -> None:
        if self._file.closed:
            return
        self._finish_draft()
        if not self.samples:
            self._draft.unlink()
            self._draft_meta.unlink(missing_ok=True)
            if self._failure:
                raise unwritable(self.path, self._failure)
            raise BadInput("No samples arrived, so {path} was not written.", path=self.path)
        kept = self._draft_meta
        # A recording that was cut short must not take the place of a whole one.
        if not (self._failure and self.path.exists()):
            kept = self._put_in_place()
        if self._failure:
            raise BadInput(
                "Cannot finish {path}: {reason}. What was captured is in {kept}.",
                path=self.path,
                reason=self._failure.strerror or self._failure,
                kept=kept,
            )

    def _finish_draft(self) -> None:
        try:
            with self._file:
                self._file.flush()
                os.fsync(self._file.fileno())
            if not self._failure:
                self._trim_draft(0)
        except OSError as error:
            self._failure = self._failure or error
        if self._failure:
            with suppress(OSError):  # The draft's first metadata may have to do.
                self._trim_draft(_ROOM_FOR_METADATA)

    def _trim_draft(self, spare: int) -> None:
        """Keep the whole samples that reached the disk, less `spare` bytes, and describe them."""
        size = self._draft.stat().st_size
        self.samples = (size - min(spare, size // 2)) // self._dtype.itemsize
        os.truncate(self._draft, self.samples * self._dtype.itemsize)
        self._describe_draft()

    def _describe_draft(self) -> None:
        dtype = self._dtype
        order = "_le" if dtype.itemsize > 1 else ""
        overall = {
            "core:datatype": f"r{dtype.kind}{8 * dtype.itemsize}{order}",
            "vk2:samples": self.samples,
            "vk2:fingerprint": fingerprint(self._draft),
        }
        captures = [c for c in self._captures if c["core:sample_start"] < max(self.samples, 1)]
        content = {"global": overall | self._global, "captures": captures, "annotations": []}
        # Written over the old text, which keeps its room on a full disk.
        with self._draft_meta.open("r+b" if self._draft_meta.exists() else "wb") as file:
            file.write(json.dumps(content, indent=1).encode())
            file.truncate()
            file.flush()
            os.fsync(file.fileno())

    def _put_in_place(self) -> Path:
        """Give the draft the recording's name, and return the file that now opens it."""
        # Two files cannot be renamed at once. Until both are, the reader finds this one.
        waiting, kept = successor(self.path), self._draft_meta
        try:
            self._draft_meta.replace(waiting)
            self._draft.replace(self._data)
            kept = self._data
            waiting.replace(self.path)
        except OSError as error:
            self._failure = self._failure or error
            if kept == self._draft_meta and not kept.exists():
                waiting.replace(kept)
            return kept
        return self.path

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: Any) -> None:
        # That no samples arrived says less than the error that stopped them.
        with suppress(BadInput) if kind and not self.samples else nullcontext():
            self.close()


def _describe(stream: Stream, settings: Mapping[str, Any]) -> dict[str, Any]:
    stored = StoredStream.model_validate(stream, from_attributes=True)
    fields = {
        "core:version": "1.2.0",
        "core:sample_rate": stream.rate,
        "core:hw": stream.name,
        "core:description": "SIMULATED composite video" if stream.simulated else "Composite video",
        "core:recorder": f"vk2 {version('vk2-analyzer')}",
        "core:extensions": [{"name": "vk2", "version": f"{VERSION}.0.0", "optional": True}],
        "vk2:version": VERSION,
        "vk2:stream": stored.model_dump(),
        # Checked now, so that a setting that JSON cannot hold does not cost the recording.
        "vk2:settings": json.loads(json.dumps(dict(settings), default=str), parse_constant=str),
        "vk2:correction": stream.correction and StoredCorrection.of(stream.correction).model_dump(),
    }
    return {key: value for key, value in fields.items() if value is not None}


def _capture(start: int, block: Block) -> dict[str, Any]:
    return {
        "core:sample_start": start,
        "vk2:gap": bool(block.gap),
        "vk2:lost": int(block.lost),
        "vk2:clipped": bool(block.clipped),
        "vk2:note": block.note,
    }
