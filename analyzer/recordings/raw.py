"""Samples with no header, plain or packed, from a file or a pipe."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO, cast

import numpy as np

from analyzer.recordings import contents, headers
from analyzer.recordings.recording import BlockMark, Recording, choose_channel
from drivers.errors import BadInput, SettingNeeded
from drivers.interfaces import Stream
from drivers.messages import Message


@dataclass(frozen=True)
class SamplePacking:
    """How a group of bytes holds a group of samples."""

    size: int
    count: int
    unpack: Callable[[np.ndarray], np.ndarray]
    rails: tuple[float, float] | None
    kind: np.dtype | None = None  # if the samples are not packed

    def length(self, size: int) -> int:
        return max(size, 0) // self.size * self.count


def plain(dtype: str, channels: int = 1, channel: int = 0) -> SamplePacking:
    kind = np.dtype(dtype)
    rails = None if kind.kind == "f" else (np.iinfo(kind).min, np.iinfo(kind).max)

    def unpack(data: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(data.view(kind)[channel::channels], kind.newbyteorder("="))

    return SamplePacking(kind.itemsize * channels, 1, unpack, rails, kind)


def _unpack_lds(data: np.ndarray) -> np.ndarray:
    """Four 10-bit samples in five bytes, most significant bit first."""
    groups = data.reshape(-1, 5)
    samples = np.empty((len(groups), 4), np.uint16)
    for n in range(4):
        samples[:, n] = groups[:, n : n + 2].view(">u2")[:, 0] >> (6 - 2 * n)
    samples &= 1023
    return samples.ravel()


def _unpack_r30(data: np.ndarray) -> np.ndarray:
    """Three 10-bit samples in a 32-bit word, the first at the bottom."""
    words = data.view("<u4")
    return np.stack([(words >> n).astype(np.uint16) & 1023 for n in (0, 10, 20)], axis=1).ravel()


TYPES = {
    name: packing
    for names, packing in {
        "u8 r8 uint8": plain("u1"),
        "s8 int8": plain("i1"),
        "u16 r16 uint16": plain("<u2"),
        "s16 raw int16": plain("<i2"),
        "u16be": plain(">u2"),
        "s16be": plain(">i2"),
        "s32 int32": plain("<i4"),
        "f32 rf float32": plain("<f4"),
        "f64 float64": plain("<f8"),
        "lds": SamplePacking(5, 4, _unpack_lds, (0, 1023)),
        "r30": SamplePacking(4, 3, _unpack_r30, (0, 1023)),
    }.items()
    for name in names.split()
}


def read_samples(file: BinaryIO, packing: SamplePacking, count: int) -> np.ndarray:
    """The next whole groups, up to those that hold `count` samples."""
    data = np.empty(-(-count // packing.count) * packing.size, np.uint8)
    size = file.readinto(data) or 0  # type: ignore[attr-defined]
    return packing.unpack(data[: size - size % packing.size])


class RawFile(Recording):
    def __init__(
        self,
        path: Path,
        packing: SamplePacking,
        stream: Stream,
        marks: dict[int, BlockMark] | None = None,
        offset: int = 0,
    ) -> None:
        super().__init__(stream, marks)
        self._file, self._packing, self._offset = path.open("rb"), packing, offset

    def _fetch(self, count: int) -> np.ndarray:
        return self.samples(self.position, count)

    def samples(self, first: int, count: int) -> np.ndarray:
        group, skip = divmod(first, self._packing.count)
        self._file.seek(self._offset + group * self._packing.size)
        return read_samples(self._file, self._packing, skip + count)[skip : skip + count]

    def close(self) -> None:
        self._file.close()


class YcFiles(RawFile):
    """Separate luma and chroma, summed to composite. `centre` is the code of zero chroma."""

    def __init__(
        self, paths: list[Path], packing: SamplePacking, stream: Stream, centre: float
    ) -> None:
        super().__init__(paths[0], packing, replace(stream, rails=None))
        self._chroma, self._centre = RawFile(paths[1], packing, stream), centre

    def samples(self, first: int, count: int) -> np.ndarray:
        luma, chroma = super().samples(first, count), self._chroma.samples(first, count)
        count = min(len(luma), len(chroma))
        total = np.add(luma[:count], chroma[:count], dtype=np.float32)
        total -= self._centre
        return total

    def close(self) -> None:
        self._chroma.close()
        super().close()


class RawPipe(Recording):
    seekable = False

    def __init__(self, file: BinaryIO, name: str, packing: SamplePacking, owned: bool) -> None:
        super().__init__(Stream(name, None, rails=packing.rails))
        self._file, self._packing, self._owned = file, packing, owned

    def _fetch(self, count: int) -> np.ndarray:
        samples = read_samples(self._file, self._packing, count)
        if not self.position and not len(samples):
            raise BadInput(
                "Nothing came from {name}; check the program that feeds it.", name=self.stream.name
            )
        if not self.position:
            self._check(samples)
        return samples

    def _check(self, samples: np.ndarray) -> None:
        head = samples[: headers.HEAD].tobytes()
        if head[:4] in (b"fLaC", b"OggS", b"RIFF") or headers.reader_for(head):
            raise BadInput(
                "Only raw samples can come from {name}, and these have a header; "
                "give the name of the file instead.",
                name=self.stream.name,
            )
        if refusal := headers.foreign(self.stream.name, head):
            raise refusal
        if contents.is_interleaved(samples):
            raise BadInput(headers.IQ, path=self.stream.name)

    def close(self) -> None:
        if self._owned:
            self._file.close()


def open_pipe(path: Path, channel: str | None, dtype: str) -> Recording:
    packing = packing_of(dtype)
    choose_channel(path.name, channel, 1)
    return RawPipe(path.open("rb"), path.name, packing, owned=True)


def open_standard_input(dtype: str, channel: str | None) -> Recording:
    name = Message("standard input")
    choose_channel(name, channel, 1)
    if sys.stdin is None or sys.stdin.isatty():
        raise BadInput("Nothing is piped to standard input; pipe samples in, or name a file.")
    return RawPipe(cast(BinaryIO, sys.stdin.buffer), name, packing_of(dtype), owned=False)


def packing_of(dtype: str) -> SamplePacking:
    name = dtype.lower().removeprefix(".").removesuffix("le")
    if name not in TYPES:
        raise SettingNeeded(
            "There is no sample type {dtype}; "
            "choose u8, s8, u16, s16, u16be, s16be, s32, f32, f64, lds or r30.",
            dtype=dtype,
        )
    return TYPES[name]
