"""``tenseg watch``. Its messages get a leading newline, so that a test can match a whole count."""

import gzip
import io
import json
import re
import shutil
import subprocess
import sys
import time
from contextlib import redirect_stderr, redirect_stdout

import pandas as pd
import pytest

from tenseg import Monitor
from tenseg._cli import main
from tenseg._monitor import state_file, updates

#: The export changes on 2024-03-11. This leaves time for the alarm, and a few periods after it.
END = "2024-03-18"


@pytest.fixture(scope="module")
def lines(export):
    return (
        export[export.time < END].to_csv(index=False, lineterminator="\n").encode().splitlines(True)
    )


@pytest.fixture
def watch(cli, tmp_path):
    """Run once, and return the alarms and the messages."""

    def run(*extra, file=tmp_path / "t.csv", state=tmp_path / "m.state"):
        status, out, err = cli("watch", file, "--state", state, "--once", *extra)
        assert status == 0, err
        return [json.loads(line) for line in out.splitlines()], f"\n{err}"

    return run


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory, lines):
    """The alarms of one run over the whole file, and its closing message."""
    (path := tmp_path_factory.mktemp("whole") / "t.csv").write_bytes(b"".join(lines))
    out, messages = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(messages), pytest.raises(SystemExit):
        main(["watch", str(path), "--state", str(path.with_name("state")), "--once"])
    alarms, err = list(map(json.loads, out.getvalue().splitlines())), messages.getvalue()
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
    assert "\n949 events counted" in err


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
    assert "\n399 events counted, 0 late, 0 stray" in watch()[1]
    path.rename(tmp_path / "t.csv.1")
    path.touch()
    assert ["was rotated" in watch()[1] for _ in range(2)] == [True, False]


@pytest.mark.parametrize(("grace", "n_late"), [(0, 2), (1, 1), (2, 0)])
def test_grace_waits_for_exactly_that_many_periods(grow, grace, n_late):
    rows = [f"{step};a;b;1" for step in (*range(40), 38, 37)]
    _, err = grow(*rows, options=["--every", 1, "--history", 30, "--grace", grace])
    assert f"\n{42 - n_late} events counted, {n_late} late" in err
    assert f"; {39 - grace} periods closed" in err


def test_periods_that_are_far_too_short_are_refused_before_the_work(grow, tmp_path, monkeypatch):
    times = pd.date_range("2024-01-01", periods=5000, freq="180s")
    rows = [f"{time};a;b;1" for time in ("1970-01-01", *times)]
    with monkeypatch.context() as patch:
        patch.delattr(updates, "learn_history")
        status, err = grow(*rows, options=["--every", "1s"])
    assert (status, (tmp_path / "m.state").exists()) == (1, False)
    assert "about 900,021 periods to test, and 895,021 of them are empty" in err
    monkeypatch.setattr(updates, "add_events", lambda state, *_: (state, None))
    status, err = grow(options=re.search(r"such as (--every \w+)", err)[1].split())
    assert (status, "\n5,000 events counted, 0 late, 1 stray" in err) == (0, True)


@pytest.mark.parametrize(
    ("n_learned", "gap", "n_events", "advice"),
    [(40, 100, 600, "; or wait"), (0, 100, 400, "; or wait"), (0, 9, 6000, "test. That may")],
    ids=["under way", "not so many", "not so empty"],
)
def test_other_long_runs_are_announced_and_go_ahead(
    grow, monkeypatch, n_learned, gap, n_events, advice
):
    options = "--every", 1, "--history", 30
    assert "to test" not in grow(*(f"{t};a;b;1" for t in range(n_learned)), options=options)[1]
    monkeypatch.setattr(updates, "add_events", lambda *_: sys.exit(9))
    status, err = grow(*(f"{40 + gap * i};a;b;1" for i in range(n_events)), options=options)
    assert (status, advice in err) == (9, True)


