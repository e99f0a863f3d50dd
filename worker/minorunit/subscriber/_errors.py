"""The one error that a subscription raises."""

from collections.abc import Iterator
from contextlib import contextmanager

from aiokafka.errors import KafkaError


class SubscriberError(Exception):
    """The subscription cannot go on. Nothing that it has not handed over is committed."""


@contextmanager
def trying_to(what: str) -> Iterator[None]:
    try:
        yield
    # aiokafka decodes the names of headers while it fetches.
    except (KafkaError, UnicodeDecodeError) as error:
        raise SubscriberError(f"cannot {what}: {str(error) or type(error).__name__}") from error
