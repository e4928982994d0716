"""Flags reach the functions, outputs spare the inputs, and follow-up commands repeat the flags."""

import json
import os
import re
from pathlib import Path

import pytest
import typer

import tenseg
from tenseg._cli import app
from tenseg._cli.closer import closer_command, report_commands

ROWS = """time,token,from,to,amount,isError
2024-01-01,A,a,b,5,0
2024-01-02,A,b,a,5,0
2024-01-02,A,b,c,9,1
2024-01-03,B,c,d,7,0
2024-01-04,B,c,e,1,0
"""


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    for name, text in ("t.csv", ROWS), ("in/t.csv", ROWS), ("skip.txt", "e"), ("n.csv", "a,Al"):
        Path(name).write_text(text)


@pytest.fixture(scope="module")
def context_of():
    commands = typer.main.get_command(app).commands

    def parse(line):
        name, *arguments = line.split()
        return commands[name].make_context(name, arguments)

    return parse


def test_without_a_command_it_prints_the_help_or_the_version(cli):
    assert cli("--version") == (0, f"tenseg {tenseg.__version__}\n", "")
    status, out, _ = cli()
    assert (status, out.split()[:2], "simulate" in out) == (0, ["Usage:", "tenseg"], True)


@pytest.mark.parametrize(
    ("command", "function", "expected"),
    [
        ("detect", "tenseg.detect", {"rank": None, "decomposition": "cp", "seed": 0}),
        ("detect --rank normo --seed 3", "tenseg.detect", {"rank": "normo", "seed": 3}),
        ("detect --rank -2", "tenseg.detect", {"rank": -2, "progress": False}),
        ("detect --decomposition hosvd", "tenseg.detect", {"decomposition": "hosvd"}),
        ("detect --period auto", "tenseg.detect", {"method": tenseg.Calibrated(period="auto")}),
        ("detect --method published", "tenseg.detect", {"method": tenseg.Published()}),
        ("episodes", "tenseg.episodes", {"kind": None, "limit": 10, "time_axis": None}),
        ("episodes --kind burst --limit 1", "tenseg.episodes", {"kind": "burst", "limit": 1}),
        ("episodes --rows group-11", "tenseg.episodes", {"kind": "group", "limit": 12}),
    ],
)
def test_flags_reach_the_function(cli, monkeypatch, command, function, expected):
    given = {}

    def record(_, **options):
        given.update(options)
        raise MemoryError

    monkeypatch.setattr(function, record)
    status, _, err = cli(*command.split(), "t.csv")
    assert {name: given[name] for name in expected} == expected
    assert status == 1
    assert err.endswith("error: There is not enough memory. Try a longer --every, or --top.\n")


def test_a_fault_of_ours_keeps_its_traceback(cli, monkeypatch):
    monkeypatch.setattr("tenseg.detect", lambda *_, **__: {}["key"])
    with pytest.raises(KeyError):
        cli("detect", "t.csv")


@pytest.mark.parametrize(
    ("command", "more_columns", "used"),
    [
        ("episodes", "; events are counted", "4 rows (not 1 failed): 5 accounts, 4 periods of 1D"),
        (
            "episodes --weight amount --keep-failed --every 2D",
            ", weight=amount",
            "5 rows: 5 accounts, 2 periods of 2D",
        ),
        ("flows --keep-failed", ", amount=amount", "5 rows"),
    ],
)
def test_what_was_read_is_summed_up(cli, command, more_columns, used):
    messages = cli(*command.split(), "t.csv")[2].splitlines()
    assert [line for line in messages if not line.startswith("warning: ")] == [
        f"Columns: time=time, source=from, target=to, layer=token{more_columns}.",
        f"Used {used}.",
    ]


def test_files_without_a_column_of_layers_are_said_to_be_the_layers(cli):
    for name in "ab":
        Path(f"{name}.csv").write_text(f"time,from,to,amount\n2024-01-01,{name},z,1\n")
    assert ", a layer for each file." in cli("flows", "a.csv", "b.csv")[2]
    assert "layer" not in cli("flows", "a.csv")[2]


