"""What the report says of a lead's money, and what it does with odd input."""

import json
import re

import dask.dataframe
import numpy as np
import pandas as pd
import pytest

import tenseg
from tenseg._case.evidence import Surroundings, evidence_of
from tenseg._case.gather import gather
from tenseg._case.index import PARTS, index_of
from tenseg._case.model import Party, Position

pytestmark = pytest.mark.usefixtures("few_leads")


def transfers(rows, *more):
    frame = pd.DataFrame(rows, columns=["time", "source", "target", "amount", *more])
    return frame.astype({"amount": float})


def positions(evidence):
    return {
        own.account: (own.paid, own.received, own.gain) for own in evidence.balances[0].positions
    }


def test_an_items_price_goes_to_its_seller():
    rows = transfers([(1, "a", "b", 10, 7), (2, "b", "a", 12, 7)], "item")
    assert positions(evidence_of(rows, "ab", 9, None)) == {"a": (12, 10, -2), "b": (10, 12, 2)}


def test_the_ends_of_a_long_chain_are_never_netted_out_in_the_crowd():
    rows = transfers([(i, i, i + 1, 0.1 + 0.2 * (i % 2) + 0.2 * (1 - i % 2)) for i in range(30)])
    evidence = evidence_of(rows, [str(i) for i in range(1, 30)], 9, None)
    gains = {account: round(own[2], 9) for account, own in positions(evidence).items() if own[2]}
    assert gains == {"0": -0.3, "30": 0.3}
    assert sum(own.size for own in evidence.balances[0].positions) == 31
    assert [own.account for own in evidence.funders.parties] == ["0"]


def test_amounts_of_different_layers_are_never_added():
    rows = [(1, "a", "b", 5, "X"), (2, "b", "a", 5, "X"), (3, "a", "b", 1e6, "Y")]
    rows += [(4, "a", "b", None, "X"), (5, "a", "b", 0, "Z")]
    evidence = evidence_of(transfers(rows, "layer"), "ab", 2, None)
    assert [(own.layer, own.volume) for own in evidence.balances] == [("X", 10), ("Y", 1e6)]
    assert evidence.balances[1].positions[0] == Position("a", 1, 1e6, 0, -1e6)
    assert (evidence.n_rows, evidence.n_amounts, evidence.csv.count("\n")) == (5, 4, 3)


def test_funders_are_before_or_during_it_and_destinations_during_or_after():
    own = transfers([(50, "a", "b", 5, "X"), (60, "b", "a", 5, "X")], "layer")
    near = [(39, "early", "a", 9, "X"), (40, "small", "a", 1, "X"), (45, "a", "before", 9, "X")]
    near += [(41, "other", "b", 1e9, "Y"), (55, "large", "b", 2, "X"), (60, "large", "a", 2, "X")]
    near += [(61, "late", "a", 9, "X"), (70, "b", "out", 3, "X"), (71, "b", "gone", 9, "X")]
    near += [(50, "poisoner", "a", 0, "X"), (50, "spammer", "a", 1e77, "X")]
    near = pd.concat([own, transfers(near, "layer")])[::-1]
    evidence = evidence_of(own, "ab", 9, Surroundings(near, 10, "10 steps", near))
    assert evidence.funders.parties == (
        Party("large", "X", 2, 4, "55"),
        Party("small", "X", 1, 1, "40"),
        Party("other", "Y", 1, 1e9, "41"),
    )
    assert (evidence.funders.n_accounts, evidence.funders.n_empty) == (3, 2)
    assert evidence.destinations.parties == (Party("out", "X", 1, 3, "70"),)
    assert evidence.funders.remarks == evidence.destinations.remarks == ()


def test_a_side_says_where_the_data_ends_and_what_amounts_are_odd():
    own = transfers([(50, "a", "b", 5), (60, "b", "a", 5)])
    near = pd.concat([transfers([(45, "f", "a", -5)]), own])
    evidence = evidence_of(own, "ab", 9, Surroundings(near, 10, "10 steps", near))
    assert evidence.funders.remarks == (
        "Nothing is known before 45, the first row that was read.",
        "The sums take 1 negative amount as sent by the row's sender.",
    )
    assert evidence.destinations.remarks[0].startswith("Nothing is known after 60,")


