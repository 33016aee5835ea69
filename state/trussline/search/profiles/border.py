"""`adv-i`, `adv-d` and `adv-p`: walk the border between feasible subtrees and the others.

A *cut* is a feasible subtree and an infeasible one with one more node. From any cut all others can
be reached, and every maximal theme is in one. The three methods differ in how they find the first.
"""

from collections.abc import Callable, Iterator
from functools import reduce

from trussline.search.profiles.enumeration import incremental_dead_ends
from trussline.search.profiles.lattice import Lattice, MaximalThemes

Cut = tuple[int, int]
"""(infeasible, feasible)"""

_BYTES_A_THEME = 150


class Border:
    def __init__(self, lattice: Lattice) -> None:
        self._lattice = lattice
        self._feasible = {0: True}

    def maximal_themes(self, first_cut: Callable[["Border"], Cut]) -> list[int]:
        lattice = self._lattice
        if self._is_feasible(lattice.whole):
            return [lattice.whole]
        found, waiting = MaximalThemes(lattice.deadline), [first_cut(self)[0]]
        # What a cut leads to depends only on its infeasible side.
        seen = set(waiting)
        while waiting:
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
            children = [parent | 1 << place for place in self._lattice.larger(parent)]
            for child in children:
                yield child | infeasible if self._is_feasible(child) else child
            if not any(map(self._is_feasible, children)):
                found.add(parent)

    def first_by_growing(self) -> Cut:
        """Add labels as `incre` does, up to the first dead end, and on from there to a cut."""
        theme = next(incremental_dead_ends(self._lattice))
        while self._is_feasible(larger := theme | 1 << next(self._lattice.larger(theme))):
            theme = larger
        return larger, theme

    def first_by_shrinking(self) -> Cut:
        """Take leaves off the whole tree until it is feasible."""
        theme = self._lattice.whole
        while True:
            smaller = self._smaller(theme)
            if (feasible := next(filter(self._is_feasible, smaller), None)) is not None:
                return theme, feasible
            theme = smaller[-1]

    def first_by_paths(self) -> Cut:
        """Add whole paths from root to leaf, and look for the cut along the first that fails."""
        lattice, theme = self._lattice, 0
        for path in map(lattice.path, lattice.leaves(lattice.whole)):
            if self._is_feasible(larger := reduce(lambda mask, at: mask | 1 << at, path, theme)):
                theme = larger
                continue
            for place in path:
                if not self._is_feasible(theme | 1 << place):
                    return theme | 1 << place, theme
                theme |= 1 << place
        raise AssertionError("the whole tree is infeasible, so some path must fail")

    def _smaller(self, theme: int) -> list[int]:
        return [theme ^ 1 << place for place in self._lattice.leaves(theme)]

    def _is_feasible(self, theme: int) -> bool:
        lattice = self._lattice
        lattice.deadline.check()
        if theme not in self._feasible:
            smallest, *others = sorted(map(lattice.alone, lattice.leaves(theme)), key=len)
            self._feasible[theme] = bool(
                lattice.verifier.community_in(smallest.intersection(*others))
            )
            self._hold(theme)
        return self._feasible[theme]

    def _hold(self, theme: int) -> None:
        self._lattice.deadline.hold(_BYTES_A_THEME + theme.bit_length() // 8)