def test_flows_prints_its_settings_and_a_leads_rows(cli):
    document = json.loads(cli("flows", "t.csv", "--format", "json", "--within", "2D")[1])
    assert (document["settings"]["within"], document["episodes"][0]["n_edges"]) == ("2D", 2)
    assert cli("flows", "t.csv", "--rows", "round-trip-0", "--limit", 1)[1] == (
        "time,source,target,layer,amount\n2024-01-01,a,b,A,5.0\n2024-01-02,b,a,A,5.0\n"
    )
    assert cli("flows", "t.csv", "--marked", "m.csv")[2].endswith("Wrote 2 rows to m.csv.\n")


@pytest.mark.parametrize(
    "command",
    [
        "flows in --marked in/t.csv",
        "flows t.csv --marked link.csv",
        "flows t.csv --names n.csv --marked n.csv",
        "flows t.csv --ignore skip.txt --marked skip.txt",
        "detect t.csv --ignore skip.txt --save skip.txt",
        "detect t.csv --report r --save in/../r",
    ],
)
def test_no_output_overwrites_an_input(cli, command):
    os.link("t.csv", "link.csv")
    status, out, err = cli(*command.split())
    assert (status, out) == (1, "")
    assert err.startswith(f"error: {command.split()[-1]} is the input, or another output")


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("detect t.csv --period 1.5", 2, "'1.5' is neither a whole number nor auto. See tenseg"),
        ("detect t.csv --save in", 1, "in cannot be written"),
        ("detect t.csv --layer token --no-layers", 1, "--layer and --no-layers contradict"),
        ("detect X.npy t.csv", 1, "Give one .npy file"),
        ("detect X.npy", 1, "X.npy: No such file or directory."),
        ("flows X.npy", 1, "needs the rows of an export"),
        ("flows t.csv --limit 0", 1, "--limit must be"),
        ("simulate AR/CP1 x.csv", 1, "Write a .npy file"),
        ("simulate pump x.txt", 1, "x.txt must end in"),
    ],
)
def test_what_cannot_be_done_is_refused(cli, command, status, message):
    answer = cli(*command.split())
    assert (answer[0], message in answer[2]) == (status, True)


@pytest.mark.parametrize(
    ("flags", "episodes", "flows", "screen"),
    [
        ("", "", "", " --no-amount"),
        (
            "--weight usd --top 9 --within 2D --alpha 0.1 --period 7",
            " --weight usd --top 9",
            " --amount usd --within 2D",
            " --top 9 --amount usd --alpha 0.1 --period 7 --within 2D",
        ),
        ("--min-amount 0.0", " --min-amount 0.0", " --min-amount 0.0", None),
        (
            "--monthfirst --binary --amount usd",
            " --amount usd --binary --monthfirst",
            " --amount usd --monthfirst",
            " --binary --monthfirst --no-amount",
        ),
    ],
)
def test_a_reports_commands_read_the_files_as_it_did(context_of, flags, episodes, flows, screen):
    expected = {"episodes": episodes, "flows": flows, "screen": screen}
    assert report_commands(context_of(f"detect t.csv {flags}")) == {
        name: f"tenseg {name} t.csv{own}" for name, own in expected.items() if own is not None
    }


@pytest.mark.parametrize(
    ("layer", "words"),
    [
        (None, ""),
        ("A b", " --only 'A b'"),
        ('-a,"b', """ --only '"-a,""b"\'"""),
        ("-a", " --only=-a"),
        ("a ~'\\\x7f\x1f", r""" --only $'"a ~\x27\x5c\x7f\x1f"'"""),
    ],
)
def test_a_follow_up_command_is_quoted_for_a_shell(context_of, layer, words):
    context = context_of("screen --only X --top 3 -- -t.csv")
    assert closer_command(context, "flows", layer, ["top"]) == f"tenseg flows ./-t.csv{words}"


def test_every_flag_has_a_sentence_of_help():
    for command in typer.main.get_command(app).commands.values():
        for flag in (own for own in command.params if own.opts[0].startswith("--")):
            assert re.fullmatch(r"\w.*\.( \[.*\])?", flag.help or ""), flag.name
