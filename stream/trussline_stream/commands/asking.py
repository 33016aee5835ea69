"""Lets a command ask queries in one way, whether of files or of a server."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from trussline import Engine, Reply, TrusslineError, Version
from trussline.messages.decoding import REQUEST_TYPES
from trussline.messages.replies import failure, success
from trussline_stream.commands.options import KafkaOptions, ServerOptions, connect
from trussline_stream.commands.output import counted, note
from trussline_stream.commands.reading import Reading
from trussline_stream.errors import SetupError
from trussline_stream.files.options import Columns

Ask = Callable[[Mapping[str, Any]], Reply]
QueryType = Annotated[str, Parameter("TYPE", help=f"One of {', '.join(REQUEST_TYPES)}.")]


@contextmanager
def asking(
    files: list[Path] | None,
    columns: Columns,
    server: ServerOptions,
    kafka: KafkaOptions,
    window: str | None = None,
) -> Iterator[Ask]:
    if files or columns.attribute_files():
        with _of_files(files or [], columns, server.graph, window) as ask:
            yield ask
    elif window:
        raise SetupError(
            "--window goes with --file; set a live graph's with trussline load --window"
        )
    else:
        with connect(server, kafka) as client:
            yield client.request


@contextmanager
def _of_files(files: list[Path], columns: Columns, graph: str, window: str | None) -> Iterator[Ask]:
    engine, reading = Engine(), Reading(files, columns, window, timed=window is not None)
    outcome = engine._load(reading)
    for rejection in outcome.rejected:
        note(rejection.reason)
    version = Version(reading.edges + reading.other_events, reading.attribute_events)
    failures = []

    def ask(query: Mapping[str, Any]) -> Reply:
        try:
            return success(None, graph, version, engine.answer(query))
        except TrusslineError as error:
            failures.append(error)
            return failure(None, graph, error)

    yield ask
    # An error is to be one line.
    if not failures:
        late = f"; {counted(outcome.late, 'edge')} came too late for the window"
        note(reading.summary(outcome.repeated, len(outcome.rejected)) + late * bool(outcome.late))
