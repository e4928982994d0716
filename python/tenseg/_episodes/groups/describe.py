"""A group's shape, edges and sentence."""

from __future__ import annotations

import numpy as np

from tenseg._base.display import counted, listed
from tenseg._base.types import Array, Ints
from tenseg._episodes.groups.shapes import Shape
from tenseg._episodes.shared.describe import EdgeTable, History, largest_layers, place
from tenseg._episodes.shared.entries import Entries
from tenseg._episodes.shared.lead import Lead, worded
from tenseg._episodes.shared.ledger import Ledger
from tenseg._episodes.shared.names import Window
from tenseg._episodes.shared.services import Tagger
from tenseg._episodes.shared.sums import sums_by
from tenseg._tensor import top_caveat

#: A sentence names at most so many accounts.
_MAX_NAMED = 6

#: An edge with less than this fraction of the median edge's transfers does not affect the shape.
_STRAY = 0.2


def describe_group(
    ledger: Ledger, entries: Entries, core: Array, window: Window, score: float
) -> Lead:
    """``entries`` are all those among the accounts, and ``core`` has the edges of the spells."""
    inside, accounts = entries.within(window), np.unique(core)
    n = len(accounts)
    sources, targets = np.searchsorted(accounts, [inside.sources, inside.targets])
    keys, counts = sums_by(sources * n + targets, inside.counts)
    is_core = np.isin(keys, np.searchsorted(accounts, core) @ [n, 1])
    # The accounts' everyday edges count only if they are as busy as those of the episode.
    is_main = counts >= np.median(counts[is_core]) * np.where(is_core, _STRAY, 1)
    if np.bincount(np.ravel(np.divmod(keys[is_main], n)), minlength=n).min() < 2:
        is_main |= is_core
    shape = Shape(keys[is_main] // n, keys[is_main] % n, counts[is_main], n)
    order = shape.order(np.bincount(sources, inside.counts, n))
    accounts, shape = accounts[order], shape.renumbered(order)
    layers = largest_layers(inside, inside.counts)
    edges, history = EdgeTable(ledger, entries, window), History(ledger, window, of_amount=False)
    edges.add(entries)
    history.add(entries)
    return Lead(
        kind="group",
        pattern=shape.name,
        score=score,
        **worded(_sentence(ledger, entries, window, accounts, shape, layers)),
        edges=edges.frame("inside"),
        _activity=history.activity(),
        **place(ledger, accounts, layers, window),
    )


def _sentence(
    ledger: Ledger, entries: Entries, window: Window, accounts: Ints, shape: Shape, layers: Ints
) -> str:
    """``accounts`` are in the order to name them, and ``shape`` numbers them in that order."""
    names, inside = ledger.names, entries.within(window)
    n_inside, n_all = int(inside.counts.sum()), int(entries.counts.sum())
    keys, counts = sums_by(inside.sources * ledger.n_accounts + inside.targets, inside.counts)
    ends = divmod(int(keys[counts.argmax()]), ledger.n_accounts)
    there, back = (
        int(counts.max()),
        int(counts[keys == ends[1] * ledger.n_accounts + ends[0]].sum()),
    )
    sender, receiver = map(ledger.tagged, ends)
    if len(accounts) == 2:
        sent = counted(there, ledger.noun)
        what = f"account {sender} sent {sent} to account {receiver} and got {back:,} back"
    else:
        made = counted(n_inside, ledger.noun)
        # A shape suggests an even flow, so a pair that has most of it must be named.
        if 2 * (there + back) > n_inside + back:
            pair = f"between {sender} and {receiver}" if back else f"from {sender} to {receiver}"
            made += f" ({there + back:,} of them {pair})"
        what = _who_made(
            ledger.tagged, accounts, shape, made, is_whole=len(keys) == len(shape.counts)
        )
    among = "between them" if len(accounts) == 2 else "among them"
    otherwise = f"against {n_all - n_inside:,} {among} {names.outside(window)}"
    otherwise = otherwise if n_all > n_inside else f"and none {among} at any other time"
    what += f"{names.on(layers)} {names.during(window)}"
    sentence = f"{shape.name.capitalize()}: {what}, {otherwise}."
    return ledger.tagged.closing(sentence, accounts) + top_caveat(ledger.data)


def _who_made(tagged: Tagger, accounts: Ints, shape: Shape, made: str, is_whole: bool) -> str:
    """``is_whole`` says that the shape has every edge on which the transfers were made."""

    def called(some: Ints, most: int = 3) -> str:
        return f"{len(some):,} accounts" if len(some) > most else tagged.several(some)

    n, is_sender = len(accounts), shape.n_sent > 0
    named = list(map(tagged, accounts[:_MAX_NAMED]))
    if shape.is_cycle:
        path = " → ".join([*named, *["…"] * (n > _MAX_NAMED), named[0]])
        return f"{n:,} accounts ({path}) made {made}"
    if shape.is_fan:
        directly = ", and also directly" * bool(shape.n_sent[0] == n - 1)
        route = f"sent to {called(accounts[-1:])} through {called(accounts[1:-1], 1)}{directly}"
        return f"{called(accounts[:1])} {route}, in a total of {made}"
    if is_whole and not shape.n_received[is_sender].any():
        return f"{called(accounts[is_sender])} sent {made} to {called(accounts[~is_sender])}"
    is_centre = shape.n_sent + shape.n_received > 2
    if is_whole and is_centre.sum() == 1 and shape.n_sent.max() == shape.n_received.max() == n - 1:
        return f"{called(accounts[is_centre])} exchanged {made} with {called(accounts[~is_centre])}"
    who = listed(named) if n <= _MAX_NAMED else f"{', '.join(named[:3])} and {n - 3:,} others"
    return f"accounts {who} made {made} among themselves"
