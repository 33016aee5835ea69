"""The public data sets, found through TRUSSLINE_DATA. Tests that need them skip without it."""

import json
import os
from collections import Counter
from pathlib import Path

import pytest

from benchmarks import attributes
from benchmarks.attributes import rows

FACEBOOK = "ego-facebook/facebook_combined.txt.gz"
DBLP = "com-dblp/dblp.csv.gz"
GOWALLA = "gowalla/gowalla.txt.gz"
HEPPH = "ca-hepph/ca-HepPh.txt.gz"
LASTFM = "lastfm/user_friends.dat.gz"
COLLEGE = "collegemsg/CollegeMsg.txt.gz"
SCHOOL = "sociopatterns/primaryschool.csv.gz"


def path(name):
    folder = os.environ.get("TRUSSLINE_DATA")
    if not folder:
        pytest.skip("set TRUSSLINE_DATA to the folder of public data sets")
    return Path(folder) / name


def pairs(name):
    return [(row[0], row[1]) for row in rows(path(name))]


def expected(name):
    return json.loads(path("expected.json").read_text())[name]


def college_messages():
    return [(u, v, int(ts)) for u, v, ts in rows(path(COLLEGE))]


def school_contacts():
    return [(u, v, int(ts)) for ts, u, v, *_ in rows(path(SCHOOL))]


def facebook_keywords():
    return attributes.facebook_features(path(""))


def lastfm_baskets():
    return attributes.lastfm_baskets(path(""))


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
