"""How to read rows: which columns to use, and how to resolve ambiguous values."""

from __future__ import annotations

import codecs
import zoneinfo
from dataclasses import dataclass

from tenseg._base.checks import check_choice, check_flag

TIME_UNITS = ("s", "ms", "us", "ns", "excel")


def option(name: str, value: object = None) -> str:
    """An option's name for a message, both as an argument and as a flag: ``top= (--top)``."""
    flag = "--" + name.replace("_", "-")
    return f"{name}= ({flag})" if value is None else f"{name}={value!r} ({flag} {value})"


@dataclass(frozen=True)
class RowOptions:
    """The options of `read_events` that apply to single rows. They are documented there."""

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

    def __post_init__(self) -> None:
        if self.columns is not None:
            names = self.columns.split(",") if isinstance(self.columns, str) else self.columns
            object.__setattr__(self, "columns", tuple(str(name).strip() for name in names))
        if self.layer is True:
            raise ValueError("layer must be a column's name, or False for no layers.")
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        if self.dayfirst is not None:
            object.__setattr__(self, "dayfirst", check_flag("dayfirst", self.dayfirst))
        if self.time_unit is not None:
            check_choice("time_unit", self.time_unit, TIME_UNITS)
        check_choice("bad_rows", self.bad_rows, ("error", "skip"))
        object.__setattr__(self, "keep_failed", check_flag("keep_failed", self.keep_failed))
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except (LookupError, TypeError, ValueError):
            raise ValueError(f"encoding={self.encoding!r} is not a text encoding.") from None
        try:
            if self.timezone != "UTC":
                zoneinfo.ZoneInfo(self.timezone)
        except (LookupError, TypeError, ValueError, OSError):
            raise ValueError(
                f"timezone={self.timezone!r} is not a time zone such as 'Europe/Paris'."
            ) from None
