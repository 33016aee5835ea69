"""What a subscriber is told."""

from typing import Any

from msgspec import Struct

from trussline.messages.queries import Version
from trussline.messages.replies import Failure

Change = dict[str, Any]
"""`community`, `event`, who was `added` and `removed`, and the community's other current fields."""

DIFFERENCES = (("added", "removed"), ("added_edges", "removed_edges"))
LINEAGE = ("split_from", "merged_into")
_NOT_FIELDS = frozenset({"community", "event", *LINEAGE, *DIFFERENCES[0], *DIFFERENCES[1]})


class Update(Struct, frozen=True, omit_defaults=True, repr_omit_defaults=True, kw_only=True):
    """How an answer has changed since the update before, or with `reset` from nothing.

    Subscribers share the lists in `changes`, so copy one before changing it. A server adds `graph`,
    `version` and `run`, which is new at each reset that it makes.
    """

    id: str | None
    graph: str | None = None
    seq: int
    version: Version | None = None
    run: str | None = None
    reset: bool = False
    changes: list[Change]
    result: dict[str, Any] | None = None
    error: Failure | None = None


def fields_of(change: Change) -> dict[str, Any]:
    """Return what the change says of its community, apart from the members."""
    return {name: value for name, value in change.items() if name not in _NOT_FIELDS}
