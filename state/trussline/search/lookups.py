"""Facts and index values that are read directly."""

from trussline.deadline import Deadline
from trussline.indexes.live import Indexes
from trussline.messages.queries import (
    AttributesQuery,
    CoreQuery,
    StatsQuery,
    SubgraphQuery,
    TrussnessQuery,
    WindowQuery,
)
from trussline.messages.results import (
    CoreNumber,
    Stats,
    Subgraph,
    Trussness,
    VertexAttributes,
    WindowState,
)
from trussline.messages.values import as_texts
from trussline.search.dispatch import answer
from trussline.search.listing import named_edges

TRUSSNESS_WITHOUT_TRIANGLES = 2


def stats(indexes: Indexes) -> Stats:
    """Return the graph's totals, in constant time."""
    edges = indexes.graph.topology.edge_count
    return Stats(
        len(indexes.graph.vertices),
        edges,
        indexes.trusses.triangle_count,
        indexes.vertices_by_core.highest,
        indexes.supernodes_by_trussness.highest or (TRUSSNESS_WITHOUT_TRIANGLES if edges else 0),
        len(indexes.supernodes),
        indexes.supernodes.superedges.edge_count,
    )


@answer.register
def _stats(query: StatsQuery, indexes: Indexes, deadline: Deadline) -> Stats:
    return stats(indexes)


def window(indexes: Indexes) -> WindowState:
    graph = indexes.graph
    return WindowState(graph.window.seconds if graph.window else None, graph.clock.now)


@answer.register
def _window(query: WindowQuery, indexes: Indexes, deadline: Deadline) -> WindowState:
    return window(indexes)


@answer.register
def subgraph(query: SubgraphQuery, indexes: Indexes, deadline: Deadline) -> Subgraph:
    """Return those of the vertices that exist, and the edges among them."""
    graph, names = indexes.graph, sorted(as_texts(query.vertices))
    numbers = {name: number for name in names if (number := graph.vertices.find(name))}
    ends = indexes.subgraphs.edges(list(numbers.values()), deadline.budget)
    edges = sorted(named_edges(ends, graph.ids, deadline))
    return Subgraph(
        {name: indexes.cores.core_number(number) for name, number in numbers.items()},
        [(u, v, indexes.trusses.trussness(graph.edge(u, v))) for u, v in deadline.paced(edges)],
    )


@answer.register
def core(query: CoreQuery, indexes: Indexes, deadline: Deadline) -> CoreNumber:
    return CoreNumber(indexes.cores.core_number(indexes.graph.vertex(query.vertex)))


@answer.register
def trussness(query: TrussnessQuery, indexes: Indexes, deadline: Deadline) -> Trussness:
    return Trussness(indexes.trusses.trussness(indexes.graph.edge(query.u, query.v)))


@answer.register
def attributes(query: AttributesQuery, indexes: Indexes, deadline: Deadline) -> VertexAttributes:
    graph = indexes.graph
    return graph.attributes.of(graph.ids[graph.vertex(query.vertex)])
