"""Simulated data with known changes: the article's settings, and ledgers of transfers."""

from tenseg.simulate._ledger import SCENARIOS, ledger, transfers
from tenseg.simulate._market import market
from tenseg.simulate._sylvester import sylvester

__all__ = ["SCENARIOS", "ledger", "market", "sylvester", "transfers"]
