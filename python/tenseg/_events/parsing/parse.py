"""From a loaded table to rows, without those that are bad or that moved nothing."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from tenseg._base.display import counted
from tenseg._base.threads import map_in_order
from tenseg._base.types import Array, Floats
from tenseg._events.columns.choice import NAME_TAGS, WRITTEN
from tenseg._events.columns.header import simplify
from tenseg._events.options import RowOptions, option
from tenseg._events.parsing.bad_rows import bad_rows_note
from tenseg._events.parsing.conventions import Conventions
from tenseg._events.parsing.rows import Log, Rows
from tenseg._events.parsing.statuses import empty_calls, failures
from tenseg._events.parsing.table import Table
from tenseg._events.parsing.times import Localise, Times, parse_times
from tenseg._events.periods import Every
from tenseg._events.values.amounts import are_blank, are_zero, parse_amounts, parse_in_turn
from tenseg._events.values.arrays import TEXT
from tenseg._events.values.labels import Labels
from tenseg._events.values.words import MISSING, truth
from tenseg._events.values.zones import BAD, rows_to_instants

_ERC_721 = re.compile(r"(?i)(erc|bep|trc|hrc).?721")


def parse_rows(
    table: Table,
    conventions: Conventions,
    options: RowOptions,
    every: Every | None,
    localise: Localise = rows_to_instants,
) -> Rows:
    """``localise`` is for ``tenseg watch``, which cannot look ahead when the clocks go back."""
    times = parse_times(table, conventions, options, every, localise)
    labels = _labels(table, conventions, options)
    faults = {"time": times.values == BAD} | {r: own.is_missing() for r, own in labels.items()}
    details, unread = _amounts(table, conventions)
    weights, values = None, table.values
    if "weight" in values:
        # `load_table` gives the two roles one list if they are one column.
        is_amount = values["weight"] is values.get("amount") and "amount out" not in values
        weights = details["amount"].copy() if is_amount else _numbers(table, "weight", conventions)
        faults["weight"] = ~np.isfinite(weights)
    if options.amount:
        faults |= unread

    is_failed, cautions = failures(table)
    is_chain, has_time = table.columns.is_chain, ~faults["time"]
    may_lack_receiver = is_chain | (table.columns.has_chain_receiver & ~faults["source"])
    idle = {
        "failed": is_failed,
        "empty_call": empty_calls(table),
        "no_receiver": has_time & faults["target"] & may_lack_receiver,
        "no_sender": has_time & faults["source"] & is_chain,
    }
    is_idle = np.logical_or.reduce(list(idle.values()))
    is_bad = np.logical_or.reduce(list(faults.values())) & ~is_idle
    note = None
    if table.n_malformed or is_bad.any():
        note = bad_rows_note(table, faults, is_bad, times.is_dated, options)

    kept_unread = {role: own & ~(is_idle | is_bad) for role, own in unread.items()}
    cautions |= _cautions(table, options, times, kept_unread)
    details |= _identifiers(table)
    cautions |= _take_items_from_amounts(table, details)
    log = Log(
        replace(conventions.kept_in(options), preferred=table.columns.lasting),
        _names(table, "layer" in labels),
        +Counter(skipped=table.n_malformed),
        cautions,
        note,
        name_tags=_name_tags(table),
    )
    rows = Rows(
        times.values, times.is_dated, labels, weights, table.places, log, details, times.has_zone
    )
    return rows.without(skipped=is_bad, **idle)


def _labels(table: Table, conventions: Conventions, options: RowOptions) -> dict[str, Labels]:
    layer, nothing = table.labels.get("layer"), Labels.constant("", len(table))
    if contract := table.labels.get("contract"):
        layer = (layer or nothing).blanked().with_contracts(contract.blanked())
    elif layer and options.layer is None and _may_be_native(table):
        layer = layer.blanked().with_issuers(table.labels.get("issuer", nothing).blanked())
    sources = table.labels["source"].blanked(conventions.missing)
    labels = {"source": sources, "target": Labels(table.labels["target"].codes, sources.texts)}
    return {"layer": layer, **labels} if layer and conventions.has_layers else labels


def _name_tags(table: Table) -> dict[str, str]:
    """An account with several names gets that of its last row."""
    found: dict[str, str] = {}
    for side, role in NAME_TAGS.items():
        if tags := table.labels.get(role):
            accounts = table.labels[side]
            last = np.full(len(accounts.texts), -1)
            rows = np.flatnonzero(~tags.among({"", *MISSING}))
            np.maximum.at(last, accounts.codes[rows], rows)
            codes = np.flatnonzero(last >= 0)
            pairs = zip(codes.tolist(), tags.codes[last[codes]].tolist(), strict=True)
            found |= {accounts.texts[account]: tags.texts[tag] for account, tag in pairs}
    return {account: tag for account, tag in found.items() if tag != account}


def _may_be_native(table: Table) -> bool:
    """Whether a row with no layer moves a blockchain's own coin. Elsewhere it is a bad row."""
    name = simplify(table.columns.names["layer"])
    is_token = table.columns.is_chain and name not in ("layer", "topic")
    return is_token or "issuer" in table.labels or name in ("assetcode", "tokensymbol")


