"""The words that programs write for a missing value, for true and false, and for an outcome."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Literal

_IN_EITHER_CASE = ("null", "(null)", "[null]", "<null>", "none", "nan", "n/a", "<nil>", "undefined")
_SPREADSHEETS = ("#N/A", "#NULL!", "#REF!", "#VALUE!", "#NAME?", "(blank)", "-")
_OTHERS = (
    "NA",
    "<NA>",
    "NaN",
    "NaT",
    "None",
    "nil",
    "\\N",
    "Contract Creation",
    "contract creation",
)

#: As R, SQL dumps, spreadsheets, pandas, Dune and Etherscan spell them. Nan and Null are people.
MISSING = frozenset([*_IN_EITHER_CASE, *map(str.upper, _IN_EITHER_CASE), *_SPREADSHEETS, *_OTHERS])

_TRUE = re.compile(r"(?i)true|t|yes|y|wahr|vrai|verdadero")
_FALSE = re.compile(r"(?i)false|f|no|n|falsch|faux|falso")
_BIT = re.compile(r"(?:0x)?0*([01])")
# Etherscan's pages say "Error in Internal Txn" of a transaction that itself went through.
_SUCCESS = re.compile(
    r"(?is)(tes)?succe(ss(ful)?|eded)|ok|done|completed?|confirmed|finali[sz]ed|executed|settled"
    r"|paid|approved|accepted|cleared|posted|processed|validated|applied|mined|error in internal.*"
)
# The XRP Ledger's failures are such as tecPATH_DRY, and Tron's such as OUT_OF_TIME.
_FAILURE = re.compile(
    r"(?is)(.*[\W_])?(fail|error|revert|reject|declin|cancel|dropped|denied|refused|abort|expired"
    r"|unsuccessful|void|invalid|illegal|insufficient|bad.jump|out.of.|time.?out).*"
    r"|(?-i:te[cflmr][A-Z_]+)"
)

Outcome = Literal["success", "failure", "unknown"]


def missing_among(names: Sequence[str]) -> set[str]:
    """The names that stand for a missing value.

    A short word is a name after all if most of the others are as long and in the same case, as NA
    is among country codes.
    """

    def is_code(word: str) -> bool:
        if len(word) > 3 or not word.isalpha():
            return False
        others = set(names) - MISSING - {""}
        form = re.compile("".join("[A-Z]" if letter.isupper() else "[a-z]" for letter in word))
        return sum(1 for name in others if form.fullmatch(name)) > len(others) / 2

    return {word for word in MISSING.intersection(names) if not is_code(word)}


def truth(text: str) -> bool | None:
    """The value of a usual spelling of true or false, among which are 1 and 0; or else None."""
    if bit := _BIT.fullmatch(text):
        return bit[1] == "1"
    return True if _TRUE.fullmatch(text) else False if _FALSE.fullmatch(text) else None


def outcome(text: str, kind: str) -> Outcome:
    """What a value says of its transaction, in a column of one of three kinds.

    A "success" column is true for a success. An "error" column is true for a failure, or gives its
    cause or code. A "status" is a word, as exports differ on which of 0 and 1 means what.
    """
    if not text or text in MISSING or _SUCCESS.fullmatch(text):
        return "success"
    if (is_true := truth(text)) is not None and not (kind == "status" and _BIT.fullmatch(text)):
        return "failure" if is_true == (kind == "error") else "success"
    is_cause = kind == "error" and not re.fullmatch(r"-?\d*\.\d+([eE].*)?", text)
    return "failure" if is_cause or _FAILURE.fullmatch(text) else "unknown"