def test_events_that_are_all_far_apart_are_not_strays(grow):
    _, err = grow(
        *(f"{300 * i};a;b;1" for i in range(8)), options=["--every", 1, "--history", 9999]
    )
    assert "\n6 events counted, 0 late, 0 stray, 0 bad rows, 2 waiting" in err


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
    snapshot, saved = state_file.load(fixtures / "watch-v1.state")
    edit(saved)
    state_file.save(state := tmp_path / "m.state", snapshot, saved)
    status, _, err = cli("watch", tmp_path / "t.csv", "--state", state, "--once")
    assert (status, "m.state is damaged" in err) == (1, True)


def test_an_empty_encoding_is_none_given_and_none_saved(watch, tmp_path, lines, unbroken):
    """Version 1 saved the empty text, both as an option and in its position."""
    (tmp_path / "t.csv").write_bytes(b"".join(lines[:1000]))
    watch("--encoding", "")
    snapshot, saved = state_file.load(tmp_path / "m.state")
    saved["position"]["encoding"] = saved["settings"]["encoding"] = ""
    state_file.save(tmp_path / "m.state", snapshot, saved)
    (tmp_path / "t.csv").write_bytes(b"".join(lines))
    alarms, err = watch()
    assert (alarms, err.splitlines()[-1]) == unbroken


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
        patch.setattr(state_file, "save", lambda *_: sys.exit(9))
        status, out, _ = cli("watch", tmp_path / "t.csv", "--state", tmp_path / "m.state", "--once")
    assert (status, [json.loads(out)]) == (9, unbroken[0])
    assert watch()[0] == unbroken[0]


def test_killed_and_started_again(cli, watch, tmp_path, lines, unbroken):
    """The lines that it is killed among close the history, and raise the alarm."""
    path, state = tmp_path / "t.csv", tmp_path / "m.state"
    path.write_bytes(b"".join(lines[:1000]))
    command = [sys.executable, "-m", "tenseg", "watch", path, "--state", state]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            assert any("events counted" in line for line in process.stderr)
            assert "Another tenseg watch" in cli("watch", path, "--state", state, "--once")[2]
            with path.open("ab") as file:
                file.write(b"".join(lines[1000:2950])[:-20])
            time.sleep(0.6)  # It is now about to read those lines, or part-way through.
        finally:
            process.kill()
        printed = list(map(json.loads, process.stdout))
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
    assert "\n3,150 events counted, 0 late, 0 stray, 0 bad rows; 119 periods closed" in err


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
    assert "\n2 events counted, 0 late, 0 stray, 0 bad rows" in err


def test_a_state_of_version_1_follows_two_dated_rotations(
    watch, fixtures, tmp_path, lines, unbroken
):
    shutil.copy(fixtures / "watch-v1.state", tmp_path / "m.state")
    cut = state_file.load(tmp_path / "m.state")[1]["position"]["n_lines"] + 10
    parts = {"-20230101": lines[5:50], "-20240321": lines[1:cut], "-20240410": lines[cut:-50]}
    for ending, part in {**parts, "": lines[-50:]}.items():
        (tmp_path / f"t.csv{ending}").write_bytes(b"".join(lines[:1] + part))
    assert watch()[1].splitlines()[-1] == unbroken[1]


@pytest.fixture
def pipe(cli, monkeypatch, tmp_path):
    def run(*lines):
        stream = io.TextIOWrapper(io.BufferedReader(io.BytesIO(b"".join(lines))))
        monkeypatch.setattr(sys, "stdin", stream)
        return "\n" + cli("watch", "-", "--state", tmp_path / "m.state")[2]

    return run


def test_standard_input_is_known_by_its_rows_and_not_its_title(pipe, lines):
    assert "\n99 events counted" in pipe(b"Transfers\n", *lines[:100])
    assert "\n199 events counted" in pipe(b"Transfers\n", lines[0], *lines[100:200])
    assert "\n199 events counted" in pipe(b"Transfers\n", lines[0])
    assert "\n249 events counted" in pipe(b"Another title\n", lines[0], *lines[100:250])
    assert "replayed 52 of the 152" in pipe(b"Transfers\n", lines[0], *lines[100:150])
    assert "is not the last that was read" in pipe(lines[0], *lines[100:110], *lines[111:300])
    assert "\n299 events counted, 0 late" in pipe(*lines[100:300])


