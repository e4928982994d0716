"""What a lead's rows show: who gained, who funded it, and where the money went."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tenseg._base.display import label_text
from tenseg._base.types import Array, Floats, Ints
from tenseg._case.model import Balance, Evidence, Party, Position, Side
from tenseg._case.row_csv import rows_as_csv
from tenseg._episodes.shared.frames import COLUMNS, amounts_of, times_of

#: The most rows that the page lists, layers with a balance, accounts in one, and parties on a side.
_N_LISTED, _N_BALANCES, _N_POSITIONS, _N_PARTIES = 25, 3, 7, 5

#: Less than this part of a volume is rounding error.
_ROUNDING = 1e-9

#: A larger amount counts as this, so that no sum overflows.
_LARGEST = 1e290


@dataclass(frozen=True, eq=False)
class Surroundings:
    """Where to seek a lead's funders and destinations: in ``rows``, so far before and after it."""

    rows: pd.DataFrame
    length: int
    text: str


def csv_size(rows: pd.DataFrame) -> int:
    """About the number of characters that each row takes in a download."""
    sample = _shown(rows.head(_N_LISTED))
    return len(rows_as_csv(_small(sample))) // max(len(sample), 1)


def evidence_of(
    rows: pd.DataFrame, own: Collection[str], n_in_csv: int, near: Surroundings | None
) -> Evidence:
    """``own`` are the lead's accounts. With nothing ``near``, its parties are in its ``rows``."""
    rows = _shown(rows)
    moved = rows[_sizes(rows) > 0]
    codes, names = _layers(moved)
    busiest = np.argsort(-np.bincount(codes), kind="stable")
    balances = [_balance(moved[codes == i], names[i], own) for i in busiest[:_N_BALANCES]]
    layers = list(dict.fromkeys([*(names[i] for i in busiest), *_layers(rows)[1]]))
    before = after = rows
    if near is not None and len(rows):
        times, own_times = times_of(near.rows), times_of(rows)
        first, last = int(own_times.min()), int(own_times.max())
        before = near.rows[(times >= first - near.length) & (times <= last)]
        after = near.rows[(times >= first) & (times <= last + near.length)]
    return Evidence(
        n_rows=len(rows),
        columns=tuple(rows.columns),
        rows=tuple(zip(*(_texts(rows[name].head(_N_LISTED)) for name in rows), strict=True)),
        csv=rows_as_csv(_small(rows.head(n_in_csv))),
        n_in_csv=min(n_in_csv, len(rows)),
        n_amounts=int(np.count_nonzero(~np.isnan(amounts_of(rows)))),
        n_items=int(_has_item(rows).sum()),
        balances=tuple(balances),
        n_balances=len(busiest),
        funders=_side(before, "source", own, layers),
        destinations=_side(after, "target", own, layers),
        reach=None if near is None else near.text,
    )


def _shown(rows: pd.DataFrame) -> pd.DataFrame:
    """A user's own columns stay out of a page that may be passed on."""
    return rows[[name for name in (*COLUMNS, "transaction") if name in rows]]


def _balance(rows: pd.DataFrame, layer: str | None, own: Collection[str]) -> Balance:
    """The lead's own accounts come first, each the busiest. An item's price goes to its sender."""
    sizes, (ends, labels) = _sizes(rows), _coded(rows["source"], rows["target"])
    payers, payees = np.where(_has_item(rows), ends.reshape(2, -1)[::-1], ends.reshape(2, -1))
    paid, received = (np.bincount(end, sizes, len(labels)) for end in (payers, payees))

    def gain(out: Any, back: Any) -> Any:
        return (back - out) * (abs(back - out) > _ROUNDING * np.maximum(out, back)) + 0.0

    def position(some: Ints) -> Position:
        out, back = float(paid[some].sum()), float(received[some].sum())
        account = label_text(labels[some[0]]) if len(some) == 1 else None
        return Position(account, len(some), out, back, float(gain(out, back)))

    order = np.lexsort([-(paid + received), ~_are_among(labels, own)])
    gains, is_alone = gain(paid, received)[order], np.arange(len(order)) < _N_POSITIONS
    is_alone[[gains.argmax(), gains.argmin()]] = True
    parts = [*order[is_alone, None], order[~is_alone]]
    return Balance(layer, len(rows), float(sizes.sum()), tuple(map(position, filter(len, parts))))


def _side(rows: pd.DataFrame, end: str, own: Collection[str], layers: list[Any]) -> Side:
    """The outsiders at one ``end`` of the rows. Those in the lead's ``layers`` come first."""
    codes, labels = _coded(rows[end])
    is_outside = ~_are_among(labels, own)[codes]
    rows, codes = rows[is_outside], codes[is_outside]
    in_layer, names = _layers(rows)
    _, firsts, pairs = np.unique(in_layer * len(labels) + codes, True, True)
    counts, amounts = np.bincount(pairs), np.bincount(pairs, _sizes(rows))
    n_known = np.bincount(pairs, ~np.isnan(amounts_of(rows)))
    # Amounts order the parties of one layer, and only counts can order those of several.
    places = {name: place for place, name in enumerate(layers)}
    ranks = np.array([places.get(name, len(layers)) for name in names], int)[in_layer[firsts]]
    order = np.lexsort([-counts, -amounts * (ranks < len(layers)), ranks])
    parties = (
        Party(
            label_text(labels[codes[firsts[i]]]),
            names[in_layer[firsts[i]]],
            int(counts[i]),
            float(amounts[i]) if n_known[i] else None,
            _texts(rows["time"].iloc[[firsts[i]]])[0],
        )
        for i in order[:_N_PARTIES]
    )
    return Side(tuple(parties), len(pd.unique(codes)))


def _layers(rows: pd.DataFrame) -> tuple[Ints, list[Any]]:
    """Each row's place among the layers' names. A ledger without layers has one, which is None."""
    if "layer" not in rows:
        return np.zeros(len(rows), np.int64), [None]
    codes, labels = _coded(rows["layer"])
    return codes, list(map(label_text, labels.tolist()))


def _sizes(rows: pd.DataFrame) -> Floats:
    return np.minimum(np.nan_to_num(np.abs(amounts_of(rows))), _LARGEST)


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


def _small(rows: pd.DataFrame) -> pd.DataFrame:
    """Without their categories, of which a large ledger has millions."""
    return rows.assign(**{name: _objects(rows[name]) for name in rows.select_dtypes("category")})


def _objects(column: pd.Series) -> pd.Series:
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = column.array.codes
        values = np.array(column.dtype.categories.take(codes), object)
        values[codes < 0] = None
        return pd.Series(values, column.index, object)
    return column.astype(object)


def _texts(column: pd.Series) -> list[str]:
    """A whole number has no decimal point."""
    return [
        "" if pd.isna(own) else str(own).removesuffix(".0" * isinstance(own, float))
        for own in _objects(column)
    ]
