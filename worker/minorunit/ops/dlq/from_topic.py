"""Replay for someone who can reach Kafka but not the store.

The topic is indexed in a scratch store, so that the same filters and the same order apply.
"""

from dataclasses import astuple

import orjson

from minorunit.config.settings import KafkaSettings
from minorunit.contracts.dead_letter import DeadLetter
from minorunit.contracts.identifiers import identifier
from minorunit.contracts.times import to_ms
from minorunit.kafka.producer import Message, Sender
from minorunit.kafka.scan import scan
from minorunit.ops.dlq.replay import Pace
from minorunit.ops.dlq.report import Report
from minorunit.ops.dlq.selection import Selection
from minorunit.pipeline.dead_letter_format import index_row
from minorunit.pipeline.rows import Letter
from minorunit.pipeline.tickets import replay_request
from minorunit.store import tables
from minorunit.store.store import Store


async def index_topic(kafka: KafkaSettings, scratch: Store) -> int:
    """Keeps the latest record of each id. Returns how many records were not dead letters."""
    foreign = 0
    async for records in scan(kafka, kafka.dead_letter_topic):
        latest: dict[str, tuple[Letter, str]] = {}
        for record in records:
            try:
                text = (record.value or b"").decode()
                row = _row(text)
                latest[row.id] = (row, text)
            except (ValueError, KeyError):
                foreign += 1
        async with scratch.database.writing() as connection:
            for table, rows in (
                (tables.LETTERS, [astuple(row) for row, _ in latest.values()]),
                (tables.LETTER_RECORDS, [(row.id, text) for row, text in latest.values()]),
            ):
                await connection.insert(table, rows, table.or_replace)
    return foreign


def _row(text: str) -> Letter:
    letter = DeadLetter.model_validate_json(text)
    if identifier(letter.id) != letter.id:
        raise ValueError("not an id of ours")
    received_at = letter.callback.received_at or letter.failed_at
    return index_row(orjson.loads(text), to_ms(received_at), to_ms(letter.failed_at))


async def request_replays(
    kafka: KafkaSettings,
    scratch: Store,
    selection: Selection,
    actor: str,
    rate_per_second: int,
    report: Report,
) -> None:
    pace = Pace(rate_per_second)
    async with Sender(kafka) as sender:
        for ids in selection.steps(pace.step_size):
            stored = await scratch.letters_with_records(ids)
            stored.sort(key=lambda each: each[0].received_at_ms)
            messages = [
                Message(
                    (letter.reference or letter.id).encode(),
                    replay_request(orjson.loads(record), actor),
                )
                for letter, record in stored
            ]
            await pace.wait_for(len(messages))
            await sender.send(kafka.retry_topic, messages)
            report.fates["queued"] += len(messages)
            report.tried += len(messages)
