"""Keeping a long-running command's resident size near what is in use."""

import ctypes
import platform
import threading
import time
from functools import cache

_M_ARENA_MAX = -8  # from malloc.h


@cache
def keep_heap_small() -> None:
    """Only `vk2` calls this: a library must leave its host's allocator alone.

    Frames are made on one thread and freed on another, and the GNU allocator then holds on to a
    hundred megabytes of holes. Other C libraries need no help.
    """
    if platform.libc_ver()[0] != "glibc":
        return
    libc = ctypes.CDLL(None)
    libc.mallopt(_M_ARENA_MAX, 1)

    def trim() -> None:
        while True:
            time.sleep(1)
            libc.malloc_trim(0)

    threading.Thread(target=trim, name="heap", daemon=True).start()
