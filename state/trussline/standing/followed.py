"""Standing queries that are never run again: their communities come from trackers."""

from collections.abc import Iterable
from functools import partial
from itertools import count

from trussline.errors import UnknownVertexError
from trussline.indexes.live import Indexes
from trussline.messages.queries import (
    AcsQuery,
    AllTrussCommunitiesQuery,
    CoreCommunityQuery,
    Query,
    TrussCommunitiesQuery,
)
from trussline.messages.updates import LINEAGE, Change
from trussline.search import acs, cores, trusses
from trussline.standing.matching import Matching, Portrait, Succession, formed
from trussline.standing.trackers import Group, Tracker, TrussTracker
from trussline.standing.triggers import Triggers
from trussline.standing.views import News, View

Followable = AcsQuery | AllTrussCommunitiesQuery | CoreCommunityQuery | TrussCommunitiesQuery

_NAMING = ("community", *LINEAGE)
_place_name = "#{}".format


def followable(query: Query) -> Followable | None:
    """Return the query if a tracker has all of its answer, which is whole lists of members."""
    is_plain = isinstance(query, Followable) and query.k and query.limit is None and not query.edges
    if is_plain and getattr(query, "method", "global") == "global":
        return query  # type: ignore[return-value]
    return None


class FollowedView(View):
    def __init__(self, key: bytes, query: Followable, indexes: Indexes, triggers: Triggers) -> None:
        super().__init__(key, query)
        self._query = query
        self._k = query.k or 0
        self._indexes = indexes
        self._triggers = triggers
        self._tracker: Tracker | None = None
        self._ids: dict[Group, str] = {}
        self._anchor = None if isinstance(query, AllTrussCommunitiesQuery) else str(query.vertex)
        triggers.anchors.set(self, filter(None, [self._anchor]))

    @property
    def is_urgent(self) -> bool:
        return self._tracker is not None and not self._tracker.is_closed

    def refresh(self) -> News | None:
        if self._anchor is not None and self._ids and not self.is_stirred:
            return self._news(self._changes_of(self._ids), {})
        self.is_stirred, former = False, self._tracker
        self._tracker = tracker = self._current_tracker()
        if tracker is not former:
            tracker.views.add(self)
        kept, gone, arrived = self._sort_groups(tracker, is_same=tracker is former)
        changes = self._changes_of(kept)
        if gone or arrived:
            changes += self._replace(gone, arrived, former)
            self._triggers.unsettled.add(tracker)
        if former and tracker is not former:
            self._triggers.leave(former, self)
        return self._news(changes, {} if self._ids else {"reason": self._why_none()})

    def close(self) -> None:
        self._let_go(self._ids, self._tracker)
        self._ids = {}
        self._triggers.anchors.set(self, ())
        if self._tracker:
            self._triggers.leave(self._tracker, self)
            self._tracker = None

    def _all_formed(self) -> list[Change]:
        listing = self._query.members
        return [formed(name, one.portrait(listing=listing)) for one, name in self._ids.items()]

    def _changes_of(self, groups: Iterable[Group]) -> list[Change]:
        return [
            {"community": self._ids[group], **change}
            for group in groups
            if (change := group.change(listing=self._query.members))
        ]

    def _current_tracker(self) -> Tracker:
        query, indexes, triggers, k = self._query, self._indexes, self._triggers, self._k
        if isinstance(query, TrussCommunitiesQuery | AllTrussCommunitiesQuery):
            return triggers.truss_tracker(k)
        if isinstance(query, AcsQuery) and query.r:
            likeness = query.r, frozenset(acs.keywords_of(query, indexes))
            return triggers.core_tracker(k, likeness, partial(acs.similar_to, query, indexes))
        return triggers.core_tracker(k)

    def _sort_groups(
        self, tracker: Tracker, *, is_same: bool
    ) -> tuple[list[Group], list[Group], list[Group]]:
        """Return the groups that it still shows and may have changed, no longer, and newly."""
        ids = self._ids
        if self._anchor is not None:
            vertex = self._indexes.graph.vertices.find(self._anchor)
            now = tracker.groups_at(vertex) if vertex else []
            staying = set(now)
            gone = [group for group in ids if group not in staying]
        elif is_same:
            now = [group for group in tracker.changed if group.members]
            gone = [group for group in tracker.changed if group in ids and not group.members]
        else:
            assert isinstance(tracker, TrussTracker)
            tracker.total_views.add(self)
            now, gone = tracker.all_groups(), list(ids)
        kept = [group for group in now if group in ids]
        return kept, gone, [group for group in now if group not in ids]

    def _replace(
        self, gone: list[Group], arrived: list[Group], former: Tracker | None
    ) -> list[Change]:
        ids = self._ids
        names, changes = self._named(self._succession(gone, arrived), gone)
        by_name = {change["community"]: change for change in changes}
        for group, name in zip(arrived, names, strict=True):
            if group.split_from in ids and by_name.get(name, {}).get("event") == "formed":
                by_name[name]["split_from"] = ids[group.split_from]
            group.viewers.add(self)
        leaving = {group: ids.pop(group) for group in gone}
        ids.update(zip(arrived, names, strict=True))
        for group, name in leaving.items():
            heir = group.merged_into
            while heir and heir not in ids:
                heir = heir.merged_into
            if heir and by_name.get(name, {}).get("event") == "dissolved":
                by_name[name]["merged_into"] = ids[heir]
        self._let_go(gone, former)
        return changes

    def _succession(self, gone: list[Group], arrived: list[Group]) -> Succession:
        """Many views go from the same groups to the same groups at once, so this is done once."""
        listing, known = self._query.members, self._triggers.successions
        if (key := (*gone, None, *arrived, listing)) not in known:
            nobody = Portrait((), {}, None)
            old = {
                _place_name(at): group.portrait_as_told(listing=listing) if arrived else nobody
                for at, group in enumerate(gone)
            }
            new = [group.portrait(listing=listing) for group in arrived]
            numbers = map(_place_name, count(len(gone)))
            matching = Matching(old, new, self._least_shared, numbers.__next__)
            known[key] = Succession(matching.ids, matching.changes())
        return known[key]

    def _named(self, succession: Succession, gone: list[Group]) -> tuple[list[str], list[Change]]:
        """Put its own ids in place of those in a succession that other views share."""
        own = {_place_name(at): self._ids[group] for at, group in enumerate(gone)}
        own |= {name: self._mint() for name in succession.ids if name not in own}
        changes = [
            change | {field: own[change[field]] for field in _NAMING if field in change}
            for change in succession.changes
        ]
        return [own[name] for name in succession.ids], changes

    def _let_go(self, groups: Iterable[Group], tracker: Tracker | None) -> None:
        for group in groups:
            group.viewers.discard(self)
            if tracker and not (group.viewers or tracker.is_closed):
                tracker.changed[group] = None
                self._triggers.unsettled.add(tracker)

    def _why_none(self) -> str:
        query, indexes = self._query, self._indexes
        try:
            if isinstance(query, AcsQuery):
                return acs.obstacle(query, indexes) or acs.no_core(query)
            if isinstance(query, AllTrussCommunitiesQuery):
                return trusses.none_at_all(self._k)
            name, vertex = str(query.vertex), indexes.graph.vertex(query.vertex)
        except UnknownVertexError as error:
            return str(error)
        if isinstance(query, CoreCommunityQuery):
            return cores.outside_the_core(name, indexes.cores.core_number(vertex), self._k)
        return trusses.why_none(name, indexes.supergraph.highest_trussness(vertex), self._k)
