"""`screen`: which layers changed, and when."""

from __future__ import annotations

from typing import Any

from tenseg._base.checks import check_flag
from tenseg._base.extension import using_backend
from tenseg._base.warn import noting
from tenseg._episodes import why_not_a_ledger
from tenseg._methods import Calibrated
from tenseg._report.progress import progress_bar
from tenseg._screen import Screening, screen_layers
from tenseg._search import select_backend
from tenseg._tensor import as_labelled


def screen(
    events: Any,
    *,
    alpha: float = 0.01,
    period: int | str | None = None,
    time_axis: int | str | None = None,
    backend: str | None = None,
    progress: bool = False,
) -> Any:
    """Find which layers of a ledger changed or spiked, and when, with the most notable first.

    Each layer, such as a token, gets a timeline of its own, from its transfers, its distinct
    accounts and any amounts. The manual's page on the methods gives the rules.

    Parameters
    ----------
    events
        Events from `read_events`, or a (layer ×) sender × receiver × time array, as for `episodes`.
        Read them with ``weight`` to screen the amounts too. Data held by Dask stays on the workers.
    alpha
        The chance of any false change in the whole table. Spikes are described, and not tested.
    period
        As for `Calibrated`.
    time_axis, backend, progress
        As for `detect`.

    Returns
    -------
    pandas.DataFrame
        A row for each change or spike. A rise and the fall that ends it are next to each other.

        - ``layer``: its label or position, or None if the data has no layers;
        - ``kind``: "launch", "rise", "fall", "silence", "trend" or "spike";
        - ``start``, ``time``: its first period, as a number and as a label;
        - ``before``, ``after``: the levels in each period; for a spike, the usual and the peak;
        - ``size``: their difference over the larger, from 0 to 1;
        - ``p_value``: corrected for the whole table, or NaN for a spike;
        - ``summary``: what happened, who made a rise, and which layers changed with it;
        - ``measure``: what the levels are of, such as "transfers", "accounts" or "amount".

        ``attrs["notes"]`` has every remark, such as the times when layers changed together.

    Examples
    --------
    >>> X = np.random.default_rng(0).poisson(1, (50, 6, 6, 100))
    >>> X[17, :, :, 40:47] *= 20
    >>> tenseg.screen(X)[["layer", "kind", "start"]]
       layer  kind  start
    0     17  rise     40
    1     17  fall     47
    """
    method = Calibrated(alpha=alpha, period=period)
    check_flag("progress", progress)
    return screened(events, method, time_axis, backend, progress).table


def screened(
    events: Any,
    method: Calibrated,
    time_axis: int | str | None,
    backend: str | None,
    progress: bool,
) -> Screening:
    """`screen`, with all that is behind its table."""
    engine = select_backend(backend)
    data = as_labelled(events, time_axis, "events")
    if reason := why_not_a_ledger(data):
        raise ValueError(f"events is not a ledger. {reason}")
    with noting() as warned, progress_bar(progress) as report, using_backend(engine.name):
        found = screen_layers(data, method, engine, report)
    found.table.attrs["notes"] = [*data.notes, *warned, *found.notes]
    return found
