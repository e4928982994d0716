"""Checks of options, each with an error that names the option and what it accepts."""

import math
import numbers
import os
from collections.abc import Collection
from pathlib import Path

import numpy as np


def check_integer(name: str, value: object, minimum: int, maximum: int = 2**31 - 1) -> int:
    """Return ``value`` as an int, if it is a whole number in the given range."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {value}.")
    if int(value) > maximum:
        raise ValueError(f"{name} must be at most {maximum:,}, not {value}.")
    return int(value)


def check_seed(seed: object) -> int:
    """Return a seed that NumPy's generator accepts."""
    return check_integer("seed", seed, 0, 2**128)


def check_between(name: str, value: object, low: float, high: float) -> float:
    """Return ``value`` as a float, if it lies strictly between ``low`` and ``high``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    if not low < float(value) < high:
        upper = "finite" if math.isinf(high) else f"below {high:g}"
        raise ValueError(f"{name} must be above {low:g} and {upper}, not {value}.")
    return float(value)


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return ``value``, if it is one of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(repr(choice) for choice in choices)
        raise ValueError(f"{name} must be one of {listed}, not {value!r}.")
    return value


def check_flag(name: str, value: object) -> bool:
    """Return ``value`` as a bool, if it is one."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def check_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Refuse work that needs more memory than the machine, or its container, has."""
    available = memory_size()
    if n_bytes > available:
        raise ValueError(
            f"{what} would need about {n_bytes / 1e9:,.1f} GB of memory, "
            f"and this machine has {available / 1e9:,.1f} GB. {remedy}"
        )


def memory_size() -> int:
    """The machine's memory in bytes, or its container's limit if that is lower."""
    try:
        size = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return 16 * 10**9  # Windows has no sysconf; assume a laptop.
    try:
        return min(size, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return size