def test_a_seller_is_no_funder_and_a_funder_no_seller():
    own = transfers([(50, "a", "b", 5, 7), (60, "b", "a", 5, 7)], "item")
    near = [(45, "funder", "a", 9, None), (46, "seller", "a", 8, 7), (61, "a", "buyer", 7, 7)]
    near = pd.concat([own, transfers([*near, (62, "b", "out", 6, None)], "item")])
    sides = evidence_of(own, "ab", 9, Surroundings(near, 10, "", near)).sides
    assert [own.accounts for own in sides] == [("funder",), ("out",), ("seller",), ("buyer",)]


def test_a_small_gain_among_large_amounts_is_no_rounding_error():
    rows = transfers([(1, "a", "b", 5e12 + 80), (2, "b", "a", 5e12)])
    assert [own[2] for own in positions(evidence_of(rows, "ab", 9, None)).values()] == [-80, 80]
    assert "largest net gain was 80, by b" in tenseg.flows(rows, within=5)[0].summary


def test_a_graph_of_amounts_says_that_it_has_only_one_token(ledger, tmp_path, address, page_text):
    rows = ledger[ledger["From"] == address("spammer")]
    rows = rows.assign(Amount=1e5, Token=["AAA", "CCC"] * 35, To=["x", "y"] * 35)
    rows = pd.concat([ledger[ledger["From"] != address("spammer")], rows])
    tenseg.detect(tenseg.read_events(rows, weight="Amount")).report(tmp_path / "r.html")
    assert "is drawn, as amounts of different" in page_text(tmp_path / "r.html", "bursts")


@pytest.mark.parametrize("reach", ["2 days", "36 hours", "90 seconds"])
def test_the_reach_is_given_in_plain_units(ledger, reach):
    rows = ledger[(ledger["Token"] == "AAA") & (ledger["DateTime (UTC)"] < "2024-02-10")]
    case = gather(tenseg.detect(tenseg.read_events(rows)), rows, pd.Timedelta(reach))
    assert case.dossiers[0].evidence.reach == reach


@pytest.mark.parametrize(
    ("edit", "part"),
    [
        (lambda rows: rows, "funded"),
        (lambda rows: rows.drop(columns="Amount"), "sent to"),
        (lambda rows: rows.assign(TokenId=1), "sent items to"),
    ],
)
def test_a_sender_too_small_to_be_listed_is_found_with_its_true_part(ledger, address, edit, part):
    gifts = ledger[ledger["From"] == address("funder")].sample(9, replace=True)
    gifts = gifts.assign(From=list("abcdefghi"), Amount=range(1, 10))
    rows = edit(pd.concat([ledger, gifts.assign(**{"Transaction Hash": range(9)})]))
    case = gather(result := tenseg.detect(tenseg.read_events(rows)), rows)
    listed = {own.account for side in case.dossiers[0].evidence.sides for own in side.parties}
    assert PARTS[index_of(result, case)[min({*"abcdefghi"} - listed)]["group-0"]] == part


def test_edges_are_shown_with_what_they_are_ranked_by(folder, page_text):
    chain = page_text(folder / "r.html", "chain-0")
    assert re.search(r"largest of 10 edges amount in this lead outside it.{30,50}5,000 0", chain)
    assert "count in this lead outside it" in page_text(folder / "r.html", "group-0")


def test_the_command_for_the_rows_finds_files_and_names_no_outer_folder(
    ledger, tmp_path, cli, page_text, monkeypatch
):
    paths = [tmp_path / "private" / name for name in ("a/t.csv", "b/t.csv", "c/skip.txt")]
    for path, rows in zip(paths, [ledger[:1200], ledger[1200:], ledger["From"][:1]], strict=True):
        path.parent.mkdir(parents=True, exist_ok=True)
        rows.to_csv(path, index=False, header=path.suffix == ".csv")
    for place, inner in (tmp_path, "private/"), (paths[0].parent, ""):
        monkeypatch.chdir(place)
        cli("detect", *paths[:2], "--ignore", paths[2], "--report", tmp_path / "r.html")
        command = (
            f"episodes {inner}a/t.csv {inner}b/t.csv --ignore {inner}c/skip.txt --rows group-0"
        )
        assert command in page_text(tmp_path / "r.html", "group-0")


