"""The text of follow-up commands, which read the same files with the same flags."""

import inspect
import os
import shlex
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

from typer import Context

from tenseg._base.display import label_text, printable
from tenseg._cli import flags
from tenseg._cli.reading import is_pipe


def closer_command(
    context: Context, name: str, layer: Any, without: Collection[str], **more: Any
) -> str:
    """``tenseg NAME`` for one layer, with the reading flags but ``without``, and with ``more``."""
    only = None if layer is None else _as_one_name(label_text(layer))
    return _command(context, name, context.params["files"], without, more | {"only": only})


def report_commands(context: Context) -> dict[str, str]:
    """By name, those that find a report's leads and layers again.

    A report may be passed on, so they name no folder outside the current one.
    """
    given = context.params
    lists = flags.ignore_files(given)
    paths = _without_outer_folders(
        ["FILE" if is_pipe(own) else own for own in (*given["files"], *lists)]
    )
    files, ignored = paths[: len(given["files"])], list(given["ignore"] or ())
    for own, path in zip(lists, paths[len(files) :], strict=True):
        ignored[ignored.index(own)] = path
    amounts = {"amount": None if given["no_amount"] else given["amount"] or given["weight"]}
    within = {"within": given_within(context)}
    tests = {name: given[name] for name in ("alpha", "period")}
    # The report screens what was searched, which without a weight is counts.
    counts = {"amount": None, "no_amount": True}
    screened = {"amount": given["weight"], "no_amount": None} if given["weight"] else counts
    options: dict[str, tuple[Collection[str], dict[str, Any]]] = {
        "episodes": ((), {}),
        "flows": (("weight", "binary", "normalise", "top"), amounts | within),
        "screen": (("weight",), screened | tests | within),
    }
    if not given["weight"] and given["min_amount"] is not None:
        del options["screen"]  # It cannot choose rows by their amounts and then only count them.
    return {
        name: _command(context, name, files, without, more | {"ignore": ignored})
        for name, (without, more) in options.items()
    }


def given_within(context: Context) -> str | None:
    """None if it is the default, which a follow-up command need not repeat."""
    return None if (within := context.params["within"]) == flags.DEFAULT_WITHIN else within


def _without_outer_folders(paths: Iterable[Any]) -> list[str]:
    """Relative to this folder if all are in it, and otherwise to the folder that they share."""
    whole = [Path(os.path.abspath(path)) for path in paths]
    folders = Path.cwd(), *whole[0].parents
    base = next((own for own in folders if all(path.is_relative_to(own) for path in whole)), None)
    return [str(path.relative_to(base)) if base else path.name for path in whole]


def _command(
    context: Context,
    name: str,
    files: Iterable[Any],
    without: Collection[str],
    more: dict[str, Any],
) -> str:
    """The reading flags that differ from their defaults. A None in ``more`` removes a flag."""
    groups = flags.row_flags, flags.file_flags, flags.amount_flags, flags.item_flags
    defaults = {n: p.default for g in groups for n, p in inspect.signature(g).parameters.items()}
    given = {n: context.params.get(n, defaults[n]) for n in defaults if n not in without}
    changed = {n: value for n, value in given.items() if value not in (defaults[n], [], ())}
    words = (word for pair in (changed | more).items() for word in _flag(*pair))
    paths = (f"./{path}" if str(path).startswith("-") else str(path) for path in files)
    return " ".join(["tenseg", name, *map(_quoted, paths), *words])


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
