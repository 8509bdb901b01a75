"""The card's registers and fixed figures. docs/card-protocol.md is the specification."""

from dataclasses import dataclass
from enum import IntEnum, IntFlag

IDENTITY = int.from_bytes(b"VK2C", "little")
MAJOR, MINOR = 1, 0  # a host drives any card of its own major version

RATE = 27e6
INPUTS = 4
MEMORY_SAMPLES = 32 << 20
LOAD_UNIT = 1024  # bytes; a load is a whole number of these
PLAYLIST_ENTRIES = 1024
DAC_MV_PER_CODE = 0.05
DAC_RAILS = (-32768, 32767)
ADC_MV_PER_CODE = 0.25
ADC_RAILS = (-8192, 8191)


class CardRegister(IntEnum):
    """Byte addresses of 32-bit words."""

    IDENTITY = 0x00
    VERSION = 0x04
    SERIAL = 0x08
    STATUS = 0x0C
    INPUT = 0x10
    CLOCK = 0x14
    CAPTURE = 0x18
    LOAD_ADDRESS = 0x20
    LOAD_COUNT = 0x24
    LOAD_CRC = 0x28
    PLAY = 0x30
    PLAYLIST = 0x4000


class CardStatus(IntFlag):
    PLAYING = 1
    LOCKED = 2
    SIMULATED = 4


class Clock(IntEnum):
    INTERNAL = 0
    LOCKED = 1


@dataclass(frozen=True)
class Entry:
    """A stretch of the loop memory, in samples, and how many times running it is played."""

    start: int
    length: int
    repeats: int

    @property
    def valid(self) -> bool:
        inside = 0 <= self.start < self.start + self.length <= MEMORY_SAMPLES
        return inside and 0 < self.repeats < 1 << 32


def entry_addresses(index: int) -> range:
    """Where the start, length and repeats of a playlist entry are."""
    first = CardRegister.PLAYLIST + 16 * index
    return range(first, first + 12, 4)


def pack_version(major: int, minor: int) -> int:
    return major << 16 | minor


def unpack_version(word: int) -> tuple[int, int]:
    return word >> 16, word & 0xFFFF
