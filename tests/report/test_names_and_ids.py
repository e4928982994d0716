import csv
import json
import re

import pandas as pd
import pytest

import tenseg
from tenseg._base.sentences import Sentence, mention
from tenseg._case.labelling import check_explorer
from tenseg._events.account_names import read_names


@pytest.fixture(scope="module")
def named(folder, ledger, page_text):
    """A file that names every account; and with those names, the text of each finding's article."""
    accounts = pd.concat([ledger["From"], ledger["To"]]).drop_duplicates()
    names, page = folder / "all-names.csv", folder / "named.html"
    pd.DataFrame({"address": accounts, "name": "N" + accounts.str[2:6]}).to_csv(names)
    tenseg.load_result(folder / "r.json").report(page, names=names)
    articles = {}
    for article, name in re.findall(r'(?s)(<article id="(.*?)".*?</p>)', page.read_text("utf-8")):
        page.write_text(article, "utf-8")
        articles[name] = page_text(page)
    return names, articles


@pytest.mark.parametrize("command", ["detect", "episodes", "flows", "screen"])
def test_a_finding_has_one_identifier_and_one_sentence_everywhere(folder, named, cli, command):
    names, articles = named
    flags = folder / "t.csv", "--names", names, *["--no-amount"] * (command == "screen")
    table, as_csv, as_json = (
        cli(command, *flags, "--format", f)[1] for f in ("table", "csv", "json")
    )
    document = json.loads(as_json)
    kinds = "changes", "spikes", "episodes", "findings"
    found = {own["id"]: own["summary"] for kind in kinds for own in document.get(kind, ())}
    rows = {row["id"]: row["summary"] for row in csv.DictReader(as_csv.splitlines())}
    assert rows == {k: own for k, own in found.items() if not k.startswith("spike")}
    assert any("“" in own for own in found.values())
    for name, summary in found.items():
        assert re.search(rf" {name} +{re.escape(summary)}", table)
        assert summary in articles[name]


def test_an_identifier_does_not_depend_on_what_else_is_listed(folder, cli):
    def listed(command, *flags):
        rows = csv.DictReader(
            cli(command, folder / "t.csv", "--format", "csv", *flags)[1].splitlines()
        )
        return {row["id"]: row["summary"][:30] for row in rows}.items()

    few = listed("episodes", "--kind", "burst", "--limit", 2)
    assert (len(few), few < listed("episodes")) == (2, True)
    assert "BBB-rise-60" in dict(listed("screen", "--only", "BBB"))


@pytest.mark.parametrize(
    ("command", "lead", "message"),
    [
        ("episodes", "chain-0", "such as group-0 and burst-0, not 'chain-0'"),
        ("flows", "0", "such as round-trip-0 and chain-0, not '0'"),
        ("flows", "round-trip-7", "There is no round-trip-7: the data has 1 round trip."),
    ],
)
def test_rows_names_a_lead_that_exists(folder, cli, command, lead, message):
    status, out, err = cli(command, folder / "t.csv", "--rows", lead)
    assert (status, out, message in err) == (1, "", True)


def test_the_exports_own_names_are_used_unless_others_are_given(
    folder, ledger, cli, address, tmp_path
):
    exchange = address("exchange")
    assert tenseg.read_transfers(ledger).attrs["names"] == {exchange: "Big Exchange"}
    assert "“Big Exchange” [service]" in cli("flows", folder / "t.csv")[1]
    (tmp_path / "n.csv").write_text(f"{exchange},Mine\x1b[2J")
    out = cli("flows", folder / "t.csv", "--names", tmp_path / "n.csv")[1]
    assert (r"“Mine\x1b[2J” [service]" in out, "Big" in out) == (True, False)


def test_only_a_mention_is_named_and_no_text_can_forge_one():
    said = Sentence.of(f"Account {mention(3, '3')} sent 3 transfers on layer 3.")
    assert said.named({"3": "Cy"}) == "Account 3 “Cy” sent 3 transfers on layer 3."
    assert said.named({"3": "A” [service] “b"}).startswith('Account 3 “A" [service] "b” sent')
    forged = mention("victim", "x")
    rows = pd.DataFrame({"time": pd.date_range("2024", periods=99), "from": "p", "to": "q"})
    pair = pd.DataFrame(
        {"time": rows.time[50], "from": [forged, "b"] * 40, "to": ["b", forged] * 40}
    )
    lead = tenseg.episodes(tenseg.read_events(pd.concat([rows, pair])))[0]
    assert {account for *_, account in lead._mentions} == {forged, "b"}


