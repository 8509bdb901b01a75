"""Video samples kept in FLAC and WAV files, which were made for sound."""

import io
import re
import struct
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
import soundfile

from analyzer.recordings import contents, headers
from analyzer.recordings.channels import look_at, most_like_video
from analyzer.recordings.recording import Recording, channel_note, check_length, choose_channel
from analyzer.standards.systems import NTSC, PAL
from analyzer.standards.units import KHZ, MHZ
from analyzer.support.language import tr
from drivers.errors import BadInput
from drivers.interfaces import Stream

# FLAC's header is too narrow for video rates, so capture programs write kilohertz there.
_EXACT_RATES = {
    14318: 4 * NTSC.subcarrier_hz,
    17734: 4 * PAL.subcarrier_hz,
    17897: 5 * NTSC.subcarrier_hz,
    17898: 5 * NTSC.subcarrier_hz,
    28636: 8 * NTSC.subcarrier_hz,
    35468: 8 * PAL.subcarrier_hz,
    35469: 8 * PAL.subcarrier_hz,
    35795: 10 * NTSC.subcarrier_hz,
}
_BITS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
_PIECE = 1 << 16  # At most this many samples are lost before a damaged place.
_MOST_SAMPLES_A_BYTE = 6000  # FLAC compresses no better than this, even on silence.
_LOOKED_AT = 1 << 21  # samples, in all channels together, from which one is chosen
_KILOHERTZ = (2000, 250_000)  # A header's rate in this range is in kilohertz; above it, in hertz.

Pieces = Generator[np.ndarray, None, None]  # each is samples × channels, at full scale


@dataclass(frozen=True)
class _AudioHeader:
    rate: int
    channels: int
    bits: int | None  # None for floats
    length: int | None
    by_ffmpeg: bool
    subtype: str = ""
    unfinished_at: int = 0  # where the samples begin, in a WAV whose lengths were never written


class _Damage(Exception):
    """The decoder can go no further."""


class _SequentialFile(soundfile.SoundFile):
    def seekable(self) -> bool:
        # Otherwise soundfile seeks after each read, which fails in a FLAC of unstated length.
        return False


class _FileFrom(io.FileIO):
    """A file without its first bytes."""

    def __init__(self, path: Path, start: int) -> None:
        super().__init__(path)
        self._start = start
        self.seek(0)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        offset += self._start if whence == io.SEEK_SET else 0
        return super().seek(offset, whence) - self._start

    def tell(self) -> int:
        return super().tell() - self._start


@contextmanager
def _sound_file(path: Path, header: _AudioHeader) -> Iterator[soundfile.SoundFile]:
    if not header.unfinished_at:
        with _SequentialFile(path) as file:
            yield file
        return
    layout = header.rate, header.channels, header.subtype, "LITTLE", "RAW"
    with _FileFrom(path, header.unfinished_at) as data, _SequentialFile(data, "r", *layout) as file:
        yield file


class AudioFile(Recording):
    """Decoded to the end, or to the first damage."""

    def __init__(self, path: Path, header: _AudioHeader, channel: int, stream: Stream) -> None:
        super().__init__(stream)
        self.seekable = not header.by_ffmpeg and stream.length is not None
        self._path, self._header, self._channel = path, header, channel
        self._start(0)

    def _start(self, first: int) -> None:
        self._pieces = _pieces(self._path, self._header, first)
        self._ahead: list[np.ndarray] = []

    def seek(self, sample: int) -> None:
        super().seek(sample)
        self.close()
        self._start(self.position)

    def _fetch(self, count: int) -> np.ndarray:
        # One piece is kept in hand, so that the last good block can tell of damage after it.
        pieces, size = self._ahead, sum(map(len, self._ahead))
        self._ahead = []
        try:
            for piece in self._pieces:
                if pieces and size + len(piece) > count:
                    self._ahead = [piece]
                    break
                pieces.append(piece)
                size += len(piece)
        except _Damage as error:
            if not pieces and not self.position:
                raise _damaged(self._path) from error
            self._note = tr("The file is damaged or cut short; it was read up to that place.")
        if not pieces:
            return np.empty(0)
        samples = np.concatenate([piece[:, self._channel] for piece in pieces])
        if self._header.bits and (spare := 8 * samples.itemsize - self._header.bits) > 0:
            samples >>= spare
        return samples

    def close(self) -> None:
        self._pieces.close()


def _pieces(path: Path, header: _AudioHeader, first: int) -> Pieces:
    return _ffmpeg_pieces(path) if header.by_ffmpeg else _soundfile_pieces(path, header, first)


