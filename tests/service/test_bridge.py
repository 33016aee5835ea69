"""trussline bridge: how records map to edges, and the command against a broker and a worker."""

import json
import re
import shlex
import signal
import subprocess
import sys
import time
import uuid
from contextlib import closing, contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest
from kafka import KafkaProducer

from tests.service.harness import assert_one_line_error, eventually, trussline
from trussline import TrusslineError, UnavailableError
from trussline.messages.events import AddEdge, RemoveEdge
from trussline_stream.bridge import preflight, running
from trussline_stream.bridge.fields import conditions
from trussline_stream.bridge.mapping import Mapping
from trussline_stream.bridge.running import Bridge, Plan
from trussline_stream.broker.admin import Admin
from trussline_stream.cli import app
from trussline_stream.hosting.records import Record, Source

NOON = 1706702400
FULL = "REPLICA IDENTITY FULL"


def as_bytes(value):
    return value if value is None or isinstance(value, bytes) else json.dumps(value).encode()


def row(a, b, **more):
    return {"a": a, "b": b, **more}


def change(op, before=None, after=None):
    source = {"connector": "postgresql", "table": "friends", "ts_ms": NOON * 1000}
    return {"before": before, "after": after, "source": source, "op": op}


def wrapped(payload, schema=None):
    return {"schema": schema or {"type": "struct"}, "payload": payload}


def mapping(source="a", target="b", where=(), remove_when=(), **options):
    tests = {"where": conditions(where, ""), "remove_when": conditions(remove_when, "")}
    return Mapping(source, target, **tests, **options)


def mapped(value, key=None, **options):
    return mapping(**options).map(Record(0, as_bytes(key), as_bytes(value), NOON + 1))


ADD, REMOVE = AddEdge("1", "2"), RemoveEdge("1", "2")
PAID = {"where": ["state=paid"]}
SOFT = {"remove_when": ["gone!=null"]}


@pytest.mark.parametrize(
    ("value", "options", "events"),
    [
        (row(1, "2"), {}, [ADD]),
        (row(2**53 + 1, 2**70), {}, [AddEdge(str(2**53 + 1), str(2**70))]),
        ({"x": {"y.z": 1}, "to": [0, 2]}, {"source": "x.y.z", "target": "to.1"}, [ADD]),
        (b"\0\0\0\0\n" + as_bytes(row(1, 2)), {}, [ADD]),
        (row(1, 2, op="pay", after="lunch"), {}, [ADD]),
        (row(1, 2, live=False), {"remove_when": ["x=1", "live=false"]}, [REMOVE]),
        (row(1, 2, n=5), {"where": ["n=4", "n=5", "a!=2"]}, [ADD]),
        ({"state": "open"}, PAID, []),
        *((tombstone, {}, []) for tombstone in (None, b"", b"null", wrapped(None))),
        (change("c", after=row(1, 2)), {}, [ADD]),
        (wrapped(change("r", after=row(1, 2))), {}, [ADD]),
        (change("c", after=json.dumps(row(1, 2))), {}, [ADD]),
        (change("d", row(1, 2)), {"source": "payload.after.a", "target": "after.b"}, [REMOVE]),
        (change("d", row(0, 2)), {}, [RemoveEdge("0", "2")]),
        (change("d"), {"key": wrapped(row(1, 2))}, [REMOVE]),
        (change("d", row(1, 2, state="")), {"key": row(1, 2), **PAID}, [REMOVE]),
        (change("d", row(1, 2, state="open")), PAID, []),
        (change("d", {"id": 1}), {"where": ["source.table=others"]}, []),
        (change("d", row(1, 2)), {"where": ["source.table=friends"]}, [REMOVE]),
        (change("u", row(1, 2), row(1, 3)), {}, [REMOVE, AddEdge("1", "3")]),
        (change("u", row(2, 1), row(1, 2)), {}, [ADD]),
        (change("u", row(1, None), row(1, 2)), {}, [ADD]),
        (change("u", row(1, 2), row(1, None)), {"where": ["b!=null"]}, [REMOVE]),
        (change("u", None, row(1, 2)), {"key": row(1, 2)}, [ADD]),
        (change("u", None, row(1, 2)), {"fixed_ends": True}, [ADD]),
        (change("u", None, row(1, 2, gone=5)), {"fixed_ends": True, **SOFT}, [REMOVE]),
        (change("u", row(1, 2, gone=None), row(1, 2, gone=5)), SOFT, [REMOVE]),
        (change("u", row(1, 2, state="paid"), row(1, 2, state="void")), PAID, [REMOVE]),
        (change("u", row(1, 2, state="open"), row(1, 2, state="void")), PAID, []),
        ({"op": "m", "source": {}, "message": {}}, {}, []),
        (row(1, 2, __deleted="false"), {}, [ADD]),
        (wrapped(row(1, 2, __deleted="true")), {}, [REMOVE]),
    ],
)
def test_a_record_is_mapped(value, options, events):
    assert mapped(value, **options) == (events, None)


