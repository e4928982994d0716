"""Reading a column of amounts, with either decimal mark and any grouping of thousands."""

from __future__ import annotations

import re
from contextlib import suppress

import numpy as np

from tenseg._base.types import Floats
from tenseg._events.options import RowOptions, option
from tenseg._events.table import Table, distinct_texts

_CURRENCY = re.compile(r"^([-+]?)[$€£¥] ?|\s?[$€£¥]$")


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    separator = f"[{group} '’_\u00a0\u202f\u2009]"
    grouped = rf"[1-9][0-9]{{0,2}}(?:{separator}[0-9]{{2}})*(?:{separator}[0-9]{{3}})+"
    return re.compile(
        rf"[-+]?(?:(?:{grouped}|[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def parse_amounts(table: Table, options: RowOptions) -> tuple[Floats, str | None]:
    """The amounts, not finite where unreadable, and the decimal mark that the column showed."""
    column = table.columns["weight"]
    if column.dtype.kind in "biuf":
        return column.to_numpy(float, na_value=np.nan), None
    codes, given = distinct_texts(column)
    texts = [_CURRENCY.sub(r"\1", text.replace("\u2212", "-")) for text in given]
    readings = {mark: np.array([_read(text, mark) for text in texts]) for mark in _GRAMMARS}
    # A spreadsheet's or a frame's own numbers were written by Python, with a point.
    mark = options.decimal if table.delimiter or _all_text(column) else "."
    if mark is None:
        only = {
            one: np.count_nonzero(np.isnan(readings[other]) & ~np.isnan(readings[one]))
            for one, other in (".,", ",.")
        }
        differing = np.flatnonzero((readings["."] != readings[","]) & ~np.isnan(readings["."]))
        if any(only.values()):
            mark = max(only, key=lambda one: only[one])
        elif len(differing) and _is_unclear(texts[differing[0]], table.delimiter):
            place = table.places.of_row(int(np.argmax(codes == differing[0])))
            raise ValueError(
                f"{place} has the amount {given[differing[0]]!r}, whose mark could be for decimals "
                f"or for thousands. Say which with {option('decimal', '.')} or "
                f"{option('decimal', ',')}."
            )
    return readings[mark or "."][codes], mark


def _all_text(column: object) -> bool:
    from pandas.api.types import infer_dtype

    return infer_dtype(column, skipna=True) in ("string", "categorical")


def _is_unclear(text: str, delimiter: str | None) -> bool:
    """Commas between fields go with a decimal point. Semicolons go with either mark."""
    return delimiter == ";" or ("," in text and delimiter != ",")


def _read(text: str, decimal: str) -> float:
    if _GRAMMARS[decimal].fullmatch(text):
        return float(re.sub(rf"[^-+0-9eE{decimal}]", "", text).replace(",", "."))
    with suppress(OverflowError):
        if re.fullmatch("0[xX][0-9a-fA-F]+", text):
            return float(int(text, 16))
    return np.nan
