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
from typing import Any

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
_LOAD_BATCH = 100
# At a half, a worker that also serves the subscription falls behind, and a probe takes seconds.
_LOAD_SHARE = 0.25


def report(workload: Workload) -> None:
    pairs, rates = workload.pairs(), dict[str, dict[str, str]]()
    engine, changed = peers.in_trussline(pairs), random.Random(1).sample(pairs, _STREAMS[0] // 2)
    sizes = [size for size in _STREAMS if size // 2 < len(pairs)]
    for name, broker in _brokers().items():
        # The library has the machine to itself: even an idle worker may keep a core busy.
        apply = partial(_in_library, engine)
        library = {size: _rate(apply, pairs, size, _BATCH) for size in sizes}
        # A worker merges what has gathered, which at best makes each half one batch.
        merged = {size: _rate(apply, pairs, size, size // 2) for size in sizes}
        with broker as address, _deployed(address, pairs) as client:
            through = {size: _rate(partial(_stream, client), pairs, size, _BATCH) for size in sizes}
            _report_latency(name, client, changed, _LOAD_SHARE * through[sizes[0]])
        for size, rate in through.items():
            rates[f"{name}, {size:,}"] = {
                f"The library, in batches of {_BATCH}": f"{library[size]:,.0f}",
                "**The same through Kafka**": f"{rate:,.0f}, {rate / library[size]:.0%}",
                "The library, in two batches": f"{merged[size]:,.0f}",
            }
    print_table(f"Updates of {workload.name} a second, by broker and length of stream", rates)


def _report_latency(broker: str, client: Client, changed: Pairs, rate: float) -> None:
    columns = {"Idle": _latencies(client)}
    with _load(client.settings, changed, rate):
        columns[f"Under {rate:,.0f} updates a second"] = _latencies(client)
    print_table(f"Latency through {broker}, p50 and p99", columns)


def _brokers() -> dict[str, AbstractContextManager[str]]:
    if given := os.environ.get("TRUSSLINE_TEST_BROKER"):
        return {given: nullcontext(given)}
    return {"Tansu": development_broker("tansu"), "noida": development_broker("noida")}


@contextmanager
def _deployed(broker: str, pairs: Pairs) -> Iterator[Client]:
    settings = KafkaSettings(broker, prefix=f"bench-{uuid.uuid4().hex[:8]}")
    flags = ["--broker", broker, "--prefix", settings.prefix]
    flags += ["--checkpoint-seconds", "3600", "--failover-seconds", "6"]
    with ExitStack() as cleanup:
        cleanup.callback(cleanup.enter_context(closing(Admin(settings))).delete_topics)
        folder = Path(cleanup.enter_context(TemporaryDirectory()))
        cleanup.callback((worker := ServerProcess(folder, *flags)).kill)
        worker.ready()
        client = cleanup.enter_context(Client(settings, timeout=600))
        client.add_edges(pairs)
        client.wait()
        yield client


def _rate(apply: Callable[[list[list[Event]]], None], pairs: Pairs, size: int, batch: int) -> float:
    """Return the median of the updates a second, over a few streams of the size."""
    streams = (
        _batches(random.Random(turn).sample(pairs, size // 2), batch) for turn in range(_TURNS)
    )
    return size / median(timed(partial(apply, batches))[0] for batches in streams)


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
    times = [timed(work)[0] for _ in range(_PROBES)]
    return f"{duration(percentile(times, 50))}, {duration(percentile(times, 99))}"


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