@pytest.mark.parametrize(
    ("value", "events", "reason"),
    [
        (b"not json", [], "not valid JSON"),
        (b"\xff", [], "not UTF-8"),
        (b"[" * 9999, [], "nests"),
        ([row(1, 2)], [], "one JSON object"),
        ({"a": 1, "to": {"id": 2}}, [], 'no field "b"; it has a, to.id'),
        (row(1, {"id": 2}), [], "name one of b.id"),
        (row(1, 2.5), [], '"b" must be a string or an integer'),
        (change("d", {"id": 7}), [], FULL),
        *((change("d", row(one, one, id=7)), [], FULL) for one in (None, 0, "")),
        (row(None, None, __deleted="true"), [], FULL),
        (change("u", None, row(1, 2)), [ADD], FULL),
        (change("u", {"id": 7}, row(1, 2)), [ADD], "--fixed-ends"),
        (change("u", row(1, 2), row(1, None)), [REMOVE], "not null"),
        (change("c", None, row(1, "__debezium_unavailable_value")), [], FULL),
        (row(1, 2, __op="u"), [ADD], "not flattened"),
        (change("t"), [], "truncated"),
        (change("x"), [], 'unknown op "x"'),
        (change("c"), [], 'no row in "after"'),
    ],
)
def test_a_record_that_cannot_be_mapped(value, events, reason):
    outcome = mapped(value, key={"id": 7})
    assert outcome.events == events
    assert reason in outcome.problem


def test_times():
    def time_of(value, **options):
        (event,), _ = mapped(value, **options)
        return event.ts

    units = [NOON * 1000**power for power in range(4)]
    for at in (*units, *map(str, units), "2024-01-31T13:00:00.000000+01:00"):
        assert time_of(row(1, 2, at=at), time="at") == NOON
    assert time_of(change("c", after=row(1, 2)), time="source.ts_ms") == NOON
    dated = {"fields": [{"field": "at", "name": "io.debezium.time.Date"}]}
    schema = {"fields": [{"field": "after", **dated}]}
    record = wrapped(change("c", after=row(1, 2, at=19753)), schema)
    assert time_of(record, time="at") == NOON - 12 * 3600
    assert (time_of(row(1, 2)), time_of(row(1, 2), kafka_time=True)) == (None, NOON + 1)
    for bad in (None, True, "noon", 10**400, NOON * 10):
        assert 'the time in "at"' in mapped(row(1, 2, at=bad), time="at").problem


def test_the_check_before_starting():
    def check(values, **options):
        messages = [SimpleNamespace(key=None, value=as_bytes(one)) for one in values]
        return preflight.check(mapping(**options), "t", messages)

    assert check([]) == check([b"?", {"x": 1}, row(1, 2)]) == check([change("d", {"id": 7})]) == []
    assert "--remove-when" in check([row(1, 2)], **SOFT)[0]
    assert "none of the records" in check([{"state": "open"}], **PAID)[-1]
    for values, options, message in [
        ([b"\0avro"], {}, "does not seem to hold JSON"),
        ([row(1, 2)], {"time": "at"}, '--time: .* no field "at"; they have a, b'),
        ([row(1, 2)], PAID, '--where: .* no field "state"'),
        ([change("c", after=row(1, 2))], {"source": "source"}, "--source"),
    ]:
        with pytest.raises(TrusslineError, match=message):
            check(values, **options)
    with pytest.raises(TrusslineError, match="FIELD=VALUE"):
        conditions(["state==paid"], "--where")


@pytest.fixture(scope="module")
def admin(settings):
    with closing(Admin(settings)) as admin:
        yield admin


