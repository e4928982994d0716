"""Several files as one ledger: folders, patterns, partitions, overlaps and shared conventions."""

import io
import zipfile

import dask.dataframe
import numpy as np
import pandas as pd
import pytest

import tenseg
from tenseg._tensor import counts_of, tensor_of

HEADER = "hash,time,from,to,value"


def rows(*numbers, value=1):
    return [f"0x{n:064x},2024-03-{n:02} 10:00,a,b,{value}" for n in numbers]


def test_overlapping_downloads_are_one_ledger(write, totals):
    files = write("p1.csv", HEADER, *rows(1, 2, 3)), write("p2.csv", HEADER, *rows(2, 3, 4))
    files += (write("p3.csv", HEADER, *rows(5, 6)),)
    with pytest.warns(
        tenseg.TensegWarning, match=r"p1\.csv and .*p2\.csv overlap.*2 repeated rows"
    ):
        events = tenseg.read_events(files)
    assert (events.modes[0], totals(events)) == ("source", [1] * 6)
    assert (events.settings["rows_read"], events.settings["rows_repeated"]) == (8, 2)


def test_only_a_repeat_in_another_file_with_the_same_fields_is_dropped(write, quietly, totals):
    first = write("a.csv", HEADER, *rows(1, 1, 2, 3), ",2024-03-04 10:00,a,b,1")
    second = write("b.csv", HEADER, *rows(1, 1, 1), *rows(2, value=9), ",2024-03-04 10:00,a,b,1")
    assert totals(quietly([first, second])) == [3, 2, 1, 2]
    assert totals(quietly([second, first], weight="value")) == [3, 10, 1, 2]


def test_a_repeat_is_found_across_formats_and_between_two_accounts(write, quietly, totals):
    header = "Txhash,UnixTimestamp,From,To,Value_IN(ETH),Value_OUT(ETH),Status,ErrCode"
    sent = write("a.csv", header, f'0x{"AB" * 32},1709258400,a,b,0,"1,500.5",,')
    received = write("b.csv", header, f"0x{'ab' * 32},1709258400,a,b,1500.5,0,,")
    frame = pd.DataFrame(
        {"hash": [b"\xab" * 32], "time": 1709258400, "from": "a", "to": "b", "value": 1500.5}
    )
    assert totals(quietly([sent, received, write("c", frame.to_parquet())])) == [1]


def test_overlapping_downloads_of_one_token_are_one_layer_beside_another(write, quietly):
    files = {"A.csv": rows(1, 2), "A (1).csv": rows(2, 3), "B.csv": rows(1, 3, value=5)}
    events = quietly([write(name, HEADER, *own) for name, own in files.items()])
    assert events.labels["layer"].tolist() == ["A", "B"]
    assert events.to_dense()[:, 0, 1].tolist() == [[1, 1, 1], [1, 0, 1]]


def test_without_hashes_an_overlap_is_kept_and_announced(write, export):
    bare = export.drop(columns="token")
    files = write("a", bare[:300].to_parquet()), write("b", bare[200:500].to_parquet())
    with pytest.warns(tenseg.TensegWarning) as warned:
        assert tenseg.read_events(files).settings["rows_used"] == 600
    assert "overlap: 100 events" in str(warned[0].message)


def test_files_that_meet_on_one_day_still_follow_one_another(write):
    first = write("a.csv", "date,from,to", "2024-03-01,a,b", "2024-03-02,a,b")
    second = write("b.csv", "date,from,to", "2024-03-02,a,b", "2024-03-03,a,b")
    with pytest.warns(tenseg.TensegWarning, match="follow one another in time"):
        assert tenseg.read_events([first, second]).shape[0] == 2


@pytest.mark.parametrize("empty", ["", "\n\n", HEADER, "[]", '{"status":"0","result":[]}'])
def test_an_empty_part_is_harmless(write, totals, empty):
    events = tenseg.read_events([write("a", empty), write("b.csv", HEADER, *rows(1, 2))])
    assert (events.modes[0], totals(events)) == ("source", [1, 1])


@pytest.mark.parametrize("keys", [["token"], ["day"], ["day", "token"]])
@pytest.mark.parametrize("how", ["", "**/*.parquet"])
def test_hive_partitions(tmp_path, write, export, keys, how):
    frame = export[export.time < "2024-01-04"]
    frame.assign(day=frame.time.dt.day).to_parquet(tmp_path, partition_cols=keys)
    write("_SUCCESS", "done"), write(".part.crc", b"\0\1")
    events, expected = tenseg.read_events(tmp_path / how), tenseg.read_events(frame)
    np.testing.assert_array_equal(events.to_dense(), expected.to_dense())
    assert events.labels["layer"].tolist() == ["AAA", "BBB", "Crédit"]


def test_a_partitions_date_is_preferred_to_blocks_unless_blocks_are_asked_for(tmp_path, write):
    write("date=2024-03-01/x.csv", "block_number,from,to", "100,a,b")
    write("date=2024-03-03/x.csv", "block_number,from,to", "300,a,b")
    assert tenseg.read_events(tmp_path).times[-1] == pd.Timestamp("2024-03-03")
    assert tenseg.read_events(tmp_path, every=100).times.tolist() == [100, 200, 300]


