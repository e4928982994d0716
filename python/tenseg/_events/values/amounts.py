"""Reading amounts, with either decimal mark, any grouping of thousands, and a unit."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tenseg._base.threads import map_in_order
from tenseg._base.types import Array, Floats
from tenseg._events.values.arrays import (
    TEXT,
    as_dictionary,
    buffers,
    bytes_at,
    from_buffers,
    is_text,
    joined,
    matches,
    to_list,
    trimmed,
)
from tenseg._events.values.words import MISSING

MARKS = (".", ",")

#: In a stream, a mark is certain once so many more amounts have needed it than the other.
_CERTAIN = 10

_SPACES = " \u00a0\u202f\u2009"
_NUMERALS = b"+-.,0123456789abcdefxABCDEFX"
_WITH_UNIT = (
    rf"^(?P<sign>[-+]?)[{_SPACES}]?(?P<before>[$€£¥]?)[{_SPACES}]?(?P<number>[-+]?[.,]?[0-9].*?)"
    rf"(?:[{_SPACES}]?(?P<after>[$€£¥])|[{_SPACES}]+(?P<word>\pL[\pL\pN._+-]{{0,19}}))?$"
)
#: The M of "1.2 M" is a multiplier and not a unit. Such a value is reported as a bad row.
_MAGNITUDE = r"(?i)^(?:[kmbt]|mn|mm|bn|mio|mrd|mln|thousand|[mb]illion|trillion|lakh|crore)s?\.?$"
_ZERO = r"^[^\pL\pN]*(?:0x0+|0[0.,]*(?:[eE][-+]?[0-9]+)?)(?:\s.*)?$"


def _grammar(decimal: str, group: str) -> str:
    separator = f"[{group}'’_{_SPACES}]"
    grouped = rf"[1-9][0-9]{{0,2}}(?:{separator}[0-9]{{2}})*(?:{separator}[0-9]{{3}})+"
    digits = rf"(?:{grouped}|[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return rf"^[-+]?(?:{digits})(?:[eE][-+]?[0-9]+)?$"


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def split_units(chunks: Sequence[pa.Array]) -> tuple[list[pa.Array], list[pa.DictionaryArray]]:
    """Amounts such as "51 ETH" and "$5" as bare numbers; and their units, if any has one."""
    pairs = [_split_unit(chunk) if is_text(chunk) else (chunk, None) for chunk in chunks]
    bare = [numbers for numbers, _ in pairs]
    if all(units is None for _, units in pairs):
        return bare, []
    return bare, [as_dictionary(pa.repeat("", len(n)) if u is None else u) for n, u in pairs]


def shapes_of(texts: pa.Array) -> tuple[pa.Array, Array]:
    """The distinct shapes of some amounts, and the position of each amount's shape among them.

    An amount's *shape* is its text with every digit made a 1, except that a leading 0 stays, as
    0.125 cannot be a number of thousands. A shape fits the same decimal marks as its amounts do,
    and a column has so few that matching them costs nothing.
    """
    data, offsets = buffers(texts)
    if not len(data):
        return pa.array([""], TEXT), np.zeros(len(texts), np.int32)
    digits = data - np.uint8(ord("0"))
    shapes = data - (digits - np.uint8(1)) * (digits < 10)
    for position in 0, 1:  # A sign may come first.
        places = np.minimum(offsets[:-1] + position, len(data) - 1)
        shapes[places[digits[places] == 0]] = ord("0")
    coded = pc.dictionary_encode(from_buffers(shapes, offsets))
    return coded.dictionary, coded.indices.to_numpy()


def fits(texts: pa.Array, decimal: str) -> Array:
    """Whether each text is a number with that decimal mark."""
    return matches(texts, _GRAMMARS[decimal])


def parse_amounts(chunks: Sequence[pa.Array], decimal: str) -> Floats:
    """The amounts, which are not finite where they cannot be read."""
    return np.concatenate([np.empty(0), *map_in_order(partial(_parse, decimal=decimal), chunks)])


def parse_in_turn(chunks: Sequence[pa.Array], decimal: str, lead: int) -> Floats:
    """Amounts in a stream, in which ``lead`` more earlier ones needed a point than a comma.

    One that fits a single mark is read by it, unless the rows before it made the other certain.
    """
    point, comma = (parse_amounts(chunks, mark) for mark in MARKS)
    votes = np.isnan(comma).astype(np.int64) - np.isnan(point)
    is_outvoted = (lead + np.cumsum(votes) - votes) * votes <= -_CERTAIN
    needs_point = np.where(votes == 0, decimal == ".", votes > 0)
    return np.where(is_outvoted, np.nan, np.where(needs_point, point, comma))


def rough_amounts(chunks: Sequence[pa.Array]) -> Floats:
    """The amounts by whichever mark fits each, which is enough to tell two of them apart."""
    bare, _ = split_units(chunks)
    amounts = parse_amounts(bare, ".")
    if (unread := np.isnan(amounts)).any():
        amounts[unread] = parse_amounts(bare, ",")[unread]
    return amounts


def are_zero(chunk: pa.Array) -> Array:
    """Whether each amount is zero, under any decimal mark. It is far quicker than parsing."""
    if not is_text(chunk):
        return _parse(chunk, ".") == 0
    is_zero = bytes_at(chunk, 0) - np.uint8(ord("1")) > 8
    is_zero[is_zero] = matches(chunk.filter(is_zero), _ZERO)
    return is_zero


def are_blank(chunk: pa.Array) -> Array:
    """Whether each amount is missing, and not merely unreadable."""
    if not is_text(chunk):
        return chunk.is_null(nan_is_null=True).to_numpy(zero_copy_only=False)
    return pc.is_in(trimmed(chunk), pa.array(["", *MISSING], TEXT)).to_numpy(zero_copy_only=False)


def _split_unit(texts: pa.Array) -> tuple[pa.Array, pa.Array | None]:
    if not buffers(texts)[0].tobytes().translate(None, _NUMERALS):
        return texts, None
    texts = pc.replace_substring(pc.utf8_trim_whitespace(texts), "\u2212", "-")
    if not matches(texts, rf"[$€£¥]|[{_SPACES}]\pL|^[-+][{_SPACES}]").any():
        return texts, None
    found = pc.extract_regex(texts, _WITH_UNIT)
    sign, before, number, after, word = (part.cast(TEXT).fill_null("") for part in found.flatten())
    is_split = pc.and_(found.is_valid(), pa.array(~matches(word, _MAGNITUDE)))
    return pc.if_else(is_split, joined(sign, number), texts), joined(before, after, word)


def _parse(chunk: pa.Array, decimal: str) -> Floats:
    if pa.types.is_timestamp(chunk.type):
        return np.full(len(chunk), np.nan)
    if not is_text(chunk) or decimal == ".":
        with suppress(pa.ArrowInvalid):
            return chunk.cast(pa.float64()).to_numpy(zero_copy_only=False)
    amounts, is_number = np.full(len(chunk), np.nan), fits(chunk, decimal)
    bare = pc.replace_substring_regex(chunk.filter(is_number), f"[^-+0-9eE{decimal}]", "")
    amounts[is_number] = pc.replace_substring(bare, ",", ".").cast(pa.float64()).to_numpy()
    is_hex = matches(chunk, "^0[xX]0*[0-9a-fA-F]{1,255}$")
    amounts[is_hex] = [float(int(text, 16)) for text in to_list(chunk.filter(is_hex))]
    return amounts
