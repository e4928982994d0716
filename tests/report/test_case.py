"""What a case keeps of each series and each layer, and how the page lists it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tenseg
from tenseg._base.sentences import Sentence
from tenseg._case import traces
from tenseg._case.dossiers import dossiers_of, saved_dossiers
from tenseg._case.gather import gather
from tenseg._case.index import PARTS, index_of
from tenseg._case.model import Arrow, Box, Case, Flows, Graph
from tenseg._report.page import matrices
from tenseg._report.page.accounts import Accounts
from tenseg._report.page.contents import Contents
from tenseg._result.explanation.correlations import Correlations
from tenseg._result.moves import Move


def test_a_long_series_keeps_its_ends_and_each_bins_extremes():
    row = np.array([5, 9, 1, 5, 3, 4, 4, 8, 7, 2, 6])
    assert traces.extremes(row, 3).tolist() == [0, 1, 2, 3, 4, 6, 7, 9, 10]
    assert traces.extremes(row, 4).tolist() == [*range(11)]


@pytest.mark.parametrize(
    ("split", "lengths", "first", "last"),
    [(100, None, 72, 127), (10, (7, 7), 0, 37), (100, (40, 20), 40, 129), (190, (7, 7), 162, 199)],
)
def test_a_trace_reaches_four_weeks_or_half_as_far_again_as_its_levels(split, lengths, first, last):
    move = lengths and Move(0, 0, (1, 2), lengths, is_weekly=True, score=9, is_clear=True)
    trace = traces.around(Sentence("x"), 2.0 * np.arange(200), split, move)
    assert trace.times == tuple(range(first, last + 1))
    assert trace.values == tuple(2 * time for time in trace.times)
    assert (trace.levels, trace.lengths, trace.is_spread) == (move and (1, 2), lengths, False)


@pytest.fixture(scope="module")
def rows():
    """In 50 days, a pays b twice a day in A, and eight times in B. In C, c pays d once a day, and
    20 times from day 30. In D, e and f pass an amount back and forth on day 10."""
    days = {"Aab": np.repeat(range(50), 2), "Bab": np.repeat(range(50), 8), "Def": [10]}
    days |= {"Ccd": np.repeat(range(50), [1] * 30 + [20] * 20), "Dfe": [10.5]}
    frame = pd.DataFrame(
        [(day, *letters) for letters, own in days.items() for day in own],
        columns=["time", "token", "from", "to"],
    )
    return frame.assign(time=pd.Timestamp("2024") + pd.to_timedelta(frame.time, "D"), amount=5.0)


@pytest.fixture(scope="module")
def result(rows):
    return tenseg.detect(tenseg.read_events(rows))


@pytest.fixture(scope="module")
def case(result, rows):
    return gather(result, rows)


def test_layers_rank_by_their_findings_then_their_round_trips_then_their_transfers(case):
    table = case.layers
    assert [(own.name, own.transfers, own.share) for own in table.rows] == [
        *[("C", 430, 0), ("D", 2, 1), ("B", 400, 0), ("A", 100, 0)]
    ]
    assert table.rows[0].spark == (1,) * 30 + (20,) * 20
    assert table.rows[1].spark == (0,) * 10 + (20,) + (0,) * 39
    (rise,) = table.findings
    assert (rise.id, rise.row, rise.start, rise.p_value < 0.01) == ("C-rise-30", 0, 30, True)
    assert (rise.trace.name.text, rise.trace.levels) == ("transfers", (1, 20))
    assert case.total.values == (11,) * 10 + (13,) + (11,) * 19 + (30,) * 20
    assert case.flows.share is None


def test_only_a_ledger_of_one_layer_has_a_share_of_its_own(rows):
    one = rows[rows.token.isin(["A", "D"])].drop(columns="token")
    assert gather(tenseg.detect(tenseg.read_events(one)), one).flows.share == 2 / 102
    several = rows.assign(amount=5.0 * (rows.token == "D"))
    assert gather(tenseg.detect(tenseg.read_events(several)), several).flows.share is None


def test_the_table_of_layers_is_that_of_screen_whatever_else_detect_was_given(result):
    changed = replace(result, method=tenseg.Calibrated(min_size=24))
    assert [own.id for own in gather(changed).layers.findings] == ["C-rise-30"]


def test_only_the_leading_findings_are_plotted_and_summarised(rows, monkeypatch):
    for name, limit in ("PLOTTED", 1), ("SUMMARIES", 2), ("FINDINGS", 3):
        monkeypatch.setattr(f"tenseg._case.layers._MOST_{name}", limit)
    rises = pd.concat([rows[rows.token == "C"].assign(token=name) for name in "WXYZ"])
    table = gather(tenseg.detect(tenseg.read_events(rises))).layers
    kept = [(own.row, bool(own.summary), bool(own.trace)) for own in table.findings]
    assert (kept, table.n_findings) == ([(0, True, True), (1, True, False), (2, False, False)], 4)


def test_a_leads_dossier(case):
    (dossier,) = case.flows.dossiers
    arrows = Arrow(0, 1, 5), Arrow(1, 0, 5)
    assert dossier.graph == Graph((Box("e"), Box("f")), arrows, True, True, 10)
    assert (dossier.own, dossier.n_partners, dossier.is_partial) == (("e", "f"), 0, False)
    assert dossier.edges == (("D", "e", "f"), ("D", "f", "e"))


def test_the_best_lead_gets_four_shares_of_the_accounts_and_what_others_leave(monkeypatch):
    paths = ([f"{name}{i}" for i in range(n)] for name, n in (("a", 30), ("b", 20), ("c", 4)))
    hops = [(t, path[t], path[t + 1], 5.0) for path in paths for t in range(len(path) - 1)]
    leads = tenseg.flows(pd.DataFrame(hops, columns=["time", "from", "to", "amount"]), within=99)
    monkeypatch.setattr("tenseg._case.dossiers._MOST_ACCOUNTS", 29)
    found = [(len(own.accounts), own.n_own, own.is_partial) for own in dossiers_of(leads)]
    assert found == [(20, 28, True), (5, 18, True), (4, 2, False)]


def test_dossiers_from_an_old_files_sketches(sketch_of):
    group, burst = sketch_of([(0, 1, 3)], n_hidden=4), sketch_of([(0, 1, 3)], "burst")
    assert [
        (own.id, own.n_own, own.n_partners, own.graph.total, own.graph.has_amounts)
        for own in saved_dossiers([group, burst, group])
    ] == [("group-0", 6, 0, 3, False), ("burst-0", 0, 2, 3, False), ("group-1", 6, 0, 3, False)]


def test_each_account_is_listed_with_its_part_in_each_finding(result, case):
    index = index_of(result, case)
    assert {name: PARTS[part] for name, part in index["e"].items()}["round-trip-0"] == "is in"
    assert PARTS[index["c"]["C-rise-30"]] == "is named in"
    assert PARTS[index["d"]["change-0"]] in ("is named in", "moved clearly at")
    assert "change-0" not in index["a"]
    others = Accounts(result, case).sharing("change-0", ("c",))
    assert ("C-rise-30" in others, "change-0" in others) == (True, False)
    as_service = Accounts(result, replace(case, roles={"c": 2, "d": 1}, names={"c": "Cy"}))
    assert as_service.sharing("change-0", ("c",)) == []
    assert [as_service.role(own) for own in "cde"] == ["service", "deposit address", ""]
    script = as_service.for_script()
    text, name, role, *pairs = script["accounts"][as_service.number("c")]
    assert (text, name, role, script["paths"]) == ("c", "Cy", 2, {})
    findings = [script["findings"][number] for number in pairs[::2]]
    assert dict(zip(findings, pairs[1::2], strict=True)) == index["c"]


def test_the_first_screen_of_an_export(result, case):
    page = Contents(result, case)
    assert page.scope == (
        "932 events among 6 accounts in 4 tokens, over 50 days from 2024-01-01 to 2024-02-19."
    )
    assert (page.lanes, page.has_more_leads) == ("Events per day, all tokens together", False)
    assert Contents(result, replace(case, total=None)).lanes == (
        "Events per day of the layers, each on its own scale"
    )
    ids = [own.id for own in page.strongest]
    assert (ids[:2], page.strongest[ids.index("C-rise-30")].about) == (
        ["change-0", "round-trip-0"],
        "C, 2024-01-31",
    )
    assert page.leads["round trip"][0].window == (10, 11)


@pytest.mark.parametrize(
    ("first", "window"),
    [
        ("2024-01-01", (1, 2)),
        ("2024-01-01 06:00", (1, 3)),
        ("2023-12-30 06:00", (0, 1)),
        ("2023-12-30", None),
    ],
)
def test_a_flows_window_covers_the_periods_that_it_overlaps(result, case, sketch_of, first, window):
    """Its own periods are half days, and it lasts from the second day of those to the third."""
    times = pd.date_range(first, periods=7, freq="12h", tz="Asia/Tokyo")
    flows = Flows((sketch_of([(0, 1)], "chain"),), case.flows.dossiers, times, None, "1D")
    (lead,) = Contents(result, replace(case, flows=flows)).leads["chain"]
    assert (lead.window, lead.axis.start, lead.axis.end) == (window, 0, 6)


def test_the_scope_of_a_tensor(counts):
    page = Contents(tenseg.detect(counts[1]), Case((), ()))
    assert page.scope == "Slices of 5 × 5, over 120 periods from 0 to 119."
    assert (page.lanes, page.when(3), page.layer_noun) == ("Total per period", "index 3", "layer")


def test_correlations_are_shaded_against_the_largest(result, monkeypatch):
    """The pairs are ab, ac and bc."""
    before, after, scores = np.array([[0, 0.1, 0], [0.4, 0.1, -0.2], [9, 5, 6]])
    clear = Correlations(0, pd.Index([*"abc"]), 3, False, before, after, scores, chance=5)
    faint = replace(clear, mode=1, scores=scores - 3)
    monkeypatch.setattr(matrices, "saved_correlations", lambda _: [faint, clear])
    ab, ac, bc = "M1 0h1v1h-1zM0 1h1v1h-1z", "M2 0h1v1h-1zM0 2h1v1h-1z", "M2 1h1v1h-1zM1 2h1v1h-1z"
    sides = [[(0.2, ac)], [(-0.5, bc), (0.2, ac), (1, ab)]]
    drawn = matrices.of(result.explain(0))
    assert drawn == matrices.Matrices("layers", [*"abc"], True, 0.4, sides, ab + bc)
    monkeypatch.setattr(matrices, "_MOST_ENTRIES", 2)
    drawn = matrices.of(result.explain(0))
    assert (drawn.names, drawn.is_whole, drawn.changed) == ([*"ab"], False, ab)