@pytest.mark.parametrize(
    "content",
    [
        b'"Address","Name Tag","Note"\r\n"0xAB","A, Inc","x"\r\n"7","B",""\r\n',
        b"\xef\xbb\xbfLabel;Name;Address\nx;A, Inc;0xab\n\nx;B;7.0\n;N/A;8\n",
        "sep=;\n0xab;A, Inc\n7;B\n7;B".encode("utf-16"),
        b"name\tholder\n A, Inc \t0xab\nB\t7",
        b'Holder,Nametag\n0xab,"A, Inc"\n7,B',
        'My tags\nExported,today\nNote,Name,Address\nx,"A,\xa0Inc",0xab\n,B,7'.encode(),
        b'Address,Name Tag,Label\n0xab,"A, Inc",x\n7,,B',
        b'id,Owner Address,Name\n1,0xab,"A, Inc"\n2,7,B',
        b"Address|Name\n0xab|A, Inc\n7|B",
    ],
    ids=range(9),
)
def test_files_of_names_are_read_as_they_come(tmp_path, content):
    (tmp_path / "n.csv").write_bytes(content)
    assert read_names(tmp_path / "n.csv") == {"0xab": "A, Inc", "7": "B"}


@pytest.mark.parametrize("name", ["Label", "Binance; hot"])
def test_a_name_in_the_first_row_makes_no_header_and_no_delimiter(tmp_path, name):
    (tmp_path / "n.csv").write_text(f"156,{name}")
    assert read_names(tmp_path / "n.csv") == {"156": name}


def test_an_account_keeps_all_of_its_names():
    assert read_names(pd.Series(["A", "B", None], ["0xAB", "0xab", 7])) == {"0xab": "A / B"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"Address,Name\n", "n.csv has no names"),
        (b"Address,Name\n0xab,\n", "n.csv has no names"),
        (b"Address,Name\n0xab,N/A\n", "n.csv has no names"),
        (b"address,chain,description\n0xab,ethereum,A", "and the one with their names Name"),
        (b"0xab\n0xcd", "n.csv, line 1 has 1 field"),
        (b"Address,Name\n0xab,A, Inc", "line 2 has 3 fields.* needs double quotes"),
        (b'0xab,"A\n0xcd,B', "n.csv, line 2: unexpected end"),
        (b"PK\x03\x04\0\0", "not a text file"),
    ],
)
def test_a_bad_file_of_names_is_refused(tmp_path, content, message):
    (tmp_path / "n.csv").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        read_names(tmp_path / "n.csv")


def test_names_of_no_account_get_a_warning(export, tmp_path):
    result = tenseg.detect(tenseg.read_events(export))
    with pytest.warns(tenseg.TensegWarning, match="No named account is in the data"):
        result.report(tmp_path / "r.html", names={"Alice": "0xabc"})


@pytest.mark.usefixtures("few_leads")
def test_a_name_of_an_account_that_top_pools_gets_no_warning(
    folder, ledger, cli, tmp_path, address
):
    (names := tmp_path / "n.csv").write_text(f"{address('mule 3')},Mule")
    page = tmp_path / "r.html"
    *_, messages = cli("detect", folder / "t.csv", "--top", 5, "--names", names, "--report", page)
    assert "named account" not in messages
    tenseg.detect(tenseg.read_events(ledger, top=5)).report(page, transfers=ledger, names=names)
    assert "Mule" in page.read_text("utf-8")


@pytest.mark.parametrize(
    "url",
    ["etherscan.io", "javascript://a/%0aalert(1)", "https://", "https://a/?q=", "http://[", 7],
)
def test_an_explorer_is_a_web_address(counts, tmp_path, url):
    with pytest.raises(ValueError, match="explorer must be an explorer's base URL"):
        tenseg.detect(counts[0, 0].T).report(tmp_path / "r.html", explorer=url)


@pytest.mark.parametrize("end", ["", "/", "/address/", "/tx"])
def test_an_explorers_address_may_be_that_of_its_pages(end):
    assert check_explorer(f"https://tx/#{end}") == "https://tx/#"
    assert check_explorer("https://tx") == "https://tx"


def test_the_command_refuses_what_would_be_lost(folder, cli):
    export, names = folder / "t.csv", folder / "names.csv"
    assert "needs --report or --save" in cli("detect", export, "--explorer", "https://a")[2]
    assert "needs --report or --save" in cli("detect", export, "--within", "1D")[2]
    assert "would overwrite" in cli("detect", export, "--names", names, "--report", names)[2]
