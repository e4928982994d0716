"""`choose_columns`: which column is the time, the sender, the receiver, the amount and so on."""

from __future__ import annotations

import re
from dataclasses import dataclass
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

AMOUNTS = ("weight", "amount", "amount out")

#: These only tell whether two rows are the same transfer. A "path" is a trace's place in its
#: transaction, and a "batch" is an item's place in one log.
DIGESTS = ("hash", "index", "path", "batch", "item digest", "token digest")

#: Every column of these kinds is read. Its role is its kind and its position, as in "error 7".
OUTCOMES = ("success", "error", "status")

_SHOWN = (*REQUIRED, "layer", "contract", "issuer", "date", "weight")
_SHOWN_IF_USED = ("amount", "amount out", "item", "transaction")


@dataclass(frozen=True)
class Columns:
    """The position and name of the column for each role. One column may have several.

    Beside the roles that the options name, and `DIGESTS` and `OUTCOMES`:

    - "contract" or "issuer" identifies a token whose symbol is the "layer";
    - "date" completes a time that is only a clock;
    - "amount out" is the amount where "amount" is 0;
    - "type 3" and so on may say that a row is a call which moves nothing;
    - for `read_transfers`, "transaction" is the hash as text, "block" and "log" give the order of
      rows with one time, and "standard 4" may say that a row's amount is really its item.
    """

    positions: dict[str, int]
    names: dict[str, str]
    export: Export
    #: Whether the rows carry a blockchain's hashes, block numbers or traces.
    is_chain: bool
    #: Whether the amounts must be read exactly. If not, they only show zeros and repeats.
    uses_amounts: bool
    #: Warnings about the choices, by kind.
    cautions: dict[str, str]

    @property
    def shown(self) -> dict[str, str]:
        """The roles that are reported to users."""
        roles = _SHOWN + _SHOWN_IF_USED * self.uses_amounts
        return {role: self.names[role] for role in roles if role in self.names}

    @property
    def exact_amounts(self) -> list[str]:
        """The roles whose values depend on the decimal mark."""
        return [r for r in AMOUNTS if r in self.names and (self.uses_amounts or r == "weight")]

    @property
    def may_lack_receiver(self) -> bool:
        return self.is_chain or bool(re.fullmatch(CHAIN_RECEIVER, simplify(self.names["target"])))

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
    if "time" not in chosen:
        choose_time(header, plain)
    choose_parties(header)
    header.refuse_twins(*chosen)
    if not options.time_unit and (date := date_of(header, chosen["time"])) is not None:
        chosen["date"] = date

    _choose_identifiers(header, options, keeps_rows)
    is_chain = "hash" in chosen or bool(header.matching("block", "trace", may_share=True))
    needs_least = options.min_amount is not None and "weight" not in chosen
    uses_amounts = keeps_rows or needs_least or "amount" in chosen
    if options.amount is None:
        _choose_amount(header, uses_amounts)
    if needs_least and "amount" not in chosen:
        raise header.missing(f"has no amounts for {option('min_amount')}", "amount")
    for kind in (*OUTCOMES * (not options.keep_failed), "type"):
        for i in header.matching(kind, may_share=kind == "type"):
            chosen[f"{kind} {i}"] = i
    if options.layer is None:
        choose_token(header, is_chain)
    elif tokens := header.matching("contract", "layer", may_share=True) * ("hash" in chosen):
        chosen["token digest"] = tokens[0]
    if options.item is None and "item digest" not in chosen and (uses_amounts or options.weight):
        _choose_standard(header, keeps_rows)
    names = {role: header.exact[i] for role, i in chosen.items()}
    if "hash" not in chosen:
        names = {role: name for role, name in names.items() if role not in DIGESTS}
    positions = {role: chosen[role] for role in names}
    return Columns(positions, names, header.export, is_chain, uses_amounts, header.cautions)


def _choose_identifiers(header: Header, options: RowOptions, keeps_rows: bool) -> None:
    """The columns that tell one transfer from another, and put transfers in order."""
    chosen = header.chosen

    def take(role: str, positions: list[int]) -> None:
        # A column that is empty at first is used only for want of another.
        positions.sort(key=lambda i: len(positions) > 1 and not any(header.sample(i)))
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


def _choose_amount(header: Header, is_used: bool) -> None:
    """The first by name that holds numbers. One as likely that holds others gets a warning."""
    weight = header.chosen.get("weight")
    free = [*header.unused(), weight]
    groups = [
        header.matching("amount", may_share=True),
        *header.groups("other amount", may_share=True),
    ]
    candidates = [i for i in dict.fromkeys(chain(*groups)) if i in free]
    if not candidates or candidates[0] == weight:
        return

    def numbers(position: int) -> Floats:
        return rough_amounts([pa.array(header.sample(position), TEXT)])

    if is_used and len(candidates) > 1:
        candidates.sort(key=lambda i: not np.isfinite(numbers(i)).any())
    header.chosen["amount"] = best = candidates[0]
    if others := header.matching("amount out"):
        header.chosen["amount out"] = others[0]
    if is_used:
        header.refuse_twins("amount")
        for i in (i for i in next(own for own in groups if best in own) if i in candidates):
            if np.isfinite(own := numbers(i)).any() and not np.allclose(
                own, numbers(best), atol=0, equal_nan=True
            ):
                header.doubt(["amount"], [i])
                return


def _choose_standard(header: Header, keeps_rows: bool) -> None:
    """With no column of items, `value` may hold those of the rows that are marked as ERC-721."""
    value = header.chosen.get("weight", header.chosen.get("amount"))
    if value is None or header.simple[value] not in ("value", "valuestring", "amounttokenid"):
        return
    for i in header.matching("standard", may_share=True):
        header.chosen[f"standard {i}"] = i
        if keeps_rows:
            header.chosen["item"] = value
