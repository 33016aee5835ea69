"""Files that earlier releases wrote keep opening. Those under tests/stored never change."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from trussline_stream import HttpClient
from trussline_stream.hosting.partitioning import Partition
from trussline_stream.hosting.store import CheckpointStore

FORMAT_1 = Path(__file__).parents[1] / "stored/format-1"


def test_format_1_opens_whole(lab):
    shutil.copytree(FORMAT_1, lab.folder / "server/data")
    server = lab.server().ready()
    client = HttpClient(server.url)
    assert "WARNING" not in server.output
    cores = {"a": 3, "b": 3, "c": 3, "d": 3, "e": 1, "alone": 0}
    assert client.ask({"type": "dump", "what": "cores"}) == {"cores": cores}
    assert client.ask({"type": "attributes", "vertex": "a"}) == {
        "keywords": ["jazz"],
        "labels": ["CS/AI", r"Net/TCP\/IP"],
        "properties": {"speaks": ["en", "no"]},
        "transactions": {"1": ["tea"]},
    }
    assert client.ask({"type": "trussness", "u": "é", "v": "图"}, graph="other") == {"trussness": 2}
    assert [letter.event for letter in client.dead_letters()] == ['{"op":"nonsense"}']


def test_format_1_has_the_times_of_edges():
    store = CheckpointStore(str(FORMAT_1 / "checkpoints/embedded"), Partition(), read_only=True)
    graph = store.load().engines["default"]._graph
    assert graph.edges.time_of(graph.edge("a", "c")) == 1_700_000_001
    assert (graph.clock.now, graph.clock.has_seen_ts) == (1_700_000_005, True)


def test_a_log_of_a_later_format_is_refused(lab):
    shutil.copytree(FORMAT_1, lab.folder / "server/data")
    with closing(sqlite3.connect(lab.folder / "server/data/log.sqlite")) as log:
        log.execute("PRAGMA user_version = 99")
    server = lab.server()
    assert server.process.wait(60) == 1
    assert "has format 99" in server.output
