from trussline.kernels.budget import Budget
from trussline.kernels.filters import VertexFilter
from trussline.kernels.topology import Topology
from trussline.kernels.vertex_sets import VertexSet

class CoreTree:
    added: int
    removed: int
    missed: int
    def __init__(self, graph: Topology, chosen: VertexFilter, budget: Budget) -> None: ...
    @property
    def weight(self) -> int: ...
    def core_around(self, vertex: int, k: int) -> VertexSet: ...

class MayBeInCore(VertexFilter):
    def __init__(self, tree: CoreTree, k: int) -> None: ...
