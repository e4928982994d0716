"""The flag ``--rows``, which prints all the transfers behind one lead."""

import re
from collections.abc import Sequence
from typing import Annotated, Any

from tenseg import Episode
from tenseg._base.display import counted, listed
from tenseg._base.identifiers import identifier
from tenseg._case.row_csv import rows_as_csv
from tenseg._cli import flags

Rows = Annotated[str | None, flags.text("Print the transfers behind this lead, as CSV.", "ID")]


def wanted_lead(given: str, kinds: Sequence[str]) -> tuple[str, int]:
    """The kind that an identifier names, and how many of that kind must be found to reach it."""
    found = re.fullmatch(r"(.*)-([0-9]{1,9})", given)
    if not found or (kind := found[1].replace("-", " ")) not in kinds:
        examples = listed([identifier(kind, 0) for kind in kinds])
        raise ValueError(f"--rows takes a lead's identifier, such as {examples}, not {given!r}.")
    return kind, int(found[2]) + 1


def rows_text(found: Sequence[Episode], kind: str, count: int, transfers: Any) -> str:
    if len(found) < count:
        raise ValueError(
            f"There is no {identifier(kind, count - 1)}: the data has {counted(len(found), kind)}."
        )
    return rows_as_csv(found[-1].rows(transfers)).removesuffix("\n")