@pytest.fixture(scope="module")
def producer(settings):
    with closing(KafkaProducer(**settings.connection())) as producer:
        yield producer


class Topic:
    """A topic of someone else's, with more partitions than the deployment has."""

    def __init__(self, settings, admin, producer, graph):
        self.name = f"{settings.prefix}.{uuid.uuid4().hex[:8]}"
        self.deployment = ["--broker", settings.broker, "--prefix", settings.prefix]
        self.arguments = ["bridge", self.name, *self.deployment, "--graph", graph]
        self.arguments += ["--source", "a", "--target", "b"]
        self._producer = producer
        admin.create_topic(self.name, "results", 5)

    def put(self, partition, *values, at=None):
        for value in values:
            self._producer.send(self.name, as_bytes(value), b'{"id": 9}', None, partition, at)
        self._producer.flush()

    @contextmanager
    def bridging(self):
        command = [sys.executable, "-m", "trussline_stream", *self.arguments]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            try:
                yield process
            finally:
                process.kill()

    def drain(self, client, **options):
        """Run a bridge to the end in this process, and return its tally and its notes."""
        notes, plan = [], Plan(self.name, mapping(remove_when=["gone=true"]), **options)
        with closing(Bridge(plan, client, notes.append)) as bridge:
            while not bridge.is_caught_up:
                bridge.step()
        return bridge.tally, notes


@pytest.fixture
def topic(settings, admin, producer, graph):
    return Topic(settings, admin, producer, graph)


def edges(client):
    reply = client.request({"type": "dump", "what": "trussness"})
    return set() if reply.error else {(u, v) for u, v, _ in reply.unwrap()["trussness"]}


def letters(client):
    return [letter for letter in client.dead_letters() if letter.graph == client.graph]


def test_debezium_with_a_tombstone_and_a_delete_that_has_only_its_key(topic, kafka_client):
    topic.put(0, change("r", after=row(1, 2)), change("u", row(1, 2), row(1, 3)))
    topic.put(1, wrapped(change("c", after=row(4, 5))), wrapped(change("d", row(4, 5))), None)
    topic.put(4, change("c", after=row(6, 7)), change("d", {"id": 9}), None)
    run = trussline(*topic.arguments, "--until-end")
    assert run.returncode == 0
    assert "8 records; sent 4 additions and 2 removals, skipped 2; 1 dead letter" in run.stdout
    assert edges(kafka_client) == {("1", "3"), ("6", "7")}
    (letter,) = letters(kafka_client)
    assert (letter.topic, letter.partition, letter.offset) == (topic.name, 4, 1)
    assert FULL in letter.reason
    assert FULL in run.stderr


def test_retry_does_not_take_a_foreign_record_for_an_event(topic, kafka_client):
    topic.put(4, row(1, 2), {"op": "isolate_vertex", "vertex": 1})
    topic.drain(kafka_client)
    topic.drain(kafka_client, from_start=True)
    (letter,) = letters(kafka_client)
    run = trussline("dead-letters", letter.id, "--retry", *topic.deployment)
    assert_one_line_error(run, "bridge --from-start")
    assert (letters(kafka_client), edges(kafka_client)) == ([letter], {("1", "2")})
    kafka_client.dismiss([letter.id])
    assert letters(kafka_client) == []


def test_it_resumes_after_a_kill_and_stops_on_a_signal(topic, kafka_client):
    topic.put(0, row(0, 1))
    with topic.bridging():
        eventually(lambda: edges(kafka_client))
        for partition in range(5):
            topic.put(partition, *(row(partition, f"v{number}") for number in range(200)))
    topic.put(3, row("last", "one"))
    with topic.bridging() as process:
        eventually(lambda: len(edges(kafka_client)) == 1002)
        process.send_signal(signal.SIGTERM)
        assert re.search(r"read [\d,]+ record", process.communicate(timeout=30)[0])
        assert process.returncode == 0
    assert topic.drain(kafka_client)[0]["records"] == 0


@pytest.mark.parametrize("failing", ["send", "post_dead_letters"])
def test_nothing_is_committed_before_kafka_has_it(topic, kafka_client, monkeypatch, failing):
    def fail(_):
        raise UnavailableError("Kafka is away")

    topic.put(2, row(1, 2), b"not json")
    with monkeypatch.context() as patch:
        patch.setattr(kafka_client, failing, fail)
        with pytest.raises(UnavailableError):
            topic.drain(kafka_client)
    assert topic.drain(kafka_client)[0]["records"] == 2
    assert (edges(kafka_client), len(letters(kafka_client))) == ({("1", "2")}, 1)


