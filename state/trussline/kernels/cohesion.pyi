from collections.abc import Iterable

from trussline.kernels.baskets import Baskets
from trussline.kernels.budget import Budget
from trussline.kernels.theme_truss import ThemeTruss
from trussline.kernels.topology import Topology

class Cohesion:
    def __init__(self, graph: Topology, baskets: Baskets, places: int) -> None: ...
    def truss(
        self, pattern: Iterable[str], alpha: int, decomposed: bool, budget: Budget
    ) -> ThemeTruss: ...
    def each(
        self, items: list[int], alpha: int, decomposed: bool, budget: Budget
    ) -> list[tuple[str, ThemeTruss]]: ...
