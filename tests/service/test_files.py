"""Edge lists read the same however they were saved, or the error says which flag settles it."""

import gzip

import pytest

from trussline_stream.files.edge_lists import BadRow, Columns
from trussline_stream.files.events import read_events
from trussline_stream.files.text import FileError

TRIANGLE = [("1", "2"), ("2", "3"), ("3", "1")]


@pytest.fixture
def read(tmp_path):
    def saved_and_read(content, **columns):
        path = tmp_path / "edges"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        rows = read_events(path, Columns(**columns))
        return [row if isinstance(row, BadRow) else (row.u, row.v) for row in rows]

    return saved_and_read


@pytest.mark.parametrize(
    "content",
    [
        "1 2\n2 3\n3 1",
        "# a note\n% another\n\n1\t2\r\n2\t3\r\n3\t1\r\n",
        " 1   2 \r2 3\r3 1\r",
        "1 2 0.5\n2 3 0.5\n3 1 2\n",
        "1 2 {'weight': 3, 'a': 1}\n2 3 {'weight': 3, 'a': 1}\n3 1 {'weight': 3, 'a': 1}\n",
        "\ufeffSource,Target\n1,2\n2,3\n,\n3,1\n",
        'weight;"TARGET";"SOURCE"\n1,5;2;1\n1,5;3;2\n1,5;1;3\n',
        ",source,target\n0,1.0,2\n1,2.0,3\n2,3.0,1\n",
        "caller, callee\n1, 2\n2, 3\n3, 1\n",
        "1 2\n2 3\n3 1\n".encode("utf-16"),
        gzip.compress(b"1 2\n2 3\n3 1\n"),
        '{"op":"add_edge","u":1,"v":2}\n[{"op":"add_edge","u":2,"v":3},{"op":"add_edge","u":3,"v":1}]',
    ],
    ids=range(12),
)
def test_ways_to_save_a_triangle(read, content):
    assert read(content) == TRIANGLE


def test_ids_are_kept_as_they_are(read):
    assert read("C# F#\n# a note\n0000 1.50\n") == [("C#", "F#"), ("0000", "1.50")]
    assert read('Ann Lee,"Bo, Jr."\nCy,Di\n') == [("Ann Lee", "Bo, Jr."), ("Cy", "Di")]


def test_flags_name_the_columns(read):
    assert read("9 1 2 x\n9 2 3 x\n9 3 1 x\n", source="2", target="3", time="1") == TRIANGLE
    assert read("n,a,b\nx,1,2\ny,2,3\nz,3,1\n", source="A", target="b") == TRIANGLE
    assert read("payer,payee\nann,bo\n", header=True) == [("ann", "bo")]
    assert read("é ü\n".encode("cp1252"), encoding="cp1252") == [("é", "ü")]


def test_a_bad_row_is_reported_with_its_line_and_the_rest_are_read(read):
    rows = read("1,2\n2,3\n\n7\n3,1\n4,\n5,6\n6,7\n")
    assert [row.line for row in rows if isinstance(row, BadRow)] == [4, 6]
    assert len(rows) == 7


def test_a_line_break_inside_quotes_makes_no_false_edge(read):
    rows = read('source,target\n"one\ntwo",b\nb,c\nc,d\nd,e\n')
    assert [row for row in rows if not isinstance(row, BadRow)] == [
        ("b", "c"),
        ("c", "d"),
        ("d", "e"),
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("9 1 2 x y\n9 2 3 x y\n", "--source 1 --target 2"),
        ("0,5,6\n1,6,7\n2,7,5\n", "--source 1 --target 2"),
        ("when,who,whom\n1,2,3\n1,3,4\n", "--source 1 --target 2"),
        ("My export\nsource,target\n1,2\n2,3\n3,1\n4,1\n", "start a title with #"),
        ("one\ntwo\n", "expected two ids a row"),
        ("é ü\n".encode("cp1252"), "--encoding cp1252"),
        (b"PK\x03\x04\x00\x00", "not a line of text"),
        (gzip.compress(b"1 2\n" * 100)[:-10], "cannot read"),
        ("%%MatrixMarket matrix coordinate\n3 3 1\n1 2\n", "not an edge list"),
    ],
    ids=range(9),
)
def test_what_is_unclear_is_refused_with_the_fix(read, content, message):
    with pytest.raises(FileError, match=message):
        read(content)
