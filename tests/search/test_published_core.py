"""The Rust core of the published search against its NumPy reference."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from tenseg._search.published import cusum as reference
from tenseg._search.published.selection import vote

norms = st.sampled_from(["l2", "linf"])


@st.composite
def streams(draw):
    """Small whole numbers, full of ties; or noise with changes, gaps and a dead stream."""
    shape = draw(st.integers(3, 200)), draw(st.integers(1, 12))
    if draw(st.booleans()):
        return draw(
            arrays(float, (min(shape[0], 40), shape[1]), elements=st.integers(0, 3).map(float))
        )
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    levels = rng.choice([0, 1e-20, 1, 1, 1, 3, 10], (6, shape[1]))
    levels[:, -1] *= draw(st.booleans())
    return np.abs(rng.standard_normal(shape)) * levels[np.sort(rng.integers(0, 6, shape[0]))]


@given(streams(), norms, st.data())
def test_cusum_and_aggregation(core, Y, norm, data):
    start = data.draw(st.integers(0, len(Y) - 2))
    end = data.draw(st.integers(start + 2, len(Y)))
    expected = reference.cusum(Y, start, end)
    np.testing.assert_allclose(core.cusum(Y, start, end), expected, rtol=1e-9, atol=1e-10)
    np.testing.assert_allclose(core.aggregate(expected, norm), reference.aggregate(expected, norm))


@given(
    streams(), norms, st.floats(0.3, 6), st.integers(1, 12), st.sampled_from(["hit", "interval"])
)
def test_isolate_detect(core, Y, norm, threshold, step, restart):
    arguments = Y, norm, threshold * np.pi / 3, step, restart
    assert core.isolate_detect(*arguments) == reference.isolate_detect(*arguments)


@given(streams(), st.none() | st.integers(1, 20), st.data())
def test_prune(core, Y, distance, data):
    candidates = sorted(data.draw(st.sets(st.integers(1, len(Y) - 1), max_size=15)))
    assert core.prune(Y, candidates, distance) == reference.prune(Y, candidates, distance)


@given(st.integers(0, 10**6), norms, st.floats(0.7, 0.99), st.sampled_from(["hit", "interval"]))
def test_the_bounds_miss_no_faint_change_in_a_long_series(core, seed, norm, share, restart):
    rng = np.random.default_rng(seed)
    Y = np.abs(rng.standard_normal((1200, 3)))
    Y[rng.integers(1, 1200) :] *= rng.uniform(0.7, 1.4, 3)
    threshold = share * reference.aggregate(reference.cusum(Y, 0, len(Y)), norm).max()
    arguments = Y, norm, threshold, 37, restart
    assert core.isolate_detect(*arguments) == reference.isolate_detect(*arguments) != []


def test_a_large_matrix_with_longer_leaves_gives_the_same_hits(core):
    rng = np.random.default_rng(0)
    Y = np.abs(rng.standard_normal((1200, 3))) * np.repeat([1, 1.3, 0.9], 400)[:, None]
    # Repeating the streams leaves their maximum as it is.
    hits = [core.isolate_detect(each, "linf", 2.5, 7, "hit") for each in (Y, np.tile(Y, 100))]
    assert hits[0] == hits[1] != []


def test_the_binding_refuses_what_would_panic(core):
    Y = np.ones((5, 2))
    calls = [
        lambda: core.cusum(np.asfortranarray(Y), 0, 5),
        lambda: core.cusum(Y, 3, 9),
        lambda: core.aggregate(np.ones((2, 0)), "l2"),
        lambda: core.isolate_detect(Y, "l1", 1.0, 1, "hit"),
        lambda: core.isolate_detect(Y, "l2", 1.0, 0, "hit"),
        lambda: core.prune(Y, [3, 2], None),
        lambda: core.prune(Y, [5], None),
    ]
    for call in calls:
        with pytest.raises(ValueError, match="must"):
            call()


def test_votes_must_come_from_different_series():
    found = [np.array([30, 31, 90]), np.array([91]), np.array([60, 92])]
    assert vote(found, 2, 3).tolist() == [91]


def test_the_largest_group_of_votes_is_taken_first_and_gives_its_median():
    found = [np.array([10, 50]), np.array([13, 54]), np.array([14]), np.array([16])]
    assert vote(found, 2, 3).tolist() == [14]
    assert vote(found, 2, 4).tolist() == [13, 52]
