"""The retry topic. A ticket only names a row: what the callback is allowed is in the store."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import msgspec
import orjson

from minorunit.contracts.callback import Callback
from minorunit.contracts.common import SCHEMA_VERSION, Source
from minorunit.contracts.envelope import from_envelope
from minorunit.contracts.identifiers import stored_identifier
from minorunit.contracts.movement import Movement
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.pipeline import recovered
from minorunit.pipeline.changes import Memory
from minorunit.pipeline.intake import Intake
from minorunit.pipeline.rows import Letter
from minorunit.pipeline.stages import Arrival, Batch, InputRecord, Past


def waiting_ticket(waiting_id: str) -> bytes:
    return orjson.dumps({"schema_version": SCHEMA_VERSION, "waiting_id": waiting_id})


def replay_ticket(dead_letter_id: str) -> bytes:
    return orjson.dumps({"schema_version": SCHEMA_VERSION, "dead_letter_id": dead_letter_id})


def review_ticket(review_id: str) -> bytes:
    return orjson.dumps({"schema_version": SCHEMA_VERSION, "review_id": review_id})


def replay_request(dead_letter: dict[str, Any], actor: str) -> bytes:
    """From someone who has only the dead-letter topic. The callback is for a store without it."""
    return orjson.dumps(
        {
            "schema_version": SCHEMA_VERSION,
            "dead_letter_id": dead_letter["id"],
            "requested_by": actor,
            "callback": dead_letter["callback"],
            "source": dead_letter["source"],
        }
    )


async def batch_from_tickets(
    records: Sequence[InputRecord], intake: Intake, memory: Memory, now_ms: int
) -> Batch:
    batch = Batch()
    waiting_ids: set[str] = set()
    replay_ids: set[str] = set()
    review_ids: set[str] = set()
    requests: dict[str, tuple[str, Arrival]] = {}
    for record in records:
        try:
            ticket = orjson.loads(record.value or b"")
            if "waiting_id" in ticket:
                waiting_ids.add(_name(ticket["waiting_id"]))
            elif "review_id" in ticket:
                review_ids.add(_name(ticket["review_id"]))
            elif "callback" in ticket:
                arrival = _arrival(from_envelope(ticket["callback"], 0), ticket["source"], intake)
                if arrival.source[0] == recovered.SOURCE:
                    arrival.reading = recovered.unproven()
                requests[_name(ticket["dead_letter_id"])] = _name(ticket["requested_by"]), arrival
            else:
                replay_ids.add(_name(ticket["dead_letter_id"]))
        except (ValueError, TypeError, KeyError, Refusal):
            # Not a ticket, so it gets what any callback gets.
            batch.arrivals.append(intake.raw_record(record, now_ms))

    batch.reviews = await memory.reviews(review_ids)
    batch.arrivals += await waiting_arrivals(waiting_ids, intake, memory)
    stored = await memory.stored_letters(replay_ids | requests.keys())
    for letter, _ in stored:
        if letter.id in requests:
            batch.replay_requests.append((letter.id, requests.pop(letter.id)[0]))
    sent = [
        (e, record)
        for e, record in stored
        if e.id in replay_ids and e.state == "replaying" and e.sent
    ]
    batch.arrivals += await replay_arrivals(sent, intake, memory)
    batch.arrivals += [arrival for _, arrival in requests.values()]
    batch.arrivals.sort(key=payments_first)
    return batch


async def waiting_arrivals(ids: Collection[str], intake: Intake, memory: Memory) -> list[Arrival]:
    """Of those that were sent through the retry topic."""
    waits = [(row, row.progress()) for row in await memory.waiting_rows(ids) if row.sent]
    shared = await _shared_callbacks([row.body_id for row, _ in waits], memory)
    letter_ids = {progress.dead_letter_id for _, progress in waits if progress.dead_letter_id}
    letters = {letter.id: letter for letter, _ in await memory.stored_letters(letter_ids)}
    arrivals = []
    for row, progress in waits:
        callback = shared.get(row.body_id) or _own_callback(progress.callback, row.received_at_ms)
        source = progress.source["topic"], progress.source["partition"], progress.source["offset"]
        arrival = intake.arrival(callback, source)
        letter = letters.get(progress.dead_letter_id or "")
        arrival.past = Past(
            progress.verified, progress.recovered, progress.item, letter, (row, progress)
        )
        if progress.movement and arrival.account:
            # A look-up could answer otherwise by now, so what it said at first is what goes on.
            arrival.reading = msgspec.convert(progress.movement, Movement)
        arrivals.append(arrival)
    return arrivals


async def replay_arrivals(
    stored: Sequence[tuple[Letter, str]], intake: Intake, memory: Memory
) -> list[Arrival]:
    shared = await _shared_callbacks([letter.body_id for letter, _ in stored], memory)
    arrivals = []
    for letter, text in stored:
        record = orjson.loads(text)
        callback = shared.get(letter.body_id) or from_envelope(record["callback"], 0)
        if record["verified"] and callback.received_at_ms != letter.received_at_ms:
            # The record is the latest attempt's, and its signature is not looked at again.
            callback = replace(callback, received_at_ms=letter.received_at_ms)
        arrival = _arrival(callback, record["source"], intake)
        arrival.past = Past(record["verified"], bool(letter.recovered), record["item"], letter)
        if arrival.source[0] == recovered.SOURCE and not letter.recovered:
            arrival.reading = recovered.unproven(letter)
        arrivals.append(arrival)
    return arrivals


async def _shared_callbacks(ids: list[str | None], memory: Memory) -> dict[str | None, Callback]:
    bodies = await memory.bodies(set(filter(None, ids)))
    return {each: from_envelope(orjson.loads(text), 0) for each, text in bodies.items()}


def _own_callback(envelope: Any, received_at_ms: int) -> Callback:
    """We wrote it ourselves, so it needs no checking."""
    if "body" not in envelope:
        return from_envelope(envelope, received_at_ms)
    fields = {name: envelope[name] for name in ("account", "provider", "url", "method", "route")}
    return Callback(envelope["body"].encode(), received_at_ms, envelope["headers"], **fields)


def _arrival(callback: Callback, stored_source: object, intake: Intake) -> Arrival:
    source = Source.model_validate(stored_source)
    return intake.arrival(callback, (_name(source.topic), source.partition, source.offset))


def _name(value: object) -> str:
    name = stored_identifier(value) if isinstance(value, str) else None
    if name is None:
        raise Refusal(Reason.MALFORMED, "not a ticket")
    return name


def payments_first(arrival: Arrival) -> tuple[bool, int, tuple[str, int, int]]:
    reading, letter = arrival.reading, arrival.past.letter
    kind = reading.kind if isinstance(reading, Movement) else letter and letter.kind
    return kind in ("refund", "dispute"), arrival.callback.received_at_ms, arrival.source
