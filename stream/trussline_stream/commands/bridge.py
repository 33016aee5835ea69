"""trussline bridge"""

import signal
from collections.abc import Callable
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from trussline.errors import quoted
from trussline.limits import MAX_TIMEOUT_MS
from trussline_stream.commands.effects import probe
from trussline_stream.commands.options import (
    NO_KAFKA,
    Flag,
    GraphName,
    KafkaOptions,
    checked_wait,
    setting,
)
from trussline_stream.commands.output import counted, note, shown
from trussline_stream.errors import SetupError
from trussline_stream.names import DEFAULT_GRAPH

if TYPE_CHECKING:
    from trussline_stream.bridge.running import Tally
    from trussline_stream.clients.kafka import Client

Conditions = Annotated[list[str] | None, Parameter(negative="", json_list=False)]


def bridge(
    topic: str,
    /,
    *,
    source: str,
    target: str,
    time: str | None = None,
    kafka_time: Flag = False,
    where: Conditions = None,
    remove_when: Conditions = None,
    fixed_ends: Flag = False,
    until_end: Flag = False,
    from_start: Flag = False,
    no_check: Flag = False,
    group: str | None = None,
    graph: GraphName = DEFAULT_GRAPH,
    wait: Annotated[float, setting("WAIT", "Seconds to wait for Kafka.")] = 30,
    kafka: KafkaOptions = NO_KAFKA,
) -> None:
    """Turn a JSON topic that you already have into edges, from where it last stopped.

    Debezium's change records are recognised. What cannot be mapped goes to the dead letters.

    For example:

        trussline bridge payments --source payer.id --target payee.id --time at --broker kafka:9092
        trussline bridge follows --source who --target whom --remove-when action=unfollow
        trussline bridge shop.public.friends --source user_id --target friend_id --until-end

    Parameters
    ----------
    topic
        The topic to read.
    source
        The field with one end of the edge. Dots lead into nested objects.
    target
        The field with the other end.
    time
        The field with the edge's time: ISO 8601, or epoch time from seconds to nanoseconds.
    kafka_time
        Take each record's Kafka timestamp as the edge's time.
    where
        Take only records with FIELD=VALUE, or FIELD!=VALUE. May be repeated.
    remove_when
        A record with FIELD=VALUE, or FIELD!=VALUE, removes its edge. May be repeated.
    fixed_ends
        A row's ends never change, so an update need not say what they were.
    until_end
        Stop at the end of the topic, once the graph has caught up.
    from_start
        Read the topic from its start again.
    no_check
        Start even if a sample of the topic lacks the fields.
    group
        The consumer group that keeps its place; else one named for the topic and the graph.
    """
    is_stopping = _stop_on_signals()

    from trussline_stream.bridge.fields import conditions
    from trussline_stream.bridge.mapping import Mapping
    from trussline_stream.bridge.running import Bridge, Plan
    from trussline_stream.clients.kafka import Client

    if not (settings := kafka.settings()):
        raise SetupError("the bridge reads a Kafka topic, so it needs --broker")
    if source == target:
        raise SetupError("--source and --target name the same field, which gives only self-loops")
    if time and kafka_time:
        raise SetupError("give only one of --time and --kafka-time")
    tests = conditions(where or (), "--where"), conditions(remove_when or (), "--remove-when")
    mapping = Mapping(source, target, time, kafka_time, *tests, fixed_ends)
    plan = Plan(topic, mapping, group, from_start, check=not no_check)
    with (
        Client(settings, graph=graph, timeout=checked_wait(wait)) as client,
        closing(Bridge(plan, client, note)) as running,
    ):
        if not until_end:
            note(f"bridging {topic} to graph {quoted(graph)} until Ctrl-C")
        while not (is_stopping() or (until_end and running.is_caught_up)):
            running.step()
        print(shown(f"{topic}: {_summary(running.tally)}"), flush=True)
        if not is_stopping() and running.tally["added"] + running.tally["removed"]:
            _await_graph(client)


def _stop_on_signals() -> Callable[[], bool]:
    """Let a first signal wait for the batch in hand, and a second one interrupt."""
    received: list[int] = []

    def receive(number: int, _: object) -> None:
        received.append(number)
        _interrupt_on_signals()

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, receive)
    return lambda: bool(received)


def _interrupt_on_signals() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)


def _summary(tally: "Tally") -> str:
    summary = (
        f"read {counted(tally['records'], 'record')}; sent {counted(tally['added'], 'addition')} "
        f"and {counted(tally['removed'], 'removal')}, skipped {tally['skipped']:,}"
    )
    if tally["dead"]:
        summary += f"; {counted(tally['dead'], 'dead letter')}, which trussline dead-letters lists"
    return summary


def _await_graph(client: "Client") -> None:
    """Let the next command of a script see the edges, unless there is no worker to apply them."""
    _interrupt_on_signals()
    with suppress(KeyboardInterrupt):
        if probe(client) is None:
            note("the events are in the log, but no worker has answered yet")
        else:
            client.wait(timeout=MAX_TIMEOUT_MS / 1000)