def test_the_page_gives_no_command_that_would_screen_other_series(folder, cli, tmp_path):
    for flags, has_command in ([], True), (["--min-amount", 5], False):
        cli("detect", folder / "t.csv", *flags, "--save", tmp_path / "r.json")
        commands = json.loads((tmp_path / "r.json").read_text())["case"]["commands"]
        assert ("screen" in commands) == has_command


def test_a_services_customers_did_not_fund_a_group_that_it_is_in(ledger, address):
    rows = ledger.replace(address("ring 2"), address("exchange"))
    group = gather(tenseg.detect(tenseg.read_events(rows)), rows).dossiers[0]
    assert address("exchange") in group.accounts[: group.n_own]
    assert [own.account for own in group.evidence.funders.parties] == [address("funder")]


def test_dask_and_other_time_zones_give_the_same_evidence(ledger):
    options = {"timezone": "Pacific/Auckland", "start": "2024-01-02", "end": "2024-04-01"}
    result = tenseg.detect(tenseg.read_events(ledger, **options))
    frames = ledger, dask.dataframe.from_pandas(ledger, npartitions=3)
    here, there = (gather(result, tenseg.read_transfers(own, **options)) for own in frames)
    assert (here.dossiers, here.flows.dossiers) == (there.dossiers, there.flows.dossiers)
    assert [own.evidence.n_rows for own in here.flows.dossiers[:1]] == [120]


def test_other_transfers_get_a_warning_that_the_page_repeats(ledger, tmp_path, page_text):
    result = tenseg.detect(tenseg.read_events(ledger))
    with pytest.warns(tenseg.TensegWarning, match="of these match it"):
        result.report(tmp_path / "r.html", transfers=ledger[:200])
    assert "with the same options" in page_text(tmp_path / "r.html", "summary")
    assert "None of the transfers" in page_text(tmp_path / "r.html", "group-0")


@pytest.mark.parametrize(
    ("edit", "flags", "part", "words"),
    [
        (lambda rows: rows.drop(columns="Amount"), [], "group-0", "have no amounts"),
        (lambda rows: rows.assign(Amount=0), [], "group-0", "Nothing moved"),
        (
            lambda rows: rows.assign(Amount=np.where(rows.index % 2, 0, np.nan)),
            [],
            "group-0",
            "are zero. What moved in the other rows is unknown",
        ),
        (lambda rows: rows, ["--start", "2024-01-29"], "group-0", "known before 2024-01-29"),
        (lambda rows: rows.assign(Amount=1e308), [], "group-0", "leave out 120 impossible amounts"),
        (
            lambda rows: rows.assign(Amount=-1e20),
            [],
            "group-0",
            "row's sender. Amounts are rounded",
        ),
        (lambda rows: rows.iloc[:, 1:], [], "group-0", "no transaction hashes"),
        (lambda rows: rows.assign(Amount="1,000"), ["--no-amount"], "group-0", "have no amounts"),
        (lambda rows: rows.assign(amount=1), [], "summary", "two columns named"),
        (lambda rows: rows, ["--weight", "Amount", "--top", 500], "summary", "of all accounts"),
        (lambda rows: rows, ["--normalise", "--no-layers"], "summary", "is in round trips"),
    ],
)
def test_the_page_says_what_the_export_lacks(
    ledger, tmp_path, cli, page_text, edit, flags, part, words
):
    edit(ledger[ledger["Token"] != "BBB"]).to_csv(path := tmp_path / "t.csv", index=False)
    status, out, _ = cli("detect", path, *flags, "--report", tmp_path / "r.html", "--format", "csv")
    assert (status, out) == cli("detect", path, *flags, "--format", "csv")[:2]
    assert words in page_text(tmp_path / "r.html", part)


