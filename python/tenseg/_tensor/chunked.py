"""A tensor cut along time into blocks that Dask computes. Each block does its own arithmetic."""

from __future__ import annotations

import copy
import math
import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import pairwise
from typing import Any, TypeVar

import dask
import numpy as np
from scipy import sparse

from tenseg._base.checks import check_memory, memory_size
from tenseg._base.extension import current_backend, using_backend
from tenseg._base.runs import bounded_runs
from tenseg._base.types import Array, Elementwise, Floats, Ints
from tenseg._tensor.base import Tensor
from tenseg._tensor.cell_table import CellTable, add_tables
from tenseg._tensor.dense import LARGE, Dense
from tenseg._tensor.gather import as_sparse
from tenseg._tensor.series import Series

T = TypeVar("T")

#: Values that may be brought to the client, or held by one worker, as a single array.
_MOST_GATHERED = 2**22

#: The most values of dense slices that `Chunked.gathered` brings.
_MOST_IN_SLICES = 2**23

#: The cells in a shard of a table, counting a cell once for each block that has it; and the number
#: of keys that are sampled for each shard, to find where to cut.
_SHARD, _SAMPLES = 2**20, 256


class Chunked(Tensor):
    """``blocks`` are delayed `Dense` or `Sparse` tensors that hold ``lengths`` times each."""

    def __init__(
        self,
        slice_shape: Sequence[int],
        blocks: Sequence[Any],
        lengths: Sequence[int],
        *,
        dense: bool,
    ) -> None:
        self.shape = (*slice_shape, int(sum(lengths)))
        self.blocks = list(blocks)
        self.lengths = list(lengths)
        self.dense = dense
        self._spans = list(pairwise(np.cumsum([0, *lengths]).tolist()))
        self._is_kept = False
        self._range: tuple[float, float] | None = None

    @classmethod
    def from_array(cls, array: Any) -> Chunked:
        """Wrap a Dask array with time last. Slices that are split between chunks are joined."""
        if any(count > 1 for count in array.numblocks[:-1]):
            array = array.rechunk((*(-1,) * (array.ndim - 1), "auto"))
        chunks = zip(array.to_delayed().ravel(), array.chunks[-1], strict=True)
        kept = [(dask.delayed(_dense_block)(chunk), length) for chunk, length in chunks if length]
        return cls(array.shape[:-1], *zip(*kept, strict=True), dense=True)

    def _each(self, method: str, *arguments: Any) -> list[Any]:
        call = self._call(method, *arguments)
        return [dask.delayed(_Call.on)(call, block) for block in self.blocks]

    def _call(self, method: str, *arguments: Any) -> Any:
        return shared(_Call(method, arguments, self.is_single, current_backend()))

    def _gather(self, method: str, *arguments: Any) -> list[Any]:
        return list(dask.compute(*self._each(method, *arguments)))

    def value_range(self) -> tuple[float, float]:
        if self._range is None:
            ranges = np.array(self._gather("value_range"))
            self._range = float(ranges.min()), float(ranges.max())
        return self._range

    def non_finite(self) -> tuple[int, tuple[int, ...], float] | None:
        found = [
            ((*bad[1][:-1], bad[1][-1] + start), bad[2], bad[0])
            for bad, (start, _) in zip(self._gather("non_finite"), self._spans, strict=True)
            if bad
        ]
        return (sum(count for *_, count in found), *min(found)[:2]) if found else None

    def transform(self, function: Elementwise, dtype: type = np.float64) -> Chunked:
        blocks = self._each("transform", function, dtype)
        return Chunked(self.shape[:-1], blocks, self.lengths, dense=self.dense)

    def gathered(self) -> Tensor:
        """Dask would otherwise compute these slices again at each use."""
        if not self.dense:
            return as_sparse(self)
        if math.prod(self.shape) > _MOST_IN_SLICES:
            return self
        return Dense(np.concatenate([block.compute().array for block in self.blocks], axis=-1))

    def kept(self) -> Chunked:
        if not self.dense or 4 * math.prod(self.shape) > _room():
            return self
        # A pair of float32 blocks is as large as one chunk of the input, and halves the tasks.
        pairs = bounded_runs(len(self.blocks), size=2)
        blocks = dask.persist(*(dask.delayed(_joined_in_time)(*self.blocks[at]) for at in pairs))
        kept = Chunked(self.shape[:-1], blocks, [sum(self.lengths[at]) for at in pairs], dense=True)
        kept._is_kept = True
        return kept

    def for_sweeps(self, precise: bool) -> Tensor:
        """Only blocks that are stored in float32 can be swept in it without a copy."""
        if precise or not self._is_kept or math.prod(self.shape) < LARGE:
            return self
        single = copy.copy(self)
        single.is_single = True
        return single

    def between(self, start: int, end: int) -> Chunked:
        blocks, lengths = [], []
        for block, (first, last) in zip(self.blocks, self._spans, strict=True):
            low, high = max(start, first) - first, min(end, last) - first
            if low < high:
                blocks.append(block.between(low, high))
                lengths.append(high - low)
        return Chunked(self.shape[:-1], blocks, lengths, dense=self.dense)

    def at(self, times: Ints) -> Chunked:
        parts = [
            (block.at(own - first), len(own))
            for block, (first, last) in zip(self.blocks, self._spans, strict=True)
            if len(own := times[(times >= first) & (times < last)])
        ]
        return Chunked(self.shape[:-1], *zip(*parts, strict=True), dense=self.dense)

    def sum_to(self, modes: Sequence[int]) -> Chunked:
        shape = [self.shape[mode] for mode in modes]
        return Chunked(shape, self._each("sum_to", modes), self.lengths, dense=self.dense)

    def sums_to_modes(self, keep: int | None = None) -> list[Tensor]:
        if not self.dense or sum(self.shape[:-1]) * self.n_times > _MOST_GATHERED:
            return super().sums_to_modes()
        # They are small, and every later use would otherwise read the whole tensor again.
        parts = zip(*self._gather("sums_to_modes"), strict=True)
        return [Dense(np.hstack([part.array for part in each])) for each in parts]

    def total(self, function: Callable[[Floats], Floats]) -> Floats:
        return _add(*self._gather("total", function))

    def slice_sums(self, *functions: Elementwise) -> Floats:
        return np.hstack(self._gather("slice_sums", *functions))

    def collapse(self, weights: Floats, *functions: Elementwise) -> _RemoteTables:
        tables = [
            dask.delayed(_Call.on)(self._call("collapse", weights[start:end], *functions), block)
            for block, (start, end) in zip(self.blocks, self._spans, strict=True)
        ]
        # Dense blocks share their cells, so one sum is the smallest form. Sparse blocks mostly
        # do not, and their sum might not fit on one worker.
        return _RemoteTables(
            dask.persist(*([in_a_tree(add_tables, tables)] if self.dense else tables))
        )

    def project(self, factors: Sequence[Floats]) -> Floats:
        return np.vstack(self._gather("project", factors))

    def series(self, keys: Ints) -> Series:
        parts = [part.matrix for part in self._gather("series", keys)]
        return Series.from_csr(sparse.hstack(parts, format="csr").sorted_indices())

    def time_gram(self) -> Floats:
        what = f"HOSVD of {self.n_times:,} times held by Dask"
        check_memory(24.0 * self.n_times**2, what, 'Use decomposition="cp".')
        gram = np.empty((self.n_times, self.n_times))
        for row, block in enumerate(self.blocks):
            # A row at a time, so that the workers need not hold every block at once.
            columns = range(row, len(self.blocks))
            products = dask.compute(*(block.inner_products(self.blocks[c]) for c in columns))
            for column, product in zip(columns, products, strict=True):
                rows, others = slice(*self._spans[row]), slice(*self._spans[column])
                gram[rows, others], gram[others, rows] = product, product.T
        return gram

    def pooled_gram(self, edges: Ints) -> Floats:
        # Each block pools its own part of each sum. The parts' products then add up.
        blocks, lengths, owners = [], [], []
        for block, (first, last) in zip(self.blocks, self._spans, strict=True):
            if len(cuts := np.unique(edges.clip(first, last))) > 1:
                blocks.append(block.pool(cuts - first))
                lengths.append(len(cuts) - 1)
                owners.append(np.searchsorted(edges, cuts[:-1], "right") - 1)
        if self.dense:
            return self._joined(blocks, owners, len(edges) - 1).time_gram()
        parts = Chunked(self.shape[:-1], dask.persist(*blocks), lengths, dense=False)
        members = np.eye(len(edges) - 1)[np.concatenate(owners)]
        return members.T @ parts.time_gram() @ members

    def _joined(self, blocks: Sequence[Any], owners: Sequence[Ints], n_pools: int) -> Chunked:
        """The slices of dense ``blocks`` added up by their ``owners``, in a few large blocks.

        `time_gram` multiplies every pair of blocks, so it must not be given many.
        """
        parts: list[list[Any]] = [[] for _ in range(n_pools)]
        for block, pools in zip(blocks, owners, strict=True):
            for place, pool in enumerate(pools):
                parts[pool].append(dask.delayed(_slice_of)(block, place))
        runs = bounded_runs(n_pools, math.prod(self.shape[:-1]), _MOST_GATHERED // 2)
        groups = [parts[run] for run in runs]
        joined = [
            dask.delayed(_stacked)([in_a_tree(_add, pool) for pool in group]) for group in groups
        ]
        return Chunked(self.shape[:-1], dask.persist(*joined), list(map(len, groups)), dense=True)

    def mode_gram(self, mode: int, vectors: Floats | None = None) -> Floats:
        return in_a_tree(_add, self._each("mode_gram", mode, vectors)).compute()

    def slice_grams(self, mode: int, basis: Floats | None = None) -> Floats:
        return np.vstack(self._gather("slice_grams", mode, basis))


@dataclass(frozen=True, eq=False)
class _Call:
    """A call of a block's method. Dask would take a tuple that holds a function for a task."""

    method: str
    arguments: Sequence[Any]
    is_single: bool
    backend: str | None

    def on(self, block: Any) -> Any:
        block = Dense(block.array, np.float32) if self.is_single else block
        with using_backend(self.backend):
            return getattr(block, self.method)(*self.arguments)


class _RemoteTables:
    """Cell tables that stay on the workers, and stand for their sum."""

    def __init__(self, tables: Sequence[Any]) -> None:
        self._tables = list(tables)

    def contract(self, mode: int, factors: Sequence[Floats]) -> Floats:
        once = shared(factors)
        return in_a_tree(_add, [table.contract(mode, once) for table in self._tables]).compute()

    def apply(self, function: Callable[[CellTable], T]) -> T:
        return in_a_tree(add_tables, self._tables).apply(function).compute()

    def map_reduce(self, function: Callable[[CellTable], T], combine: Callable[..., T]) -> T:
        once = shared(function)
        return in_a_tree(combine, [shard.apply(once) for shard in self._shards]).compute()

    @cached_property
    def _shards(self) -> list[Any]:
        """The sum of the tables, cut by key. Each cell's terms are added as in the whole sum."""
        if len(self._tables) == 1:
            return self._tables
        step = max(_SHARD // _SAMPLES, 1)
        samples = dask.compute(*(dask.delayed(_sampled_keys)(each, step) for each in self._tables))
        cuts = np.unique(np.sort(np.concatenate(samples))[:: _SHARD // step][1:])
        split = dask.delayed(CellTable.split, nout=len(cuts) + 1)
        pieces = zip(*(split(table, cuts) for table in self._tables), strict=True)
        return [in_a_tree(add_tables, list(shard)) for shard in pieces]


def _sampled_keys(table: CellTable, step: int) -> Ints:
    return table.keys[step // 2 :: step].copy()


def shared(value: object) -> Any:
    """One copy for many tasks. Dask would otherwise take a dataclass apart, field by field."""
    return dask.delayed(value, traverse=False)


def _room() -> float:
    """The bytes that may be stored: half the free disk to which a cluster's workers spill.

    Dask's local schedulers cannot spill, and get a quarter of the machine's memory.
    """
    client: Any = getattr(dask.base.get_scheduler(), "__self__", None)
    if not hasattr(client, "scheduler_info"):
        return memory_size() / 4
    # Workers may share a disk, so only the smallest counts.
    return min(client.run(_free_disk).values(), default=0) / 2


def _free_disk(dask_worker: Any) -> int:
    can_spill = hasattr(dask_worker.data, "disk")
    return shutil.disk_usage(dask_worker.local_directory).free if can_spill else 0


def _dense_block(chunk: Any) -> Dense:
    if np.ma.isMaskedArray(chunk):
        chunk = np.ma.filled(chunk.astype(float), np.nan)  # Reported as missing, like any NaN.
    return Dense(np.asarray(chunk))


def _joined_in_time(*blocks: Dense) -> Dense:
    return Dense.from_slices(np.concatenate([np.moveaxis(block.array, -1, 0) for block in blocks]))


def _stacked(slices: Sequence[Array]) -> Dense:
    return Dense.from_slices(np.array(slices))


def _slice_of(block: Dense, time: int) -> Floats:
    return block.array[..., time]


def _add(*arrays: Floats) -> Floats:
    return reduce(np.add, arrays)


def in_a_tree(combine: Callable[..., Any], parts: list[Any]) -> Any:
    """Combine delayed parts four at a time, in a fixed order so that the sum is repeatable."""
    while len(parts) > 1:
        parts = [dask.delayed(combine)(*parts[run]) for run in bounded_runs(len(parts), size=4)]
    return parts[0]
