"""Every pattern that has a theme community, by three algorithms."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, combinations, groupby

from trussline.deadline import Deadline
from trussline.indexes.live import Indexes
from trussline.indexes.tc_tree import Pattern, TcTree
from trussline.kernels.siblings import Siblings
from trussline.kernels.theme_truss import ThemeTruss
from trussline.messages.queries import MineThemesQuery
from trussline.messages.results import MinedThemes
from trussline.search.dispatch import answer
from trussline.search.themes.lookup import Lister, ranked

Found = Iterator[tuple[Pattern, ThemeTruss]]
Layer = list[tuple[str, ThemeTruss]]

_CORNERS = 3
_BYTES_A_PATTERN = 200


@answer.register
def mine_themes(query: MineThemesQuery, indexes: Indexes, deadline: Deadline) -> MinedThemes:
    """Most cohesive first. Exponential in the items that a group of vertices shares."""
    tree = indexes.on_demand.tc_tree(query.frequency, deadline)
    deadline.advice = "set max_length, or raise alpha"
    alpha, longest = tree.threshold(query.alpha), query.max_length or float("inf")
    if query.method == "tcs":
        deadline.advice = 'set max_length, raise epsilon, or use the method "tcfi"'
        patterns = _frequent_somewhere(query, indexes, longest, deadline)
        trusses = _detect(tree, patterns, alpha, deadline)
    else:
        items = tree.baskets.items(_CORNERS)
        layer = sorted(row for row in tree.detect_each(items, alpha, deadline) if row[1])
        if query.method == "tcfa":
            trusses = _apriori(tree, layer, alpha, longest, deadline)
        else:
            # A sibling is scanned once for each that comes before it, so the large ones go first.
            layer.sort(key=lambda row: -row[1].weight)
            trusses = by_intersection(
                tree, layer, alpha, deadline, lambda one, _: len(one) < longest
            )
    lister = Lister(query, indexes, tree, deadline)
    found = ranked(row for one, truss in trusses for row in lister.communities(one, truss, alpha))
    reason = None if found else "no pattern has a community at this alpha"
    return MinedThemes(found, reason, lossy=query.method == "tcs")


def by_intersection(
    tree: TcTree,
    layer: Layer,
    alpha: int,
    deadline: Deadline,
    goes_on: Callable[[Pattern, Sequence[str]], bool],
) -> Found:
    """TCFI: seek the truss of a longer pattern only among the edges that two shorter ones share.

    It goes depth first, so that it holds only one family of siblings for each length. `goes_on` is
    asked whether to extend a pattern by the given items.
    """
    budget = deadline.budget

    def family(prefix: Pattern, layer: Layer) -> Iterator[tuple[Pattern, ThemeTruss, Layer]]:
        items, trusses = [item for item, _ in layer], [truss for _, truss in layer]
        weight = 2 * sum(truss.weight for truss in trusses)
        deadline.hold(weight)
        siblings = Siblings(trusses)
        for at, (item, truss) in enumerate(layer):
            pattern, children = (*prefix, item), []
            if at + 1 < len(layer) and goes_on(pattern, items[at + 1 :]):
                unions = siblings.unions(at, tree.cohesion, alpha, budget)
                children = [(items[sibling], union) for sibling, union in unions]
            yield pattern, truss, children
        deadline.hold(-weight)

    stack = [family((), layer)]
    while stack:
        deadline.check()
        for pattern, truss, children in stack[-1]:
            yield pattern, truss
            if children:
                stack.append(family(pattern, children))
                break
        else:
            stack.pop()


def _apriori(tree: TcTree, layer: Layer, alpha: int, longest: float, deadline: Deadline) -> Found:
    """TCFA: try a pattern, in its whole theme network, only if all its shorter ones qualified."""
    yield from (((item,), truss) for item, truss in layer)
    qualified: list[Pattern] = [(item,) for item, _ in layer]
    while qualified and len(qualified[0]) < longest:
        shorter, qualified = qualified, []
        for pattern, truss in _detect(tree, _candidates(shorter, deadline), alpha, deadline):
            qualified.append(pattern)
            yield pattern, truss


def _candidates(shorter: list[Pattern], deadline: Deadline) -> Iterator[Pattern]:
    known = set(shorter)
    for _, family in groupby(shorter, key=lambda pattern: pattern[:-1]):
        for one, other in deadline.paced(combinations(family, 2)):
            pattern = (*one, other[-1])
            if all(pattern[:at] + pattern[at + 1 :] in known for at in range(len(pattern) - 2)):
                yield pattern


def _detect(tree: TcTree, patterns: Iterator[Pattern], alpha: int, deadline: Deadline) -> Found:
    budget = deadline.budget
    for pattern in patterns:
        deadline.check()
        if truss := tree.cohesion.truss(pattern, alpha, False, budget):
            yield pattern, truss


def _frequent_somewhere(
    query: MineThemesQuery, indexes: Indexes, longest: float, deadline: Deadline
) -> Iterator[Pattern]:
    """TCS: the patterns whose frequency exceeds epsilon at some vertex. It misses the others."""
    seen: set[Pattern] = set()
    for transactions in indexes.graph.attributes.transactions.values():
        total = len(transactions) if query.frequency == "relative" else 1
        counts = Counter(chain.from_iterable(deadline.paced(transactions.values())))
        holding = {item: 0 for item, count in counts.items() if count / total > query.epsilon}
        mask_bytes = len(holding) * len(transactions) // 8
        deadline.hold(mask_bytes)
        for at, items in enumerate(deadline.paced(transactions.values())):
            for item in holding.keys() & items:
                holding[item] |= 1 << at
        for pattern in _frequent(sorted(holding.items()), total, query.epsilon, longest):
            deadline.check()
            if pattern not in seen:
                seen.add(pattern)
                deadline.hold(_BYTES_A_PATTERN + 8 * len(pattern))
                yield pattern
        deadline.hold(-mask_bytes)


def _frequent(
    holding: list[tuple[str, int]], total: int, epsilon: float, longest: float
) -> Iterator[Pattern]:
    """Yield one vertex's frequent patterns, given each item's transactions as a bit mask."""
    stack: list[tuple[Pattern, int, int]] = [((), -1, 0)]
    while stack:
        prefix, held, start = stack.pop()
        for at in range(start, len(holding)):
            item, also = holding[at]
            if (held & also).bit_count() / total > epsilon:
                yield (*prefix, item)
                stack.append((prefix, held, at + 1))
                if len(prefix) + 1 < longest:
                    stack.append(((*prefix, item), held & also, at + 1))
                break
