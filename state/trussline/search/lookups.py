"""Facts and index values that are read directly."""

from trussline.deadline import Deadline
from trussline.indexes.live import Indexes
from trussline.messages.queries import AttributesQuery, CoreQuery, StatsQuery, TrussnessQuery
from trussline.messages.results import CoreNumber, Stats, Trussness, VertexAttributes
from trussline.search.dispatch import answer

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
