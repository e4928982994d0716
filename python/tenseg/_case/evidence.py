"""What a lead's rows show: who gained, who funded it, and where the money went."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tenseg._base.adding import exceeds_rounding
from tenseg._base.display import counted, label_text
from tenseg._base.types import Array, Floats, Ints
from tenseg._case.model import Balance, Evidence, Party, Position, Side
from tenseg._case.row_csv import as_objects, rows_as_csv
from tenseg._episodes.shared.frames import COLUMNS, amounts_of, times_of
from tenseg._events.ledger.summary import ALWAYS_HUGE

#: The most rows that the page lists, layers with a balance, and accounts in one.
_N_LISTED, _N_BALANCES, _N_POSITIONS = 25, 3, 7

#: The most parties on a side that the page lists, and that its search can find.
_N_PARTIES, _N_FOUND = 5, 60

_ROUNDED = "Amounts are rounded to about 16 digits, in the rows too."


@dataclass(frozen=True, eq=False)
class Surroundings:
    """Where to seek a lead's funders and destinations: in ``rows``, shortly before and after it."""

    rows: pd.DataFrame
    #: How long before and after, in the unit of the rows' times, and in words.
    length: int
    text: str
    #: Rows among which are the ledger's first and last, which may cut the search short.
    extremes: pd.DataFrame


def csv_size(rows: pd.DataFrame) -> int:
    """About the number of characters that each row takes in a download."""
    sample = _shown(rows.head(_N_LISTED))
    return len(rows_as_csv(sample)) // max(len(sample), 1)


def evidence_of(
    rows: pd.DataFrame, own: Collection[str], n_in_csv: int, near: Surroundings | None
) -> Evidence:
    """``own`` are the lead's accounts. With nothing ``near``, its parties are in its ``rows``."""
    rows = _shown(rows)
    moved = rows[_sizes(rows) > 0]
    (codes, names), busiest = _layers(moved), _busiest_layers(moved)
    balances = [_balance(moved[codes == names.index(n)], n, own) for n in busiest[:_N_BALANCES]]
    layers = list(dict.fromkeys([*busiest, *_busiest_layers(rows)]))
    around = [(rows if own else rows[:0], ())] * 2 if near is None else _around(rows, near)
    funders, destinations, sellers, buyers = (
        _side(some[_has_item(some) == of_items], end, own, layers, remarks)
        for of_items in (False, True)
        for end, (some, remarks) in zip(("source", "target"), around, strict=True)
    )
    return Evidence(
        n_rows=len(rows),
        columns=tuple(rows.columns),
        rows=tuple(zip(*(_texts(rows[name].head(_N_LISTED)) for name in rows), strict=True)),
        csv=rows_as_csv(rows.head(n_in_csv)),
        n_in_csv=min(n_in_csv, len(rows)),
        n_amounts=int(np.count_nonzero(np.abs(amounts_of(rows)) < ALWAYS_HUGE)),
        n_items=int(_has_item(rows).sum()),
        remarks=(*_remarks(rows), *[_ROUNDED] * bool((np.abs(amounts_of(rows)) > 2**53).any())),
        balances=tuple(balances),
        n_balances=len(busiest),
        funders=funders,
        destinations=destinations,
        sellers=sellers,
        buyers=buyers,
        reach=None if near is None else near.text,
    )


def _shown(rows: pd.DataFrame) -> pd.DataFrame:
    """In time order. A user's own columns stay out of a page that may be passed on."""
    rows = rows[[name for name in (*COLUMNS, "transaction") if name in rows]]
    return rows if rows["time"].is_monotonic_increasing else rows.sort_values("time", kind="stable")


def _around(rows: pd.DataFrame, near: Surroundings) -> list[tuple[pd.DataFrame, tuple[str, ...]]]:
    """The rows up to a lead's end, and those from its start; with a remark if some are lacking."""
    if not len(rows):
        return [(rows, ())] * 2
    others, (first, last) = _shown(near.rows), times_of(rows)[[0, -1]].tolist()
    extremes = _shown(near.extremes).iloc[[0, -1]]
    times, (opening, closing) = times_of(others), times_of(extremes).tolist()
    start, end = _texts(extremes["time"])
    earliest, latest = first - near.length, last + near.length
    return [
        (
            others[(times >= earliest) & (times <= last)],
            (f"Nothing is known before {start}, the first row that was read.",)
            * (earliest < opening),
        ),
        (
            others[(times >= first) & (times <= latest)],
            (f"Nothing is known after {end}, the last row that was read.",) * (latest > closing),
        ),
    ]


def _remarks(rows: pd.DataFrame) -> Iterator[str]:
    """How the sums treat odd amounts."""
    if "amount" not in rows:
        return
    sizes = np.abs(amounts := amounts_of(rows))
    if n := int(np.isnan(sizes).sum()):
        yield f"There is no amount in {counted(n, 'row')}."
    if n := int((sizes >= ALWAYS_HUGE).sum()):
        yield f"The sums leave out {counted(n, 'impossible amount')} of 1e60 or more."
    if n := int((amounts < 0).sum()):
        yield f"The sums take {counted(n, 'negative amount')} as sent by the row's sender."


