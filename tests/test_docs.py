"""Every example in the README, the manual and the docstrings runs, and the manual is complete."""

import doctest
import importlib
import pkgutil
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import typer

import tenseg
from tenseg._cli import app

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_and_links(page, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text("utf-8"), {}
    for language, code in re.findall(r"```(\w*)\n(.*?)```", text, re.DOTALL):
        assert language in ("python", "sh")
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        for program, *arguments in (shlex.split(line, comments=True) for line in code.splitlines()):
            # Building and installing are run by .ci/run, around the tests.
            assert program in ("tenseg", "make", "pip")
            if program == "tenseg":
                assert cli(*arguments)[0] == 0
    for target in re.findall(r"(?:`|^)make ([\w-]+)", text, re.MULTILINE):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text()
    for link in re.findall(r"\]\((?!https:)([^)#]+)", text):
        assert (page.parent / link).exists()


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


def test_the_reference_lists_every_name_and_flag():
    reference = (ROOT / "docs/reference.md").read_text("utf-8")
    quoted = set(re.findall(r"`([\w-]+)", reference))
    commands = typer.main.get_command(app).commands.values()
    flags = [flag for c in commands for p in c.params for flag in p.opts if flag.startswith("--")]
    assert [name for name in (*tenseg.__all__, *flags) if name not in quoted] == []


def test_the_versions_agree():
    for name in "pyproject.toml", "Cargo.toml":
        assert f'\nversion = "{tenseg.__version__}"' in (ROOT / name).read_text()
