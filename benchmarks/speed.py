"""Speed and memory, as ratios of medians within one run. Run nothing else meanwhile."""

import compileall
import os
import platform
import signal
import subprocess
import sys
import threading
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from _harness import FIRST_SEED, chosen_parts, print_table

import tenseg
from tenseg._search import select_backend
from tenseg._streams.periodogram import periodograms

#: What was measured, the figures behind it, the ratio, the target, and whether it is met.
Row = tuple[str, str, str, str, str]
METHODS = ("published", "calibrated")


def medians(*jobs: Callable[[], object], repeats: int = 5) -> list[float]:
    """The jobs take turns, so that a slow spell of the machine falls on all alike."""
    times = np.zeros((repeats, len(jobs)))
    for repeat, job in np.ndindex(times.shape):
        start = time.perf_counter()
        jobs[job]()
        times[repeat, job] = time.perf_counter() - start
    return np.median(times, axis=0).tolist()


def ratio(
    what: str, top: float, bottom: float, unit: str, least: float = 0, most: float = 0
) -> Row:
    value = top / bottom
    target = f"≥ {least:g}×" if least else f"≤ {most:g}×" if most else ""
    is_met = value >= least and value <= (most or np.inf)
    verdict = ("met" if is_met else "missed") if target else ""
    return what, f"{top:.3g} / {bottom:.3g} {unit}", f"{value:.3g}×", target, verdict


def in_new_process(code: str) -> list[float]:
    """The numbers that ``code`` prints. ``peak()`` is the process's highest memory, in MB."""
    # Unlike getrusage's figure, this one does not start from the parent's.
    peak = (
        "peak = lambda: int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]) / 1e3"
    )
    done = subprocess.run(
        [sys.executable, "-c", f"{peak}\n{code}"], stdout=subprocess.PIPE, check=True
    )
    return [float(word) for word in done.stdout.split()]


def dense() -> Iterator[Row]:
    from tensorly.decomposition import parafac

    X, _ = tenseg.simulate.sylvester("AR", "CP10", seed=FIRST_SEED)
    theirs, published, calibrated = medians(
        lambda: parafac(X, 20, n_iter_max=24, init="random", random_state=0),
        lambda: tenseg.detect(X, method="published", rank=20),
        lambda: tenseg.detect(X),
    )
    yield ratio("`parafac` / all of published `detect`", theirs, published, "s", least=15)
    yield ratio("`parafac` / all of `detect(X)`", theirs, calibrated, "s", least=8)

    def products(dtype: type) -> Callable[[], object]:
        matrix = X.reshape(-1, 660).astype(dtype)
        times, cells = np.ones((660, 20), dtype), np.ones((8000, 20), dtype)
        return lambda: [(matrix @ times, matrix.T @ cells) for _ in range(24)]

    ours, double, single = medians(
        lambda: tenseg.decompose(X, rank=20), products(np.float64), products(np.float32), repeats=9
    )
    yield ratio(
        "Our CP / its 48 products in float32, as it computes them", ours, single, "s", most=1.5
    )
    yield ratio("Our CP / the same in float64", ours, double, "s", most=1.5)


def search() -> Iterator[Row]:
    import ruptures
    from changeforest import changeforest

    X, _ = tenseg.simulate.sylvester("AR", "CP10", seed=FIRST_SEED)
    factors = tenseg.decompose(X, rank=20).time_factors
    streams = periodograms(factors)

    def run(name: str) -> None:
        backend, threshold = select_backend(name), 2.1 * np.log(len(streams)) ** 0.5
        backend.prune(streams, backend.isolate_detect(streams, "linf", threshold, 10, "hit"), None)

    rust, reference, whole, pelt, forest = medians(
        lambda: run("rust"),
        lambda: run("python"),
        lambda: tenseg.detect(factors, method="published"),
        lambda: ruptures.Pelt(model="rbf").fit(factors).predict(pen=10),
        lambda: changeforest(factors, "random_forest", "bs"),
        repeats=9,
    )
    yield ratio(
        "NumPy search / Rust search, 210 × 660", 1e3 * reference, 1e3 * rust, "ms", least=20
    )
    yield ratio("ruptures / published `detect` on the factors", 1e3 * pelt, 1e3 * whole, "ms")
    yield ratio("changeforest / the same", 1e3 * forest, 1e3 * whole, "ms")


