"""What the kinds of episode share: the ledger in parts, its baseline, and an episode's fields."""
