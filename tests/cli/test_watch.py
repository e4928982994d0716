import gzip
import io
import json
import shutil
import subprocess
import sys
import time

import pandas as pd
import pytest

from tenseg._monitor import storage


@pytest.fixture(scope="module")
def lines(export):
    return (
        export[export.time < "2024-03-25"]
        .to_csv(index=False, lineterminator="\n")
        .encode()
        .splitlines(True)
    )


@pytest.fixture
def watch(cli, tmp_path):
    """Run once, and return the alarms and the messages."""

    def run(*extra, file=tmp_path / "t.csv", state=tmp_path / "m.state"):
        status, out, err = cli("watch", file, "--state", state, "--once", *extra)
        assert status == 0, err
        return [json.loads(line) for line in out.splitlines()], err

    return run


@pytest.fixture
def unbroken(watch, tmp_path, lines):
    """The alarms of one run over the whole file, and its closing message."""
    (whole := tmp_path / "whole").mkdir()
    (whole / "t.csv").write_bytes(b"".join(lines))
    alarms, err = watch(file=whole / "t.csv", state=whole / "state")
    assert [alarm["began_time"] for alarm in alarms] == ["2024-03-11T00:00:00"]
    assert f"{len(lines) - 1:,} events counted, 0 late" in err
    return alarms, err.splitlines()[-1]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_that_grows_by_half_lines(watch, tmp_path, lines, unbroken, encoding):
    content, alarms = (b"Transfers\n" + b"".join(lines)).decode().encode(encoding), []
    for size in 0, 1, 25, 77, *(len(content) * n // 7 + 1 for n in range(1, 8)):
        (tmp_path / "t.csv").write_bytes(content[:size])
        found, err = watch()
        alarms += found
    assert (alarms, err.splitlines()[-1]) == unbroken
    assert watch()[0] == []


@pytest.mark.parametrize(
    "how", ["renamed", "copied and truncated", "compressed", "twice", "no new header"]
)
def test_a_rotated_file_is_finished_first(watch, tmp_path, lines, unbroken, how):
    path, first, second = (tmp_path / f"t.csv{ending}" for ending in ("", ".1", ".2"))
    path.write_bytes(b"".join(lines[:1000]))
    watch()
    path.write_bytes(b"".join(lines[:1500]).rstrip())
    if how == "copied and truncated":
        shutil.copy(path, first)
    elif how == "compressed":
        (tmp_path / "t.csv.1.gz").write_bytes(gzip.compress(path.read_bytes()))
    else:
        path.rename(second if how == "twice" else first)
    if how == "twice":
        first.write_bytes(b"".join(lines[:1] + lines[1500:2000]))
    header = [] if how == "no new header" else lines[:1]
    path.write_bytes(b"".join(header + lines[2000 if how == "twice" else 1500 :]))
    alarms, err = watch()
    assert (alarms, err.splitlines()[-1]) == unbroken


def test_a_replaced_file_is_announced(watch, tmp_path, lines):
    for part in lines[:900], lines[:1] + lines[900:950]:
        (tmp_path / "t.csv").write_bytes(b"".join(part))
        _, err = watch()
    assert "was replaced" in err
    assert "949 events counted" in err


@pytest.mark.parametrize("second", ["replay", "continuation"])
def test_standard_input(watch, monkeypatch, lines, unbroken, second):
    alarms = []
    for part in lines[:2200], lines if second == "replay" else lines[:1] + lines[2200:]:
        monkeypatch.setattr(
            sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(b"".join(part))))
        )
        found, err = watch(file="-")
        alarms += found
    assert (alarms, err.splitlines()[-1]) == unbroken


def test_late_stray_and_bad_rows_are_counted_and_reported(watch, tmp_path, lines, unbroken):
    odd = [lines[1], b"2024-04-20,AAA,a,b,1\n", b'2024-03-20,"AAA,a,b,1\n']
    (tmp_path / "t.csv").write_bytes(
        b"".join([lines[0], b"1970-01-01,AAA,a,b,1\n", *lines[1:-50], *odd, *lines[-50:]])
    )
    alarms, err = watch()
    assert alarms == unbroken[0]
    assert f"line {len(lines) - 46}: its quotes" in err
    assert f"{len(lines) - 1:,} events counted, 1 late, 2 stray, 1 bad row" in err


@pytest.mark.parametrize(
    ("order", "extra", "message"),
    [
        (-1, [], "not in time order"),
        (1, ["--weight", "sender", "--source", "amount", "--time", "token"], "No row"),
    ],
)
def test_a_hopeless_file_is_refused(cli, tmp_path, lines, order, extra, message):
    (path := tmp_path / "t.csv").write_bytes(b"".join(lines[:1] + lines[1:][::order]))
    status, _, err = cli("watch", path, "--state", tmp_path / "m", "--once", *extra)
    assert (status, message in err, (tmp_path / "m").exists()) == (1, True, False)


def test_a_real_silence_is_accepted_and_a_rotation_is_announced_once(watch, tmp_path, lines):
    (path := tmp_path / "t.csv").write_bytes(b"".join(lines[:300] + lines[900:1000]))
    assert "399 events counted, 0 late, 0 stray" in watch()[1]
    path.rename(tmp_path / "t.csv.1")
    path.touch()
    assert ["was rotated" in watch()[1] for _ in range(2)] == [True, False]


def test_grace_waits_for_late_events(watch, tmp_path, lines):
    (tmp_path / "t.csv").write_bytes(b"".join([*lines[:-300], *lines[-299:], lines[-300]]))
    assert " 0 late" in watch("--grace", 3)[1]


