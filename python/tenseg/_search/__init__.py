"""The searches for change-points: the article's in `published`, and the default's in `calibrated`.

`backend` chooses whether their inner loops run in Rust or in NumPy.
"""

from tenseg._search.backend import Backend, select_backend

__all__ = ["Backend", "select_backend"]
