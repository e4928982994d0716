"""Which lines a poll yields, and what it says, after each thing that can happen to a file."""

import gzip
import json
import os
import shutil
from itertools import islice

import pytest

from tenseg._watch import follow
from tenseg._watch.position import Position


def rows(start, end):
    return [f"row {number}" for number in range(start, end)]


def content(start, end, header="header\n"):
    return (header + "".join(f"{row}\n" for row in rows(start, end))).encode()


class Watch:
    """Polls t.csv, and passes its position through the saved form each time."""

    def __init__(self, folder):
        self.folder, self.path, self.position = folder, folder / "t.csv", Position()

    def write(self, ending, start, end):
        (path := self.folder / f"t.csv{ending}").write_bytes(content(start, end))
        return path

    def pack(self, ending, start, end, size=None):
        (self.folder / f"t.csv{ending}.gz").write_bytes(gzip.compress(content(start, end))[:size])

    def batches(self):
        self.said = []
        return follow.file_batches(self.path, self.position, None, self.hear, 1)

    def hear(self, message):
        self.said.append(message.replace(f"{self.folder}{os.sep}", ""))

    def poll(self, n_batches=None):
        """The new rows. With ``n_batches``, the watch is killed after saving that many."""
        found, batches = [], self.batches()
        for lines, _, position in islice(batches, n_batches):
            found += [line for line in lines if line != "header"]
            self.position = Position.restore(json.loads(json.dumps(position.encode())))
        batches.close()
        return found


@pytest.fixture
def new_watch(tmp_path):
    return Watch(tmp_path)


@pytest.fixture
def watch(new_watch):
    """It has read rows 0 to 9, and has left alone a file that is older than it."""
    new_watch.write("-20230101", 900, 905)
    new_watch.write("", 0, 10)
    assert (new_watch.poll(), new_watch.said) == (rows(0, 10), [])
    return new_watch


FINISHING = "t.csv was rotated; finishing {} first."
IN_TURN = "{} was rotated since the last look, and is read in its turn."
VERSION = "{} starts with the same rows as {}, and is not read: it is taken as an earlier version."
REPLACED = (
    "t.csv was replaced, so it is read from its start. Any unread rows of the old file are gone."
)


def test_only_whole_new_lines_are_read_and_they_are_numbered(watch):
    watch.path.write_bytes(content(0, 13)[:-1])
    ((lines, above, position),) = watch.batches()
    assert (lines, above) == (rows(10, 12), 11)
    assert (position.current.n_lines, position.current.offset) == (13, len(content(0, 12)))


@pytest.mark.parametrize("n_rows", [0, 3])
def test_a_poll_that_finds_nothing_saves_nothing(new_watch, n_rows):
    new_watch.write("", 0, n_rows)
    new_watch.write(".1", 900, 905)
    new_watch.poll()
    assert list(new_watch.batches()) == []


def test_a_rotated_file_is_read_in_chunks_to_its_unended_last_line(watch, monkeypatch):
    monkeypatch.setattr(follow, "CHUNK", 17)
    (watch.folder / "t.csv.1").write_bytes(content(0, 21)[:-1])
    watch.write("", 21, 30)
    assert watch.poll() == rows(10, 30)


@pytest.mark.parametrize(
    "name", ["t.csv.1", "t.csv_7", "t.1.csv", "t.csv.old", "t.csv.bak", "t.csv.gz", "t (old)", "x"]
)
def test_a_renamed_file_is_finished_first_and_announced_once(watch, name):
    watch.write("", 0, 15).rename(old := watch.folder / name)
    if name.endswith(".gz"):
        old.write_bytes(gzip.compress(old.read_bytes()))
    watch.write("", 15, 20)
    assert (watch.poll(), watch.said) == (rows(10, 20), [FINISHING.format(name)])
    assert (watch.poll(), watch.said) == ([], [])


