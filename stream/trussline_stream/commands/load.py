"""trussline load"""

import math
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from trussline import UnavailableError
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
    files: Annotated[list[Path] | None, Parameter(negative="", allow_leading_hyphen=True)] = None,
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
        trussline load friends.csv --keywords-file genres.json --properties-file people.csv
        trussline load messages.txt --time 3 --window 7d --speed 86400
        trussline load calls.txt --source 2 --target 3 --graph calls --broker localhost:9092

    Parameters
    ----------
    files
        Edge lists, tables, graph files or JSON, compressed or not. - is standard input.
    speed
        Send timed edges as they happened, so many times faster than life.
    """
    if speed is not None and not 0 < speed < math.inf:
        raise SetupError("--speed must be more than 0; 60 plays a minute in a second")
    if not (files or columns.attribute_files()):
        raise SetupError("give a file to load, as in trussline load friends.csv")
    reading, rejected, reasons = Reading(files or [], columns, window), 0, list[str]()
    with options.connect(server, kafka) as client:
        before = _probe(client)
        for events in paced(reading, speed) if speed else [reading]:
            receipt = client.send(events)
            rejected += receipt.rejected
            reasons = reasons or [one.reason for one in receipt.rejections[:1]]
        for reason in reasons:
            note(f"{counted(rejected, 'event')} rejected, first for: {reason}")
        graph = f"graph {quoted(client.graph)}"
        if before is None:
            waiting = f"they are in the log, but no worker has answered for {graph} yet"
            print(f"{reading.summary(None, rejected)}; {waiting}")
        else:
            client.wait(timeout=MAX_TIMEOUT_MS / 1000)
            after = _summary_of(client)
            rejected = max(rejected, after["rejected"] - before["rejected"])
            summary = reading.summary(after["repeated"] - before["repeated"], rejected)
            print(f"{summary}; {graph} {_state(before, after)}")
    return 1 if reading.bad_rows or rejected else 0


def _probe(client: "BaseClient") -> Counter[str] | None:
    """Return the graph's counts, or None if no worker answers soon."""
    patience, client.timeout = client.timeout, min(client.timeout, _PROBE_SECONDS)
    try:
        return _summary_of(client)
    except UnavailableError:
        return None
    finally:
        client.timeout = patience


def _summary_of(client: "BaseClient") -> Counter[str]:
    listed = client.ask({"type": "graphs", "timeout_ms": 1000, "after": {}})["graphs"]
    return Counter(next((one for one in listed if one["name"] == client.graph), {}))


def _state(before: Counter[str], after: Counter[str]) -> str:
    state = f"has {after['vertices']:,} vertices and {counted(after['edges'], 'edge')}"
    if after["window"]:
        expired, late = (after[name] - before[name] for name in ("expired", "late"))
        state += f"; {expired:,} left its window, and {late:,} came too late"
    return state
