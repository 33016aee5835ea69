"""Import from and export to networkx."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from msgspec.structs import asdict

from trussline.deadline import Deadline
from trussline.indexes.live import Indexes
from trussline.search.dumps import core_numbers, edge_trussness

if TYPE_CHECKING:
    import networkx

_NOT_PROPERTIES = frozenset({"keywords", "labels", "properties", "transactions", "core"})


def attribute_events(vertex: str, data: Mapping[Any, Any]) -> Iterator[dict[str, Any]]:
    """Yield the events that give a vertex the attributes of a networkx node."""
    for kind in ("keywords", "labels"):
        if (texts := data.get(kind)) is not None:
            listed = list(texts) if _is_collection(texts) else [texts]
            yield {"op": f"set_{kind}", "vertex": vertex, kind: listed}
    properties = {
        str(name): value
        for name, value in data.items()
        if name not in _NOT_PROPERTIES and _is_property_value(value)
    }
    if properties := properties | dict(data.get("properties") or {}):
        yield {"op": "set_properties", "vertex": vertex, "properties": properties}
    transactions = data.get("transactions") or {}
    numbered = (
        transactions.items() if isinstance(transactions, Mapping) else enumerate(transactions)
    )
    for name, items in numbered:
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


def _is_collection(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _is_property_value(value: object) -> bool:
    if isinstance(value, float):
        return type(value) is float and math.isfinite(value)
    return isinstance(value, str | int) and value != ""