@pytest.mark.parametrize(
    ("name", "expected"), [("t-saved", 10), ("t-saved.gz", 10), ("unrelated", 15)]
)
def test_a_copy_of_another_name_is_found_by_the_stem(watch, name, expected):
    pack = gzip.compress if name.endswith(".gz") else bytes
    (watch.folder / name).write_bytes(pack(content(0, 15)))
    (watch.folder / "t-other").write_bytes(content(800, 820))
    (watch.folder / "t.csv.9").mkdir()
    watch.write("", 15, 20)
    assert watch.poll() == rows(expected, 20)
    assert (REPLACED in watch.said) == (expected == 15)


@pytest.mark.parametrize(
    "names",
    [
        ("t.csv.3", "t.csv.2", "t.csv.1"),
        ("t.csv.9", "t.csv.10", "t.csv.11"),
        ("t.csv.~1~", "t.csv.~2~", "t.csv.~3~"),
        ("t.csv.2023", "t.csv.2024", "t.csv.2025.gz"),
        ("t.csv-20240321", "t.csv-20240410", "t.csv-20240501"),
        ("t-2024-03-21.csv", "t-2024-04-10.csv", "t-2024-05-01.csv"),
    ],
)
@pytest.mark.parametrize("n_batches", [None, 1, 2])
def test_rotated_files_are_ordered_by_name_whatever_their_times(watch, names, n_batches):
    for age, (name, start, end) in enumerate(zip(names, (0, 15, 20), (15, 20, 25), strict=True)):
        (watch.folder / name).write_bytes(content(start, end))
        os.utime(watch.folder / name, (1000 - age, 1000 - age))
    (watch.folder / "t.csv~").touch()
    os.utime(watch.folder / "t.csv~", (1, 1))
    watch.write("", 25, 30)
    found = watch.poll(n_batches)
    assert [message for message in watch.said if "t.csv~" not in message] == [
        FINISHING.format(names[0]),
        *map(IN_TURN.format, names[1:]),
    ]
    assert found + watch.poll() == rows(10, 30)


def test_files_whose_names_cannot_be_compared_are_ordered_by_time(watch):
    watch.write(".1", 0, 10)
    for time, (ending, start) in enumerate([("~", 10), ("-20240101", 12), (".bak", 14)]):
        os.utime(watch.write(ending, start, start + 2), (time, time))
    watch.write("", 16, 18)
    assert watch.poll() == rows(10, 18)


def test_numbered_backups_rise_even_when_none_is_known(watch):
    watch.write(".~1~", 20, 22)
    watch.write(".~2~", 22, 24)
    watch.write("", 24, 26)
    assert watch.poll() == rows(20, 26)


def test_rising_numbers_are_known_from_a_file_that_was_finished_earlier(watch):
    watch.path.rename(watch.folder / "t.csv.1")
    watch.path.touch()
    watch.poll()
    watch.write(".2", 10, 12)
    watch.write(".3", 12, 14)
    assert watch.poll() == rows(10, 14)


@pytest.mark.parametrize("has_second", [False, True])
def test_a_missing_number_is_reported_and_a_file_without_rows_is_not(watch, has_second):
    watch.write(".3", 0, 12)
    if has_second:
        watch.write(".2", 0, 0)
    watch.write(".1", 12, 14)
    watch.write("", 14, 16)
    assert watch.poll() == rows(10, 16)
    missing = ["A rotated file of t.csv is missing: there are only [3, 1]."]
    assert watch.said[2:] == ([] if has_second else missing)


def test_late_rows_of_a_finished_file_come_before_all_others(watch):
    watch.path.rename(watch.folder / "t.csv.1")
    watch.write("", 12, 14)
    watch.poll()
    watch.write(".1", 0, 11)
    assert (watch.poll(), watch.said) == (rows(10, 11), [])
    os.utime(watch.write(".old", 12, 16), (1, 1))
    watch.write(".1", 0, 12)
    watch.write("", 16, 18)
    assert watch.poll(1) == rows(11, 12)
    assert watch.poll() == rows(14, 18)


