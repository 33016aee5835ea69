"""Updates, the bulk build and recovery, beside what a batch tool has to do after each change."""

import random
from tempfile import TemporaryDirectory
from time import perf_counter

import networkit
import networkx as nx

from benchmarks import peers
from benchmarks.graphs import Pairs, Workload
from benchmarks.report import duration, seconds, spread
from trussline import Engine
from trussline_stream.hosting.checkpoint import Checkpoint, StoredGraph
from trussline_stream.hosting.live_graph import Tally
from trussline_stream.hosting.partitioning import Partition
from trussline_stream.hosting.records import Position
from trussline_stream.hosting.store import CheckpointStore


def measure(workload: Workload) -> dict[str, str]:
    pairs = workload.pairs()
    in_networkit, _ = peers.in_networkit(pairs)
    yardstick = peers.yardstick(in_networkit)

    def in_t(time: float) -> str:
        return f"{duration(time)}, {time / yardstick:.1f} T"

    build = seconds(lambda: peers.in_trussline(pairs), repeats=3)
    engine = peers.in_trussline(pairs)
    times = sorted(update_times(engine, pairs, workload.updates))
    mean = sum(times) / len(times)
    pause, recovery = _checkpoint_times(engine)
    in_igraph, in_networkx = peers.in_igraph(pairs), peers.in_networkx(pairs)
    return {
        "Edges": f"{engine.stats().edges:,}",
        "T: NetworKit counts triangles": duration(yardstick),
        "**One update**, mean": f"{duration(mean)}, T/{yardstick / mean:,.0f}",
        "Its target": f"T/{workload.update_target:,}" if workload.update_target else "",
        **spread("One update", times),
        "**Bulk build**": in_t(build),
        "Its target ": f"{workload.build_target} T" if workload.build_target else "",
        "**Recovery** from a checkpoint": f"{duration(recovery)}, {recovery / build:.2f} builds",
        "Pause for a checkpoint": duration(pause),
        "NetworKit: cores only": in_t(
            seconds(lambda: networkit.centrality.CoreDecomposition(in_networkit).run(), repeats=3)
        ),
        "igraph: cores, list triangles": in_t(
            seconds(lambda: (in_igraph.coreness(), in_igraph.list_triangles()))
        ),
        "networkx: cores, one k-truss": in_t(
            seconds(lambda: (nx.core_number(in_networkx), nx.k_truss(in_networkx, 5)))
        ),
    }


def update_times(engine: Engine, pairs: Pairs, count: int) -> list[float]:
    """Remove random edges and add them back, reading the indexes after each."""
    untouched, *changed = random.Random(1).sample(pairs, count + 1)
    before, times = engine.stats(), []
    for update in (engine.remove_edge, engine.add_edge):
        for u, v in changed:
            started = perf_counter()
            update(u, v)
            engine.trussness(*untouched)
            engine.stats()
            times.append(perf_counter() - started)
    if engine.stats() != before:
        raise AssertionError("the indexes did not return to what they were")
    return times


def _checkpoint_times(engine: Engine) -> tuple[float, float]:
    """Return how long queries wait for one, and the time from its file to a live engine."""
    pause = seconds(engine.snapshot, repeats=3)
    graphs = {"graph": StoredGraph(["edges"], Tally(), engine.snapshot())}
    with TemporaryDirectory() as folder:
        store = CheckpointStore(folder, Partition())
        store.save(Checkpoint(0, 1, {"edges": Position(1), "attributes": Position()}, graphs))
        return pause, seconds(store.load, repeats=3)
