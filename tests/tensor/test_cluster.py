"""On a local Dask cluster."""

import os
from pathlib import Path

import dask.array
import dask.dataframe
import numpy as np
import pytest

import tenseg

pytestmark = [
    pytest.mark.usefixtures("cluster_client"),
    pytest.mark.filterwarnings("ignore::ResourceWarning"),
]
METHODS = ["calibrated", "published"]


def assert_same(result, expected):
    assert result.change_points.tolist() == expected.change_points.tolist() != []
    np.testing.assert_allclose(result.factors, expected.factors, atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_a_zarr_tensor(tmp_path, counts, method):
    dask.array.from_array(counts, chunks=(3, 5, 5, 50)).to_zarr(tmp_path / "X")
    result = tenseg.detect(dask.array.from_zarr(tmp_path / "X"), method=method, rank=2)
    assert_same(result, tenseg.detect(counts, method=method, rank=2))


@pytest.mark.parametrize(("method", "order"), [("calibrated", "time"), ("published", "sender")])
def test_events_in_a_dask_frame(export, method, order, monkeypatch):
    monkeypatch.setattr("tenseg._tensor.chunked._SHARD", 50)
    options = {"weight": "amount", "top": 4, "normalise": order == "sender"}
    frame = dask.dataframe.from_pandas(export.sort_values(order, ignore_index=True), npartitions=3)
    events, local = tenseg.read_events(frame, **options), tenseg.read_events(export, **options)
    assert (events.nnz, events.settings["rows_used"]) == (local.nnz, local.settings["rows_used"])
    result, expected = (tenseg.detect(each, method=method, rank=2) for each in (events, local))
    assert_same(result, expected)
    assert result.explain(0).summary == expected.explain(0).summary


@pytest.mark.parametrize("room", [0, 10**9])
@pytest.mark.filterwarnings("ignore:Running on a single-machine scheduler")
def test_blocks_are_stored_once_if_there_is_room(tmp_path, counts, monkeypatch, room):
    """Either way the answer is the same, with stored blocks swept in float32 as a large one is."""
    monkeypatch.setattr("tenseg._tensor.chunked._room", lambda: room)
    monkeypatch.setattr("tenseg._tensor.chunked.LARGE", 1)
    log = str(tmp_path / "reads")

    def read(chunk):
        with open(log, "ab") as file:
            file.write(b".")
        return chunk

    X = dask.array.from_array(counts, chunks=(3, 5, 5, 50)).map_blocks(read, meta=counts[:0])
    with dask.config.set(scheduler="synchronous"):
        assert_same(tenseg.detect(X, rank=2), tenseg.detect(counts, rank=2))
    # Five passes over the three chunks for the search, and one chunk for the size.
    assert (os.path.getsize(log) <= 3 * 5 + 1) == bool(room)


def test_a_bad_row_names_its_partition(export):
    frame = dask.dataframe.from_pandas(
        export.assign(sender=export.sender.mask(export.index == 5)), 3
    )
    with pytest.raises(ValueError, match="partition 0, row 5: 'sender' is empty"):
        tenseg.read_events(frame)


@pytest.mark.parametrize("method", METHODS)
def test_the_answer_survives_a_worker_ended_in_mid_run(tmp_path, counts, method):
    """By the eleventh read of a chunk, the default method has stored blocks on the workers."""
    log = str(tmp_path / "reads")

    def read(chunk):
        with open(log, "ab") as file:
            file.write(b".")
        if os.path.getsize(log) >= 11 and not os.path.exists(log + ".ended"):
            Path(log + ".ended").touch()
            os._exit(1)  # The worker that happens to run this task ends itself.
        return chunk

    X = dask.array.from_array(counts, chunks=(3, 5, 5, 50)).map_blocks(read, meta=counts[:0])
    assert_same(
        tenseg.detect(X, method=method, rank=2), tenseg.detect(counts, method=method, rank=2)
    )
    assert os.path.exists(log + ".ended")
