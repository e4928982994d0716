"""What every format makes of a part: its header, its first values and a way to read its rows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from tenseg._events.columns import Columns, choose_columns
from tenseg._events.loading import Batch, Places, Table, load_table
from tenseg._events.options import RowOptions

#: A header must be among so many first rows, and as many are a sample of the values.
TOP_ROWS = 100


@dataclass(frozen=True)
class Source:
    name: str
    #: What its owner would call a row: "line", "row" or "record".
    unit: str
    header: Sequence[object]
    #: The first values of the column at a position, as text.
    sample: Callable[[int], Sequence[str]]
    #: Reads the given columns.
    batches: Callable[[Columns], Iterable[Batch]]
    delimiter: str | None = None
    #: The columns that hive partitions add, as the folder token=AAA does.
    folder_keys: Mapping[str, str] = field(default_factory=dict)
    #: What had to be guessed about a missing or unknown header.
    note: str | None = None
    #: How many of the header's last columns the ``columns`` option does not name.
    n_added: int = 0

    def choose(
        self, options: RowOptions, plain: bool | None, with_details: bool = False
    ) -> Columns:
        header, width = self.header, len(self.header) - self.n_added
        if names := options.columns:
            if len(names) != width:
                raise ValueError(
                    f"columns names {len(names)} columns, and {self.name} has {width}."
                )
            header = [*names, *header[width:]]
        keys = self.folder_keys
        return choose_columns(header, options, self.name, plain, self.sample, keys, with_details)

    def load(self, columns: Columns, plain: bool | None) -> Table:
        constants = dict(enumerate(self.folder_keys.values(), len(self.header)))
        own = {role: i for role, i in columns.positions.items() if i not in constants}
        batches, places = (
            self.batches(replace(columns, positions=own)),
            Places(self.name, self.unit),
        )
        return load_table(batches, columns, places, plain, self.delimiter, constants)


def column_of(rows: Sequence[Sequence[str]], position: int) -> list[str]:
    return [row[position] for row in rows if position < len(row)]


@contextmanager
def damage(name: str, kind: str) -> Iterator[None]:
    """The libraries raise errors of many types for a damaged file, and none of them names it."""
    try:
        yield
    except Exception as error:
        cause = str(error).strip()[:300] or type(error).__name__
        raise ValueError(f"{name} cannot be read as {kind}: {cause}") from error
