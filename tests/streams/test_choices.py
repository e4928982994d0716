"""Which streams each test gets, and what is in them."""

import numpy as np
import pytest
from scipy import sparse

from tenseg._base.runs import numbered_runs
from tenseg._decomposition.request import Request
from tenseg._streams import cells, columns
from tenseg._streams.activity import Activity, component_group, rounded
from tenseg._streams.components import factor_families, volume_family
from tenseg._streams.family import as_streams
from tenseg._streams.prepare import bytes_per_time, prepare
from tenseg._streams.rows import row_families
from tenseg._tensor import Dense, Series, as_labelled, tensor_of

NOISE = np.random.default_rng(0).standard_normal((40, 50))


def active_for(*counts, n_times=40):
    """A row for each count, which is 1 at that many times."""
    return 1.0 * (np.arange(n_times) < np.array(counts)[:, None])


def prepared(X, kind="cp", rank=None):
    return prepare(Dense(X), Request(kind, rank, 0), lambda _: None)


def test_batches_cover_every_row_once():
    assert [each.tolist() for each in numbered_runs(5, 10, size=29)] == [[0, 1], [2, 3], [4]]
    assert [each.tolist() for each in numbered_runs(2, 10, size=9)] == [[0], [1]]


def test_values_that_differ_only_by_rounding_tie():
    values = np.array([0.1 + 0.2, 0.3, 0.3 + 1e-8, -0.6])
    for each in rounded(values), as_streams(values[:, None]).values:
        assert each[3] < each[0] == each[1] < each[2]
    assert rounded(values) == pytest.approx(values, rel=1e-11)


def test_the_size_test_gets_the_total_and_the_busiest_entries_of_a_long_mode():
    X = np.ones((1, 32, 33, 6)) * np.arange(1, 34)[:, None]
    activity = Activity.of_tensor(Dense(X))
    total, short, long = activity.groups
    assert total.values.tolist() == activity.magnitudes.tolist() == [[32 * 561] * 6]
    assert (short.values.shape, short.least_shift) == ((32, 6), None)
    assert (long.values[:, 0] / 32).tolist() == list(range(18, 34))
    assert long.least_shift == pytest.approx([0.05 * 32 * 561] * 6)
    assert (short.chosen_from, long.chosen_from, long.has_own_units) == (32, 33, False)


def test_entries_that_tie_at_the_limit_are_all_left_out():
    X = np.ones((40, 6)) * np.repeat([1, 2, 3], [20, 10, 10])[:, None]
    assert Activity.of_tensor(Dense(X)).groups[1].values[:, 0].tolist() == [3] * 10


def test_a_column_that_barely_varies_is_measured_from_its_median():
    activity = Activity.of_columns(np.array([[1, 2, -4], 1e13 + np.array([0, 1, 3]), [0] * 3]).T)
    (group,) = activity.groups
    assert group.values[[0, 2]].tolist() == [[0.25, 0.5, -1], [0] * 3]
    assert 1e13 * group.values[1] == pytest.approx([-1, 0, 2], abs=0.01)
    assert (activity.magnitudes[0].tolist(), group.has_own_units) == ([0.25, 0.5, 1], True)


def test_a_component_must_shift_by_a_standard_deviation():
    group = component_group(7 * NOISE)
    assert group.values.std(axis=1) == pytest.approx(np.ones(50))
    assert (group.least_shift.tolist(), group.has_own_units) == ([1] * 40, True)


def test_cells_are_busy_or_quiet_or_too_rare_to_test():
    tensor = Dense(active_for(3, 4, 20, 21, 40))
    assert [keys.tolist() for keys in cells.choose_cells(tensor)] == [[3, 4], [1, 2]]
    busy, quiet = cells.cell_families("cells", tensor)
    assert (busy.streams.counts.tolist(), quiet.streams.counts.tolist()) == ([21, 40], [4, 20])
    assert (busy.is_intermittent, quiet.is_intermittent) == (False, True)


def test_over_the_limits_the_busiest_and_the_quietest_cells_are_kept(monkeypatch):
    for name, limit in ("_BUSY_CELLS", 1), ("_BUSY_VALUES", 2 * 40), ("_QUIET_VALUES", 14):
        monkeypatch.setattr(cells, name, limit)
    X = active_for(30, 30, 30, 31, 4, 5, 5, 6) * np.c_[[1, 900, 2, 1, 1, 1, 1, 1]]
    assert [keys.tolist() for keys in cells.choose_cells(Dense(X))] == [[1, 3], [4, 5, 6]]
    # Columns in their own units have the larger limit.
    monkeypatch.setattr(cells, "_QUIET_VALUES", 3 * 40)
    assert cells.choose_cells(Dense(X), has_own_units=True)[0].tolist() == [1, 2, 3]


