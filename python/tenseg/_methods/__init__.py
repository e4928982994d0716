"""The two methods, each a short recipe over the earlier steps."""

from tenseg._methods.calibrated import Calibrated
from tenseg._methods.published import Published

METHODS: dict[str, type[Calibrated | Published]] = {
    "calibrated": Calibrated,
    "published": Published,
}


def method_name(method: Calibrated | Published) -> str:
    return "published" if isinstance(method, Published) else "calibrated"


__all__ = ["METHODS", "Calibrated", "Published", "method_name"]
