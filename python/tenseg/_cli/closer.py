"""The command that looks closer at one layer, reading the files as this command did."""

import inspect
import os
import shlex
from collections.abc import Collection, Iterator
from typing import Any

from typer import Context

from tenseg._base.display import label_text, printable
from tenseg._cli import flags as o


def closer_command(
    context: Context, name: str, layer: Any, without: Collection[str], **more: Any
) -> str:
    """``without`` are the reading flags that it lacks, and ``more`` are other flags' values."""
    groups = o.row_flags, o.file_flags, o.amount_flags
    defaults = {n: p.default for g in groups for n, p in inspect.signature(g).parameters.items()}
    given = {n: context.params.get(n, defaults[n]) for n in defaults if n not in without}
    changed = {n: value for n, value in given.items() if value not in (defaults[n], [], ())}
    only = None if layer is None else _as_one_name(label_text(layer))
    flags = (word for pair in (changed | more | {"only": only}).items() for word in _flag(*pair))
    files = (
        os.path.join("." * str(path).startswith("-"), path) for path in context.params["files"]
    )
    return " ".join(["tenseg", name, *map(_quoted, files), *flags])


def _flag(name: str, value: Any) -> Iterator[str]:
    flag = "--" + name.replace("_", "-")
    if isinstance(value, bool):
        yield flag if value else "--monthfirst"  # The only flag that can be set to False.
    elif value is not None:
        for text in map(str, value if isinstance(value, list | tuple) else [value]):
            yield f"{flag}{'=' if text.startswith('-') else ' '}{_quoted(text)}"


def _as_one_name(text: str) -> str:
    """``--only`` takes names between commas, as a line of a CSV file has them."""
    is_plain = text.isprintable() and not {",", '"'} & set(text)
    return text if is_plain else '"' + text.replace('"', '""') + '"'


def _quoted(text: str) -> str:
    """For a POSIX shell. Characters that could steer a terminal are written as their bytes."""
    if printable(text) == text:
        return shlex.quote(text)
    raw = text.encode(errors="surrogateescape")
    spelled = (chr(b) if 32 <= b < 127 and b not in b"'\\" else f"\\x{b:02x}" for b in raw)
    return f"$'{''.join(spelled)}'"
