"""Batches of every size against single updates and a rebuild, and memory under long churn."""

import random
from time import perf_counter
from typing import Any

from benchmarks import peers
from benchmarks.graphs import Pairs, Workload
from benchmarks.report import duration, seconds
from trussline import Engine

Event = dict[str, Any]

_SIZES = (10, 100, 1000, 10_000, 100_000)
_SINGLES = 2000


def measure(workload: Workload) -> dict[str, str]:
    """Half of a batch removes edges, and half adds others that were taken out beforehand."""
    pairs, rng = workload.pairs(), random.Random(1)
    rebuild = seconds(lambda: peers.in_trussline(pairs))
    engine, figures = peers.in_trussline(pairs), {}
    for size in (size for size in _SIZES if size < len(pairs) / 2):
        rounds = [_round(engine, rng.sample(pairs, size)) for _ in range(max(1, _SINGLES // size))]
        batch, singly = (sum(times) / len(rounds) for times in zip(*rounds, strict=True))
        figures[f"{size:,} mixed updates"] = (
            f"{duration(batch)}, {batch / singly:.2f} of singly, {batch / rebuild:.2f} rebuilds"
        )
    return figures


def _round(engine: Engine, chosen: Pairs) -> tuple[float, float]:
    """Return the batch's time, and that of its updates one by one, from a sample if need be."""
    absent, present = chosen[::2], chosen[1::2]
    forth = [
        one
        for gone, there in zip(absent, present, strict=True)
        for one in (_event("add_edge", gone), _event("remove_edge", there))
    ]
    back = [_undone(one) for one in forth]
    engine.apply(_event("remove_edge", ends) for ends in absent)
    times = {}
    # Whichever comes second finds its edges in the cache, so they take turns.
    for way in random.Random(chosen[0][0]).sample(["batch", "singly"], 2):
        events = forth if way == "batch" else forth[:_SINGLES]
        started = perf_counter()
        if way == "batch":
            engine.apply(events)
        else:
            for one in events:
                getattr(engine, one["op"])(one["u"], one["v"])
        times[way] = (perf_counter() - started) * len(forth) / len(events)
        engine.apply(back[: len(events)])
    engine.add_edges(absent)
    return times["batch"], times["singly"]


def _event(op: str, ends: tuple[str, str]) -> Event:
    return {"op": op, "u": ends[0], "v": ends[1]}


def _undone(event: Event) -> Event:
    return event | {"op": "add_edge" if event["op"] == "remove_edge" else "remove_edge"}
