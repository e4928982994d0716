"""Recognising which column is the time, the sender, the receiver, the token and so on."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

from tenseg._events.known_exports import CHAIN_RECEIVER, EXPORTS, USUAL, Export
from tenseg._events.options import RowOptions, option

#: The roles that are reported to users. The first three are required.
SHOWN = ("time", "source", "target", "layer", "contract", "date", "weight")
REQUIRED = SHOWN[:3]
AMOUNTS = ("weight", "amount", "amount out")

MAX_COLUMNS = 16_384

_DETAILS = ("hash", "amount", "amount out", "index", "item", "token")
_TOKEN_NAME = re.compile(
    "(?!.*(id|value|amount|decimals?|price|fee|usd|standard|type|iscontract|transferred)$)"
    "(?!receipt|created).*(token|contract|mint|asset|coin|currency|symbol|ticker|collection).*"
)
_OTHER_ADDRESS = re.compile(
    "(?!token).*(from|to|sender|receiver|owner|operator|spender|miner|signer|user|created|receipt)"
)
_ADDRESS = re.compile("0x[0-9a-fA-F]{40}|[1-9A-HJ-NP-Za-km-z]{32,44}")


@dataclass(frozen=True)
class Columns:
    """The position and name of the column for each role.

    Beside the roles that the options name, "contract" identifies a token whose symbol is the
    "layer", and "date" completes a time that may be only a clock. A role in ``failures`` says
    whether a transaction failed. "hash", "amount", "amount out", "index", "item" and "token" only
    tell whether rows of two files are the same transfer.
    """

    positions: dict[str, int]
    names: dict[str, str]
    #: By role, the regular expression for a failure.
    failures: dict[str, str] = field(default_factory=dict)
    #: Whether the rows carry a blockchain's hashes or block numbers.
    is_chain: bool = False
    #: The name of an unused column that may identify the token.
    possible_token: str | None = None

    @property
    def shown(self) -> dict[str, str]:
        return {role: self.names[role] for role in SHOWN if role in self.names}

    @property
    def may_lack_receiver(self) -> bool:
        return self.is_chain or bool(re.fullmatch(CHAIN_RECEIVER, simplify(self.names["target"])))


def simplify(name: object) -> str:
    return re.sub(r"[\W_]+", "", str(name).casefold())


def is_named(kind: str, name: object) -> bool:
    """Whether a name is among the usual ones of a kind, such as "block"."""
    return bool(_any_of(USUAL.roles[kind]).fullmatch(simplify(name)))


def is_header(names: Sequence[object], options: RowOptions, least: int = 2) -> bool:
    """Whether a row names at least ``least`` of the three required columns."""
    simple = [simplify(name) for name in _numbered(names[:MAX_COLUMNS]) if len(name) < 200]
    export = _recognise(simple)
    wanted = (
        _candidates(role, export, False)
        if (given := getattr(options, role)) is None
        else re.escape(simplify(given))
        for role in REQUIRED
    )
    return sum(any(map(_any_of(own).fullmatch, simple)) for own in wanted) >= least


def is_replaced_header(row: Sequence[str]) -> bool:
    """Whether a row is a header, in a file whose columns the user has named anew."""
    return is_header(row, RowOptions()) and not any(field[:1].isdigit() for field in row)


def choose_columns(
    header: Sequence[object],
    options: RowOptions,
    where: str,
    plain: bool | None = None,
    sample: Callable[[int], Sequence[str]] = lambda _: (),
    folder_keys: Mapping[str, str] = {},
    with_details: bool = False,
) -> Columns:
    """Give the columns their roles.

    ``plain`` says whether periods count blocks or steps. ``sample`` gives a column's first values.
    ``folder_keys`` are those of hive partitions, which count as columns after the header's.
    """
    if len(header) > MAX_COLUMNS:
        raise ValueError(f"{where} has {len(header):,} columns, and the limit is {MAX_COLUMNS:,}.")
    chooser = _Chooser(header, folder_keys, where)
    export = _recognise(chooser.simple)
    for role in (*REQUIRED, "layer", "weight"):
        if (given := getattr(options, role)) is not None and given is not False:
            chooser.take_given(role, str(given))
    for role in REQUIRED:
        if not chooser.take(role, _candidates(role, export, bool(plain))):
            raise chooser.missing(f"has no column that looks like the {role}", role)
    chooser.refuse_twins()
    time = chooser.simple[chooser.chosen["time"]]
    if (own := re.fullmatch(r"(.*)time(utc\d*|gmt)?", time)) and not options.time_unit:
        chooser.take("date", f"{re.escape(own[1])}date(utc\\d*|gmt)?")
    possible_token = _choose_token(chooser, export, sample) if options.layer is None else None
    failures: dict[str, str] = {}
    if not options.keep_failed:
        for name, values in [*export.failed.items(), *USUAL.failed.items()]:
            if chooser.take(role := f"status {name}", name):
                failures.setdefault(role, values)
    hashes = _candidates("hash", export, False)
    for role in _DETAILS if with_details and chooser.find(hashes) is not None else ():
        chooser.take(role, _candidates(role, export, False), may_share=True)
    is_chain = chooser.find(f"{hashes} {USUAL.roles['block']}", may_share=True) is not None
    names = {role: chooser.exact[i] for role, i in chooser.chosen.items()}
    return Columns(chooser.chosen, names, failures, is_chain, possible_token)


class _Chooser:
    """A header, and the roles given out so far."""

    def __init__(
        self, header: Sequence[object], folder_keys: Mapping[str, str], where: str
    ) -> None:
        self.width, self.where = len(header), where
        self.folder_keys = folder_keys
        self.given = [str(name).strip() for name in header]
        self.exact = [*_numbered(header), *folder_keys]
        self.simple = [simplify(name[:200]) for name in self.exact]
        self.chosen: dict[str, int] = {}
        self._named_exactly: set[int] = set()

    def unused(self) -> list[int]:
        return [i for i in range(len(self.exact)) if i not in self.chosen.values()]

    def find(self, wanted: str, may_share: bool = False) -> int | None:
        """The position of the column that matches the earliest of the ``wanted`` patterns.

        A pattern that matches two different names is ambiguous, and is skipped.
        """
        free = range(len(self.exact)) if may_share else self.unused()
        own = [i for i in free if i < self.width]
        # A folder's key comes after the file's own columns, except that a date beats a block.
        dated = wanted.removesuffix(f" {USUAL.roles['block']} {USUAL.roles['step']}")
        for among, patterns in (own, dated), (free, dated), (free, wanted):
            for pattern in map(_any_of, patterns.split()):
                found = [i for i in among if pattern.fullmatch(self.simple[i])]
                if len({self.simple[i] for i in found}) == 1:
                    return found[0]
        return None

    def take(self, role: str, wanted: str, may_share: bool = False) -> bool:
        if role not in self.chosen and (found := self.find(wanted, may_share)) is not None:
            self.chosen[role] = found
        return role in self.chosen

    def take_given(self, role: str, name: str) -> None:
        names, wanted = (self.exact, name) if name in self.exact else (self.simple, simplify(name))
        found = [i for i in self.unused() if names[i] == wanted]
        if not found:
            raise self.missing(f"has no free column {name!r} for the {role}", role)
        self.chosen[role] = found[0]
        if names is self.exact and self.given.count(name) == 1:
            self._named_exactly.add(found[0])

    def refuse_twins(self) -> None:
        """A chosen column must not share its name with an unused one."""
        unused = {simplify(self.given[i]) for i in self.unused() if i < self.width}
        for i in set(self.chosen.values()) - self._named_exactly:
            if self.simple[i] in unused:
                raise ValueError(
                    f"{self.where} has two columns named {self.exact[i]!r}. Rename one."
                )

    def missing(self, problem: str, role: str) -> ValueError:
        listed = ", ".join(repr(name[:40]) for name in self.exact[:30])
        listed += f" and {len(self.exact) - 30:,} more" if len(self.exact) > 30 else ""
        return ValueError(
            f"{self.where} {problem}; its columns are {listed}. Choose one with {option(role)}, "
            f"or, if there is no header, name every column with {option('columns')}."
        )


def _choose_token(
    chooser: _Chooser, export: Export, sample: Callable[[int], Sequence[str]]
) -> str | None:
    """Choose the token's symbol and contract, and name any other column that may be the token."""

    def holds_addresses(position: int) -> bool:
        values = [value for value in sample(position) if value] if position < chooser.width else []
        return bool(values) and sum(bool(_ADDRESS.fullmatch(v)) for v in values) > len(values) / 2

    has_symbol = chooser.take("layer", USUAL.roles["layer"])
    chooser.refuse_twins()
    if has_symbol and chooser.simple[chooser.chosen["layer"]] in ("layer", "topic"):
        return None
    if export.roles.get("contract") == "" and not has_symbol:
        return None
    if chooser.take("contract", _candidates("contract", export, False)):
        return None
    others = [i for i in chooser.unused() if not _OTHER_ADDRESS.match(chooser.simple[i])]
    named = [i for i in chooser.unused() if _TOKEN_NAME.fullmatch(chooser.simple[i])]
    addresses = [i for i in sorted({*others, *named}) if holds_addresses(i)]
    if len(contracts := [i for i in addresses if i in named]) == 1:
        chooser.chosen["contract"] = contracts[0]
        return None
    filled = [i for i in named if i < chooser.width and set(sample(i)) != {""}]
    keys = enumerate(chooser.folder_keys.values(), chooser.width)
    worded = [i for i, value in keys if i in chooser.unused() and value[:1].isalpha()]
    possible = [] if has_symbol else filled + worded
    return next((chooser.exact[i] for i in [*possible, *addresses]), None)


def _numbered(header: Sequence[object]) -> list[str]:
    """The names, with repeats numbered as pandas does: Account, Account.1."""
    seen: Counter[str] = Counter()
    names = []
    for name in (str(name).strip() for name in header):
        names.append(f"{name}.{seen[name]}" if seen[name] and name else name)
        seen[name] += 1
    return names


def _recognise(simple: Sequence[str]) -> Export:
    for export in EXPORTS:
        if all(any(map(_any_of(mark).fullmatch, simple)) for mark in export.marks.split()):
            return export
    return Export(USUAL.name, "")


def _candidates(role: str, export: Export, plain: bool) -> str:
    def names(kind: str) -> str:
        return f"{export.roles.get(kind, '')} {USUAL.roles.get(kind, '')}".strip()

    if role == "token":
        return f"{names('contract')} {names('layer')}"
    if role != "time":
        return names(role)
    later = ("block", "step", "other time") if plain else ("other time", "block", "step")
    return " ".join(map(names, ("time", *later)))


@cache
def _any_of(patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns.split()) or "(?!)")
