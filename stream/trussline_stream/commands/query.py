"""trussline query"""

import sys

from trussline.messages.decoding import as_request
from trussline_stream.commands import options
from trussline_stream.commands.asking import QueryType, asking
from trussline_stream.commands.durations import Window
from trussline_stream.commands.output import print_json, print_result
from trussline_stream.commands.query_flags import NO_FLAGS, QueryFlags, as_fields


def query(
    kind: QueryType,
    /,
    *,
    file: options.Files = None,
    window: Window = None,
    json: options.Flag = False,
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
    with asking(file, columns, server, kafka, window) as ask:
        reply = ask(fields)
    if json or not sys.stdout.isatty():
        print_json(reply)
        if reply.error:
            reply.unwrap()
    else:
        print_result(reply.unwrap())