def test_a_state_file_that_does_not_fit_is_left_alone(cli, watch, tmp_path, lines):
    (path := tmp_path / "t.csv").write_bytes(b"".join(lines[:99]))
    watch()
    state = tmp_path / "m.state"
    for content, extra, message in (
        (state.read_bytes(), ["--every", "1h"], "was made with every"),
        (b"junk", [], "damaged"),
    ):
        state.write_bytes(content)
        status, _, err = cli("watch", path, "--state", state, "--once", *extra)
        assert (status, message in err, state.read_bytes()) == (1, True, content)


@pytest.mark.parametrize(
    "edit",
    [
        lambda saved: saved.update(origin=[]),
        lambda saved: saved["tally"].update(first_open=0.5),
        lambda saved: saved["tally"].update(first_open=3),
        lambda saved: saved["tally"]["open"][0][1].pop(),
        lambda saved: saved["position"].update(offset=-1),
        lambda saved: saved["layout"].update(delimiter=""),
    ],
)
def test_a_position_that_makes_no_sense_is_refused(cli, fixtures, tmp_path, edit):
    snapshot, saved = storage.load(fixtures / "watch-v1.state")
    edit(saved)
    storage.save(state := tmp_path / "m.state", snapshot, saved)
    status, _, err = cli("watch", tmp_path / "t.csv", "--state", state, "--once")
    assert (status, "m.state is damaged" in err) == (1, True)


def test_a_saved_position_of_version_1_goes_on(watch, fixtures, tmp_path, lines, unbroken):
    shutil.copy(fixtures / "watch-v1.state", tmp_path / "m.state")
    (tmp_path / "t.csv").write_bytes(b"".join(lines))
    alarms, err = watch()
    assert ([alarm["began"] for alarm in alarms], err.splitlines()[-1]) == ([70], unbroken[1])


def test_an_alarm_printed_just_before_a_crash_is_printed_again(
    cli, watch, tmp_path, lines, unbroken, monkeypatch
):
    (tmp_path / "t.csv").write_bytes(b"".join(lines[:2000]))
    watch()
    (tmp_path / "t.csv").write_bytes(b"".join(lines))
    with monkeypatch.context() as patch:
        patch.setattr(storage, "save", lambda *_: sys.exit(9))
        status, out, _ = cli("watch", tmp_path / "t.csv", "--state", tmp_path / "m.state", "--once")
    assert (status, [json.loads(out)]) == (9, unbroken[0])
    assert watch()[0] == unbroken[0]


def test_killed_and_started_again(cli, watch, tmp_path, lines, unbroken):
    path, state, printed = tmp_path / "t.csv", tmp_path / "m.state", []
    for end in 1000, 2050, 3200:
        path.write_bytes(b"".join(lines[:end]))
        command = [sys.executable, "-m", "tenseg", "watch", path, "--state", state]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        ) as process:
            try:
                assert any("events counted" in line for line in process.stderr)
                assert "Another tenseg watch" in cli("watch", path, "--state", state, "--once")[2]
                with path.open("ab") as file:
                    file.write(b"".join(lines[end : end + 900])[:-20])
                time.sleep(0.6)  # It is now about to read those lines, or part-way through.
            finally:
                process.kill()
            printed += map(json.loads, process.stdout)
    path.write_bytes(b"".join(lines))
    alarms, err = watch()
    assert (
        list({alarm["id"]: alarm for alarm in printed + alarms}.values()),
        err.splitlines()[-1],
    ) == unbroken


def paris_lines():
    """Blockscout's rows, one in two minutes across the autumn change, and at last ten."""
    times = pd.date_range("2024-10-25 22:00", periods=1800, freq="2min")
    return ["UnixTimestamp,FromAddress,ToAddress,TokenContractAddress,TokenSymbol\n"] + [
        f"{time}Z,a{i % 3},b,0xc,T\n"
        for i, time in enumerate(times)
        for _ in range(1 + 9 * (i >= 1650))
    ]


@pytest.mark.parametrize("saved", [None, "watch-paris-v1.state"])
def test_short_periods_across_a_change_of_the_clocks(watch, fixtures, tmp_path, saved):
    """The saved state has read 700 lines, on the wall clock and without the contract column."""
    if saved:
        shutil.copy(fixtures / saved, tmp_path / "m.state")
    alarms = []
    for end in 800, None:
        (tmp_path / "t.csv").write_bytes("".join(paris_lines()[:end]).encode())
        found, err = watch("--every", "30min", "--timezone", "Europe/Paris", "--history", 30)
        alarms += found
    assert [alarm["began_time"] for alarm in alarms] == ["2024-10-28T06:00:00"]
    assert "3,150 events counted, 0 late, 0 stray, 0 bad rows; 119 periods closed" in err


def test_failures_and_a_change_of_symbol_raise_no_alarm(watch, tmp_path, export):
    frame = export[export.time < "2024-03-10"].assign(status="ok")
    frame = frame.assign(mint="0x" + frame.token.str[0], symbol=frame.token).drop(columns="token")
    late = frame.time > "2024-03-03"
    frame.loc[late, "symbol"] += "2"
    failures = pd.concat([frame[late].assign(status="failed")] * 9)
    pd.concat([frame, failures]).sort_values("time").to_csv(tmp_path / "t.csv", index=False)
    alarms, err = watch()
    assert (alarms, f"Left out {len(failures):,} failed" in err) == ([], True)
    assert len(watch("--keep-failed", state=tmp_path / "other")[0]) == 1


def test_an_empty_contract_column_makes_no_bad_rows(watch, tmp_path):
    content = "time,from,to,contractAddress\n2024-03-01,a,b,\n2024-03-01,a,,0xc\n"
    for more in "", "2024-03-02,a,b,\n":
        (tmp_path / "t.csv").write_text(content + more)
        _, err = watch()
    assert "2 events counted, 0 late, 0 stray, 0 bad rows" in err
