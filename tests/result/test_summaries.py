"""Which move a summary tells, and in what words, given made-up rankings and moves."""

import numpy as np
import pandas as pd
import pytest

from tenseg._result.explanation.attribution import Attribution, Ranking
from tenseg._result.explanation.choice import Choice
from tenseg._result.explanation.correlations import Correlations
from tenseg._result.explanation.wording import Wording, movement_text
from tenseg._result.moves import Move
from tenseg._result.shared.names import entries_name, name_of
from tenseg._tensor import Dense, LabelledTensor, Series

TOTAL, LAYER, SENDER, RECEIVER, EDGE = range(5)
SHAPE = 9, 9, 9
DATA = LabelledTensor(
    Dense(np.zeros((*SHAPE, 2))),
    ("layer", "source", "target", "time"),
    dict.fromkeys(["layer", "source", "target"], pd.Index(list("abcdefghi"))),
)


def move(source, key, before, after, *, is_weekly=True, score=5.0, is_clear=True):
    return Move(
        source, key, (before, after), (7, 7 if is_weekly else 20), is_weekly, score, is_clear
    )


def ranked(moves, passing=(), is_signed=False, n_cells=100, shape=SHAPE):
    """Over segments of 30 and 40 slices, each series is at its move's levels, without noise.

    The ``passing`` moves are ranked too, but do not beat chance.
    """

    def ranking(source, shape, n_active):
        own = [each for each in (*moves, *passing) if each.source == source]
        keys = np.array([each.key for each in own], int)
        levels = np.array([each.levels for each in own], float).reshape(-1, 2)
        values = np.c_[levels, np.diff(levels), np.zeros((len(own), 3))]
        rows = Series.from_dense(np.repeat(levels, [30, 40], axis=1))
        n_moved = sum(each.source == source for each in moves)
        return Ranking(keys, np.unravel_index(keys, shape), values, rows, n_active, n_moved)

    modes = [ranking(mode, (length,), length) for mode, length in enumerate(shape, 1)]
    cells = ranking(len(shape) + 1, shape, n_cells) if len(shape) > 1 else modes[0]
    return Attribution(ranking(TOTAL, (1,), 1), modes, cells, [], is_signed, (30, 40))


def choice(*moves, passing=(), **options):
    return Choice(ranked(moves, passing, **options), [*moves, *passing], 1, False)


def words(*moves, correlations=(), **options):
    return Wording(DATA, ranked(moves, **options), moves, correlations, 1, False).words()[:2]


def ring(before, after):
    return [move(EDGE, 9 * i + (i + 1) % 3, before, after - i / 100) for i in range(3)]


@pytest.mark.parametrize(("level", "source"), [(81, LAYER), (79, TOTAL)])
def test_a_layer_leads_if_it_is_nearly_as_important_as_the_total(level, source):
    found = choice(move(TOTAL, 0, 100, 200), move(LAYER, 1, level, 2 * level))
    assert [each.source for each in found.lead] == [source]
    assert [each.source for each in found.also] == [TOTAL] * (source == LAYER)


@pytest.mark.parametrize(("level", "source"), [(3.6, LAYER), (3.5, TOTAL)])
def test_a_launch_leads_with_a_fifth_of_the_importance(level, source):
    """3.54 · log 50 is a fifth of 100 · log 2."""
    assert choice(move(TOTAL, 0, 100, 200), move(LAYER, 1, 0, level)).lead[0].source == source
    assert choice(move(TOTAL, 0, 100, 200), move(SENDER, 1, 0, level)).lead[0].source == TOTAL


@pytest.mark.parametrize(("level", "keys"), [(34, [1, 2]), (33, [1])])
def test_a_second_entry_is_told_if_it_has_a_third_of_the_importance(level, keys):
    others = move(SENDER, 2, 2 * level, level), move(SENDER, 3, level - 0.1, 2 * level - 0.2)
    assert [each.key for each in choice(*others, move(SENDER, 1, 100, 200)).lead] == keys
    assert len(choice(*others, move(SENDER, 1, 100, 200, is_weekly=False)).lead) == 1


def test_signed_moves_are_ordered_by_their_squared_scores():
    total, others = (
        move(TOTAL, 0, 0, 900, score=10),
        [move(LAYER, 1, 1, 2, score=s) for s in (9, 8.9)],
    )
    first, second = (choice(total, other, is_signed=True) for other in others)
    assert (first.lead, first.also, second.lead, second.also) == ([others[0]], [total], [total], [])


@pytest.mark.parametrize(("after", "source"), [(60, TOTAL), (62, 1)])
def test_a_matrixs_total_is_not_told_if_one_column_made_most_of_it(after, source):
    found = choice(move(TOTAL, 0, 100, 200, score=9), move(1, 2, 10, after), shape=(9,))
    assert ([each.source for each in found.lead], found.also) == ([source], [])


def test_a_lone_entry_only_repeats_the_total():
    found = choice(move(TOTAL, 0, 1, 2), move(LAYER, 0, 1, 2), shape=(1, 9, 9))
    assert found.lead[0].source == TOTAL


@pytest.mark.parametrize(
    ("after", "is_clear", "source"), [(199, True, LAYER), (200, True, SENDER), (200, False, LAYER)]
)
def test_a_move_of_one_week_alone_leads_only_if_it_clearly_doubles(after, is_clear, source):
    passing = [move(SENDER, 2, 100, after, is_clear=is_clear)]
    assert choice(move(LAYER, 1, 10, 20), passing=passing).lead[0].source == source


