"""The answers to queries. An edge is always given with its lesser id first."""

from collections.abc import Iterator
from typing import Generic, TypeVar

from msgspec import Struct, field


class Result(Struct, frozen=True, omit_defaults=True, repr_omit_defaults=True, gc=False):
    """No result can be part of a cycle, so the garbage collector need not watch them."""


class Stats(Result, frozen=True):
    """A graph's totals. The two maxima are 0 on a graph with no edge."""

    vertices: int
    edges: int
    triangles: int
    max_core: int
    max_trussness: int
    supernodes: int
    superedges: int


class WindowState(Result, frozen=True):
    """`seconds` is None without a window. `clock` is the greatest time so far, in epoch seconds."""

    seconds: float | None
    clock: float


class Histograms(Result, frozen=True):
    """(core number, vertices) and (trussness, edges), by rising level and without empty ones."""

    cores: list[tuple[int, int]]
    trussness: list[tuple[int, int]]


class Subgraph(Result, frozen=True):
    """The core numbers and the trussness are those in the whole graph."""

    cores: dict[str, int]
    trussness: list[tuple[str, str, int]]


class CoreNumber(Result, frozen=True):
    core: int


class Trussness(Result, frozen=True):
    trussness: int


class VertexAttributes(Result, frozen=True):
    """All that a vertex carries, sorted. Of its labels, only the paths that end in a leaf."""

    keywords: list[str]
    labels: list[str]
    properties: dict[str, list[str]]
    transactions: dict[str, list[str]]


class TopVertices(Result, frozen=True):
    vertices: list[tuple[str, int]]


class TopEdges(Result, frozen=True):
    edges: list[tuple[str, str, int]]


class CoreDump(Result, frozen=True):
    cores: dict[str, int]


class TrussnessDump(Result, frozen=True):
    trussness: list[tuple[str, str, int]]


class Supernode(Result, frozen=True):
    id: int
    k: int
    edges: list[tuple[str, str]]


class EquiTrussIndex(Result, frozen=True):
    supernodes: list[Supernode]
    superedges: list[tuple[int, int]]


class FullDump(Result, frozen=True):
    """Everything that is maintained, from one snapshot."""

    stats: Stats
    cores: dict[str, int]
    trussness: list[tuple[str, str, int]]
    supernodes: list[Supernode]
    superedges: list[tuple[int, int]]


class AttributeDump(Result, frozen=True):
    attributes: dict[str, VertexAttributes]


class Community(Result, frozen=True, kw_only=True):
    """`size` and `edge_count` are of the whole community, even if its lists are cut or left out."""

    k: int | None = None
    size: int
    edge_count: int
    vertices: list[str] | None = None
    edges: list[tuple[str, str]] | None = None
    truncated: bool = False


class NestedCommunity(Community, frozen=True, kw_only=True):
    """`id` is its place in the list, and `parent` that of the community around it at k - 1."""

    id: int
    parent: int | None


class KeywordCommunity(Community, frozen=True, kw_only=True):
    """Every member has the `keywords`."""

    keywords: list[str]


class ProfiledCommunity(Community, frozen=True, kw_only=True):
    """Every member has the subtree of labels whose leaves are the `theme`."""

    theme: list[str]


class ThemeCommunity(Community, frozen=True, kw_only=True):
    pattern: list[str]
    cohesiveness: float


class ClassCommunity(Community, frozen=True, kw_only=True):
    """`properties` is the attribute set of its class, which not every member need have in full."""

    class_: int = field(name="class")
    properties: dict[str, list[str]]


Kind = TypeVar("Kind", bound=Community)


class Communities(Result, Generic[Kind], frozen=True):
    """A query's communities, usable as a sequence. When there are none, `reason` says why."""

    communities: list[Kind]
    reason: str | None = None

    def __len__(self) -> int:
        return len(self.communities)

    def __iter__(self) -> Iterator[Kind]:
        return iter(self.communities)

    def __getitem__(self, position: int) -> Kind:
        return self.communities[position]


class MinedThemes(Communities[ThemeCommunity], frozen=True):
    """`lossy` says that the method may have missed patterns."""

    lossy: bool = False


class Recommendation(Result, frozen=True):
    """`cohesiveness` is the highest that one of the pattern's communities has at any alpha."""

    pattern: list[str]
    cohesiveness: float


class Recommendations(Result, frozen=True):
    patterns: list[Recommendation]


class InfluentialPair(Result, frozen=True):
    name: str
    value: str
    node_weight: float
    edge_weight: float


class ClassCommunities(Communities[ClassCommunity], frozen=True, kw_only=True):
    influential: list[InfluentialPair]
