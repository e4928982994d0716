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
_is_quiet: ContextVar[bool] = ContextVar("is_quiet", default=False)


class TensegWarning(UserWarning):
    """The answer stands, but something about the data or the options deserves a look."""


def warn(message: str) -> None:
    """Issue a `TensegWarning` from the first frame outside the package."""
    if (notes := _notes.get()) is not None:
        notes.append(message)
    if _is_quiet.get():
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, TensegWarning, stacklevel=level)


@contextmanager
def noting(quietly: bool = False) -> Iterator[list[str]]:
    """Keep the text of this thread's warnings, for a result to carry; if ``quietly``, only that."""
    notes: list[str] = []
    tokens = _notes.set(notes), _is_quiet.set(quietly)
    try:
        yield notes
    finally:
        _notes.reset(tokens[0])
        _is_quiet.reset(tokens[1])
