"""Returning freed memory to the system."""

import ctypes
import sys


def release_freed_memory() -> None:
    """Neither Arrow's allocator nor glibc's does so unasked.

    They would keep several hundred MB after ten million rows, in pieces too small for the large
    arrays that the next steps make.
    """
    import pyarrow as pa

    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
