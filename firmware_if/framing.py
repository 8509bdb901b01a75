"""Capture blocks: a header, then samples, with a checksum over both."""

import struct
from dataclasses import dataclass
from enum import Enum, IntFlag

import numpy as np

# No two bytes of this are a 14-bit code at either alignment, so samples never imitate it.
MAGIC = b"VK2BLOCK"
HEADER = struct.Struct("<8sIIBB10xI")  # magic, run, sequence, input, flags, checksum
BLOCK_BYTES = 2 << 20
BLOCK_SAMPLES = (BLOCK_BYTES - HEADER.size) // 2
WORD = 1 << 32


class Flag(IntFlag):
    OVERFLOW = 1  # blocks before this one were dropped
    CLIPPED = 2
    UNLOCKED = 4  # the clock was told to follow the input and could not


class Damage(Enum):
    SHORT = "short"
    CORRUPT = "corrupt"


@dataclass(frozen=True, eq=False)
class CaptureBlock:
    run: int
    sequence: int
    input: int
    flags: Flag
    samples: np.ndarray


def pack(block: CaptureBlock) -> bytes:
    samples = np.ascontiguousarray(block.samples, "<i2").data
    fields = (MAGIC, block.run, block.sequence % WORD, block.input, block.flags)
    checksum = -(_sum(HEADER.pack(*fields, 0)) + _sum(samples)) % WORD
    return b"".join((HEADER.pack(*fields, checksum), samples))


class Deframer:
    """Finds the blocks in a byte stream, however it is cut up and whatever it has lost."""

    def __init__(self) -> None:
        self._pending = b""

    def feed(self, data: bytes) -> list[CaptureBlock | Damage]:
        stream = self._pending + data
        found: list[CaptureBlock | Damage] = []
        while len(stream) >= BLOCK_BYTES:
            whole = stream[:BLOCK_BYTES]
            if whole.startswith(MAGIC) and _sum(whole) == 0:
                _, run, sequence, number, flags, _ = HEADER.unpack_from(whole)
                samples = np.frombuffer(whole, "<i2", offset=HEADER.size)
                found.append(CaptureBlock(run, sequence, number, Flag(flags), samples))
                stream = stream[BLOCK_BYTES:]
                continue
            following = stream.find(MAGIC, 1)
            short = whole.startswith(MAGIC) and 0 < following < BLOCK_BYTES
            found.append(Damage.SHORT if short else Damage.CORRUPT)
            # With no header in sight, the last bytes may still be the start of one.
            stream = stream[following if following > 0 else 1 - len(MAGIC) :]
        self._pending = stream
        return found


def _sum(data: bytes | memoryview) -> int:
    return int(np.frombuffer(data, "<u4").sum(dtype=np.uint32))
