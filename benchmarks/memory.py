"""Bytes an edge, in a new process for each library so that none inherits another's heap."""

import ctypes
import gc
import mmap
import multiprocessing
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks import peers
from benchmarks.graphs import Pairs, Workload

_BUILDERS: dict[str, Callable[[Pairs], object]] = {
    "Trussline, all three indexes": peers.in_trussline,
    "NetworKit, the bare graph": peers.in_networkit,
    "igraph, the bare graph": peers.in_igraph,
    "networkx, the bare graph": peers.in_networkx,
}


def measure(workload: Workload) -> dict[str, str]:
    if sys.platform != "linux":
        return {"Not measured": "needs Linux"}
    text = "\n".join(" ".join(ends) for ends in workload.pairs())
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as processes:
        return {
            name: f"{processes.submit(_bytes_an_edge, build, text).result():.0f}"
            for name, build in _BUILDERS.items()
        }


def _bytes_an_edge(build: Callable[[Pairs], object], text: str) -> float:
    """Return the growth of resident memory, ids included, once the input has been freed."""
    before = _resident()
    # One string for each id: otherwise those that a library keeps would pin the pages of the rest.
    ids: dict[str, str] = {}
    ends = [ids.setdefault(word, word) for line in text.split("\n") for word in line.split()]
    pairs = list(zip(ends[::2], ends[1::2], strict=True))
    kept, count = build(pairs), len(pairs)
    del ids, ends, pairs
    grown = _resident() - before
    del kept
    return grown / count


def _resident() -> int:
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE
