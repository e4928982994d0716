"""Choosing the columns that say which token moved: its symbol, and its contract or issuer."""

from __future__ import annotations

import re

from tenseg._events.columns.header import ADDRESS, Header
from tenseg._events.options import option

_TOKEN_NAME = re.compile(
    "(?!.*(id|value|amount|decimals?|price|fee|usd|standard|type|iscontract|transferred)$)"
    "(?!receipt|created).*(token|contract|mint|asset|coin|currency|symbol|ticker|collection).*"
)
_OTHER_ADDRESS = re.compile(
    "(?!token).*(from|to|sender|receiver|seller|buyer|owner|operator|spender|miner|signer|user"
    "|created|receipt|account|issuer)"
)
#: In a sale, such a column says what the price is in, and not what was sold.
_PAYMENT = re.compile("currency|payment|price|fee")


def choose_token(header: Header, is_chain: bool) -> None:
    """Fill the roles "layer", "contract" and "issuer", and name any other column that may do."""
    chosen, simple = header.chosen, header.simple
    is_sale = (
        "seller" in simple[chosen["source"]]
        or any(simple[i].startswith("nft") for i in header.matching("contract"))
        or ("item digest" in chosen and any(header.sample(chosen["item digest"])))
    )
    names_goods = is_sale and bool(header.matching("collection", "contract"))
    free = [i for i in header.unused() if not (names_goods and _PAYMENT.search(simple[i]))]

    def take(role: str, *kinds: str) -> bool:
        """A name that fits two different columns is ambiguous, and is passed over."""
        if role in chosen:
            return True
        for group in ([i for i in own if i in free] for own in header.groups(*kinds)):
            if len({simple[i] for i in group}) == 1:
                chosen[role] = group[0]
                return True
        return False

    if "issuer" in chosen or ("layer" not in chosen and _take_issued_asset(header, is_chain)):
        return
    has_symbol = take("layer", "collection", "layer") if is_sale else take("layer", "layer")
    header.refuse_twins("layer")
    if has_symbol and simple[chosen["layer"]] in ("layer", "topic"):
        return
    if not (has_symbol or header.export["contract"]) or take("contract", "contract"):
        return
    _guess_contract(header, [i for i in header.unused() if i in free], has_symbol)


def _guess_contract(header: Header, free: list[int], has_symbol: bool) -> None:
    """Take the one column of addresses that is named like a token; or warn of a likely column."""
    simple = header.simple
    named = [i for i in free if _TOKEN_NAME.fullmatch(simple[i])]
    addresses = [
        i
        for i in free
        if i < header.width
        and (i in named or not _OTHER_ADDRESS.match(simple[i]))
        and (header.share(i, ADDRESS.fullmatch) or 0) > 0.5
    ]
    if len(contracts := [i for i in addresses if i in named]) == 1:
        header.chosen["contract"] = contracts[0]
        return
    filled = [i for i in named if i < header.width and set(header.sample(i)) != {""}]
    worded = [i for i in free if i >= header.width and header.sample(i)[0][:1].isalpha()]
    if likely := addresses if has_symbol else filled + worded + addresses:
        header.cautions["token"] = (
            f"{header.where} has the column {header.exact[likely[0]]!r}, which may say which token "
            f"moved, and is not used. Make it the layers with {option('layer')}, or say that there "
            "are none with layer=False (--no-layers)."
        )


def _take_issued_asset(header: Header, is_chain: bool) -> bool:
    """Take an issuer and the code beside it, as on Stellar. A card's issuer is a bank, not this."""
    for issuer in header.matching("issuer"):
        stem = header.simple[issuer].removesuffix("issuer")
        accounts = header.share(issuer, re.compile(r"\w{25,}").fullmatch)
        if not stem and not (is_chain if accounts is None else accounts > 0.5):
            continue
        names = [stem + word for word in ("code", "currency", "symbol", "")]
        codes = [i for name in names for i in header.unused() if name and header.simple[i] == name]
        if codes := codes or header.matching("layer"):
            header.chosen |= {"layer": codes[0], "issuer": issuer}
            return True
    return False
