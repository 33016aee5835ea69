"""Reads the events in a file: an edge list, or JSON events."""

from collections.abc import Iterable, Iterator
from itertools import chain, dropwhile
from pathlib import Path

from trussline.messages.decoding import BadEvent, decode_events
from trussline.messages.events import Event
from trussline_stream.files.edge_lists import BadRow, Columns, Line, read_edges
from trussline_stream.files.text import FileError, decoded_lines

_OTHER_FORMATS = (
    "<?xml",
    "<graphml",
    "<gexf",
    "%%matrixmarket",
    "*vertices",
    "graph [",
    "creator ",
)


def read_events(path: Path, columns: Columns) -> Iterator[Event | BadRow]:
    """Yield the file's events, and a BadRow in place of each that is not one."""
    numbered = dropwhile(lambda line: not line[1].strip(), decoded_lines(path, columns.encoding))
    if first := next(numbered, None):
        start, whole = first[1].strip().lower(), chain([first], numbered)
        if start.startswith(_OTHER_FORMATS) or start == "graph":
            raise FileError(f"{path} is not an edge list or JSON events; convert it to one")
        if start in ("[", "{"):
            yield from _json([(first[0], "\n".join(text for _, text in whole))])
        elif start.startswith(('{"', "{ ", "[{")):
            yield from _json(whole)
        else:
            yield from read_edges(str(path), whole, columns)


def _json(documents: Iterable[Line]) -> Iterator[Event | BadRow]:
    for number, text in documents:
        for event in decode_events(text.encode(errors="surrogateescape")):
            yield BadRow(number, event.reason) if isinstance(event, BadEvent) else event
