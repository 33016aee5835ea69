"""trussline load"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from trussline import UnavailableError, UnknownGraphError, Version
from trussline.errors import quoted
from trussline.limits import MAX_TIMEOUT_MS
from trussline_stream.commands import options
from trussline_stream.commands.output import counted, note
from trussline_stream.commands.reading import Reading

if TYPE_CHECKING:
    from trussline_stream.clients.base import BaseClient

_PROBE_SECONDS = 5


def load(
    files: Annotated[list[Path], Parameter(negative="", allow_leading_hyphen=True)],
    /,
    *,
    server: options.ServerOptions = options.LOCAL_SERVER,
    kafka: options.KafkaOptions = options.NO_KAFKA,
    columns: options.FileOptions = options.ANY_COLUMNS,
) -> int:
    """Publish files as events, and wait until they are applied.

    Examples:

        trussline load friends.csv.gz
        trussline load calls.txt --source 2 --target 3 --graph calls --broker localhost:9092

    Parameters
    ----------
    files
        Edge lists or JSON Lines of events, plain or gzipped. - is standard input.
    """
    reading = Reading(files, columns)
    with options.connect(server, kafka) as client:
        receipt = client.send(reading)
        for rejection in receipt.rejections[:1]:
            note(f"{counted(receipt.rejected, 'event')} rejected, first for: {rejection.reason}")
        print(f"{reading.summary()}; {_state_of(client, receipt.version)}")
    return 1 if reading.bad_rows or receipt.rejected else 0


def _state_of(client: "BaseClient", version: Version) -> str:
    graph = f"graph {quoted(client.graph)}"
    patience, client.timeout = client.timeout, min(client.timeout, _PROBE_SECONDS)
    try:
        client.request({"type": "graphs", "timeout_ms": 1, "after": {}})
    except UnavailableError:
        return f"they are in the log, but no worker has answered for {graph} yet"
    client.timeout = patience
    try:
        stats = client.ask({"type": "stats", "after": version, "timeout_ms": MAX_TIMEOUT_MS})
    except UnknownGraphError:
        return f"{graph} is empty"
    return f"{graph} has {stats['vertices']:,} vertices and {stats['edges']:,} edges"
