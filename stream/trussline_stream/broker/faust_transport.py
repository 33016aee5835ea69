"""Faust's Kafka transport, with a shorter wait in each fetch.

A consumer has one fetch at a time with each broker, and leaves out a partition whose messages it
has not yet passed on. Those that follow on that partition then wait until the fetch ends, which
Faust fixes at 1.5 s. Tansu also sleeps through half of that before it looks for new messages.
"""

from typing import Any

from faust.transport.drivers import aiokafka as driver

_FETCH_WAIT_MS = 100


class _ConsumerThread(driver.AIOKafkaConsumerThread):
    def _create_worker_consumer(self, transport: driver.Transport) -> Any:
        consumer = super()._create_worker_consumer(transport)
        consumer._fetch_max_wait_ms = _FETCH_WAIT_MS
        return consumer


class _Consumer(driver.Consumer):
    def _new_consumer_thread(self) -> _ConsumerThread:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)


class Transport(driver.Transport):
    Consumer = _Consumer
