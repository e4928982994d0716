"""A matrix's columns are explained, and drawn, each in its own units."""

import re

import dask.array
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import tenseg
from tenseg._result.explanation import explain
from tenseg._result.shared import column_units
from tenseg._result.shared.precision import distinct_texts
from tenseg._tensor import as_labelled


def step_on_a_high_level(n_columns, exponents=(-9, 12), sigma=1.0):
    """The last column rises by 5σ at time 100, from a level of 10⁸."""
    rng = np.random.default_rng(n_columns)
    scales = 10.0 ** rng.uniform(*exponents, n_columns)
    X = (rng.standard_normal((200, n_columns)) + rng.choice([0, 10, -1e4], n_columns)) * scales
    X[:, -1] = 1e8 + sigma * (rng.standard_normal(200) + 5 * (np.arange(200) >= 100))
    return X


@pytest.mark.parametrize("n_columns", [5, 32, 33, 200])
@pytest.mark.parametrize("exponents", [(0, 0), (-9, -6), (-9, 12), (-300, 300)])
@pytest.mark.parametrize("sigma", [1e-3, 1, 1e6])
def test_a_step_on_a_high_level_is_explained_as_that_column(n_columns, exponents, sigma):
    X = step_on_a_high_level(n_columns, exponents, sigma)
    explanation = explain(as_labelled(X), 0, 100, 200)
    assert explanation.summary.startswith(f"Activity shifted: entry {n_columns - 1} of mode 0 rose")
    figures = re.findall(r"\d[\d,.]*", explanation.summary.split("rose")[1])
    stated = np.diff([0, *(float(figure.replace(",", "")) for figure in figures)])[-1]
    assert stated == pytest.approx(5 * sigma, 0.3)
    table = explanation.top(0, n_columns)
    assert table.score.iloc[0] > 12 > 4.5 > table.score.iloc[1]
    units = np.abs(X).max(axis=0)[table.index]
    columns = X[:, table.index] / units
    assert (table.before / units).tolist() == pytest.approx(columns[:100].mean(axis=0))
    assert (table.sd_after / units).tolist() == pytest.approx(columns[100:].std(axis=0), 1e-3, 0)
    assert table.change.iloc[0] == pytest.approx(X[100:, -1].mean() - X[:100, -1].mean(), 1e-4)


@pytest.mark.parametrize("form", [sparse.csr_array, lambda X: dask.array.from_array(X, (70, 9))])
def test_every_form_of_a_matrix_is_explained_alike(monkeypatch, form):
    X = step_on_a_high_level(9)
    X[:, 0] = 0
    X[:, 1] = np.arange(200) % 7 == 0
    X[30, -1] = 0  # One dropout must not hide the step.
    expected = explain(as_labelled(X), 0, 100, 200).top(0)
    monkeypatch.setattr(column_units, "_READ", 1000)
    monkeypatch.setattr(column_units, "_RUN", 500)
    ours = explain(as_labelled(form(X)), 0, 100, 200).top(0)
    pd.testing.assert_frame_equal(ours, expected)
    assert (ours.index[0], len(ours)) == (8, 8)


def test_a_printed_explanation_shows_the_step():
    explanation = explain(as_labelled(step_on_a_high_level(40, sigma=1e-3)), 0, 100, 200)
    for text in repr(explanation), explanation._repr_html_():
        before, after = (
            float(x.replace(",", "")) for x in re.findall(r"\b(?:99|100),\d{3},[\d.]+", text)[:2]
        )
        assert (before, after) == pytest.approx((1e8, 1e8 + 0.005), abs=1e-3)


def test_a_change_of_spread_on_a_high_level():
    X = step_on_a_high_level(40)
    X[:, -1] = 1e8 + np.random.default_rng(0).standard_normal(200) * np.repeat([1, 6], 100)
    explanation = explain(as_labelled(X), 0, 100, 200)
    assert (explanation.kind, explanation.top(0).index[0]) == ("spread", 39)


def test_the_total_leads_only_if_it_moved_in_the_datas_own_units():
    X = np.random.default_rng(0).standard_normal((200, 6)) + np.repeat([10, 12], 100)[:, None]
    before = np.median(X[93:100].sum(axis=1))
    summary = explain(as_labelled(X), 0, 100, 200).summary
    assert summary.startswith(f"Total activity rose from {before:.3g}")
    X[:, 0] = 1e9 * np.random.default_rng(1).standard_normal(200)
    assert explain(as_labelled(X), 0, 100, 200).kind == "shift"


@pytest.mark.parametrize("n_columns", [33, 200])
def test_detect_finds_that_step_and_names_its_column(n_columns):
    X = step_on_a_high_level(n_columns)
    result = tenseg.detect(pd.DataFrame(X).add_prefix("c"))
    assert result.change_points.tolist() == [100]
    assert f"c{n_columns - 1} rose from 100,000,000 to 100,000,005" in result.explain(0).summary


@pytest.mark.parametrize("form", [np.asarray, lambda X: pd.DataFrame(X).add_prefix("c")])
def test_the_report_draws_that_column_and_shows_its_step(tmp_path, form):
    X = step_on_a_high_level(40)
    X[:, -1] += 1e10
    result = tenseg.detect(form(X))
    assert result.change_points.tolist() == [100]
    np.testing.assert_array_equal(result.plot().lines[7].get_ydata(), X[:, -1])
    result.report(tmp_path / "r.html")
    row = "39</td><td>10,100,000,000</td><td>10,100,000,005</td>"
    assert row in (page := (tmp_path / "r.html").read_text("utf-8"))
    assert "each is measured against itself" in page


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([0.5, 1234.2], ["0.5", "1,234"]),
        ([2, 2], ["2", "2"]),
        ([1.0012, 1.0033], ["1.001", "1.003"]),
        ([100.49, 100.51], ["100.49", "100.51"]),
        ([-1.7e308, 1.7e308], ["-1.7e+308", "1.7e+308"]),
    ],
)
def test_numbers_get_the_digits_that_tell_them_apart(values, texts):
    assert distinct_texts(values) == texts
