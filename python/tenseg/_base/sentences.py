"""Sentences that know where they mention accounts, so that those can later be named or linked.

A sentence is first composed as a *draft*, in which `mention` has marked each account. The marks are
control characters, which no user's text holds once it is `printable`, so they cannot be forged.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from tenseg._base.display import label_text, printable

_MARKED = re.compile("\x02([0-9a-f]*)\x03([^\x04]*)\x04")

#: A sentence or a table shortens a longer name.
LONGEST_NAME = 48

#: The start and the end of each mention in a sentence, and the whole account.
Mentions = tuple[tuple[int, int, str], ...]


def mention(account: object, shown: str) -> str:
    return f"\x02{label_text(account).encode(errors='surrogatepass').hex()}\x03{shown}\x04"


def name_text(name: str, limit: int | None = LONGEST_NAME) -> str:
    """A name is shown in curly quotes, which it must not be able to close."""
    return printable(re.sub("[“”]", '"', name), limit)


@dataclass(frozen=True)
class Sentence:
    text: str
    mentions: Mentions = ()

    def __post_init__(self) -> None:
        places = [0, *(place for own in self.mentions for place in own[:2]), len(self.text)]
        if places != sorted(places):
            raise ValueError("its mentions overlap, or are outside it")

    @classmethod
    def of(cls, draft: str) -> Sentence:
        text, *rest = _MARKED.split(draft)
        mentions = []
        for code, shown, after in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
            account = bytes.fromhex(code).decode(errors="surrogatepass")
            mentions.append((len(text), len(text) + len(shown), account))
            text += shown + after
        return cls(text, tuple(mentions))

    def pieces(self) -> Iterator[tuple[str, str | None]]:
        """The text in order, each piece with the account that it mentions, if any."""
        done = 0
        for start, end, account in self.mentions:
            yield from ((self.text[done:start], None), (self.text[start:end], account))
            done = end
        yield self.text[done:], None

    def named(self, names: Mapping[str, str]) -> str:
        """The text, with its name after each account. A name never stands in for the account."""
        return "".join(
            f"{text} “{name_text(names[account])}”"
            if account is not None and account in names
            else text
            for text, account in self.pieces()
        )
