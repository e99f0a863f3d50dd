"""Writing to Kafka. Nothing counts as sent until the broker has acknowledged every record."""

import asyncio
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from contextlib import asynccontextmanager
from typing import Any, Self

from aiokafka import AIOKafkaProducer
from aiokafka.errors import (
    IncompatibleBrokerVersion,
    InvalidTransactionTimeout,
    KafkaError,
    TransactionalIdAuthorizationFailed,
    UnsupportedForMessageFormatError,
    UnsupportedVersionError,
)
from aiokafka.structs import OffsetAndMetadata
from msgspec import Struct
from murmurhash2 import murmurhash2

from minorunit.clock import now_ms
from minorunit.config.settings import KafkaSettings
from minorunit.kafka.cluster import Committed, Partition
from minorunit.kafka.connection import (
    DEADLINE_SECONDS,
    attempt,
    client_options,
    connecting,
    cut_off,
)
from minorunit.kafka.topics import CALLBACK_RECORD_BYTES
from minorunit.kafka.trouble import Trouble

BATCH_BYTES = 256 * 1024

_JAVA_SEED = 0x9747B28C
_TRANSACTION_TIMEOUT_MS = 60_000
# A transaction is told to retry whenever the one before it is still closing.
_RETRY_BACKOFF_MS = 20
_NO_TRANSACTIONS = (
    IncompatibleBrokerVersion,
    UnsupportedForMessageFormatError,
    UnsupportedVersionError,
)


class Message(Struct, frozen=True, gc=False):
    key: bytes
    value: bytes | None
    headers: Sequence[tuple[str, bytes]] = ()


def partition_of(key: bytes, partition_count: int) -> int:
    """The partition that Java's producer picks."""
    return int(murmurhash2(key, _JAVA_SEED) & 0x7FFFFFFF) % partition_count


class TransactionalProducer:
    """After any error it must be replaced: an abort may send nothing, and a commit may be late."""

    def __init__(self, producer: Any, group_id: str) -> None:
        self._producer = producer
        self._group_id = group_id

    async def publish(
        self,
        messages: Mapping[str, Iterable[Message]],
        offsets: Mapping[Partition, Committed] | None = None,
        seconds: float = DEADLINE_SECONDS,
    ) -> None:
        """The messages for each topic and the group's offsets: all of them, or none."""
        async with attempt("publish", seconds, self._producer.client):
            await self._producer.begin_transaction()
            await self._send(messages, offsets or {})
            await self._commit()

    async def _send(
        self, messages: Mapping[str, Iterable[Message]], offsets: Mapping[Partition, Committed]
    ) -> None:
        deliveries: list[asyncio.Future[Any]] = []
        try:
            for topic, each in messages.items():
                await self._send_in_batches(topic, each, deliveries)
            if offsets:
                native = {key.native(): OffsetAndMetadata(*value) for key, value in offsets.items()}
                await self._producer.send_offsets_to_transaction(native, self._group_id)
            # aiokafka would commit even after a send has failed.
            await asyncio.gather(*deliveries)
        finally:
            for delivery in deliveries:
                delivery.add_done_callback(_retrieve)

    async def _send_in_batches(
        self, topic: str, messages: Iterable[Message], deliveries: list[asyncio.Future[Any]]
    ) -> None:
        producer, time_ms = self._producer, now_ms()
        count = len(await producer.partitions_for(topic))
        batches = [producer.create_batch() for _ in range(count)]
        for each in messages:
            number = partition_of(each.key, count)
            # A full batch takes nothing, and says so only by returning None.
            while None is batches[number].append(
                timestamp=time_ms, key=each.key, value=each.value, headers=list(each.headers)
            ):
                deliveries.append(
                    await producer.send_batch(batches[number], topic, partition=number)
                )
                batches[number] = producer.create_batch()
        for number, batch in enumerate(batches):
            if batch.record_count():
                deliveries.append(await producer.send_batch(batch, topic, partition=number))

    async def _commit(self) -> None:
        await self._producer.commit_transaction()


