"""Replays a graph's edge log on networkx, for `verify`."""

import math
from contextlib import closing

import networkx as nx

from trussline.limits import MAX_CLOCK_SKEW_SECONDS
from trussline.messages.decoding import decode_events
from trussline.messages.events import AddEdge, IsolateVertex, RemoveEdge, SetWindow, Tick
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
    replay = _Replay()
    is_whole = stop == 0
    for message in scan(settings, source):
        is_whole |= message.offset == 0
        if not is_whole or message.offset >= stop:
            break
        if (message.key or DEFAULT_GRAPH.encode()) == name.encode():
            for event in decode_events(message.value or b""):
                replay.apply(event, message.timestamp / 1000)
    return {(min(ends), max(ends)) for ends in replay.expire().edges} if is_whole else None


class _Replay:
    """An old edge is dropped only when that could show: before the window changes, and last."""

    def __init__(self) -> None:
        self._graph: nx.Graph[str] = nx.Graph()
        self._clock, self._window, self._is_timed = 0.0, math.inf, False

    def apply(self, event: object, log_time: float) -> None:
        graph = self._graph
        if isinstance(event, AddEdge | Tick):
            ts = self._clock if self._is_timed else log_time
            if event.ts is not None:
                if (ts := float(event.ts)) > log_time + MAX_CLOCK_SKEW_SECONDS:
                    return
                self._is_timed |= not (isinstance(event, Tick) and event.idle)
            self._clock = max(self._clock, ts)
            if isinstance(event, AddEdge) and event.u != event.v:
                ends = str(event.u), str(event.v)
                graph.add_edge(*ends, ts=max(ts, graph.get_edge_data(*ends, {"ts": ts})["ts"]))
        elif isinstance(event, RemoveEdge):
            graph.remove_edges_from([(str(event.u), str(event.v))])
        elif isinstance(event, IsolateVertex):
            graph.remove_nodes_from([str(event.vertex)])
        elif isinstance(event, SetWindow):
            self.expire()
            self._window = event.seconds or math.inf

    def expire(self) -> "nx.Graph[str]":
        times, horizon = nx.get_edge_attributes(self._graph, "ts"), self._clock - self._window
        self._graph.remove_edges_from(ends for ends, ts in times.items() if ts <= horizon)
        return self._graph
