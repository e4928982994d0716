"""The manual's examples run and print what it shows, its links hold, and its reference is complete.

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
import warnings
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np
import pytest
import typer

import tenseg
from tenseg._cli import app

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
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


def run_shell(code, cli):
    for program, *arguments in (shlex.split(line, comments=True) for line in code.splitlines()):
        if program == "tenseg":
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
def test_the_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch, cli, page_text):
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
                run_shell(code, cli)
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


def reference_table(heading):
    """The rows of the first table under one of the reference's headings."""
    section = (ROOT / "docs/reference.md").read_text("utf-8").split(f"\n## {heading}\n")[1]
    table = re.search(r"^\|---.*\n((?:\|.*\n)+)", section, re.MULTILINE)[1]
    return [row.strip("|").split("|") for row in table.splitlines()]


def test_the_reference_lists_each_commands_own_flags():
    listed = {}
    for commands, flags in reference_table("Command line"):
        for command in re.findall(r"`(?:tenseg )?(\w+)", commands):
            listed.setdefault(command, set()).update(re.findall(FLAG, flags))
    assert listed == flags_by_command()


def test_the_reference_lists_each_public_name_with_its_arguments_and_members():
    listed = set()
    for name, _, members in reference_table("Python"):
        path, arguments = re.fullmatch(r" `([\w.]+)(?:\((.*)\))?` ", name).groups()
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
