"""Feather files, which are Arrow's own, and Arrow's streams."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from contextlib import closing

import pyarrow as pa

from tenseg._events.columns.choice import Columns
from tenseg._events.formats.frames import numbered_batches, sample_of
from tenseg._events.formats.source import Batch, Source
from tenseg._events.formats.unpacking import BYTES_PER_ROW, File, damage

MARKS = (b"ARROW1\0\0", b"\xff\xff\xff\xff")


def describe(file: File) -> Source | None:
    with closing(_read(file)) as stream:
        if (first := next((batch for batch in stream if batch.num_rows), None)) is None:
            return None
    with damage(file.name, "Feather"):
        header = first.schema.names

    def batches(columns: Columns) -> Iterator[Batch]:
        return numbered_batches(list(columns.positions.values()), _read(file), 1)

    return Source(file.name, "row", header, lambda i: sample_of(first.column(i)), batches)


def _read(file: File) -> Generator[pa.RecordBatch, None, None]:
    n_bytes, is_stream = 0, not file.start().startswith(MARKS[0])
    with file.seekable() as opened, damage(file.name, "Feather"):
        if is_stream:
            stream = pa.ipc.open_stream(opened)
        else:
            reader = pa.ipc.open_file(opened)
            stream = map(reader.get_batch, range(reader.num_record_batches))
        for batch in stream:
            batch.validate(full=True)
            n_bytes += max(batch.get_total_buffer_size(), BYTES_PER_ROW * batch.num_rows)
            file.check_unpacked(n_bytes)
            file.fraction_read = None
            yield batch
