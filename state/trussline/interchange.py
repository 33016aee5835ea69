"""Import from and export to networkx."""

import math
from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from msgspec.structs import asdict

from trussline.deadline import Deadline
from trussline.indexes.live import Indexes
from trussline.messages.events import PropertyValue
from trussline.search.dumps import core_numbers, edge_trussness

if TYPE_CHECKING:
    import networkx

_NOT_PROPERTIES = frozenset({"keywords", "labels", "properties", "transactions", "core"})


def attribute_events(vertex: str, data: Mapping[Any, Any]) -> Iterator[dict[str, Any]]:
    """Yield the events that give a vertex the attributes of a networkx node.

    An attribute of the wrong form is passed on, so that its event is rejected with the reason.
    """
    for kind in ("keywords", "labels"):
        if (texts := data.get(kind)) is not None:
            yield {"op": f"set_{kind}", "vertex": vertex, kind: _as_list(texts)}
    others = {
        str(name): plain
        for name, value in data.items()
        if name not in _NOT_PROPERTIES and (plain := _as_property(value)) is not None
    }
    for properties in filter(None, (others, data.get("properties"))):
        yield {"op": "set_properties", "vertex": vertex, "properties": properties}
    transactions = data.get("transactions") or {}
    if not isinstance(transactions, Mapping):
        transactions = dict(enumerate(_as_list(transactions)))
    for name, items in transactions.items():
        yield {"op": "add_transaction", "vertex": vertex, "id": name, "items": items}


def to_networkx(indexes: Indexes) -> "networkx.Graph[str]":
    # Importing networkx takes longer than importing all of Trussline.
    import networkx

    unhurried = Deadline(math.inf)
    exported: networkx.Graph[str] = networkx.Graph()
    for vertex, core in core_numbers(indexes, unhurried):
        kinds = asdict(indexes.graph.attributes.of(vertex))
        exported.add_node(vertex, core=core, **{name: one for name, one in kinds.items() if one})
    exported.add_edges_from(
        (u, v, {"trussness": k}) for u, v, k in edge_trussness(indexes, unhurried)
    )
    return exported


def _as_list(value: object) -> list[object]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _as_property(value: object) -> PropertyValue | None:
    """Return a string or a finite number in its built-in type, which those of NumPy are not."""
    if isinstance(value, bool):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else None
    return value if isinstance(value, str) and value else None
