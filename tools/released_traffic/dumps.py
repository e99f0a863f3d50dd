"""Topics and stores as text."""

import sqlite3
from contextlib import closing

from aiokafka import AIOKafkaConsumer, TopicPartition

from tools.released_traffic.release import output_of


async def records_of(servers, topic):
    partition, records = TopicPartition(topic, 0), []
    options = {"isolation_level": "read_committed", "auto_offset_reset": "earliest"}
    async with AIOKafkaConsumer(bootstrap_servers=servers, **options) as consumer:
        consumer.assign([partition])
        end = (await consumer.end_offsets([partition]))[partition]
        while await consumer.position(partition) < end:
            records += (await consumer.getmany(timeout_ms=100)).get(partition, [])
    return [
        {
            "offset": each.offset,
            "key": each.key and each.key.decode(),
            "value": each.value and each.value.decode(),
        }
        for each in records
    ]


def sqlite_dump(path):
    with closing(sqlite3.connect(path)) as database:
        return "".join(f"{line}\n" for line in database.iterdump())


def postgresql_dump(url):
    dump = output_of("pg_dump", "--inserts", "--no-owner", "--no-privileges", url)
    noise = ("--", "SET ", "\\", "SELECT pg_catalog.set_config")
    return "".join(f"{line}\n" for line in dump.splitlines() if line and not line.startswith(noise))
