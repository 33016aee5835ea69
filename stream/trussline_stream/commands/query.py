"""trussline query"""

import sys
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from trussline import Engine, Reply, TrusslineError, Version
from trussline.messages.decoding import REQUEST_TYPES, as_request
from trussline.messages.replies import failure, success
from trussline_stream.commands import options
from trussline_stream.commands.output import counted, note, print_json, print_result
from trussline_stream.commands.query_flags import NO_FLAGS, QueryFlags, as_fields
from trussline_stream.commands.reading import Reading
from trussline_stream.files.edge_lists import Columns


def query(
    kind: Annotated[str, Parameter("TYPE", help=f"One of {', '.join(REQUEST_TYPES)}.")],
    /,
    *,
    file: Annotated[list[Path] | None, Parameter(negative="", consume_multiple=True)] = None,
    json: Annotated[bool, Parameter(negative="")] = False,
    flags: QueryFlags = NO_FLAGS,
    server: options.ServerOptions = options.LOCAL_SERVER,
    kafka: options.KafkaOptions = options.NO_KAFKA,
    columns: options.FileOptions = options.ANY_COLUMNS,
) -> None:
    """Ask one query, of a server or of files.

    Examples:

        trussline query stats --file friends.csv
        trussline query truss_communities --vertex ann -k 4
        trussline query acs --vertex ann -k 3 -r 0.5 --broker localhost:9092 --json

    Parameters
    ----------
    file
        Answer from these files, with no server.
    json
        Print the reply as JSON, as is done anyway into a pipe.
    """
    fields = {"type": kind.replace("-", "_"), **as_fields(flags)}
    as_request(fields)
    if file:
        reply = _ask_files(fields, file, columns, server.graph)
    else:
        with options.connect(server, kafka) as client:
            reply = client.request(fields)
    if json or not sys.stdout.isatty():
        print_json(reply)
        if reply.error:
            reply.unwrap()
    else:
        print_result(reply.unwrap())


def _ask_files(fields: dict[str, Any], files: list[Path], columns: Columns, graph: str) -> Reply:
    engine, reading = Engine(), Reading(files, columns)
    outcome = engine.apply(reading)
    for rejection in outcome.rejected:
        note(rejection.reason)
    if reading.bad_rows or reading.self_loops or outcome.repeated:
        note(f"{reading.summary()}, {counted(outcome.repeated, 'repeated edge')}")
    version = Version(reading.events - outcome.attribute_events, outcome.attribute_events)
    try:
        return success(None, graph, version, engine.answer(fields))
    except TrusslineError as error:
        return failure(None, graph, error)
