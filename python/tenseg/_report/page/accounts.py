"""How the page shows an account, and what its script knows of each."""

from __future__ import annotations

from typing import Any
from urllib.parse import quote

from tenseg._base.display import printable
from tenseg._base.sentences import LONGEST_NAME, name_text
from tenseg._base.short_names import ShortNames
from tenseg._case.index import MAIN_PARTS, PARTS, index_of
from tenseg._case.model import Case
from tenseg._result.record import Record

_ROLES = ("", "deposit address", "service")


class Accounts:
    def __init__(self, record: Record, case: Case) -> None:
        self._case, self._index = case, index_of(record, case)
        self._numbers = {account: number for number, account in enumerate(self._index)}
        self._short = ShortNames(list(self._index))

    def __len__(self) -> int:
        return len(self._index)

    def number(self, account: str) -> int:
        return self._numbers[account]

    def short(self, account: str, limit: int = 24) -> str:
        """No two accounts of the page look alike."""
        return self._short(account, limit)

    def name(self, account: str, limit: int | None = LONGEST_NAME) -> str:
        return name_text(self._case.names.get(account, ""), limit)

    def role(self, account: str) -> str:
        return _ROLES[self._case.roles.get(account, 0)]

    def having(self, role: str, accounts: tuple[str, ...]) -> list[str]:
        return [account for account in accounts if self.role(account) == role]

    def url(self, kind: str, label: str) -> str:
        """``kind`` is "address" or "tx"."""
        return f"{self._case.explorer}/{kind}/{_in_url(label)}"

    def sharing(self, finding: str, accounts: tuple[str, ...]) -> list[str]:
        """The other findings that these accounts are in, or are named in. Services are in many."""
        private = (self._index[own] for own in accounts if self.role(own) != _ROLES[-1])
        found = (other for own in private for other, part in own.items() if part in MAIN_PARTS)
        return [other for other in dict.fromkeys(found) if other != finding]

    def for_script(self) -> dict[str, Any]:
        """An account is its text, name and role; then each finding's number, and its part."""
        findings: dict[str, int] = {}
        rows = [
            [
                printable(account),
                self.name(account, None),
                self._case.roles.get(account, 0),
                *(
                    n
                    for own, part in parts.items()
                    for n in (findings.setdefault(own, len(findings)), part)
                ),
            ]
            for account, parts in self._index.items()
        ]
        # Where its text is not the account itself, a link to it cannot be made from that text.
        paths = {i: _in_url(own) for i, own in enumerate(self._index) if own != rows[i][0]}
        return {
            "accounts": rows,
            "findings": list(findings),
            "parts": PARTS,
            "roles": _ROLES,
            "explorer": self._case.explorer,
            "paths": paths,
        }


def _in_url(label: str) -> str:
    return quote(label, safe="", errors="backslashreplace")
