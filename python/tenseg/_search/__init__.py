"""The search: one protocol, met by the Rust extension and by a NumPy reference."""

from tenseg._search.backend import Backend, select_backend

__all__ = ["Backend", "select_backend"]
