"""A deployment's topics, and the progress that its workers record in Kafka."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from threading import Lock
from typing import NamedTuple, get_args

from kafka import KafkaAdminClient, OffsetAndMetadata, OffsetSpec, TopicPartition
from kafka.admin import ConfigResource
from kafka.errors import KafkaError, TopicAlreadyExistsError

from trussline import UnavailableError
from trussline.limits import MAX_TTL_SECONDS
from trussline.messages.events import LOGS
from trussline_stream.errors import SetupError
from trussline_stream.hosting.records import Source
from trussline_stream.settings import KafkaSettings, Topic

logger = logging.getLogger(__name__)

ROLES: tuple[Topic, ...] = get_args(Topic)
INPUTS: tuple[Topic, ...] = (*LOGS, "queries")

_CONNECT_MS = 5000
_REQUEST_MS = 15_000
_DAY_MS = 86_400_000
# With the whole log kept, a graph survives the loss of every checkpoint.
_EVENT_LOG = {
    "retention.ms": "-1",
    "retention.bytes": "-1",
    "message.timestamp.type": "LogAppendTime",
}
_CONFIGS: dict[Topic, dict[str, str]] = {
    "edges": _EVENT_LOG,
    "attributes": _EVENT_LOG,
    "queries": {"retention.ms": str(_DAY_MS)},
    "results": {"retention.ms": str(_DAY_MS)},
    "dead-letters": {"retention.ms": str(30 * _DAY_MS)},
    "subscriptions": {
        "cleanup.policy": "compact,delete",
        "retention.ms": str(MAX_TTL_SECONDS * 1000 + _DAY_MS),
    },
}


@contextmanager
def explained(doing: str) -> Iterator[None]:
    """Turn kafka-python's errors, which quote whole requests, into one line."""
    try:
        yield
    except KafkaError as error:
        raise UnavailableError(f"cannot {doing}: Kafka gave {type(error).__name__}") from error


class Commit(NamedTuple):
    offset: int
    note: str


