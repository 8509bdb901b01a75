"""What a file holds, told from its bytes, for when its name is wrong or says nothing."""

import re
from pathlib import Path

import numpy as np

from analyzer.recordings.recording import LARGEST
from analyzer.support.language import phrase
from drivers.errors import BadInput

_AUDIO = rb"fLaC[\0\x80]\0\0\x22|OggS\0\x02|(RIFF|RF64)....WAVE|riff\x2e\x91\xcf\x11"
_FOREIGN = {
    rb"\x1f\x8b\x08[\0\x08]|PK\x03\x04|7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|\x28\xb5\x2f\xfd": phrase(
        "{path} is an archive; unpack it first."
    ),
    rb"RIFF....AVI |....ftyp|\x1a\x45\xdf\xa3": phrase(
        "{path} holds decoded pictures, without sync or test lines; capture the composite waveform."
    ),
    rb"\x93NUMPY": phrase("{path} is a NumPy array; save it with tofile(), or as CSV."),
}
_TYPES = {"s16": "<i2", "u16": "<u2", "u8": "u1", "s8": "i1", "f32": "<f4"}
_TYPES |= {"s16be": ">i2", "u16be": ">u2"}
_EXCERPT = 1 << 19  # bytes
_FEWEST = 1 << 14  # Fewer bytes than this cannot tell the type.
# Leaps and roughness: the named type is kept below the first pair; another must pass the second.
_KEEP_LEAPS, _KEEP_ROUGHNESS = 1e-4, 0.9
_ADOPT_LEAPS, _ADOPT_ROUGHNESS = 1e-5, 0.4


def is_audio(head: bytes) -> bool:
    return bool(re.match(_AUDIO, head, re.S))


def is_table(head: bytes) -> bool:
    """Whether its later rows hold nothing but numbers."""
    return bool(re.fullmatch(rb"([-+.,;\deE \t]+\r?\n){16,}.*", head[2048:].partition(b"\n")[2]))


def refuse_foreign(path: Path, head: bytes) -> None:
    for signature, refusal in _FOREIGN.items():
        if re.match(signature, head, re.S):
            raise BadInput(refusal, path=path)


def likelier_type(path: Path, named: np.dtype | None) -> tuple[str, int] | None:
    """The sample type and the bytes to skip that make a waveform, if the `named` type makes none.

    A wrong sign, width or byte order leaps from end to end of the range, or looks like noise.
    """
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _EXCERPT, 0) // 16 * 8)
        data = file.read(_EXCERPT)
    if len(data) < _FEWEST:
        return None
    leaps, roughness = (1.0, 1.0) if named is None else _leaps_and_roughness(data, named)
    if leaps < _KEEP_LEAPS and roughness < _KEEP_ROUGHNESS:
        return None
    fitting = {}
    for name, kind in _TYPES.items():
        for skip in (0, 1) if kind[0] == "<" and kind[-1] == "2" else (0,):
            leaps, roughness = _leaps_and_roughness(data[skip:], np.dtype(kind))
            if leaps < _ADOPT_LEAPS and roughness < _ADOPT_ROUGHNESS:
                fitting[name, skip] = roughness
    return min(fitting, key=lambda choice: fitting[choice], default=None)


def _leaps_and_roughness(data: bytes, kind: np.dtype) -> tuple[float, float]:
    """The share of steps that span most of the type's range, and roughness: 1 for white noise."""
    with np.errstate(invalid="ignore"):
        samples = np.frombuffer(data, kind, len(data) // kind.itemsize).astype(float)
    if not np.abs(samples).max() < LARGEST:
        return 1.0, 1.0
    steps, power = np.diff(samples), samples.var()
    leaps = np.mean(np.abs(steps) > 0.75 * 256.0**kind.itemsize)
    return float(leaps), float(np.mean(steps**2) / (2 * power)) if power > 1e-20 else 1.0
