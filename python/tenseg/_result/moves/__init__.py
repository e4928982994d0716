"""A *move* is a difference in one series' typical level between the two sides of a change.

`candidates` reads the series that may have moved, `noise` has the two-sample tests, and `rule`
chooses the window and says which moved. Summaries, `sizes` and the screen all use that one rule.
`spread` applies it to each value's distance from the level.
"""

from tenseg._result.moves.rule import (
    WEEK,
    Move,
    closest,
    fold_of,
    moves_between_weeks,
    nearest_moves,
    typical_level,
    week_of,
    weekly_moves,
)

__all__ = [
    "WEEK",
    "Move",
    "closest",
    "fold_of",
    "moves_between_weeks",
    "nearest_moves",
    "typical_level",
    "week_of",
    "weekly_moves",
]
