"""Throughput and latency through a broker and a Faust worker."""

import os
import random
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext
from functools import partial
from itertools import count, cycle
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from kafka import KafkaProducer, TopicPartition

from benchmarks import peers
from benchmarks.graphs import Pairs, Workload
from benchmarks.report import duration, percentile, print_table, timed
from trussline import Engine
from trussline_stream import Client, KafkaSettings
from trussline_stream.broker.admin import Admin
from trussline_stream.broker.development import development_broker
from trussline_stream.broker.scan import open_consumer
from trussline_stream.demo.process import ServerProcess
from trussline_stream.hosting.records import Source

Event = dict[str, Any]

_BATCH = 500
_STREAMS = (20_000, 200_000)
_TURNS = 5
_PROBES = 200
# Under a load that the worker falls behind, a probe takes seconds.
_PROBING_SECONDS = 60
_LOAD_BATCH = 100
_LOAD_SHARES = (0.25, 0.5)


class _Rates(NamedTuple):
    """Updates a second."""

    library: float
    through: float
    merged: float


def report(workload: Workload) -> None:
    pairs, rates = workload.pairs(), dict[str, dict[str, str]]()
    changed = random.Random(1).sample(pairs, _STREAMS[0] // 2)
    sizes = [size for size in _STREAMS if size // 2 < len(pairs)]
    for name, broker in _brokers().items():
        engines = peers.in_trussline(pairs), peers.in_trussline(pairs)
        with broker as address, _deployed(address, pairs) as settings:
            measured = {size: _rates(engines, settings, pairs, size) for size in sizes}
            _report_latency(name, settings, changed, measured[sizes[0]].through)
        for size, (library, through, merged) in measured.items():
            rates[f"{name}, {size:,}"] = {
                f"The library, in batches of {_BATCH}": f"{library:,.0f}",
                "**The same through Kafka**": f"{through:,.0f}, {through / library:.0%}",
                "The library, in two batches": f"{merged:,.0f}",
            }
    print_table(f"Updates of {workload.name} a second, by broker and length of stream", rates)


def _report_latency(broker: str, settings: KafkaSettings, changed: Pairs, rate: float) -> None:
    with Client(settings, timeout=600) as client:
        columns = {"Idle": _latencies(client)}
        for share in _LOAD_SHARES:
            with _load(settings, changed, share * rate):
                columns[f"Under {share * rate:,.0f} updates a second"] = _latencies(client)
            client.add_edges(changed)
            client.wait()
    print_table(f"Latency through {broker}, p50 and p99", columns)


def _brokers() -> dict[str, AbstractContextManager[str]]:
    if given := os.environ.get("TRUSSLINE_TEST_BROKER"):
        return {given: nullcontext(given)}
    return {"Tansu": development_broker("tansu"), "noida": development_broker("noida")}


@contextmanager
def _deployed(broker: str, pairs: Pairs) -> Iterator[KafkaSettings]:
    settings = KafkaSettings(broker, prefix=f"bench-{uuid.uuid4().hex[:8]}")
    flags = ["--broker", broker, "--prefix", settings.prefix]
    flags += ["--checkpoint-seconds", "3600", "--failover-seconds", "6"]
    with ExitStack() as cleanup:
        cleanup.callback(cleanup.enter_context(closing(Admin(settings))).delete_topics)
        folder = Path(cleanup.enter_context(TemporaryDirectory()))
        cleanup.callback((worker := ServerProcess(folder, *flags)).kill)
        worker.ready()
        with Client(settings, timeout=600) as client:
            client.add_edges(pairs)
            client.wait()
        yield settings


def _rates(
    engines: tuple[Engine, Engine], settings: KafkaSettings, pairs: Pairs, size: int
) -> _Rates:
    """The three ways take turns, and each has an engine that has seen the same streams."""
    turns = []
    for turn in range(_TURNS):
        changed = random.Random(turn).sample(pairs, size // 2)
        batches, halves = _batches(changed, _BATCH), _batches(changed, size // 2)
        library, _ = timed(partial(_in_library, engines[0], batches))
        # On noida an open client keeps a core busy, which would slow the library's turns.
        with Client(settings, timeout=600) as client:
            # An edge that is there already, so that the client connects before the timer starts.
            client.add_edges(pairs[:1])
            client.wait()
            through, _ = timed(partial(_stream, client, batches))
        # A worker merges what has gathered, which at best makes each half one batch.
        merged, _ = timed(partial(_in_library, engines[1], halves))
        turns.append((library, through, merged))
    return _Rates(*(size / median(times) for times in zip(*turns, strict=True)))


def _in_library(engine: Engine, batches: list[list[Event]]) -> None:
    for batch in batches:
        engine.apply(batch)


def _batches(changed: Pairs, size: int) -> list[list[Event]]:
    events = [{"op": op, "u": u, "v": v} for op in ("remove_edge", "add_edge") for u, v in changed]
    return [events[start : start + size] for start in range(0, len(events), size)]


def _stream(client: Client, batches: list[list[Event]]) -> None:
    """The removals are applied before the additions are sent, or the two could cancel unseen."""
    for half in (batches[: len(batches) // 2], batches[len(batches) // 2 :]):
        for batch in half:
            client.send(batch)
        client.wait()


def _latencies(client: Client) -> dict[str, str]:
    with _echo(client.settings) as round_trip:
        bare = _probe(round_trip)
    query = _probe(lambda: client.ask({"type": "stats", "after": {}}))
    client.add_edges([("probe a", "probe b"), ("probe b", "probe c")])
    client.remove_edges([("probe a", "probe c")])
    ops = cycle(["add_edge", "remove_edge"])
    with client.subscribe(
        {"type": "truss_communities", "vertex": "probe a", "k": 3}
    ) as subscription:
        subscription.poll()

        def change_and_hear() -> None:
            client.send({"op": next(ops), "u": "probe a", "v": "probe c"})
            if not subscription.poll(60):
                raise AssertionError("no update came")

        update = _probe(change_and_hear)
    return {
        "The broker alone: one message there and back": bare,
        "Query to reply": query,
        "Event to subscriber": update,
    }


def _probe(work: Callable[[], object]) -> str:
    work()
    work()
    stops = time.monotonic() + _PROBING_SECONDS
    times = [timed(work)[0] for _ in range(_PROBES) if time.monotonic() < stops]
    cut_short = f" ({len(times)} probes)" if len(times) < _PROBES else ""
    return f"{duration(percentile(times, 50))}, {duration(percentile(times, 99))}{cut_short}"


@contextmanager
def _echo(settings: KafkaSettings) -> Iterator[Callable[[], None]]:
    source = Source(settings.topic("dead-letters"), 0)
    with (
        closing(KafkaProducer(**settings.connection())) as producer,
        closing(open_consumer(settings, source, wait_ms=100)) as consumer,
    ):
        consumer.seek_to_end(TopicPartition(*source))
        consumer.position(TopicPartition(*source))

        def round_trip() -> None:
            producer.send(source.topic, b"echo", partition=0).get(30)
            while not consumer.poll(timeout_ms=100):
                continue

        yield round_trip


@contextmanager
def _load(settings: KafkaSettings, changed: Pairs, rate: float) -> Iterator[None]:
    context = get_context("spawn")
    has_begun = context.Event()
    producer = context.Process(target=_produce, args=(settings, changed, rate, has_begun))
    producer.start()
    try:
        if not has_begun.wait(60):
            raise AssertionError("the load did not begin")
        yield
        if not producer.is_alive():
            raise AssertionError("the load stopped early")
    finally:
        producer.kill()
        producer.join()


def _produce(settings: KafkaSettings, changed: Pairs, rate: float, has_begun: Any) -> None:
    with Client(settings) as client:
        started = time.monotonic()
        for number, batch in zip(count(1), cycle(_batches(changed, _LOAD_BATCH))):
            client.send(batch)
            has_begun.set()
            time.sleep(max(0, started + number * _LOAD_BATCH / rate - time.monotonic()))
