"""Which broker starts, and that it works."""

import shutil
import socket
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import UnknownTopicOrPartitionError

from minorunit.sandbox.broker import SandboxError, local_broker
from minorunit.sandbox.install import install_kafka
from tests.support.services import kafka_install, missing


@pytest.fixture
def bare_path(tmp_path, monkeypatch):
    """A user's machine with an empty cache and nothing on PATH but what the test puts here."""
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.delenv("CI", raising=False)
    return tmp_path


async def assert_only_committed_records_are_read(address):
    topic = "sandbox-transactions"
    admin = AIOKafkaAdminClient(bootstrap_servers=address)
    await admin.start()
    await admin.create_topics([NewTopic(topic, 1, 1)])
    await admin.close()
    async with AIOKafkaProducer(bootstrap_servers=address, transactional_id=topic) as producer:
        await producer.begin_transaction()
        await producer.send_and_wait(topic, b"aborted")
        await producer.abort_transaction()
        async with producer.transaction():
            await producer.send_and_wait(topic, b"committed")
    async with AIOKafkaConsumer(
        topic,
        bootstrap_servers=address,
        isolation_level="read_committed",
        auto_offset_reset="earliest",
    ) as consumer:
        assert (await consumer.getone()).value == b"committed"


async def test_a_transaction_goes_through(broker):
    await assert_only_committed_records_are_read(broker.bootstrap_servers)


async def test_topics_are_not_created_by_use(apache_kafka):
    address = apache_kafka.bootstrap_servers
    async with AIOKafkaProducer(bootstrap_servers=address, request_timeout_ms=1500) as producer:
        with pytest.raises(UnknownTopicOrPartitionError):
            await producer.send_and_wait("never-created", b"lost")


JAVA_17 = """echo 'openjdk version "17.0.1"' >&2"""


@pytest.mark.parametrize(
    ("programs", "reason"),
    [
        ({}, "Java is not on PATH"),
        ({"java": "exit 1"}, "java does not run"),
        ({"java": """echo 'java version "1.8.0_402"' >&2"""}, "older than version 17"),
        ({"java": JAVA_17}, "Maven is not on PATH"),
        ({"java": JAVA_17, "mvn": "echo '[ERROR] No network'; exit 1"}, "No network"),
    ],
)
@pytest.mark.server
async def test_the_emulator_stands_in_and_says_why(bare_path, programs, reason):
    for name, script in programs.items():
        (bare_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (bare_path / name).chmod(0o755)
    notices = []
    with local_broker(notify=notices.append) as broker:
        assert not broker.is_apache_kafka
        await assert_only_committed_records_are_read(broker.bootstrap_servers)
    assert reason in notices[-1]
    assert "noida-db" in notices[-1]
    assert "\n" not in notices[-1]


def test_ci_never_falls_back(bare_path, monkeypatch):
    monkeypatch.setenv("CI", "true")
    with pytest.raises(SandboxError, match=r"Java is not on PATH.*CI=true"), local_broker():
        pass


def test_with_neither_broker_the_error_says_what_to_install(bare_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "noida_db", None)
    with pytest.raises(SandboxError, match=r"Java 17\+ and Maven.*sandbox"), local_broker():
        pass


def test_a_taken_port_is_named():
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        with pytest.raises(SandboxError, match=f"{port}: Address already"), local_broker(port):
            pass


@pytest.mark.parametrize("port", [-1, 0, 65_536])
def test_an_impossible_port_is_refused(port):
    with pytest.raises(SandboxError, match="between 1 and 65535"), local_broker(port):
        pass


@pytest.mark.server
def test_two_starts_at_once_repair_a_damaged_cache(tmp_path, monkeypatch):
    good = kafka_install().jars_folder
    if shutil.which("mvn") is None:
        missing("needs Maven")
    damaged = shutil.copytree(good, tmp_path / "minorunit" / good.name)
    next(damaged.glob("kafka-clients-*.jar")).unlink()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))

    def sizes(folder):
        return {jar.name: jar.stat().st_size for jar in folder.glob("*.jar")}

    with ThreadPoolExecutor() as threads:
        seen = list(threads.map(lambda _: sizes(install_kafka(print).jars_folder), range(2)))
    assert seen == [sizes(good)] * 2
    assert sizes(damaged) == sizes(good)
