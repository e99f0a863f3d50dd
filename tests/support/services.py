"""What a test does when a broker, database, browser or tool is not on the machine."""

import functools
import os
from typing import NoReturn

import pytest

from minorunit.sandbox.errors import KafkaUnavailableError
from minorunit.sandbox.install import KafkaInstall, install_kafka
from minorunit.sandbox.ports import free_port

__all__ = ["free_port", "kafka_install", "missing"]


def missing(reason: str) -> NoReturn:
    """Fail under CI=true, where everything must be installed; skip elsewhere."""
    __tracebackhide__ = True
    if os.environ.get("CI", "").lower() == "true":
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


@functools.cache
def kafka_install() -> KafkaInstall:
    try:
        return install_kafka(notify=print)
    except KafkaUnavailableError as reason:
        missing(f"needs Apache Kafka: {reason}")
