"""Recording to SigMF, with all that a replay needs to give the same readings."""

import json
import os
import re
from collections.abc import Mapping
from contextlib import ExitStack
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
from calibration.storage import replacing, write_atomically
from drivers.errors import BadInput
from drivers.interfaces import Block, Stream


class SigmfWriter:
    """Takes blocks until `close`, which alone replaces an earlier recording of the same name.

    `path` may have any SigMF extension or none; the attribute is that of the metadata file.
    Leaving a `with` block keeps what was captured, whatever ended it, unless writing failed.
    """

    def __init__(
        self, path: Path, stream: Stream, settings: Mapping[str, Any] | None = None
    ) -> None:
        if path.is_dir():
            raise BadInput(f"{path} is a folder; give a file name.")
        stem = re.sub(r"\.sigmf(-meta|-data)?$", "", path.name, flags=re.I)
        self.path = path.with_name(f"{stem}.sigmf-meta")
        self.samples = self.lost = 0
        self._data = path.with_name(f"{stem}.sigmf-data")
        if any(file.exists() and not file.is_file() for file in (self.path, self._data)):
            raise BadInput(f"{self.path} or its samples cannot be replaced; choose another name.")
        self._global = _describe(stream, settings or {})
        self._captures: list[dict[str, Any]] = []
        self._dtype: np.dtype | None = None
        self._live = stream.live
        with ExitStack() as stack:
            self._draft = stack.enter_context(replacing(self._data))
            self._file = stack.enter_context(self._draft.open("wb"))
            self._pending = stack.pop_all()

    def write(self, block: Block) -> None:
        if not len(block.samples):
            return
        if self._dtype is None:
            self._dtype = block.samples.dtype.newbyteorder("<")
        clipped = self._captures[-1]["vk2:clipped"] if self._captures else None
        if block.gap or block.lost or block.note or block.clipped != clipped:
            self._captures.append(_capture(self.samples, block))
            if self._live:
                self._captures[-1]["core:datetime"] = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S.%fZ}"
        try:
            self._file.write(np.ascontiguousarray(block.samples, self._dtype).data)
        except OSError:
            with self._pending:  # removes the draft and words the error
                raise
        self.samples += len(block.samples)
        self.lost += block.lost

    def close(self) -> None:
        if self._file.closed:
            return
        waiting = successor(self.path)
        with self._pending:
            if self._dtype is None or not self.samples:
                raise BadInput(f"No samples arrived, so {self.path} was not written.")
            self._file.truncate(self.samples * self._dtype.itemsize)  # Ctrl-C may split a block
            self._file.flush()
            os.fsync(self._file.fileno())
            # Two files cannot be renamed at once. Until both are, the reader finds this one.
            write_atomically(waiting, self._metadata(self._dtype))
        try:
            waiting.replace(self.path)
        except OSError as error:
            raise BadInput(
                f"Cannot replace {self.path}: {error.strerror}; rename {waiting.name} to it."
            ) from error

    def _metadata(self, dtype: np.dtype) -> str:
        datatype = f"r{dtype.kind}{8 * dtype.itemsize}{'_le' if dtype.itemsize > 1 else ''}"
        overall = {
            "core:datatype": datatype,
            "vk2:samples": self.samples,
            "vk2:fingerprint": fingerprint(self._draft),
        }
        captures = [c for c in self._captures if c["core:sample_start"] < self.samples]
        content = {"global": overall | self._global, "captures": captures, "annotations": []}
        return json.dumps(content, indent=1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: Any) -> None:
        if kind and not self.samples:
            self._pending.__exit__(kind, *details)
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
