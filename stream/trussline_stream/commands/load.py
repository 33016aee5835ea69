"""trussline load"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from trussline import UnavailableError, UnknownGraphError, Version
from trussline.errors import quoted
from trussline.limits import MAX_TIMEOUT_MS
from trussline_stream.commands import options
from trussline_stream.commands.durations import Window
from trussline_stream.commands.output import counted, note
from trussline_stream.commands.pacing import paced
from trussline_stream.commands.reading import Reading
from trussline_stream.errors import SetupError

if TYPE_CHECKING:
    from trussline_stream.clients.base import BaseClient

_PROBE_SECONDS = 5


def load(
    files: Annotated[list[Path], Parameter(negative="", allow_leading_hyphen=True)],
    /,
    *,
    window: Window = None,
    speed: float | None = None,
    server: options.ServerOptions = options.LOCAL_SERVER,
    kafka: options.KafkaOptions = options.NO_KAFKA,
    columns: options.FileOptions = options.ANY_COLUMNS,
) -> int:
    """Publish files as events, and wait until they are applied.

    Examples:

        trussline load friends.csv.gz
        trussline load messages.txt --time 3 --window 7d --speed 86400
        trussline load calls.txt --source 2 --target 3 --graph calls --broker localhost:9092

    Parameters
    ----------
    files
        Edge lists or JSON Lines of events, plain or gzipped. - is standard input.
    speed
        Send timed edges as they happened, so many times faster than life.
    """
    if speed is not None and not 0 < speed < math.inf:
        raise SetupError("--speed must be more than 0; 60 plays a minute in a second")
    reading, rejected, reasons = Reading(files, columns, window), 0, list[str]()
    with options.connect(server, kafka) as client:
        version = Version()
        for events in paced(reading, speed) if speed else [reading]:
            receipt = client.send(events)
            rejected, version = rejected + receipt.rejected, receipt.version
            reasons = reasons or [one.reason for one in receipt.rejections[:1]]
        for reason in reasons:
            note(f"{counted(rejected, 'event')} rejected, first for: {reason}")
        print(f"{reading.summary()}; {_state_of(client, version)}")
    return 1 if reading.bad_rows or rejected else 0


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
    state = f"{graph} has {stats['vertices']:,} vertices and {stats['edges']:,} edges"
    for one in client.graphs() if client.ask({"type": "window"})["seconds"] else ():
        if one.name == client.graph:
            state += (
                f"; so far {one.expired:,} have left its window, and {one.late:,} came too late"
            )
    return state
