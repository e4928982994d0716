"""Every form of an export gives the tensor of the clean one."""

import bz2
import gzip
import lzma
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import tenseg


@pytest.fixture(scope="module")
def clean(export):
    return export[export.time < "2024-01-21"]


def csv(frame, **options):
    return frame.to_csv(index=False, **options)


def times(form):
    return lambda frame: csv(frame.assign(time=frame.time.dt.strftime(form)))


def unix(frame, unit="s"):
    return frame.time.dt.as_unit(unit).astype("int64")


def amounts(spell, sep=","):
    return lambda frame: csv(frame.assign(amount=frame.amount.map(spell)), sep=sep)


def etherscan(frame):
    columns = {
        "Transaction Hash": "0x1",
        "Blockno": 19_000_000,
        "UnixTimestamp": unix(frame),
        "DateTime (UTC)": frame.time,
        "From": frame.sender,
        "To": frame.receiver,
        "amount": frame.amount.map("{:,}".format),
        "USDValueDayOfTx": "N/A",
        "ContractAddress": frame.token.map(lambda token: "0x" + token.encode().hex()),
        "TokenName": "Token",
        "TokenSymbol": frame.token,
    }
    return csv(pd.DataFrame(columns), quoting=1)


def bigquery(frame):
    names = {
        "time": "block_timestamp",
        "token": "token_address",
        "sender": "from_address",
        "receiver": "to_address",
    }
    return csv(
        frame.assign(time=frame.time.astype(str) + " UTC", block_number=5).rename(columns=names)
    )


def two_zones(frame):
    local = frame.time.dt.tz_localize("UTC").dt.tz_convert
    return csv(
        frame.assign(
            time=np.where(
                frame.index % 2, local("Asia/Tokyo").astype(str), local("America/Lima").astype(str)
            )
        )
    )


FORMS = {
    "tsv": lambda f: csv(f, sep="\t"),
    "pipes": lambda f: csv(f, sep="|"),
    "whitespace": lambda f: csv(f.assign(time=unix(f))).replace(",", "   ").replace("\n", "  \n"),
    "whitespace with dates": lambda f: csv(f).replace(",", " "),
    "gzip": lambda f: gzip.compress(csv(f).encode()),
    "bzip2": lambda f: bz2.compress(csv(f).encode()),
    "xz": lambda f: lzma.compress(csv(f).encode()),
    "zstd in two frames": lambda f: b"".join(
        pa.compress(csv(part).encode(), "zstd", asbytes=True) for part in (f[:9], f[9:])
    ),
    "json": lambda f: f.to_json(orient="records", date_format="iso", indent=1),
    "json in utf-16": lambda f: f.to_json(orient="records", date_format="iso").encode("utf-16"),
    "json lines": lambda f: f.assign(time=unix(f)).to_json(orient="records", lines=True),
    "whitespace with quotes": lambda f: csv(f, sep=" ", quoting=2),
    "comments": lambda f: "# From here, to there\n" + csv(f[:9]) + "# More\n" + csv(f[9:]),
    "parquet": lambda f: f.to_parquet(),
    "parquet with zones and decimals": lambda f: f.assign(
        time=f.time.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"), amount=f.amount.map(Decimal)
    ).to_parquet(),
    "bom": lambda f: csv(f).encode("utf-8-sig"),
    "utf-16": lambda f: csv(f, sep="\t").encode("utf-16"),
    "utf-16 without a mark": lambda f: csv(f).encode("utf-16-be"),
    "windows-1252": lambda f: csv(f, lineterminator="\r\n").encode("cp1252"),
    "old mac": lambda f: csv(f, lineterminator="\r"),
    "decomposed accents": lambda f: csv(f).replace("é", "e\u0301"),
    "decimal commas": lambda f: csv(f, sep=";", decimal=","),
    "thousands": amounts("{:,}".format),
    "european thousands": amounts(lambda x: f"{x:,}".translate({44: 46, 46: 44}), ";"),
    "spaced thousands": amounts(lambda x: f"{x:,} €".replace(",", "\u202f").replace(".", ","), ";"),
    "dollars": amounts("${:,.2f}".format),
    "exponents": amounts("{:.12E}".format),
    "title": lambda f: "Transfers from wallets to others, by time\nExported; today\n\n" + csv(f),
    "blank rows": lambda f: csv(f).replace("\n", "\n\n,,,,\n  \n", 5) + "\n",
    "padding": lambda f: csv(f).replace(",", " , "),
    "trailing commas": lambda f: csv(f).replace("\n", ",\n"),
    "concatenated": lambda f: csv(f[:50]) + "\ufeff" + csv(f[50:]),
    "letter case": lambda f: csv(f.assign(sender=f.sender.str.upper()).rename(columns=str.upper)),
    "shuffled": lambda f: csv(f.sample(frac=1, random_state=0).iloc[:, ::-1]),
    "unix seconds": lambda f: csv(f.assign(time=unix(f))),
    "unix milliseconds": lambda f: csv(f.assign(time=unix(f, "ms"))),
    "iso": times("%Y-%m-%dT%H:%M:%S.%fZ"),
    "dates alone": times("%Y-%m-%d"),
    "compact dates": times("%Y%m%d"),
    "slashes": times("%Y/%m/%d %H:%M"),
    "day first": times("%d/%m/%Y %H:%M:%S"),
    "dotted": times("%d.%m.%y"),
    "month first": times("%m/%d/%Y %I:%M %p"),
    "month names": times("%d %b %Y %H:%M"),
    "date and clock": lambda f: csv(f.assign(date=f.time.dt.date, time=f.time.dt.time)),
    "time zones": two_zones,
    "etherscan": etherscan,
    "bigquery": bigquery,
}


