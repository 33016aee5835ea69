"""Brings one partition of one topic to its sink, in order and with nothing missing.

Faust's agent offers each message as it arrives, and that is all that happens while the sink keeps
up. Whenever it does not (at the start, after a rebalance, or for lack of room) the agent's messages
are let go, and a plain reader takes the log from where the sink stands until it has caught up. So
an agent never blocks, memory stays bounded, and nothing depends on Faust's committed offsets.
"""

import asyncio
import logging
from typing import Any, Protocol

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError, OffsetOutOfRangeError

from trussline_stream.errors import BrokenLogError
from trussline_stream.hosting.records import Record, Source
from trussline_stream.settings import KafkaSettings

logger = logging.getLogger(__name__)

_RETRY_SECONDS = 2
_POLL_MS = 100


class Sink(Protocol):
    """`take`, `check_start` and `check_end` may raise BrokenLogError."""

    source: Source
    known_end: int

    @property
    def next_offset(self) -> int: ...
    @property
    def resume_offset(self) -> int: ...
    @property
    def has_room(self) -> bool: ...
    async def room(self) -> None: ...
    def take(self, record: Record) -> None: ...
    def skip_to(self, offset: int) -> None: ...
    def check_start(self, start: int) -> None: ...
    def check_end(self, end: int) -> None: ...
    def set_problem(self, problem: str | None) -> None: ...


class Feed:
    def __init__(self, settings: KafkaSettings, sink: Sink, *, has_agent: bool) -> None:
        self.sink = sink
        self.tried = asyncio.Event()
        """Set once the sink has caught up for the first time, or has been told why it cannot."""
        self._settings = settings
        self._has_agent = has_agent
        self._behind = asyncio.Event()
        self._behind.set()
        self._last_end = 0

    def offer(self, record: Record) -> None:
        sink = self.sink
        sink.known_end = max(sink.known_end, record.offset + 1)
        if record.offset == sink.next_offset and sink.has_room and not self._behind.is_set():
            sink.take(record)
        elif record.offset >= sink.next_offset:
            self._behind.set()

    def note_end(self, end: int) -> None:
        """Catch up if the agent has not delivered what was there last time, or the log shrank."""
        if end < self._last_end:
            self.sink.known_end = end
            self._behind.set()
        elif self._last_end > self.sink.next_offset:
            self._behind.set()
        self.sink.known_end = max(self.sink.known_end, end)
        self._last_end = end

    async def run(self) -> None:
        problem = None
        while True:
            await self._behind.wait()
            try:
                await self._read()
                continue
            except BrokenLogError as error:
                if str(error) != problem:
                    logger.error("refusing to serve: %s", error)
                problem = str(error)
                self.sink.set_problem(problem)
                self.tried.set()
            except (KafkaError, OSError) as error:
                logger.warning("cannot read %s, and will try again: %r", self.sink.source, error)
            await asyncio.sleep(_RETRY_SECONDS)

    async def _read(self) -> None:
        reader = AIOKafkaConsumer(
            **self._settings.connection(),
            enable_auto_commit=False,
            auto_offset_reset="none",
            fetch_max_wait_ms=_POLL_MS if self._has_agent else 5 * _POLL_MS,
        )
        try:
            await reader.start()
            await self._catch_up(reader, TopicPartition(*self.sink.source))
        finally:
            await reader.stop()

    async def _catch_up(self, reader: Any, partition: Any) -> None:
        sink = self.sink
        reader.assign([partition])
        reader.seek(partition, sink.resume_offset)
        start = (await reader.beginning_offsets([partition]))[partition]
        sink.check_start(start)
        reader.seek(partition, max(start, sink.resume_offset))
        while self._behind.is_set():
            await sink.room()
            try:
                fetched = await reader.getmany(partition, timeout_ms=_POLL_MS, max_records=2000)
            except OffsetOutOfRangeError:
                sink.check_end((await reader.end_offsets([partition]))[partition])
                return
            for message in fetched.get(partition, ()):
                sink.take(
                    Record(message.offset, message.key, message.value, message.timestamp / 1e3)
                )
            position, end = await reader.position(partition), reader.highwater(partition)
            if end is not None and end < sink.next_offset:
                sink.check_end(end)
                return
            if end is not None:
                self._note_position(position, end)
            await asyncio.sleep(0)

    def _note_position(self, position: int, end: int) -> None:
        self.sink.known_end = max(self.sink.known_end, end)
        if position >= self.sink.known_end:
            self.sink.skip_to(position)
            self.sink.set_problem(None)
            self.tried.set()
            if self._has_agent:
                self._behind.clear()
