"""A finding's *identifier*, which is the same in the page, the terminal, CSV and JSON."""


def identifier(kind: str, number: int) -> str:
    """Such as "round-trip-0". Each kind is numbered on its own, so no other kind affects it."""
    return f"{kind.replace(' ', '-')}-{number}"


def layer_identifier(layer: int, kind: str, start: int) -> str:
    """Such as "layer-3-rise-28". It does not depend on the ranking, which amounts can alter."""
    return f"layer-{layer}-{kind}-{start}"
