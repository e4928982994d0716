"""The manual's examples print what it shows, and its links, figures and reference are right.

A ``text`` block shows the output of the code block before it. In it, ``...`` stands for any text,
and any run of white space matches any other. A quotation that starts with a finding's identifier is
from that finding, in the ``report.html`` that the page's commands wrote.
"""

import dataclasses
import doctest
import importlib
import inspect
import io
import pkgutil
import re
import runpy
import shlex
import shutil
import warnings
from contextlib import chdir, redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import typer

import tenseg
from tenseg._cli import app, main

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
REFERENCE = "docs/reference.md"
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
FLAG = r"(?<![\w-])--[\w-]+"

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def flags_by_command():
    return {
        name: {
            flag
            for parameter in command.params
            for flag in (*parameter.opts, *parameter.secondary_opts)
            if flag.startswith("--")
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


@pytest.fixture(scope="module")
def demo_folder(tmp_path_factory):
    """What ``tenseg demo`` writes. Several pages start with it, and it is run once for all."""
    folder = tmp_path_factory.mktemp("manual")
    with chdir(folder), pytest.raises(SystemExit) as stop:
        main(["demo"])
    assert stop.value.code == 0
    return folder


def run_shell(code, cli, demo_folder):
    for program, *arguments in (shlex.split(line, comments=True) for line in code.splitlines()):
        if [program, *arguments] == ["tenseg", "demo"]:
            shutil.copytree(demo_folder, ".", dirs_exist_ok=True)
        elif program == "tenseg":
            assert cli(*arguments)[0] == 0, arguments
        elif program == "python":
            (script,) = arguments
            runpy.run_path(str(ROOT / script), run_name="__main__")
        else:
            # .ci/run builds and installs, around the tests.
            assert program in ("make", "pip")


def assert_shows(shown, printed):
    options = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    is_same = doctest.OutputChecker().check_output(shown, printed, options)
    assert is_same, f"The page shows:\n{shown}\nThe code prints:\n{printed}"


@each_page
def test_the_examples_run_and_print_what_is_shown(
    page, tmp_path, monkeypatch, cli, demo_folder, page_text
):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text("utf-8"), {}
    blocks = BLOCK.findall(text)
    assert 2 * len(blocks) == text.count("```"), "An indented or unclosed block would not be run"
    while blocks:
        language, code = blocks.pop(0)
        assert language in ("python", "sh")
        shown = blocks.pop(0)[1] if blocks and blocks[0][0] == "text" else None
        output = io.StringIO()
        with redirect_stdout(output), redirect_stderr(output), warnings.catch_warnings():
            if shown is not None:
                # Otherwise a warning is an error, as in every test.
                warnings.simplefilter("always", tenseg.TensegWarning)
                warnings.showwarning = lambda message, *_: print(f"TensegWarning: {message}")
            if language == "python":
                exec(compile(code, page.name, "exec"), names)
            else:
                run_shell(code, cli, demo_folder)
        if shown is not None:
            assert_shows(shown, output.getvalue())
    for finding, quoted in re.findall(r"^> `(.*?)` (.*\n(?:> .*\n)*)", text, re.MULTILINE):
        shown = "..." + quoted.replace("\n> ", " ").rstrip(".\n") + "..."
        assert_shows(shown, page_text(tmp_path / "report.html", finding))


def anchors(page):
    """GitHub's names for a page's headings."""
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_the_links_targets_and_flags_exist(page):
    text = page.read_text("utf-8")
    for link, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / link if link else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), f"{link}#{anchor}"
    for target in re.findall(r"(?:`|^)make ([\w-]+)", text, re.MULTILINE):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text()
    flags = flags_by_command()
    for command, rest in re.findall(r"`tenseg (\w+)([^`]*)`", text):
        assert set(re.findall(FLAG, rest)) <= flags[command]


@each_page
def test_the_files_that_are_named_exist(page):
    text = page.read_text("utf-8")
    folders = [ROOT / folder for folder in ("", "python/tenseg", "rust/src", "benchmarks")]
    paths = re.findall(r"[` ]([\w/]+\.(?:py|rs))[` \n]|`(_[\w/]+/)`", text)
    for path in {file or folder for file, folder in paths}:
        assert any((folder / path).exists() for folder in folders), path


def test_the_pages_that_the_source_names_exist():
    patterns = "python/**/*.py", "rust/**/*.rs", "benchmarks/*.py", "scripts/*.py"
    source = "".join(file.read_text("utf-8") for own in patterns for file in ROOT.glob(own))
    named = set(re.findall(r"(docs/[\w-]+\.md)#?([\w-]*)", source))
    assert named
    # That one is a page of ethereum-etl's manual.
    for page, anchor in named - {("docs/schema.md", "")}:
        assert anchor in {"", *anchors(ROOT / page)}, f"{page}#{anchor}"


def test_the_readme_lists_every_page():
    manual = (ROOT / "README.md").read_text("utf-8").partition("\n## Manual\n")[2]
    listed = re.findall(r"^\| \[.*?\]\(docs/(.*?)\)", manual, re.MULTILINE)
    assert sorted(listed) == [page.name for page in PAGES[1:]]


def test_the_docstrings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = pkgutil.walk_packages(tenseg.__path__, "tenseg.")
    modules = [
        tenseg,
        *(importlib.import_module(m.name) for m in found if "__main__" not in m.name),
    ]
    outcomes = [doctest.testmod(module, globs={"tenseg": tenseg, "np": np}) for module in modules]
    assert sum(outcome.attempted for outcome in outcomes) > 25
    assert sum(outcome.failed for outcome in outcomes) == 0


def section(page, heading):
    """The text from one of a page's headings to the next."""
    text = (ROOT / page).read_text("utf-8")
    return re.search(rf"^#+ {heading}\n(.*?)(?=^#+ |\Z)", text, re.MULTILINE | re.DOTALL)[1]


def table_rows(text):
    """Each row of every table, as a mapping from its table's headings."""
    for table in re.findall(r"(?:^\|.*\n)+", text, re.MULTILINE):
        header, _, *rows = (
            [cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()
        )
        yield from (dict(zip(header, row, strict=True)) for row in rows)


def cells(heading, first_column, row, *columns):
    """Cells of a table in the benchmarks, from the rows whose labels start with ``row``."""
    rows = table_rows(section("docs/benchmarks.md", heading))
    found = [own for own in rows if first_column in own and own[first_column].startswith(row)]
    assert found, (heading, first_column, row)
    return [own[column] for own in found for column in columns]


def tally(counts, n_runs):
    """Such as "79 of 80", from cells that each start with a count out of ``n_runs``."""
    return f"{sum(int(count.split()[0]) for count in counts)} of {n_runs * len(counts)}"


def stated(heading, pattern):
    """The figure in one phrase of a section of the benchmarks."""
    (figure,) = re.findall(pattern, " ".join(section("docs/benchmarks.md", heading).split()))
    return figure


def readme_figures():
    """The README's phrases, each with its figures taken from their own place in the benchmarks."""
    shocks = partial(cells, "Shocks in real ledgers")
    designed = tally(shocks("Shock in Ethereum, of 40", "", "tenseg"), 40)
    yield f"was designed are dated within a day in {designed} runs"
    others = tally(shocks("Other ledgers, of 20", "", "Collapse", "Outage"), 20)
    yield f"outages and collapses are dated in {others} runs"

    n_tokens = stated("Screening", r"a market of (\d+) tokens")
    dated = tally(cells("Screening", "Runs, of 100", "Dated", "By counts"), 100)
    yield f"one of {n_tokens} tokens is dated within a day in {dated} runs"

    ledgers = "Ethereum", "AdEx", "Centra"
    plain = tally(cells("Groups", "Scheme", "Seven plain schemes, of 140", *ledgers), 140)
    harder = tally(cells("Groups", "Scheme", "Sixteen variants, of 320", *ledgers), 320)
    yield f"top ten groups in {plain} runs, and harder variants in {harder}."

    ours, busiest = (
        cells("Bursts", "Ranking", by, "Of 100")[0] for by in ("Bursts", "Busiest day")
    )
    yield f"first 100 accounts with a burst, {ours} are labelled as fraud, against {busiest} when"

    shares = " and ".join(cells("Round trips", "Sales", "", "Round trips"))
    yield f"round trips hold {shares} of"
    means = [re.findall(r"\d+", cell) for cell in cells("Chains", "Ledger and mules", "", "Mean")]
    recall, precision = (f"{min(own)}% to {max(own)}%" for own in np.array(means, int).T)
    yield f"name {recall} of the mules, at a precision of {precision}."

    shuffled = partial(stated, "Shuffled ledgers")
    ethereum = shuffled(r"false change in (\d+ of \d+) runs on Ethereum")
    enron = shuffled(r"(\d+ of \d+) on Enron")
    yield f"false change in {ethereum} runs on Ethereum, and in {enron} on Enron"

    yield f"reproduces {stated('The published method', r'reproduces ([0-9]+) results')} results"

    large = partial(cells, "Large ledgers", "`tenseg detect --report`, 10 million rows")
    seconds, market_seconds = large("Wall time", "Counts", "Market")
    memory, market_memory = large("Peak memory", "Counts", "Market")
    (ratio,) = large("Time over D", "Counts")
    yield f"10 million simulated transfers go from a CSV to a report in {seconds} and {memory}"
    yield f"which is {ratio} times as long as DuckDB"
    n_tokens = stated("Large ledgers", r"\*market\* of ([\d,]+) tokens")
    yield f"market of {n_tokens} tokens takes {market_seconds} and {market_memory}"


def test_the_readmes_figures_are_those_of_the_benchmarks():
    text = " ".join(section("README.md", "How well it works").split())
    for phrase in readme_figures():
        assert phrase in text
        text = text.replace(phrase, "", 1)
    assert not re.findall(r".{0,30}\d.{0,30}", text), "Add these figures to readme_figures"


def test_the_reference_lists_each_commands_own_flags():
    listed = {}
    for commands, flags in map(dict.values, table_rows(section(REFERENCE, "Command line"))):
        for command in re.findall(r"`(?:tenseg )?(\w+)", commands):
            listed.setdefault(command, set()).update(re.findall(FLAG, flags))
    assert listed == flags_by_command()


def test_the_reference_lists_each_public_name_with_its_arguments_and_members():
    listed, text = set(), section(REFERENCE, "Python")
    entries = [(name, "") for name in re.findall(r"^- (`.*?`)", text, re.MULTILINE)]
    for name, members in [*entries, *map(dict.values, table_rows(text))]:
        path, arguments = re.fullmatch(r"`([\w.]+)(?:\((.*)\))?`", name).groups()
        listed.add(path)
        thing = tenseg
        for part in path.split("."):
            thing = getattr(thing, part)
        given = re.findall(r"\w+", arguments or "")
        if arguments is not None or inspect.isfunction(thing):
            assert given == list(inspect.signature(thing).parameters), path
        if inspect.isclass(thing) and not issubclass(thing, Warning):
            fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
            public = {n for n in (*dir(thing), *(f.name for f in fields)) if n[0] != "_"}
            # Sequences inherit count and index.
            assert set(re.findall(r"`(\w+)", members)) == public - {"count", "index", *given}, path
    modules = {"simulate", "metrics"}
    inner = {f"{module}.{name}" for module in modules for name in getattr(tenseg, module).__all__}
    assert listed == (set(tenseg.__all__) - modules) | inner


def test_the_versions_agree():
    for name in "pyproject.toml", "Cargo.toml":
        assert f'\nversion = "{tenseg.__version__}"' in (ROOT / name).read_text()
