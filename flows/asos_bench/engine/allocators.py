"""Telling the memory allocators to give large blocks back at once."""

import ctypes
import os
import platform

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # From glibc's malloc.h.


def return_memory_promptly() -> None:
    """NumPy, Arrow and polars each keep what a station has freed, and cannot use what the other two keep.

    That is about 150 MB of a full build's peak. Call this before Arrow and polars are imported. Scoring does not,
    since it would spend its time asking for the same blocks again.
    """
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:0,muzzy_decay_ms:0")
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 4_000_000)
        mallopt(_M_TRIM_THRESHOLD, 16_000_000)
