"""TenSeg as its authors' R code computes it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tenseg._base.checks import check_choice, check_flag, check_integer, check_memory
from tenseg._base.types import Floats, Ints, Progress
from tenseg._base.warn import warn
from tenseg._decomposition.cp import unit_columns
from tenseg._decomposition.request import Request, columns_of
from tenseg._methods.limits import refuse_empty_length
from tenseg._methods.outcome import Outcome
from tenseg._search import Backend
from tenseg._search.published.selection import MAX_PATH, criterion, vote
from tenseg._streams.periodogram import n_streams, periodograms
from tenseg._tensor import Tensor

#: C in the threshold C·sqrt(log n), by norm and stopping rule.
_CONSTANTS = {
    ("linf", "threshold"): 2.25,
    ("linf", "ic"): 2.1,
    ("l2", "threshold"): 0.65,
    ("l2", "ic"): 0.5,
}


@dataclass(frozen=True, kw_only=True)
class Published:
    """The method of Anastasiou and Cribben. It suits Gaussian factors, not raw ledgers.

    Parameters
    ----------
    norm
        How the streams' CUSUMs are aggregated: ``"linf"`` or ``"l2"``.
    stopping
        ``"ic"`` prunes generous candidates by an information criterion; ``"threshold"`` keeps
        every hit.
    step
        How far an interval expands at a time.
    scales
        The wavelet scales, 1 being the finest.
    dimension_adjusted
        Use the article's threshold, ``C·sqrt(log(n·d^(1/4)))``, not the code's ``C·sqrt(log n)``.
    restart
        Go on from the ``"hit"``, as the code does, or from the moving end of the ``"interval"``,
        as the article says.
    min_distance
        While two changes are closer than this, the weaker is dropped.
    preaverage
        Average the streams in blocks of this many rows.
    subsample, votes
        Search this many interleaved subseries, and keep the changes that ``votes`` of them (by
        default, most) agree on.

    Examples
    --------
    >>> X, truth = tenseg.simulate.sylvester("SB", "CP1", seed=0)
    >>> result = tenseg.detect(X, method=tenseg.Published(step=5), rank=5)
    >>> tenseg.metrics.precision_recall(truth, result.change_points)
    PrecisionRecall(precision=1.0, recall=1.0)
    """

    norm: str = "linf"
    stopping: str = "ic"
    step: int = 10
    scales: tuple[int, ...] = (1,)
    dimension_adjusted: bool = False
    restart: str = "hit"
    min_distance: int = 1
    preaverage: int = 1
    subsample: int = 1
    votes: int | None = None

    def __post_init__(self) -> None:
        check_choice("norm", self.norm, ("linf", "l2"))
        check_choice("stopping", self.stopping, ("ic", "threshold"))
        check_choice("restart", self.restart, ("hit", "interval"))
        counts = ("step", "min_distance", "preaverage", "subsample")
        checked: dict[str, object] = {n: check_integer(n, getattr(self, n), 1) for n in counts}
        checked["dimension_adjusted"] = check_flag("dimension_adjusted", self.dimension_adjusted)
        if self.votes is not None:
            checked["votes"] = check_integer("votes", self.votes, 1)
            if self.votes > self.subsample:
                raise ValueError(f"votes={self.votes} is more than subsample={self.subsample}.")
        given = self.scales if isinstance(self.scales, Iterable) else [self.scales]
        checked["scales"] = scales = tuple(check_integer("Each of scales", s, 1, 40) for s in given)
        if not scales or len(set(scales)) < len(scales):
            raise ValueError(f"scales must name one or more scales, each once, not {scales}.")
        for name, value in checked.items():
            object.__setattr__(self, name, value)


def run(
    method: Published, tensor: Tensor, request: Request, backend: Backend, progress: Progress
) -> Outcome:
    """Decompose, build periodograms, isolate, and prune."""
    uses_columns = request.uses_columns(tensor)
    _check_size(method, tensor.n_times, tensor.shape[0] if uses_columns else request.rank)
    refuse_empty_length(tensor)
    if uses_columns:
        decomposition, normo = columns_of(tensor), None
    else:
        tensor = tensor.rescaled()
        rank, normo = request.resolve_rank(tensor, progress)
        progress("Decomposing")
        decomposition = request.fit(tensor, rank)

    progress("Searching")
    factors, norm = decomposition.time_factors, method.norm
    if decomposition.kind == "fitted":
        # Cross-periodograms add columns up, and a model may keep its weights in any of its factors.
        factors = unit_columns(factors / (np.abs(factors).max() or 1.0))[0]
    if norm == "l2" and decomposition.rank <= 4:
        warn("With four components or fewer, 'linf' is used in place of 'l2', as ccid does.")
        norm = "linf"
    path = values = None
    if method.subsample == 1:
        points, path, values = _search(method, norm, factors, backend)
    else:
        grid = method.subsample
        found = [
            i + grid * _search(method, norm, factors[i::grid], backend)[0] for i in range(grid)
        ]
        points = vote(found, method.votes or grid // 2 + 1, grid * method.preaverage)

    if len(points) > 1 and np.diff(points).min() < method.min_distance:
        streams = periodograms(factors, method.scales)
        dropped = backend.prune(streams, points.tolist(), method.min_distance)
        points = np.setdiff1d(points, np.array(dropped, np.int64))
    return Outcome(points, decomposition, normo, solution_path=path, criterion=values)


def _search(
    method: Published, norm: str, factors: Floats, backend: Backend
) -> tuple[Ints, Ints | None, Floats | None]:
    """The change-points of one series of factors and, under "ic", the path and its criterion."""
    streams, block = periodograms(factors, method.scales), method.preaverage
    if block > 1:
        starts = np.arange(0, len(streams), block)
        streams = np.add.reduceat(streams, starts) / np.diff([*starts, len(streams)])[:, None]
    n, d = streams.shape
    size = n * d**0.25 if method.dimension_adjusted else n
    threshold = _CONSTANTS[norm, method.stopping] * math.sqrt(math.log(size))
    hits = backend.isolate_detect(streams, norm, threshold, method.step, method.restart)

    def as_times(rows: list[int]) -> Ints:
        return (np.array(rows, np.int64) - 1) * block + max(round(block / 2), 1)

    if method.stopping == "threshold":
        return as_times(hits), None, None
    path = (
        hits if len(hits) < 2 else backend.prune(streams, [h for h in hits if h != 1], None)[::-1]
    )
    if len(path) > MAX_PATH:
        warn(
            f"The solution path has {len(path):,} candidates, and only the strongest {MAX_PATH} "
            "are weighed, as in ccid. stopping='threshold' has no such limit."
        )
        path = path[:MAX_PATH]
    values = criterion(streams, path)
    return np.sort(as_times(path[: values.argmin()])), as_times(path), values


def _check_size(method: Published, n_times: int, rank: int | str | None) -> None:
    # Isolate-Detect needs three rows.
    needed = method.subsample * (2 ** max(method.scales) + 2 * method.preaverage)
    if n_times < needed:
        raise ValueError(
            f"X has too few times: {n_times}, and the published method with these options needs "
            f"at least {needed}. Check time_axis, or use shorter periods."
        )
    if isinstance(rank, int):
        count = n_streams(rank, len(method.scales))
        what = f"The {count:,} streams of rank {rank:,}"
        check_memory(32.0 * n_times * count, what, "Give a lower rank.")