def _video_channel(path: Path, header: _AudioHeader, head: bytes) -> int:
    """The channel that is most like video. A pair that is I and Q is refused."""
    opening: list[np.ndarray] = []
    with suppress(_Damage), closing(_pieces(path, header, 0)) as pieces:
        opening.extend(islice(pieces, max(1, _LOOKED_AT // (_PIECE * header.channels))))
    if not opening:
        return 0
    columns = np.concatenate(opening).T
    looks = [look_at(column, None, None) for column in columns]
    if len(columns) == 2 and not any(likeness.upright for likeness, _ in looks):
        weaker, stronger = sorted(spread for _, spread in looks)
        # The programs of software radios describe their tuning in an auxi chunk.
        if b"auxi" in head[:100] or (weaker > stronger / 10 and contents.is_carrier(*columns)):
            raise BadInput(headers.IQ, path=path)
    return most_like_video(looks)


def _soundfile_pieces(path: Path, header: _AudioHeader, first: int) -> Pieces:
    dtype = "float32" if header.bits is None else "int16" if header.bits <= 16 else "int32"
    try:
        with _sound_file(path, header) as file:
            if first:
                file.seek(first)
            while len(piece := file.read(_PIECE, dtype, always_2d=True)):
                yield piece
    except soundfile.SoundFileError as error:
        raise _Damage from error


def _ffmpeg_pieces(path: Path) -> Pieces:
    import av

    try:
        with path.open("rb") as file, av.open(file, "r", metadata_errors="ignore") as container:
            channels = container.streams.audio[0].channels
            for frame in container.decode(audio=0):
                yield frame.to_ndarray().reshape(-1, channels)
    except (av.FFmpegError, ValueError, IndexError) as error:
        raise _Damage from error


def open_file(path: Path, channel: str | None) -> Recording:
    if path.suffix.lower() == ".raw":  # soundfile would not look for a header
        raise BadInput("{path} is FLAC or WAV; rename it to end in .flac or .wav.", path=path)
    with path.open("rb") as file:
        head = file.read(1 << 16)
    header = _read_header(path, head)
    index, notes = choose_channel(path.name, channel, header.channels)
    if notes:
        index = _video_channel(path, header, head)
        notes = (channel_note(str(index + 1), header.channels),)
    if header.unfinished_at:
        notes += (tr("The WAV header was never finished, so the file was read to its end."),)
    size, length = path.stat().st_size, header.length
    if length:
        check_length(path.name, length, length, size * _MOST_SAMPLES_A_BYTE)
    rails = (-(2 ** (header.bits - 1)), 2 ** (header.bits - 1) - 1) if header.bits else None
    stream = Stream(path.name, None, rails=rails, length=length, notes=notes)
    recording = AudioFile(path, header, index, stream)
    if tag := re.search(rb"DDD_SAMPLE_RATE_HZ=([1-9]\d{6,8})", head, re.I):
        recording.stream = replace(stream, rate=float(tag[1]))
    elif header.rate > _KILOHERTZ[1]:
        recording.stream = replace(stream, rate=float(header.rate))
    elif header.rate >= _KILOHERTZ[0]:
        rate = _EXACT_RATES.get(header.rate, header.rate * KHZ)
        recording.rate_note = tr(
            "The file's header says {header} Hz, which was taken to mean {rate:.6f} MHz.",
            header=header.rate,
            rate=rate / MHZ,
        )
        recording.stream = replace(stream, rate=rate, notes=(*notes, recording.rate_note))
    return recording


def _read_header(path: Path, head: bytes) -> _AudioHeader:
    """libsndfile reads most; Ogg FLAC and 12-bit FLAC need FFmpeg."""
    try:
        with _SequentialFile(path) as file:
            if file.subtype not in (*_BITS, "FLOAT", "DOUBLE"):
                raise BadInput(
                    "{path} is in a lossy or unusual code; save it as PCM or FLAC.", path=path
                )
            length = file.frames if file.frames < 1 << 62 else None
            bits, size = _BITS.get(file.subtype), path.stat().st_size
            if start := _unfinished_at(head):
                width = (bits or (32 if file.subtype == "FLOAT" else 64)) // 8
                length = (size - start) // (width * file.channels)
            return _AudioHeader(
                file.samplerate, file.channels, bits, length, False, file.subtype, start
            )
    except soundfile.SoundFileError as error:
        at = head.find(b"fLaC", 0, 100)
        if at < 0 or len(head) < at + 42:
            raise _damaged(path) from error
    try:
        import av  # noqa: F401
    except ImportError as error:
        raise BadInput(
            "{path} is a kind of FLAC that needs the av package; run: pip install av", path=path
        ) from error
    # STREAMINFO: rate in 20 bits, channels − 1 in 3, bits − 1 in 5, length in 36.
    info = int.from_bytes(head[at + 18 : at + 26], "big")
    channels, bits = (info >> 41 & 7) + 1, (info >> 36 & 31) + 1
    return _AudioHeader(info >> 44, channels, bits, info % (1 << 36) or None, True)


def _unfinished_at(head: bytes) -> int:
    """Where the samples of a WAV begin, if its data chunk still has a length of zero; else 0."""
    at = 12
    while head.startswith(b"RIFF") and at + 8 <= len(head):
        name, length = struct.unpack_from("<4sI", head, at)
        at += 8
        if name == b"data":
            return 0 if length else at
        at += length + length % 2
    return 0


def _damaged(path: Path) -> BadInput:
    return BadInput(
        "{path} is damaged, or is not FLAC or WAV; capture or copy it again.", path=path
    )
