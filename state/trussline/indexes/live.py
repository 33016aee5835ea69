"""Core numbers, trussness and the EquiTruss index of one graph."""

from trussline.graph.graph import Graph
from trussline.indexes.on_demand import OnDemand
from trussline.indexes.ranking import Ranking
from trussline.kernels.edges import EdgeBatch
from trussline.kernels.growth import Growth
from trussline.kernels.subgraphs import Subgraphs
from trussline.kernels.supergraph import Supergraph
from trussline.kernels.upkeep import Upkeep
from trussline.kernels.vertex_sets import SetPeeler
from trussline.messages.events import AttributeEvent


class Indexes:
    """Invariant: whenever `apply` has returned, every index is exact. No work is put off."""

    def __init__(self, graph: Graph, index_memory: int) -> None:
        self.graph = graph
        self.upkeep = Upkeep(graph.edges)
        self.cores = self.upkeep.cores
        self.trusses = self.upkeep.trusses
        self.supernodes = self.upkeep.equitruss.index
        self.vertices_by_core: Ranking[str] = Ranking()
        self.supernodes_by_trussness: Ranking[int] = Ranking()
        self.subgraphs = Subgraphs(self.cores)
        self.set_peeler = SetPeeler(graph.topology)
        self.growth = Growth(self.cores, graph.ids)
        self.supergraph = Supergraph(graph.topology, self.supernodes)
        self.on_demand = OnDemand(graph, self.cores, index_memory)

    def change_attributes(self, event: AttributeEvent) -> int:
        """Apply the event, and return the number of its vertex."""
        if self.on_demand.is_in_use:
            return self.on_demand.change_attributes(event)
        return self.graph.change_attributes(event)

    def apply(self, batch: EdgeBatch) -> None:
        """Change the graph's edges, and every index with them."""
        self.upkeep.apply(batch)
        if self.cores.ledger:
            self.vertices_by_core.follow(*self.cores.ledger.drain(self.graph.ids))
        if self.supernodes.ledger:
            self.supernodes_by_trussness.follow(*self.supernodes.ledger.drain())
        if self.on_demand.is_in_use:
            self.on_demand.follow_edges(batch)

    def check(self) -> None:
        """Recount every maintained structure. About as slow as a few bulk builds."""
        self.graph.check()
        self.upkeep.check()
        self.on_demand.check()
        vertices = self.graph.vertices
        cores = {vertex: self.cores.core_number(vertices.find(vertex)) for vertex in vertices}
        self.vertices_by_core.check({vertex: core for vertex, core in cores.items() if core})
        self.supernodes_by_trussness.check(self.supernodes.trussness_by_supernode())
