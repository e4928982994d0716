"""A part's header: how to recognise one, and how to look up its columns."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cache

from tenseg._events.columns.known_exports import EXPORTS, USUAL, Export
from tenseg._events.options import RowOptions, option
from tenseg._events.values.words import MISSING

REQUIRED = ("time", "source", "target")

MAX_COLUMNS = 16_384

ADDRESS = re.compile("0x[0-9a-fA-F]{40}|[1-9A-HJ-NP-Za-km-z]{32,44}")


def simplify(name: object) -> str:
    return re.sub(r"[\W_]+", "", str(name).casefold())


def is_named(kinds: str, name: object) -> bool:
    """Whether a name is among the usual ones of some kinds, such as "block,step"."""
    return any(_any_of(USUAL[kind]).fullmatch(simplify(name)[:200]) for kind in kinds.split(","))


def is_header(names: Sequence[object], options: RowOptions, least: int = 2) -> bool:
    """Whether a row names at least ``least`` of the three required columns."""
    simple = [simplify(name) for name in _numbered(names[:MAX_COLUMNS]) if len(name) < 200]
    export = _recognise(simple)
    times = " ".join(export[kind] for kind in ("time", "other time", "block", "step"))
    wanted = (
        usual if (given := getattr(options, role)) is None else re.escape(simplify(given))
        for role, usual in zip(REQUIRED, (times, export["source"], export["target"]), strict=True)
    )
    return sum(any(map(_any_of(own).fullmatch, simple)) for own in wanted) >= least


def is_replaced_header(row: Sequence[str]) -> bool:
    """Whether a row is a header, in a file whose columns the user has named anew."""
    return is_header(row, RowOptions()) and not any(field[:1].isdigit() for field in row)


class Header:
    """The names and first values of a part's columns, and the roles given out so far.

    ``sample`` gives a column's first values. ``folder_keys`` are those of hive partitions, which
    count as columns after the part's own.
    """

    def __init__(
        self,
        names: Sequence[object],
        where: str,
        sample: Callable[[int], Sequence[str]] = lambda _: (),
        folder_keys: Mapping[str, str] = {},
    ) -> None:
        if len(names) > MAX_COLUMNS:
            raise ValueError(
                f"{where} has {len(names):,} columns, and the limit is {MAX_COLUMNS:,}."
            )
        self.width, self.where = len(names), where
        #: Each column's name as it is written, and as `simplify` makes it.
        self.exact = [*_numbered(names), *folder_keys]
        self.simple = [simplify(name[:200]) for name in self.exact]
        self.export = _recognise(self.simple)
        #: By role, the position of its column.
        self.chosen: dict[str, int] = {}
        #: Warnings about the choices, by kind.
        self.cautions: dict[str, str] = {}
        self._given = [str(name).strip() for name in names]
        self._named_exactly: set[int] = set()
        self._sample = sample
        self._samples = {i: [own] for i, own in enumerate(folder_keys.values(), self.width)}

    def sample(self, position: int) -> list[str]:
        """A column's first values, with the missing ones empty."""
        if position not in self._samples:
            texts = (text.strip() for text in self._sample(position))
            self._samples[position] = ["" if text in MISSING else text for text in texts]
        return self._samples[position]

    def share(self, position: int, test: Callable[[str], object]) -> float | None:
        """The fraction of a column's first values that pass a test; None if it has none."""
        values = [value for value in self.sample(position) if value]
        return sum(bool(test(value)) for value in values) / len(values) if values else None

    def unused(self) -> list[int]:
        return [i for i in range(len(self.exact)) if i not in self.chosen.values()]

    def groups(self, *kinds: str, may_share: bool = False) -> list[list[int]]:
        """For each name of these kinds in turn, the free columns that have it; folder keys last."""
        free = range(len(self.exact)) if may_share else self.unused()
        patterns = " ".join(self.export[kind] for kind in kinds)
        free = [i for i in free if _any_of(patterns).fullmatch(self.simple[i])]
        groups = []
        for among in [i for i in free if i < self.width], [i for i in free if i >= self.width]:
            for pattern in patterns.split():
                if len(among) < 2:
                    break
                if found := [i for i in among if _any_of(pattern).fullmatch(self.simple[i])]:
                    groups.append(found)
                    among = [i for i in among if i not in found]
            if among:
                groups.append(among)
        return groups

    def matching(self, *kinds: str, may_share: bool = False) -> list[int]:
        """The columns of `groups`, in order of preference."""
        return [i for group in self.groups(*kinds, may_share=may_share) for i in group]

    def take_given(self, role: str, name: str, may_share: bool = False) -> None:
        names, wanted = (self.exact, name) if name in self.exact else (self.simple, simplify(name))
        free = range(len(names)) if may_share else self.unused()
        if not (found := [i for i in free if names[i] == wanted]):
            raise self.missing(f"has no free column {name!r} for the {role}", role)
        self.chosen[role] = found[0]
        if names is self.exact and self._given.count(name) == 1:
            self._named_exactly.add(found[0])

    def take_preferred(self, role: str, name: str) -> None:
        found = [i for i in self.unused() if self.simple[i] == simplify(name)]
        if found and role not in self.chosen:
            self.chosen[role] = found[0]

    def refuse_twins(self, *roles: str) -> None:
        """A chosen column must not share its name with an unused one."""
        unused = {simplify(self._given[i]) for i in self.unused() if i < self.width}
        for i in {self.chosen[r] for r in roles if r in self.chosen} - self._named_exactly:
            if self.simple[i] in unused:
                raise ValueError(
                    f"{self.where} has two columns named {self.exact[i]!r}. Rename one."
                )

    def doubt(self, roles: Sequence[str], rivals: Sequence[int]) -> None:
        """Say that other columns could have had these roles."""
        chosen, others = (
            " and ".join(repr(self.exact[i]) for i in own)
            for own in ([self.chosen[role] for role in roles], rivals)
        )
        self.cautions[f"choice of {roles[0]}"] = (
            f"{self.where}: took {chosen} for the {' and '.join(roles)}, but {others} would fit "
            f"too. Say which with {' and '.join(map(option, roles))}."
        )

    def missing(self, problem: str, role: str) -> ValueError:
        listed = ", ".join(repr(name[:40]) for name in self.exact[:30])
        listed += f" and {len(self.exact) - 30:,} more" if len(self.exact) > 30 else ""
        return ValueError(
            f"{self.where} {problem}; its columns are {listed}. Choose one with {option(role)}, "
            f"or, if there is no header, name every column with {option('columns')}."
        )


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
    return Export("any list of events", "")


@cache
def _any_of(patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns.split()) or "(?!)")