def test_times_that_count_blocks_need_a_length_to_follow_money_for(
    ledger, tmp_path, cli, page_text
):
    blocks = (ledger["DateTime (UTC)"] - ledger["DateTime (UTC)"][0]).dt.total_seconds() // 12
    rows = ledger.drop(columns="DateTime (UTC)").assign(Blockno=blocks.astype(int))
    rows.to_csv(path := tmp_path / "t.csv", index=False)
    command = "detect", path, "--every", 7200, "--report", (page := tmp_path / "r.html")
    cli(*command)
    assert "Set within= (--within)" in page_text(page, "summary")
    cli(*command, "--within", 50_000)
    assert "or in the 50,000 blocks or steps before" in page_text(page, "round-trip-0")
    assert "--every 7200 --within 50000 --rows round-trip-0" in page_text(page, "round-trip-0")


def test_a_search_says_when_a_lead_has_more_accounts_than_the_page(ledger, tmp_path, monkeypatch):
    monkeypatch.setattr("tenseg._case.dossiers._MOST_ACCOUNTS", 60)
    result = tenseg.detect(events := tenseg.read_events(ledger))
    result.report(tmp_path / "r.html")
    partial = re.findall(r'id="([\w-]+)" data-partial', (tmp_path / "r.html").read_text("utf-8"))
    sizes = {own.id: len(own.edges) for own in tenseg.episodes(events)}
    assert (max(sizes, key=sizes.get) in partial, "group-0" in partial) == (True, False)


def test_a_saved_result_redraws_its_whole_report(folder, tmp_path):
    result = tenseg.load_result(folder / "r.json")
    result.report(tmp_path / "r.html")
    result.save(tmp_path / "r.json")
    for name in "r.html", "r.json":
        assert (tmp_path / name).read_bytes() == (folder / name).read_bytes()
    assert "Elsewhere" not in (folder / "r.json").read_text()  # That account is not in the page.
    with pytest.raises(ValueError, match="A loaded result lacks the data"):
        result.report(tmp_path / "r.html", transfers=folder / "t.csv")


def test_a_result_is_saved_with_its_last_report_and_no_report_keeps_anothers(ledger, tmp_path):
    result, pages = tenseg.detect(tenseg.read_events(ledger)), []
    for options in {}, {"transfers": ledger, "explorer": "https://scan.example"}, {}:
        result.report(path := tmp_path / "r.html", **options)
        pages.append(path.read_bytes())
        result.save(tmp_path / "r.json")
        tenseg.load_result(tmp_path / "r.json").report(path)
        assert path.read_bytes() == pages[-1]
    assert pages[0] == pages[2] != pages[1]


def test_an_older_file_draws_only_the_arrows_that_it_kept(fixtures, tmp_path, page_text):
    saved = json.loads((fixtures / "result-v2.json").read_text())
    saved["episodes"][0] |= {"arrows": [], "n_nodes": 50}
    (tmp_path / "r.json").write_text(json.dumps(saved))
    tenseg.load_result(tmp_path / "r.json").report(tmp_path / "r.html")
    text = page_text(tmp_path / "r.html", "group-0")
    assert ("only 3 of the 50 accounts" in text, "Arrows run" in text) == (True, False)


