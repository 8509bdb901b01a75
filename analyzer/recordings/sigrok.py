"""sigrok and PulseView sessions: a zip of `metadata` and numbered chunks of 32-bit volts."""

import configparser
import re
import struct
import zipfile
import zlib
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import IO

import numpy as np

from analyzer.recordings.channels import MOST_CHANNELS, Channel, open_trace
from analyzer.recordings.recording import Recording
from analyzer.support.text_files import MEGABYTE
from drivers.errors import BadInput
from drivers.interfaces import Stream

_SAMPLE = np.dtype("<f4")
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
# Only a constant shrinks this much. A long one would take minutes to unpack and hold no video.
_MOST_SHRINKAGE, _ALWAYS_UNPACKED = 500, 64 * MEGABYTE
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, struct.error, configparser.Error),
    *(EOFError, KeyError, ValueError, OverflowError, RuntimeError),
)


@contextmanager
def _checking(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise BadInput("{path} is not a whole sigrok session; save it again.", path=path) from error


class _AnalogChannel(Recording):
    def __init__(self, path: Path, chunks: list[zipfile.ZipInfo], rate: float | None) -> None:
        self._chunk_starts = [0, *accumulate(c.file_size // _SAMPLE.itemsize for c in chunks)]
        super().__init__(Stream(path.name, rate, 1000.0, length=self._chunk_starts[-1]))
        self._path, self._chunks = path, chunks
        self._open: tuple[int, IO[bytes]] | None = None
        self._archive = zipfile.ZipFile(path)

    @property
    def is_mostly_constant(self) -> bool:
        size = sum(chunk.file_size for chunk in self._chunks)
        packed = min(sum(c.compress_size for c in self._chunks), self._path.stat().st_size)
        return size > max(_ALWAYS_UNPACKED, _MOST_SHRINKAGE * packed)

    def _fetch(self, count: int) -> np.ndarray:
        # Some writers make chunks of a few hundred samples, so several are joined.
        parts, position = [], self.position
        end = min(position + count, self._chunk_starts[-1])
        with _checking(self._path):
            while position < end:
                index = bisect_right(self._chunk_starts, position) - 1
                size = (min(end, self._chunk_starts[index + 1]) - position) * _SAMPLE.itemsize
                chunk = self._chunk(index)
                chunk.seek((position - self._chunk_starts[index]) * _SAMPLE.itemsize)
                parts.append(np.frombuffer(chunk.read(size), _SAMPLE, size // _SAMPLE.itemsize))
                position += len(parts[-1])
        return np.concatenate(parts) if parts else np.empty(0)

    def _chunk(self, index: int) -> IO[bytes]:
        if self._open and self._open[0] != index:
            self._open[1].close()
            self._open = None
        self._open = self._open or (index, self._archive.open(self._chunks[index]))
        return self._open[1]

    def close(self) -> None:
        if self._open:
            self._open[1].close()
        self._archive.close()


def open_file(path: Path, channel: str | None) -> Recording:
    with _checking(path), zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        # The other methods, which sigrok does not use, unpack without any bound on memory.
        if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
            raise zipfile.BadZipFile
        metadata = configparser.ConfigParser(interpolation=None, strict=False)
        with archive.open("metadata") as file:
            metadata.read_string(file.read(MEGABYTE).decode(errors="replace"))
        device = metadata["device 1"]
        rate = _rate(device.get("samplerate", ""))
    chunks: dict[int, dict[int, zipfile.ZipInfo]] = {}
    for member in members:
        if found := re.fullmatch(r"analog-1-(\d{1,9})-(\d{1,9})", member.filename):
            chunks.setdefault(int(found[1]), {})[int(found[2])] = member
    channels = []
    for number, parts in sorted(chunks.items())[:MOST_CHANNELS]:
        with _checking(path):
            in_order = [parts[n + 1] for n in range(len(parts))]
        opener = partial(_AnalogChannel, path, in_order, rate)
        channels.append(Channel(device.get(f"analog{number}", ""), opener))
    recording = open_trace(path.name, channels, channel)
    if isinstance(recording, _AnalogChannel) and recording.is_mostly_constant:
        recording.close()
        raise BadInput(
            "{path} unpacks to over {times} times its size, which video never does; "
            "check the channel, or capture it again.",
            path=path,
            times=_MOST_SHRINKAGE,
        )
    return recording


def _rate(text: str) -> float | None:
    """As in `24 MHz`. A device that did not know its rate leaves 0."""
    found = re.fullmatch(r"([\d.]{1,20}) ?([kmg]?)(hz)?", text.lower())
    return (float(found[1]) * _PREFIXES[found[2]] or None) if found else None
