"""A ledger's rows as a pandas DataFrame, in time order."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tenseg._base.threads import map_in_order
from tenseg._base.types import Array, Ints
from tenseg._events.building.summing import sorted_together
from tenseg._events.ledger.record import Ledger
from tenseg._events.options import option
from tenseg._events.parsing.rows import Rows
from tenseg._events.values.arrays import TEXT
from tenseg._events.values.digests import mixed
from tenseg._events.values.labels import (
    Labels,
    are_integers,
    as_index,
    in_order,
    positions_in,
    tally_of,
    token_of,
)
from tenseg._events.values.numbering import Numbering

#: The details that become columns, if any row has one.
DETAILS = ("amount", "item", "transaction")

#: Which of them a part has, and whether all its items are integers.
Survey = tuple[set[str], bool]


@dataclass(frozen=True)
class Schema:
    """What must be known of the whole ledger, for a frame of some of its rows."""

    is_dated: bool
    #: None if nothing says which zone the times are in.
    zone: str | None
    #: Each token's position, and the tokens as they are shown.
    tokens: Numbering
    layers: pd.Index
    has_integer_accounts: bool
    #: Those of `DETAILS` that any row has.
    details: frozenset[str]
    has_integer_items: bool

    @classmethod
    def of(cls, ledger: Ledger, surveys: Sequence[Survey]) -> Schema:
        first, layers = ledger.filled[0], ledger.layers()
        has_zone = any(summary.has_zone for summary in ledger.filled)
        return cls(
            first.is_dated,
            first.log.options.timezone if has_zone else None,
            Numbering(list(map(token_of, layers))),
            as_index(layers, "layer"),
            all(are_integers(summary.accounts.texts) for summary in ledger.filled),
            frozenset(name for details, _ in surveys for name in details),
            all(is_whole for _, is_whole in surveys),
        )

    def frame(self, parts: Sequence[Rows]) -> pd.DataFrame:
        """There must be a part, though it may have no rows."""
        order = _order(parts)

        def joined(pieces: Sequence[Array]) -> Array:
            whole = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
            return whole if order is None else whole[order]

        columns: dict[str, Any] = {"time": self._times(joined([rows.times for rows in parts]))}
        ends = [rows.labels[role] for role in ("source", "target") for rows in parts]
        codes, names = _coded(ends, self.has_integer_accounts)
        for role, own in ("source", codes[: len(parts)]), ("target", codes[len(parts) :]):
            columns[role] = _column(joined(own), names)
        if self.tokens:
            layers = (Labels(r.layers.codes, list(map(token_of, r.layers.texts))) for r in parts)
            own = [labels.positions(self.tokens) for labels in layers]
            columns["layer"] = _column(joined(own), self.layers.rename(None))
        if "amount" in self.details:
            columns["amount"] = joined([rows.numbers_of("amount") for rows in parts])
        if "item" in self.details:
            items = [rows.details.get("item") or Labels.constant("", len(rows)) for rows in parts]
            codes, names = _coded(items, self.has_integer_items)
            if self.has_integer_items:  # Unlike an account, an item may be missing.
                columns["item"] = pd.array(names, "Int64").take(joined(codes), allow_fill=True)
            else:
                columns["item"] = _column(joined(codes), names)
        if "transaction" in self.details:
            columns["transaction"] = _transactions(parts, order)
        return pd.DataFrame(columns, copy=False)

    def _times(self, times: Ints) -> Any:
        if not self.is_dated:
            return times
        index = pd.DatetimeIndex(times.view("datetime64[us]"), copy=False)
        return (index.tz_localize("UTC").tz_convert(self.zone) if self.zone else index).array


def build_frame(ledger: Ledger) -> tuple[pd.DataFrame, Schema]:
    """The frame of a ledger in memory."""
    schema = Schema.of(ledger, list(map(survey, ledger.parts)))
    return schema.frame([rows for rows in ledger.parts if len(rows)]), schema


def survey(rows: Rows) -> Survey:
    details = rows.details
    items = details["item"].counts().keys() - {""} if "item" in details else set()
    is_filled = {
        "amount": not np.isnan(rows.numbers_of("amount")).all(),
        "item": bool(items),
        "transaction": "hash" in details and details["hash"].any(),
    }
    return {name for name in DETAILS if is_filled[name]}, are_integers(items)


def item_notes(frame: pd.DataFrame, column: object) -> Iterator[str]:
    """A warning if a token's amounts behave as items do: each is next sent by its last receiver.

    ethereum-etl and BigQuery list ERC-721 transfers among the others, with nothing to mark them.
    """
    if column != "value" or not {"amount", "transaction"} <= set(frame) or "item" in frame:
        return
    amounts = frame["amount"].to_numpy()
    layers = frame["layer"] if "layer" in frame else pd.Series(0, frame.index)
    codes, names = pd.factorize(layers)
    may_be_ids = np.bincount(codes, (amounts >= 1e9) | (amounts % 1 != 0)) == 0
    some = frame[may_be_ids[codes]].assign(layer=codes[may_be_ids[codes]])
    holders = some.groupby(["layer", "amount"])["target"].shift()
    moves = some.assign(is_held=holders == some["source"])[holders.notna()]
    counts = moves.groupby("layer").agg(n=("amount", "nunique"), is_held=("is_held", "all"))
    if len(suspects := counts.index[(counts["n"] >= 3) & counts["is_held"]]):
        whose = f" of {names[suspects[0]]!r}" if "layer" in frame else ""
        yield (
            f"The values{whose} look like the IDs of an ERC-721 token, as each is next sent by its "
            "last receiver. They were read as amounts. If they are IDs, pass item='value', with "
            f"{option('only')} to keep other tokens out."
        )


def _order(parts: Sequence[Rows]) -> Ints | None:
    """The order of the rows, or None if they are in it already.

    Rows of one time go by block and log index. With no blocks, transactions stay as they come, and
    the log index orders the rows of each. Any other tie keeps the order of the input.
    """
    times, order = np.concatenate([rows.times for rows in parts]), None
    if (times[1:] < times[:-1]).any():
        times, order = sorted_together(times - times.min(), np.arange(len(times)))
    if not any("log" in rows.details for rows in parts):
        return order
    is_tied = np.zeros(len(times) + 1, bool)
    is_tied[1:-1] = times[1:] == times[:-1]
    places = np.flatnonzero(is_tied[1:] | is_tied[:-1])
    tied, times = places if order is None else order[places], times[places]
    blocks, logs = (
        np.concatenate([r.numbers_of(role) for r in parts])[tied] for role in ("block", "log")
    )
    # A moment is a run of rows with one time. It is ordered only by what all of its rows have.
    moments = np.cumsum(np.diff(times, prepend=times[:1]) != 0)
    lacks_block, lacks_log = (
        np.bincount(moments, np.isnan(own))[moments] > 0 for own in (blocks, logs)
    )
    if lacks_block.any():
        own = [rows.details.get("hash", np.zeros(len(rows), np.uint64)) for rows in parts]
        hashes = np.concatenate(own)[tied]
        hashes = np.where(hashes == 0, tied.astype(np.uint64), hashes)
        blocks = np.where(lacks_block, pd.factorize(mixed([moments, hashes]))[0], blocks)
    blocks, logs = np.where(lacks_log, 0, blocks), np.where(lacks_log, 0, logs)
    is_back = (np.diff(blocks) < 0) | ((np.diff(blocks) == 0) & (np.diff(logs) < 0))
    if not (is_back & (np.diff(times) == 0)).any():
        return order
    order = np.arange(len(is_tied) - 1) if order is None else order
    order[places] = tied[np.lexsort((logs, blocks, times))]
    return order


def _coded(columns: Sequence[Labels], as_integers: bool) -> tuple[list[Array], pd.Index]:
    """Codes for several columns into one index of the names that they use. A missing one is −1."""
    names = list(filter(None, tally_of(columns).texts))
    names = in_order(names) if as_integers else names
    index = (
        pd.Index(np.array(list(map(int, names)), np.int64))
        if as_integers
        else pd.Index(names, dtype=str)
    )
    return positions_in(Numbering(names), columns), index


def _column(codes: Array, names: pd.Index) -> Any:
    """Integers if the names are, and otherwise categories."""
    if names.dtype.kind == "i":
        return names.to_numpy()[codes]
    return pd.Categorical.from_codes(codes, names)


def _transactions(parts: Sequence[Rows], order: Ints | None) -> Any:
    chunks = []
    for rows in parts:
        own = rows.details.get("transaction", pa.chunked_array([pa.nulls(len(rows), TEXT)]))
        if "hash" in rows.details and not rows.details["hash"].all():
            own = pc.if_else(pa.array(rows.details["hash"] != 0), own, pa.scalar(None, TEXT))
        chunks += own.chunks
    texts = pa.chunked_array(chunks, TEXT)
    if order is not None:
        pieces = np.array_split(order, len(order) // 2**16 + 1)
        texts = pa.chunked_array(map_in_order(texts.combine_chunks().take, pieces), TEXT)
    return pd.arrays.ArrowStringArray(texts)
