"""`basic` and `incre`: visit every feasible subtree once, by adding labels in rising order."""

from collections.abc import Callable, Iterator

from trussline.search.profiles.lattice import Lattice, MaximalThemes, Members

Extend = Callable[[int, Members, int], Members]
"""Given a theme, its community and a label's place, return the community with that label too."""


def dead_ends(lattice: Lattice, everyone: Members, extend: Extend) -> Iterator[int]:
    """Yield the feasible themes that no later label extends. The maximal ones are among them."""
    stack = [(0, everyone, lattice.larger(0))]
    is_dead_end = True
    while stack:
        theme, members, places = stack[-1]
        for place in places:
            lattice.deadline.check()
            if narrowed := extend(theme, members, place):
                larger = theme | 1 << place
                stack.append((larger, narrowed, lattice.larger(larger, place + 1)))
                is_dead_end = True
                break
        else:
            stack.pop()
            if is_dead_end:
                yield theme
            is_dead_end = False


def basic(lattice: Lattice, everyone: Members, carriers: Callable[[int], Members]) -> list[int]:
    """Verify each subtree from scratch, within the vertex's core community."""

    def from_scratch(theme: int, _: Members, place: int) -> Members:
        leaves = map(carriers, lattice.leaves(theme | 1 << place))
        return lattice.verifier.community_in(everyone.intersection(*leaves))

    return _maximal(lattice, dead_ends(lattice, everyone, from_scratch))


def incre(lattice: Lattice) -> list[int]:
    return _maximal(lattice, incremental_dead_ends(lattice))


def incremental_dead_ends(lattice: Lattice) -> Iterator[int]:
    """Verify each subtree within its parent's community and its new label's."""

    def from_parent(theme: int, members: Members, place: int) -> Members:
        alone = lattice.alone(place)
        return lattice.verifier.meet(members, alone) if theme else alone

    return dead_ends(lattice, frozenset(), from_parent)


def _maximal(lattice: Lattice, themes: Iterator[int]) -> list[int]:
    found = MaximalThemes(lattice.deadline)
    for theme in themes:
        found.add(theme)
    return found.themes
