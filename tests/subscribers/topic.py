"""Events made by hand, and a topic of a real broker to put them on."""

import asyncio
import json
from pathlib import Path

from aiokafka import AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient

from minorunit.subscriber import subscribe

_RELEASED = Path(__file__).parents[1] / "formats" / "v1" / "traffic" / "events.jsonl"
RECORDS_OF_0_1_0 = [json.loads(line) for line in _RELEASED.read_text().splitlines()]


def usd(minor):
    return {"minor": minor, "currency": "USD", "exponent": 2}


def old_event(event_id, event_type="payment.succeeded", minor=5000, **fields):
    """With just the fields of 0.1.0."""
    kind, status = event_type.split(".")
    return json.loads(RECORDS_OF_0_1_0[0]["value"]) | {
        "id": event_id,
        "type": event_type,
        "kind": kind,
        "status": status,
        "reference": "ord-1",
        "provider_payment_id": "pi_1",
        "provider_movement_id": f"{kind}_1",
        "amount": usd(minor),
        **fields,
    }


def event(event_id, event_type="payment.succeeded", minor=5000, **fields):
    added = {"net_change_minor": minor, "order_status": "paid", "ship": False, "correction": None}
    return old_event(event_id, event_type, minor, **added | fields)


async def take(events, count):
    async with asyncio.timeout(60):
        return [await anext(events) for _ in range(count)]


async def take_ids(events, count):
    return [each.id for each in await take(events, count)]


class Topic:
    def __init__(self, site):
        self.site = site
        self.address, self.name = site.kafka.bootstrap_servers, site.kafka.normalized_topic
        self.group_id = f"{site.kafka.group_id}.subscriber"

    def subscribe(self, **options):
        return subscribe(self.address, self.name, **{"group_id": self.group_id} | options)

    async def publish(self, *values, partition=0):
        """Each is an event, or a record's bytes."""
        encoded = [json.dumps(e).encode() if isinstance(e, dict) else e for e in values]
        records = [{"key": b"key", "value": each, "partition": partition} for each in encoded]
        await self.site.produce(self.name, *records)

    async def publish_and_abort(self, value):
        options = {"bootstrap_servers": self.address, "transactional_id": self.group_id}
        async with AIOKafkaProducer(**options) as producer:
            await producer.begin_transaction()
            await producer.send_and_wait(self.name, json.dumps(value).encode(), partition=0)
            await producer.abort_transaction()

    async def administer(self, method, *arguments):
        admin = AIOKafkaAdminClient(bootstrap_servers=self.address)
        await admin.start()
        try:
            return await getattr(admin, method)(*arguments)
        finally:
            await admin.close()

    async def committed(self, group_id=None):
        """By partition."""
        offsets = await self.administer("list_consumer_group_offsets", group_id or self.group_id)
        return {each.partition: at.offset for each, at in offsets.items()}
