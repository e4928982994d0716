"""The operations that every kind of tensor offers. Time is always the last mode."""

from __future__ import annotations

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from tenseg._base.threads import map_in_order
from tenseg._base.types import Array, Elementwise, Floats, Ints
from tenseg._tensor.cell_table import Collapsed
from tenseg._tensor.series import Series


class Tensor(ABC):
    """A series of slices. A *cell* is a position in a slice, and its *key* the flat index."""

    shape: tuple[int, ...]

    #: Whether its zeros are stored too.
    dense: bool

    #: Whether the contractions are computed in float32.
    is_single = False

    @property
    def n_times(self) -> int:
        return self.shape[-1]

    @abstractmethod
    def value_range(self) -> tuple[float, float]:
        """The smallest and the largest value; NaN if any value is."""

    @abstractmethod
    def non_finite(self) -> tuple[int, tuple[int, ...], float] | None:
        """How many values are NaN or infinite, and the position and value of the first."""

    @abstractmethod
    def transform(self, function: Elementwise, dtype: type = np.float64) -> Tensor:
        """A new tensor with ``function`` applied to each value, and rounded to ``dtype``."""

    @abstractmethod
    def between(self, start: int, end: int) -> Tensor:
        """The slices ``start`` to ``end``."""

    @abstractmethod
    def at(self, times: Ints) -> Tensor:
        """The slices at some ascending ``times``."""

    @abstractmethod
    def sum_to(self, modes: Sequence[int]) -> Tensor:
        """Sum over every mode but time and ``modes``, which are in ascending order."""

    def sums_to_modes(self, keep: int | None = None) -> list[Tensor]:
        """The tensor summed to each mode in turn.

        With ``keep``, only that many of each mode's entries are sure to be there: those with the
        largest sums of absolute values.
        """
        modes = range(len(self.shape) - 1)
        return self.side_by_side(partial(self.sum_to, [mode]) for mode in modes)

    def entry_totals(self, mode: int, entries: Ints) -> Series:
        """The series of some entries of a mode, each summed over the other modes."""
        return self.sum_to([mode]).series(entries)

    @abstractmethod
    def slice_sums(self, *functions: Elementwise) -> Floats:
        """Each function's sum over each slice: functions × times."""

    @abstractmethod
    def total(self, function: Callable[[Floats], Floats]) -> Floats:
        """The sum of ``function`` over pieces of the values, each flat. Zeros may be left out."""

    @abstractmethod
    def collapse(self, weights: Floats, *functions: Elementwise) -> Collapsed:
        """Each cell's sums over time, weighted by each column of the times × k ``weights``.

        With ``functions``, the table has those k rows for each function of the values in turn.
        """

    def contractions(self, time_factor: Floats) -> Callable[[int, Sequence[Floats]], Floats]:
        """A function of a mode and the factors of all modes but time, which gives their MTTKRP.

        That is the unfolding along the mode, times the Khatri-Rao product of the other factors.
        """
        return self.collapse(time_factor).contract

    @abstractmethod
    def project(self, factors: Sequence[Floats]) -> Floats:
        """Each slice's inner product with each rank-one component: times × rank."""

    @abstractmethod
    def series(self, keys: Ints) -> Series:
        """The values of the given cells: cells × times."""

    @abstractmethod
    def time_gram(self) -> Any:
        """Inner products of the slices: a times × times array, or an operator if that is large."""

    @abstractmethod
    def pooled_gram(self, edges: Ints) -> Floats:
        """Inner products of the sums of the slices between consecutive ``edges``."""

    @abstractmethod
    def mode_gram(self, mode: int, vectors: Floats | None = None) -> Floats:
        """The Gram matrix of the unfolding along ``mode``, times ``vectors`` if given."""

    def mode_gram_operator(self, mode: int) -> Callable[[Floats], Floats]:
        """`mode_gram` as a function of the vectors, for repeated use. It may overwrite them."""
        return partial(self.mode_gram, mode)

    @abstractmethod
    def slice_grams(self, mode: int, basis: Floats | None = None) -> Floats:
        """The upper triangle of each slice's Gram matrix along ``mode``, in ``basis`` if given."""

    @cached_property
    def moments(self) -> Floats:
        """Each slice's sum, and its sum of squares: 2 × times."""
        return self.slice_sums(np.asarray, np.square)

    @cached_property
    def energy(self) -> float:
        """The sum of the squared values."""
        return float(self.moments[1].sum())

    def safe_scale(self) -> float:
        """A power of two to divide by, so that sums of squares neither overflow nor vanish."""
        low, high = self.value_range()
        exponent = math.frexp(max(-low, high))[1]
        return 1.0 if abs(exponent) < 60 else math.ldexp(1.0, exponent - 1)

    def rescaled(self) -> Tensor:
        """The tensor divided by `safe_scale`."""
        scale = self.safe_scale()
        return self if scale == 1 else self.transform(lambda values: values / scale)

    @property
    def uses_own_threads(self) -> bool:
        """Whether it is in memory, and large enough for threads to pay."""
        return False

    def side_by_side(self, jobs: Iterable[Callable[[], Any]]) -> list[Any]:
        """The results of independent jobs on this tensor, run in threads if that pays."""
        return list((map_in_order if self.uses_own_threads else map)(operator.call, jobs))

    def without_idle(self, keep: int) -> Tensor:
        """Shorten a vast sparse mode to its active entries, but to no fewer than ``keep``."""
        return self

    def gathered(self) -> Tensor:
        """These few slices, held in this process unless they are large."""
        return self

    def kept(self) -> Tensor:
        """Store the values, which must be float32, if Dask would compute them at each pass."""
        return self

    def release_layouts(self) -> None:
        """Free any second layout of the values, which sums and Gram matrices of modes keep."""
        return

    def fingerprint(self) -> bytes:
        """Changes if the user writes to an array that this tensor reads in place."""
        return b""

    def for_sweeps(self, precise: bool) -> Tensor:
        """The tensor laid out for many contractions; unless ``precise``, perhaps in float32."""
        return self


class Block(Tensor):
    """A tensor held in this process."""

    #: Up to this many times, `time_gram` is an array.
    MAX_GRAM = 2048

    @abstractmethod
    def inner_products(self, other: Any) -> Floats:
        """Inner products of these slices with those of another block of the same kind."""

    @abstractmethod
    def pool(self, edges: Ints) -> Block:
        """A slice for each pair of consecutive ``edges``: the sum of those between them."""

    @abstractmethod
    def _gram_times(self, vector: Floats) -> Floats:
        """`time_gram` times a vector."""

    def time_gram(self) -> Any:
        if self.n_times <= self.MAX_GRAM:
            return self.inner_products(self)
        from scipy.sparse.linalg import LinearOperator

        return LinearOperator((self.n_times,) * 2, matvec=self._gram_times, dtype=float)


def is_active(values: Floats) -> Floats:
    return np.asarray(values != 0, float)


@cache
def upper_triangle(size: int) -> tuple[Array, ...]:
    return np.triu_indices(size)
