"""Tells which of an answer's communities continue which of those before, and how they differ."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from trussline.messages.updates import Change


class Portrait(NamedTuple):
    """A community at one moment. Only those of one `kind` can continue each other.

    `listed` and `edges` are sorted, and what a subscriber sees. They are None if it asked for none.
    """

    members: Collection[str]
    fields: dict[str, Any]
    listed: Sequence[str] | None
    edges: Sequence[tuple[str, str]] | None = None
    kind: Hashable = None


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
        heirs: dict[int, str] = {}
        self._sources: dict[int, str] = {}
        self._targets: dict[str, int] = {}
        self._continued: set[str] = set()
        links = (link for link in _links(old, new) if link.shared >= least_shared)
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
        return list(now), []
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


def _links(old: Mapping[str, Portrait], new: Sequence[Portrait]) -> Iterator[_Link]:
    sides: list[list[tuple[Any, Portrait]]] = [list(old.items()), list(enumerate(new))]
    sizes = [sum(len(one.members) for _, one in side) for side in sides]
    is_old_indexed = sizes[0] <= sizes[1]
    indexed, scanned = sides if is_old_indexed else reversed(sides)
    holders: defaultdict[Hashable, dict[str, list[Any]]] = defaultdict(dict)
    for key, one in indexed:
        of_kind = holders[one.kind]
        for member in one.members:
            of_kind.setdefault(member, []).append(key)
    for key, one in scanned:
        if of_kind := holders[one.kind]:
            common = filter(of_kind.__contains__, one.members)
            for other, shared in Counter(at for member in common for at in of_kind[member]).items():
                name, place = (other, key) if is_old_indexed else (key, other)
                yield _link(name, old[name], place, new[place], shared)


def _link(name: str, before: Portrait, place: int, now: Portrait, shared: int) -> _Link:
    is_alike = all(before.fields.get(one) == now.fields.get(one) for one in ("theme", "keywords"))
    return _Link(is_alike, shared, -len(before.members) - len(now.members), name, place)
