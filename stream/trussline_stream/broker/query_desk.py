"""Answers the queries of one partition, many at a time."""

import asyncio
import logging
from collections import Counter
from contextlib import nullcontext, suppress

from trussline import InvalidQueryError, OverloadedError, Reply, TrusslineError
from trussline.messages.decoding import decode_command, salvage
from trussline.messages.queries import GraphsQuery, Subscribe, Unsubscribe
from trussline.messages.replies import failure
from trussline_stream.broker.publisher import Publisher
from trussline_stream.broker.subscription_desk import SubscriptionDesk
from trussline_stream.hosting.dead_letters import letters_for_message
from trussline_stream.hosting.host import Host
from trussline_stream.hosting.records import Record, Source
from trussline_stream.limits import MAX_BACKLOG_BYTES
from trussline_stream.names import DEFAULT_GRAPH, graph_of

logger = logging.getLogger(__name__)

# What a waiting query's task costs in memory.
_TASK_BYTES = 2000


class QueryDesk:
    """Invariant: every query before `answered_to` has had its reply acknowledged by Kafka.

    The next owner starts there, so a query may be answered twice but is never lost.
    """

    def __init__(self, source: Source, start: int, host: Host, publisher: Publisher) -> None:
        self.source = source
        self.next_offset = self.known_end = start
        self._host = host
        self._publisher = publisher
        self.subscriptions = SubscriptionDesk(host, publisher)
        self._open: dict[int, asyncio.Task[None]] = {}
        self._weight = self._admitted_weight = 0
        self._waiting: Counter[bytes | None] = Counter()
        self._room = asyncio.Event()

    @property
    def answered_to(self) -> int:
        return next(iter(self._open), self.next_offset)

    @property
    def resume_offset(self) -> int:
        return self.next_offset

    @property
    def has_room(self) -> bool:
        # Refusals are quick, and start well before this, so the topic is never held up for long.
        return self._weight < 2 * MAX_BACKLOG_BYTES

    async def room(self) -> None:
        while not self.has_room:
            self._room.clear()
            await self._room.wait()

    def take(self, record: Record) -> None:
        if record.offset >= self.next_offset:
            self.next_offset = record.offset + 1
            if record.value is not None:
                fair_share = 1 if self._waiting[record.key] else 1.5
                is_refused = self._admitted_weight >= fair_share * MAX_BACKLOG_BYTES
                self._count(record, is_refused, 1)
                self._open[record.offset] = asyncio.create_task(self._handle(record, is_refused))

    def skip_to(self, offset: int) -> None:
        self.next_offset = max(self.next_offset, offset)

    def check_start(self, start: int) -> None:
        """Nobody still waits for a query that has expired."""
        self.skip_to(start)

    def check_end(self, end: int) -> None:
        """If the topic has been created again, all of its queries are new."""
        if end < self.next_offset:
            self.next_offset, self.known_end = 0, end

    def set_problem(self, problem: str | None) -> None:
        """A log of queries is never broken."""

    def close(self) -> None:
        """Leave the open queries and the subscriptions to the next owner."""
        self.subscriptions.close()
        for task in self._open.values():
            task.cancel()

    async def _handle(self, record: Record, is_refused: bool) -> None:
        try:
            reply, topic = await self._answer(record, is_refused)
            if reply:
                graph = self._host.graphs.get(reply.graph)
                with graph.sending(len(reply.result or b"")) if graph else nullcontext():
                    await self._publisher.reply(reply, topic)
        except Exception:
            logger.exception("cannot answer offset %d of %s", record.offset, self.source)
        self._open.pop(record.offset, None)
        self._count(record, is_refused, -1)
        self._room.set()

    def _count(self, record: Record, is_refused: bool, step: int) -> None:
        weight = step * (record.weight + _TASK_BYTES)
        self._weight += weight
        if not is_refused:
            self._admitted_weight += weight
            self._waiting[record.key] += step
            if not self._waiting[record.key]:
                del self._waiting[record.key]

    async def _answer(self, record: Record, is_refused: bool) -> tuple[Reply | None, str | None]:
        """A subscription that is accepted gets updates in place of a reply."""
        message, graph, topic = record.value or b"", DEFAULT_GRAPH, None
        try:
            graph = graph_of(record.key)
            if is_refused:
                raise OverloadedError("too many queries are waiting; ask again later")
            command = decode_command(message)
            if not isinstance(command, GraphsQuery):
                self._check_partition(record, graph)
            if isinstance(command, Subscribe | Unsubscribe):
                await self.subscriptions.handle(graph, command)
                return None, None
            topic = await self._publisher.open_topic(command.reply_to)
        except TrusslineError as error:
            with suppress(TrusslineError):
                topic = await self._publisher.open_topic(salvage(message, "reply_to"))
            return failure(salvage(message, "id"), graph, error), topic
        return await self._host.ask(graph, command), topic

    def _check_partition(self, record: Record, graph: str) -> None:
        try:
            self._host.partition.check_holds(graph)
        except ValueError as error:
            self._host.outbox.post(letters_for_message(self.source, record, graph, str(error)))
            raise InvalidQueryError(str(error)) from None
