import json

import numpy as np
import pytest

import tenseg


@pytest.fixture
def path(tmp_path, export):
    export.to_csv(tmp_path / "t.csv", index=False)
    return tmp_path / "t.csv"


def test_results_and_messages_go_to_their_own_streams(cli, path):
    status, out, err = cli("detect", path, "--every", "1D", "--format", "json", "--top", "4")
    answer = json.loads(out)
    assert (status, answer["change_points"], answer["times"]) == (0, [70], ["2024-03-11T00:00:00"])
    assert "source=sender, target=receiver, layer=token" in err
    assert "outside --top" in err


def test_options_reach_the_method(cli, path):
    arguments = "--alpha 0.001 --min-size 9 --period 7 --rank 2 --no-layers --format json"
    answer = json.loads(cli("detect", path, *arguments.split())[1])
    assert answer["method"] == {"name": "calibrated", "alpha": 0.001, "min_size": 9, "period": 7}
    assert (answer["rank"], answer["shape"]) == (2, [5, 5, 120])


def test_an_array(cli, tmp_path, counts):
    np.save(path := tmp_path / "X.npy", np.moveaxis(counts, -1, 0))
    assert json.loads(cli("detect", path, "--time-axis", 0, "--format", "json")[1])[
        "change_points"
    ] == [70]
    assert "--every applies to events" in cli("detect", path, "--every", "1D")[2]
    np.save(path, np.array([{}]))
    assert "not a .npy file of numbers" in cli("detect", path)[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("missing.csv", "missing.csv: No such file"),
        ("--every 1s", "limit is"),
        ("--every often", "every must be"),
        ("--alpha 2", "alpha must be"),
        ("--alpha some", "--alpha"),
        ("--format xml", "--format must be"),
        ("--method published --period 7", "--period does not apply"),
        ("--weight usd", "no free column 'usd'"),
        ("--report t.csv", "would overwrite"),
        ("--report r --save r", "would overwrite"),
        ("--report nowhere/r.html", "folder is missing"),
        ("--colour", "No such option"),
    ],
)
def test_bad_input_gives_one_line(cli, path, monkeypatch, arguments, message):
    monkeypatch.chdir(path.parent)
    status, out, err = cli("detect", path, *arguments.split())
    is_bad_usage = arguments in ("--alpha some", "--colour")
    assert (status, out, err.count("\n")) == (2 if is_bad_usage else 1, "", 1)
    assert message in err


@pytest.mark.parametrize("name", ["x.csv.gz", "x.parquet", "x.npy"])
def test_simulated_files_hold_their_scenario(cli, tmp_path, name):
    path = tmp_path / name
    assert json.loads(cli("simulate", "layer-swap", path)[1]) == {"change_points": [170]}
    X = np.load(path) if name == "x.npy" else tenseg.read_events(path).to_dense()
    np.testing.assert_array_equal(X, tenseg.simulate.ledger("layer-swap")[0])


def test_ethereum_to_a_report_in_one_command(cli, real_data, tmp_path):
    files = sorted(real_data.glob("ethereum/*.gz"))
    assert (
        cli(
            "detect",
            *files,
            "--columns",
            "sender,receiver,time,amount",
            "--report",
            tmp_path / "r.html",
        )[0]
        == 0
    )
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "Layer decentraland became active" in page
    assert "Layer cybermiles became active" in page


def test_a_folder_with_an_automatic_period_and_failures(cli, tmp_path, export):
    (folder := tmp_path / "parts").mkdir()
    frame = export.assign(isError=(export.index % 100 == 0).astype(int))
    frame.to_json(folder / "t.json.xz", orient="records", lines=True, date_format="iso")
    status, _, err = cli("detect", folder, "--every", "auto")
    assert (status, f"(not {frame.isError.sum()} failed)" in err) == (0, True)
    assert "240 periods of 12h" in err
    assert f"Used {len(frame):,} rows:" in cli("detect", folder, "--keep-failed")[2]
    assert "would overwrite" in cli("detect", folder, "--save", folder / "t.json.xz")[2]


def test_a_table_does_not_repeat_a_warning_but_keeps_other_notes(cli, path):
    path.write_text(path.read_text() + "?,A,a,b,1\n")
    _, out, err = cli("detect", path, "--bad-rows", "skip", "--every", "auto")
    assert (err.count("Skipped 1 bad row"), "Skipped" in out) == (1, False)
    assert "note: every='auto' chose" in out
