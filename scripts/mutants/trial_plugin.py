"""A pytest plugin that notes which tests run each line, or runs only a given list of tests."""

import json
import os
from collections.abc import Iterator
from pathlib import Path

import coverage
import pytest


def _note(**facts: object) -> None:
    with open(os.environ["TRIAL_LOG"], "a") as file:
        print(json.dumps(facts), file=file)


def _credit_lines_to(name: str) -> None:
    if measuring := coverage.Coverage.current():
        measuring.switch_context(name)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    if path := os.environ.get("TRIAL_TESTS"):
        by_name = {item.nodeid: item for item in items}
        items[:] = [by_name[name] for name in json.loads(Path(path).read_text()) if name in by_name]


@pytest.hookimpl(wrapper=True)
def pytest_fixture_setup(fixturedef: pytest.FixtureDef[object]) -> Iterator[object]:
    """A shared fixture is made once, but its lines matter to every test that uses it."""
    _credit_lines_to(f"{fixturedef.baseid}@{fixturedef.argname}")
    return (yield)


def pytest_runtest_call(item: pytest.Function) -> None:
    _credit_lines_to(item.nodeid)
    used = item._fixtureinfo.name2fixturedefs.values()
    _note(
        test=item.nodeid, fixtures=[f"{own.baseid}@{own.argname}" for each in used for own in each]
    )


def pytest_runtest_logstart(nodeid: str) -> None:
    _note(started=nodeid)


def pytest_runtest_logreport(report: pytest.TestReport) -> None:
    if report.when == "call":
        _note(ran=report.nodeid, seconds=report.duration)
    if report.failed:
        _note(failed=report.nodeid)
