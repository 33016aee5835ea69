"""Tells which of an answer's communities continue which of those before, and how they differ."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

from trussline.messages.updates import Change

# A member of more communities than this says little about which is which, at a quadratic cost.
_TELLING_MEMBERSHIPS = 32


class Portrait(NamedTuple):
    """A community at one moment. Only those of one `kind` can continue each other.

    `listed` and `edges` are sorted, and what a subscriber sees. They are None if it asked for none.
    """

    members: Collection[str]
    fields: dict[str, Any]
    listed: Sequence[str] | None
    edges: Sequence[tuple[str, str]] | None = None
    kind: Hashable = None


class Succession(NamedTuple):
    """What a `Matching` came to."""

    ids: list[str]
    changes: list[Change]


Sides = tuple[list[tuple[Any, Portrait]], list[tuple[Any, Portrait]]]


class Matching:
    """Pairs the communities that share the most members. `ids` names each of the new ones."""

    def __init__(
        self,
        old: Mapping[str, Portrait],
        new: Sequence[Portrait],
        least_shared: int,
        mint: Callable[[], str],
    ) -> None:
        self._old = old
        self._new = new
        heirs = _unmoved(old, new)
        self._sources: dict[int, str] = {}
        self._targets: dict[str, int] = {}
        self._continued = set(heirs.values())
        sides: Sides = (
            [(name, one) for name, one in old.items() if name not in self._continued],
            [(place, one) for place, one in enumerate(new) if place not in heirs],
        )
        links = (link for link in _links(sides) if link.shared >= least_shared)
        for *_, name, place in sorted(links, reverse=True):
            self._sources.setdefault(place, name)
            self._targets.setdefault(name, place)
            if place not in heirs and name not in self._continued:
                heirs[place] = name
                self._continued.add(name)
        self.ids = [heirs.get(place) or mint() for place in range(len(new))]

    def changes(self) -> list[Change]:
        changes = []
        for place, (name, now) in enumerate(zip(self.ids, self._new, strict=True)):
            if (before := self._old.get(name)) is None:
                changes.append(formed(name, now))
                if place in self._sources:
                    changes[-1]["split_from"] = self._sources[place]
            elif (before.fields, before.listed, before.edges) != (
                now.fields,
                now.listed,
                now.edges,
            ):
                changes.append(_change(name, "changed", before, now))
        for name in self._old:
            if name not in self._continued:
                changes.append({"community": name, "event": "dissolved"})
                if name in self._targets:
                    changes[-1]["merged_into"] = self.ids[self._targets[name]]
        return changes


def formed(name: str, now: Portrait) -> Change:
    return _change(name, "formed", Portrait((), {}, ()), now)


def _change(name: str, event: str, before: Portrait, now: Portrait) -> Change:
    change = {"community": name, "event": event, **now.fields}
    if now.listed is not None:
        change["added"], change["removed"] = _differences(before.listed or (), now.listed)
    if now.edges is not None:
        change["added_edges"], change["removed_edges"] = _differences(before.edges or (), now.edges)
    return change


def _differences(before: Sequence[Any], now: Sequence[Any]) -> tuple[list[Any], list[Any]]:
    if not before:
        return now if isinstance(now, list) else list(now), []
    fewer, more = (before, now) if len(before) < len(now) else (now, before)
    kept = set(fewer).intersection(more)
    return [one for one in now if one not in kept], [one for one in before if one not in kept]


class _Link(NamedTuple):
    """The greater link is the better pair."""

    is_alike: bool
    shared: int
    closeness: int
    name: str
    place: int


def _unmoved(old: Mapping[str, Portrait], new: Sequence[Portrait]) -> dict[int, str]:
    """Pair those with the very same members and theme."""

    def essence(one: Portrait) -> Hashable:
        return one.kind, tuple(one.members), _theme(one)

    sizes = {len(one.members) for one in old.values()} & {len(one.members) for one in new}
    names: defaultdict[Hashable, list[str]] = defaultdict(list)
    for name, one in reversed(list(old.items())):
        if len(one.members) in sizes:
            names[essence(one)].append(name)
    candidates = (
        (at, names.get(essence(one))) for at, one in enumerate(new) if len(one.members) in sizes
    )
    return {place: same.pop() for place, same in candidates if same}


def _links(sides: Sides) -> Iterator[_Link]:
    sizes = [sum(len(one.members) for _, one in side) for side in sides]
    is_old_indexed = sizes[0] <= sizes[1]
    indexed, scanned = sides if is_old_indexed else reversed(sides)
    holders: defaultdict[Hashable, dict[str, list[int]]] = defaultdict(dict)
    for position, (_, one) in enumerate(indexed):
        of_kind = holders[one.kind]
        for member in one.members:
            of_kind.setdefault(member, []).append(position)
    for own in scanned:
        if of_kind := holders[own[1].kind]:
            lists = [of_kind[one] for one in filter(of_kind.__contains__, own[1].members)]
            telling = [one for one in lists if len(one) <= _TELLING_MEMBERSHIPS]
            for position, shared in Counter(chain.from_iterable(telling)).items():
                pair = (indexed[position], own)
                (name, before), (place, now) = pair if is_old_indexed else reversed(pair)
                shared += len(lists) - len(telling)
                closeness = -len(before.members) - len(now.members)
                yield _Link(_theme(before) == _theme(now), shared, closeness, name, place)


def _theme(one: Portrait) -> tuple[str, ...]:
    return tuple(one.fields.get("theme") or one.fields.get("keywords") or ())
