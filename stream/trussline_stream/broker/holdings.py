"""The partitions that this process holds, as they come and go."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from itertools import count

from trussline import UnavailableError
from trussline_stream.broker.admin import INPUTS, repartitioned
from trussline_stream.broker.holding import Deployment, Holding
from trussline_stream.hosting.records import Record, Source

logger = logging.getLogger(__name__)

_TICK_SECONDS = 1
_TICKS_BETWEEN_TOPIC_CHECKS = 5


class Holdings:
    def __init__(self, deployment: Deployment, on_failure: Callable[[BaseException], None]) -> None:
        self.held: dict[int, Holding] = {}
        self.is_assigned = False
        self.broker_problem: str | None = None
        self._deployment = deployment
        self._on_failure = on_failure
        self._tasks: dict[int, asyncio.Task[None]] = {}
        self._recorded: dict[Source, int] = {}
        self._is_closed = False

    def assign(self, numbers: set[int]) -> None:
        """Start on the partitions that are new and let go of the lost ones, without waiting."""
        if self._is_closed:
            return
        self.is_assigned = True
        for number in self.held.keys() - numbers:
            del self.held[number]
            self._tasks[number].cancel()
        for number in numbers - self.held.keys():
            if number >= self._deployment.partitions:
                self._on_failure(repartitioned(self._deployment.partitions, max(numbers) + 1))
                return
            self.held[number] = holding = Holding(self._deployment, number)
            self._tasks[number] = asyncio.create_task(self._hold(holding, self._tasks.get(number)))

    def offer(self, source: Source, record: Record) -> None:
        if holding := self.held.get(source.partition):
            holding.offer(source.topic, record)

    async def watch(self) -> None:
        """Keep an eye on the logs, in case an agent misses something, and record progress."""
        for tick in count(1):
            await asyncio.sleep(_TICK_SECONDS)
            try:
                if tick % _TICKS_BETWEEN_TOPIC_CHECKS == 0:
                    await self._check_partition_counts()
                await self._note_ends()
                await self._record_progress()
            except UnavailableError as error:
                if not self.broker_problem:
                    logger.warning("%s; will keep trying", error)
                self.broker_problem = str(error)
            else:
                self.broker_problem = None

    async def close(self) -> None:
        with suppress(UnavailableError, TimeoutError):
            await asyncio.wait_for(self._record_progress(), _TICK_SECONDS)
        self.assign(set())
        self._is_closed = True
        await asyncio.gather(*self._tasks.values(), return_exceptions=True)

    async def _hold(self, holding: Holding, previous: asyncio.Task[None] | None) -> None:
        try:
            if previous:
                await asyncio.wait([previous])
            await holding.run()
        except Exception as error:
            self._on_failure(error)

    async def _check_partition_counts(self) -> None:
        deployment = self._deployment
        topics = [deployment.settings.topic(role) for role in INPUTS]
        for found in (await asyncio.to_thread(deployment.admin.partition_counts, topics)).values():
            if found != deployment.partitions:
                raise repartitioned(deployment.partitions, found)

    async def _note_ends(self) -> None:
        feeds = {one.sink.source: one for held in self.held.values() for one in held.feeds.values()}
        for source, end in (await asyncio.to_thread(self._deployment.admin.ends, feeds)).items():
            feeds[source].note_end(end)

    async def _record_progress(self) -> None:
        offsets = {
            source: offset
            for holding in self.held.values()
            for source, offset in holding.progress().items()
        }
        if offsets and offsets != self._recorded:
            deployment = self._deployment
            await asyncio.to_thread(
                deployment.admin.record_progress, offsets, deployment.partitions
            )
            self._recorded = offsets
