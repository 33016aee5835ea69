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
from trussline_stream.files.edge_lists import Columns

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
    if files:
        yield _of_files(files, columns, server.graph, window)
    elif window:
        raise SetupError(
            "--window goes with --file; set a live graph's with trussline load --window"
        )
    else:
        with connect(server, kafka) as client:
            yield client.request


def _of_files(files: list[Path], columns: Columns, graph: str, window: str | None) -> Ask:
    engine, reading = Engine(), Reading(files, columns, window)
    outcome = engine.apply(reading)
    for rejection in outcome.rejected:
        note(rejection.reason)
    if reading.bad_rows or reading.self_loops or outcome.repeated:
        note(f"{reading.summary()}, {counted(outcome.repeated, 'repeated edge')}")
    if outcome.late:
        note(f"{counted(outcome.late, 'edge')} came too late for the window")
    version = Version(reading.events - outcome.attribute_events, outcome.attribute_events)

    def ask(query: Mapping[str, Any]) -> Reply:
        try:
            return success(None, graph, version, engine.answer(query))
        except TrusslineError as error:
            return failure(None, graph, error)

    return ask
