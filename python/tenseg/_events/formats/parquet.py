"""Parquet files."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from contextlib import closing

import numpy as np
import pyarrow as pa

from tenseg._events.columns.choice import Columns
from tenseg._events.formats.frames import sample_of
from tenseg._events.formats.source import TOP_ROWS, Batch, Source, check_rows
from tenseg._events.formats.unpacking import BYTES_PER_ROW, File, damage

_BATCH_ROWS = 2**19


def describe(file: File) -> Source:
    from pyarrow import parquet

    with file.seekable() as opened, damage(file.name, "Parquet"):
        metadata = parquet.read_metadata(opened)
        schema = metadata.schema.to_arrow_schema()
        header, groups = schema.names, map(metadata.row_group, range(metadata.num_row_groups))
        sizes = [(group.num_rows, group.total_byte_size) for group in groups]
    n_rows = max(metadata.num_rows, sum(n for n, _ in sizes))
    check_rows(n_rows, file.name)
    file.check_unpacked(max(BYTES_PER_ROW * n_rows, sum(size for _, size in sizes)))

    def sample(position: int) -> list[str]:
        if schema.types[position].num_fields:
            return [str(schema.types[position])]
        with closing(_batches(file, [position], header, n_rows, TOP_ROWS)) as batches:
            first = next(batches, None)
        return sample_of(first.columns[position]) if first else []

    def batches(columns: Columns) -> Iterator[Batch]:
        return _batches(file, sorted(set(columns.positions.values())), header, n_rows, _BATCH_ROWS)

    return Source(file.name, "row", header, sample, batches)


def _batches(
    file: File, positions: list[int], header: list[str], n_rows: int, size: int
) -> Generator[Batch, None, None]:
    from pyarrow import parquet

    names, above = [header[i] for i in positions], 0
    with file.seekable() as opened, damage(file.name, "Parquet"):
        leaves = list(parquet.read_metadata(opened).schema)
        # As dictionaries, ten million addresses take the room of the distinct ones.
        reader = parquet.ParquetFile(
            opened,
            read_dictionary=[leaf.path for leaf in leaves if leaf.path in names],
            coerce_int96_timestamp_unit="us",
        )
        # Spark and Hive write INT96, which is in UTC without saying so.
        in_utc = {leaf.path for leaf in leaves if leaf.physical_type == "INT96"}
        for batch in reader.iter_batches(size, columns=list(set(names)), use_threads=False):
            batch.validate(full=True)
            columns = {}
            for i, name in zip(positions, names, strict=True):
                twins = batch.schema.get_all_field_indices(name)
                column = batch.column(twins[header[:i].count(name)])
                columns[i] = column.cast(pa.timestamp("us", "UTC")) if name in in_utc else column
            file.fraction_read = (above + batch.num_rows) / max(n_rows, 1)
            yield Batch(columns, np.arange(above + 1, above + 1 + batch.num_rows))
            above += batch.num_rows
        if above != n_rows:
            raise ValueError(f"it has {above:,} of its {n_rows:,} rows")
