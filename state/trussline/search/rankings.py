"""Vertices by core number, and edges by trussness: the highest, or how many. Ties go by id."""

from heapq import nsmallest

from trussline.deadline import Deadline
from trussline.indexes.live import Indexes
from trussline.limits import MAX_TEXT_LENGTH
from trussline.messages.queries import FindVerticesQuery, HistogramsQuery, TopQuery
from trussline.messages.results import Histograms, TopEdges, TopVertices
from trussline.search.dispatch import answer
from trussline.search.dumps import core_numbers, edge_trussness
from trussline.search.listing import named_edges
from trussline.search.lookups import TRUSSNESS_WITHOUT_TRIANGLES


@answer.register
def top(query: TopQuery, indexes: Indexes, deadline: Deadline) -> TopVertices | TopEdges:
    return (top_vertices if query.by == "core" else top_edges)(query, indexes, deadline)


def top_vertices(query: TopQuery, indexes: Indexes, deadline: Deadline) -> TopVertices:
    """Linear in the vertices of the levels that it reaches."""
    found = _highest(indexes, query.n, "", deadline)
    if len(found) < query.n:
        unranked = (row for row in core_numbers(indexes, deadline) if row[1] == 0)
        found += nsmallest(query.n - len(found), unranked)
    return TopVertices(found)


def top_edges(query: TopQuery, indexes: Indexes, deadline: Deadline) -> TopEdges:
    """Linear in the edges of the levels that it reaches."""
    found: list[tuple[str, str, int]] = []
    for k, supernodes in indexes.supernodes_by_trussness.descending():
        if len(found) == query.n:
            break
        ends = indexes.supergraph.edges(list(supernodes), deadline.budget)
        least = nsmallest(query.n - len(found), named_edges(ends, indexes.graph.ids, deadline))
        found += ((u, v, k) for u, v in least)
    if len(found) < query.n:
        rows = edge_trussness(indexes, deadline)
        unranked = (row for row in rows if row[2] == TRUSSNESS_WITHOUT_TRIANGLES)
        found += nsmallest(query.n - len(found), unranked)
    return TopEdges(found)


@answer.register
def find_vertices(query: FindVerticesQuery, indexes: Indexes, deadline: Deadline) -> TopVertices:
    """Return the vertex with that very id, and then the highest with edges whose ids start so."""
    prefix, graph = query.starts_with, indexes.graph
    found = []
    if 0 < len(prefix) <= MAX_TEXT_LENGTH and (exact := graph.vertices.find(prefix)):
        found.append((prefix, indexes.cores.core_number(exact)))
    longer = (row for row in _highest(indexes, query.n + 1, prefix, deadline) if row[0] != prefix)
    return TopVertices([*found, *longer][: query.n])


def _highest(indexes: Indexes, count: int, start: str, deadline: Deadline) -> list[tuple[str, int]]:
    found: list[tuple[str, int]] = []
    for core, vertices in indexes.vertices_by_core.descending():
        if len(found) == count:
            break
        matching = (one for one in deadline.paced(vertices) if one.startswith(start))
        found += ((one, core) for one in nsmallest(count - len(found), matching))
    return found


@answer.register
def histograms(query: HistogramsQuery, indexes: Indexes, deadline: Deadline) -> Histograms:
    """Linear in the levels and the supernodes."""
    graph = indexes.graph
    cores = {core: len(vertices) for core, vertices in indexes.vertices_by_core.descending()}
    cores[0] = len(graph.vertices) - sum(cores.values())
    edges = indexes.supergraph.edges_by_trussness()
    edges[TRUSSNESS_WITHOUT_TRIANGLES] = graph.topology.edge_count - sum(edges.values())
    return Histograms(*(sorted(row for row in one.items() if row[1]) for one in (cores, edges)))