def test_shards_are_no_layers_but_their_folders_are(tmp_path, write):
    for token in "AB":
        for part in 0, 1:
            write(f"{token}/part-{part}.csv", "time,from,to", f"{part},a,b")
    assert tenseg.read_events(tmp_path / "A").shape == (2, 2, 2)
    assert tenseg.read_events(tmp_path).labels["layer"].tolist() == ["A", "B"]


def test_a_folder_or_archive_of_tokens_names_what_it_passes_over(tmp_path, write):
    content = {"A.csv": "time,from,to\n1,a,b", "B.txt": "time from to\n1 b a", "README": "Hello"}
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, text in content.items():
            write(f"folder/{name}", text)
            archive.writestr(name, text)
        archive.writestr("__MACOSX/._A.csv", b"\0")
    for data in tmp_path / "folder", write("t.zip", buffer.getvalue()):
        with pytest.warns(tenseg.TensegWarning, match="Passed over 1 file.*README"):
            assert tenseg.read_events(data).labels["layer"].tolist() == ["A", "B"]


def test_patterns_and_folders_with_nothing_to_read(tmp_path, write):
    with pytest.raises(FileNotFoundError, match="No file matches"):
        tenseg.read_events(tmp_path / "*.csv")
    with pytest.raises(ValueError, match="no file of events"):
        tenseg.read_events(tmp_path)
    assert tenseg.read_events(write("t[1].csv", "time,from,to", "1,a,b")).nnz == 1
    write("_delta_log/0.json", "{}")
    with pytest.raises(ValueError, match="Delta"):
        tenseg.read_events(tmp_path)


@pytest.fixture(params=["files", "partitions"])
def read_two(request, write):
    """Read two lists of (time, amount) as two files, or as two partitions."""

    def run(*parts, **options):
        frames = [
            pd.DataFrame(p, columns=["time", "value"]).assign(src="a", dst="b") for p in parts
        ]
        if request.param == "files":
            data = [write(f"{i}.csv", f.to_csv(sep="\t")) for i, f in enumerate(frames)]
        else:
            data = dask.dataframe.from_delayed([dask.delayed(f) for f in frames], frames[0][:0])
        events = tenseg.read_events(data, weight="value", layer=False, **options)
        return events.times[0], tensor_of(events).slice_sums(np.abs).sum()

    return run


def test_one_part_settles_the_dates_and_amounts_of_another(read_two):
    found = read_two([("12/03/2024", "1.250")], [("13/03/2024", "1.250,50")])
    assert found == (pd.Timestamp("2024-03-12"), 2500.5)


def test_parts_that_disagree_are_both_named(read_two):
    with pytest.raises(ValueError, match=r"both day-first and month-first.*0.*13/03.*1.*03/14"):
        read_two([("13/03/2024", "1")], [("03/14/2024", "1")])
    with pytest.raises(ValueError, match=r"both a decimal point and a decimal comma.*7\.5.*7,5"):
        read_two([("1", "7.5")], [("1", "7,5")])
    with pytest.raises(ValueError, match=r"1.* are dates, and those of .*0.* count blocks"):
        read_two([("5", "1")], [("2024-03-01", "1")])


def test_files_of_different_programs_keep_what_each_shows(write, totals):
    point = write("a.csv", "time,from,to,value", "03/13/2024,a,b,7.5")
    comma = write("b.csv", "time;from;to;value", "14.03.2024;a;b;2,5")
    assert totals(tenseg.read_events([point, comma], weight="value", layer=False)) == [7.5, 2.5]
    unclear = write("c.csv", "time\tfrom\tto\tvalue", "2024-03-13\ta\tb\t1,250")
    with pytest.raises(ValueError, match="both a decimal point and a decimal comma"):
        tenseg.read_events([point, comma, unclear], weight="value")


@pytest.mark.parametrize("options", [{}, {"start": "2024-01-02", "every": "auto"}])
def test_an_empty_dask_partition_is_harmless(export, options):
    frame = export[export.time < "2024-01-20"].astype({"time": str})
    pieces = [dask.delayed(piece) for piece in (frame[:0], frame[:99], frame[:0], frame[99:])]
    events = tenseg.read_events(dask.dataframe.from_delayed(pieces), weight="amount", **options)
    expected = tenseg.read_events(frame, weight="amount", **options)
    assert (events.shape, events.nnz) == (expected.shape, expected.nnz)
    for own in events, expected:
        assert counts_of(own).slice_sums(np.abs).sum() == expected.settings["rows_used"]


def test_an_unknown_partition_is_named_and_a_folder_above_all_is_ignored(tmp_path, write):
    files = [write(f"token=X/chain={name}/t.csv", "time,from,to", "1,a,b") for name in "ab"]
    assert tenseg.read_events(files[0]).shape == (2, 2, 1)
    with pytest.warns(tenseg.TensegWarning, match="column 'chain'"):
        assert tenseg.read_events(files).shape == (2, 2, 1)
    assert tenseg.read_events(files, layer="chain").labels["layer"].tolist() == ["a", "b"]


def test_merged_layers_do_not_make_two_tokens_a_repeat(write, totals):
    files = [write(name, f"{HEADER},symbol", f"{rows(1)[0]},{name}") for name in "AB"]
    with pytest.warns(tenseg.TensegWarning, match="seems to be in another"):
        assert totals(tenseg.read_events(files, layer=False)) == [2]
