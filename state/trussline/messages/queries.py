"""The questions that can be asked of a graph."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from trussline.kernels.vertices import as_id
from trussline.limits import MAX_TIMEOUT_MS
from trussline.messages.values import Id, check_texts

DEFAULT_TIMEOUT_MS = 5000

_LARGEST = 2**31 - 1
Count = Annotated[int, Meta(ge=0, le=_LARGEST)]
Offset = Annotated[int, Meta(ge=0, le=2**63 - 1)]
AcsMethod = Literal["local", "global", "minimal", "basic"]

Vertex = Annotated[Id, Meta(description="The vertex to ask about.")]
End = Annotated[Id, Meta(description="One end of the edge.")]
_COHESION = Meta(description="How tight the community must be.")


class Version(Struct, frozen=True, forbid_unknown_fields=True):
    """The next offset of each of a graph's logs."""

    edges: Offset = 0
    attributes: Offset = 0

    def covers(self, other: "Version") -> bool:
        return self.edges >= other.edges and self.attributes >= other.attributes

    def merged(self, other: "Version") -> "Version":
        """Return the least version that covers both."""
        return Version(max(self.edges, other.edges), max(self.attributes, other.attributes))


class BaseQuery(
    Struct, tag_field="type", kw_only=True, forbid_unknown_fields=True, omit_defaults=True
):
    """The options that every query takes."""

    id: Id | None = None
    edges: Annotated[bool, Meta(description="List each community's edges too.")] = False
    members: Annotated[bool, Meta(description="List each community's vertices.")] = True
    limit: Annotated[Count | None, Meta(description="List at most so many vertices each.")] = None
    timeout_ms: Annotated[
        float, Meta(gt=0, le=MAX_TIMEOUT_MS, description="The time budget, 5000 by default.")
    ] = DEFAULT_TIMEOUT_MS
    after: Version | None = None
    reply_to: str | None = None

    def __post_init__(self) -> None:
        for field in ("id", "vertex", "u", "v"):
            if (value := getattr(self, field, None)) is not None:
                setattr(self, field, as_id(value, field))


class StatsQuery(BaseQuery, tag="stats"):
    pass


class CoreQuery(BaseQuery, tag="core"):
    vertex: Vertex


class TrussnessQuery(BaseQuery, tag="trussness"):
    u: End
    v: End


class AttributesQuery(BaseQuery, tag="attributes"):
    vertex: Vertex


class TopQuery(BaseQuery, tag="top"):
    by: Annotated[Literal["core", "trussness"], Meta(description="What to rank by.")] = "core"
    n: Annotated[Count, Meta(description="How many to list, 10 by default.")] = 10


class DumpQuery(BaseQuery, tag="dump"):
    what: Annotated[
        Literal["cores", "trussness", "index", "all"], Meta(description="What to list.")
    ]


class CoreCommunityQuery(BaseQuery, tag="core_community"):
    vertex: Vertex
    k: Annotated[Count | None, _COHESION] = None


class TrussCommunitiesQuery(BaseQuery, tag="truss_communities"):
    vertex: Vertex
    k: Annotated[Annotated[int, Meta(ge=3, le=_LARGEST)] | None, _COHESION] = None


class TrussHierarchyQuery(BaseQuery, tag="truss_hierarchy"):
    vertex: Vertex


class AcsQuery(BaseQuery, tag="acs"):
    vertex: Vertex
    k: Annotated[Count, _COHESION] = 5
    r: Annotated[float, Meta(ge=0, le=1, description="The least Jaccard index of keywords.")] = 0.3
    keywords: Annotated[
        list[Id] | None, Meta(description="The keywords to resemble; the vertex's by default.")
    ] = None
    method: Annotated[AcsMethod, Meta(description="The algorithm.")] = "local"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_texts(self.keywords or (), "a keyword")


class GraphsQuery(BaseQuery, tag="graphs"):
    """Asks the service for the graphs of the partition that it is sent to."""


Query = (
    StatsQuery
    | CoreQuery
    | TrussnessQuery
    | AttributesQuery
    | TopQuery
    | DumpQuery
    | CoreCommunityQuery
    | TrussCommunitiesQuery
    | TrussHierarchyQuery
    | AcsQuery
)
"""What an engine answers."""

Request = Query | GraphsQuery
"""What the service answers."""