@pytest.fixture
def grow(cli, tmp_path):
    """Add rows to the file, run once, and return the status and the messages."""
    (path := tmp_path / "t.csv").write_text("time;from;to;amount\n")

    def run(*rows, options=()):
        path.write_text(path.read_text() + "".join(f"{row}\n" for row in rows))
        arguments = "--state", tmp_path / "m.state", "--once", "--weight", "amount", *options
        status, _, err = cli("watch", path, *arguments)
        return status, f"\n{err}"

    return run


def test_one_date_of_another_form_is_a_bad_row(grow):
    grow("2024-03-04;a;b;1")
    status, err = grow("05/03/2024;a;b;1")
    assert (status, "line 3: 'time' holds '05/03/2024'" in err) == (0, True)
    assert "\n2 events counted, 0 late, 0 stray, 1 bad row" in grow("2024-03-05;a;b;1")[1]


def test_an_option_that_settles_an_ambiguity_is_accepted_and_kept(grow):
    assert grow("01/01/2024;a;b;1")[0] == 0
    status, err = grow("02/01/2024;a;b;1.250")
    assert (status, "--dayfirst" in err) == (1, True)
    assert "--decimal" in grow(options=["--dayfirst"])[1]
    assert "\n2 events counted" in grow(options=["--dayfirst", "--decimal", ","])[1]
    assert "\n3 events counted, 0 late, 0 stray, 0 bad" in grow("03/01/2024;a;b;1.250")[1]
    assert "was made with dayfirst True" in grow(options=["--monthfirst"])[1]


def test_one_decimal_comma_does_not_settle_the_mark(grow, tmp_path):
    grow("2024-03-04;a;b;1", "2024-03-04;a;b;12,5")
    err = grow(*["2024-03-04;a;b;7.5"] * 12, "2024-03-04;a;b;1.250", "2024-03-04;a;b;2,5")[1]
    assert "\n15 events counted, 0 late, 0 stray, 1 bad row" in err
    ((_, _, total),) = state_file.load(tmp_path / "m.state")[1]["tally"]["open"]
    assert total == 1 + 12.5 + 12 * 7.5 + 1.25


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
def test_times_with_no_zone_across_a_change_of_the_clocks(grow, day):
    first = pd.Timestamp(day, tz="Europe/Paris") - pd.Timedelta(hours=20)
    rows = [f"{t:%F %T};a;b;1" for t in pd.date_range(first, periods=520, freq="3min")]
    options = "--every", "15min", "--timezone", "Europe/Paris", "--history", 80
    for part in rows[:455], rows[455:460], rows[460:462], rows[462:]:
        _, err = grow(*part, options=options)
    assert "\n520 events counted, 0 late, 0 stray, 0 bad rows; 103 periods closed" in err


def test_a_second_contract_with_a_known_symbol_is_a_new_layer(watch, tmp_path, export):
    frame = export[export.time < "2024-03-10"].assign(mint=lambda f: "0x" + f.token.str[0])
    fake = frame[(frame.time > "2024-03-04") & (frame.token == "AAA")].assign(mint="0xf")
    pd.concat([frame, fake]).sort_values("time").to_csv(tmp_path / "t.csv", index=False)
    assert "AAA (0xf)" in watch()[0][0]["summary"]


def test_json_lines_whose_keys_grow(watch, tmp_path, export, unbroken):
    frame = export[export.time < END]
    text = frame.to_json(orient="records", lines=True, date_format="iso")
    failure = json.dumps(json.loads(text.splitlines()[-1]) | {"status": "failed"})
    alarms = []
    for content in text[:200], text, f"{text}{failure}\n":
        (tmp_path / "t.csv").write_text(content)
        found, err = watch()
        alarms += found
    assert (alarms, err.splitlines()[-1]) == unbroken
    assert "Left out 1 failed" in err