def _numbers(table: Table, role: str, conventions: Conventions) -> Floats:
    chunks, mark, lead = table.values[role], conventions.decimal or ".", conventions.lead
    return parse_amounts(chunks, mark) if lead is None else parse_in_turn(chunks, mark, lead)


def _amounts(table: Table, conventions: Conventions) -> tuple[dict[str, Any], dict[str, Array]]:
    """The details that the amounts give; and by role, which are there but cannot be read."""
    details: dict[str, Any] = {}
    written = {role: table.values[role] for role in WRITTEN if role in table.values}
    if "hash" in table.digests:
        details |= {role: _of_one_type(chunks) for role, chunks in written.items()}
    if written and not table.columns.exact_amounts:
        zeros = [_each(are_zero, chunks) for chunks in written.values()]
        details["is zero"] = np.logical_and.reduce(zeros)
    unread: dict[str, Array] = {}
    for role in filter(table.values.__contains__, ("amount", "amount out")):
        amounts = _numbers(table, role, conventions)
        if not (is_finite := np.isfinite(amounts)).all():
            unread[role] = ~is_finite & ~_each(are_blank, table.values[role])
            amounts[~is_finite] = np.nan
        details["amount"] = np.fmax(details["amount"], amounts) if "amount" in details else amounts
    for is_unread in unread.values():  # The other column's 0 must not stand in for it.
        details["amount"][is_unread] = np.nan
    return details, unread


def _identifiers(table: Table) -> dict[str, Any]:
    details: dict[str, Any] = dict(table.digests)
    for role in table.values.keys() & {"block", "log"}:
        details[role] = parse_amounts(table.values[role], ".")
    if "transaction" in table.values:
        details["transaction"] = pa.chunked_array(table.values["transaction"], TEXT)
    if "item" in table.labels:
        details["item"] = table.labels["item"].blanked()
    if "unit" in table.labels:
        details["unit"] = table.labels["unit"]
    return details


def _take_items_from_amounts(table: Table, details: dict[str, Any]) -> dict[str, str]:
    """In a row that is marked as ERC-721, the value is the item. Warns if it is a weight."""
    if not (roles := table.columns.of_kind("standard")):
        return {}
    is_item = np.zeros(len(table), bool)
    for role in roles:
        is_flag = simplify(table.columns.names[role]) == "iserc721"
        marks = filter(truth if is_flag else _ERC_721.search, table.labels[role].texts)
        is_item |= table.labels[role].among(set(marks))
    if "amount" in details:
        details["amount"][is_item] = np.nan
    if items := details.get("item"):
        codes = np.where(is_item, items.codes, len(items.texts))
        details["item"] = Labels(codes, [*items.texts, ""])
    if "weight" not in table.values or not is_item.any():
        return {}
    return {
        "items": f"{table.places.of_row(is_item.argmax())} moves an ERC-721 token, so its "
        f"{table.columns.names['weight']!r} is an ID, and was added up as if it were an amount. "
        f"Keep such tokens out with {option('only')}."
    }


def _each(test: Callable[[pa.Array], Array], chunks: list[pa.Array]) -> Array:
    return np.concatenate([np.empty(0, bool), *map_in_order(test, chunks)])


def _of_one_type(chunks: list[pa.Array]) -> pa.ChunkedArray:
    is_mixed = len({chunk.type for chunk in chunks}) > 1
    return pa.chunked_array([chunk.cast(TEXT) for chunk in chunks] if is_mixed else chunks)


def _names(table: Table, has_layers: bool) -> dict[str, str]:
    """The columns that were used. A contract with no symbol beside it is the layer."""
    names = table.columns.shown
    if not has_layers:
        names = {r: name for r, name in names.items() if r not in ("layer", "contract", "issuer")}
    elif "contract" in names and "layer" not in names:
        names["layer"] = names.pop("contract")
    return names | ({"encoding": table.guessed_encoding} if table.guessed_encoding else {})


def _cautions(
    table: Table, options: RowOptions, times: Times, unread: dict[str, Array]
) -> dict[str, str]:
    """Warnings about what was guessed or left unused in a part, by kind."""
    cautions = table.columns.cautions | ({"time": times.note} if times.note else {})
    if table.guessed_encoding:
        cautions["encoding"] = (
            f"{table.places.name} is not UTF-8, and was read as Windows-1252. If names look wrong, "
            f"give its {option('encoding')}."
        )
    if len(times.guessed):
        cautions["clock"] = (
            f"{table.places.of_row(times.guessed[0])} has a time with no zone that is skipped or "
            f"repeated when the clocks change in {options.timezone}, so periods near it may look "
            f"changed. If the times are UTC, leave out {option('timezone')}."
        )
    if roles := [role for role in unread if unread[role].any()]:
        role, row = roles[0], int(unread[roles[0]].argmax())
        count = int(np.logical_or.reduce(list(unread.values())).sum())
        cautions["amount"] = (
            f"{table.places.of_row(row)}: {table.columns.names[role]!r} holds "
            f"{table.cell(role, row)[:60]!r}, which is not a finite number. Kept "
            f"{counted(count, 'such row')} with no amount. If the amounts are in "
            f"another column, give it as {option('amount')}."
        )
    return cautions
