"""`flows` and `round_trips`: following the money through a ledger's rows."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from tenseg._api.episodes import Episodes
from tenseg._base.checks import check_choice, check_flag, check_integer
from tenseg._base.extension import settled_backend
from tenseg._base.types import Progress, silent
from tenseg._episodes import FLOW_KINDS
from tenseg._report.progress import progress_bar

if TYPE_CHECKING:
    from tenseg._episodes.flows.follow import Flows


def flows(
    transfers: Any,
    *,
    kind: str | None = None,
    limit: int = 10,
    within: Any = "30D",
    backend: str | None = None,
    progress: bool = False,
) -> Episodes:
    """Follow the money in a ledger, and rank its round trips and chains.

    In a *round trip*, an item or about the same amount leaves an account and comes back. In a
    *chain*, money is passed on through accounts that keep little of it. Each kind is ranked on its
    own, in a way that no token's unit affects. A score orders leads, and is not a p-value. The
    manual's page on the methods gives the rules.

    Parameters
    ----------
    transfers
        The result of `read_transfers`, or anything that it reads. They must have amounts or items.
        Transfers held by Dask stay on the workers, each of which takes whole layers.
    kind
        ``"round trip"`` or ``"chain"``. The default is both.
    limit
        The most episodes of each kind.
    within
        The longest that a lap may take, or that an account of a chain may hold its money. It is a
        whole number if the times count blocks or steps.
    backend, progress
        As for `detect`.

    Examples
    --------
    >>> frame, truth = tenseg.simulate.market(flows=True)
    >>> chain = tenseg.flows(tenseg.read_transfers(frame), kind="chain")[0]
    >>> chain.accounts == truth["chain"]["accounts"]
    True
    """
    check_flag("progress", progress)
    with progress_bar(progress) as report:
        return ranked_flows(transfers, kind, limit, within, backend, report)[0]


def round_trips(transfers: Any, *, within: Any = "30D", backend: str | None = None) -> Any:
    """Mark the rows that are in round trips, such as to take wash trades out of a volume.

    Parameters
    ----------
    transfers
        The result of `read_transfers`, or any selection of its rows.
    within, backend
        As for `flows`.

    Returns
    -------
    pandas.Series, or a Dask Series if the transfers are held by Dask
        Boolean, with the index of ``transfers``. It marks every round trip, listed or not.

    Examples
    --------
    >>> frame, _ = tenseg.simulate.market(flows=True)
    >>> transfers = tenseg.read_transfers(frame)
    >>> is_wash = tenseg.round_trips(transfers)
    >>> volumes = transfers[~is_wash].groupby("layer", observed=True)["amount"].sum()
    >>> len(volumes)
    4
    """
    from tenseg._episodes.shared.frames import why_not_transfers

    if reason := why_not_transfers(transfers):
        raise ValueError(
            "round_trips marks the rows of a result of read_transfers, and this is none: "
            f"{reason}. Pass it through read_transfers first."
        )
    return search_flows(transfers, within, False, backend).marks(transfers)


def ranked_flows(
    transfers: Any, kind: str | None, limit: int, within: Any, backend: str | None, report: Progress
) -> tuple[Episodes, Flows]:
    """`flows`, and the searched ledger, which has the marks and the shares too."""
    kind = kind.replace("-", " ") if isinstance(kind, str) else kind  # As the command spells it.
    kinds = FLOW_KINDS if kind is None else (check_choice("kind", kind, FLOW_KINDS),)
    limit = check_integer("limit", limit, 1)
    searched = search_flows(transfers, within, "chain" in kinds, backend, report)
    report("Describing the flows")
    return Episodes._of(searched.leads(kinds, limit), kinds, searched.notes()), searched


def search_flows(
    transfers: Any, within: Any, with_chains: bool, backend: str | None, report: Progress = silent
) -> Flows:
    from tenseg._episodes.flows.clock import parse_within
    from tenseg._episodes.flows.follow import Flows
    from tenseg._episodes.shared.frames import as_transfers

    within, backend = parse_within(within), settled_backend(backend)
    return Flows(as_transfers(transfers), within, with_chains, backend, report)
