"""Which case a result's report shows, and which one it is saved with."""

from __future__ import annotations

from typing import Any

from tenseg._case import case_file
from tenseg._case.gather import gather, saved_case
from tenseg._case.labelling import check_explorer, labelled, names_for
from tenseg._case.model import Case
from tenseg._episodes.shared.frames import as_transfers
from tenseg._result.record import Record


def case_to_show(record: Record, transfers: Any, within: Any, names: Any, explorer: Any) -> Case:
    """The arguments are those of `Result.report`. The result keeps the case, to save it."""
    explorer = check_explorer(explorer)
    if transfers is not None and record._data is None:
        raise ValueError(
            "A loaded result lacks the data by which transfers are matched with its leads. It "
            "shows the rows that it was saved with; for others, run detect again."
        )
    transfers = None if transfers is None else as_transfers(transfers)
    names = names_for(record._data, names, transfers)
    case = _own_case(record) if transfers is None else gather(record, transfers, within)
    record._cache["shown"] = shown = labelled(record, case, names, explorer)
    return shown


def adopt(record: Record, case: Case) -> None:
    """Have the result report this case and save it, as if it had been loaded with it."""
    record._cache["case"] = case


def case_to_save(record: Record) -> Any:
    """That of the last report, encoded; or None if the rest of the file gives it."""
    case = record._cache.get("shown") or _own_case(record)
    is_implied = record._data is None and case == saved_case(record)
    return None if is_implied else case_file.encode(case)


def _own_case(record: Record) -> Case:
    if "case" not in record._cache:
        adopt(record, saved_case(record) if record._data is None else gather(record))
    return record._cache["case"]
