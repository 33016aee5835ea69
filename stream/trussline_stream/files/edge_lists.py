"""Reads edge lists: a row for each edge, with or without a header."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import NamedTuple

from trussline.errors import quoted
from trussline.messages.events import AddEdge
from trussline_stream.files.text import FileError

Line = tuple[int, str]

_SAMPLE_ROWS = 50
_DELIMITERS = ("\t", ",", ";", "|", " ")
_NUMBER = re.compile(r"-?\d+(\.\d+)?")
_WHOLE_FLOAT = re.compile(r"-?\d+\.0+")
_FRACTION = re.compile(r"-?\d*\.\d*[1-9]\d*")
_NETWORKX_ROW = re.compile(r"(\S+) (\S+) \{.*\}")
_END_NAMES = [
    ("source", "target"),
    ("src", "dst"),
    ("src", "dest"),
    ("source", "destination"),
    ("sourceid", "targetid"),
    ("from", "to"),
    ("fromnodeid", "tonodeid"),
    ("node1", "node2"),
    ("id1", "id2"),
    ("start", "end"),
    ("sender", "receiver"),
    ("userid", "friendid"),
    ("u", "v"),
]


@dataclass(frozen=True)
class Columns:
    """How to read an edge list, where that cannot be known.

    Parameters
    ----------
    source
        The column of one end of each edge: its name, or its number from 1.
    target
        The column of the other end.
    time
        The column of each edge's time.
    header
        Whether the first row holds names.
    encoding
        The file's encoding, such as cp1252, if it is not UTF-8 and has no byte-order mark.
    """

    source: str | None = None
    target: str | None = None
    time: str | None = None
    header: bool | None = None
    encoding: str | None = None


class BadRow(NamedTuple):
    line: int
    reason: str


def read_edges(name: str, lines: Iterable[Line], columns: Columns) -> Iterator[AddEdge | BadRow]:
    """Yield an event for each row. Raises FileError, before the first, if the layout is unclear."""
    rows = (line for line in lines if not is_blank_or_comment(line[1]))
    sample = list(islice(rows, _SAMPLE_ROWS))
    if not sample:
        return
    split = _splitter([text for _, text in sample])
    table = [split(text) for _, text in sample]
    try:
        has_header = _has_header(table, columns)
        places = _places(table[0] if has_header else None, table, columns)
    except ValueError as error:
        raise FileError(f"{name}:{sample[0][0]}: {error}") from None
    for number, text in chain(sample[has_header:], rows):
        try:
            if text.count('"') % 2:
                raise ValueError("a quote is not closed on its line")
            yield _edge(split(text), places)
        except ValueError as error:
            yield BadRow(number, str(error))


def is_blank_or_comment(text: str) -> bool:
    return text.lstrip().startswith(("#", "%")) or not text.strip(' \t,;"\x1a')


def split_rows(texts: Sequence[str]) -> list[list[str]]:
    return list(map(_splitter(texts[:_SAMPLE_ROWS]), texts))


def _splitter(sample: Sequence[str]) -> Callable[[str], list[str]]:
    """Choose the delimiter that splits the most rows, and among equals the rarest in ids."""

    def rows_split(delimiter: str) -> int:
        return sum(len(_split(text, delimiter)) > 1 for text in sample)

    counts = {delimiter: rows_split(delimiter) for delimiter in _DELIMITERS}
    chosen = next(one for one in _DELIMITERS if counts[one] >= 0.8 * max(counts.values()))
    return lambda text: _split(text, chosen)


def _split(text: str, delimiter: str) -> list[str]:
    if text.endswith("}") and (ends := _NETWORKX_ROW.fullmatch(text)):
        return list(ends.groups())
    if '"' not in text:
        cells = text.split() if delimiter == " " else text.split(delimiter)
    else:
        try:
            row = text.strip(" ") if delimiter == " " else text
            [cells] = csv.reader([row], delimiter=delimiter, skipinitialspace=True)
        except csv.Error:
            cells = []
    return [cell.strip() for cell in cells]


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def _named_ends(header: Sequence[str]) -> tuple[int, int] | None:
    names = [_plain(name) for name in header]
    for source, target in _END_NAMES:
        if source in names and target in names:
            return names.index(source), names.index(target)
    return None


def _has_header(table: Sequence[list[str]], columns: Columns) -> bool:
    if columns.header is not None:
        return columns.header
    first, rest = table[0], table[1:]
    if any(one and not one.isdecimal() for one in (columns.source, columns.target, columns.time)):
        return True
    if _named_ends(first):
        return True
    # A word on top of a column of numbers is its name.
    return len(rest) > 1 and any(
        not _NUMBER.fullmatch(cell)
        and all(_NUMBER.fullmatch("".join(row[at : at + 1])) for row in rest)
        for at, cell in enumerate(first)
    )


def _places(header: list[str] | None, table: Sequence[list[str]], columns: Columns) -> list[int]:
    if bool(columns.source) != bool(columns.target):
        raise ValueError("give both --source and --target")
    if columns.source and columns.target:
        places = [_place(columns.source, header), _place(columns.target, header)]
    else:
        places = list(_named_ends(header or []) or _first_two(header, table))
    return [*places, _place(columns.time, header)] if columns.time else places


def _first_two(header: list[str] | None, table: Sequence[list[str]]) -> tuple[int, int]:
    width = max(len(row) for row in table)
    if width < 2:
        raise ValueError("expected two ids a row, apart by a tab, comma, semicolon or space")
    if header is not None and len(header) < width:
        raise ValueError("this is neither an edge nor a header; start a title with #")
    if any(row[:1] != [""] and _named_ends(row) for row in table[1:5]):
        raise ValueError("a header comes after this line; start a title with #")
    counts_up = all(
        row[:1] in ([str(at)], [str(at + 1)]) for at, row in enumerate(table[bool(header) :])
    )
    is_weighted = any(_FRACTION.fullmatch(row[-1]) for row in table if row)
    may_be_indexed = counts_up and len(table) > 2 and not is_weighted
    # After the two ends, a weight or a time is usual. Anything wider could be in any order.
    if width > (2 if header or may_be_indexed else 3):
        raise ValueError(
            f"cannot tell which of {width} columns are the edge's ends; name or number them, as in "
            "--source 1 --target 2"
        )
    return 0, 1


def _place(column: str, header: list[str] | None) -> int:
    names = [name.lower() for name in header or []]
    if column.lower() in names:
        return names.index(column.lower())
    if column.isdecimal() and int(column) > 0:
        return int(column) - 1
    known = ", ".join(map(quoted, (header or [])[:20])) or "none, so use numbers from 1"
    raise ValueError(f"no column {quoted(column)}; the columns' names are {known}")


def _edge(cells: list[str], places: list[int]) -> AddEdge:
    if len(cells) <= max(places):
        raise ValueError(f"expected {max(places) + 1} columns or more, found {len(cells)}")
    u, v, *time = (cells[place] for place in places)
    return AddEdge(cell_id(u), cell_id(v), time[0] or None if time else None)


def cell_id(cell: str) -> str:
    """A table with a gap turns its column of integers into floats, and saves 12 as 12.0."""
    return cell.partition(".")[0] if cell[-1:] == "0" and _WHOLE_FLOAT.fullmatch(cell) else cell
