"""The local broker: Apache Kafka where the machine can run it, else an emulator."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from minorunit.sandbox import emulator
from minorunit.sandbox.errors import KafkaUnavailableError, SandboxError
from minorunit.sandbox.install import install_kafka
from minorunit.sandbox.node import KafkaNode
from minorunit.sandbox.ports import free_port, require_free

__all__ = ["LocalBroker", "SandboxError", "local_broker"]


@dataclass(frozen=True)
class LocalBroker:
    bootstrap_servers: str
    is_apache_kafka: bool


def _print_notice(notice: str) -> None:
    print(notice, file=sys.stderr, flush=True)


@contextmanager
def local_broker(
    port: int | None = None, notify: Callable[[str], None] = _print_notice
) -> Iterator[LocalBroker]:
    """Run an empty broker on loopback, ready for transactions, and remove it afterwards.

    `notify` is given one line when Kafka is downloaded or the emulator stands in.
    Raises SandboxError if no broker can be started.
    """
    if port is None:
        port = free_port()
    require_free(port)
    with ExitStack() as stack:
        try:
            install = install_kafka(notify)
        except KafkaUnavailableError as reason:
            _require_emulator(reason)
            notify(f"{reason}, so the noida-db emulator stands in for Apache Kafka.")
            address = stack.enter_context(emulator.running_emulator(port))
            broker = LocalBroker(address, is_apache_kafka=False)
        else:
            node = stack.enter_context(KafkaNode(install, port=port))
            broker = LocalBroker(node.bootstrap_servers, is_apache_kafka=True)
        yield broker


def _require_emulator(reason: KafkaUnavailableError) -> None:
    if os.environ.get("CI", "").lower() == "true":
        raise KafkaUnavailableError(f"{reason}, and with CI=true only Apache Kafka will do.")
    if not emulator.is_installed():
        raise KafkaUnavailableError(
            f"{reason}. Install Java 17+ and Maven, or minorunit's `sandbox` extra for an emulator."
        )
