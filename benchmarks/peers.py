"""The same graph in each peer's own form, with its ids."""

from typing import Any

import igraph
import networkit
import networkx as nx

from benchmarks.graphs import Pairs
from benchmarks.report import seconds
from trussline import Engine


def in_trussline(pairs: Pairs) -> Engine:
    engine = Engine()
    engine.add_edges(pairs)
    return engine


def in_networkx(pairs: Pairs) -> "nx.Graph[str]":
    return nx.Graph(pairs)


def in_igraph(pairs: Pairs) -> Any:
    return igraph.Graph.TupleList(pairs)


def in_networkit(pairs: Pairs) -> tuple[Any, dict[str, int]]:
    graph, numbers = networkit.Graph(), dict[str, int]()
    for ends in pairs:
        graph.addEdge(*(numbers.setdefault(end, len(numbers)) for end in ends), addMissing=True)
    graph.indexEdges()
    return graph, numbers


def yardstick(graph: Any) -> float:
    """Return T: the time that NetworKit takes, on one thread, to count each edge's triangles."""
    networkit.setNumberOfThreads(1)
    return seconds(lambda: networkit.sparsification.TriangleEdgeScore(graph).run(), repeats=3)
