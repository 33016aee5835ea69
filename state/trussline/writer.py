"""Applies a run of events to a graph and its indexes, as one batch."""

from msgspec import Struct

from trussline.indexes.live import Indexes
from trussline.kernels.edges import EdgeBatch
from trussline.messages.events import AddEdge, Event, IsolateVertex, RemoveEdge


class Rejection(Struct, frozen=True):
    """An event that was not applied, by its place among those given, counting from 0."""

    position: int
    reason: str


class Outcome(Struct, repr_omit_defaults=True):
    """What some events did. `repeated`, `absent` and `self_loops` count those that did nothing."""

    added: int = 0
    removed: int = 0
    repeated: int = 0
    absent: int = 0
    self_loops: int = 0
    attribute_events: int = 0
    rejected: list[Rejection] = []


class Writer:
    """Between the first change and `commit`, the graph and its indexes must not be read."""

    def __init__(self, indexes: Indexes) -> None:
        self._indexes = indexes
        self._graph = indexes.graph
        self._maybe_bare: set[int] = set()
        self.edges = EdgeBatch(self._graph.edges)
        self.outcome = Outcome()

    def apply(self, event: Event, log_time: float | None) -> None:
        """Take in one event, or raise InvalidEventError and change nothing."""
        if isinstance(event, AddEdge):
            ts = None if event.ts is None else float(event.ts)
            self.edges.add(event.u, event.v, self._graph.clock.stamp(ts, log_time))
        elif isinstance(event, RemoveEdge):
            self.edges.remove(event.u, event.v)
        elif isinstance(event, IsolateVertex):
            self.edges.isolate(event.vertex)
        else:
            self._maybe_bare.add(self._indexes.change_attributes(event))
            self.outcome.attribute_events += 1

    def commit(self) -> Outcome:
        edges, outcome = self.edges, self.outcome
        self._indexes.apply(edges)
        self._graph.release(self._maybe_bare | edges.bare_vertices())
        outcome.added, outcome.removed = edges.added, edges.removed
        outcome.repeated, outcome.absent = edges.repeated, edges.absent
        outcome.self_loops = edges.self_loops
        return outcome
