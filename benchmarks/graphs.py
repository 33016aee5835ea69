"""The graphs that are measured, and the targets for each."""

import os
from dataclasses import dataclass
from pathlib import Path

import networkx as nx

from benchmarks.attributes import rows

Pairs = list[tuple[str, str]]


@dataclass(frozen=True)
class Workload:
    """Targets are in T: an update takes T / `update_target`, and a build `build_target` * T."""

    name: str
    file: str | None
    updates: int
    update_target: int | None = None
    build_target: int | None = None
    is_churned: bool = False

    def pairs(self) -> Pairs:
        """Return the edges. As when a file is parsed, each mention of an id is its own string."""
        if self.file is None:
            graph = nx.powerlaw_cluster_graph(50_000, 5, 0.7, seed=1)
            return [(str(u), str(v)) for u, v in graph.edges]
        return [(u, v) for u, v in rows(Path(os.environ["TRUSSLINE_DATA"]) / self.file)]


PUBLIC = [
    Workload("ego-Facebook", "ego-facebook/facebook_combined.txt.gz", 2000, 50, 7),
    Workload("com-DBLP", "com-dblp/dblp.csv.gz", 10_000, 4000, 5, is_churned=True),
    Workload("Gowalla", "gowalla/gowalla.txt.gz", 10_000, 2000, 7),
    Workload("ca-HepPh", "ca-hepph/ca-HepPh.txt.gz", 2000, 8),
]
GENERATED = Workload("generated", None, 2000, is_churned=True)


def available() -> list[Workload]:
    return PUBLIC if os.environ.get("TRUSSLINE_DATA") else [GENERATED]
