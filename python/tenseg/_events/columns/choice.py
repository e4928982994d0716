"""`choose_columns`: which column is the time, the sender, the receiver, the amount and so on."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cache
from itertools import chain

import numpy as np
import pyarrow as pa

from tenseg._base.types import Floats
from tenseg._events.columns.header import REQUIRED, Header, simplify
from tenseg._events.columns.known_exports import CHAIN_RECEIVER, Export
from tenseg._events.columns.parties import choose_parties
from tenseg._events.columns.times import choose_time, date_of
from tenseg._events.columns.tokens import choose_token
from tenseg._events.options import RowOptions, option
from tenseg._events.values.amounts import rough_amounts
from tenseg._events.values.arrays import TEXT
from tenseg._events.values.words import outcome

#: Groups of roles. `Columns` says what each role is for.
WRITTEN = ("written amount", "written amount out")
AMOUNTS = ("weight", "amount", "amount out", *WRITTEN)

#: These only tell whether two rows are the same transfer. A "path" is a trace's place in its
#: transaction, and a "batch" is an item's place in one log.
DIGESTS = ("hash", "index", "path", "batch", "item digest", "token digest")

#: Every column of these kinds is read. Its role is its kind and its position, as in "error 7".
OUTCOMES = ("success", "error", "status")

#: The roles of the accounts' names, and what such a column's name adds to that of its accounts.
#: A mere "tag" is not among them: on the XRP Ledger, that is a customer's number.
NAME_TAGS = {"source": "source name", "target": "target name"}
_NAME_ENDING = "(address)?(public)?(nametag|name|label|ens(domain)?(name)?)"

#: A monitor keeps to the columns that its history had for these.
LASTING = (*REQUIRED, "layer", "contract", "issuer", "amount")
_SHOWN = (*LASTING, "date", "weight", "amount out", "item", "transaction")


@dataclass(frozen=True)
class Columns:
    """The position and name of the column for each role. One column may have several.

    Beside the roles that the options name, and `DIGESTS` and `OUTCOMES`:

    - "contract" or "issuer" identifies a token whose symbol is the "layer";
    - `NAME_TAGS` are what an explorer calls the accounts;
    - "date" completes a time that is only a clock;
    - "amount" is there only if it is used, and "amount out" is the amount where that is 0;
    - `WRITTEN` are the recognised amounts, whatever the options say, which show zeros and repeats;
    - "type 3" and so on may say that a row is a call which moves nothing;
    - for `read_transfers`, "transaction" is the hash as text, "block" and "log" give the order of
      rows with one time, and "standard 4" may say that a row's amount is really its item.
    """

    positions: dict[str, int]
    names: dict[str, str]
    export: Export
    #: Whether the rows carry a blockchain's hashes, block numbers or traces.
    is_chain: bool
    #: Warnings about the choices, by kind.
    cautions: dict[str, str]

    @property
    def shown(self) -> dict[str, str]:
        """The roles that are reported to users."""
        return {role: self.names[role] for role in _SHOWN if role in self.names}

    @property
    def lasting(self) -> tuple[tuple[str, str], ...]:
        return tuple((role, self.names[role]) for role in LASTING if role in self.names)

    @property
    def has_layers(self) -> bool:
        return "layer" in self.names or "contract" in self.names

    @property
    def exact_amounts(self) -> list[str]:
        """The roles whose values depend on the decimal mark."""
        return [role for role in AMOUNTS if role in self.names and role not in WRITTEN]

    @property
    def has_chain_receiver(self) -> bool:
        """Whether the receiver is named as a blockchain's is, and so may be missing."""
        return bool(re.fullmatch(CHAIN_RECEIVER, simplify(self.names["target"])))

    def of_kind(self, kind: str) -> list[str]:
        return [role for role in self.names if re.fullmatch(rf"{kind} \d+", role)]


def choose_columns(
    header: Header, options: RowOptions, plain: bool | None, keeps_rows: bool = False
) -> Columns:
    """``plain`` says whether periods count blocks or steps; ``keeps_rows``, whether rows stay."""
    chosen = header.chosen
    for role in (*REQUIRED, "layer", "weight", "amount", "item"):
        if (given := getattr(options, role)) is not None and given is not False:
            header.take_given(role, str(given), may_share=role == "amount")
    for role, name in options.preferred:
        # The contract and the issuer have no option of their own, and go with the layer's.
        if role in LASTING and getattr(options, role, options.layer) is None:
            header.take_preferred(role, name)
    if "time" not in chosen:
        choose_time(header, plain)
    choose_parties(header)
    header.refuse_twins(*chosen)
    if not options.time_unit and (date := date_of(header, chosen["time"])) is not None:
        chosen["date"] = date

    _choose_identifiers(header, options, keeps_rows)
    is_chain = "hash" in chosen or bool(header.matching("block", "trace", may_share=True))
    _choose_amounts(header, options, keeps_rows)
    _choose_statuses(header, options)
    _choose_name_tags(header)
    if options.layer is None:
        choose_token(header, is_chain)
    elif "hash" in chosen and (tokens := header.matching("contract", "layer", may_share=True)):
        chosen["token digest"] = tokens[0]
    if options.item is None and "item digest" not in chosen:
        _choose_standard(header, keeps_rows)
    # With no hash, no row can be known for a repeat. Amounts that are read show their own zeros.
    unneeded = DIGESTS + WRITTEN if chosen.keys() & {"amount", "weight"} else DIGESTS
    positions = {r: i for r, i in chosen.items() if "hash" in chosen or r not in unneeded}
    names = {role: header.exact[i] for role, i in positions.items()}
    return Columns(positions, names, header.export, is_chain, header.cautions)


