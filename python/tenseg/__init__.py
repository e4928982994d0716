"""Find when a network of networks changed, and who changed it.

>>> X, truth = tenseg.simulate.ledger("layer-swap", seed=0)
>>> tenseg.detect(X).change_points.tolist()
[170]
"""

import importlib
from typing import TYPE_CHECKING, Any

from tenseg._api.decompose import decompose, normo
from tenseg._api.detect import detect
from tenseg._api.episodes import Episode, Episodes, episodes
from tenseg._api.flows import flows, round_trips
from tenseg._api.result import NormoResult, Result, load_result
from tenseg._api.screen import screen
from tenseg._base.warn import TensegWarning
from tenseg._decomposition import Decomposition
from tenseg._methods import Calibrated, Published
from tenseg._result.explanation import Explanation
from tenseg._tensor import LabelledTensor

if TYPE_CHECKING:
    from tenseg import metrics, simulate
    from tenseg._events import read_events, read_transfers
    from tenseg._monitor import Alarm, Monitor

__version__ = "0.2.0"

__all__ = [
    "Alarm",
    "Calibrated",
    "Decomposition",
    "Episode",
    "Episodes",
    "Explanation",
    "LabelledTensor",
    "Monitor",
    "NormoResult",
    "Published",
    "Result",
    "TensegWarning",
    "decompose",
    "detect",
    "episodes",
    "flows",
    "load_result",
    "metrics",
    "normo",
    "read_events",
    "read_transfers",
    "round_trips",
    "screen",
    "simulate",
]

# These need pandas, which takes longer to import than all the rest. They are imported on first use,
# as are the modules `metrics` and `simulate`.
_LAZY = {
    "read_events": "_events",
    "read_transfers": "_events",
    "Monitor": "_monitor",
    "Alarm": "_monitor",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in ("metrics", "simulate"):
            return importlib.import_module(f"tenseg.{name}")
        if name not in _LAZY:
            raise AttributeError(f"module 'tenseg' has no attribute {name!r}")
        return getattr(importlib.import_module(f"tenseg.{_LAZY[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
