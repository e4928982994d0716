"""Bursts of one account or layer: `scan`, then `selection`, then `describe`."""
