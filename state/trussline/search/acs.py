"""Attributed community search (Zhang, Han, Han, Li and Li).

A valid community is a connected subgraph around the vertex with minimum degree k or more, in which
every member's keywords have a Jaccard index of r or more with the query's.
"""

from trussline.deadline import Deadline
from trussline.errors import quoted
from trussline.indexes.live import Indexes
from trussline.kernels.filters import SimilarKeywords, VertexFilter
from trussline.messages.queries import AcsQuery
from trussline.messages.results import Communities, Community
from trussline.messages.values import as_texts
from trussline.search.acs_basic import first_valid_set
from trussline.search.cores import outside_the_core
from trussline.search.dispatch import answer
from trussline.search.listing import induced_community


@answer.register
def acs(query: AcsQuery, indexes: Indexes, deadline: Deadline) -> Communities[Community]:
    """Return one valid community if any exists. The method decides which."""
    graph, name, k = indexes.graph, str(query.vertex), query.k
    vertex = graph.vertex(name)
    keywords = graph.attributes.keywords
    like = keywords.get(name, ()) if query.keywords is None else as_texts(query.keywords)
    similar = SimilarKeywords(graph.ids, keywords, like, query.r)

    if (core := indexes.cores.core_number(vertex)) < k:
        return Communities([], outside_the_core(name, core, k))
    if not similar.admits(vertex):
        return Communities([], f"the keywords of {quoted(name)} itself fall short of r = {query.r}")
    if members := _METHODS[query.method](indexes, vertex, k, similar, deadline):
        return Communities([induced_community(Community, query, indexes, deadline, members, k=k)])
    return Communities(
        [], f"{quoted(name)} is in no {k}-core of vertices that meet r = {query.r}; lower k or r"
    )


def _largest(
    indexes: Indexes, vertex: int, k: int, similar: VertexFilter, deadline: Deadline
) -> list[int]:
    """Linear in the edges of the similar vertices that the query vertex can reach."""
    reached = indexes.subgraphs.reach(vertex, k, similar, deadline.budget)
    return indexes.subgraphs.core_around(reached, vertex, k, deadline.budget)


def _nearby(
    indexes: Indexes, vertex: int, k: int, similar: VertexFilter, deadline: Deadline
) -> list[int]:
    """Grow by most links up to the first valid set. If there is none, peel all that was visited."""
    grown = indexes.growth.grow(vertex, k, similar, deadline.budget)
    return indexes.subgraphs.core_around(grown, vertex, k, deadline.budget)


def _minimal(
    indexes: Indexes, vertex: int, k: int, similar: VertexFilter, deadline: Deadline
) -> list[int]:
    """No proper subset of the answer is valid. The smallest answer is NP-complete to find."""
    nearby = _nearby(indexes, vertex, k, similar, deadline)
    return indexes.subgraphs.shrink(nearby, vertex, k, deadline.budget)


_METHODS = {"local": _nearby, "global": _largest, "minimal": _minimal, "basic": first_valid_set}
