"""Warnings that point at the caller's own line."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
_notes: ContextVar[list[str] | None] = ContextVar("notes", default=None)


class TensegWarning(UserWarning):
    """The answer stands, but something about the data or the options deserves a look."""


def warn(message: str) -> None:
    """Issue a `TensegWarning` from the first frame outside the package."""
    if (notes := _notes.get()) is not None:
        notes.append(message)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, TensegWarning, stacklevel=level)


@contextmanager
def noting() -> Iterator[list[str]]:
    """Also keep the text of this thread's warnings, so that a result can carry them."""
    notes: list[str] = []
    token = _notes.set(notes)
    try:
        yield notes
    finally:
        _notes.reset(token)
