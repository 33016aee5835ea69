"""A worker or a follower, as the HTTP routes see it."""

import asyncio
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AsyncExitStack, suppress
from tempfile import TemporaryDirectory
from typing import TypeVar, TypeVarTuple

from msgspec import structs

from trussline import Reply, TrusslineError, UnavailableError, Version
from trussline.messages.queries import GraphsQuery, Query, Request, StatsQuery, Subscribe
from trussline.messages.replies import failure
from trussline_stream.broker.admin import Admin
from trussline_stream.broker.faust_app import build_app
from trussline_stream.broker.holding import Deployment
from trussline_stream.broker.holdings import Holdings
from trussline_stream.broker.publisher import Publisher
from trussline_stream.clients.kafka import Client
from trussline_stream.errors import ReadOnlyError, SetupError
from trussline_stream.hosting.dead_letters import DeadLetter
from trussline_stream.hosting.host import Host
from trussline_stream.hosting.listing import GraphSummary, summaries_in
from trussline_stream.hosting.partitioning import partition_of
from trussline_stream.hosting.watch import Watch
from trussline_stream.names import DEFAULT_GRAPH
from trussline_stream.packing import Packed
from trussline_stream.service import Storage
from trussline_stream.settings import KafkaSettings

_APPLY_WAIT_MS = 2000
_FAUST_STOP_SECONDS = 5
_REQUEST_THREADS = 16
_FORWARDED_TTL_SECONDS = 60
_STILL_READING = "this follower is still reading the log; try again shortly"

Arguments = TypeVarTuple("Arguments")
Answer = TypeVar("Answer")


