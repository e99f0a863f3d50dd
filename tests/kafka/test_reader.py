import asyncio
import json
import struct

import pytest
from aiokafka import AIOKafkaProducer
from aiokafka.client import AIOKafkaClient
from aiokafka.producer import message_accumulator
from aiokafka.producer import producer as producer_module
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.record.default_records import _DefaultRecordBatchBuilderPy
from aiokafka.record.util import calc_crc32c

from minorunit.kafka import reader as reader_module
from minorunit.kafka.cluster import Cluster, Partition
from minorunit.kafka.connection import BrokerError
from minorunit.kafka.reader import partition_reader
from minorunit.kafka.scan import scan
from tests.support import traffic
from tests.support.waiting import eventually


class Latin1(str):
    def encode(self, *_):
        return super().encode("latin-1")


BAD_NAME = [(Latin1("café"), b"1")]

# The places of a record batch's fields.
LENGTH, CRC, ATTRIBUTES, RECORD_COUNT, RECORDS = 8, 17, 21, 57, 61
CONTROL = 0x20


@pytest.fixture(autouse=True)
def _names_are_encoded_in_python(monkeypatch):
    for module in (message_accumulator, producer_module):
        monkeypatch.setattr(module, "DefaultRecordBatchBuilder", _DefaultRecordBatchBuilderPy)


async def write_transactions(site, *transactions, compression=None):
    """Each is `commit` or `abort`, then its records as values or (value, headers)."""
    async with AIOKafkaProducer(
        bootstrap_servers=site.kafka.bootstrap_servers,
        transactional_id=f"{site.kafka.group_id}.gateway",
        compression_type=compression,
    ) as producer:
        for ending, *records in transactions:
            await producer.begin_transaction()
            for record in records:
                value, headers = record if isinstance(record, tuple) else (record, [])
                await producer.send(site.kafka.raw_topic, value, partition=0, headers=headers)
            await producer.flush()
            await getattr(producer, f"{ending}_transaction")()


async def scanned(site):
    async with asyncio.timeout(30):
        return [each async for some in scan(site.kafka, site.kafka.raw_topic) for each in some]


async def test_a_scan_skips_aborted_records_and_ends_on_markers(site):
    await write_transactions(site, ("abort", b"a"), ("commit", b"b", b"c"), ("abort", b"d"))
    assert [each.value for each in await scanned(site)] == [b"b", b"c"]


@pytest.mark.parametrize("compression", [None, "gzip", "zstd"])
async def test_a_header_name_that_is_not_utf8_is_read_past(site, compression):
    before, after = (
        [b"%d" % n + bytes(600) for n in range(start, start + 600)] for start in (0, 600)
    )
    await write_transactions(
        site,
        ("commit", *before),
        ("abort", (b"aborted", BAD_NAME)),
        ("commit", (b"odd", [*BAD_NAME, ("account", b"a")]), *after),
        ("abort", b"aborted"),
        ("commit", (b"last", BAD_NAME)),
        compression=compression,
    )
    records = await scanned(site)
    assert [each.value for each in records] == [*before, b"odd", *after, b"last"]
    assert list(records[600].headers) == [("caf\ufffd", b"1"), ("account", b"a")]
    assert {type(each.value) for each in records} == {bytes}


async def test_a_worker_commits_past_bad_header_names_aborted_input_and_markers(site):
    references = ("aborted", "odd", "plain")
    await site.expect(*(traffic.expected(each, 5) for each in references))
    aborted, odd, plain = (json.dumps(traffic.payment(each, 5)).encode() for each in references)
    await write_transactions(
        site, ("abort", aborted), ("commit", (odd, BAD_NAME), plain), ("abort", aborted)
    )
    worker = await site.start_worker()
    await site.settle()
    assert sorted(each["reference"] for each in await site.events()) == ["odd", "plain"]
    assert await site.dead_letters() == []
    assert "partition_restart" not in worker.output()


def with_empty_control_batches(data):
    """As the log cleaner leaves them: the header, and no record."""
    batches = []
    while data:
        size = LENGTH + 4 + struct.unpack_from(">i", data, LENGTH)[0]
        batch, data = bytearray(data[:size]), data[size:]
        if struct.unpack_from(">h", batch, ATTRIBUTES)[0] & CONTROL:
            del batch[RECORDS:]
            struct.pack_into(">i", batch, RECORD_COUNT, 0)
            struct.pack_into(">i", batch, LENGTH, RECORDS - LENGTH - 4)
            struct.pack_into(">I", batch, CRC, calc_crc32c(bytes(batch[ATTRIBUTES:])))
        batches.append(batch)
    return b"".join(batches)


async def test_an_empty_control_batch_is_read_past(site, monkeypatch):
    """The cleaner cannot be made to leave one on demand, so the broker's answers are edited."""
    await write_transactions(site, ("commit", b"a"), ("commit", b"b", b"c"))
    salvages, salvage = [], reader_module.salvage

    def counted(*arguments):
        salvages.append(arguments)
        return salvage(*arguments)

    monkeypatch.setattr(reader_module, "salvage", counted)
    send = AIOKafkaClient.send

    async def cleaned(client, node, request, **options):
        answer = await send(client, node, request, **options)
        if isinstance(request, FetchRequest):
            for _, partitions in answer.topics:
                partitions[:] = [(*e[:-1], with_empty_control_batches(e[-1])) for e in partitions]
        return answer

    monkeypatch.setattr(AIOKafkaClient, "send", cleaned)
    assert [each.value for each in await scanned(site)] == [b"a", b"b", b"c"]
    assert salvages


async def test_a_consumer_that_has_stopped_fetching_is_noticed(site, monkeypatch):
    monkeypatch.setattr(reader_module, "_QUIET_SECONDS", 0)
    kafka, partition = site.kafka, Partition(site.kafka.raw_topic, 0)
    async with (
        Cluster(kafka, read_committed=True) as view,
        partition_reader(kafka, partition, 0) as reader,
        AIOKafkaProducer(bootstrap_servers=kafka.bootstrap_servers, transactional_id="o") as other,
    ):
        # Neither an empty partition nor an open transaction is the consumer's fault.
        async with other.transaction():
            await other.send_and_wait(partition.topic, b"a", partition=0)
            for _ in range(3):
                await reader.check_not_stuck(view)
        await eventually(lambda: reader.read(10, 50))

        reader._consumer.pause(partition.native())
        await site.produce(partition.topic, {"value": b"b", "partition": 0})
        await reader.check_not_stuck(view)
        with pytest.raises(BrokerError, match="has stopped fetching"):
            await reader.check_not_stuck(view)


async def test_an_offset_that_is_gone_is_an_error_not_a_jump(site):
    async with partition_reader(site.kafka, Partition(site.kafka.raw_topic, 0), 50) as reader:
        with pytest.raises(BrokerError, match="OffsetOutOfRange"):
            await eventually(lambda: reader.read(10, 50))
