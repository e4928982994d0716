"""How sentences and plots name accounts: their roles, their look-alikes, and `top`."""

import numpy as np
import pandas as pd
import pytest
import xarray

import tenseg
from tenseg._base.short_names import short_names
from tenseg._episodes.shared.ledger import Ledger

REAL, FAKE = (f"0xabcdef{middle * 28}123456" for middle in "01")


def roles(*frames):
    ledger = Ledger(tenseg.read_events(pd.concat(frames)), "rust")
    names = ledger.data.labels["source"]
    return {
        name: role for name, role in zip(names, ledger.tagged.roles.tolist(), strict=True) if role
    }


@pytest.mark.filterwarnings("ignore::tenseg.TensegWarning")
@pytest.mark.parametrize(
    ("n_partners", "n_days", "last", "is_service"),
    [
        (100, 61, 300, True),
        (99, 61, 300, False),
        (100, 60, 300, False),
        (100, 6, 10, True),
        (100, 5, 10, False),
    ],
)
def test_a_service_has_many_partners_for_long(rows_of, n_partners, n_days, last, is_service):
    edges = [("hub", f"u{number}") for number in range(n_partners)]
    again = rows_of([("u0", "hub"), ("hub", "hub")], n_days, n_days + 1)
    found = roles(rows_of(edges, 0, 1), again, rows_of([("y", "z")], last, last + 1))
    assert found == ({"hub": 2} if is_service else {})


def test_a_deposit_address_forwards_what_others_send_it(everyday, rows_of):
    def account(name, n_to_hub, n_elsewhere, n_from_hub, n_from_others):
        edges = (name, "hub"), (name, "u1"), ("hub", name), ("u2", name)
        counts = n_to_hub, n_elsewhere, n_from_hub, n_from_others
        return pd.concat(rows_of([edge], 5, 6, n) for edge, n in zip(edges, counts, strict=True))

    added = (
        account("a", 19, 1, 1, 2),
        account("b", 18, 1, 0, 2),
        account("c", 5, 0, 2, 2),
        account("d", 5, 0, 0, 0),
    )
    found = roles(everyday, *added)
    assert [found.get(name) for name in ("a", "b", "c", "d", "hub")] == [1, None, None, None, 2]


def test_a_group_says_so_if_it_has_a_service_that_it_does_not_name(find, rows_of):
    names = [*"abcdefg", "hub"]
    edges = [(a, b) for a in names for b in names if a != b]
    group = find(rows_of(edges, 60, 64, 2), rows_of(edges[:21], 60, 64), kind="group")[0]
    assert group.summary.endswith("any other time. These accounts include 1 service.")


def test_look_alikes_are_as_long_as_it_takes():
    other, late = f"0xabcdef{'0' * 28}654321", f"0xabcdef{'0' * 27}1123456"
    assert short_names([REAL, FAKE, other], 140) == [
        "0xabcdef0000…123456",
        "0xabcdef1111…123456",
        "0xabcdef…654321",
    ]
    assert short_names([REAL, late], 15) == [REAL, late]
    assert len(set(short_names([f"Tether USD {n} on the main chain" for n in (1, 2)], 15))) == 2
    assert short_names([REAL, REAL], 140) == ["0xabcdef…123456"] * 2


def test_a_look_alike_anywhere_in_the_ledger_lengthens_a_name_everywhere(
    everyday, rows_of, tmp_path
):
    pair = (
        rows_of([(REAL, "b"), ("b", REAL)], 60, 150, 40),
        rows_of([(REAL, "c"), ("c", REAL)], 20, 22, 90),
    )
    rows = pd.concat([everyday, *pair, rows_of([(FAKE, "u1")], 3, 4)])
    result = tenseg.detect(events := tenseg.read_events(rows))
    found = [*tenseg.episodes(events, limit=1), tenseg.flows(rows)[0]]
    changes = [result.explain(i).summary for i in range(len(result.change_points))]
    for text in *(e.summary for e in found), " ".join([*changes, *result.spikes.summary]):
        assert "0xabcdef0000…123456" in text
        assert "0xabcdef…" not in text
    for episode in found[0], found[-1]:
        graph = episode.plot().figure.axes[1]
        assert "0xabcdef0000…123456" in [text.get_text() for text in graph.texts]
    result.save(tmp_path / "result.json")
    loaded = tenseg.load_result(tmp_path / "result.json")
    assert "0xabcdef0000…123456" in loaded._cache["episodes"][0].captions


@pytest.mark.parametrize(("top", "is_said"), [(50, True), (5000, False), (None, False)])
def test_with_top_every_sentence_says_what_it_counts(everyday, rows_of, top, is_said):
    pair = rows_of([("a", "b"), ("b", "a")], 20, 22, 200)
    events = tenseg.read_events(
        pd.concat([everyday, pair, rows_of([("c", "hub")], 90, 150, 50)]), top=top
    )
    result = tenseg.detect(events)
    texts = [
        *(e.summary for e in tenseg.episodes(events, limit=1)),
        result.explain(0).summary,
        result.spikes.summary[0],
    ]
    caveat = " This counts only the transfers among the top 50 accounts."
    np.testing.assert_array_equal([text.endswith(caveat) for text in texts], [is_said] * 4)


def last_flood(times):
    X = np.zeros((1, 1, len(times)))
    X[..., -1] = 90
    return tenseg.episodes(xarray.DataArray(X, {"time": times}, ["a", "b", "time"]))[0]


@pytest.mark.parametrize(
    ("times", "end"),
    [
        ([0, 1, 2, 10, 15], 20),
        (pd.date_range("2024-01-01", periods=5, freq="MS"), pd.Timestamp("2024-06-01")),
        (list("abcde"), None),
    ],
    ids=["numbers", "months", "text"],
)
def test_the_end_of_the_last_period_is_worked_out_if_it_can_be(times, end):
    burst = last_flood(times)
    assert (burst.start_time, burst.end_time) == (times[-1], end)


@pytest.mark.parametrize(
    ("n_layers", "words"), [(1, ""), (3, " on layers 2, 1 and 0"), (4, " on 4 layers")]
)
def test_a_sentence_names_up_to_three_layers_the_largest_first(n_layers, words):
    X = np.zeros((n_layers, 2, 2, 100))
    X[:, 0, 1, 40] = X[:, 1, 0, 40] = 5 + np.arange(n_layers)
    assert f" back{words} in period 40," in tenseg.episodes(X)[0].summary