def test_presence_is_tested_in_entries_that_are_often_active_and_sometimes_not():
    *_, presence = cells.total_families([Dense(7 * active_for(19, 20, 36, 37))])
    assert presence.streams.to_dense().tolist() == active_for(36, 20).tolist()
    assert (presence.is_intermittent, presence.has_common_floor) == (True, False)


def test_the_volume_streams_are_the_sum_and_the_sum_of_squares():
    streams = volume_family(Dense(np.array([[1.0, 2], [1, -1]]))).streams.to_dense()
    assert streams / streams[:, :1] == pytest.approx(np.array([[1, 1 / 2], [1, 5 / 2]]))


def test_factors_that_move_together_cancel_whatever_their_levels():
    factors = np.column_stack([NOISE[0], 100 - 3 * NOISE[0]])
    level, comovement = factor_families(factors)
    own, cross, _ = comovement.streams.to_dense()
    moves = abs(np.diff(NOISE[0]))
    assert own / own.max() == pytest.approx(np.r_[moves.mean(), moves] / moves.max(), abs=1e-8)
    assert not cross.any()
    assert (level.is_lagged, comovement.is_lagged) == (False, True)


def test_each_row_of_a_market_has_its_measures_and_a_periodogram():
    counts = active_for(60, 31, 30, 6, 5, 4, 3, n_times=60)
    families, owners = row_families([Series.from_dense(counts), Series.from_dense(counts[::-1])])
    assert owners.tolist() == [0, 1, 2, 3, 4, 5, 5, 6, 1, 2, 3, 4, 0, 1, 2, 3]
    assert [each.is_intermittent for each in families] == [False, True, False, True, False]
    assert [each.is_lagged for each in families] == [False] * 4 + [True]
    periodogram = row_families([Series.from_dense(np.array([[1.0, 4, 2, 2, 7]]))])[0][-1]
    assert periodogram.streams.to_dense().tolist() == [[3, 3, 2, 0, 5]]


@pytest.mark.parametrize(
    ("X", "expected"),
    [
        (active_for(*[1] * 32), True),
        (active_for(*[20] * 33), False),
        (active_for(21, *[20] * 32), True),
        (np.vstack([active_for(*[1] * 32), 900 + (-1) ** np.arange(40)]), False),
        (np.vstack([active_for(*[1] * 32), 1100 + (-1) ** np.arange(40)]), True),
        (NOISE[None], False),
    ],
)
def test_which_matrices_have_columns_in_their_own_units(X, expected):
    assert columns.has_own_units(Dense(X)) == expected


def test_a_large_sparse_matrix_is_never_made_dense(monkeypatch):
    X = sparse.coo_array(np.vstack([active_for(*[1] * 32), np.ones(40)]).T)
    for limit, expected in (33 * 40, True), (33 * 40 - 1, False):
        monkeypatch.setattr(columns, "_SMALL", limit)
        assert columns.has_own_units(tensor_of(as_labelled(X))) == expected


@pytest.mark.parametrize(
    ("X", "n_streams", "is_signed"),
    [
        # A tensor has its total and each mode's entries. Unless it has counts, it also has its
        # 5 factors, and the 2 and 5 structure streams of its modes.
        (abs(NOISE[:6]).round().reshape(2, 3, 50), [1, 2, 3], False),
        (NOISE[:6].reshape(2, 3, 50), [1, 2, 3, 12], True),
        (9 + NOISE[:6].reshape(2, 3, 50), [1, 2, 3, 12], False),
        # A matrix has its columns, and if it is wide, either its components or its totals.
        (NOISE[:32], [32], True),
        (NOISE, [40, 13], True),
        (np.maximum(NOISE + 1, 0), [1, 16, 40], True),
    ],
)
def test_the_size_tests_groups_suit_the_data(X, n_streams, is_signed):
    data = prepared(X)
    assert ([len(each.values) for each in data.groups], data.is_signed) == (n_streams, is_signed)


def test_the_rank_test_has_every_family_and_the_total_first():
    data = prepared(NOISE[:6].reshape(2, 3, 50), rank=2)
    assert [(each.name, len(each.streams)) for each in data.families if len(each.streams)] == [
        *[("level", 2), ("level", 2), ("co-movement", 3), ("structure", 7)],
        *[("totals 0", 2), ("totals 1", 3), ("cells", 6)],
    ]


def test_a_non_negative_decomposition_gets_columns_that_are_not_centred():
    assert prepared(abs(NOISE), "nonnegative").stabilised.value_range()[0] == 0


def test_the_memory_for_each_time_follows_the_pairs_of_columns_or_directions():
    shapes = (32, 9), (33, 9), (3, 4, 90)
    assert [bytes_per_time(shape) for shape in shapes] == [32 * 528, 16 * 300, 16 * 10]
