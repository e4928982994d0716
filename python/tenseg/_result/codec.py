"""Reading saved files: checks of each value, with errors that name the field and the cause.

A *check* is a function that takes a saved value, and returns it in its proper type or raises.
`typed`, `texts`, `array` and `each` are checks. `read` applies one to a named field.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from tenseg._base.display import printable
from tenseg._base.types import Array

T = TypeVar("T")


class NewerFormatError(ValueError):
    pass


class FieldError(ValueError):
    """A fault in the field at ``path``, such as ``episodes.0.score``."""

    def __init__(self, path: str, cause: str) -> None:
        super().__init__(f"{path}: {cause}")
        self.path, self.cause = path, cause


@contextmanager
def reading(path: object, what: str) -> Iterator[None]:
    """Turn whatever goes wrong in decoding into one error that names the file."""
    try:
        yield
    except NewerFormatError as error:
        raise ValueError(f"{path} {error}") from None
    except Exception as error:
        cause = printable(_cause(error)[:300])
        raise ValueError(f"{path} is damaged, or is not {what}: {cause}") from error


def _cause(error: Exception) -> str:
    return f"it lacks {error}" if isinstance(error, KeyError) else str(error)


def open_document(content: bytes, kind: str, newest: int) -> dict[str, Any]:
    """Parse a saved document, and check its format's name and version."""
    document = typed(_parsed(content), dict)
    expect(document.get("format") == kind, "format", f"it is not {kind!r}")
    version = read(document, "version", typed, int)
    if version > newest:
        raise NewerFormatError(
            f"has format version {version}, and this tenseg reads up to {newest}. Upgrade tenseg."
        )
    expect(version >= 1, "version", "it is below 1")
    return document


def _parsed(content: bytes) -> Any:
    """Python acts on Ctrl-C only in Python code, so the C parser calls some for each number."""
    return json.loads(content, parse_float=lambda x: float(x), parse_int=lambda x: int(x))


def read(saved: Any, name: str | int, check: Callable[..., T], *arguments: Any) -> T:
    """``check(saved[name], *arguments)``, with ``name`` put before the path in any error."""
    value = typed(saved, list if isinstance(name, int) else dict)[name]  # type: ignore[index]
    try:
        return check(value, *arguments)
    except FieldError as error:
        raise FieldError(f"{name}.{error.path}", error.cause) from error
    except Exception as error:
        raise FieldError(str(name), _cause(error)) from error


def read_optional(saved: Any, name: str, check: Callable[..., T], *arguments: Any) -> T | None:
    """`read` for a field that may be null."""
    return None if saved[name] is None else read(saved, name, check, *arguments)


def expect(condition: object, name: str, cause: str) -> None:
    if not condition:
        raise FieldError(name, cause)


def require(condition: object, what: str) -> None:
    """`expect` for a fault that lies in no one field."""
    if not condition:
        raise ValueError(f"{what} is wrong")


def typed(value: Any, kind: type[T]) -> T:
    if type(value) is not kind:
        raise ValueError(f"{value!r:.40} is not of type {kind.__name__}")
    return value


def each(values: Any, check: Callable[..., T], *arguments: Any) -> tuple[T, ...]:
    return tuple(read(values, i, check, *arguments) for i in range(len(typed(values, list))))


def texts(values: Any) -> tuple[str, ...]:
    return each(values, typed, str)


def array(values: Any, dtype: type, *shape: int) -> Array:
    """A finite array of the given shape, in which −1 stands for any length."""
    found = np.array(values)
    if found.shape == (0,) and min(shape, default=1) <= 0:
        # An empty list shows neither its type nor its other lengths.
        found = np.empty([max(length, 0) for length in shape], dtype)
    lengths = zip(shape, found.shape, strict=False)
    if found.ndim != len(shape) or any(wanted not in (-1, length) for wanted, length in lengths):
        raise ValueError(f"its shape is {found.shape}, not {str(shape).replace('-1', 'any')}")
    if not np.can_cast(found.dtype, dtype):
        raise ValueError(f"it holds a value that is not of type {np.dtype(dtype)}")
    if not np.isfinite(found).all():
        raise ValueError("it holds a value that is not finite")
    return found.astype(dtype)


def positions(values: Any, limits: Any, *shape: int) -> Array:
    """An `array` of integers from 0 up to ``limits``, which are broadcast against it."""
    found = array(values, np.int64, *shape)
    if ((found < 0) | (found >= limits)).any():
        raise ValueError(f"it holds a value that is negative, or not below {np.squeeze(limits)}")
    return found
