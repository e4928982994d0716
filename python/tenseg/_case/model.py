"""The parts of a case, in plain values. Accounts and layers are the texts of their labels.

`case_file` saves each part under the names of its fields, so these are a saved format.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from tenseg._base.sentences import Sentence
from tenseg._result.codec import expect
from tenseg._result.sketch import Sketch

#: The height of a sparkline's peak.
SPARK_HEIGHT = 20

#: A graph has no more columns, and no more boxes, than this.
MOST_COLUMNS, MOST_BOXES = 7, 28


@dataclass(frozen=True)
class Trace:
    """A series, or the points of a long one that are enough to draw it."""

    name: Sentence
    times: tuple[int, ...]
    values: tuple[float, ...]
    #: What a summary says of each side of a change, and of how many slices.
    levels: tuple[float, float] | None = None
    lengths: tuple[int, int] | None = None
    #: Whether the levels are standard deviations.
    is_spread: bool = False

    def __post_init__(self) -> None:
        expect(0 < len(self.times) == len(self.values), "values", "each time needs one")
        expect(list(self.times) == sorted(self.times), "times", "they do not ascend")
        expect((self.levels is None) == (self.lengths is None), "levels", "they need lengths")


@dataclass(frozen=True)
class LayerFinding:
    """A row of `tenseg.screen`. Only the leading ones have a summary, and fewer a trace."""

    id: str
    #: Its layer's place among the rows of the `LayerTable`.
    row: int
    kind: str
    start: int
    p_value: float | None
    summary: Sentence | None
    trace: Trace | None


@dataclass(frozen=True)
class LayerRow:
    name: str
    transfers: float
    #: Its sparkline: the peak in each of some equal bins of time, scaled to `SPARK_HEIGHT`.
    spark: tuple[int, ...]
    #: The share of its volume that is in round trips, if it has a volume.
    share: float | None

    def __post_init__(self) -> None:
        expect(self.spark and max(self.spark) <= SPARK_HEIGHT, "spark", "it is empty, or too high")


@dataclass(frozen=True)
class LayerTable:
    """The most notable come first. There are ``n_findings`` in all."""

    rows: tuple[LayerRow, ...]
    findings: tuple[LayerFinding, ...]
    n_findings: int
    #: What the rows count: "transfer" or "contact".
    noun: str
    notes: tuple[str, ...]

    def __post_init__(self) -> None:
        _expect_among((own.row for own in self.findings), self.rows, "findings")


@dataclass(frozen=True)
class Box:
    """One account; or a *crowd* of ``size`` accounts, which spans ``steps`` hops of a chain."""

    account: str | None
    size: int = 1
    steps: int = 1
    column: int = 0


@dataclass(frozen=True)
class Arrow:
    source: int
    target: int
    weight: float


@dataclass(frozen=True)
class Graph:
    boxes: tuple[Box, ...]
    arrows: tuple[Arrow, ...]
    #: Otherwise the boxes stand in their columns, from left to right.
    is_circle: bool
    #: Whether the weights are amounts, and not numbers of transfers; and their sum, drawn or not.
    has_amounts: bool
    total: float
    #: If the lead's amounts are in several layers, which cannot be added: the one that is drawn.
    layer: str | None = None

    def __post_init__(self) -> None:
        fits = 0 < len(self.boxes) <= MOST_BOXES
        expect(fits and all(own.column < MOST_COLUMNS for own in self.boxes), "boxes", "too many")
        ends = (end for own in self.arrows for end in (own.source, own.target))
        _expect_among(ends, self.boxes, "arrows")
        fit = all(0 < own.weight <= self.total for own in self.arrows)
        expect(fit, "arrows", "one has no weight, or more than the total")
        expect(self.total > 0, "total", "it is not positive")


@dataclass(frozen=True)
class Position:
    """What one account, or else ``size`` others together, paid and received."""

    account: str | None
    size: int
    paid: float
    received: float
    gain: float


@dataclass(frozen=True)
class Balance:
    """A lead's amounts in one layer, as those of different layers cannot be added."""

    layer: str | None
    transfers: int
    volume: float
    #: The accounts that gained and lost most are always given singly.
    positions: tuple[Position, ...]

    def __post_init__(self) -> None:
        expect(self.positions, "positions", "there are none")


