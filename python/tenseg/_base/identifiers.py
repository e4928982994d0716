"""A finding's *identifier*, which is the same in the page, the terminal, CSV and JSON."""

import re


def identifier(kind: str, number: int) -> str:
    """Such as "round-trip-0". Each kind is numbered on its own, so no other kind affects it."""
    return f"{kind.replace(' ', '-')}-{number}"


def layer_identifier(label: object, position: int, kind: str, start: int) -> str:
    """Such as "USDT-rise-28"; or "layer-3-rise-28", if the label is not one short, plain word.

    It does not depend on the ranking, which amounts and the other layers can alter.
    """
    is_plain = label is not None and re.fullmatch("[A-Za-z0-9]{1,20}", str(label))
    return f"{label if is_plain else f'layer-{position}'}-{kind}-{start}"