@asynccontextmanager
async def transactional_producer(
    settings: KafkaSettings,
    name: str,
    batch_bytes: int = BATCH_BYTES,
    timeout_ms: int = _TRANSACTION_TIMEOUT_MS,
) -> AsyncIterator[TransactionalProducer]:
    """Starting it fences any earlier producer of this name, and ends that one's transaction."""
    transactional_id = f"{settings.group_id}.{name}"
    producer = AIOKafkaProducer(
        **client_options(settings),
        transactional_id=transactional_id,
        transaction_timeout_ms=timeout_ms,
        max_batch_size=batch_bytes,
        retry_backoff_ms=_RETRY_BACKOFF_MS,
    )
    try:
        async with connecting(settings, producer.client, "partition", what="start a producer"):
            await _start(producer, transactional_id, timeout_ms)
        yield TransactionalProducer(producer, settings.group_id)
    finally:
        await _abandon(producer)


async def _start(producer: Any, transactional_id: str, timeout_ms: int) -> None:
    try:
        await producer.start()
    except TransactionalIdAuthorizationFailed as error:
        raise Trouble(
            f"this Kafka user is not authorized to Write the transactional id {transactional_id}"
        ) from error
    except InvalidTransactionTimeout as error:
        raise Trouble(f"the broker's transaction.max.timeout.ms is under {timeout_ms}") from error
    except KafkaError as error:
        if isinstance(error.__cause__ or error, _NO_TRANSACTIONS):
            raise Trouble(
                f"this service has no transactions ({error.__cause__ or error})"
            ) from error
        raise


class Sender:
    """Sends outside a transaction, for any number of tasks. It reconnects after a failure."""

    def __init__(self, settings: KafkaSettings) -> None:
        self._settings = settings
        self._producer: Any = None
        self._starting = asyncio.Lock()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._drop(self._producer)

    async def send(
        self, topic: str, messages: Iterable[Message], seconds: float = DEADLINE_SECONDS
    ) -> None:
        """On `BrokerError` any of them may or may not have arrived."""
        producer, deliveries = None, []
        try:
            async with attempt(f"send to {topic} at {self._settings.bootstrap_servers}", seconds):
                producer = self._producer or await self._started()
                count = len(await producer.partitions_for(topic))
                for each in messages:
                    number, headers = partition_of(each.key, count), list(each.headers)
                    delivery = await producer.send(
                        topic, each.value, each.key, number, headers=headers
                    )
                    delivery.add_done_callback(_retrieve)
                    deliveries.append(delivery)
                await asyncio.gather(*deliveries)
        except Exception:
            await self._drop(producer)
            raise

    async def _started(self) -> Any:
        async with self._starting:
            if self._producer is None:
                producer = AIOKafkaProducer(
                    **client_options(self._settings),
                    enable_idempotence=True,
                    max_batch_size=BATCH_BYTES,
                    max_request_size=CALLBACK_RECORD_BYTES,
                )
                try:
                    async with connecting(self._settings, producer.client, "questions"):
                        await producer.start()
                except BaseException:
                    await _abandon(producer)
                    raise
                self._producer = producer
            return self._producer

    async def _drop(self, producer: Any) -> None:
        if producer is not None and producer is self._producer:
            self._producer = None
            await _abandon(producer)


async def _abandon(producer: Any) -> None:
    """`stop` would first flush, which never ends without a broker, and could finish a commit."""
    producer._closed = True
    if sender := producer._sender.sender_task:
        sender.add_done_callback(_retrieve)
        # The first cancellation only makes it wait for its requests.
        for _ in range(2):
            sender.cancel()
            await asyncio.sleep(0)
    await cut_off(producer.client)


def _retrieve(future: "asyncio.Future[Any]") -> None:
    """Keeps asyncio from logging a failure that has been reported already."""
    if not future.cancelled():
        future.exception()