def test_a_backlog_is_merged_by_time(topic, kafka_client, monkeypatch):
    monkeypatch.setattr("trussline_stream.bridge.reader._BATCH_RECORDS", 2)
    now = int(time.time() * 1000)  # Retention goes by these times too.
    for step in range(10):
        topic.put(step % 5, row("gone", step), at=now + step)
        topic.put((step + 2) % 5, row("back", step, gone=True), at=now + step)
    for step in range(10):
        topic.put(step * 2 % 5, row("gone", step, gone=True), at=now + 100 + step)
        topic.put(step * 3 % 5, row("back", step), at=now + 100 + step)
    assert topic.drain(kafka_client)[0]["records"] == 40
    assert edges(kafka_client) == {(str(step), "back") for step in range(10)}


def test_a_new_partition_is_found(topic, kafka_client, monkeypatch):
    topic.put(0, row(1, 2))
    topic.put(4, row(3, 4))
    monkeypatch.setattr(running, "_UPKEEP_SECONDS", 0)
    with monkeypatch.context() as patch:
        patch.setattr(Bridge, "_partitions", lambda _: range(2))
        bridge = Bridge(Plan(topic.name, mapping()), kafka_client, pytest.fail)
    with closing(bridge):
        eventually(lambda: bridge.step() or bridge.tally["records"] == 2)
    assert edges(kafka_client) == {("1", "2"), ("3", "4")}


def test_a_place_that_does_not_fit(topic, kafka_client, admin):
    topic.put(0, row(1, 2, gone=False), row(3, 4))
    admin.commit(topic.name, {Source(topic.name, 0): 1}, "mapping=other")
    tally, (note,) = topic.drain(kafka_client, group=topic.name)
    assert (tally["records"], "other flags" in note) == (1, True)
    admin.commit(topic.name, {Source(topic.name, 0): 50}, "")
    with pytest.raises(TrusslineError, match="--from-start"):
        topic.drain(kafka_client, group=topic.name)
    assert topic.drain(kafka_client, group=topic.name, from_start=True)[0]["records"] == 2


def test_mistakes_are_named_before_anything_is_sent(topic, kafka_client, settings):
    topic.put(1, {"a": 1, "payee": {"id": 2}})
    assert_one_line_error(trussline(*topic.arguments), 'no field "b"; they have a, payee.id')
    assert letters(kafka_client) == []
    for name, message in [(f"{topic.name}s", "did you mean"), (settings.topic("edges"), "own")]:
        with pytest.raises(TrusslineError, match=message):
            Bridge(Plan(name, mapping()), kafka_client, pytest.fail)


def test_the_examples_in_the_docs(settings, admin, producer, worker, monkeypatch, capsys):
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    paid = {"payer": {"id": "ann"}, "at": NOON}
    follows = [("bo", "follow"), ("cy", "follow"), ("cy", "unfollow")]
    records = {
        "payments": [
            paid | {"payee": {"id": "bo"}, "status": "settled"},
            paid | {"payee": {"id": "cy"}, "status": "failed"},
        ],
        "follows": [{"who": "ann", "whom": whom, "action": action} for whom, action in follows],
        "shop.public.friends": [change("c", after={"user_id": "ann", "friend_id": "bo"})],
    }
    page = (Path(__file__).parents[2] / "docs/bridge.md").read_text()
    where = ["--broker", settings.broker, "--prefix", settings.prefix]
    for line in re.findall(r"(?m)^trussline bridge (.*)", page):
        name, *flags = shlex.split(line)
        admin.create_topic(topic := f"{settings.prefix}.{name}", "results", 1)
        for record in records.pop(name):
            producer.send(topic, as_bytes(record)).get(30)
        app(["bridge", topic, *flags, *where, "--until-end"], exit_on_error=False)
        assert capsys.readouterr().err == ""
        app(["export", "trussness", "--graph", flags[-1], *where], exit_on_error=False)
        assert capsys.readouterr().out == "source,target,trussness\nann,bo,2\n"
    assert not records