@pytest.mark.parametrize(("after", "is_told"), [(121, True), (120, False)])
def test_a_move_that_is_over_twice_as_large_as_the_lead_is_told_too(after, is_told):
    large = move(SENDER, 2, 100, after)
    assert choice(move(LAYER, 1, 10, 20), large).also == [large] * is_told


@pytest.mark.parametrize(
    ("total", "edges", "n_cells", "source"),
    [
        ((100, 159), ring(0, 10), 12, EDGE),
        ((100, 161), ring(0, 10), 12, TOTAL),
        ((100, 159), ring(0, 10), 11, TOTAL),
        ((30, 60), ring(0, 10), 12, TOTAL),
        ((100, 130), [move(EDGE, key, 0, 10) for key in (1, 2, 12)], 99, TOTAL),
        ((100, 130), [move(EDGE, key, 0, 10) for key in (1, 2, 12, 13)], 99, EDGE),
        ((100, 130), [move(EDGE, 10 * key, 0, 1) for key in range(24)], 999, EDGE),
        ((100, 130), [move(EDGE, 10 * key, 0, 1) for key in range(25)], 999, TOTAL),
    ],
)
def test_a_few_edges_lead_if_they_make_half_the_shift(total, edges, n_cells, source):
    (lead,) = choice(move(TOTAL, 0, *total), *edges, n_cells=n_cells).lead
    assert lead == (edges[0] if source == EDGE else move(TOTAL, 0, *total))


def test_the_series_that_need_little_more_evidence():
    moves = move(LAYER, 1, 0, 5), move(LAYER, 2, 4, 5), move(LAYER, 3, 5, 0), move(EDGE, 7, 1, 2)
    passing = move(LAYER, 4, 0, 5), move(EDGE, 8, 1, 2)
    assert ranked(moves, passing).known == {(LAYER, 1), (LAYER, 3), (EDGE, 7)}
    assert ranked(moves[:3], shape=(9, 9)).known == set()


@pytest.mark.parametrize(
    ("moves", "kind", "summary"),
    [
        (
            [move(LAYER, 1, 0, 5)],
            "launch",
            "Layer b became active, at 5 per period, after at least 30 periods with none.",
        ),
        (
            [move(LAYER, 1, 5, 0, is_weekly=False)],
            "silence",
            "Layer b fell silent, from about 5 per period in its last 7 periods, for at least 40 "
            "periods.",
        ),
        (
            [move(LAYER, 1, 9, 4), move(LAYER, 2, 4, 8), move(TOTAL, 0, 50, 49)],
            "shift",
            "Activity shifted: layer b fell from 9 to 4 per period, and layer c rose from 4 to 8 "
            "per period. Total activity fell from 50 to 49 per period.",
        ),
    ],
)
def test_the_words_for_each_kind_of_move(moves, kind, summary):
    assert words(*moves) == (kind, summary)


def test_edges_are_counted_and_many_are_said_to_leave_the_totals_alone():
    assert words(move(EDGE, 5, 1, 2))[1].startswith("One edge changed clearly: ")
    assert words(*ring(1, 2))[1].startswith("3 edges changed clearly. Among them, ")
    assert words(*ring(1, 2), n_cells=11)[1].startswith("Activity moved between edges, with")


def test_correlations_name_the_three_clearest_pairs_of_the_clearest_mode():
    def mode(number, scores):
        figures = np.zeros(6), np.arange(6) / 10, np.array(scores, float)
        return Correlations(number, list("wxyz"), 4, True, *figures, chance=5)

    three, four, none = mode(0, [5, 0, 7, 6, 0, 8]), mode(0, [6, 0, 7, 6.5, 0, 8]), mode(2, [5] * 6)
    pairs = "y and z, from 0.00 to 0.50; w and z, from 0.00 to 0.20; x and y, from 0.00 to 0.30."
    assert words(correlations=[none, three]) == (
        "structure",
        f"Correlations changed in 3 pairs of layers: {pairs}",
    )
    assert words(correlations=[mode(1, [7] * 6), four])[1] == (
        f"Correlations changed in 4 pairs of layers: most clearly {pairs} They also changed among "
        "senders."
    )
    for is_weekly, kind in (True, "volume"), (False, "structure"):
        assert words(move(TOTAL, 0, 1, 2, is_weekly=is_weekly), correlations=[three])[0] == kind


def test_a_movement_is_a_rise_or_a_fall_only_between_weeks_or_if_gradual():
    faint = move(TOTAL, 0, 3, 2, is_weekly=False)
    assert movement_text(faint, "day") == (
        "averaged about 3 per day in the 7 days before, and 2 in the 20 days after"
    )
    assert movement_text(faint, "day", is_gradual=True) == "fell from 3 to 2 per day"
    assert movement_text(move(TOTAL, 0, 500, 500.25), "day") == "rose by 0.25 per day"


def test_what_entries_are_called():
    plain = LabelledTensor(Dense(np.zeros((2, 2, 2))), ("series", "source", "time"))
    names = name_of(DATA, 0, 2), name_of(plain, 0, 0), name_of(plain, 1, 1), name_of(plain, 1, None)
    assert names == ("layer c", "the series", "entry 1 of sender", "total activity")
    assert (entries_name("target"), entries_name("mode 2")) == ("receivers", "entries of mode 2")
