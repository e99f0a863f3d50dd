import asyncio
import random
import subprocess

import pytest
from aiokafka.protocol.transaction import EndTxnRequest

from minorunit.kafka.cluster import Cluster, Committed, Partition
from minorunit.kafka.connection import (
    DEADLINE_SECONDS,
    REQUEST_TIMEOUT_MS,
    BrokerError,
    Fenced,
)
from minorunit.kafka.producer import BATCH_BYTES, Message, Sender, transactional_producer
from minorunit.kafka.scan import scan
from tests.support.installation import installation
from tests.support.services import kafka_install

JAVA_PRODUCER = """
import java.util.*;
import org.apache.kafka.clients.producer.*;
import org.apache.kafka.common.serialization.ByteArraySerializer;

class Send {
    public static void main(String[] arguments) {
        var bytes = new ByteArraySerializer();
        Map<String, Object> options = Map.of("bootstrap.servers", arguments[0]);
        try (var producer = new KafkaProducer<>(options, bytes, bytes)) {
            for (var keys = new Scanner(System.in); keys.hasNext(); ) {
                byte[] key = HexFormat.of().parseHex(keys.next());
                producer.send(new ProducerRecord<>(arguments[1], key, "java".getBytes()));
            }
        }
    }
}
"""


async def committed_records(kafka, topic):
    return [record async for records in scan(kafka, topic) for record in records]


async def test_nothing_is_committed_after_a_send_has_failed(site):
    kafka, raw = site.kafka, Partition(site.kafka.raw_topic, 0)
    messages = {
        kafka.dead_letter_topic: [Message(b"good", b"1")],
        kafka.normalized_topic: [Message(b"too large", bytes(2_000_000))],
    }
    async with transactional_producer(kafka, "a") as producer:
        with pytest.raises(BrokerError, match="MessageSizeTooLarge"):
            await producer.publish(messages, {raw: Committed(7, "")})
    async with transactional_producer(kafka, "a") as producer:
        await producer.publish({kafka.dead_letter_topic: [Message(b"good", b"2")]})

    assert [e.value for e in await committed_records(kafka, kafka.dead_letter_topic)] == [b"2"]
    async with Cluster(kafka) as cluster:
        assert await cluster.committed([raw]) == {}


async def test_full_batches_drop_no_record_and_keep_the_order(site):
    sizes = [1000] * 1500 + [2 * BATCH_BYTES, 1, BATCH_BYTES]
    values = [b"%d" % number + bytes(size) for number, size in enumerate(sizes)]
    topic = site.kafka.normalized_topic
    async with transactional_producer(site.kafka, "a") as producer:
        await producer.publish({topic: [Message(b"one key", value) for value in values]})
    assert [each.value for each in await committed_records(site.kafka, topic)] == values


async def test_a_new_producer_fences_the_former_one(site):
    topic = site.kafka.normalized_topic
    async with transactional_producer(site.kafka, "a") as former:
        await former.publish({topic: [Message(b"k", b"in time")]})
        async with transactional_producer(site.kafka, "a"):
            with pytest.raises(Fenced):
                await former.publish({topic: [Message(b"k", b"late")]})
            with pytest.raises(BrokerError, match=r"cannot publish: \w"):
                await former.publish({topic: [Message(b"k", b"later")]})
    assert [each.value for each in await committed_records(site.kafka, topic)] == [b"in time"]


async def test_a_commit_with_no_answer_is_given_up_before_aiokafka_would_repeat_it(site):
    assert DEADLINE_SECONDS * 1000 < REQUEST_TIMEOUT_MS
    topic, commits, tasks_before = site.kafka.normalized_topic, [], asyncio.all_tasks()
    async with transactional_producer(site.kafka, "a") as producer:
        await producer.publish({topic: [Message(b"k", b"first")]})
        client = producer._producer.client
        send = client.send

        async def lose_commits(node, request, **options):
            if isinstance(request, EndTxnRequest):
                commits.append(request)
                await asyncio.Event().wait()
            return await send(node, request, **options)

        client.send = lose_commits
        with pytest.raises(BrokerError, match="no answer in 2 s"):
            await producer.publish({topic: [Message(b"k", b"unclear")]}, seconds=2)
    async with transactional_producer(site.kafka, "a"):
        assert [each.value for each in await committed_records(site.kafka, topic)] == [b"first"]
    assert len(commits) == 1
    assert asyncio.all_tasks() <= tasks_before


async def test_keys_land_where_javas_producer_puts_them(tmp_path, apache_kafka):
    seeded = random.Random(1)
    keys = {seeded.randbytes(seeded.randint(1, 40)) for _ in range(300)} | {"réf-№1".encode()}
    async with installation(tmp_path, apache_kafka.bootstrap_servers, partitions=7) as site:
        topic, install = site.kafka.normalized_topic, kafka_install()
        (tmp_path / "Send.java").write_text(JAVA_PRODUCER)
        java = [install.java, "-XX:TieredStopAtLevel=1", "-cp", install.jars_folder / "*"]
        run = subprocess.run(
            [*java, tmp_path / "Send.java", site.kafka.bootstrap_servers, topic],
            input="\n".join(key.hex() for key in keys),
            capture_output=True,
            text=True,
        )
        assert run.returncode == 0, run.stderr
        async with transactional_producer(site.kafka, "a") as producer:
            await producer.publish({topic: [Message(key, b"transaction") for key in keys]})
        async with Sender(site.kafka) as sender:
            await sender.send(topic, [Message(key, b"sender") for key in keys])
        records = await committed_records(site.kafka, topic)

    by_java, *ours = (
        {each.key: each.partition for each in records if each.value == writer}
        for writer in (b"java", b"transaction", b"sender")
    )
    assert by_java.keys() == keys and set(by_java.values()) == set(range(7))
    assert ours == [by_java, by_java]
