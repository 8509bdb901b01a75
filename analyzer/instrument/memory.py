"""Keeping the resident size near what is in use.

Frames are made on one thread and freed on another, and the GNU allocator then holds on to a
hundred megabytes of holes. With any other C library these functions do nothing.
"""

import ctypes
import platform

_M_ARENA_MAX = -8
_LIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def share_one_heap() -> None:
    if _LIBC:
        _LIBC.mallopt(_M_ARENA_MAX, 1)


def give_back() -> None:
    if _LIBC:
        _LIBC.malloc_trim(0)
