"""Community queries against the same work in networkx."""

import gzip
import json
import random
from collections.abc import Mapping, Set
from functools import partial
from pathlib import Path
from statistics import fmean, median

import networkx as nx

from benchmarks import attributes, graphs, peers
from benchmarks.graphs import Pairs
from benchmarks.report import duration, print_table, timed

_R = 0.3
_ASKED = 100
_TRUSS_K = 5
_DECILES = 10


def report(data: Path) -> None:
    friends = [(u, v) for u, v in attributes.rows(data / "ego-facebook/facebook_combined.txt")]
    rows = attributes.rows(data / "deezer/HU_edges.csv")[1:]
    listeners = [(u, v) for u, v in (row[0].split(",") for row in rows)]
    with gzip.open(data / "deezer/HU_genres.json.gz") as file:
        genres = {vertex: set(own) for vertex, own in json.load(file).items()}
    columns = {
        "ego-Facebook, k 5": _acs(friends, attributes.facebook_features(data), 5),
        "Deezer, k 3": _acs(listeners, genres, 3),
    }
    print_table(f"ACS at r {_R}, mean a query", columns)
    dblp = next(one for one in graphs.PUBLIC if one.name == "com-DBLP")
    print_table(f"Truss communities on com-DBLP, k {_TRUSS_K}", {"": _truss(dblp.pairs())})


def _acs(pairs: Pairs, keywords: Mapping[str, Set[str]], k: int) -> dict[str, str]:
    engine, graph = peers.in_trussline(pairs), peers.in_networkx(pairs)
    engine.apply(
        {"op": "set_keywords", "vertex": one, "keywords": list(own)}
        for one, own in keywords.items()
    )
    eligible = [one for one in sorted(graph) if engine.core_number(one) >= 5]
    vertices = random.Random(1).sample(eligible, _ASKED)
    theirs = []
    for vertex in vertices:
        time, members = timed(partial(_acs_in_networkx, graph, keywords, vertex, k))
        ours = [one.vertices for one in engine.acs(vertex, k, _R, method="global")]
        if ours != ([sorted(members)] if members else []):
            raise AssertionError(f"networkx disagrees on {vertex}")
        theirs.append(time)
    figures = {"networkx: filter, then `k_core`": duration(fmean(theirs))}
    for method in ("local", "global"):
        query = {"type": "acs", "k": k, "r": _R, "method": method}
        mean = fmean(timed(partial(engine.answer, query | {"vertex": one}))[0] for one in vertices)
        figures[f"`{method}`"] = f"{duration(mean)}, {fmean(theirs) / mean:,.0f} times as fast"
    return figures


def _acs_in_networkx(
    graph: "nx.Graph[str]", keywords: Mapping[str, Set[str]], vertex: str, k: int
) -> set[str]:
    like = keywords.get(vertex, set())

    def is_similar(other: str) -> bool:
        own = keywords.get(other, set())
        return not (own or like) or len(own & like) / len(own | like) >= _R

    core: nx.Graph[str] = nx.k_core(nx.Graph(graph.subgraph(filter(is_similar, graph))), k)
    return set(nx.node_connected_component(core, vertex)) if vertex in core else set()


def _truss(pairs: Pairs) -> dict[str, str]:
    """networkx must find the k-truss first, whatever the vertex. Only that much is timed."""
    engine, graph, rng = peers.in_trussline(pairs), peers.in_networkx(pairs), random.Random(1)
    by_degree = sorted(graph, key=lambda one: (len(graph[one]), one))
    step = len(by_degree) // _DECILES
    deciles = [rng.sample(by_degree[at * step :][:step], _ASKED) for at in range(_DECILES)]
    runs = [
        [timed(partial(engine.truss_communities, one, _TRUSS_K)) for one in own] for own in deciles
    ]
    theirs, truss = timed(lambda: nx.k_truss(graph, _TRUSS_K))
    if [[bool(found) for _, found in own] for own in runs] != [
        [one in truss for one in own] for own in deciles
    ]:
        raise AssertionError("networkx disagrees on who has a community")

    def against(times: list[float]) -> str:
        return f"{duration(median(times))}, {theirs / median(times):,.0f} times as fast"

    return {
        "networkx: `k_truss` alone": duration(theirs),
        "**A lookup**, median over all deciles of degree": against(
            [time for own in runs for time, _ in own]
        ),
        "Median of those that have an answer": against(
            [time for own in runs for time, found in own if found]
        ),
        "Median of the top decile": against([time for time, _ in runs[-1]]),
    }
