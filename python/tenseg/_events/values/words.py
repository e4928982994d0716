"""The words that programs write for a missing value, for true and false, and for an outcome."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import Literal

import numpy as np

_IN_EITHER_CASE = ("null", "(null)", "[null]", "<null>", "none", "nan", "n/a", "<nil>", "undefined")
_SPREADSHEETS = (
    "#N/A",
    "#NV",
    "#NULL!",
    "#REF!",
    "#VALUE!",
    "#NAME?",
    "#NUM!",
    "#DIV/0!",
    "(blank)",
)
_SIGNS = ("-", "--", "?", ".", "\\N", "N.A.")
_OTHERS = ("NA", "<NA>", "NaN", "NaT", "None", "nil", "Contract Creation", "contract creation")

#: As R, SQL dumps, spreadsheets, pandas, Dune and Etherscan spell them.
MISSING = frozenset(
    [*_IN_EITHER_CASE, *map(str.upper, _IN_EITHER_CASE), *_SPREADSHEETS, *_SIGNS, *_OTHERS]
)
#: These are missing among addresses, and elsewhere may be people.
_AMONG_ADDRESSES = ("Null", "Nil", "Nan", "Na", "na", "NIL")

_TRUE = re.compile(r"(?i)true|t|yes|y|wahr|vrai|verdadero")
_FALSE = re.compile(r"(?i)false|f|no|n|falsch|faux|falso")
_BIT = re.compile(r"(?:0x)?0*([01])")
# Etherscan's pages say "Error in Internal Txn" of a transaction that itself went through.
_SUCCESS = re.compile(
    r"(?is)(tes)?succe(ss(ful)?|eded)|ok|done|completed?|confirmed|finali[sz]ed|executed|settled"
    r"|paid|approved|accepted|cleared|posted|processed|validated|applied|mined|error in internal.*"
    r"|not?[\W_]?(error|fail|revert).*|\[\]|\{\}"
)
# The XRP Ledger's failures are such as tecPATH_DRY, and Tron's such as OUT_OF_TIME.
_FAILURE = re.compile(
    r"(?is)(.*[\W_])?(fail|error|revert|reject|declin|cancel|dropped|denied|refused|abort|expired"
    r"|unsuccessful|void|invalid|illegal|insufficient|bad.jump|out.of.|time.?out).*"
    r"|(?-i:te[cflmr][A-Z_]+)"
)

Outcome = Literal["success", "failure", "unknown"]


def forms_of(names: Sequence[str]) -> Counter[str]:
    """How many names are addresses, are short codes of each form such as "AA", or are "other"."""
    lengths = np.fromiter(map(len, names), np.int32, len(names))
    forms = Counter(address=int((lengths > 25).sum()))
    short = (names[i] for i in np.flatnonzero(lengths <= 3).tolist())
    forms.update(_form(name) for name in short if name.isalpha() and name not in MISSING)
    n_names = int(np.count_nonzero(lengths)) - len(MISSING.intersection(names))
    forms["other"] = n_names - forms.total()
    return +forms


def missing_among(forms: Counter[str]) -> frozenset[str]:
    """The words that stand for a missing value, among names of these forms.

    A word is a name after all if most names have its form, as NA has among country codes.
    """
    usual = next((form for form, count in forms.items() if count > forms.total() / 2), None)
    if usual == "address":
        return MISSING.union(_AMONG_ADDRESSES)
    return frozenset(word for word in MISSING if not (word.isalpha() and _form(word) == usual))


def _form(word: str) -> str:
    return "".join("A" if letter.isupper() else "a" for letter in word)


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
