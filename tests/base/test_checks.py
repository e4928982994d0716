"""Checks of options, warnings, threads and writing files."""

import os
import warnings

import numpy as np
import pytest

from tenseg import TensegWarning
from tenseg._base import checks, threads
from tenseg._base.adding import exceeds_rounding
from tenseg._base.atomic_write import write_atomically
from tenseg._base.median import median
from tenseg._base.warn import noting, warn


@pytest.mark.parametrize(
    ("check", "limits", "values"),
    [
        (checks.check_integer, (2, 5), [2, np.int8(5)]),
        (checks.check_integer, (0,), [2**31 - 1]),
        (checks.check_between, (0, 2), [1e-9, 1, np.float32(1.5)]),
        (checks.check_flag, (), [False, np.True_]),
    ],
)
def test_good_values_come_back_as_plain_python(check, limits, values):
    checked = [check("n", value, *limits) for value in values]
    assert checked == values
    assert len(types := set(map(type, checked))) == 1
    assert types < {int, float, bool}


@pytest.mark.parametrize(
    ("check", "arguments", "error", "message"),
    [
        (checks.check_integer, (True, 0), TypeError, "an integer, not True"),
        (checks.check_integer, (2.0, 0), TypeError, "an integer, not 2.0"),
        (checks.check_integer, (1, 2), ValueError, "at least 2, not 1"),
        (checks.check_integer, (2**31, 2), ValueError, "at most 2,147,483,647, not 2147483648"),
        (checks.check_between, (True, 0, 2), TypeError, "a number, not True"),
        (checks.check_between, ("1", 0, 2), TypeError, "a number, not '1'"),
        (checks.check_between, (0, 0, 1), ValueError, "above 0 and below 1, not 0"),
        (checks.check_between, (1, 0, 1), ValueError, "above 0 and below 1, not 1"),
        (checks.check_between, (np.nan, 0, np.inf), ValueError, "above 0 and finite, not nan"),
        (checks.check_choice, ([], {"a": 1, "b": 2}), ValueError, "one of 'a', 'b', not []"),
        (checks.check_flag, (1,), TypeError, "True or False, not 1"),
    ],
)
def test_a_bad_value_is_named_with_what_would_do(check, arguments, error, message):
    with pytest.raises(error) as raised:
        check("n", *arguments)
    assert str(raised.value) == f"n must be {message}."


def test_seeds():
    assert [checks.check_seed(seed) for seed in (0, 2**128)] == [0, 2**128]
    for seed in -1, 2**128 + 1:
        with pytest.raises(ValueError, match=r"^seed must be at"):
            checks.check_seed(seed)


def test_work_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(checks, "memory_size", lambda: 2 * 10**9)
    checks.check_memory(2e9, "It", "Use less.")
    with pytest.raises(ValueError, match=r"^It .* about 2.5 GB .* has 2.0 GB. Use less.$"):
        checks.check_memory(2.5e9, "It", "Use less.")


@pytest.mark.parametrize(("limit", "size"), [("5000\n", 5000), ("9000\n", 8192), ("max\n", 8192)])
def test_a_containers_limit_counts_if_it_is_lower(monkeypatch, limit, size):
    monkeypatch.setattr(os, "sysconf", {"SC_PAGE_SIZE": 1024, "SC_PHYS_PAGES": 8}.get)
    monkeypatch.setattr(checks.Path, "read_text", lambda _: limit)
    assert checks.memory_size() == size


def test_a_warning_points_at_the_caller_and_can_be_kept_quietly():
    with warnings.catch_warnings(record=True, action="always") as caught:
        with noting() as outer:
            with noting(quietly=True) as inner:
                warn("kept")
            warn("both")
        warn("said")
    assert (inner, outer) == (["kept"], ["both"])
    said = [(str(own.message), own.category, own.filename) for own in caught]
    assert said == [(text, TensegWarning, __file__) for text in ("both", "said")]


@pytest.mark.parametrize(("limit", "count"), [("3", 3), ("5000", 1024), ("0", 7), ("4,2", 7)])
def test_the_number_of_threads(monkeypatch, limit, count):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(7), raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", limit)
    assert threads.n_threads() == count


@pytest.mark.parametrize(("n_threads", "n_taken"), [(1, 1), (3, 6), (20, 16)])
def test_a_map_keeps_its_order_and_runs_only_a_little_ahead(monkeypatch, n_threads, n_taken):
    monkeypatch.setenv("OMP_NUM_THREADS", str(n_threads))
    taken = []
    results = threads.map_in_order(str, (taken.append(job) or job for job in range(40)))
    assert (next(results), len(taken)) == ("0", n_taken)
    assert (next(results), len(taken)) == ("1", n_taken + 1)
    assert list(results) == list(map(str, range(2, 40)))


def test_a_write_keeps_a_link_and_the_permissions(tmp_path):
    (file := tmp_path / "file").write_bytes(b"old")
    file.chmod(0o640)
    (link := tmp_path / "link").symlink_to(file)
    write_atomically(link, b"new")
    assert (file.read_bytes(), file.stat().st_mode & 0o777) == (b"new", 0o640)
    assert link.is_symlink()


def test_a_failed_write_leaves_the_old_file_and_names_it(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space")

    (file := tmp_path / "file").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="No space") as raised:
        write_atomically(file, b"new")
    assert (raised.value.errno, raised.value.filename) == (28, str(file))
    assert [own.read_bytes() for own in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize("shape", [(1,), (4,), (5,), (2, 3, 6)])
def test_the_median_is_numpys(shape):
    values = np.random.default_rng(0).normal(size=shape)
    np.testing.assert_allclose(median(values), np.median(values, axis=-1))


def test_rounding_is_no_difference():
    differences = np.array([0.1 + 0.2 - 0.3, 0, -1e-15, 3e-16])
    assert exceeds_rounding(differences, 0.6, 3).tolist() == [False, False, True, False]
