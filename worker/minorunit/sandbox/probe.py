"""A script that exits once it has committed a transaction on the broker that it is given.

Kafka accepts connections well before that: it creates its transaction log and its offsets topic
only on first use. Whoever starts this script sets the deadline.
"""

import asyncio
import logging
import sys
import uuid

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import KafkaError, for_code

_ATTEMPT_TIMEOUT_SECONDS = 20
_RETRY_BACKOFF_MS = 50


async def _transact(bootstrap_servers: str, name: str) -> None:
    producer = AIOKafkaProducer(
        bootstrap_servers=bootstrap_servers,
        transactional_id=name,
        retry_backoff_ms=_RETRY_BACKOFF_MS,
    )
    async with producer, producer.transaction():
        await producer.send_and_wait(name, b"ready", partition=0)
        await producer.send_offsets_to_transaction({TopicPartition(name, 0): 1}, name)


async def _attempt(bootstrap_servers: str) -> None:
    name = f"minorunit-probe-{uuid.uuid4().hex}"
    admin = AIOKafkaAdminClient(bootstrap_servers=bootstrap_servers)
    try:
        await admin.start()
        response = await admin.create_topics([NewTopic(name, 1, 1)])
        if error_code := response.topic_errors[0][1]:
            raise for_code(error_code)
        try:
            await _transact(bootstrap_servers, name)
        finally:
            await admin.delete_topics([name])
    finally:
        await admin.close()


async def main(bootstrap_servers: str) -> None:
    while True:
        try:
            return await asyncio.wait_for(_attempt(bootstrap_servers), _ATTEMPT_TIMEOUT_SECONDS)
        except (KafkaError, OSError) as error:
            print(repr(error), flush=True)
            await asyncio.sleep(0.1)


if __name__ == "__main__":
    logging.disable()
    asyncio.run(main(sys.argv[1]))
