"""Fills an empty store from the topics, and hands the group over to it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from pydantic import ValidationError

from minorunit.clock import now_ms
from minorunit.config import Config, Settings
from minorunit.config.accounts import Accounts
from minorunit.contracts.common import Source
from minorunit.contracts.dead_letter import DeadLetter
from minorunit.contracts.event import Event
from minorunit.contracts.json_text import json_bytes
from minorunit.contracts.times import to_ms
from minorunit.errors import Failed
from minorunit.kafka.cluster import Cluster, Committed, Partition
from minorunit.kafka.producer import transactional_producer
from minorunit.kafka.scan import scan
from minorunit.kafka.stamp import Stamp, stamp_of
from minorunit.kafka.topics import group_member_count
from minorunit.ops.wiring.migrating import still_running
from minorunit.pipeline import recovered
from minorunit.pipeline.callbacks import share_body
from minorunit.pipeline.changes import Changes
from minorunit.pipeline.dead_letter_format import index_row
from minorunit.pipeline.dead_lettering import with_counted
from minorunit.pipeline.intake import add_expected_record
from minorunit.pipeline.loading import load_book
from minorunit.pipeline.pipeline import Pipeline, policy_of
from minorunit.pipeline.publishing import logged
from minorunit.pipeline.rows import Letter, LoggedEvent
from minorunit.pipeline.stages import Batch, InputRecord, ReadBatch
from minorunit.pipeline.tallies import tally_key
from minorunit.restoring import dead_letters, fitting
from minorunit.restoring.events import keys_needed, restore_event
from minorunit.restoring.facts import keys_in
from minorunit.rules.book import Policy
from minorunit.rules.stored import Payment
from minorunit.store import rebuilding, tables
from minorunit.store.database import Connection
from minorunit.store.session import StoreSession, close_returned
from minorunit.store.store import Store, open_store

Record = TypeVar("Record", Event, DeadLetter)
_Bodies = dict[Source, str]
"""The id of each batched callback's body."""


class RebuildRefused(Failed):
    pass


@dataclass(slots=True)
class Rebuilt:
    expected_records: int = 0
    events: int = 0
    open_dead_letters: int = 0
    unreadable_records: int = 0
    reread_records: int = 0


async def rebuild_store(settings: Settings, reread_ms: int) -> Rebuilt:
    kafka, policy, done = settings.kafka, policy_of(settings), Rebuilt()
    async with Cluster(kafka) as cluster:
        inputs = await cluster.partitions(settings.input_topics)
        await _require_stopped(settings)
        async with open_store(settings.store, create=True) as store:
            if not await rebuilding.begin(store):
                raise RebuildRefused("the store is not empty; point store.url at a new one")
            # Ends what a killed worker left open, so that its offsets are final.
            for partition in inputs:
                async with transactional_producer(kafka, partition.producer_name):
                    pass
            committed = await cluster.committed(inputs)
            rewound = await _rewound(settings, cluster, committed, reread_ms)
            done.reread_records = sum(committed[each].offset - rewound[each] for each in rewound)

            await _restore_expected(settings, store, committed, done)
            async for records in scan(kafka, kafka.normalized_topic):
                events = _parsed(records, Event, done)
                done.events += await store.transact(partial(_restore_events, events, policy))
            await fit_payments(store, policy)
            bodies: _Bodies = {}
            for is_wanted in (_goes_first, lambda letter: not _goes_first(letter)):
                async for records in scan(kafka, kafka.dead_letter_topic):
                    parsed = _parsed(
                        records, DeadLetter, done if is_wanted is _goes_first else Rebuilt()
                    )
                    letters = [letter for letter, _ in parsed if is_wanted(letter)]
                    await store.transact(partial(_restore_letters, letters, bodies))

            await _require_stopped(settings)
            await _hand_over(settings, store, committed, rewound)
            done.open_dead_letters = await rebuilding.finish(store, map(str, inputs))
    return done


def _goes_first(letter: DeadLetter) -> bool:
    """The others need them: a refund its held payment, and a cut item its batch's body."""
    if letter.item is not None:
        return not letter.truncated
    return letter.kind != "refund"


async def _require_stopped(settings: Settings) -> None:
    if count := await group_member_count(settings.kafka):
        raise RebuildRefused(still_running(settings, count))


async def _restore_expected(
    settings: Settings, store: Store, committed: dict[Partition, Committed], done: Rebuilt
) -> None:
    """A record that no worker has read is left to one, which publishes what it changes."""
    pipeline = Pipeline(Config(settings, Accounts([], {})), None, None)
    async for records in scan(settings.kafka, settings.kafka.expected_topic):
        batch = Batch()
        for record in records:
            read = committed.get(Partition(record.topic, record.partition))
            if read is None or record.offset < read.offset:
                add_expected_record(batch, record, now_ms())
        # Invalid ones have their dead letters already, or get them when a worker reads them.
        batch.arrivals.clear()
        done.expected_records += len(batch.expected)
        await store.transact(partial(_decide, pipeline, batch))


async def _decide(pipeline: Pipeline, batch: Batch, connection: Connection) -> None:
    await pipeline.decide(ReadBatch(batch, []), StoreSession(connection), now_ms())


def _parsed(
    records: Sequence[InputRecord], model: type[Record], done: Rebuilt
) -> list[tuple[Record, InputRecord]]:
    parsed = []
    for record in records:
        try:
            parsed.append((model.model_validate_json(record.value or b""), record))
        except ValidationError:
            done.unreadable_records += 1
    return parsed


