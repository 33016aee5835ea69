"""Tries a mapping on a sample, so that a mistyped name does not dead-letter a whole topic."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from trussline.errors import quoted
from trussline_stream.bridge.changes import read_change
from trussline_stream.bridge.fields import MISSING, Row, listing
from trussline_stream.bridge.mapping import Mapping
from trussline_stream.broker.scan import scan
from trussline_stream.errors import SetupError
from trussline_stream.hosting.records import Source
from trussline_stream.settings import KafkaSettings

_PARTITIONS = 4
_RECORDS = 250
_OVERRIDE = "--no-check goes on regardless"


def sample(settings: KafkaSettings, sources: Sequence[Source]) -> Iterator[Any]:
    """Yield the newest records of a few partitions, and then their oldest."""
    for last in (_RECORDS, None):
        for source in sources[:_PARTITIONS]:
            yield from islice(scan(settings, source, last=last), _RECORDS)


def check(mapping: Mapping, topic: str, messages: Iterable[Any]) -> list[str]:
    """Raise SetupError if no message has a field that is needed. Return any lesser doubts."""
    flags = {one.path: "--remove-when" for one in mapping.remove_when}
    flags |= {one.path: "--where" for one in mapping.where}
    of_edge = {mapping.source: "--source", mapping.target: "--target"}
    of_edge |= {mapping.time: "--time"} if mapping.time else {}
    # The fields of the edge come first, and keep their own flag if a condition names them too.
    unseen = of_edge | flags | of_edge
    rows: list[Row] = []
    needed = {one.path for one in mapping.where if not one.accepts(MISSING)}
    problem, has_objects, has_selected = None, False, False
    for message in messages:
        try:
            change = read_change(message.key, message.value)
        except ValueError as error:
            problem = problem or error
            continue
        has_objects |= change is not None
        if change is None or change.after is None:
            continue
        rows.append(row := change.after)
        if mapping.selects(change, row):
            has_selected = True
            needed |= {mapping.source, mapping.target}
            needed |= set() if mapping.removes(change, row) else of_edge.keys()
        unseen = {path: flag for path, flag in unseen.items() if change.value(row, path) is MISSING}
        if has_selected and not unseen:
            return []
    if problem and not has_objects:
        raise SetupError(f"{topic} does not seem to hold JSON objects ({problem}); {_OVERRIDE}")
    doubts = []
    for path, flag in unseen.items() if rows else ():
        doubt = f"{flag}: the records sampled from {topic} have no field {quoted(path)}"
        if path in needed:
            raise SetupError(f"{doubt}; they have {listing(rows)}. {_OVERRIDE}")
        doubts.append(doubt)
    if rows and not has_selected:
        doubts.append(f"--where: none of the records sampled from {topic} passes")
    return doubts
