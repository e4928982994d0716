"""Which lines of standard input are new, and how bytes become whole lines."""

import hashlib
import io

import pytest

from tenseg._events.formats.decoding import MAX_LINE
from tenseg._watch.position import Bookmark, Position
from tenseg._watch.standard_input import stream_batches
from tenseg._watch.whole_lines import whole_lines


class Trickle(io.BytesIO):
    def __init__(self, content, size):
        super().__init__(content)
        self.size = size

    def read1(self, _):
        return self.read(self.size)


class Pipe:
    """Each letter of a text is sent as one line, and H is the header."""

    def __init__(self, size):
        self.size, self.position = size, Position()

    def send(self, letters, ending="\n", n_header_lines=1, newline="\n"):
        """The rows that are taken as new."""
        content = newline.join(letter * 4 for letter in letters) + ending * bool(letters)
        self.said, new = [], ""
        stream = Trickle(content.encode(), self.size)
        batches = stream_batches(stream, self.position, None, self.said.append, n_header_lines)
        for lines, above, self.position in batches:
            found = "".join(line[0] for line in lines)
            assert letters[above:].startswith(found)
            new += found
        return new.replace("H", "")


@pytest.fixture(params=[1, 7, 1000], ids=lambda size: f"{size} bytes at a time")
def pipe(request):
    return Pipe(request.param)


@pytest.mark.parametrize(
    ("first", "second", "new"),
    [
        ("Habcd", "Habcdef", "ef"),
        ("Habcd", "abcdef", "ef"),
        ("Habcd", "Habcd", ""),
        ("Habcd", "Hef", "ef"),
        ("Habcd", "e", "e"),
        ("Habcd", "Habx", "abx"),
        ("Habcd", "Hxabcd", "xabcd"),
        ("Ha", "Hab", "b"),
        ("H", "Hab", "ab"),
        ("a", "ab", "b"),
        ("a", "bc", "bc"),
        ("abc", "abcd", "d"),
    ],
)
def test_a_replay_is_skipped_and_any_other_input_is_read(pipe, first, second, new):
    pipe.send(first)
    assert (pipe.send(second), pipe.said) == (new, [])


@pytest.mark.parametrize(
    ("short", "said"),
    [("", []), ("H", []), ("Ha", ["Standard input replayed 2 of the 5 lines already read."])],
)
def test_an_input_that_ends_early_keeps_the_position(pipe, short, said):
    pipe.send("Habcd")
    assert (pipe.send(short), pipe.said) == ("", said)
    assert pipe.send("Habcde") == "e"


def test_a_replay_that_departs_from_the_first_input_is_refused(pipe):
    pipe.send("Habcde")
    for letters in "Habcef", "Habcefg":
        with pytest.raises(ValueError, match="its line 6 is not the last that was read"):
            pipe.send(letters)


def test_a_replay_may_have_more_of_an_unended_line_and_other_line_endings(pipe):
    assert pipe.send("Hab", ending="") == "ab"
    assert pipe.send("HaBc", ending="\r\n", newline="\r\n") == "c"
    assert pipe.send("HaBcd") == "d"


def test_rows_are_yielded_before_more_input_is_awaited():
    pipe = Pipe(5)
    pipe.send("Habcd")
    stream = Trickle(b"HHHH\neeee\nffff\n", 5)
    batches = stream_batches(stream, pipe.position, None, print, 1)
    assert ([next(batches).lines for _ in range(2)], stream.tell()) == ([["HHHH"], ["eeee"]], 10)


def test_the_saved_position_stays_small_and_keeps_the_bookmarks_of_files(pipe):
    pipe.position = Position(others=(Bookmark(5),))
    pipe.send("Habcdefghijklmnopqrstuvwxyz")
    assert (len(pipe.position.opening), pipe.position.others) == (16, (Bookmark(5),))


@pytest.mark.parametrize("start", [b"", b"\xef\xbb\xbf"])
@pytest.mark.parametrize(
    ("letters", "n_header_lines", "new", "n_messages"),
    [("Habcd", 1, "cd", 0), ("Hcd", 1, "cd", 0), ("", 1, "", 0), ("Habcd", 2, "cd", 1)],
)
def test_a_position_of_version_1(start, letters, n_header_lines, new, n_messages):
    pipe, proof = Pipe(7), hashlib.sha256(start + b"HHHH\naaaa").hexdigest()
    pipe.position = Position(Bookmark(15, 3, proof=proof))
    assert (pipe.send(letters, n_header_lines=n_header_lines), len(pipe.said)) == (new, n_messages)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_lines_are_the_same_wherever_the_bytes_are_cut(encoding):
    # In UTF-16, the bytes of a newline straddle these characters.
    lines = ["\u0100\u0a01\u0100", "é", "", "last"]
    data = ("\ufeff" + "\n".join(lines)).encode(encoding)
    for cut in range(len(data)):
        first, mark = whole_lines(data[:cut], Bookmark(), None, False)
        rest, mark = whole_lines(data[mark.offset :], mark, None, True)
        assert (first + rest, mark.offset, mark.n_lines) == (lines, len(data), 4)


@pytest.mark.parametrize(("given", "line"), [(None, "€é"), ("cp1251", "Ђй")])
def test_bytes_that_are_not_utf_8(given, line):
    assert whole_lines(b"abc\n\x80\xe9\n", Bookmark(), given, False)[0] == ["abc", line]


@pytest.mark.parametrize("start", [b"\x1f\x8b\x08\0", b"PAR1", b"PK\x03\x04"])
def test_a_file_that_is_not_text_is_refused(start):
    with pytest.raises(ValueError, match="watch follows plain text"):
        whole_lines(start, Bookmark(), None, False)
    assert whole_lines(start, Bookmark(9, 1), None, False) == ([], Bookmark(9, 1))


def test_a_line_that_never_ends_is_refused():
    assert whole_lines(b"a\n" + b"x" * MAX_LINE, Bookmark(9, 4), None, False)[0] == ["a"]
    with pytest.raises(ValueError, match="Line 5 or one after it is over"):
        whole_lines(b"x" * (MAX_LINE + 1), Bookmark(9, 4), None, False)