class Admin:
    """Its methods block, and raise UnavailableError when Kafka fails them."""

    def __init__(self, settings: KafkaSettings) -> None:
        self._settings = settings
        self._progress_group = f"{settings.prefix}-progress"
        self._lock = Lock()
        try:
            self._client = KafkaAdminClient(
                **settings.connection(),
                bootstrap_timeout_ms=_CONNECT_MS,
                request_timeout_ms=_REQUEST_MS,
            )
        except (KafkaError, OSError) as error:
            raise UnavailableError(
                f"cannot connect to Kafka at {settings.broker} ({type(error).__name__}); check "
                "that it is running, and its address, TLS and SASL settings"
            ) from None

    def close(self) -> None:
        self._client.close()

    def topics(self) -> list[str]:
        with self._calling("list the topics"):
            return sorted(self._client.list_topics())

    def partition_counts(self, topics: Iterable[str]) -> dict[str, int]:
        """Return the number of partitions of those of the topics that exist."""
        with self._calling("list the topics"):
            # Describing a missing topic could make the broker create it, with its own defaults.
            existing = set(self._client.list_topics()).intersection(topics)
            described = self._client.describe_topics(sorted(existing)) if existing else []
        return {one["name"]: len(one["partitions"]) for one in described if one["partitions"]}

    def ensure_topics(self) -> int:
        """Create the topics that are missing, and return their common number of partitions."""
        settings = self._settings
        roles = {settings.topic(role): role for role in ROLES}
        found = self.partition_counts(roles)
        wanted = settings.partitions or next((found[name] for name in roles if name in found), 1)
        if missing := [name for name in roles if name not in found]:
            _check_counts(found, wanted)
            for name in missing:
                self.create_topic(name, roles[name], wanted)
            found = self.partition_counts(roles)
        _check_counts(found, wanted)
        return wanted

    def create_topic(self, name: str, role: Topic, partitions: int) -> None:
        """Create the topic unless it exists, and wait until it can be used."""
        options = {
            "num_partitions": partitions,
            "replication_factor": self._settings.replication or -1,
            "configs": {"cleanup.policy": "delete"} | _CONFIGS[role],
        }
        with self._calling(f"create the topic {name}"):
            with suppress(TopicAlreadyExistsError):
                self._client.create_topics({name: options})
            self._client.wait_for_topics([name])

    def delete_topics(self) -> None:
        with self._calling("delete the topics"):
            self._client.delete_topics([self._settings.topic(role) for role in ROLES])

    def check_retention(self) -> None:
        """Refuse event topics that are compacted, and warn of those that expire."""
        for topic in map(self._settings.topic, LOGS):
            config = self._config(topic)
            if "compact" in config.get("cleanup.policy", ""):
                raise SetupError(
                    f"{topic} is compacted, which would keep one message of each graph and drop "
                    "the rest; set cleanup.policy=delete"
                )
            if {config.get("retention.ms", "-1"), config.get("retention.bytes", "-1")} != {"-1"}:
                logger.warning("%s drops old events, so its graphs depend on checkpoints", topic)

    def _config(self, topic: str) -> dict[str, str]:
        try:
            with self._lock:
                resource = ConfigResource("TOPIC", topic)
                found = self._client.describe_configs([resource], config_filter="all")
        except KafkaError:
            # Reading settings takes a permission that a worker need not have.
            logger.debug("cannot read the settings of %s", topic)
            return {}
        entries = found.get("topic", {}).get(topic, {})
        return {name: str(entry["value"]) for name, entry in entries.items()}

    def ends(self, sources: Iterable[Source]) -> dict[Source, int]:
        wanted = {TopicPartition(*source): OffsetSpec.LATEST for source in sources}
        with self._calling("read the logs' ends"):
            found = self._client.list_partition_offsets(wanted) if wanted else {}
        return {Source(*partition): one.offset for partition, one in found.items()}

    def record_progress(self, offsets: Mapping[Source, int], partitions: int) -> None:
        """Commit offsets where lag monitors see them, with the partition count that they are of."""
        self.commit(self._progress_group, offsets, f"partitions={partitions}")

    def commit(self, group: str, offsets: Mapping[Source, int], note: str) -> None:
        """Set the offsets of a group that has no members."""
        commits = {
            TopicPartition(*source): OffsetAndMetadata(offset, note, -1)
            for source, offset in offsets.items()
        }
        with self._calling("record progress"):
            for error in self._client.alter_group_offsets(group, commits).values():
                if error.errno:
                    raise error()

    def committed(self, group: str, sources: Iterable[Source]) -> dict[Source, Commit]:
        """Return the group's commits, for those of the partitions that have one."""
        wanted = [TopicPartition(*source) for source in sources]
        with self._calling("read the recorded progress"):
            found = self._client.list_group_offsets({group: wanted})
        return {
            Source(*where): Commit(one.offset, one.metadata or "")
            for where, one in found.get(group, {}).items()
            if one.offset >= 0
        }

    def progress(self, partitions: int) -> dict[Source, int]:
        """Return what was recorded, or raise SetupError if that was for another partition count."""
        topics = map(self._settings.topic, INPUTS)
        wanted = [Source(topic, number) for topic in topics for number in range(partitions)]
        commits = self.committed(self._progress_group, wanted)
        for commit in commits.values():
            if commit.offset > 0 and commit.note not in ("", f"partitions={partitions}"):
                raise repartitioned(commit.note.removeprefix("partitions="), partitions)
        return {source: one.offset for source, one in commits.items() if one.offset > 0}

    @contextmanager
    def _calling(self, doing: str) -> Iterator[None]:
        with self._lock, explained(doing):
            yield


def repartitioned(before: object, now: int) -> SetupError:
    return SetupError(
        f"the topics had {before} partitions and now have {now}, which moves graphs away from "
        "their events; load the graphs again under a new prefix"
    )


def _check_counts(found: Mapping[str, int], wanted: int) -> None:
    for name, count in found.items():
        if count != wanted:
            raise SetupError(
                f"{name} has {count} partitions, not {wanted}. A deployment's topics keep the one "
                "number that they were created with; for another, use a new prefix"
            )
