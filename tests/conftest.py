import gc
import importlib.util
import os
import runpy
import sys
from html.parser import HTMLParser
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

from tenseg._cli import main

matplotlib.use("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("TENSEG_EXAMPLES", 60)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


class SkipWhatNeedsRust:
    """An import hook that skips a test at the moment when it asks for the extension."""

    @staticmethod
    def find_spec(name, *_):
        if name == "tenseg._core":
            pytest.skip("this is the pure-Python build")


# Unless the Python backend was chosen, a missing extension is a broken build, and tests fail.
if os.environ.get("TENSEG_BACKEND") == "python" and not importlib.util.find_spec("tenseg._core"):
    sys.meta_path.insert(0, SkipWhatNeedsRust)


def pytest_collection_finish():
    """What exists by now stays for good, so the garbage collector need not visit it again."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(params=["rust", "python"])
def backend(request):
    return request.param


@pytest.fixture(scope="session")
def core():
    return importlib.import_module("tenseg._core")


@pytest.fixture(scope="session")
def fixtures():
    return Path(__file__).parent / "data"


@pytest.fixture(scope="session")
def real_data():
    if not os.environ.get("TENSEG_DATA"):
        pytest.skip("TENSEG_DATA does not name the folder of real data")
    return Path(os.environ["TENSEG_DATA"]).resolve()


@pytest.fixture(scope="session")
def counts():
    """3 × 5 × 5 × 120 counts. From time 70 the second layer is twelve times as busy."""
    rates = np.full((3, 5, 5, 120), 0.4)
    rates[1, ..., 70:] *= 12
    X = np.random.default_rng(0).poisson(rates).astype(float)
    X.flags.writeable = False
    return X


@pytest.fixture(scope="session")
def export(counts):
    """``counts`` as a row for each transfer, by day from 2024-01-01."""
    rng, cells = np.random.default_rng(1), np.nonzero(counts)
    layer, sender, receiver, day = np.repeat(cells, counts[cells].astype(int), axis=1)
    accounts = np.array([f"0x{number:040x}" for number in range(0xABC0, 0xABC5)])
    seconds = day * 86_400 + rng.integers(86_400, size=len(day))
    frame = pd.DataFrame(
        {
            "time": pd.Timestamp("2024-01-01") + pd.to_timedelta(seconds, unit="s"),
            "token": np.array(["AAA", "BBB", "Crédit"])[layer],
            "sender": accounts[sender],
            "receiver": accounts[receiver],
            "amount": rng.integers(1, 10**7, len(day)) / 4,
        }
    )
    return frame.sort_values("time", ignore_index=True)


@pytest.fixture(scope="module")
def local_cluster():
    """Two worker processes on 127.0.0.1. One that a test ends is started again."""
    script = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks/_cluster.py"))
    with script["start_cluster"]() as cluster:
        yield cluster


@pytest.fixture
def cluster_client(local_cluster):
    """Dask runs on `local_cluster` during this test, and on threads again after it."""
    from distributed import Client

    with Client(local_cluster) as client:
        client.wait_for_workers(2)
        yield client


@pytest.fixture
def cli(capsys):
    """Run the command line, and return its exit status, output and messages."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run


class PageText(HTMLParser):
    """What a reader sees of a page, or of its section or article with some id."""

    def __init__(self, wanted):
        super().__init__()
        self.wanted, self.depth, self.is_hidden, self.pieces = wanted, int(not wanted), False, []

    def handle_starttag(self, tag, attributes):
        if tag in ("section", "article"):
            self.depth += bool(self.depth) or dict(attributes).get("id") == self.wanted
        self.is_hidden = tag in ("script", "style", "title")
        self.handle_data({"td": " ", "th": " ", "text": " ", "q": "“"}.get(tag, ""))

    def handle_endtag(self, tag):
        self.is_hidden = False
        self.handle_data("”" * (tag == "q"))
        self.depth -= bool(self.depth) and tag in ("section", "article")

    def handle_data(self, data):
        if self.depth and not self.is_hidden:
            self.pieces.append(data)


@pytest.fixture(scope="session")
def page_text():
    def read(path, element=None):
        parser = PageText(element)
        parser.feed(path.read_text("utf-8"))
        return " ".join("".join(parser.pieces).split())

    return read


@pytest.fixture(autouse=True)
def close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")