@pytest.mark.parametrize("backup", ["t.csv.bak", "t.csv~", "t.csv.1", "t.csv-20240321"])
@pytest.mark.parametrize("n_batches", [None, 1])
def test_an_unread_row_is_corrected_and_a_backup_is_kept(watch, backup, n_batches):
    watch.write("", 0, 15)
    (watch.folder / backup).write_bytes(content(0, 15).replace(b"row 12", b"wrong"))
    found = watch.poll(n_batches)
    assert watch.said == [VERSION.format(backup, "t.csv")]
    watch.write("", 0, 17)
    assert (found + watch.poll(), watch.said) == (rows(10, 17), [])


@pytest.mark.parametrize(
    ("earlier", "later"),
    [("t.csv.bak", "t.csv.1"), ("t.csv.1", "t.csv.old"), ("t_draft.csv", "t_done.csv")],
)
@pytest.mark.parametrize("n_batches", [None, 1])
def test_of_two_rotated_versions_the_one_written_last_is_read(watch, earlier, later, n_batches):
    (watch.folder / earlier).write_bytes(content(0, 15).replace(b"row 12", b"a long wrong row"))
    os.utime(watch.folder / earlier, (1, 1))
    (watch.folder / later).write_bytes(content(0, 15))
    watch.write("", 15, 20)
    found = watch.poll(n_batches)
    assert watch.said == [VERSION.format(earlier, later), FINISHING.format(later)]
    assert found + watch.poll() == rows(10, 20)


def test_a_file_of_one_row_and_no_header_is_not_read_again_when_rotated(watch):
    watch.path.write_bytes(content(10, 11, header=""))
    assert watch.poll() == rows(10, 11)
    watch.path.rename(watch.folder / "t.csv.1")
    watch.write("", 11, 13)
    assert watch.poll() == rows(11, 13)


def test_a_file_that_was_replaced_resumes_if_it_comes_back(watch):
    watch.write("", 50, 52)
    assert (watch.poll(), watch.said) == (rows(50, 52), [REPLACED])
    watch.write("", 0, 12)
    assert watch.poll() == rows(10, 12)


def test_the_bookmarks_of_only_the_last_hundred_deleted_files_are_kept(watch):
    for start in range(100, 201):
        watch.write("", start, start + 1)
        watch.poll()
    assert len(watch.position.others) == 1 + 100
    watch.write("", 100, 102)
    assert watch.poll() == rows(101, 102)
    watch.write("", 0, 12)
    assert watch.poll() == rows(0, 12)


def test_a_file_that_is_rewritten_in_the_middle_of_a_poll(watch):
    watch.write("", 0, 12)
    batches = watch.batches()
    watch.position = next(batches).position
    watch.write(".1", 0, 14)
    watch.write("", 14, 40)
    assert list(batches) == []
    assert watch.poll() == rows(12, 40)


@pytest.mark.parametrize("n_rows", [5, 10, 12])
def test_a_backup_is_not_read_even_after_its_original_has_gone(watch, n_rows):
    (watch.folder / "t.csv~").write_bytes(content(0, n_rows) + b"ro")
    watch.write("", 0, 20)
    assert (watch.poll(), watch.said) == (rows(10, 20), [])
    (watch.folder / "t.csv.gz").write_bytes(gzip.compress((watch.folder / "t.csv~").read_bytes()))
    (watch.folder / "t.csv~").unlink()
    watch.write("", 20, 25)
    assert watch.poll() == rows(20, 25)


def test_a_copy_that_is_still_being_put_in_place_is_waited_for(watch):
    watch.write("~", 0, 12)
    watch.write("", 0, 1)
    waiting = "t.csv is only the start of t.csv~; waiting for the rest."
    assert (watch.poll(), watch.said) == (rows(10, 12), [FINISHING.format("t.csv~"), waiting])
    watch.write("", 0, 11)
    assert (watch.poll(), watch.said) == ([], [waiting])
    watch.write("", 0, 20)
    assert (watch.poll(), watch.said) == (rows(12, 20), [])
    watch.write("", 20, 25)
    assert watch.poll() == rows(20, 25)


