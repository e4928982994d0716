"""`detect`: the whole pipeline."""

from __future__ import annotations

from typing import Any

from tenseg._api.result import Result
from tenseg._base.checks import check_choice, check_flag
from tenseg._base.display import counted, listed
from tenseg._base.extension import using_backend
from tenseg._base.warn import noting
from tenseg._decomposition import Request
from tenseg._methods import METHODS, Calibrated, Published, calibrated, published
from tenseg._methods.outcome import Outcome
from tenseg._report.progress import progress_bar
from tenseg._result.headline.spikes import find_spikes
from tenseg._result.headline.wandering import wandering_note
from tenseg._result.moves.sizes import sizes_of
from tenseg._search import select_backend
from tenseg._tensor import LabelledTensor, as_labelled, tensor_of, time_axis_of

#: With more layers than this, a change in one of them is easily missed.
_MANY_LAYERS = 10


def detect(
    X: Any,
    *,
    method: str | Calibrated | Published = "calibrated",
    rank: int | str | None = None,
    decomposition: Any = "cp",
    time_axis: int | str | None = None,
    seed: int = 0,
    backend: str | None = None,
    progress: bool = False,
) -> Result:
    """Find when a tensor time series changed.

    Parameters
    ----------
    X
        Events from `read_events`, or a NumPy, SciPy sparse, pandas, xarray or Dask array of real
        numbers. It is never modified.
    method
        `Calibrated` or `Published`, or the name of one for its defaults.
    rank
        The number of components, or ``"normo"``. Left out, the published method uses NORMO, the
        calibrated one uses 5, and a matrix's columns are taken as the components.
    decomposition
        ``"cp"``, ``"hosvd"``, ``"nonnegative"``, or one already fitted by tensorly or `decompose`.
    time_axis
        By default the last of three or more axes, the rows of a matrix, or xarray's time dimension.
    seed
        Seeds the random starts of the published method's CP, and of NORMO.
    backend
        ``"auto"``, ``"rust"`` or ``"python"``. The default is ``TENSEG_BACKEND``, or ``"auto"``.
    progress
        Show each stage on standard error.

    References
    ----------
    Anastasiou and Cribben, "Tensor time series change-point detection in cryptocurrency network
    data".

    Examples
    --------
    >>> X, truth = tenseg.simulate.ledger("wash-ring", seed=0)
    >>> tenseg.detect(X).change_points.tolist()
    [120, 180]
    """
    if not isinstance(method, Calibrated | Published):
        method = METHODS[check_choice("method", method, METHODS)]()
    check_flag("progress", progress)
    engine = select_backend(backend)
    data = as_labelled(X, time_axis)
    request = Request.parse(data, decomposition, rank, seed)
    with noting() as notes, progress_bar(progress) as report, using_backend(engine.name):
        if isinstance(method, Published):
            outcome = published.run(method, tensor_of(data), request, engine, report)
        else:
            outcome = calibrated.run(method, tensor_of(data), request, engine, report, data.times)
        report("Measuring")
        points, cycle, sizes = outcome.change_points, outcome.cycle, None
        if outcome.activity:
            sizes = sizes_of(tensor_of(data), outcome.activity, points, cycle)
        spikes, remarks = find_spikes(data, points, cycle, outcome.activity)
        remarks += (
            _drift_note(outcome) if len(points) else wandering_note(data, cycle, outcome.activity)
        )
        remarks += _layers_note(data)
    return Result(
        change_points=points,
        shape=data.shape,
        modes=data.modes,
        time_axis=time_axis_of(data) % data.ndim,
        time_labels=data.times,
        method=method,
        decomposition=outcome.decomposition.kind,
        factors=outcome.decomposition.time_factors,
        normo=outcome.normo,  # type: ignore[arg-type]
        seed=request.seed,
        backend=engine.name,
        solution_path=outcome.solution_path,
        criterion=outcome.criterion,
        p_values=outcome.p_values,
        intervals=outcome.intervals,
        gradual=outcome.gradual,
        sizes=sizes,
        period=outcome.period,
        settings=dict(data.settings),
        notes=(*data.notes, *notes, *outcome.notes, *remarks),
        _spikes=spikes,
        _cycle=cycle,
        _data=data,
        _fingerprint=tensor_of(data).fingerprint(),
    )


def _drift_note(outcome: Outcome) -> list[str]:
    """A note that lists the gradual changes, if there are any."""
    if outcome.gradual is None or not outcome.gradual.any():
        return []
    changes = [str(change) for change in outcome.gradual.nonzero()[0]]
    which = f"change{'s' * (len(changes) > 1)} {listed(changes)}"
    which = which if len(changes) < 12 else counted(len(changes), "change")
    return [
        f"Slow drift or a steady trend fits as well as a step at {which}. "
        "The data did move, but the exact time of a gradual change means little."
    ]


def _layers_note(data: LabelledTensor) -> list[str]:
    if data.modes[0] != "layer" or data.shape[0] <= _MANY_LAYERS or data.ndim != 4:
        return []
    return [
        f"This is one timeline for {data.shape[0]:,} layers, which can miss a change in one of "
        "them. tenseg.screen (tenseg screen) gives each layer its own."
    ]
