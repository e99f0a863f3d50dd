"""A consumer of committed records, and the settings that a caller may give it."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from ssl import SSLContext
from typing import Any, Literal, TypedDict

from aiokafka import AIOKafkaConsumer

CLOSE_SECONDS = 5.0


class KafkaOptions(TypedDict, total=False):
    """Named as in aiokafka. None of them can change what is read or when it is committed."""

    security_protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"]
    ssl_context: SSLContext | None
    sasl_mechanism: str
    sasl_plain_username: str | None
    sasl_plain_password: str | None
    sasl_oauth_token_provider: Any
    sasl_kerberos_service_name: str
    sasl_kerberos_domain_name: str | None
    client_id: str
    request_timeout_ms: int
    session_timeout_ms: int
    heartbeat_interval_ms: int
    max_poll_interval_ms: int


@asynccontextmanager
async def open_consumer(
    bootstrap_servers: str, group_id: str | None, options: KafkaOptions
) -> AsyncIterator[Any]:
    """Not yet started. It is stopped afterwards, also when its broker is gone."""
    consumer = AIOKafkaConsumer(
        bootstrap_servers=bootstrap_servers,
        group_id=group_id,
        isolation_level="read_committed",
        enable_auto_commit=False,
        auto_offset_reset="earliest",
        **options,
    )
    try:
        yield consumer
    finally:
        await _stop(consumer)


async def _stop(consumer: Any) -> None:
    stopping = asyncio.ensure_future(consumer.stop())
    # Whatever went wrong, the caller has either been told or has an error of its own.
    stopping.add_done_callback(lambda task: task.cancelled() or task.exception())
    await asyncio.wait([stopping], timeout=CLOSE_SECONDS)
    # With its broker gone, `stop` hangs or fails before it has closed the client.
    await consumer._client.close()
