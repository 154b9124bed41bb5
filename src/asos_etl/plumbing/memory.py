"""Keeping a build's memory down."""

import ctypes
import platform

_GLIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def release_freed_memory() -> None:
    """Return freed memory to the system. Doing so at every free would slow the parse, which reuses its blocks."""
    if _GLIBC:
        _GLIBC.malloc_trim(0)
