"""Warnings that point at the caller's own line."""

import os
import sys
import warnings
from types import FrameType

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


class TensegWarning(UserWarning):
    """The answer stands, but something about the data or the options deserves a look."""


def warn(message: str) -> None:
    """Issue a `TensegWarning` from the first frame outside the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, TensegWarning, stacklevel=level)
