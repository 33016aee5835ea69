"""Sends replies, updates, leases and dead letters, through Faust's producer."""

import asyncio
import logging
from collections.abc import Awaitable, Iterator
from contextlib import contextmanager

import faust
import msgspec
from aiokafka.errors import KafkaError
from faust.exceptions import ProducerSendError

from trussline import InvalidQueryError, Reply, TooLargeError, UnavailableError, Update
from trussline.messages.replies import failure
from trussline_stream.broker import parts
from trussline_stream.broker.admin import Admin
from trussline_stream.hosting.dead_letters import DeadLetter
from trussline_stream.limits import MAX_REPLY_TOPICS
from trussline_stream.settings import KafkaSettings

logger = logging.getLogger(__name__)

_ATTEMPTS = 3
_RETRY_SECONDS = 1


class Publisher:
    def __init__(self, app: faust.App, settings: KafkaSettings, admin: Admin) -> None:
        self._app = app
        self._settings = settings
        self._admin = admin
        self._reply_topics = {settings.topic("results")}
        self._creating = asyncio.Lock()

    async def open_topic(self, topic: str | None) -> str | None:
        """Return a query's `reply_to` once it exists, or raise if replies may not go there."""
        if topic is None or topic in self._reply_topics:
            return topic
        self._settings.check_reply_topic(topic)
        async with self._creating:
            if topic not in self._reply_topics:
                if len(self._reply_topics) > MAX_REPLY_TOPICS:
                    raise InvalidQueryError(f"reply_to may name {MAX_REPLY_TOPICS} topics at most")
                await asyncio.to_thread(self._admin.create_topic, topic, "results", 1)
                self._reply_topics.add(topic)
        return topic

    async def reply(self, reply: Reply, topic: str | None) -> None:
        """Send the reply or, if Kafka will not take it, an error in its place."""
        topic = topic or self._settings.topic("results")
        try:
            await self._send_reply(reply, topic)
        except (TooLargeError, UnavailableError) as error:
            logger.warning("cannot reply on %s: %s", topic, error)
            await self._send_reply(failure(reply.id, reply.graph, error), topic)

    async def update(self, update: Update, topic: str | None) -> None:
        """Send the update, or raise TooLargeError or UnavailableError."""
        await self._send_reply(update, topic or self._settings.topic("results"))

    async def store_lease(self, key: bytes, value: bytes | None, partition: int) -> Awaitable[None]:
        """Queue the message behind the earlier ones, and return what waits for Kafka to have it."""
        topic = self._settings.topic("subscriptions")
        with _explained("the subscription"):
            sending = await self._app.producer.send(topic, key, value, partition, None, None)

        async def confirm() -> None:
            with _explained("the subscription"):
                await sending

        return confirm()

    async def dead_letters(self, letters: list[DeadLetter]) -> None:
        topic = self._settings.topic("dead-letters")
        sending = [
            await self._app.producer.send(
                topic,
                key=None if letter.graph is None else letter.graph.encode(),
                value=msgspec.json.encode(letter),
                partition=letter.partition,
                timestamp=None,
                headers=None,
            )
            for letter in letters
        ]
        await asyncio.gather(*sending)

    async def _send_reply(self, reply: Reply | Update, topic: str) -> None:
        for message in parts.split(reply):
            await self._send(topic, (reply.graph or "").encode(), message)

    async def _send(self, topic: str, key: bytes, value: bytes) -> None:
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                with _explained("the reply"):
                    await self._app.producer.send_and_wait(topic, key, value, None, None, None)
                return
            except UnavailableError:
                if attempt == _ATTEMPTS:
                    raise
                await asyncio.sleep(_RETRY_SECONDS)


@contextmanager
def _explained(what: str) -> Iterator[None]:
    try:
        yield
    except (KafkaError, ProducerSendError) as error:
        raise UnavailableError(f"Kafka did not take {what}: {error!r}") from None