def assert_same(events, frame):
    expected = tenseg.read_events(frame, weight="amount")
    np.testing.assert_array_equal(events.to_dense(), expected.to_dense())
    assert {m: list(i) for m, i in events.labels.items()} == {
        m: list(i) for m, i in expected.labels.items()
    }


def test_the_clean_file(tmp_path, export, counts):
    export.to_csv(path := tmp_path / "transfers.csv", index=False)
    events = tenseg.read_events(path, every="1D")
    np.testing.assert_array_equal(events.to_dense(), counts)
    assert events.modes == ("layer", "source", "target", "time")
    assert events.times.tolist() == pd.date_range("2024-01-01", periods=120).tolist()
    assert events.settings["source"] == "sender"
    assert tenseg.read_events(path, weight="amount").to_dense().sum() == export.amount.sum()


@pytest.mark.filterwarnings("ignore:export is not UTF-8, and was read as Windows-1252")
@pytest.mark.parametrize("form", FORMS)
def test_each_form(tmp_path, clean, form):
    content = FORMS[form](clean)
    (path := tmp_path / "export").write_bytes(
        content.encode() if isinstance(content, str) else content
    )
    assert_same(tenseg.read_events(path, weight="amount"), clean)


def test_a_workbook_with_a_title_and_a_second_sheet(tmp_path, clean):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        pd.DataFrame(["About"]).to_excel(book, sheet_name="notes", index=False)
        pd.DataFrame(["Title"]).to_excel(book, sheet_name="data", index=False, header=False)
        clean.to_excel(book, sheet_name="data", index=False, startrow=2)
    assert_same(tenseg.read_events(path, weight="amount"), clean)
    with pd.ExcelWriter(path, mode="a") as book:
        clean[:5].to_excel(book, sheet_name="more", index=False)
    with pytest.raises(ValueError, match="--sheet"):
        tenseg.read_events(path)
    assert_same(tenseg.read_events(path, weight="amount", sheet="data"), clean)


def test_headerless_files_make_a_layer_each(tmp_path, clean):
    for token, rows in clean.assign(time=unix(clean)).groupby("token"):
        rows.drop(columns="token").to_csv(
            tmp_path / f"{token}.txt.gz", sep=" ", header=False, index=False
        )
    files = list(tmp_path.iterdir())
    assert_same(tenseg.read_events(files, columns="time,from,to,amount", weight="amount"), clean)
    with pytest.raises(ValueError, match="--columns"):
        tenseg.read_events(files)
    with pytest.raises(ValueError, match="given twice"):
        tenseg.read_events(files * 2)


def test_files_with_a_layer_column_are_joined(tmp_path, clean):
    clean[:99].to_csv(tmp_path / "a.csv", index=False)
    clean[99:].to_parquet(tmp_path / "b.parquet")
    assert_same(tenseg.read_events(tmp_path.iterdir(), weight="amount"), clean)


@pytest.mark.parametrize("spell", [str, hex, "{:,}".format])
def test_amounts_up_to_2_to_the_256(tmp_path, spell):
    frame = pd.DataFrame(
        {"time": "2024-01-01", "from": [1, 2], "to": 3, "value": [spell(2**256), spell(7)]}
    )
    frame.to_csv(path := tmp_path / "big.csv", index=False)
    assert tenseg.read_events(path, weight="value").to_coo().data.tolist() == [2.0**256, 7]


def test_ethereum_etl_counts_blocks(tmp_path):
    header = "token_address,from_address,to_address,value,transaction_hash,log_index,block_number\n"
    (path := tmp_path / "token_transfers.csv").write_text(
        header + "0xa,0xb,0xc,1,0xd,0,19000100\n0xa,0xb,0xc,1,0xe,0,19000300\n"
    )
    with pytest.raises(ValueError, match="whole number of them"):
        tenseg.read_events(path, every="1D")
    events = tenseg.read_events(path, every=100)
    assert events.times.tolist() == [19000100, 19000200, 19000300]
    assert events.to_dense()[0, 0, 1].tolist() == [1, 0, 1]
