"""Each layer's share of volume in round trips, as ``flows`` and ``screen`` print it."""

from typing import Any

from tenseg._base.display import aligned, counted, number_text, percentage, printable


def ranked_shares(searched: Any) -> list[dict[str, Any]]:
    """A record for each layer of a ledger that was searched for flows, the highest share first."""
    return searched.shares().sort_values(["share", "transfers"], ascending=False).to_dict("records")


def shares_table(layers: list[dict[str, Any]], limit: int) -> str:
    def row(own: dict[str, Any]) -> list[str]:
        counts = (f"{own[name]:,}" for name in ("transfers", "round_trip_transfers"))
        volumes = (number_text(own[name]) for name in ("volume", "round_trip_volume"))
        return [printable(own.get("layer", "all")), *counts, *volumes, percentage(own["share"])]

    header = ["layer", "transfers", "in round trips", "volume", "in round trips", "share of volume"]
    table = aligned([header, *map(row, layers[:limit])])
    if len(layers) > limit:
        table += f"\n--format json also has the other {counted(len(layers) - limit, 'layer')}."
    return table