def _choose_identifiers(header: Header, options: RowOptions, keeps_rows: bool) -> None:
    """The columns that tell one transfer from another, and put transfers in order."""
    chosen = header.chosen

    def take(role: str, positions: list[int]) -> None:
        # A column that is empty at first is used only for want of another.
        if len(positions) > 1:
            positions = sorted(positions, key=lambda i: not any(header.sample(i)))
        if positions:
            chosen[role] = positions[0]

    # A column named "transaction" may hold words, such as "purchase".
    has_digit = re.compile(r"\d").search
    hashes = header.matching("hash")
    take(
        "hash",
        [i for i in hashes if header.simple[i] != "transaction" or header.share(i, has_digit) != 0],
    )
    take("item digest", [chosen["item"]] if "item" in chosen else header.matching("item"))
    for role in "index", "path", "batch":
        take(role, header.matching(role))
    if not keeps_rows:
        return
    if "hash" in chosen:
        chosen["transaction"] = chosen["hash"]
    if "item digest" in chosen and options.item is None:
        chosen["item"] = chosen["item digest"]
    if "index" in chosen:
        chosen["log"] = chosen["index"]
        take("block", header.matching("block", may_share=True))


def _choose_amounts(header: Header, options: RowOptions, keeps_rows: bool) -> None:
    chosen = header.chosen
    groups = [
        header.matching("amount", may_share=True),
        *header.groups("other amount", may_share=True),
    ]
    taken = {chosen.get(role) for role in (*REQUIRED, "layer")}
    candidates = [i for i in dict.fromkeys(chain(*groups)) if i not in taken]
    named = [chosen[role] for role in ("amount", "weight") if role in chosen]
    outgoing = header.matching("amount out", may_share=True)
    needs_least = options.min_amount is not None and "weight" not in chosen
    if options.amount is None and (keeps_rows or needs_least):
        free = [i for i in candidates if i != chosen.get("item digest")]
        if free and "amount" not in chosen:
            _choose_among_amounts(header, free, groups)
        if outgoing and "amount" in chosen:
            chosen["amount out"] = outgoing[0]
    if needs_least and options.amount is False:
        raise ValueError(
            f"{option('min_amount')} needs amounts, but amount=False (--no-amount) leaves them out."
        )
    if needs_least and "amount" not in chosen:
        raise header.missing(f"has no amounts for {option('min_amount')}", "amount")
    for role, found in zip(WRITTEN, (candidates + named, outgoing), strict=True):
        if found:
            chosen[role] = found[0]


def _choose_among_amounts(header: Header, free: list[int], groups: list[list[int]]) -> None:
    """Take the first by name that holds numbers. Warn if one as well named holds other numbers."""

    @cache
    def numbers(position: int) -> Floats:
        return rough_amounts([pa.array(header.sample(position), TEXT)])

    def is_poor(position: int) -> bool:
        """Beside items, a column of ones counts them, and their price is the amount."""
        own = numbers(position)
        return not np.isfinite(own).any() or ("item digest" in header.chosen and (own == 1).all())

    best = next((i for i in free if not is_poor(i)), free[0]) if len(free) > 1 else free[0]
    header.chosen["amount"] = best
    header.refuse_twins("amount")
    for i in next(group for group in groups if best in group):
        is_rival = i != best and i in free and not is_poor(i)
        if is_rival and not np.allclose(numbers(i), numbers(best), atol=0, equal_nan=True):
            header.doubt(["amount"], [i])
            return


def _choose_statuses(header: Header, options: RowOptions) -> None:
    def is_known(text: str) -> bool:
        return len(text) > 2 and outcome(text, "status") != "unknown"

    found = {"type": header.matching("type", may_share=True)}
    if not options.keep_failed:
        found |= {kind: header.matching(kind) for kind in OUTCOMES}
        possible = header.matching("possible status")
        found["status"] += [i for i in possible if (header.share(i, is_known) or 0) > 0.5]
    header.chosen |= {f"{kind} {i}": i for kind, positions in found.items() for i in positions}


def _choose_name_tags(header: Header) -> None:
    """Such as From_Nametag beside From, or from_label beside from_address."""
    for side, role in NAME_TAGS.items():
        stem = re.sub("(address|addr|hash|id)$", "", header.simple[header.chosen[side]])
        is_tag = re.compile(re.escape(stem) + _NAME_ENDING).fullmatch
        if tags := [i for i in header.unused() if stem and is_tag(header.simple[i])]:
            header.chosen[role] = tags[0]


def _choose_standard(header: Header, keeps_rows: bool) -> None:
    """With no column of items, `value` may hold those of the rows that are marked as ERC-721."""
    value = header.chosen.get("weight", header.chosen.get("amount"))
    if value is None or header.simple[value] not in ("value", "valuestring", "amounttokenid"):
        return
    for i in header.matching("standard", may_share=True):
        header.chosen[f"standard {i}"] = i
        if keeps_rows:
            header.chosen["item"] = value
