"""Results, with the methods that save and show them. Plotting libraries load on first use."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from tenseg._base.atomic_write import write_atomically
from tenseg._decomposition import RankChoice
from tenseg._report import result_text
from tenseg._result import result_file
from tenseg._result.record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class NormoResult(RankChoice):
    """The rank that NORMO chose, and the curve behind it.

    Attributes
    ----------
    rank
        The last rank before one with a redundant pair of components.
    ranks, redundancy
        The ranks that were fitted, ascending, and the largest correlation of a pair at each.
    threshold
        The correlation above which a pair is redundant.
    """

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw redundancy against rank."""
        from tenseg._report.curves import normo_curve

        return normo_curve(self, ax)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Record):
    """What `detect` found.

    Attributes
    ----------
    change_points
        The first index of each new segment, ascending.
    times
        The same as labels, such as dates; None if the input has none. ``time_labels`` has them all.
    segments
        Each segment as a half-open ``(start, end)``.
    p_values, intervals, gradual
        From the calibrated method, for each change: a p-value adjusted for the search, the
        earliest and latest index of its 95% interval, and whether slow drift or a trend fits it
        as well as a step does.
    sizes
        From the calibrated method, how much activity each change moved: the largest shift, close
        to the change, in the typical level of the total or of one layer or account, as a share of
        all the activity on the busier side. A doubling of everything has size 0.5, and a rise of 20
        times has 0.95. It is NaN where no level moved, as at a change of spread or correlation.
    spikes
        A DataFrame of the extreme slices that are too brief to be changes, in the total or in a
        matrix's column: their half-open ``start`` and ``end``, the ``time`` of the start, a
        ``size`` on the same scale as a change's, and a ``summary``. They have no p-value. It is
        None for a result that was saved without them.
    period
        The length of the cycle that was allowed for, whether given or found; or None.
    solution_path, criterion
        From the published method with ``stopping="ic"``: the candidates, strongest first, and the
        criterion for keeping 0, 1, 2… of them.
    factors, rank, decomposition, normo
        The times × rank factors, how they were made, and NORMO's result if it chose the rank.
    shape, modes, time_axis
        The tensor's shape and modes with time last, and where time was in the input.
    method, seed, backend, settings, notes
        How it was run, how any events were read, and what was warned about.
    """

    normo: NormoResult | None

    def __post_init__(self) -> None:
        if self.normo is not None:
            object.__setattr__(self, "normo", NormoResult(**vars(self.normo)))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the busiest layers' activity over time, with changes, intervals and spikes.

        Series that may differ in their units each get a vertical axis, which is one of the
        returned axes' ``child_axes``. With ``ax``, they all share its scale, so pass it to draw on.
        """
        from tenseg._report.timeline import timeline

        return timeline(self, ax)

    def plot_networks(self, axes: Any = None) -> Any:
        """Draw each layer's network in each segment on a layers × segments grid of axes."""
        from tenseg._report.networks import networks

        return networks(self, axes)

    def plot_structure(self, change: int, axes: Any = None) -> Any:
        """Draw correlations before and after a change, and their difference, on modes × 3 axes.

        The modes are those in which a pair of entries changed clearly, or all if there is none.
        See `Explanation.pairs`.
        """
        from tenseg._report.structure import structure

        return structure(self, change, axes)

    def plot_path(self, ax: Axes | None = None) -> Axes:
        """Draw the published method's criterion along its solution path."""
        from tenseg._report.curves import solution_path

        return solution_path(self, ax)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        transfers: Any = None,
        within: Any = "30D",
        names: Any = None,
        explorer: str | None = None,
    ) -> None:
        """Write one HTML page that explains the result and needs no network.

        For a ledger it also shows the leading `episodes`, unless the data is a dense array of more
        than ten million values; and for an export of several layers, what `screen` finds in each.

        Parameters
        ----------
        transfers
            The result of `read_transfers`, read as the events were. The page then shows the
            `flows` too, and each lead's rows, gains and funders.
        within
            As for `flows`. Funders and destinations are sought so long before and after a lead.
        names
            A CSV file of accounts and their names, or a mapping. It adds to the export's name tags.
        explorer
            An explorer's base URL, such as ``"https://etherscan.io"``, to link accounts and hashes.
        """
        from tenseg._api.reporting import case_to_show
        from tenseg._report import page

        case = case_to_show(self, transfers, within, names, explorer)
        write_atomically(path, page.render(self, case).encode(errors="backslashreplace"))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result, with all that its report shows, as JSON that `load_result` reads.

        That includes any rows, names and explorer of the last `report`.
        """
        from tenseg._api.reporting import case_to_save

        result_file.save(self, path, case_to_save(self))

    def __repr__(self) -> str:
        return result_text.as_text(self)

    def _repr_html_(self) -> str:
        return result_text.as_html(self)


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a result that `Result.save` wrote. It explains and plots without the data.

    Examples
    --------
    >>> X, _ = tenseg.simulate.ledger("layer-swap", seed=0)
    >>> tenseg.detect(X).save("result.json")
    >>> tenseg.load_result("result.json").change_points.tolist()
    [170]
    """
    from tenseg._case import case_file

    return Result(**result_file.load(path, case_file.decode))
