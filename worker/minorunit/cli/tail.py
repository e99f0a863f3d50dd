"""`minorunit tail`."""

import sys
from collections.abc import AsyncIterator
from contextlib import suppress
from operator import attrgetter
from typing import Annotated

import typer
from pydantic import ValidationError

from minorunit.cli.common import ConfigOption, JsonOption, plain, run_async
from minorunit.clock import now_ms
from minorunit.config import load_config
from minorunit.config.settings import KafkaSettings
from minorunit.contracts.dead_letter import DeadLetter
from minorunit.contracts.event import Event
from minorunit.contracts.times import from_ms
from minorunit.kafka.follow import follow
from minorunit.kafka.scan import scan
from minorunit.pipeline.work import InputRecord

_RECENT_MS = 10 * 60_000
_MOST_HELD_RECORDS = 10_000


def tail(
    config_path: ConfigOption = None,
    from_start: Annotated[
        bool, typer.Option("--from-start", help="Start at the oldest record, not 10 minutes ago.")
    ] = False,
    keep_following: Annotated[
        bool, typer.Option("--follow/--no-follow", help="Wait for more, until Ctrl-C.")
    ] = True,
    as_json: JsonOption = False,
) -> None:
    """Print events and dead letters as they are published."""
    kafka = load_config(config_path, with_accounts=False).settings.kafka
    since_ms = 0 if from_start else now_ms() - _RECENT_MS
    with suppress(KeyboardInterrupt):
        run_async(_tail(kafka, since_ms, keep_following, as_json))


async def _tail(kafka: KafkaSettings, since_ms: int, keep_following: bool, as_json: bool) -> None:
    topics = [kafka.normalized_topic, kafka.dead_letter_topic]
    read = follow if keep_following else _read_to_end
    async for records in read(kafka, topics, since_ms):
        for record in records:
            is_event = record.topic == kafka.normalized_topic
            try:
                line = _json_line(record, is_event) if as_json else _line(record, is_event)
            except ValidationError:
                place = f"{record.topic}/{record.partition}@{record.offset}"
                print(f"The record at {place} is not one of ours.", file=sys.stderr)
            else:
                print(line)
        sys.stdout.flush()


async def _read_to_end(
    kafka: KafkaSettings, topics: list[str], since_ms: int
) -> AsyncIterator[list[InputRecord]]:
    """In order of time, as long as there are few enough to hold."""
    held: list[InputRecord] = []
    for topic in topics:
        async for records in scan(kafka, topic, since_ms=since_ms):
            held += records
            if len(held) >= _MOST_HELD_RECORDS:
                yield sorted(held, key=attrgetter("timestamp"))
                held = []
    yield sorted(held, key=attrgetter("timestamp"))


def _json_line(record: InputRecord, is_event: bool) -> str:
    """The shape that `normalize` prints."""
    value = record.value or b""
    (Event if is_event else DeadLetter).model_validate_json(value)
    name = "event" if is_event else "dead_letter"
    return f'{{"outcome":"{name}","{name}":{value.decode()}}}'


def _line(record: InputRecord, is_event: bool) -> str:
    if is_event:
        event = Event.model_validate_json(record.value or b"")
        what, account, reference = event.type, event.account, event.reference
        details = f"{event.amount or 'no amount'}, {event.check.result}"
    else:
        letter = DeadLetter.model_validate_json(record.value or b"")
        what, account, reference = "dead letter", letter.account or "-", letter.reference
        details = f"{letter.reason}: {letter.message} ({letter.id})"
    time = f"{from_ms(record.timestamp):%H:%M:%S}Z"
    return plain(f"{time}  {what:<18} {account}  {reference or '-'}  {details}")
