import pytest
from aiokafka.client import AIOKafkaClient
from aiokafka.errors import NotCoordinatorError
from aiokafka.protocol.commit import OffsetFetchRequest
from aiokafka.structs import BrokerMetadata

from minorunit.kafka.cluster import Cluster, Committed, Partition
from minorunit.kafka.connection import BrokerError
from minorunit.kafka.producer import Message, Sender, transactional_producer
from minorunit.kafka.reader import partition_reader
from minorunit.kafka.topics import group_member_count
from tests.support.installation import Installation
from tests.support.services import free_port


async def test_one_node_that_is_away_is_no_outage(site):
    async with Cluster(site.kafka) as cluster:
        right = await cluster.partitions([site.kafka.raw_topic])
        away = BrokerMetadata(99, "127.0.0.1", free_port(), None)
        for _ in range(20):
            cluster._consumer._client.cluster._brokers[away.nodeId] = away
            assert await cluster.partitions([site.kafka.raw_topic]) == right


async def test_a_coordinators_error_is_not_taken_for_a_group_without_offsets(site, monkeypatch):
    raw = Partition(site.kafka.raw_topic, 0)
    async with transactional_producer(site.kafka, "a") as producer:
        await producer.publish({}, {raw: Committed(7, "stamp")})
    async with transactional_producer(site.kafka, "a"):
        pass
    send, errors = AIOKafkaClient.send, [NotCoordinatorError.errno] * 2

    async def moving(client, node, request, **options):
        answer = await send(client, node, request, **options)
        if isinstance(request, OffsetFetchRequest) and errors:
            answer.topics, answer.error_code = [], errors.pop()
        return answer

    monkeypatch.setattr(AIOKafkaClient, "send", moving)
    async with Cluster(site.kafka) as cluster:
        assert await cluster.committed([raw]) == {raw: (7, "stamp")}
    assert not errors


async def test_every_kind_of_client_says_why_it_cannot_connect(tmp_path):
    kafka = Installation(tmp_path, f"127.0.0.1:{free_port()}").kafka
    for attempt in (
        Cluster(kafka).partitions(["t"]),
        group_member_count(kafka),
        Sender(kafka).send("t", [Message(b"k", b"v")]),
        transactional_producer(kafka, "a").__aenter__(),
        partition_reader(kafka, Partition("t", 0), 0).__aenter__(),
    ):
        with pytest.raises(BrokerError, match=f"at {kafka.bootstrap_servers}: Connection refused$"):
            await attempt
