"""The former name of `ledger_slicer`, until `state_file` imports that."""

from tenseg._monitor.ledger_slicer import LedgerSlicer as Ledger
from tenseg._monitor.ledger_slicer import blank_grid

__all__ = ["Ledger", "blank_grid"]
