"""The CP-tree: for each label, the nested cores of the vertices that carry it."""

from collections.abc import Iterable, Set

from trussline.deadline import Deadline
from trussline.graph.graph import Graph
from trussline.indexes.node_cache import NodeCache
from trussline.kernels.core_tree import CoreTree
from trussline.kernels.filters import Carriers
from trussline.messages.values import LabelPath


class CpTree:
    """A label's node depends only on who carries it and on the edges among them."""

    def __init__(self, graph: Graph, capacity: int) -> None:
        self._graph = graph
        self.cache: NodeCache[CoreTree] = NodeCache(capacity)

    def node(self, label: LabelPath, deadline: Deadline) -> CoreTree | None:
        """Return the label's node, or None if the query is better off without it."""
        node = self.cache.get(label)
        if node is None and self.cache.is_worth_building(label) and deadline.has_time_to_spare:
            node = self._build(label, deadline)
            self.cache.put(label, node)
        return node

    def labels_changed(self, labels: Iterable[LabelPath]) -> None:
        for label in labels:
            self.cache.drop(label)

    def edge_changed(self, u: int, v: int, is_added: bool) -> None:
        self.labels_changed(self._labels_of(u) & self._labels_of(v))

    def check(self, deadline: Deadline) -> None:
        graph = self._graph
        for label, node in self.cache.nodes():
            fresh = self._build(label, deadline)
            for vertex in map(graph.vertices.find, graph.vertices):
                for k in range(graph.topology.degree(vertex) + 2):
                    found, right = node.core_around(vertex, k), fresh.core_around(vertex, k)
                    assert found.vertices() == right.vertices(), f"{label} is stale"

    def _build(self, label: LabelPath, deadline: Deadline) -> CoreTree:
        graph = self._graph
        carriers = Carriers(graph.ids, graph.attributes.labels, label)
        return CoreTree(graph.topology, carriers, deadline.budget)

    def _labels_of(self, vertex: int) -> Set[LabelPath]:
        return self._graph.attributes.labels.get(self._graph.ids[vertex], frozenset())
