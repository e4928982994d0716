"""A group's pattern, on either side of each limit, and the order in which it names its accounts."""

import numpy as np
import pytest

from tenseg._episodes.groups.shapes import Shape


def shape_of(text):
    """From edges such as "ab bc". Each has one transfer."""
    sources, targets = np.array([[ord(own) - ord("a") for own in edge] for edge in text.split()]).T
    return Shape(sources, targets, np.ones_like(sources), max(*sources, *targets) + 1)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("ab ba", "back and forth"),
        ("ab ba bc cb", "back and forth"),
        ("ab ba bc cb cd dc da ad", "back and forth"),
        ("ab ba bc cb cd dc da ad ac", "dense block"),
        ("ab ba bc cb ca ac", "dense block"),
        ("ab ba bc cb cd da", "back and forth"),
        ("ab ba bc ca", "ring"),
        ("ab bc cd da ac bd", "ring"),
        ("ab bc cd da ac bd ca", "dense block"),
        ("ab bc ca ad bd", "ring"),
        ("ab bc ca ad be de", "dense block"),
        ("ab bc ca ad be df ef", "scatter and gather"),
        ("ab ac ad be ce de ea", "dense block"),
        ("ab ac ad ae bf cf df ef fa", "scatter and gather"),
        ("ab ac bd cd", "scatter and gather"),
        ("ab ac bc", "scatter and gather"),
        ("ab ac bd cd ad", "scatter and gather"),
        ("ac ad bc bd", "dense block"),
        ("ab ac bc ad bd", "dense block"),
        ("ab ac ad ae bc bd be cd ce de", "scatter and gather"),
        ("ab ac ad ae af bc bd be bf cd ce cf de", "dense block"),
    ],
)
def test_the_nearest_shape(text, name):
    assert shape_of(text).name == name


@pytest.mark.parametrize(("n_back", "name"), [(9, "back and forth"), (8, "ring")])
def test_a_pair_with_three_quarters_of_the_transfers_decides(n_back, name):
    counts = np.array([24 - 2 - n_back, n_back, 1, 1])
    assert Shape(np.array([0, 1, 1, 2]), np.array([1, 0, 2, 0]), counts, 3).name == name


@pytest.mark.parametrize(
    ("text", "order"),
    [("ac cb bd da", [1, 3, 0, 2]), ("da db ac bc", [3, 1, 0, 2]), ("ac ad bc bd", [1, 2, 0, 3])],
    ids=["round a ring", "from scatter to gather", "the busiest first"],
)
def test_the_order_of_the_accounts(text, order):
    assert shape_of(text).order(np.array([2, 9, 5, 1])).tolist() == order


def test_two_cycles_are_not_one():
    assert shape_of("ab bc cd da").is_cycle
    assert not shape_of("ab ba cd dc").is_cycle