class KafkaService:
    """Answers from the partitions that it holds, and reaches all others through Kafka."""

    def __init__(self, settings: KafkaSettings, storage: Storage, failover_seconds: float) -> None:
        self._settings = settings
        self._storage = storage
        self._failover_seconds = failover_seconds
        self._admin = Admin(settings)
        self._partitions = self._find_partitions()
        self._admin.check_retention()
        self._client = Client(settings, timeout=failover_seconds + 20)
        # Requests get threads of their own, or they could take all that recovery needs.
        self._request_threads = ThreadPoolExecutor(_REQUEST_THREADS, thread_name_prefix="request")
        self._holdings: Holdings | None = None
        self.chores: list[str] = []

    def _find_partitions(self) -> int:
        return self._admin.ensure_topics()

    async def run(self) -> None:
        self._failure: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        async with AsyncExitStack() as cleanup:
            cleanup.callback(self._admin.close)
            cleanup.push_async_callback(asyncio.to_thread, self._client.close)
            holdings = await self._join(cleanup)
            watching = asyncio.create_task(holdings.watch())
            watching.add_done_callback(self._fail_with_task)
            cleanup.callback(watching.cancel)
            await self._failure

    async def _join(self, cleanup: AsyncExitStack) -> Holdings:
        app = build_app(
            self._settings,
            scratch=cleanup.enter_context(TemporaryDirectory(prefix="trussline-")),
            failover_seconds=self._failover_seconds,
            on_record=lambda source, record: holdings.offer(source, record),
            on_assigned=lambda numbers: holdings.assign(numbers),
        )
        holdings = self._hold(Publisher(app, self._settings, self._admin))

        async def run_faust() -> None:
            await app.start()
            await app.wait_until_stopped()
            raise UnavailableError(f"Faust stopped on {app.crash_reason!r}; restart this worker")

        async def stop_faust() -> None:
            running.cancel()
            with suppress(TimeoutError):
                await asyncio.wait_for(app.stop(), _FAUST_STOP_SECONDS)

        running = asyncio.create_task(run_faust())
        running.add_done_callback(self._fail_with_task)
        # The partitions close first, so that their next owner finds the last checkpoint.
        cleanup.push_async_callback(stop_faust)
        cleanup.push_async_callback(holdings.close)
        return holdings

    def _hold(self, publisher: Publisher | None) -> Holdings:
        shared = Deployment(self._settings, self._storage, self._admin, self._partitions, publisher)
        self._holdings = Holdings(shared, self._fail)
        return self._holdings

    def _fail(self, error: BaseException) -> None:
        if not self._failure.done():
            self._failure.set_exception(error)

    def _fail_with_task(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled() and (error := task.exception()):
            self._fail(error)

    def hosts(self) -> list[Host]:
        held = self._holdings.held.values() if self._holdings else ()
        return [holding.host for holding in held if holding.host]

    def problems(self) -> list[str]:
        holdings = self._holdings
        if not (holdings and holdings.is_assigned):
            return ["joining the consumer group"]
        found = [problem for holding in holdings.held.values() for problem in holding.problems()]
        return [*filter(None, [holdings.broker_problem]), *found, *self.chores]

    async def append(self, graph: str, messages: Sequence[Packed]) -> Version:
        version = await self._in_thread(self._client.append, graph, messages)
        # Giving the owner a moment lets a query that follows by hand see these events.
        with suppress(TimeoutError):
            applied = self.ask(graph, StatsQuery(after=version, timeout_ms=_APPLY_WAIT_MS))
            await asyncio.wait_for(applied, _APPLY_WAIT_MS / 1000)
        return version

    async def ask(self, graph: str, request: Request) -> Reply:
        if host := self._local_host(partition_of(graph, self._partitions)):
            return await host.ask(graph, request)
        try:
            return await self._forward(graph, request)
        except TrusslineError as error:
            return failure(request.id, graph, error)

    def watch(self, graph: str, query: Query) -> Watch:
        if host := self._local_host(partition_of(graph, self._partitions)):
            return host.watch(graph, query)
        watch = Watch(threaded=True)
        watch.start(self._forward_watch(graph, query, watch))
        return watch

    async def _forward_watch(self, graph: str, query: Query, watch: Watch) -> None:
        command = Subscribe(uuid.uuid4().hex, query, ttl=_FORWARDED_TTL_SECONDS)
        starting = self._request_threads.submit(self._client.follow, graph, command, watch.mailbox)

        def stop(started: Future[Callable[[], None]]) -> None:
            if not started.cancelled() and not started.exception():
                self._request_threads.submit(started.result())

        watch.on_close.append(lambda: starting.add_done_callback(stop))
        await asyncio.wrap_future(starting)

    def _local_host(self, partition: int) -> Host | None:
        holding = self._holdings.held.get(partition) if self._holdings else None
        return holding.host if holding and holding.is_recovered else None

    async def _forward(self, graph: str, request: Request, partition: int | None = None) -> Reply:
        forwarded = structs.replace(request, reply_to=None)
        answer = await self._in_thread(self._client.submit, graph, forwarded, partition)
        try:
            async with asyncio.timeout(self._client.patience(request)):
                return (await asyncio.wrap_future(answer)).addressed_to(request.id)
        except TimeoutError:
            raise self._client.silence() from None

    async def graphs(self) -> list[GraphSummary]:
        lists = await asyncio.gather(*map(self._graphs_on, range(self._partitions)))
        return [summary for one in lists for summary in one]

    async def _graphs_on(self, partition: int) -> list[GraphSummary]:
        if host := self._local_host(partition):
            return host.summaries()
        return summaries_in(await self._forward(DEFAULT_GRAPH, GraphsQuery(), partition))

    async def dead_letters(self) -> list[DeadLetter]:
        return await self._in_thread(self._client.dead_letters)

    async def dismiss(self, ids: Sequence[str]) -> None:
        await self._in_thread(self._client.dismiss, ids)

    async def _in_thread(self, call: Callable[[*Arguments], Answer], *given: *Arguments) -> Answer:
        return await asyncio.wrap_future(self._request_threads.submit(call, *given))


class FollowerService(KafkaService):
    """Tails every partition outside the consumer group, and writes nothing anywhere."""

    def _find_partitions(self) -> int:
        topic = self._settings.topic("edges")
        if count := self._admin.partition_counts([topic]).get(topic):
            return count
        raise SetupError(f"there is no topic {topic} to follow; start a worker, or check --prefix")

    async def _join(self, cleanup: AsyncExitStack) -> Holdings:
        holdings = self._hold(None)
        holdings.assign(set(range(self._partitions)))
        cleanup.push_async_callback(holdings.close)
        return holdings

    async def _forward(self, graph: str, request: Request, partition: int | None = None) -> Reply:
        raise UnavailableError(_STILL_READING)

    async def _forward_watch(self, graph: str, query: Query, watch: Watch) -> None:
        raise UnavailableError(_STILL_READING)

    async def append(self, graph: str, messages: Sequence[Packed]) -> Version:
        raise ReadOnlyError("this is a read-only follower; send events to Kafka or to a worker")

    async def dismiss(self, ids: Sequence[str]) -> None:
        raise ReadOnlyError("this is a read-only follower; ask a worker")
