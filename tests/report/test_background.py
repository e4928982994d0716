"""A large ledger's table and leads are made in a second thread, which must change nothing."""

import threading
from concurrent.futures import CancelledError
from contextlib import chdir

import pytest

import tenseg
from tenseg._base.background import in_background
from tenseg._base.extension import current_backend, using_backend
from tenseg._base.warn import noting, warn


@pytest.fixture(autouse=True)
def two_threads(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")


def test_the_command_writes_the_same_with_a_second_thread(folder, tmp_path, cli, monkeypatch):
    def run():
        with chdir(tmp_path):
            printed = cli("detect", folder / "t.csv", "--report", "r.html", "--weight", "Amount")
        return printed, (tmp_path / "r.html").read_text("utf-8")

    expected, started = run(), []
    monkeypatch.setattr("tenseg._tensor.sparse._LARGE", 1)
    monkeypatch.setattr("tenseg._events.read._MANY_ROWS", 1)
    monkeypatch.setattr(
        "tenseg._base.background.Event", lambda: started.append(1) or threading.Event()
    )
    assert run() == expected
    assert len(started) == 2


def test_a_jobs_steps_warnings_and_error_reach_the_caller_when_it_asks():
    has_warned, steps = threading.Event(), []

    def job(progress):
        progress("first")
        warn(f"From {current_backend()}.")
        has_warned.set()
        progress("second")
        raise ValueError("No such thing.")

    background = in_background(job, True, steps.append)
    with using_backend("python"), noting() as notes, background as finish:
        assert has_warned.wait(60)
        assert notes == steps == []
        with pytest.warns(tenseg.TensegWarning), pytest.raises(ValueError, match="No such thing"):
            finish()
    assert (notes, steps) == (["From python."], ["first", "second"])


def test_an_abandoned_job_stops_at_its_next_step():
    is_left, has_stopped = threading.Event(), threading.Event()

    def job(progress):
        is_left.wait(60)
        try:
            progress("next")
        except CancelledError:
            has_stopped.set()

    with pytest.raises(KeyboardInterrupt), in_background(job, pays=True):
        raise KeyboardInterrupt
    is_left.set()
    assert has_stopped.wait(10)


@pytest.mark.parametrize(("n_threads", "pays"), [("1", True), ("2", False)])
def test_the_job_comes_first_unless_a_thread_pays_and_is_allowed(monkeypatch, n_threads, pays):
    monkeypatch.setenv("OMP_NUM_THREADS", n_threads)
    threads = []
    with in_background(lambda _: threads.append(threading.current_thread()), pays):
        assert threads == [threading.current_thread()]


def test_the_tables_warnings_join_the_events(tmp_path, cli, monkeypatch):
    monkeypatch.setattr("tenseg._events.read._MANY_ROWS", 1)
    rows = [f"{t},{t},{t + 1},{item},0x{t}{item}" for t in range(30) for item in (4, 5, 6)]
    (tmp_path / "t.csv").write_text("\n".join(["step,from,to,value,transaction_hash", *rows]))
    cli("detect", tmp_path / "t.csv", "--save", tmp_path / "r.json")
    assert "look like the IDs" in " ".join(tenseg.load_result(tmp_path / "r.json").notes)
