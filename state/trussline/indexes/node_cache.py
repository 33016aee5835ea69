"""The nodes of an index that is built on demand, within a memory cap."""

from collections import OrderedDict
from collections.abc import Iterator
from enum import Enum
from typing import Generic, Protocol, TypeVar

from sortedcontainers import SortedSet


class Weighed(Protocol):
    @property
    def weight(self) -> int: ...


Key = tuple[str, ...]
Node = TypeVar("Node", bound=Weighed)

_ENTRY_BYTES = 400


class Gap(Enum):
    DROPPED = "a change has dropped the node"
    WANTED = "it has been asked for once since"


class NodeCache(Generic[Node]):
    """Evicts the least recently used. Invariant: every node that it holds is exact.

    A node that a change has dropped is built again only when it is asked for twice with no change
    between. Building costs more than one answer without it, so under churn it would never pay.
    """

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._entries: OrderedDict[Key, Node | Gap] = OrderedDict()
        # Keys are paths from the root, so their sorted order is the tree's preorder.
        self._preorder: SortedSet[Key] = SortedSet()
        self.weight = 0

    def __bool__(self) -> bool:
        return bool(self._entries)

    def get(self, key: Key) -> Node | None:
        entry = self._entries.get(key)
        if entry is None or isinstance(entry, Gap):
            return None
        self._entries.move_to_end(key)
        return entry

    def peek(self, key: Key) -> Node | None:
        entry = self._entries.get(key)
        return None if isinstance(entry, Gap) else entry

    def is_worth_building(self, key: Key) -> bool:
        """Note a request for a node that is missing, and tell whether to build it now."""
        if self._entries.get(key) is not Gap.DROPPED:
            return self._capacity > 0
        self._entries[key] = Gap.WANTED
        return False

    def put(self, key: Key, node: Node) -> None:
        fits = node.weight + _ENTRY_BYTES <= self._capacity
        self._set(key, node if fits else Gap.DROPPED)
        self._entries.move_to_end(key)
        while self.weight > self._capacity:
            evicted, entry = self._entries.popitem(last=False)
            self._preorder.remove(evicted)
            self.weight -= _weight(entry)

    def drop(self, key: Key) -> None:
        if key in self._entries:
            self._set(key, Gap.DROPPED)

    def drop_all(self) -> None:
        for key in list(self._entries):
            self.drop(key)

    def below(self, step: str) -> Iterator[Key]:
        """Yield the keys in the subtree of one child of the root."""
        return self._preorder.irange((step,), (f"{step}\0",), inclusive=(True, False))

    def nodes(self) -> Iterator[tuple[Key, Node]]:
        return ((key, one) for key, one in self._entries.items() if not isinstance(one, Gap))

    def _set(self, key: Key, entry: Node | Gap) -> None:
        if key in self._entries:
            self.weight -= _weight(self._entries[key])
        self._entries[key] = entry
        self._preorder.add(key)
        self.weight += _weight(entry)


def _weight(entry: Weighed | Gap) -> int:
    return _ENTRY_BYTES + (0 if isinstance(entry, Gap) else entry.weight)
