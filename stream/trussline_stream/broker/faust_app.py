"""The Faust app: membership of the consumer group, and an agent for each input topic."""

from collections.abc import Callable
from typing import Any

import faust
from faust.types import StreamT

from trussline_stream.broker.admin import INPUTS
from trussline_stream.broker.faust_transport import Transport
from trussline_stream.hosting.records import Record, Source
from trussline_stream.settings import KafkaSettings


def build_app(
    settings: KafkaSettings,
    *,
    scratch: str,
    failover_seconds: float,
    on_record: Callable[[Source, Record], None],
    on_assigned: Callable[[set[int]], None],
) -> faust.App:
    app = faust.App(
        f"{settings.prefix}-workers",
        broker=[f"kafka://{server}" for server in settings.servers()],
        broker_credentials=_credentials(settings),
        broker_session_timeout=failover_seconds,
        broker_heartbeat_interval=min(failover_seconds / 6, 3),
        broker_request_timeout=failover_seconds + 60,
        # Feeds read what came before, so the agents need only what is new and commit nothing.
        consumer_auto_offset_reset="latest",
        stream_wait_empty=False,
        # Small fetches keep a query from queueing behind megabytes of events.
        consumer_max_fetch_size=65_536,
        stream_buffer_maxsize=64,
        producer_linger=0,
        producer_request_timeout=30,
        # With 0, Faust would spread one partition's three topics over different workers.
        table_standby_replicas=1,
        topic_allow_declare=False,
        topic_disable_leader=True,
        web_enabled=False,
        store="memory://",
        datadir=scratch,
    )
    app.transport = Transport(app.conf.broker_consumer, app)
    for role in INPUTS:
        # Faust skips a message that it fails to decode, so it gets to decode none.
        topic = app.topic(
            settings.topic(role),
            key_serializer="raw",
            value_serializer="raw",
            allow_empty=True,
            acks=False,
        )
        app.agent(topic, name=role)(_agent(on_record))

    async def assigned(sender: Any, /, *arguments: Any, **_: Any) -> None:
        on_assigned({partition.partition for partition in arguments[0]})

    app.on_partitions_assigned.connect(assigned)
    return app


def _agent(on_record: Callable[[Source, Record], None]) -> Any:
    async def pass_on(stream: StreamT[bytes]) -> None:
        async for event in stream.events():
            message = event.message
            record = Record(message.offset, message.key, message.value, message.timestamp)
            on_record(Source(message.topic, message.partition), record)

    return pass_on


def _credentials(settings: KafkaSettings) -> faust.SASLCredentials | faust.SSLCredentials | None:
    context = settings.ssl_context()
    if settings.sasl_username:
        return faust.SASLCredentials(
            username=settings.sasl_username,
            password=settings.sasl_password,
            mechanism=settings.sasl_mechanism,
            ssl_context=context,
        )
    return faust.SSLCredentials(context) if context else None