def test_a_new_file_with_only_its_header_is_not_a_copy(watch):
    watch.write(".1", 0, 10)
    watch.write("", 0, 0)
    assert (watch.poll(), watch.said) == ([], [FINISHING.format("t.csv.1")])


def test_a_file_that_repeats_one_older_than_the_watch_is_read(watch):
    watch.write("", 900, 903)
    assert watch.poll() == rows(900, 903)
    watch.write(".1", 900, 904)
    watch.write("", 20, 22)
    assert watch.poll() == [*rows(903, 904), *rows(20, 22)]


@pytest.mark.parametrize("n_batches", [None, 1])
def test_a_poll_between_the_copy_and_the_truncation(watch, n_batches):
    watch.path.write_bytes(content(0, 13)[:-1])
    shutil.copy(watch.path, watch.folder / "t.csv.1")
    assert watch.poll(n_batches) == rows(10, 12)
    watch.write("", 13, 15)
    assert (watch.poll(), watch.said) == (rows(12, 15), [FINISHING.format("t.csv.1")])


@pytest.mark.parametrize("size", [15, -3, None], ids=["just begun", "nearly made", "made"])
@pytest.mark.parametrize("n_batches", [None, 1])
def test_a_poll_while_a_file_is_being_compressed(watch, size, n_batches):
    watch.write(".2", 0, 12)
    plain = watch.write(".1", 12, 15)
    watch.pack(".1", 12, 15, size)
    watch.write("", 15, 20)
    found = watch.poll(n_batches)
    if size:
        watch.pack(".1", 12, 15)
    plain.unlink()
    assert found + watch.poll() == rows(10, 20)


def test_a_damaged_archive_stops_the_watch_until_it_is_restored(watch):
    watch.pack(".1", 0, 15, -20)
    watch.write("", 15, 20)
    with pytest.raises(ValueError, match=r"t\.csv\.1\.gz is a damaged gzip file.*Restore it"):
        watch.poll()
    watch.pack(".1", 0, 15)
    assert watch.poll() == rows(10, 20)


def test_a_stranger_is_named_once_and_never_read(watch):
    watch.write(".5", 500, 505)
    (watch.folder / "t.csv.6").touch()
    message = "t.csv.5 is new, but t.csv was not rotated, so it is not read."
    assert (watch.poll(), watch.said) == ([], [message])
    watch.pack(".5", 500, 505)
    (watch.folder / "t.csv.5").unlink()
    watch.write(".1", 0, 10)
    watch.write("", 10, 12)
    assert (watch.poll(), watch.said) == (rows(10, 12), [FINISHING.format("t.csv.1")])


def test_archives_are_unpacked_only_when_they_may_have_rows(new_watch, monkeypatch):
    new_watch.pack(".2", 900, 905)
    new_watch.write("", 0, 10)
    monkeypatch.delattr("tempfile.TemporaryFile")
    new_watch.poll()
    new_watch.path.rename(new_watch.folder / "t (old)")
    new_watch.write(".1", 10, 12)
    new_watch.write("", 12, 14)
    assert new_watch.poll() == rows(10, 14)


@pytest.mark.parametrize("is_rotated", [False, True])
def test_a_position_of_version_1_reads_only_the_files_after_its_own(watch, is_rotated):
    watch.position = Position(watch.position.current)
    watch.pack("-20230202", 800, 805)
    if is_rotated:
        watch.pack("-20240101", 0, 12)
        watch.write("-20240202", 12, 14)
    watch.write("", 14 * is_rotated, 16)
    assert watch.poll(1) + watch.poll() == rows(10, 16)
