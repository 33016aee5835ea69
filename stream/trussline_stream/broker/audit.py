"""Replays a graph's edge log on networkx, for `verify`."""

from contextlib import closing

import networkx as nx

from trussline.limits import MAX_CLOCK_SKEW_SECONDS
from trussline.messages.decoding import decode_events
from trussline.messages.events import AddEdge, IsolateVertex, RemoveEdge
from trussline_stream.broker.admin import Admin
from trussline_stream.broker.scan import scan
from trussline_stream.hosting.partitioning import partition_of
from trussline_stream.hosting.records import Source
from trussline_stream.names import DEFAULT_GRAPH
from trussline_stream.settings import KafkaSettings


def logged_edges(settings: KafkaSettings, name: str, stop: int) -> set[tuple[str, str]] | None:
    """Return the edges that the events before `stop` leave, or None if the first ones are gone."""
    topic = settings.topic("edges")
    with closing(Admin(settings)) as admin:
        source = Source(topic, partition_of(name, admin.partition_counts([topic])[topic]))
    graph: nx.Graph[str] = nx.Graph()
    is_whole = stop == 0
    for message in scan(settings, source):
        is_whole |= message.offset == 0
        if not is_whole or message.offset >= stop:
            break
        if (message.key or DEFAULT_GRAPH.encode()) == name.encode():
            _replay(graph, message.value or b"", message.timestamp / 1000)
    return {(min(ends), max(ends)) for ends in graph.edges} if is_whole else None


def _replay(graph: "nx.Graph[str]", message: bytes, log_time: float) -> None:
    for event in decode_events(message):
        if isinstance(event, AddEdge):
            if event.u != event.v and float(event.ts or 0) <= log_time + MAX_CLOCK_SKEW_SECONDS:
                graph.add_edge(str(event.u), str(event.v))
        elif isinstance(event, RemoveEdge):
            graph.remove_edges_from([(str(event.u), str(event.v))])
        elif isinstance(event, IsolateVertex):
            graph.remove_nodes_from([str(event.vertex)])
