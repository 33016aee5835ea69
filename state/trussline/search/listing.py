"""Turns the vertex numbers that a search found into the community that its query asked to see."""

from collections.abc import Callable, Iterator
from heapq import nsmallest

from trussline.indexes.live import Indexes
from trussline.messages.queries import BaseQuery
from trussline.messages.results import Community
from trussline.search.deadline import Deadline

# Sorting more ids than this in one go could overrun a deadline noticeably.
_SORTED_AT_ONCE = 16_384


def describe(
    query: BaseQuery,
    ids: list[str],
    deadline: Deadline,
    *,
    k: int,
    members: list[int],
    edge_count: int,
    find_ends: Callable[[], list[int]],
) -> Community:
    """`limit` keeps the least ids, and the edges among them. Edges are found only if asked for."""
    if not (query.members or query.edges):
        return Community(k, len(members), edge_count)
    truncated = query.limit is not None and query.limit < len(members)
    if query.limit is not None and truncated:
        vertices = nsmallest(query.limit, (ids[member] for member in deadline.paced(members)))
    else:
        vertices = _sorted_ids(members, ids, deadline)
    edges = list(named_edges(find_ends(), ids, deadline)) if query.edges else None
    if edges and truncated:
        kept = set(vertices)
        edges = [edge for edge in deadline.paced(edges) if kept.issuperset(edge)]
    return Community(
        k, len(members), edge_count, vertices if query.members else None, edges, truncated
    )


def induced_community(
    query: BaseQuery, indexes: Indexes, deadline: Deadline, k: int, members: list[int]
) -> Community:
    """Describe a community that has every edge among its members."""
    return describe(
        query,
        indexes.graph.ids,
        deadline,
        k=k,
        members=members,
        edge_count=indexes.subgraphs.count_edges(members, deadline.budget),
        find_ends=lambda: indexes.subgraphs.edges(members, deadline.budget),
    )


def named_edges(ends: list[int], ids: list[str], deadline: Deadline) -> Iterator[tuple[str, str]]:
    """Pair up a kernel's flat list of edge ends, lesser id first."""
    for start, stop in deadline.strides(len(ends)):
        names = map(ids.__getitem__, ends[start:stop])
        for u, v in zip(names, names, strict=True):
            yield (u, v) if u < v else (v, u)


def _sorted_ids(members: list[int], ids: list[str], deadline: Deadline) -> list[str]:
    if len(members) <= _SORTED_AT_ONCE:
        return sorted(map(ids.__getitem__, members))
    half = len(members) // 2
    runs = _sorted_ids(members[:half], ids, deadline) + _sorted_ids(members[half:], ids, deadline)
    deadline.check()
    runs.sort()
    return runs
