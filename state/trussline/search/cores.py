"""Core communities: a vertex's connected component in the k-core."""

from trussline.errors import quoted
from trussline.indexes.live import Indexes
from trussline.kernels.filters import VertexFilter
from trussline.messages.queries import CoreCommunityQuery
from trussline.messages.results import Communities, Community
from trussline.search.deadline import Deadline
from trussline.search.dispatch import answer
from trussline.search.listing import induced_community


@answer.register
def core_community(
    query: CoreCommunityQuery, indexes: Indexes, deadline: Deadline
) -> Communities[Community]:
    """Linear in the degrees of the answer. Without k, it takes the vertex's core number."""
    vertex = indexes.graph.vertex(query.vertex)
    core = indexes.cores.core_number(vertex)
    k = core if query.k is None else query.k
    if k > core:
        return outside_the_core(str(query.vertex), core, k)
    members = indexes.subgraphs.reach(vertex, k, VertexFilter(), deadline.budget)
    return Communities([induced_community(query, indexes, deadline, k, members)])


def outside_the_core(vertex: str, core: int, k: int) -> Communities[Community]:
    return Communities([], f"{quoted(vertex)} has core number {core}, below k = {k}")
