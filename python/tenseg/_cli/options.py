"""The options that say how to read rows, which ``detect`` and ``watch`` share."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Annotated, Any

from typer import Option


def text(description: str, metavar: str = "NAME") -> Any:
    return Option(help=description, metavar=metavar, show_default=False)


Time = Annotated[str | None, text("The column of times.")]
Source = Annotated[str | None, text("The column of senders.")]
Target = Annotated[str | None, text("The column of receivers.")]
Layer = Annotated[str | None, text("The column of tokens, or other layers.")]
NoLayers = Annotated[bool, Option("--no-layers", help="Merge all the layers into one.")]
Weight = Annotated[str | None, text("A column to add up. Without it, events are counted.")]
Columns = Annotated[str | None, text("Every column's name, if there is no header.", "A,B,C")]
Encoding = Annotated[str | None, text("If not UTF-8, UTF-16 or Windows-1252.")]
DecimalMark = Annotated[str | None, text("The decimal mark, if it is ambiguous.", ".|,")]
Dayfirst = Annotated[
    bool | None,
    Option("--dayfirst/--monthfirst", help="How to read 01/02/2024.", show_default=False),
]
TimeUnit = Annotated[str | None, text("The unit of numeric times.", "s|ms|us|ns|excel")]
Timezone = Annotated[str, Option(help="The zone whose clock cuts the periods.", metavar="ZONE")]
Binary = Annotated[bool, Option("--binary", help="Record only whether each edge was active.")]
Normalise = Annotated[bool, Option("--normalise", help="Divide each period by its total.")]
Period = Annotated[int | None, text("A cycle that is no change, such as 7 for days.", "N")]

EVERY = "The length of a period: 15min, 1h, 1D, 1W, 1month; or a number of blocks."


def row_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of `RowOptions` among a command's parameters."""
    from tenseg._events.options import RowOptions

    options = {f.name: given[f.name] for f in fields(RowOptions) if f.name in given}
    if given["no_layers"] and given["layer"]:
        raise ValueError("--layer and --no-layers contradict each other.")
    return {**options, "layer": False} if given["no_layers"] else options
