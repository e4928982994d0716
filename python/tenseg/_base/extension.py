"""The choice between the Rust core and its NumPy twins.

A kernel's *twin* is a plain NumPy function with the same arguments and the same results.
"""

from __future__ import annotations

import functools
import importlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType

import numpy as np

from tenseg._base.checks import check_choice
from tenseg._base.types import Array
from tenseg._base.warn import warn

_NAMES = ("auto", "rust", "python")

_chosen: ContextVar[str | None] = ContextVar("backend", default=None)


def core_for(name: str | None, warns: bool = True) -> ModuleType | None:
    """The compiled extension, or None if the NumPy twins are to be used.

    ``name`` is the user's ``backend`` argument. If it is None, ``TENSEG_BACKEND`` decides.
    """
    if name is None:
        name = check_choice("TENSEG_BACKEND", os.environ.get("TENSEG_BACKEND") or "auto", _NAMES)
    if check_choice("backend", name, _NAMES) == "python":
        return None
    try:
        return importlib.import_module("tenseg._core")
    except ImportError as error:
        if name == "rust":
            raise ImportError(
                "backend='rust' needs tenseg's compiled extension, which is missing. Install "
                "a wheel built for this platform, or use backend='python'."
            ) from error
    if warns:
        _warn_once()
    return None


def settled_backend(name: str | None) -> str:
    """The user's choice as "rust" or "python", which means the same on any worker."""
    return "python" if core_for(name) is None else "rust"


@contextmanager
def using_backend(name: str | None) -> Iterator[None]:
    """Make `current_core` follow a caller's choice, which spares passing it to every tensor."""
    token = _chosen.set(name)
    try:
        yield
    finally:
        _chosen.reset(token)


def current_backend() -> str | None:
    """The name given to the innermost `using_backend`, to pass to another thread or process."""
    return _chosen.get()


def current_core() -> ModuleType | None:
    """`core_for` the backend of the innermost `using_backend`, or else the default one.

    It does not warn of a missing extension, which is left to the functions that take ``backend``.
    """
    return core_for(_chosen.get(), warns=False)


def for_kernel(array: Array, dtype: type) -> Array:
    """The array as Rust can read it: contiguous, and aligned, which one sent by Dask may not be."""
    return np.require(array, dtype, ("C", "A"))


@functools.cache
def _warn_once() -> None:
    warn(
        "tenseg's compiled extension is missing, so the slower Python search is used. The answers "
        "are the same. Set TENSEG_BACKEND=python to choose it without this warning."
    )