def _balance(rows: pd.DataFrame, layer: str | None, own: Collection[str]) -> Balance:
    """The lead's own accounts come first, the busiest first. A price goes to the item's sender."""
    sizes, (ends, labels) = _sizes(rows), _coded(rows["source"], rows["target"])
    payers, payees = np.where(_has_item(rows), ends.reshape(2, -1)[::-1], ends.reshape(2, -1))
    paid, received = (np.bincount(end, sizes, len(labels)) for end in (payers, payees))

    def gain(out: Any, back: Any) -> Any:
        return np.where(exceeds_rounding(back - out, out + back, len(rows)), back - out, 0.0)

    def position(some: Ints) -> Position:
        out, back = float(paid[some].sum()), float(received[some].sum())
        account = label_text(labels[some[0]]) if len(some) == 1 else None
        return Position(account, len(some), out, back, float(gain(out, back)))

    order = np.lexsort([-(paid + received), ~_are_among(labels, own)])
    gains, is_alone = gain(paid, received)[order], np.arange(len(order)) < _N_POSITIONS
    is_alone[[gains.argmax(), gains.argmin()]] = True
    parts = [*order[is_alone, None], order[~is_alone]]
    return Balance(layer, len(rows), float(sizes.sum()), tuple(map(position, filter(len, parts))))


def _side(
    rows: pd.DataFrame, end: str, own: Collection[str], layers: list[Any], remarks: tuple[str, ...]
) -> Side:
    """The outsiders at one ``end`` of the rows. Those in the lead's ``layers`` come first."""
    codes, labels = _coded(rows[end])
    is_outside = ~_are_among(labels, own)[codes]
    # A transfer of nothing funds nobody, and is how an address is poisoned.
    is_empty = ((amounts := np.abs(amounts_of(rows))) == 0) | (amounts >= ALWAYS_HUGE)
    is_empty &= is_outside & ~_has_item(rows)
    rows, codes = rows[is_outside & ~is_empty], codes[is_outside & ~is_empty]
    in_layer, names = _layers(rows)
    keys = in_layer * len(labels) + codes
    _, firsts, pairs = np.unique(keys, return_index=True, return_inverse=True)
    counts, sums = np.bincount(pairs), np.bincount(pairs, _sizes(rows))
    n_known = np.bincount(pairs, ~np.isnan(amounts_of(rows)))
    # Amounts order the parties of one layer, and only counts can order those of several.
    places = {name: place for place, name in enumerate(layers)}
    ranks = np.array([places.get(name, len(layers)) for name in names], int)[in_layer[firsts]]
    order = np.lexsort([-counts, np.where(ranks < len(layers), -sums, 0), ranks])
    parties = (
        Party(
            label_text(labels[codes[firsts[i]]]),
            names[in_layer[firsts[i]]],
            int(counts[i]),
            float(sums[i]) if n_known[i] else None,
            _texts(rows["time"].iloc[[firsts[i]]])[0],
        )
        for i in order[:_N_PARTIES]
    )
    accounts = pd.unique(codes[firsts[order]])
    found = tuple(map(label_text, labels[accounts[:_N_FOUND]].tolist()))
    return Side(
        tuple(parties), found, len(accounts), int(is_empty.sum()), (*remarks, *_remarks(rows))
    )


def _layers(rows: pd.DataFrame) -> tuple[Ints, list[Any]]:
    """Each row's place among the layers' names. A ledger without layers has one, which is None."""
    if "layer" not in rows:
        return np.zeros(len(rows), np.int64), [None]
    codes, labels = _coded(rows["layer"])
    return codes, list(map(label_text, labels.tolist()))


def _busiest_layers(rows: pd.DataFrame) -> list[Any]:
    codes, names = _layers(rows)
    return [names[i] for i in np.argsort(-np.bincount(codes), kind="stable")]


def _sizes(rows: pd.DataFrame) -> Floats:
    """0 where an amount is missing or impossible."""
    sizes = np.abs(amounts_of(rows))
    return np.where(sizes < ALWAYS_HUGE, sizes, 0)


def _has_item(rows: pd.DataFrame) -> Array:
    return rows["item"].notna().to_numpy() if "item" in rows else np.zeros(len(rows), bool)


def _coded(*columns: pd.Series) -> tuple[Ints, pd.Index]:
    """The columns, one after another, as places in an index of just the labels that they use."""
    categories = [getattr(column.dtype, "categories", None) for column in columns]
    if categories[0] is not None and all(own is categories[0] for own in categories):
        codes, used = pd.factorize(np.concatenate([column.array.codes for column in columns]))
        return codes, categories[0].take(used)
    codes, labels = pd.factorize(np.concatenate([np.asarray(column) for column in columns]))
    return codes, pd.Index(labels)


def _are_among(labels: pd.Index, accounts: Collection[str]) -> Array:
    return np.asarray(labels.astype(str).isin(list(accounts)))


def _texts(column: pd.Series) -> list[str]:
    """A whole amount has no decimal point."""
    texts = ["" if pd.isna(own) else str(own) for own in as_objects(column)]
    return [text.removesuffix(".0") for text in texts] if column.name == "amount" else texts
