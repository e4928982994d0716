"""`decompose` and `normo`: the first step of the pipeline on its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tenseg._api.result import NormoResult
from tenseg._base.checks import check_between, check_choice, check_integer, check_seed
from tenseg._base.types import silent
from tenseg._base.warn import warn
from tenseg._decomposition import Decomposition, Request
from tenseg._decomposition.normo import MAX_RANK, THRESHOLD, choose_rank
from tenseg._decomposition.request import KINDS
from tenseg._tensor import as_labelled, tensor_of


def decompose(
    X: Any,
    *,
    rank: int | str = "normo",
    decomposition: str = "cp",
    time_axis: int | str | None = None,
    seed: int = 0,
    start: Sequence[Any] | None = None,
) -> Decomposition:
    """Decompose a tensor as the published method does.

    Parameters
    ----------
    X
        Anything that `detect` takes.
    rank
        The number of components, or ``"normo"`` to choose it.
    decomposition
        ``"cp"``, ``"hosvd"`` or ``"nonnegative"``.
    time_axis
        As for `detect`.
    seed
        Seeds CP's standard normal start.
    start
        CP's first factors in place of random ones: a length × rank matrix a mode, time last.

    Examples
    --------
    >>> X, _ = tenseg.simulate.ledger("layer-swap", seed=0)
    >>> tenseg.decompose(X, rank=3).time_factors.shape
    (300, 3)
    """
    data = as_labelled(X, time_axis)
    request = Request.parse(data, check_choice("decomposition", decomposition, KINDS), rank, seed)
    scale = tensor_of(data).safe_scale()
    tensor = tensor_of(data).rescaled()
    rank = request.resolve_rank(tensor, silent)[0]
    if start is not None:
        start = [np.asarray(factor, float) for factor in start]
        shapes = [(length, rank) for length in tensor.shape]
        if [f.shape for f in start] != shapes or not all(np.isfinite(f).all() for f in start):
            raise ValueError(f"start must hold finite matrices of shapes {shapes}.")
        if decomposition == "hosvd":
            warn("start was not used: HOSVD is computed directly, from no start.")
    fit = request.fit(tensor, rank, start)
    with np.errstate(over="ignore"):
        return replace(fit, weights=fit.weights * scale)


def normo(
    X: Any,
    *,
    max_rank: int = MAX_RANK,
    threshold: float = THRESHOLD,
    search: str = "exhaustive",
    time_axis: int | str | None = None,
    seed: int = 0,
) -> NormoResult:
    """Choose the CP rank: the last before two components become redundant.

    Parameters
    ----------
    X
        Anything that `detect` takes, with any number of modes.
    max_rank
        The highest rank to try. A warning says when none up to it is redundant.
    threshold
        Two components are redundant when their absolute correlation, averaged over the modes,
        exceeds this.
    search
        ``"exhaustive"`` tries each rank in turn. ``"binary"`` fits fewer, and assumes that
        redundancy grows with rank.
    time_axis, seed
        As for `decompose`.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = np.einsum("ir,jr,kr->ijk", *rng.standard_normal((3, 20, 3)))
    >>> tenseg.normo(X, max_rank=8).rank
    3
    """
    max_rank = check_integer("max_rank", max_rank, 1)
    threshold = check_between("threshold", threshold, 0, 1)
    check_choice("search", search, ("exhaustive", "binary"))
    tensor = tensor_of(as_labelled(X, time_axis))
    tensor = tensor.rescaled()
    choice = choose_rank(tensor, max_rank, threshold, search, check_seed(seed), silent)
    return NormoResult(**vars(choice))
