"""The words for what was left out of a ledger, and for what is odd about its amounts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from tenseg._base.display import counted
from tenseg._events.ledger.summary import Summary
from tenseg._events.options import option
from tenseg._events.values.labels import symbol_of, token_of

#: Why rows are left out, in a word or two. ``settings`` counts each as rows_skipped and so on.
REASONS = {
    "skipped": "bad",
    "failed": "failed",
    "empty_call": "calls that move nothing",
    "no_receiver": "with no receiver",
    "no_sender": "with no sender",
    "repeated": "repeated",
    "outside_range": "outside the range",
    "other_layers": "outside --only",
    "ignored": "ignored",
    "below_min_amount": "below --min-amount",
    "outside_top": "outside --top",
}

#: For the rows that the user did not ask to leave out: their noun, and the rest of the warning.
_WARNINGS = {
    "failed": (
        "failed transaction",
        ", which moved nothing. To count failures, pass keep_failed=True (--keep-failed).",
    ),
    "empty_call": ("row", " of delegatecall, callcode or staticcall, which move nothing."),
    "no_receiver": ("row", " with no receiver, as when a contract is created."),
    "no_sender": ("row", " with no sender, such as a block's reward."),
    "repeated": ("repeated row", " with the same transaction hash and fields as another."),
}

#: Zero amounts get a note if they are at least this fraction of the rows, and at least this many.
_MANY_ZEROS, _LEAST_ZEROS = 0.05, 3


def left_out_notes(left_out: Mapping[str, int], overlap: str = "") -> Iterator[str]:
    """``overlap`` is a sentence on which files the repeated rows are in."""
    for reason, (noun, rest) in _WARNINGS.items():
        if count := left_out.get(reason):
            note = f"Left out {counted(count, noun)}{rest}"
            yield overlap + note if reason == "repeated" else note


def unit_notes(places: Mapping[tuple[str, str], str]) -> Iterator[str]:
    """A warning if one layer mixes units. Different layers may have different units."""
    seen: dict[str, tuple[str, str]] = {}
    for (layer, unit), place in places.items():
        other, other_place = seen.setdefault(token_of(layer), (unit, place))
        # A spreadsheet shows a currency's sign on some cells and not on others.
        is_sign_or_none = not (unit and other) and not (unit + other)[:1].isalpha()
        if other.casefold() != unit.casefold() and not is_sign_or_none:
            whose = f" of {symbol_of(layer)!r}" if layer else ""
            yield (
                f"Amounts{whose} are in mixed units, and were taken as they stand: "
                f"{other_place} is in {other or 'no unit'}, and {place} in {unit or 'no unit'}. "
                "Convert them to one unit."
            )
            return


def huge_notes(summaries: Sequence[Summary]) -> Iterator[str]:
    if count := sum(summary.huge.n_rows for summary in summaries):
        _, largest, place = max((s.huge for s in summaries), key=lambda huge: huge.largest)
        yield (
            f"{counted(count, 'amount')} may be impossibly large, being over 1e60 or a million "
            f"times the token's 90th percentile: {place} has {largest:.3g}. Such rows are kept, "
            f"and swamp any sum that does not say that it leaves them out. If they are false, "
            f"{option('ignore')} can drop their senders."
        )


def zero_notes(summaries: Sequence[Summary]) -> Iterator[str]:
    n_zero, n_kept = sum(s.n_zero for s in summaries), sum(s.n_kept for s in summaries)
    if n_zero >= max(_MANY_ZEROS * n_kept, _LEAST_ZEROS):
        yield (
            f"{n_zero:,} of the {n_kept:,} rows have an amount of zero, as spam and calls of "
            f"contracts do. They are kept; any {option('min_amount')} above 0 drops them."
        )
