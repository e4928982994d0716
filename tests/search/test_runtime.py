"""Threads, forks, Ctrl-C, a missing extension, and what is imported."""

import os
import signal
import subprocess
import sys
import textwrap
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse

import tenseg
from tenseg._base.extension import current_backend, using_backend
from tenseg._base.threads import map_in_order

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and POSIX signals")


def python(code, **environment):
    command = [sys.executable, "-c", textwrap.dedent(code)]
    env = {**os.environ, "TENSEG_BACKEND": "auto", **environment}
    done = subprocess.run(command, capture_output=True, text=True, env=env, timeout=200)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize("method", ["calibrated", "published"])
def test_two_threads_detect_at_once(counts, method):
    inputs = [counts, counts[..., ::-1]] * 2

    def run(X):
        return tenseg.detect(X, method=method, rank=3, backend="rust").change_points.tolist()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, inputs)) == list(map(run, inputs))


def test_the_answer_is_the_same_for_any_thread_count():
    code = """
        import tenseg
        X, _ = tenseg.simulate.sylvester("ER", "CP4")
        result = tenseg.detect(X)
        print(result.change_points, result.p_values, result.intervals.tolist())
        print(tenseg.detect(X, method="published", rank=10).solution_path)
    """
    assert python(code, OMP_NUM_THREADS="1") == python(code, OMP_NUM_THREADS="5")


def test_a_large_ledgers_threads_give_the_same_answer(counts, monkeypatch):
    X = sparse.coo_array(counts)
    expected = tenseg.detect(X)
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    monkeypatch.setattr("tenseg._tensor.sparse._LARGE", 1)
    monkeypatch.setattr("tenseg._search.calibrated.families._LARGE", 1)
    with ThreadPoolExecutor(3) as pool:
        for result in pool.map(tenseg.detect, [X] * 3):
            assert result.change_points.tolist() == expected.change_points.tolist() == [70]
            np.testing.assert_allclose(result.factors, expected.factors, atol=1e-8)


def test_blas_is_limited_only_where_no_other_thread_could_feel_it():
    code = """
        import io, rich.progress, threading, threadpoolctl
        from tenseg._base.threads import one_blas_thread, owns_process

        def limit():
            (own,) = {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
            return own

        def within():
            with one_blas_thread():
                return limit()

        threadpoolctl.threadpool_limits(2)
        seen = [within(), limit()]
        with rich.progress.Progress(console=rich.console.Console(file=io.StringIO())):
            assert threading.active_count() == 2
            seen.append(within())
        threading.Thread(target=threading.Event().wait, daemon=True).start()
        seen.append(within())
        owns_process.set()
        print(*seen, within())
    """
    assert python(code) == "1 2 1 2 1"


def test_threads_keep_the_callers_backend(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    with using_backend("python"):
        assert list(map_in_order(lambda _: current_backend(), range(5))) == ["python"] * 5


@posix
def test_a_forked_child_can_detect():
    code = """
        import os, signal, tenseg
        X, _ = tenseg.simulate.ledger("layer-swap")
        tenseg.detect(X)
        if (child := os.fork()) == 0:
            signal.alarm(100)
            print(tenseg.detect(X).change_points, flush=True)
            os._exit(0)
        print(os.waitpid(child, 0)[1])
    """
    assert python(code, OMP_NUM_THREADS="2").split() == ["[170]", "0"]


def long_published_call(core):
    Y = np.abs(np.random.default_rng(0).standard_normal((400_000, 4)))
    return lambda: core.prune(Y, list(range(1, len(Y))), None)


def long_calibrated_call(core):
    n, count = 2000, 2000
    times = np.tile(np.arange(n, dtype=np.int32), count)
    search = core.RankSearch(
        np.arange(count + 1) * n, times, 1 + np.sin(times) / 2, n, (1, np.zeros(count, bool)), 2
    )
    adjustments, windows = np.tile([0.0, 0, 0, 1], (count, 1)), [(5, 0, n - 5, 1, 0.0)] * 5000
    return lambda: search.scan(adjustments, (0, n), windows, [], 0.0, 1)


def long_lap_call(core):
    """In a ring that is just too long for a lap, each row looks as far back as it may."""
    rows = np.arange(n := 5_000_000, dtype=np.int32)
    moves = np.array([0, n]), np.zeros(n, int), rows % 33, (rows + 1) % 33, np.ones(n)
    return lambda: core.find_laps((*moves, np.zeros(33, np.uint8)), 1, 1, False)


@posix
@pytest.mark.parametrize("prepare", [long_published_call, long_calibrated_call, long_lap_call])
def test_ctrl_c_ends_a_long_call(core, prepare):
    """The timer's thread can only fire if the GIL is free. Had the call ignored the signal, the
    handler would first run in the profile function that hears of its return, whose frame would end
    the traceback. benchmarks/speed.py measures the delay."""
    call = prepare(core)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT])
    sys.setprofile(lambda _, event, function: None)
    try:
        timer.start()
        with pytest.raises(KeyboardInterrupt) as raised:
            call()
    finally:
        sys.setprofile(None)
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
    returned = getattr(raised.traceback[-1].locals.get("function"), "__name__", None)
    assert returned not in {"prune", "scan", "find_laps"}


def test_without_the_extension_auto_warns_once_and_rust_raises():
    code = """
        import sys, warnings
        sys.modules["tenseg._core"] = None
        import numpy as np, tenseg
        X = np.repeat([0.0, 1.0], 40)
        with warnings.catch_warnings(record=True, action="always") as caught:
            print(*(tenseg.detect(X).backend for _ in range(2)), len(caught))
        try:
            tenseg.detect(X, backend="rust")
        except ImportError as error:
            print("missing" in str(error))
    """
    assert python(code).split() == ["python", "python", "1", "True"]


def test_the_environment_sets_the_default_backend(monkeypatch, counts):
    monkeypatch.setenv("TENSEG_BACKEND", "python")
    assert tenseg.detect(counts[0, 0].T).backend == "python"
    monkeypatch.setenv("TENSEG_BACKEND", "fortran")
    with pytest.raises(ValueError, match="TENSEG_BACKEND must be one of"):
        tenseg.detect(counts)


def test_importing_loads_no_heavy_library():
    heavy = {"pandas", "pyarrow", "matplotlib", "tensorly", "pywt", "dask", "typer", "scipy.stats"}
    assert python(f"import sys, tenseg; print({heavy} & set(sys.modules))") == "set()"


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_keeping_freed_memory_takes_no_addresses_where_they_are_limited():
    code = """
        import resource
        from tenseg._base.memory import keep_freed_memory
        def size(): return int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        before = size()
        resource.setrlimit(resource.RLIMIT_AS, (before + 2**33, -1))
        keep_freed_memory()
        print(size() - before < 2**28)
    """
    assert python(code) == "True"


def test_keeping_freed_memory_changes_no_answer():
    code = """
        import tenseg
        from tenseg._base.memory import keep_freed_memory
        frame, _ = tenseg.simulate.transfers("layer-swap", seed=0)
        print(tenseg.detect(tenseg.read_events(frame)).change_points)
        keep_freed_memory()
        print(tenseg.detect(tenseg.read_events(frame)).change_points)
    """
    before, after = python(code).splitlines()
    assert before == after != "[]"
