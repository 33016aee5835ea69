"""Faust's Kafka transport, with the pace of its fetches changed.

A consumer has one fetch at a time with each broker, and leaves out a partition whose messages it
has not yet passed on. Those that follow on that partition then wait until the fetch ends, which
Faust fixes at 1.5 s. Tansu also sleeps through half of that before it looks for new messages.
"""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress
from time import monotonic
from typing import Any

from faust.transport.drivers import aiokafka as driver

_FETCH_WAIT_MS = 100
_LONGEST_REST_SECONDS = 0.025
_REST_SHARE = 0.1
# A subclass would log as this module, whose messages are shown even without --verbose.
_FAUST_LOGGER = logging.getLogger("faust.transport.paced")


class _Paced:
    """Rests between empty fetches that a broker such as noida answers at once.

    The rest grows with the silence. A broker that holds an empty fetch open leaves none to take.
    """

    def __init__(self, fetch: Callable[..., Awaitable[bool]]) -> None:
        self._fetch = fetch
        self._last_heard = monotonic()

    async def __call__(self, *arguments: object) -> bool:
        started = monotonic()
        if has_news := await self._fetch(*arguments):
            self._last_heard = monotonic()
        else:
            rest = min(_REST_SHARE * (started - self._last_heard), _LONGEST_REST_SECONDS)
            # As the fetch itself does: aiokafka cancels it, and then awaits its result.
            with suppress(asyncio.CancelledError):
                await asyncio.sleep(started + rest - monotonic())
        return has_news


class _ConsumerThread(driver.AIOKafkaConsumerThread):
    logger = _FAUST_LOGGER

    def _create_worker_consumer(self, transport: driver.Transport) -> Any:
        consumer = super()._create_worker_consumer(transport)
        consumer._fetch_max_wait_ms = _FETCH_WAIT_MS
        return consumer

    async def on_start(self) -> None:
        await super().on_start()
        fetcher = self._ensure_consumer()._fetcher
        fetcher._proc_fetch_request = _Paced(fetcher._proc_fetch_request)


class _Consumer(driver.Consumer):
    logger = _FAUST_LOGGER

    def _new_consumer_thread(self) -> _ConsumerThread:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)


class Transport(driver.Transport):
    Consumer = _Consumer
