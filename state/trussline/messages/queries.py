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
    edges: bool = False
    members: bool = True
    limit: Count | None = None
    timeout_ms: Annotated[float, Meta(gt=0, le=MAX_TIMEOUT_MS)] = DEFAULT_TIMEOUT_MS
    after: Version | None = None
    reply_to: str | None = None

    def __post_init__(self) -> None:
        for field in ("id", "vertex", "u", "v"):
            if (value := getattr(self, field, None)) is not None:
                setattr(self, field, as_id(value, field))


class StatsQuery(BaseQuery, tag="stats"):
    pass


class CoreQuery(BaseQuery, tag="core"):
    vertex: Id


class TrussnessQuery(BaseQuery, tag="trussness"):
    u: Id
    v: Id


class AttributesQuery(BaseQuery, tag="attributes"):
    vertex: Id


class TopQuery(BaseQuery, tag="top"):
    by: Literal["core", "trussness"] = "core"
    n: Count = 10


class DumpQuery(BaseQuery, tag="dump"):
    what: Literal["cores", "trussness", "index"]


class CoreCommunityQuery(BaseQuery, tag="core_community"):
    vertex: Id
    k: Count | None = None


class TrussCommunitiesQuery(BaseQuery, tag="truss_communities"):
    vertex: Id
    k: Annotated[int, Meta(ge=3, le=_LARGEST)] | None = None


class TrussHierarchyQuery(BaseQuery, tag="truss_hierarchy"):
    vertex: Id


class AcsQuery(BaseQuery, tag="acs"):
    vertex: Id
    k: Count = 5
    r: Annotated[float, Meta(ge=0, le=1)] = 0.3
    keywords: list[Id] | None = None
    method: AcsMethod = "local"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_texts(self.keywords or (), "a keyword")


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
