"""Measures of how good communities are. Higher is better, and only AES and LDR can exceed 1."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache
from itertools import combinations
from statistics import fmean

from trussline.graph.attributes import with_ancestors
from trussline.messages.results import VertexAttributes
from trussline.messages.values import Id, LabelPath, as_texts

Members = Collection[str]


class Quality:
    """The measures that need attributes, which `lookup` gives, as `Engine.attributes` does.

    A community is its vertices. A label tree is its nodes, without the implied root. Each vertex
    is looked up once, so make a new one after the attributes have changed.
    """

    def __init__(self, lookup: Callable[[str], VertexAttributes]) -> None:
        self._lookup = cache(lookup)
        self._tree = cache(lambda vertex: frozenset(with_ancestors(lookup(vertex).labels)))
        self._mean_distance = cache(self._measure_distance)

    def mkf(self, vertex: Id, community: Members) -> float:
        """Maximum keyword frequency: the largest share of members with one of the vertex's."""
        _check_members([community])
        counts = Counter(word for member in community for word in self._lookup(member).keywords)
        own = self._lookup(str(vertex)).keywords
        return max((counts[word] for word in own), default=0) / len(community)

    def cps(self, communities: Sequence[Members]) -> float:
        """Community pairwise similarity: 1 less the mean distance between members' label trees.

        The distance is the share of their nodes that only one has. Quadratic in the distinct trees.
        """
        _check_members(communities)
        return 1 - fmean(self._mean_distance(frozenset(one)) for one in communities)

    def cpf(self, vertex: Id, communities: Sequence[Members]) -> float:
        """Community P-tree frequency: the mean share of members with a label of the vertex's."""
        _check_members(communities)
        own = self._tree(str(vertex))
        return fmean(
            sum(len(own & self._tree(member)) for member in one) / (len(one) * (len(own) or 1))
            for one in communities
        )

    def ldr(self, communities: Sequence[Members], profiled: Sequence[Members]) -> float:
        """Level-diversity ratio: the labels that communities share, against what those of PCS do.

        It is the mean over the levels at which the latter share any, and 1 if there is none.
        """
        found, reference = self._shared_by_level(communities), self._shared_by_level(profiled)
        return fmean([found[level] / count for level, count in reference.items()] or [1])

    def aes(self, pattern: Iterable[Id], edges: Collection[Sequence[str]]) -> float:
        """Average edge strength, over all pairs of members.

        An edge's strength is the product of its ends' counts of the pattern.
        """
        _check_members([edges])
        items = as_texts(pattern)
        counts = {
            member: sum(map(items.issubset, self._lookup(member).transactions.values()))
            for member in {end for ends in edges for end in ends}
        }
        return 2 * sum(counts[u] * counts[v] for u, v in edges) / (len(counts) * (len(counts) - 1))

    def _measure_distance(self, community: frozenset[str]) -> float:
        trees = Counter(map(self._tree, community))
        bits = {label: 1 << at for at, label in enumerate(frozenset[LabelPath]().union(*trees))}
        masks = [
            (sum(map(bits.__getitem__, tree)), len(tree), count) for tree, count in trees.items()
        ]
        total = 0.0
        for (one, one_size, m), (other, other_size, n) in combinations(masks, 2):
            shared = (one & other).bit_count()
            total += m * n * (1 - shared / (one_size + other_size - shared))
        return 2 * total / len(community) ** 2

    def _shared_by_level(self, communities: Sequence[Members]) -> Counter[int]:
        trees = (map(self._tree, one) for one in communities if one)
        shared = (frozenset[LabelPath].intersection(*one) for one in trees)
        return Counter(len(label) for labels in shared for label in labels)


def _check_members(communities: Sequence[Collection[object]]) -> None:
    if not communities or not all(communities):
        raise ValueError("an empty answer has no quality; give at least one community with members")


def f1_score(found: Iterable[Iterable[Id]], known: Iterable[Iterable[Id]]) -> float:
    """Return the mean F1 over the pairs of the best one-to-one matching, or 0 if there is none.

    There are as many pairs as the smaller side has communities, and some may not overlap at all.
    """
    # Importing networkx takes longer than importing all of Trussline.
    import networkx as nx

    ours, theirs = list(map(as_texts, found)), list(map(as_texts, known))
    overlaps: nx.Graph[int] = nx.Graph()
    for at, one in enumerate(ours):
        for other_at, other in enumerate(theirs, len(ours)):
            if shared := len(one & other):
                overlaps.add_edge(at, other_at, weight=2 * shared / (len(one) + len(other)))
    total = sum(float(overlaps.edges[pair]["weight"]) for pair in nx.max_weight_matching(overlaps))
    return total / (min(len(ours), len(theirs)) or 1)
