"""The whole text of a small result, in each form in which it is printed."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tenseg
from tenseg._cli.result_formats import formatted
from tenseg._result.headline.spikes import Spike


@pytest.fixture(scope="module")
def result():
    """Column a steps up on day 20, and down on day 40. The figures are set by hand."""
    columns = {"a": np.repeat([1.0, 9, 3], 20), "=b": 2.0}
    found = tenseg.detect(pd.DataFrame(columns, pd.date_range("2024", periods=60)), rank=1)
    assert found.change_points.tolist() == [20, 40]
    return replace(
        found,
        method=tenseg.Calibrated(alpha=0.05),
        p_values=np.array([1.2e-9, 0.0123]),
        intervals=np.array([[20, 20], [38, 41]]),
        gradual=np.array([False, True]),
        sizes=np.array([0.5, np.nan]),
        notes=("<Mind>\x07",),
        _spikes=(Spike(3, 4, 0.75, "It spiked."),),
    )


TEXT = r"""2 changes in a 2 × 60 tensor
time: axis 0 of the input, 60 slices, 2024-01-01 to 2024-02-29
method: Calibrated(alpha=0.05), cp of rank 1
change  index  time        size  p-value  95% interval  id
0       20     2024-01-21  50%   1e-09    2024-01-21    change-0

Gradual changes, whose exact times mean little:
change  index  time        size  p-value  95% interval              id
1       40     2024-02-10  -     0.0123   2024-02-08 to 2024-02-11  change-1

Spikes, which are too brief to be changes:
spike  index  time        id       what happened
0      3      2024-01-04  spike-0  It spiked.
note: <Mind>\x07"""


def test_the_text(result):
    assert repr(result) == TEXT


def test_a_notebook_gets_the_same_words_in_tables(result):
    markup = result._repr_html_()
    words = TEXT.replace("note: <Mind>", "&lt;Mind&gt;").split()
    assert re.sub("<.*?>", " ", markup).split() == words
    assert (markup.count("<table>"), markup.count("<th>"), markup.count("<td>")) == (3, 19, 19)
    assert "<th>id</th></tr><tr><td>0</td>" in markup


def test_columns_that_a_result_lacks_are_left_out(result):
    lacking = dict.fromkeys(["time_labels", "sizes", "p_values", "intervals", "gradual", "_spikes"])
    assert repr(replace(result, **lacking, notes=())).splitlines()[1:] == [
        "time: axis 0 of the input, 60 slices",
        "method: Calibrated(alpha=0.05), cp of rank 1",
        "change  index  id",
        "0       20     change-0",
        "1       40     change-1",
    ]


def test_only_the_ten_largest_spikes_are_printed_in_their_order(result):
    spikes = tuple(Spike(i, i + 1, abs(i - 4) + i / 99, "") for i in range(12))
    caption, _, *rows = repr(replace(result, _spikes=spikes, notes=())).splitlines()[-12:]
    assert caption == "Spikes, which are too brief to be changes (the 10 largest of 12):"
    assert [int(row.split()[0]) for row in rows] == [0, 1, 2, *range(5, 12)]


def test_the_commands_table_adds_the_summaries_and_drops_what_was_a_warning(result):
    lines = formatted(result, "table", result.notes).splitlines()
    assert lines[3].endswith("id        what changed")
    assert lines[8].endswith(f"change-1  {result.explain(1).summary}")
    assert lines[-1].endswith("It spiked.")


def test_csv(result):
    header, *rows = formatted(result, "csv").splitlines()
    assert header == (
        "change,change_point,time,p_value,earliest,latest,gradual,kind,top_column,summary,size,id"
    )
    starts = "0,20,2024-01-21,1.2e-09,20,20,False", "1,40,2024-02-10,0.0123,38,41,True"
    for i, (row, start, size) in enumerate(zip(rows, starts, ["0.5", ""], strict=True)):
        own = result.explain(i)
        assert row.replace('"', "") == f"{start},{own.kind},a,{own.summary},{size},change-{i}"


def test_json(result):
    document = json.loads(formatted(result, "json"))
    changes = [(own["id"], own["summary"]) for own in document.pop("changes")]
    assert changes == [(f"change-{i}", result.explain(i).summary) for i in (0, 1)]
    spike = {"start": 3, "end": 4, "time": "2024-01-04T00:00:00", "size": 0.75}
    assert document == {
        "change_points": [20, 40],
        "times": ["2024-01-21T00:00:00", "2024-02-10T00:00:00"],
        "p_values": [1.2e-9, 0.0123],
        "intervals": [[20, 20], [38, 41]],
        "gradual": [False, True],
        "sizes": [0.5, None],
        "period": None,
        "spikes": [spike | {"summary": "It spiked.", "id": "spike-0"}],
        "shape": [2, 60],
        "modes": ["column", "time"],
        "method": {"name": "calibrated", "alpha": 0.05, "min_size": 4, "period": None},
        "rank": 1,
        "settings": {},
        "notes": ["<Mind>\x07"],
    }


def test_episodes_in_a_terminal_and_a_notebook():
    rows = {"time": [1, 2], "source": ["a", "b"], "target": ["b", "a"], "amount": 5.0}
    found = tenseg.flows(pd.DataFrame(rows), within=5)
    found = replace(
        found, _episodes=(replace(found[0], score=1234.5, summary="<x>"),), _notes=("<\x07>",)
    )
    text = (
        "1 round trip and 0 chains\n"
        "episode  kind        score  id            what happened\n"
        "0        round trip  1,234  round-trip-0  <x>\n"
        "A score orders the leads of one kind. It is not a p-value, and a lead is not proof.\n"
        r"<\x07>"
    )
    assert (repr(found), repr(found[0])) == (text, "Episode(round trip, score 1,234: <x>)")
    markup = found._repr_html_()
    escaped = text.replace("<", "&lt;").replace(">", "&gt;")
    assert re.sub("<.*?>", " ", markup).split() == escaped.split()
    assert (markup.count("</th>"), markup.count("</td>")) == (5, 5)
    assert "<table" not in replace(found, _episodes=())._repr_html_()


def test_the_first_screen_of_an_array(result, tmp_path, page_text):
    result.report(page := tmp_path / "r.html")
    assert page_text(page).startswith(
        "2 changes found 2 columns, over 60 periods from 2024-01-01 to 2024-02-29. "
        "Summary Changes (2) Spikes (1) Notes (1) Settings Timeline Each column, on its own scale."
    )
    summaries = [result.explain(change).summary for change in (0, 1)]
    assert page_text(page, "strongest") == (
        f"Strongest findings change-0 2024-01-21. {summaries[0]} "
        f"change-1 2024-02-10. {summaries[1]} spike-0 2024-01-04. It spiked."
    )
    assert "at most 5% of runs" in page_text(page, "summary")
    second = page_text(page, "change-1")
    assert " p-value 0.0123; 95% interval 2024-02-08 to 2024-02-11 " in second
    assert "segment 2024-01-21 to 2024-02-09, and “after” is 2024-02-10 to 2024-02-29." in second
    assert page_text(page, "settings") == (
        "Settings methodcalibrated alpha0.05 min size4 decompositioncp rank1 seed0 "
        f"backend{result.backend}"
    )
