"""The fields of JSON records as columns. A nested one is named by its path, as in token.symbol."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from tenseg._events.columns.choice import AMOUNTS, Columns
from tenseg._events.columns.header import is_named, simplify
from tenseg._events.columns.known_exports import USUAL
from tenseg._events.formats.decoding import Lines
from tenseg._events.formats.json_syntax import keys_in, record_in
from tenseg._events.formats.source import TOP_ROWS
from tenseg._events.options import RowOptions
from tenseg._events.values.arrays import TEXT, as_text

#: The keys that lead from an object to one of its values.
Path = tuple[str, ...]

#: Fields are taken from objects within objects to this depth.
_FLATTENED = 3

#: A key that first appears late matters if it is named as a column of these kinds is.
_OF_INTEREST = ",".join(kind for kind in USUAL if not kind.endswith(" time"))


@dataclass(frozen=True)
class Fields:
    """Some fields, and the records that show their values."""

    paths: list[Path]
    records: Sequence[Any]

    @classmethod
    def of(cls, records: Sequence[Any]) -> Fields:
        found: dict[Path, None] = {}

        def add(value: Any, path: Path) -> None:
            if isinstance(value, dict) and len(path) < _FLATTENED:
                for key in value:
                    add(value[key], (*path, key))
            elif path:
                found[path] = None

        for record in records:
            add(record, ())
        # An object that is null in some records is no field itself.
        parents = {path[:end] for path in found for end in range(1, len(path))}
        return cls([path for path in found if path not in parents], records)

    @property
    def header(self) -> list[str]:
        return [as_text(".".join(path)) for path in self.paths]

    def sample(self, position: int) -> list[str]:
        """The last records are those that brought new keys."""
        some = [*self.records[:TOP_ROWS], *self.records[TOP_ROWS:][-TOP_ROWS:]]
        return [as_text(value_at(record, self.paths[position])) for record in some]

    def arrow_type(self, columns: Columns) -> pa.DataType:
        """The type of a record, with the chosen fields alone."""
        tree: dict[str, Any] = {}
        exact = {i for role, i in columns.positions.items() if role not in AMOUNTS}
        for i in set(columns.positions.values()):
            kinds = {type(value_at(r, self.paths[i])) for r in self.records} - {type(None)}
            kind = pa.bool_() if kinds == {bool} else TEXT
            if kinds and kinds <= {int, float}:
                kind = pa.float64() if float in kinds or i not in exact else pa.int64()
            branch = tree
            for key in self.paths[i][:-1]:
                branch = branch.setdefault(key, {})
            branch[self.paths[i][-1]] = kind

        def struct(node: Any) -> pa.DataType:
            return (
                pa.struct({k: struct(v) for k, v in node.items()}) if type(node) is dict else node
            )

        return struct(tree)

    def of_arrow(self, records: pa.Array, columns: Columns) -> dict[int, Any]:
        return {
            i: pc.struct_field(records, list(self.paths[i])) for i in columns.positions.values()
        }

    def of_python(self, records: Sequence[Any], columns: Columns) -> dict[int, Any]:
        return {
            i: [value_at(r, self.paths[i]) for r in records] for i in columns.positions.values()
        }


class KeyWatch:
    """Finds the keys of interest that earlier records did not have."""

    def __init__(self, paths: Sequence[Path], options: RowOptions) -> None:
        self._seen = {key for path in paths for key in path}
        given = (getattr(options, role) for role in ("layer", "weight", "amount", "item"))
        self._given = {simplify(key) for name in given if name for key in str(name).split(".")}

    def new_keys(self, data: bytes) -> set[str]:
        keys = keys_in(data) - self._seen
        new = {key for key in keys if is_named(_OF_INTEREST, key) or simplify(key) in self._given}
        self._seen |= new if len(self._seen) > 10_000 else keys
        return new

    def new_records(self, lines: Lines) -> list[Any]:
        """For each new key, the first records that have it."""
        records = []
        for key in sorted(self.new_keys(lines.data)):
            rows = pc.indices_nonzero(pc.match_substring(lines.array, f'"{key}"'))
            records += [record_in(lines.line(row)) for row in rows[:10].to_pylist()]
        return [record for record in records if isinstance(record, dict)]


def value_at(value: Any, path: Path) -> Any:
    """A plain value may stand for an object's "value", as XRP's amounts do beside other assets'."""
    for key in path:
        value = value.get(key) if isinstance(value, dict) else value if key == "value" else None
    return value
