"""The theme communities of one pattern, read from the TC-Tree."""

from collections.abc import Iterable, Iterator

from trussline.deadline import Deadline
from trussline.errors import quoted
from trussline.indexes.live import Indexes
from trussline.indexes.tc_tree import Pattern, TcTree
from trussline.kernels.theme_truss import ThemeTruss
from trussline.messages.queries import BaseQuery, ThemesQuery
from trussline.messages.results import Communities, ThemeCommunity
from trussline.messages.values import as_texts
from trussline.search.dispatch import answer
from trussline.search.listing import describe

Ranked = tuple[float, list[str], str, ThemeCommunity]


@answer.register
def themes(query: ThemesQuery, indexes: Indexes, deadline: Deadline) -> Communities[ThemeCommunity]:
    """Most cohesive first. On a warm node it takes time linear in the truss at that alpha."""
    vertex = None if query.vertex is None else indexes.graph.vertex(query.vertex)
    tree = indexes.on_demand.tc_tree(query.frequency, deadline)
    pattern, alpha = tuple(sorted(as_texts(query.pattern))), tree.threshold(query.alpha)
    lister = Lister(query, indexes, tree, deadline)
    if found := ranked(
        lister.communities(pattern, tree.truss(pattern, alpha, deadline), alpha, vertex)
    ):
        return Communities(found)
    whose = "" if vertex is None else f" with {quoted(str(query.vertex))}"
    return Communities(
        [], f"the pattern has no community{whose}; lower alpha, or try recommend_themes"
    )


class Lister:
    def __init__(
        self, query: BaseQuery, indexes: Indexes, tree: TcTree, deadline: Deadline
    ) -> None:
        self._query = query
        self._ids = indexes.graph.ids
        self._notes = tree.notes
        self._deadline = deadline
        self._budget = deadline.budget

    def communities(
        self, pattern: Pattern, truss: ThemeTruss, alpha: int, vertex: int | None = None
    ) -> Iterator[Ranked]:
        query, ids, items = self._query, self._ids, sorted(pattern)
        found = truss.communities(alpha, query.edges, self._notes, self._budget)
        for cohesiveness, members, edge_count, ends in found:
            if vertex is None or vertex in members:
                one = describe(
                    ThemeCommunity,
                    query,
                    ids,
                    self._deadline,
                    members,
                    edge_count,
                    ends.copy,
                    pattern=items,
                    cohesiveness=cohesiveness,
                )
                least = one.vertices[0] if one.vertices else min(map(ids.__getitem__, members))
                yield -cohesiveness, items, least, one


def ranked(found: Iterable[Ranked]) -> list[ThemeCommunity]:
    """Order by cohesiveness, then by pattern, then by least id."""
    return [row[3] for row in sorted(found)]