async def _restore_events(
    events: list[tuple[Event, InputRecord]], policy: Policy, connection: Connection
) -> int:
    session = StoreSession(connection)
    keys = {key for event, _ in events for key in keys_needed(event)}
    references = {each.reference for each, _ in events if each.reference}
    changes = Changes(await load_book(session, keys, references, policy=policy), now_ms())
    for event, record in events:
        if restore_event(changes.book, event):
            changes.events.append(logged(event, record.value or b"", record.timestamp))
            if not event.correction:
                _tally(changes, changes.events[-1], "event")
    await session.save(changes)
    resolved = [event.dead_letter_id for event, _ in events if event.dead_letter_id]
    await rebuilding.note_resolved(connection, resolved, changes.now_ms)
    return len(changes.events)


async def fit_payments(store: Store, policy: Policy) -> None:
    """Call once every event is restored."""
    last_key = ""
    sql = f"SELECT key FROM {tables.PAYMENTS.name} WHERE key > $1 ORDER BY key LIMIT 1000"
    while rows := await store.query(sql, last_key):
        last_key = rows[-1][0]
        await store.transact(partial(_fit, [row[0] for row in rows], policy))


async def _fit(keys: list[str], policy: Policy, connection: Connection) -> None:
    session = StoreSession(connection)
    book = await load_book(session, set(keys), set(), policy=policy)
    for key in keys:
        if isinstance(payment := book.documents.get(key), Payment):
            fitting.fit(book.ledger(key), book)
            for reference in payment.references:
                if book.order(reference).side(payment.is_test).standing.waiver:
                    fitting.use_up_waiver(book.edit_side(book.ledger(key), reference))
    await session.save(Changes(book, now_ms()))


async def _restore_letters(
    letters: list[DeadLetter], bodies: _Bodies, connection: Connection
) -> None:
    session = StoreSession(connection)
    keys = {key for letter in letters for key in keys_in(letter)}
    references = {each.reference for each in letters if each.reference}
    book = await load_book(session, keys, references, more_keys=dead_letters.pending_keys)
    changes = Changes(book, now_ms())
    ids = {letter.id for letter in letters}
    rows = await session.letters(ids)
    resolved = await rebuilding.resolved_among(connection, ids)
    for letter in letters:
        record, before = letter.model_dump(), rows.get(letter.id)
        # A topic cannot vouch for what was fetched. Fetching it again does.
        record["verified"] = letter.verified and letter.source.topic != recovered.SOURCE
        received_at = letter.callback.received_at or letter.failed_at
        row = index_row(record, to_ms(received_at), to_ms(letter.failed_at))
        # Two partitions publish in either order, so the last record may not be the latest attempt.
        if before and (before.verified, before.attempts) > (row.verified, row.attempts):
            row = before
        else:
            if letter.item is not None and not letter.truncated:
                bodies[letter.source] = share_body(record["callback"], changes.bodies)
            if letter.item is not None and letter.source in bodies:
                row.body_id, record["callback"], record["truncated"] = (
                    bodies[letter.source],
                    None,
                    False,
                )
            changes.letter_records[row.id] = json_bytes(record)
            resolution = dead_letters.restore_dead_letter(book, letter, letter.id in resolved)
            if resolution:
                row.state, row.resolution = "resolved", resolution
        row.received_at_ms = min(to_ms(received_at), (before or row).received_at_ms)
        row.attempts = max(letter.attempts, before.attempts if before else 0)
        source = letter.source
        counted = before.counted if before else "{}"
        row.counted = with_counted(counted, source.topic, source.partition, source.offset)
        if before is None and row.state == "open" and row.reason != "invalid_expected":
            _tally(changes, row, "dead_letter")
        rows[row.id] = changes.changed_letters[row.id] = row
    await session.save(changes)
    returned = [letter_id for letter_id, change in book.letter_changes if change == "returned"]
    await close_returned(connection, returned, changes.now_ms)


def _tally(changes: Changes, row: LoggedEvent | Letter, outcome: str) -> None:
    for name in ("received", outcome):
        changes.tallies[tally_key(row.received_at_ms, row.provider, row.account, name)] += 1


def _last_record_ms(committed: Committed) -> int:
    stamp = stamp_of(committed)
    return stamp.last_record_ms if stamp else now_ms()


async def _rewound(
    settings: Settings, cluster: Cluster, committed: dict[Partition, Committed], reread_ms: int
) -> dict[Partition, int]:
    """The offsets from which the raw partitions are to be read again."""
    raw = [each for each in committed if each.topic in settings.raw_topics]
    if not raw or not reread_ms:
        return {}
    starts = await cluster.offsets_at({e: _last_record_ms(committed[e]) - reread_ms for e in raw})
    return {each: min(offset, committed[each].offset) for each, offset in starts.items()}


async def _hand_over(
    settings: Settings,
    store: Store,
    committed: dict[Partition, Committed],
    rewound: dict[Partition, int],
) -> None:
    """Stamps every offset with the new store."""
    stamped = {
        each: Stamp(store.id, 1, _last_record_ms(old)).at(rewound.get(each, old.offset))
        for each, old in committed.items()
    }
    if stamped:
        async with transactional_producer(settings.kafka, "rebuild") as producer:
            await producer.publish({}, stamped)
