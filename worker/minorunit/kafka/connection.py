"""Connecting, giving up in time, and letting go of a client."""

import asyncio
import logging
import os
import ssl
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from functools import lru_cache
from typing import Any, NoReturn

from aiokafka import AIOKafkaConsumer
from aiokafka.errors import (
    KafkaConnectionError,
    KafkaError,
    ProducerFenced,
    UnsupportedSaslMechanismError,
)

from minorunit.config import ConfigError
from minorunit.config.settings import KafkaSettings
from minorunit.errors import Failed

# aiokafka sends a timed-out commit again under the same epoch, where it could end the next
# transaction. Our own deadline comes first, and the producer is then replaced.
REQUEST_TIMEOUT_MS = 40_000
DEADLINE_SECONDS = 20.0

_CLOSE_SECONDS = 3.0
_EMPTY_FETCH_SECONDS = 0.05


class BrokerError(Failed):
    """Kafka could not do something. The message is one line."""


class Fenced(BrokerError):
    """Another producer has our transactional id, or our transaction timed out."""


def client_options(settings: KafkaSettings) -> dict[str, Any]:
    password = settings.sasl_password
    return {
        "bootstrap_servers": settings.bootstrap_servers,
        "client_id": "minorunit",
        "request_timeout_ms": REQUEST_TIMEOUT_MS,
        "metadata_max_age_ms": 30_000,
        "security_protocol": settings.security_protocol,
        "ssl_context": _tls_context(settings),
        "sasl_mechanism": settings.sasl_mechanism,
        "sasl_plain_username": settings.sasl_username,
        "sasl_plain_password": password.get_secret_value() if password else None,
    }


@lru_cache(maxsize=4)
def _tls_context(settings: KafkaSettings) -> ssl.SSLContext | None:
    if not settings.security_protocol.endswith("SSL"):
        return None
    try:
        context = ssl.create_default_context(cafile=settings.tls_ca_file)
        if settings.tls_cert_file:
            context.load_cert_chain(settings.tls_cert_file, settings.tls_key_file, password="")
    except OSError as error:
        raise ConfigError(f"kafka: a tls_ file cannot be used: {error}") from None
    return context


@asynccontextmanager
async def attempt(what: str, seconds: float = DEADLINE_SECONDS) -> AsyncIterator[None]:
    """aiokafka retries some calls for ever, so each has a deadline and one kind of error."""
    try:
        async with asyncio.timeout(seconds):
            yield
    except TimeoutError:
        raise BrokerError(f"cannot {what}: no answer in {seconds:g} s") from None
    except ProducerFenced as error:
        raise Fenced(f"cannot {what}: the producer was fenced") from error
    # After a fatal error aiokafka reports its state by failing an assertion.
    except (KafkaError, OSError, AssertionError) as error:
        raise BrokerError(f"cannot {what}: {str(error) or type(error).__name__}") from error


@asynccontextmanager
async def connecting(
    settings: KafkaSettings, seconds: float = DEADLINE_SECONDS, what: str = "reach Kafka"
) -> AsyncIterator[None]:
    """Around a client's start. aiokafka logs why it could not connect, and raises without it."""
    what = f"{what} at {settings.bootstrap_servers}"
    causes: list[Exception] = []

    def note(record: logging.LogRecord) -> bool:
        if isinstance(record.args, tuple):
            causes.extend(each for each in record.args if isinstance(each, Exception))
        return True

    logger = logging.getLogger("aiokafka")
    logger.addFilter(note)
    try:
        async with attempt(what, seconds):
            yield
    except BrokerError as error:
        if causes and isinstance(error.__cause__, KafkaConnectionError):
            raise BrokerError(f"cannot {what}: {_in_words(causes[-1], settings)}") from error
        raise
    finally:
        logger.removeFilter(note)


def _in_words(cause: Exception, settings: KafkaSettings) -> str:
    if isinstance(cause, ConnectionRefusedError) and cause.errno:
        return os.strerror(cause.errno)
    if isinstance(cause, UnsupportedSaslMechanismError):
        return f"it does not offer kafka.sasl_mechanism {settings.sasl_mechanism}"
    text = str(cause) or type(cause).__name__
    # A listener of another kind says nothing, and hangs up.
    if isinstance(cause, KafkaConnectionError | ConnectionResetError):
        return f"{text}; does it speak kafka.security_protocol {settings.security_protocol}?"
    return text


def plain_consumer(settings: KafkaSettings, **options: Any) -> Any:
    """Of committed records, in no group."""
    return _PacedConsumer(
        **client_options(settings),
        **options,
        group_id=None,
        enable_auto_commit=False,
        isolation_level="read_committed",
    )


class _PacedConsumer(AIOKafkaConsumer):  # type: ignore[misc]
    """aiokafka spins when a fetch comes back empty at once: on an error, or from the emulator."""

    async def start(self) -> None:
        await super().start()
        fetch = self._fetcher._proc_fetch_request

        async def paced(*arguments: Any) -> bool:
            started_at = time.monotonic()
            has_records = bool(await fetch(*arguments))
            if not has_records and time.monotonic() - started_at < _EMPTY_FETCH_SECONDS:
                # The fetcher expects its tasks to end quietly when they are cancelled.
                with suppress(asyncio.CancelledError):
                    await asyncio.sleep(_EMPTY_FETCH_SECONDS)
            return has_records

        self._fetcher._proc_fetch_request = paced


async def let_go(consumer: Any) -> None:
    """Stops a consumer, also when its broker is gone."""
    stopping = asyncio.ensure_future(consumer.stop())
    try:
        await asyncio.wait([stopping], timeout=_CLOSE_SECONDS)
    finally:
        stopping.add_done_callback(lambda task: task.cancelled() or task.exception())
        stopping.cancel()
        await cut_off(consumer._client)


async def cut_off(client: Any) -> None:
    """Closes a client so that no retry that is still running can connect again and send."""
    client._get_conn = _no_connection
    with suppress(TimeoutError, OSError):
        async with asyncio.timeout(_CLOSE_SECONDS):
            await client.close()


async def _no_connection(*_: object, **__: object) -> NoReturn:
    raise asyncio.CancelledError
