"""Core numbers, trussness and the EquiTruss index of one graph."""

from trussline.graph.graph import Graph
from trussline.indexes.ranking import Ranking
from trussline.kernels.edges import EdgeBatch
from trussline.kernels.growth import Growth
from trussline.kernels.subgraphs import Subgraphs
from trussline.kernels.supergraph import Supergraph
from trussline.kernels.upkeep import Upkeep


class Indexes:
    """Invariant: whenever `apply` has returned, every index is exact. No work is put off."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.upkeep = Upkeep(graph.edges)
        self.cores = self.upkeep.cores
        self.trusses = self.upkeep.trusses
        self.supernodes = self.upkeep.equitruss.index
        self.vertices_by_core: Ranking[str] = Ranking()
        self.supernodes_by_trussness: Ranking[int] = Ranking()
        self.subgraphs = Subgraphs(self.cores)
        self.growth = Growth(self.cores, graph.ids)
        self.supergraph = Supergraph(graph.topology, self.supernodes)

    def apply(self, batch: EdgeBatch) -> None:
        """Change the graph's edges, and every index with them."""
        self.upkeep.apply(batch)
        if self.cores.ledger:
            self.vertices_by_core.follow(*self.cores.ledger.drain(self.graph.ids))
        if self.supernodes.ledger:
            self.supernodes_by_trussness.follow(*self.supernodes.ledger.drain())

    def check(self) -> None:
        """Recount every maintained structure. About as slow as a few bulk builds."""
        self.graph.check()
        self.upkeep.check()
        vertices = self.graph.vertices
        cores = {vertex: self.cores.core_number(vertices.find(vertex)) for vertex in vertices}
        self.vertices_by_core.check({vertex: core for vertex, core in cores.items() if core})
        self.supernodes_by_trussness.check(self.supernodes.trussness_by_supernode())
