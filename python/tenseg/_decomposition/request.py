"""What the user asked of the decomposition, checked."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tenseg._base.checks import check_choice, check_integer, check_memory, check_seed
from tenseg._base.types import Floats, Progress
from tenseg._decomposition.cp import MAX_SWEEPS, fit_cp, random_start
from tenseg._decomposition.hosvd import fit_hosvd
from tenseg._decomposition.model import Decomposition
from tenseg._decomposition.normo import MAX_RANK, THRESHOLD, RankChoice, choose_rank
from tenseg._tensor import LabelledTensor, Tensor, tensor_of, time_axis_of

KINDS = ("cp", "hosvd", "nonnegative")


@dataclass(frozen=True)
class Request:
    """``rank`` is a number, ``"normo"``, or None to leave it to the method."""

    kind: str
    rank: int | str | None
    seed: int
    fitted: Decomposition | None = None

    @classmethod
    def parse(cls, data: LabelledTensor, decomposition: Any, rank: Any, seed: Any) -> Request:
        seed = check_seed(seed)
        if isinstance(rank, str):
            if rank != "normo":
                raise ValueError(f"rank must be an integer or 'normo', not {rank!r}.")
        elif rank is not None:
            rank = _check_rank(data.shape, rank)
        if not hasattr(decomposition, "factors"):
            kind = check_choice("decomposition", decomposition, KINDS)
            if kind == "nonnegative" and (low := tensor_of(data).value_range()[0]) < 0:
                raise ValueError(
                    f"decomposition='nonnegative' needs data with no negative value, and the "
                    f"smallest is {low:g}. Use 'cp'."
                )
            return cls(kind, rank, seed)
        fitted = _from_fitted(data, decomposition)
        if rank not in (None, fitted.rank):
            raise ValueError(
                f"The fitted decomposition has rank {fitted.rank}; drop rank={rank!r}."
            )
        return cls(fitted.kind, fitted.rank, seed, fitted)

    def uses_columns(self, tensor: Tensor) -> bool:
        """Whether the data is a matrix whose columns are the components as they stand."""
        return len(tensor.shape) == 2 and self.rank is None and self.kind == "cp"

    def resolve_rank(self, tensor: Tensor, progress: Progress) -> tuple[int, RankChoice | None]:
        if isinstance(self.rank, int):
            return self.rank, None
        chosen = choose_rank(tensor, MAX_RANK, THRESHOLD, "exhaustive", self.seed, progress)
        return chosen.rank, chosen

    def fit(
        self,
        tensor: Tensor,
        rank: int,
        start: Sequence[Floats] | None = None,
        max_sweeps: int = MAX_SWEEPS,
    ) -> Decomposition:
        """Decompose, from a standard normal start unless one is given."""
        if self.fitted is not None:
            return self.fitted
        if self.kind == "hosvd":
            return fit_hosvd(tensor, rank)
        start = start or random_start(tensor.shape, rank, np.random.default_rng(self.seed))
        return fit_cp(tensor, start, max_sweeps, nonnegative=self.kind == "nonnegative")


def columns_of(tensor: Tensor) -> Decomposition:
    """A matrix's columns as its components."""
    columns = tensor.series(np.arange(tensor.shape[0])).to_dense().T
    return Decomposition("columns", (np.ascontiguousarray(columns),), np.ones(tensor.shape[0]))


def _check_rank(shape: tuple[int, ...], rank: object) -> int:
    rank = check_integer("rank", rank, 1)
    if rank > shape[-1]:
        raise ValueError(f"rank={rank:,} is more than the {shape[-1]:,} times can hold. Lower it.")
    check_memory(8.0 * rank * (4 * rank + sum(shape)), f"rank={rank:,}", "Lower the rank.")
    return rank


def _from_fitted(data: LabelledTensor, fitted: Any) -> Decomposition:
    """Take the time factor of tensorly's CP or Tucker result, or of one of our own."""
    if isinstance(fitted, Decomposition):
        times, shape = fitted.time_factors, data.shape
    else:
        factors = [np.asarray(factor) for factor in fitted.factors]
        times = factors.pop(time_axis_of(data) if len(factors) == data.ndim else -1)
        shape = (*(len(factor) for factor in factors), len(times))
    if shape != data.shape or len(times) != data.shape[-1]:
        raise ValueError(
            f"The fitted decomposition is of a tensor of shape {(*shape[:-1], len(times))}, with "
            f"time last, and X has shape {data.shape}."
        )
    if times.dtype.kind == "c" or not math.isfinite(np.abs(times).max()):
        raise ValueError("The fitted time factor has missing, infinite or complex values.")
    return Decomposition("fitted", (np.array(times, float),), np.ones(times.shape[1]))