def test_a_file_with_a_case_opens_whole(fixtures, tmp_path, page_text):
    result = tenseg.load_result(path := fixtures / "result-case-v3.json")
    result.save(tmp_path / "r.json")
    assert (tmp_path / "r.json").read_bytes() == path.read_bytes()
    result.report(tmp_path / "r.html", names={"b": "Bea"})
    assert "Ring: accounts a “Al”, b “Bea” and c made" in page_text(
        tmp_path / "r.html", "round-trip-0"
    )
    assert "Download all 30 rows" in page_text(tmp_path / "r.html", "group-0")


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("traces", [], "each change needs its own"),
        ("traces.0.0.values", [1.0], "each time needs one"),
        ("traces.0.0.name.mentions", [[0, 99, "a"]], "mentions overlap"),
        ("dossiers.0.graph.arrows.0.source", 28, "refers to nothing"),
        ("dossiers.0.evidence.n_rows", -1, "out of range"),
        ("dossiers.0.evidence.rows.0", ["a"], "ragged"),
        ("layers.findings.0.start", 999, "outside the times"),
        ("layers.rows.0.share", np.inf, "out of range"),
        ("flows.sketches.0.kind", "group", "must be one of 'round trip', 'chain'"),
        ("traces.0.0.lengths", None, "they need lengths"),
        ("traces.0.0.levels", [1, 2, 3], "it is not 2"),
        ("traces.0.0.times.0", 999, "do not ascend"),
        ("dossiers", [], "each episode needs one"),
        ("dossiers.0.edges.0", ["a"], "lacks an end"),
        ("dossiers.0.graph.boxes", [], "too many"),
        ("dossiers.0.graph.boxes.0.column", 7, "too many"),
        ("dossiers.0.graph.arrows.0.target", 3, "refers to nothing"),
        ("dossiers.0.graph.arrows.0.weight", 0, "has no weight"),
        ("dossiers.0.evidence.n_rows", 2**63, "out of range"),
        ("dossiers.0.evidence.balances.0.positions", [], "there are none"),
        ("layers.rows.0.spark", [21], "too high"),
        ("flows.dossiers", [], "each sketch needs one"),
        ("roles.a", 3, "one is unknown"),
        ("explorer", "javascript:alert(1)", "must be an explorer's base URL"),
    ],
)
def test_a_damaged_case_is_refused(fixtures, tmp_path, field, value, cause):
    saved = json.loads((fixtures / "result-case-v3.json").read_text())
    *parents, name = (int(own) if own.isdecimal() else own for own in field.split("."))
    part = saved["case"]
    for parent in parents:
        part = part[parent]
    part[name] = value
    (tmp_path / "r.json").write_text(json.dumps(saved))
    with pytest.raises(ValueError, match=f"saved by tenseg: case.*{cause}"):
        tenseg.load_result(tmp_path / "r.json")


def test_what_the_page_lists_is_capped_and_the_rest_is_counted():
    rows = [(i, f"s{i}", "a", 100 + i, "W") for i in range(70)]
    rows += [(99, "s0", "a", 1, layer) for layer in "XXXYYZ"]
    evidence = evidence_of(transfers(rows, "layer"), "a", 30, None)
    assert (evidence.n_rows, len(evidence.rows), evidence.n_in_csv) == (76, 25, 30)
    assert evidence.rows[1] == ("1", "s1", "a", "W", "101")
    assert ([own.layer for own in evidence.balances], evidence.n_balances) == ([*"WXY"], 4)
    *alone, others = evidence.balances[0].positions
    assert [own.account for own in alone] == ["a", *(f"s{i}" for i in range(69, 63, -1))]
    assert others == Position(None, 64, sum(range(100, 164)), 0, -sum(range(100, 164)))
    funders = evidence.funders
    assert [own.amount for own in funders.parties] == [169, 168, 167, 166, 165]
    assert (len(funders.accounts), funders.n_accounts) == (60, 70)


def test_odd_amounts_are_counted_from_their_exact_limits():
    amounts = None, 1e60, 0, -1, 2**53
    evidence = evidence_of(transfers([(1, "a", "b", own) for own in amounts]), "ab", 9, None)
    assert evidence.remarks[:3] == (
        "There is no amount in 1 row.",
        "The sums leave out 1 impossible amount of 1e60 or more.",
        "The sums take 1 negative amount as sent by the row's sender.",
    )
    assert (evidence.n_amounts, evidence.balances[0].transfers) == (3, 2)
    assert evidence_of(transfers([(1, "a", "b", 2**53)]), "ab", 9, None).remarks == ()


def test_without_amounts_the_busiest_layers_parties_come_first():
    rows = [(1, "rare", "a", None, "X"), *((t, "often", "a", None, "Y") for t in (2, 3))]
    funders = evidence_of(transfers(rows, "layer"), "a", 9, None).funders
    assert [party.account for party in funders.parties] == ["often", "rare"]


def test_rounding_is_mentioned_once():
    evidence = evidence_of(transfers([(1, "s", "a", 1e20), (2, "a", "t", 1e20)]), "a", 9, None)
    assert evidence.remarks == ("Amounts are rounded to about 16 digits, in the rows too.",)
    assert [side.remarks for side in evidence.sides] == [()] * 4
