"""The outcome of a decomposition."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from tenseg._base.types import Floats


@dataclass(frozen=True, eq=False, repr=False)
class Decomposition:
    """A tensor as a few components.

    Attributes
    ----------
    kind
        ``"cp"``, ``"nonnegative"``, ``"hosvd"``, ``"fitted"`` (by the user), or ``"columns"`` for a
        matrix whose columns are used as they are.
    factors
        A length × rank matrix for each mode, with time last. Those that tenseg fits have columns of
        unit length. Only the CP kinds hold more than the time factor.
    weights
        The size of each component: CP's weights, or HOSVD's singular values.
    residual
        The norm of what the components leave out, over the norm of the tensor, where known.
    """

    kind: str
    factors: tuple[Floats, ...]
    weights: Floats
    residual: float | None = None

    @property
    def time_factors(self) -> Floats:
        """Times × rank: what the search is built on."""
        return self.factors[-1]

    @property
    def rank(self) -> int:
        return self.time_factors.shape[1]

    def to_tensorly(self) -> Any:
        """A CP decomposition as tensorly's ``CPTensor``, with time last."""
        if self.kind not in ("cp", "nonnegative"):
            raise ValueError(f"Only a CP decomposition converts, and this is {self.kind!r}.")
        from tensorly.cp_tensor import CPTensor

        return CPTensor((self.weights, list(self.factors)))

    def __repr__(self) -> str:
        residual = "" if self.residual is None else f", residual={self.residual:.4g}"
        return f"Decomposition(kind={self.kind!r}, rank={self.rank}{residual})"


def hold_repeats(time_factors: Floats, projections: Floats) -> Floats:
    """Give a slice that repeats the one before exactly the same row.

    Solving for the factors magnifies rounding, which a scale-free search would take for change.
    Repeats are recognised by the slices' ``projections``, in which rounding is not magnified.
    """
    steps = np.abs(np.diff(projections, axis=0)).max(axis=1)
    is_new = np.r_[True, steps > 1e-13 * np.abs(projections[1:]).max(axis=1)]
    return time_factors[np.flatnonzero(is_new)[np.cumsum(is_new) - 1]]
