"""`episodes`: the ranked list of local changes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, overload

from tenseg._base.checks import check_choice, check_flag, check_integer
from tenseg._base.extension import settled_backend
from tenseg._episodes import KINDS, Lead, leading_episodes, why_not_a_ledger
from tenseg._report import episode_text
from tenseg._report.progress import progress_bar
from tenseg._tensor import as_labelled

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Episode(Lead):
    """A few accounts, or one layer, doing something unusual for a while.

    Attributes
    ----------
    id
        Its kind and its rank within that kind, such as ``"burst-0"``, as in the report.
    kind
        ``"burst"`` or ``"group"``; or, from `flows`, ``"round trip"`` or ``"chain"``.
    pattern
        What a burst is in: ``"partners"``, ``"transfers"`` or ``"amount"``. Or a group's shape:
        ``"back and forth"``, ``"ring"``, ``"scatter and gather"`` or ``"dense block"``. A round
        trip is mostly a ``"self-trade"``, ``"back and forth"`` or a ``"ring"``, and a chain is a
        ``"line"`` or ``"branching"``.
    score
        Orders the episodes of one kind in one ledger. It is not a p-value.
    summary
        One sentence that says what happened.
    accounts, layers
        Their labels, or their positions if there are no labels. A layer's burst has no accounts,
        and data without layers gives no layers. A chain's accounts are those that passed its money
        on, in the order in which they got it.
    start, end
        The first period, and the one after the last. A flow's periods are days.
    start_time, end_time
        The same as labels, such as dates; None if the input has none.
    edges
        A DataFrame with a row for each ``layer``, ``source`` and ``target``, the busiest first.
        It has the transfers ``inside`` and ``outside`` the window, and any amounts as
        ``amount_inside`` and ``amount_outside``. For a flow, only its own transfers are inside.
    """

    def rows(self, transfers: Any) -> Any:
        """The transfers behind this episode, with all their columns, as a pandas DataFrame.

        ``transfers`` is the result of `read_transfers`, or anything that it reads. A warning says
        if they hold more or fewer of the episode's rows than it counted.

        Examples
        --------
        >>> transfers = tenseg.read_transfers(tenseg.simulate.market()[0])
        >>> ring = tenseg.episodes(tenseg.read_events(transfers), kind="group")[0]
        >>> len(ring.rows(transfers)) == int(ring.edges["inside"].sum())
        True
        """
        from tenseg._episodes.rows import rows_behind

        return rows_behind(self, transfers)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the activity over time and, unless ``ax`` is given, the edges as a graph."""
        from tenseg._report.episode_plots import episode_figure

        return episode_figure(self, ax)

    def __repr__(self) -> str:
        return episode_text.one_line(self)


@dataclass(frozen=True, eq=False, repr=False)
class Episodes(Sequence[Episode]):
    """What `episodes` or `flows` found: one kind and then the other, each with the best first."""

    _episodes: tuple[Episode, ...]
    #: The kinds that were searched for.
    _kinds: tuple[str, ...] = KINDS
    #: What is printed below the table.
    _notes: tuple[str, ...] = ()

    @classmethod
    def _of(
        cls, leads: Sequence[Lead], kinds: tuple[str, ...] = KINDS, notes: tuple[str, ...] = ()
    ) -> Episodes:
        return cls(tuple(Episode(**vars(lead)) for lead in leads), kinds, notes)

    def __len__(self) -> int:
        return len(self._episodes)

    @overload
    def __getitem__(self, index: int) -> Episode: ...
    @overload
    def __getitem__(self, index: slice) -> Episodes: ...
    def __getitem__(self, index: int | slice) -> Episode | Episodes:
        if isinstance(index, slice):
            chosen = self._episodes[index]
            kinds = tuple(dict.fromkeys(episode.kind for episode in chosen))
            return replace(self, _episodes=chosen, _kinds=kinds)
        return self._episodes[index]

    def to_frame(self) -> Any:
        """A DataFrame with a row for each episode, and every field but ``id`` and ``edges``."""
        import pandas as pd

        rows = [[getattr(episode, name) for name in episode_text.FIELDS] for episode in self]
        return pd.DataFrame(rows, pd.RangeIndex(len(self), name="episode"), episode_text.FIELDS)

    def __repr__(self) -> str:
        return episode_text.as_text(self, self._kinds, self._notes)

    def _repr_html_(self) -> str:
        return episode_text.as_html(self, self._kinds, self._notes)


def episodes(
    X: Any,
    *,
    kind: str | None = None,
    limit: int = 10,
    time_axis: int | str | None = None,
    backend: str | None = None,
    progress: bool = False,
) -> Episodes:
    """Rank the local episodes of a ledger: who did what, and when.

    A *burst* is one account or layer far above its usual rate, in transfers, distinct partners or
    amount. A *group* is a set of accounts that deal with each other in one window as they do at no
    other time. Each kind is ranked on its own. A score orders leads, and is not a p-value: almost
    every ledger has episodes. The manual's page on the methods gives the formulas.

    Parameters
    ----------
    X
        Events from `read_events`, or a (layer ×) sender × receiver × time array of counts or
        amounts, with the same accounts as senders and as receivers. It is never modified, and
        data held by Dask stays on the workers.
    kind
        ``"burst"`` or ``"group"``. The default is both.
    limit
        The most episodes of each kind.
    time_axis, backend, progress
        As for `detect`.

    Examples
    --------
    >>> X = np.zeros((5, 5, 100))
    >>> X[[0, 1, 2], [1, 2, 0], 40:44] = 3
    >>> ring = tenseg.episodes(X, kind="group")[0]
    >>> ring.pattern, ring.accounts, ring.start, ring.end
    ('ring', (0, 1, 2), 40, 44)
    """
    kinds = KINDS if kind is None else (check_choice("kind", kind, KINDS),)
    limit = check_integer("limit", limit, 1)
    check_flag("progress", progress)
    backend = settled_backend(backend)
    data = as_labelled(X, time_axis)
    if reason := why_not_a_ledger(data):
        raise ValueError(f"X is not a ledger. {reason}")
    with progress_bar(progress) as report:
        return Episodes._of(leading_episodes(data, kinds, limit, backend, report), kinds)
