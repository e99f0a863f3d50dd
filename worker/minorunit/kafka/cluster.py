"""Questions about topics and offsets."""

import asyncio
import logging
from collections.abc import AsyncIterator, Collection, Iterable, Iterator
from contextlib import asynccontextmanager, contextmanager
from typing import Any, NamedTuple, Self

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.client import ConnectionGroup, CoordinationType
from aiokafka.errors import for_code
from aiokafka.protocol.commit import OffsetFetchRequest
from aiokafka.protocol.metadata import MetadataRequest

from minorunit.config.settings import KafkaSettings
from minorunit.kafka.connection import BrokerError, attempt, client_options, let_go

_ANSWER_SECONDS = 10.0
_RETRY_SECONDS = 0.1
_UNKNOWN_TOPIC = 3


class Partition(NamedTuple):
    topic: str
    number: int

    def __str__(self) -> str:
        return f"{self.topic}/{self.number}"

    @property
    def producer_name(self) -> str:
        """Whoever owns the partition produces under this name, which fences its former owner."""
        return f"{self.topic}.{self.number}"

    def native(self) -> Any:
        return TopicPartition(*self)


class Committed(NamedTuple):
    offset: int
    metadata: str


class MissingTopics(BrokerError):
    pass


class Cluster:
    """Connects when first asked, and anew after any failure."""

    def __init__(self, settings: KafkaSettings, *, read_committed: bool = False) -> None:
        self.settings = settings
        self._isolation = "read_committed" if read_committed else "read_uncommitted"
        self._consumer: Any = None
        self._turn = asyncio.Lock()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._disconnect()

    async def partitions(self, topics: Iterable[str]) -> list[Partition]:
        wanted = list(topics)
        async with self._asking("list the topics") as consumer:
            client = consumer._client
            answer = await client.send(client.get_random_node(), _metadata_request(wanted))
        found, missing = [], set(wanted)
        for error_code, topic, *_, partitions in answer.topics:
            if error_code not in (0, _UNKNOWN_TOPIC):
                raise BrokerError(f"cannot use the topic {topic}: {for_code(error_code).__name__}")
            if partitions:
                missing.discard(topic)
            found += [Partition(topic, each[1]) for each in partitions]
        if missing:
            names = ", ".join(sorted(missing))
            raise MissingTopics(f"Kafka lacks {names}; run `minorunit topics create`")
        return sorted(found)

    async def committed(self, partitions: Collection[Partition]) -> dict[Partition, Committed]:
        """The group's offsets. aiokafka's own call reads a coordinator's error as "none"."""
        by_topic: dict[str, list[int]] = {}
        for topic, number in partitions:
            by_topic.setdefault(topic, []).append(number)
        request = OffsetFetchRequest(self.settings.group_id, list(by_topic.items()))
        async with self._asking("read the group's offsets") as consumer:
            while True:
                try:
                    return await self._fetch_offsets(consumer._client, request)
                except Exception as error:
                    if not getattr(error, "retriable", False):
                        raise
                    await consumer._client.force_metadata_update()
                    await asyncio.sleep(_RETRY_SECONDS)

    async def _fetch_offsets(self, client: Any, request: Any) -> dict[Partition, Committed]:
        node = await client.coordinator_lookup(CoordinationType.GROUP, self.settings.group_id)
        answer = await client.send(node, request, group=ConnectionGroup.COORDINATION)
        rows = [(topic, *row) for topic, partitions in answer.topics for row in partitions]
        for error_code in (getattr(answer, "error_code", 0), *(row[-1] for row in rows)):
            if error_code:
                raise for_code(error_code)()
        return {
            Partition(topic, number): Committed(offset, metadata or "")
            for topic, number, offset, metadata, _ in rows
            if offset >= 0
        }

    async def first_offsets(self, partitions: Collection[Partition]) -> dict[Partition, int]:
        async with self._asking("read the first offsets") as consumer:
            return _ours(await consumer.beginning_offsets([each.native() for each in partitions]))

    async def end_offsets(self, partitions: Collection[Partition]) -> dict[Partition, int]:
        async with self._asking("read the end offsets") as consumer:
            return _ours(await consumer.end_offsets([each.native() for each in partitions]))

    async def offsets_at(self, times_ms: dict[Partition, int]) -> dict[Partition, int]:
        """The first offset at or after each time, or the end."""
        ends = await self.end_offsets(times_ms)
        async with self._asking("look offsets up by time") as consumer:
            wanted = {each.native(): max(time_ms, 0) for each, time_ms in times_ms.items()}
            found = _ours(await consumer.offsets_for_times(wanted))
        return {each: found[each].offset if found.get(each) else end for each, end in ends.items()}

    @asynccontextmanager
    async def _asking(self, what: str) -> AsyncIterator[Any]:
        # One at a time, so that a failure never closes the client under another question.
        async with attempt(what, 2 * _ANSWER_SECONDS), self._turn:
            try:
                if self._consumer is None:
                    await self._connect()
                async with attempt(what, _ANSWER_SECONDS):
                    yield self._consumer
            except BaseException:
                await self._disconnect()
                raise

    async def _connect(self) -> None:
        self._consumer = AIOKafkaConsumer(
            **client_options(self.settings),
            enable_auto_commit=False,
            isolation_level=self._isolation,
        )
        what = f"reach Kafka at {self.settings.bootstrap_servers}"
        with _connection_failures() as causes:
            try:
                async with attempt(what, _ANSWER_SECONDS):
                    await self._consumer.start()
            except BrokerError as error:
                if causes:
                    raise BrokerError(f"cannot {what}: {causes[-1]}") from error
                raise

    async def _disconnect(self) -> None:
        consumer, self._consumer = self._consumer, None
        if consumer:
            await let_go(consumer)


def _metadata_request(topics: list[str]) -> Any:
    return MetadataRequest(topics, allow_auto_topic_creation=False)


def _ours(by_native: dict[Any, Any]) -> dict[Partition, Any]:
    return {Partition(*native): value for native, value in by_native.items()}


@contextmanager
def _connection_failures() -> Iterator[list[str]]:
    """aiokafka logs why it could not connect (a bad certificate, say), and raises without it."""
    causes: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        arguments = record.args if isinstance(record.args, tuple) else ()
        causes.extend(str(each) for each in arguments if isinstance(each, Exception) and str(each))
        return True

    logger = logging.getLogger("aiokafka")
    logger.addFilter(note)
    try:
        yield causes
    finally:
        logger.removeFilter(note)