def test_a_stray_first_date_is_dropped_even_before_sparse_events(grow):
    rows = "0;a;b;1", *(f"{10**7 + 300 * i};a;b;1" for i in range(8))
    _, err = grow(*rows, options=["--every", 1, "--history", 9999])
    assert "\n6 events counted, 0 late, 1 stray" in err


@pytest.mark.parametrize(("flag", "total"), [("--binary", 2), ("--normalise", 1)])
def test_options_reach_the_monitor(grow, tmp_path, flag, total):
    rows = [f"{step};a;{to};5" for step in range(33) for to in "bc"]
    grow(*rows, options=["--every", 1, "--history", 30, "--period", 7, flag])
    monitor, _ = state_file.load(tmp_path / "m.state")
    assert monitor.period == 7
    assert monitor.window.values.slice_sums(abs)[0] == pytest.approx([total] * 32)


def test_a_time_that_skips_periods_counts_if_either_of_the_next_two_agrees(grow):
    rows = [f"{step};a;b;1" for step in (0, 1, 2, 90, 50, 3, 4, 20, 4, 20, 20, 21)]
    _, err = grow(*rows, options=["--every", 1])
    assert "\n10 events counted, 0 late, 2 stray" in err


def test_the_empty_periods_of_a_silence_are_tested(cli, tmp_path):
    rows = [f"{step},a,b\n" for step in (*range(40), 55) for _ in range(30)]
    (path := tmp_path / "t.csv").write_text("".join(["time,from,to\n", *rows]))
    options = "--once", "--every", 1, "--history", 40
    alarm = json.loads(cli("watch", path, "--state", tmp_path / "m", *options)[1].splitlines()[0])
    assert (alarm["began"], alarm["raised"] < 50) == (40, True)


def test_a_new_file_that_only_starts_like_the_old_is_read_from_its_start(grow, tmp_path):
    start = ["2024-03-04;a;b;1"] * 300
    grow(*start, *["2024-03-04;a;c;1"] * 10)
    (tmp_path / "t.csv").write_text("time;from;to;amount\n")
    _, err = grow(*start, *["2024-03-04;a;d;1"] * 20)
    assert ("was replaced" in err, "\n630 events counted" in err) == (True, True)


def test_conflicting_dates_are_read_as_most_of_them_are_written(grow):
    _, err = grow(*(f"{day}/03/2024;a;b;1" for day in range(13, 20)), "03/20/2024;a;b;1")
    assert "\n7 events counted, 0 late, 0 stray, 1 bad row" in err


def test_a_key_that_first_appears_far_into_a_batch(watch, tmp_path, export):
    lines = export[:2500].to_json(orient="records", lines=True, date_format="iso").splitlines()
    lines[-1] = json.dumps(json.loads(lines[-1]) | {"isError": "1"})
    (tmp_path / "t.csv").write_text("\n".join(lines) + "\n")
    assert "2,499 events counted" in watch()[1]


def test_the_first_rows_settle_the_columns_for_every_later_run(grow, tmp_path):
    (tmp_path / "t.csv").write_text("date;tx_time;from;to;amount\n")
    options = "--every", "1h"
    assert "time=date" in grow(options=options)[1]
    assert "time=tx_time" in grow("2024-03-04;2024-03-04 05:00;a;b;1", options=options)[1]
    err = grow("2024-03-04;2024-03-04 06:00;a;b;1", options=options)[1]
    assert ("Columns" in err, "gathering history: 1 of" in err) == (False, True)


def test_a_row_of_one_log_index_counts_once_across_runs(grow, tmp_path):
    (tmp_path / "t.csv").write_text("time;from;to;amount;hash;log_index\n")
    grow("2024-03-04;a;b;1;0xa;0", "2024-03-04;a;b;1;0xa;1")
    err = grow("2024-03-04;a;b;1;0xa;1", "2024-03-04;a;b;1;0xb;1")[1]
    assert ("Left out 1 repeated" in err, "\n3 events counted" in err) == (True, True)


