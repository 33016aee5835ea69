"""The CP-tree: for each label, the nested cores of the vertices that carry it."""

from collections.abc import Iterable, Set
from functools import partial

from trussline.deadline import Deadline
from trussline.graph.graph import Graph
from trussline.indexes.node_cache import NodeCache
from trussline.kernels.budget import Budget
from trussline.kernels.core_tree import CoreTree
from trussline.kernels.filters import Carriers
from trussline.messages.values import LabelPath

# A build scans every vertex, which is far cheaper than a search's visit to one.
_SCANNED_FOR_ONE_REACHED = 64


class CpTree:
    """A label's node depends only on who carries it and on the edges among them."""

    def __init__(self, graph: Graph, capacity: int) -> None:
        self._graph = graph
        self.cache: NodeCache[CoreTree] = NodeCache(capacity)

    def node(self, label: LabelPath, deadline: Deadline) -> CoreTree | None:
        """Return the label's node, or None if the query is better off without it."""
        price = len(self._graph.vertices) // _SCANNED_FOR_ONE_REACHED + 1
        return self.cache.get(label, partial(self._build, label), price, deadline)

    def note_miss(self, label: LabelPath, reached: int) -> None:
        """Note that a query had to reach so many vertices for lack of the label's node."""
        self.cache.note_miss(label, reached)

    def labels_changed(self, labels: Iterable[LabelPath]) -> None:
        for label in labels:
            self.cache.drop(label)

    def edge_changed(self, u: int, v: int, is_added: bool) -> None:
        self.labels_changed(self._labels_of(u) & self._labels_of(v))

    def check(self, deadline: Deadline) -> None:
        graph = self._graph
        for label, node in self.cache.nodes():
            fresh = self._build(label, deadline.budget)
            for vertex in map(graph.vertices.find, graph.vertices):
                for k in range(graph.topology.degree(vertex) + 2):
                    found, right = node.core_around(vertex, k), fresh.core_around(vertex, k)
                    assert found.vertices() == right.vertices(), f"{label} is stale"

    def _build(self, label: LabelPath, budget: Budget) -> CoreTree:
        graph = self._graph
        carriers = Carriers(graph.ids, graph.attributes.labels, label)
        return CoreTree(graph.topology, carriers, budget)

    def _labels_of(self, vertex: int) -> Set[LabelPath]:
        return self._graph.attributes.labels.get(self._graph.ids[vertex], frozenset())
