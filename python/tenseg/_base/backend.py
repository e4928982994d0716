"""The choice between the Rust core and its NumPy twins."""

from __future__ import annotations

import functools
import importlib
import os
from types import ModuleType

from tenseg._base.checks import check_choice
from tenseg._base.warn import warn

_NAMES = ("auto", "rust", "python")


def core_for(name: str | None) -> ModuleType | None:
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
    _warn_once()
    return None


@functools.cache
def _warn_once() -> None:
    warn(
        "tenseg's compiled extension is missing, so the slower Python search is used. The answers "
        "are the same. Set TENSEG_BACKEND=python to choose it without this warning."
    )
