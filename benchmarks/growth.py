"""Generated graphs of one and of ten million edges, hard shapes, and a stream in time order."""

import multiprocessing
import random
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import combinations, islice
from pathlib import Path

from benchmarks import attributes, peers
from benchmarks.graphs import Pairs
from benchmarks.memory import resident
from benchmarks.report import duration, print_table, spread, timed
from benchmarks.upkeep import update_times
from trussline import Engine

_SIZES = (1_000_000, 10_000_000)
_UPDATES = 10_000
_HUB, _CLIQUE, _RING = 100_000, 300, 100_000
_WEEK = 7 * 86_400


def report(data: Path | None) -> None:
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as processes:
        columns = {f"{size:,} edges": processes.submit(_grown, size).result() for size in _SIZES}
    print_table("Growth, on generated graphs", columns)
    shapes = {
        f"A hub with {_HUB:,} neighbours": _shape(_hub(), 50),
        f"A clique of {_CLIQUE}": _shape(combinations(range(_CLIQUE), 2), 10),
        f"A ring of {_RING:,} triangles": _shape(_ring(), 50),
    }
    if data:
        shapes["CollegeMsg in time order, a week's window"] = _in_time_order(data)
    print_table("Hard shapes and a real stream", shapes)


def teams(rng: random.Random) -> Iterator[tuple[str, str]]:
    """Yield new edges for ever, as co-authorship grows: a newcomer joins a few who know each other.

    The first of those is chosen by degree, which makes hubs.
    """
    names, mentors, ends = ["0"], [[0]], [0]
    while True:
        lead = rng.choice(ends)
        team = list({lead, *rng.sample(mentors[lead], min(len(mentors[lead]), rng.randrange(5)))})
        if rng.random() < 0.5 and (stranger := rng.randrange(len(names))) not in team:
            team.append(stranger)
        mentors.append(team)
        ends += (lead, len(names), len(names))
        names.append(str(len(names)))
        yield from ((names[-1], names[one]) for one in team)


def _grown(size: int) -> dict[str, str]:
    stream = teams(random.Random(1))
    pairs, arrivals = list(islice(stream, size)), list(islice(stream, _UPDATES))
    del stream
    before = resident()
    build, engine = timed(partial(peers.in_trussline, pairs))
    grown, stats = resident() - before, engine.stats()
    return {
        "Triangles": f"{stats.triangles:,}",
        "Bulk build": f"{duration(build)}, {duration(build / size * 1e3)} a thousand edges",
        "Bytes an edge, without ids": f"{grown / size:.0f}",
        **spread("Removed and put back", update_times(engine, pairs, _UPDATES)),
        **spread(
            "New edges in time order",
            [timed(partial(engine.add_edge, *one))[0] for one in arrivals],
        ),
    }


def _hub() -> Iterator[tuple[int, int]]:
    """A wheel: each spoke is in two triangles."""
    for rim in range(1, _HUB + 1):
        yield from ((0, rim), (rim, rim % _HUB + 1))


def _ring() -> Iterator[tuple[int, int]]:
    return ((at, (at + step) % _RING) for at in range(_RING) for step in (1, 2))


def _shape(edges: Iterable[tuple[int, int]], count: int) -> dict[str, str]:
    """Each edge is put back at once, so that every removal meets the whole shape."""
    pairs: Pairs = [(str(u), str(v)) for u, v in edges]
    build, engine = timed(partial(peers.in_trussline, pairs))
    times = [
        timed(partial(update, *ends))[0]
        for ends in random.Random(1).sample(pairs, count)
        for update in (engine.remove_edge, engine.add_edge)
    ]
    return {"Bulk build": duration(build), **spread("An update", times)}


def _in_time_order(data: Path) -> dict[str, str]:
    engine = Engine()
    engine.set_window(_WEEK)
    rows = attributes.rows(data / "collegemsg/CollegeMsg.txt")
    return spread(
        "An update", [timed(partial(engine.add_edge, u, v, int(ts)))[0] for u, v, ts in rows]
    )
