"""How to read rows: which columns to use, how to resolve ambiguous values, and which to keep."""

from __future__ import annotations

import codecs
import math
import numbers
import os
import re
import zoneinfo
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from tenseg._base.checks import check_between, check_choice, check_flag
from tenseg._events.name_files import names_in
from tenseg._events.values.labels import spelled

TIME_UNITS = ("s", "ms", "us", "ns", "excel")


def option(name: str, value: object = None) -> str:
    """An option's name for a message, both as an argument and as a flag: ``top= (--top)``."""
    flag = "--" + name.replace("_", "-")
    return f"{name}= ({flag})" if value is None else f"{name}={value!r} ({flag} {value})"


@dataclass(frozen=True)
class RowOptions:
    """The readers' options that apply to single rows. They are documented there."""

    time: str | None = None
    source: str | None = None
    target: str | None = None
    layer: str | bool | None = None
    weight: str | None = None
    columns: tuple[str, ...] | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    time_unit: str | None = None
    timezone: str = "UTC"
    bad_rows: str = "error"
    keep_failed: bool = False
    amount: str | bool | None = None
    item: str | bool | None = None
    #: Names as the ledger spells them. Any files of names have been read.
    only: tuple[str, ...] | None = None
    ignore: tuple[str, ...] | None = None
    min_amount: float | None = None
    #: (role, column) as earlier rows were read. A monitor keeps to those that later rows have too.
    preferred: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        if self.columns is not None:
            names = self.columns.split(",") if isinstance(self.columns, str) else self.columns
            object.__setattr__(self, "columns", tuple(str(name).strip() for name in names))
        for role in "layer", "amount", "item":
            if getattr(self, role) is True:
                raise ValueError(f"{role} must be a column's name, or False for no {role}s.")
        self._check_filters()
        object.__setattr__(self, "preferred", tuple((str(r), str(n)) for r, n in self.preferred))
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        if self.dayfirst is not None:
            object.__setattr__(self, "dayfirst", check_flag("dayfirst", self.dayfirst))
        if self.time_unit is not None:
            check_choice("time_unit", self.time_unit, TIME_UNITS)
        check_choice("bad_rows", self.bad_rows, ("error", "skip"))
        object.__setattr__(self, "keep_failed", check_flag("keep_failed", self.keep_failed))
        if self.encoding == "":  # As from --encoding "$UNSET". Saved watches may hold it.
            object.__setattr__(self, "encoding", None)
        try:
            if self.encoding is not None:
                "".encode(codecs.lookup(self.encoding).name)  # Some codecs are not for text.
        except (LookupError, TypeError, ValueError):
            raise ValueError(f"encoding={self.encoding!r} is not a text encoding.") from None
        try:
            if self.timezone != "UTC":
                zoneinfo.ZoneInfo(self.timezone)
        except (LookupError, TypeError, ValueError, OSError):
            raise ValueError(
                f"timezone={self.timezone!r} is not a time zone such as 'Europe/Paris'."
            ) from None

    def _check_filters(self) -> None:
        for name in "only", "ignore":
            if not isinstance(given := getattr(self, name), _Spelled | None):
                object.__setattr__(self, name, _names(given, name))
        if self.only == ():
            raise ValueError(f"{option('only')} names no layer.")
        if self.only and self.layer is False:
            raise ValueError(f"{option('only')} chooses layers, but there are to be none.")
        if (least := self.min_amount) is not None:
            least = check_between("min_amount", least, -math.inf, math.inf)
            if least < 0:
                raise ValueError(f"min_amount must be 0 or more, as it is a size, not {least:g}.")
            object.__setattr__(self, "min_amount", least)


class _Spelled(tuple[str, ...]):
    """Names that are spelled already. Options are copied for each part, and a list may be long."""


def may_be_file(name: str) -> bool:
    """Whether a value of ``ignore`` is meant as a file, even if there is none."""
    return os.path.isfile(name) or bool(re.fullmatch(r"[^,]*\.(txt|csv|tsv)", name))


def _names(given: Any, name: str) -> tuple[str, ...]:
    """The distinct names in a name, a file or a list of those. In a list, a file is a `Path`."""
    if isinstance(given, str):
        given = [Path(given) if name == "ignore" and may_be_file(given) else given]
    elif isinstance(given, os.PathLike | bytes | numbers.Integral):
        given = [given]
    if not isinstance(given, Iterable) or isinstance(given, pd.DataFrame):
        raise TypeError(f"{name} must be a list of names, not {type(given).__name__}.")
    names: list[object] = []
    for one in given:
        names += names_in(Path(one)) if isinstance(one, os.PathLike) else [one]
    return _Spelled(sorted(set(spelled(names)) - {""}))