@dataclass(frozen=True)
class Party:
    """An outsider's transfers to a lead's accounts, or from them, in one layer."""

    account: str
    layer: str | None
    transfers: int
    amount: float | None
    first: str


@dataclass(frozen=True)
class Side:
    """The largest parties on one side of a lead; and the first of its ``n_accounts``."""

    parties: tuple[Party, ...]
    accounts: tuple[str, ...]
    n_accounts: int
    #: The transfers that are left out, as their amounts are zero or impossible.
    n_empty: int
    remarks: tuple[str, ...]


@dataclass(frozen=True)
class Evidence:
    n_rows: int
    #: The first rows as text, for the page; and the first ``n_in_csv`` of them, to download.
    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    csv: str
    n_in_csv: int
    #: How many rows have a possible amount, even of zero, and how many have an item.
    n_amounts: int
    n_items: int
    remarks: tuple[str, ...]
    #: Those of the layers in which something moved, and how many such there are in all.
    balances: tuple[Balance, ...]
    n_balances: int
    #: The outsiders of the rows that have no item, and those of the rows that have one.
    funders: Side
    destinations: Side
    sellers: Side
    buyers: Side
    #: How far before and after the lead those were sought, or None if they are of its own rows.
    reach: str | None

    @property
    def sides(self) -> tuple[Side, Side, Side, Side]:
        return self.funders, self.destinations, self.sellers, self.buyers

    def __post_init__(self) -> None:
        expect(all(len(row) == len(self.columns) for row in self.rows), "rows", "one is ragged")


@dataclass(frozen=True)
class Dossier:
    """What a case adds to a lead's `Sketch`."""

    id: str
    #: None if it was made from a sketch that kept no arrow.
    graph: Graph | None
    #: The first of its own accounts and then of their partners, with how many of each there are.
    accounts: tuple[str, ...]
    n_own: int
    n_partners: int
    #: The labels of the sketch's busiest edges, if they are known: any layer, sender and receiver.
    edges: tuple[tuple[str, ...], ...] = ()
    evidence: Evidence | None = None

    @property
    def own(self) -> tuple[str, ...]:
        return self.accounts[: self.n_own]

    @property
    def is_partial(self) -> bool:
        """Whether it lacks some of its accounts, their partners, funders or destinations."""
        sides = self.evidence.sides if self.evidence else ()
        is_cut = any(len(side.accounts) < side.n_accounts for side in sides)
        return is_cut or len(self.accounts) < self.n_own + self.n_partners

    def __post_init__(self) -> None:
        expect(all(len(own) in (2, 3) for own in self.edges), "edges", "one lacks an end")


@dataclass(frozen=True)
class Flows:
    """The round trips and chains, whose periods are their own."""

    sketches: tuple[Sketch, ...]
    dossiers: tuple[Dossier, ...]
    #: A pandas Index of the start of each period, and the end of the last.
    times: object
    #: The share of volume in round trips, if the ledger has one layer and that has a volume.
    share: float | None
    within: str

    def __post_init__(self) -> None:
        expect(len(self.sketches) == len(self.dossiers), "dossiers", "each sketch needs one")


@dataclass(frozen=True)
class Case:
    #: For each change.
    traces: tuple[tuple[Trace, ...], ...]
    #: For each of the result's episodes.
    dossiers: tuple[Dossier, ...]
    #: For an export with several layers.
    total: Trace | None = None
    layers: LayerTable | None = None
    flows: Flows | None = None
    #: Of the accounts that are shown, those that are not ordinary, and those that have a name.
    roles: dict[str, int] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    explorer: str | None = None
    #: By the name of a command, how to run it on the same files, read in the same way.
    commands: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def _expect_among(places: Iterable[int], items: Sequence[object], name: str) -> None:
    expect(all(place < len(items) for place in places), name, "one refers to nothing")
