"""Every account that a report shows, with the findings that it is in."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from tenseg._base.display import label_text
from tenseg._base.identifiers import identifier
from tenseg._base.sentences import Sentence
from tenseg._case.model import Case, Dossier
from tenseg._result.explanation import CLEAR_SCORE, EDGE, leading_rows, sentence_of
from tenseg._result.record import Record, episodes_of, spikes_of
from tenseg._result.shared.names import ACCOUNT_MODES
from tenseg._result.sketch import Sketch

#: An account's part in a finding. Of several, the first in this order is given.
PARTS = (
    *("is in", "is named in", "moved clearly at"),
    *("funded", "sent to", "sent items to", "received from", "received items from"),
    "is a partner in",
)
_OWN, _NAMED, _MOVED, _FUNDER, _SENDER, _SELLER, _DESTINATION, _BUYER, _PARTNER = range(len(PARTS))

#: The parts that put an account at the centre of a finding.
MAIN_PARTS = (_OWN, _NAMED, _MOVED)

#: An account, and its part; or None if it is merely listed there.
_Parts = Iterator[tuple[str, int | None]]


def leads_in(record: Record, case: Case) -> list[tuple[Sketch, Dossier]]:
    """The flows come first, as they rest on more than counts."""
    episodes = list(zip(episodes_of(record) or (), case.dossiers, strict=True))
    if case.flows is None:
        return episodes
    return [*zip(case.flows.sketches, case.flows.dossiers, strict=True), *episodes]


def index_of(record: Record, case: Case) -> dict[str, dict[str, int]]:
    """For each account, its part in each finding, by that finding's identifier."""
    index: dict[str, dict[str, int]] = {}
    for finding, parts in _findings(record, case):
        for account, part in parts:
            own = index.setdefault(account, {})
            if part is not None:
                own[finding] = min(part, own.get(finding, part))
    return index


def _findings(record: Record, case: Case) -> Iterator[tuple[str, _Parts]]:
    for change in range(len(record.change_points)):
        yield identifier("change", change), _in_change(record, change)
        yield identifier("change", change), _named(own.name for own in case.traces[change])
    for number, spike in enumerate(spikes_of(record) or ()):
        yield identifier("spike", number), _named([spike.sentence])
    for finding in case.layers.findings if case.layers else ():
        yield finding.id, _named(filter(None, [finding.summary]))
    for sketch, dossier in leads_in(record, case):
        yield dossier.id, _named([sketch.sentence])
        yield dossier.id, _in_lead(dossier)


def _named(sentences: Iterable[Sentence]) -> _Parts:
    return ((account, _NAMED) for own in sentences for *_, account in own.mentions)


def _in_change(record: Record, change: int) -> _Parts:
    explanation = record.explain(change)
    yield from _named([sentence_of(explanation)])
    for name, rows in leading_rows(explanation).items():
        for label, score in rows["score"].items():
            is_edge = name == EDGE and len(explanation.modes) > 1
            pairs = zip(explanation.modes, label, strict=False) if is_edge else [(name, label)]
            part = _MOVED if score >= CLEAR_SCORE else None
            yield from ((label_text(own), part) for mode, own in pairs if mode in ACCOUNT_MODES)


def _in_lead(dossier: Dossier) -> _Parts:
    yield from (
        (a, _OWN if i < dossier.n_own else _PARTNER) for i, a in enumerate(dossier.accounts)
    )
    # These may be beyond the limit of that list.
    shown = [box.account for box in dossier.graph.boxes] if dossier.graph else []
    yield from ((account, None) for edge in dossier.edges for account in edge[-2:])
    if evidence := dossier.evidence:
        shown += [own.account for balance in evidence.balances for own in balance.positions]
        ends = [i for i, name in enumerate(evidence.columns) if name in ACCOUNT_MODES]
        shown += [row[i] for row in evidence.rows for i in ends]
        sender = _FUNDER if "amount" in evidence.columns else _SENDER
        for side, part in zip(evidence.sides, (sender, _DESTINATION, _SELLER, _BUYER), strict=True):
            yield from ((own, part) for own in (*side.accounts, *(p.account for p in side.parties)))
    part = _PARTNER if dossier.n_partners else _OWN
    yield from ((account, part) for account in shown if account is not None)
