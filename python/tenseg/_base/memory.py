"""What becomes of freed memory: it is returned to the system, or kept for the next step."""

import ctypes
import os
import sys
from contextlib import suppress
from typing import Any

import numpy as np

from tenseg._base.checks import memory_size

#: glibc's names for `mallopt`, from ``malloc.h``.
_TRIM_THRESHOLD, _MMAP_MAX, _ARENA_MAX = -1, -4, -8

#: So many bytes of a heap that is kept are in huge pages, which make scattered reads quicker.
_HUGE_HEAP = 2**32

_is_kept = False


def release_freed_memory() -> None:
    """Neither Arrow's allocator nor glibc's does so unasked.

    They would keep several hundred MB after ten million rows, in pieces too small for the large
    arrays that the next steps make.
    """
    import pyarrow as pa

    if _is_kept:
        return
    pa.default_memory_pool().release_unused()
    if trim := _from_glibc("malloc_trim"):
        trim(0)


def keep_freed_memory() -> None:
    """Serve all threads, large arrays and Arrow from one heap that never shrinks.

    By default each large array is fresh memory from the system. Touching that for the first time
    can take longer than the work that is done in it, above all in a virtual machine. This changes
    the whole process for good, so it is only for a command that ends when its one job does. It must
    come before pandas or Arrow is imported, as they start a thread that would get a second heap.
    """
    global _is_kept
    settings = (_ARENA_MAX, 1), (_MMAP_MAX, 0), (_TRIM_THRESHOLD, -1)
    mallopt = _from_glibc("mallopt")
    if _is_kept or not mallopt or not all(mallopt(*pair) for pair in settings):
        return
    _is_kept = True
    # Arrow reads this when it is loaded.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    import resource

    limits = map(resource.getrlimit, (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    if any(soft != resource.RLIM_INFINITY for soft, _ in limits):
        return  # Addresses are scarce, and libraries need them too.
    with suppress(MemoryError):
        # NumPy asks for huge pages for a large array, and the heap keeps them once it is freed.
        # Nothing is written, so this takes only addresses.
        np.empty(min(_HUGE_HEAP, memory_size() // 2), np.uint8)


def _from_glibc(name: str) -> Any:
    """The function, or None where the C library lacks it."""
    return getattr(ctypes.CDLL(None), name, None) if sys.platform == "linux" else None
