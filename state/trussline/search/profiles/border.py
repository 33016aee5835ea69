"""`adv-i`, `adv-d` and `adv-p`: walk the border between feasible subtrees and the others.

A *cut* is a feasible subtree and an infeasible one with one more node. From any cut all others can
be reached, and every maximal theme is in one. The three methods differ in how they find the first.
"""

from collections.abc import Callable, Iterator
from functools import reduce
from itertools import filterfalse

from trussline.search.profiles.enumeration import incremental_dead_ends
from trussline.search.profiles.lattice import Lattice, MaximalThemes

Cut = tuple[int, int]
"""(infeasible, feasible)"""

_BYTES_A_THEME = 150


class Border:
    def __init__(self, lattice: Lattice) -> None:
        self._lattice = lattice
        self._feasible = {0: True}
        self._children: dict[int, list[int]] = {}
        # A label with no community of its own would put every feasible theme on the border.
        self._whole = sum(1 << place for place in range(lattice.size) if lattice.alone(place))

    def maximal_themes(self, first_cut: Callable[["Border"], Cut]) -> list[int]:
        lattice = self._lattice
        if self._is_feasible(self._whole):
            return [self._whole]
        found, waiting = MaximalThemes(lattice.deadline), [first_cut(self)[0]]
        # What a cut leads to depends only on its infeasible side.
        seen = set(waiting)
        while waiting:
            lattice.deadline.check()
            for infeasible in self._next_to(waiting.pop(), found):
                if infeasible not in seen:
                    seen.add(infeasible)
                    waiting.append(infeasible)
                    self._hold(infeasible)
        return found.themes

    def _next_to(self, infeasible: int, found: MaximalThemes) -> Iterator[int]:
        for parent in self._smaller(infeasible):
            if not self._is_feasible(parent):
                if any(map(self._is_feasible, self._smaller(parent))):
                    yield parent
                continue
            if parent not in self._children:
                children = self._larger(parent)
                self._children[parent] = list(filter(self._is_feasible, children))
                self._lattice.deadline.hold(_BYTES_A_THEME * len(self._children[parent]))
                yield from filterfalse(self._is_feasible, children)
                if not self._children[parent]:
                    found.add(parent)
            yield from (child | infeasible for child in self._children[parent])

    def first_by_growing(self) -> Cut:
        """Add labels as `incre` does, up to the first dead end, and on from there to a cut."""
        theme = next(incremental_dead_ends(self._lattice))
        while self._is_feasible(larger := self._larger(theme)[0]):
            theme = larger
        return larger, theme

    def first_by_shrinking(self) -> Cut:
        """Take leaves off the whole tree until it is feasible."""
        theme = self._whole
        while True:
            smaller = self._smaller(theme)
            if (feasible := next(filter(self._is_feasible, smaller), None)) is not None:
                return theme, feasible
            theme = smaller[-1]

    def first_by_paths(self) -> Cut:
        """Add whole paths from root to leaf, and look for the cut along the first that fails."""
        lattice, theme = self._lattice, 0
        for path in map(lattice.path, lattice.leaves(self._whole)):
            if self._is_feasible(larger := reduce(lambda mask, at: mask | 1 << at, path, theme)):
                theme = larger
                continue
            for place in path:
                if not self._is_feasible(theme | 1 << place):
                    return theme | 1 << place, theme
                theme |= 1 << place
        raise AssertionError("the whole tree is infeasible, so some path must fail")

    def _larger(self, theme: int) -> list[int]:
        places = self._lattice.larger(theme)
        return [theme | 1 << place for place in places if self._whole >> place & 1]

    def _smaller(self, theme: int) -> list[int]:
        return [theme ^ 1 << place for place in self._lattice.leaves(theme)]

    def _is_feasible(self, theme: int) -> bool:
        lattice = self._lattice
        if theme not in self._feasible:
            parts = [lattice.alone(place) for place in lattice.leaves(theme)]
            self._feasible[theme] = bool(lattice.verifier.community_of_all(parts))
            self._hold(theme)
        return self._feasible[theme]

    def _hold(self, theme: int) -> None:
        self._lattice.deadline.hold(_BYTES_A_THEME + theme.bit_length() // 8)