def length() -> Iterator[Row]:
    noise = np.random.default_rng(FIRST_SEED).standard_normal((100_000, 10))
    changing = noise * np.tile(np.repeat([1, 3], 500), 100)[:, None]
    for method in METHODS:
        limit = 12 if method == "published" else 15
        for name, Y, most in ("no change", noise, limit), ("a change every 500", changing, 0):
            with warnings.catch_warnings(action="ignore", category=tenseg.TensegWarning):
                jobs = [
                    lambda Y=Y[:n], m=method: tenseg.detect(Y, method=m) for n in (10**5, 10**4)
                ]
                times = medians(*jobs, repeats=5 if most else 1)
            yield ratio(f"{method}, {name}: time at 100,000 / 10,000", *times, "s", most=most)
        code = (
            "import numpy as np, tenseg; Y = np.random.default_rng(0).standard_normal(({}, 10))\n"
            "tenseg.detect(Y[:200], method='{method}'); before = peak()\n"
            "tenseg.detect(Y, method='{method}'); print(peak() - before)"
        )
        sizes = [in_new_process(code.format(n, method=method))[0] for n in (10**5, 10**4)]
        yield ratio(f"{method}, no change: added memory, the same", *sizes, "MB", most=12)


def memory() -> Iterator[Row]:
    X, _ = tenseg.simulate.sylvester("AR", "CP10", seed=FIRST_SEED)
    for method, rank in ("published", 20), ("calibrated", None):
        tenseg.detect(X[..., :100], method=method, rank=rank)
        tracemalloc.start()
        tenseg.detect(X, method=method, rank=rank)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield ratio(
            f"{method}: peak allocation / the input", peak / 1e6, X.nbytes / 1e6, "MB", most=1
        )


def startup() -> Iterator[Row]:
    compileall.compile_dir(Path(tenseg.__file__).parent, quiet=1)  # As installing a wheel does.
    code = "import time; start = time.perf_counter(); import {}; print(time.perf_counter() - start)"
    runs = [
        [in_new_process(code.format(m))[0] for m in ("tenseg", "numpy, scipy.sparse")]
        for _ in range(15)
    ]
    yield ratio(
        "`import tenseg` / numpy and `scipy.sparse`", *np.median(runs, axis=0), "s", most=1.5
    )


def interrupt() -> Iterator[Row]:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    Y, delays = np.random.default_rng(0).standard_normal((300_000, 10)), []
    for method in tenseg.Published(step=1), tenseg.Calibrated():
        for wait in np.linspace(0.2, 3, 8):
            start = time.perf_counter()
            threading.Timer(wait, os.kill, [os.getpid(), signal.SIGINT]).start()
            try:
                while True:
                    tenseg.detect(Y, method=method)
            except KeyboardInterrupt:
                delays.append(time.perf_counter() - start - wait)
    yield ratio("Longest of 16 waits after Ctrl-C / 1 s", max(delays), 1, "s", most=1)


def hardware() -> str:
    from threadpoolctl import threadpool_info

    blas = next(pool for pool in threadpool_info() if pool["user_api"] == "blas")
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    model = next(
        (line.split(": ")[1] for line in lines if "model name" in line), platform.machine()
    )
    return (
        f"{model}, {os.cpu_count()} cores; Python {platform.python_version()}, "
        f"NumPy {np.__version__}, "
        f"{blas['internal_api']} {blas['version']} with the {blas.get('architecture')} kernel"
    )


if __name__ == "__main__":
    parts = chosen_parts(__doc__, dense, search, length, memory, startup, interrupt)
    rows = (row for part in parts for row in part())
    print_table(hardware(), ["Work", "Measured", "Ratio", "Target", ""], rows)
