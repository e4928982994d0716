"""Singular vectors of a tensor's unfoldings: HOSVD's time factor, and a start for CP."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from tenseg._base.runs import bounded_runs
from tenseg._base.types import Floats
from tenseg._decomposition.model import Decomposition, hold_repeats
from tenseg._tensor import Tensor

#: Eigenvalues of a Gram matrix below this share of the largest are rounding.
_NULL = 1e-14

#: A mode up to this long has its Gram matrix formed. A longer one uses subspace iteration.
MAX_EXACT = 256
_ITERATIONS = 3

#: Above this ratio of its smallest eigenvalue to its largest, a Gram matrix gives the singular
#: vectors to about nine digits, in a tenth of the time that an SVD takes.
_WELL_CONDITIONED = 1e-7

#: Rows of a tall matrix that are rotated at a time: few enough to stay in the processor's cache.
_RUN = 2**11


def fit_hosvd(tensor: Tensor, rank: int) -> Decomposition:
    """The leading left singular vectors of the time unfolding; zeros beyond the data's rank."""
    products = tensor.time_gram()
    if not isinstance(products, np.ndarray) and 2 * rank >= tensor.n_times:
        products = products @ np.eye(tensor.n_times)
    if isinstance(products, np.ndarray):
        values, vectors = np.linalg.eigh(products)
    elif tensor.value_range() == (0, 0):  # ARPACK refuses a matrix of zeros.
        values, vectors = np.zeros(rank), np.zeros((tensor.n_times, rank))
    else:
        from scipy.sparse.linalg import eigsh

        values, vectors = eigsh(products, rank, v0=_fixed_draws(tensor.n_times, 1)[:, 0])
    values, vectors = values[::-1][:rank], vectors[:, ::-1][:, :rank]
    real = values > _NULL * values[0]
    values, vectors = values * real, _orient(vectors.copy()) * real
    residual = math.sqrt(max(1 - values.sum() / (tensor.energy or 1.0), 0.0))
    factors = (hold_repeats(vectors, products @ vectors),)
    return Decomposition("hosvd", factors, np.sqrt(np.abs(values)), residual)


def leading_directions(tensor: Tensor, totals: Tensor, mode: int, count: int) -> Floats:
    """Up to ``count`` leading left singular vectors of the unfolding along ``mode``.

    Renumbering the mode's entries only reorders their rows. So the iteration for a long mode
    starts from mixtures of ``totals``, the tensor summed to that mode, not from random vectors.
    """
    length = tensor.shape[mode]
    if length <= MAX_EXACT:
        return gram_directions(tensor.mode_gram(mode), count)
    contract = totals.contractions(_fixed_draws(tensor.n_times, count))
    vectors = _span(contract(0, [np.broadcast_to(0.0, (length, count))]))
    gram_times = tensor.mode_gram_operator(mode)
    for _ in range(_ITERATIONS):
        vectors = _span(gram_times(vectors))
    return _orient(vectors)


def gram_directions(gram: Floats, count: int) -> Floats:
    """Up to ``count`` leading eigenvectors of a Gram matrix, given by its lower triangle."""
    values, vectors = np.linalg.eigh(gram)
    return _orient(_significant(vectors[:, ::-1], values[::-1])[:, :count])


def singular_start(tensor: Tensor, directions: Sequence[Floats], rank: int) -> list[Floats]:
    """A deterministic start for CP. A mode with too few singular vectors adds mixtures of them."""
    factors = [
        vectors[:, :rank]
        if vectors.shape[1] >= rank
        else np.hstack([vectors, vectors @ _fixed_draws(vectors.shape[1], rank, mode)])[:, :rank]
        for mode, vectors in enumerate(directions)
    ]
    return [*factors, tensor.for_sweeps(precise=False).project(factors)]


def _span(vectors: Floats) -> Floats:
    """The left singular vectors of a tall matrix, which may be overwritten with them."""
    values, rotation = np.linalg.eigh(vectors.T @ vectors)
    if values[0] > _WELL_CONDITIONED * values[-1]:
        rotation = (rotation / np.sqrt(values))[:, ::-1].copy()
        for run in bounded_runs(len(vectors), size=_RUN):
            vectors[run] = vectors[run] @ rotation
        return vectors
    basis, values, _ = np.linalg.svd(vectors, full_matrices=False)
    return _significant(basis, values)


def _significant(vectors: Floats, values: Floats) -> Floats:
    """Those whose value is not rounding; or, for a tensor of zeros, any one direction."""
    if values[0] <= 0:
        return np.full((len(vectors), 1), len(vectors) ** -0.5)
    return vectors[:, values > 1e-10 * values[0]]


def _orient(vectors: Floats) -> Floats:
    """Fix each column's sign, in place, by a rule that does not depend on its entries' order."""
    vectors *= np.where(np.einsum("ij,ij,ij->j", vectors, vectors, vectors) < 0, -1.0, 1.0)
    return vectors


def _fixed_draws(rows: int, columns: int, stream: int = 0) -> Floats:
    return np.random.default_rng(stream).standard_normal((rows, columns))