def test_filters_apply_and_must_stay_the_same(grow):
    options = "--ignore", "c,nobody", "--min-amount", "2"
    err = grow("2024-03-04;a;b;1", "2024-03-04;a;b;2", "2024-03-04;c;b;3", options=options)[1]
    assert ("\n1 event counted" in err, "no account for 'nobody'" in err) == (True, True)
    assert "\n2 events counted" in grow("2024-03-04;a;b;5", options=options)[1]
    assert "was made with ignore ['c', 'nobody'], not None" in grow()[1]


def test_a_few_dates_of_the_other_order_are_bad_rows(grow):
    err = grow(*(f"{day}/03/2024;a;b;1" for day in (13, 14, 15)), "03/15/2024;a;b;1")[1]
    assert "\n3 events counted, 0 late, 0 stray, 1 bad row" in err


def test_a_first_row_at_midnight_does_not_settle_the_column_of_times(grow, tmp_path):
    (tmp_path / "t.csv").write_text("date;tx_time;from;to;amount\n")
    grow("2024-03-04;2024-03-04 00:00;a;b;1", options=["--every", "1h"])
    assert "time=tx_time" in grow("2024-03-04;2024-03-04 01:00;a;b;1", options=["--every", "1h"])[1]


def test_either_decimal_mark_is_read_until_one_is_certain(grow):
    grow("2024-03-04;a;b;1.5")
    assert "\n2 events counted, 0 late, 0 stray, 0 bad" in grow("2024-03-04;a;b;2,5")[1]


def test_rows_that_are_filtered_out_still_close_periods(cli, tmp_path, export):
    frame = export[(export.token != "AAA") | (export.time < "2024-03-06")]
    frame[frame.time < "2024-03-25"].to_csv(path := tmp_path / "t.csv", index=False)
    _, out, err = cli("watch", path, "--state", tmp_path / "m", "--once", "--only", "AAA")
    assert json.loads(out)["began"] == 65
    assert f"{(frame.token == 'AAA').sum():,} events counted" in err


@pytest.fixture
def polls(cli, monkeypatch, tmp_path):
    """Watch without --once. Each step runs between two polls, and then comes Ctrl-C."""

    def run(path, *steps):
        remaining = list(steps)

        def sleep(_):
            if not remaining:
                raise KeyboardInterrupt
            remaining.pop(0)()

        monkeypatch.setattr("tenseg._cli.watch.sleep", sleep)
        return cli("watch", path, "--state", tmp_path / "m.state")

    return run


def test_a_running_watch_outlasts_a_missing_file_and_says_each_thing_once(
    polls, watch, tmp_path, lines
):
    def writing(end):
        return lambda: path.write_bytes(b"".join(lines[:end]))

    (path := tmp_path / "t.csv").write_bytes(b"".join(lines[:20]))
    status, _, err = polls(
        path, lambda: path.rename(f"{path}~"), writing(5), writing(6), writing(7), writing(30)
    )
    assert (status, err.count("waiting for the rest"), err.count("events counted")) == (130, 1, 1)
    assert "\n29 events counted" in watch()[1]


def test_a_running_watch_stops_if_its_folder_goes(polls, tmp_path, lines):
    (folder := tmp_path / "exports").mkdir()
    (folder / "t.csv").write_bytes(b"".join(lines[:20]))
    status, _, err = polls(folder / "t.csv", lambda: shutil.rmtree(folder))
    assert (status, "t.csv: No such file" in err) == (1, True)


