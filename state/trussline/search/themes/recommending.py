"""What to ask for instead, when a pattern has no community or too small a one."""

from collections.abc import Sequence

from trussline.deadline import Deadline
from trussline.indexes.live import Indexes
from trussline.indexes.tc_tree import Pattern, TcTree
from trussline.messages.queries import RecommendThemesQuery
from trussline.messages.results import Recommendation, Recommendations
from trussline.messages.values import as_texts
from trussline.search.dispatch import answer
from trussline.search.themes.mining import by_intersection


@answer.register
def recommend_themes(
    query: RecommendThemesQuery, indexes: Indexes, deadline: Deadline
) -> Recommendations:
    """Return the longest proper sub-patterns that have a community, the most cohesive first."""
    tree = indexes.on_demand.tc_tree(query.frequency, deadline)
    deadline.advice = "give fewer items"
    found = [
        Recommendation(list(pattern), tree.node(pattern, deadline).highest_cohesiveness)
        for pattern in _longest_parts(tree, sorted(as_texts(query.pattern)), deadline)
    ]
    return Recommendations(sorted(found, key=lambda one: (-one.cohesiveness, one.pattern)))


def _longest_parts(tree: TcTree, items: list[str], deadline: Deadline) -> list[Pattern]:
    if len(items) < 2:
        return []
    layer = [row for row in zip(items, tree.first_layer(items, deadline), strict=True) if row[1]]
    best: list[Pattern] = []

    def may_match_the_best(pattern: Pattern, later: Sequence[str]) -> bool:
        reach = len(pattern) + len(later)
        return len(pattern) + 1 < len(items) and (not best or reach >= len(best[0]))

    for pattern, _ in by_intersection(tree, layer, 0, deadline, may_match_the_best):
        if best and len(pattern) > len(best[0]):
            best.clear()
        if not best or len(pattern) == len(best[0]):
            best.append(pattern)
    return best
