"""The two methods, each a short sequence of calls to `_decomposition`, `_streams` and `_search`.

`calibrated.run` and `published.run` each take a tensor, check it against the `limits`, and return
an `Outcome`. `timelines` applies the calibrated method to each of many series, for `screen`.
"""

from tenseg._methods.calibrated import Calibrated
from tenseg._methods.published import Published

METHODS: dict[str, type[Calibrated | Published]] = {
    "calibrated": Calibrated,
    "published": Published,
}


def method_name(method: Calibrated | Published) -> str:
    return "published" if isinstance(method, Published) else "calibrated"


__all__ = ["METHODS", "Calibrated", "Published", "method_name"]