def test_a_monitor_and_a_watch_do_not_take_the_wrong_state(cli, grow, fixtures, tmp_path):
    grow("2024-03-04;a;b;1")
    with pytest.raises(ValueError, match="still gathering history"):
        Monitor.load(tmp_path / "m.state")
    shutil.copy(fixtures / "monitor-v3.state", tmp_path / "m.state")
    assert "was saved from Python" in grow()[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--history", 29], "--history must be at least 30"),
        (["--history", 47, "--period", 24], "--history must be at least 48"),
        (["--period", 0], "--period must be at least 1"),
        (["--period", 1001, "--history", 9999], "--period must be at most 1"),
        (["--grace", -1], "--grace must be at least 0"),
        (["--false-alarm-every", 0.5], "--false-alarm-every must be"),
    ],
)
def test_options_out_of_range_are_named(grow, options, message):
    status, err = grow(options=options)
    assert (status, message in err) == (1, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n" * 10, "has no header in its first 10 lines"),
        ('[\n{"time": 1, "from": "a",\n"to": "b"}]\n', "needs an object on each line"),
        ("time,from,colour\n" + "2024-03-04,a,b\n" * 2, "target"),
        ("time,from,to\n" + "2024-03-04,a\n" * 10, "No row of"),
    ],
)
def test_a_file_that_can_never_be_read_stops_the_watch(cli, tmp_path, text, message):
    (path := tmp_path / "t.csv").write_text(text)
    status, _, err = cli("watch", path, "--state", tmp_path / "m", "--once")
    assert (status, message in err) == (1, True)


def test_bad_rows_stop_no_watch_that_has_had_a_good_one(grow):
    assert "0 stray, 9 bad rows" in grow(*["junk"] * 9)[1]
    grow("2024-03-04;a;b;1")
    assert "\n1 event counted, 0 late, 0 stray, 19 bad rows" in grow(*["junk"] * 10)[1]


def test_late_and_stray_events_are_reported_by_the_run_that_met_them(grow):
    options = "--every", 1, "--history", 30
    err = grow(*(f"{t};a;b;1" for t in (*range(31), 5, 6, 90, 30, 30)), options=options)[1]
    assert ("\n2 late events came" in err, "\n1 event had a stray" in err) == (True, True)
    assert "Learned from 30 periods" in err
    err = grow("7;a;b;1", options=options)[1]
    assert ("\n1 late event came" in err, "had a stray" in err) == (True, False)


def test_a_log_index_is_kept_only_while_its_period_is_open(grow, tmp_path):
    (tmp_path / "t.csv").write_text("time;from;to;amount;hash;log_index\n")
    rows = [f"{step};a;b;1;0x{step};0" for step in range(32)]
    grow(*rows, "31;a;b;1;;", options=["--every", 1, "--history", 30, "--grace", 1])
    assert [period for _, period in state_file.load(tmp_path / "m.state")[1]["keys"]] == [30, 31]


def test_a_new_file_may_reorder_its_columns_but_not_gain_a_layer(grow, tmp_path):
    grow("2024-03-04;a;b;1")
    (tmp_path / "t.csv").write_text("amount,to,from,time\n")
    grow("2,b,a,2024-03-04")
    assert state_file.load(tmp_path / "m.state")[1]["tally"]["open"] == [[0, ["a", "b"], 3.0]]
    (tmp_path / "t.csv").write_text("time;token;from;to;amount\n")
    assert "gained or lost its layer column" in grow("2024-03-04;T;a;b;1")[1]


def test_a_carriage_return_or_a_nul_spoils_no_other_row(watch, tmp_path):
    rows = b"time,from,to\r\n2024-03-04,a\rx,b\r\n2024-03-04,a,b\0y\r\n2024-03-04,a,b\r\n"
    (tmp_path / "t.csv").write_bytes(rows)
    watch()
    events = state_file.load(tmp_path / "m.state")[1]["tally"]["open"]
    assert [edge for _, edge, _ in events] == [["a x", "b"], ["a", "b\ufffdy"], ["a", "b"]]


def test_new_json_keys_do_not_replace_those_in_use(watch, tmp_path):
    record = {"time": "2024-03-04", "from": "a", "to": "b"}
    for records in [record], [record, record | {"token": "T"}]:
        (tmp_path / "t.csv").write_text("".join(f"{json.dumps(each)}\n" for each in records))
        err = watch()[1]
    assert ("has new keys" in err, "\n2 events counted" in err) == (True, True)
