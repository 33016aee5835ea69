"""The public data sets, found through TRUSSLINE_DATA. Tests that need them skip without it."""

import gzip
import json
import os
from collections import Counter, defaultdict
from pathlib import Path

import pytest

FACEBOOK = "ego-facebook/facebook_combined.txt.gz"
DBLP = "com-dblp/dblp.csv.gz"
GOWALLA = "gowalla/gowalla.txt.gz"
HEPPH = "ca-hepph/ca-HepPh.txt.gz"
LASTFM = "lastfm/user_friends.dat.gz"
COLLEGE = "collegemsg/CollegeMsg.txt.gz"


def path(name):
    folder = os.environ.get("TRUSSLINE_DATA")
    if not folder:
        pytest.skip("set TRUSSLINE_DATA to the folder of public data sets")
    return Path(folder) / name


def rows(file):
    if not file.exists():
        file = file.with_name(f"{file.name}.gz")
    with (gzip.open if file.suffix == ".gz" else open)(file, "rt") as lines:
        return [line.split() for line in lines]


def pairs(name):
    return [(row[0], row[1]) for row in rows(path(name))]


def expected(name):
    return json.loads(path("expected.json").read_text())[name]


def facebook_keywords():
    """Each person's profile features, gathered from every ego network that they appear in."""
    keywords = defaultdict(set)
    for file in path("ego-facebook/facebook").glob("*.featnames"):
        names = [" ".join(row[1:]) for row in rows(file)]
        ego = [file.stem, *rows(file.with_suffix(".egofeat"))[0]]
        for person, *flags in [ego, *rows(file.with_suffix(".feat"))]:
            keywords[person] |= {name for name, on in zip(names, flags, strict=True) if on == "1"}
    return dict(keywords)


def lastfm_baskets():
    """For each user, the tags that they gave each artist."""
    tags = defaultdict(lambda: defaultdict(set))
    for user, artist, tag, *_ in rows(path("lastfm/user_taggedartists.dat"))[1:]:
        tags[user][artist].add(tag)
    return {user: list(own.values()) for user, own in tags.items()}


def assert_has_expected_figures(name, ask):
    def histogram(values):
        return {str(value): count for value, count in Counter(values).items()}

    cores = ask({"type": "dump", "what": "cores", "timeout_ms": 120_000})["cores"]
    edges = ask({"type": "dump", "what": "trussness", "timeout_ms": 120_000})["trussness"]
    found = ask({"type": "stats"}) | {
        "vertices_with_edges": sum(core > 0 for core in cores.values()),
        "core_histogram": histogram(core for core in cores.values() if core),
        "trussness_histogram": histogram(k for _, _, k in edges),
    }
    figures = expected(name)
    del figures["self_loop_rows"]
    assert {figure: found[figure] for figure in figures} == figures
