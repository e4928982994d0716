import json
import warnings

import numpy as np
import pytest

import tenseg
from tenseg import Published


@pytest.fixture(scope="module")
def series():
    """Six columns whose spread is eight times as large from 200 to 400."""
    scale = np.repeat([1, 8, 1], 200)[:, None]
    return np.random.default_rng(3).standard_normal((600, 6)) * scale


def test_every_ccid_case(fixtures, backend):
    lines = (fixtures / "ccid-cases/cases.jsonl").read_text().splitlines()
    assert len(lines) == 425
    with np.load(fixtures / "ccid-cases/inputs.npz") as inputs:
        for case in map(json.loads, lines):
            method = Published(
                **{name: case[name] for name in ("norm", "stopping", "step", "scales")}
            )
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "With four components")
                result = tenseg.detect(inputs[case["input"]], method=method, backend=backend)
            assert result.change_points.tolist() == case["change_points"], case
            if case["stopping"] == "ic":
                assert result.solution_path.tolist() == case["solution_path"], case
                expected = case["criterion_minus_first"] or [0]
                assert result.criterion - result.criterion[0] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"dimension_adjusted": True},
        {"restart": "interval"},
        {"preaverage": 3},
        {"subsample": 3},
        {"subsample": 4, "votes": 2, "preaverage": 2},
        {"stopping": "threshold", "min_distance": 50},
        {"scales": (2, 1)},
    ],
)
def test_each_option_finds_the_changes(series, backend, options):
    found = tenseg.detect(series, method=Published(**options), backend=backend).change_points
    assert found == pytest.approx([200, 400], abs=6)


def test_preaveraging_maps_to_the_middle_of_the_last_old_block():
    X = (-1.0) ** np.arange(401) * np.repeat([1, 30], [201, 200])
    assert tenseg.detect(X, method=Published(preaverage=5)).change_points.tolist() == [39 * 5 + 2]


def test_the_adjusted_threshold_is_higher(series):
    plain, adjusted = (
        tenseg.detect(series, method=Published(norm="l2", dimension_adjusted=flag)).solution_path
        for flag in (False, True)
    )
    assert len(adjusted) < len(plain)


def test_l2_with_few_components_is_linf_with_a_warning(series):
    with pytest.warns(tenseg.TensegWarning, match="four components"):
        result = tenseg.detect(series[:, :4], method=Published(norm="l2"))
    assert (
        result.solution_path.tolist()
        == tenseg.detect(series[:, :4], method="published").solution_path.tolist()
    )
    assert "four components" in result.notes[0]


def test_the_limit_of_the_path_is_announced():
    X = (-1.0) ** np.arange(6000) * np.tile(np.repeat([1, 100], 50), 60)
    with pytest.warns(tenseg.TensegWarning, match="only the strongest 100"):
        assert len(tenseg.detect(X, method="published").solution_path) == 100


@pytest.mark.parametrize(
    "options",
    [
        {"norm": "l1"},
        {"stopping": "bic"},
        {"step": 0},
        {"step": 2.5},
        {"scales": ()},
        {"scales": (1, 1)},
        {"scales": (0,)},
        {"restart": None},
        {"votes": 2},
        {"preaverage": True},
        {"dimension_adjusted": "yes"},
    ],
)
def test_a_bad_option_is_named(options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        Published(**options)


def test_a_scale_needs_enough_times(series):
    with pytest.raises(ValueError, match="needs at least 1026"):
        tenseg.detect(series, method=Published(scales=(10,)))


def test_normo_chooses_the_rank_by_default():
    rng = np.random.default_rng(0)
    times = rng.standard_normal((200, 3)) * np.repeat([1, 6], 100)[:, None]
    X = np.einsum("ir,jr,tr->ijt", *rng.standard_normal((2, 12, 3)), times)
    result = tenseg.detect(X + 0.1 * rng.standard_normal(X.shape), method="published")
    assert result.rank == result.normo.rank == 3
    assert result.change_points == pytest.approx([100], abs=2)
