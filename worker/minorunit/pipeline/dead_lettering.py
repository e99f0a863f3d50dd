"""Keeps one dead letter per failing callback, through retries, replays and rewinds."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, cast

import orjson

from minorunit.contracts.json_text import json_bytes
from minorunit.pipeline.callbacks import Kept, traceparent
from minorunit.pipeline.changes import Changes, Outgoing, Session
from minorunit.pipeline.dead_letter_format import cut_to_fit, index_row, letter_record
from minorunit.pipeline.letter_states import LETTER_STATES, Step, after, allows, state_of_letter
from minorunit.pipeline.rows import AuditEntry, Letter, LetterState
from minorunit.pipeline.stages import Outcome
from minorunit.rules.results import Held

WORKER = "worker"
MOST_COPIED_BYTES = 1024 * 1024
"""How much of one batched callback its items' dead letters may repeat on the topic."""

# Room for the key, the headers and Kafka's own framing.
_FRAMING_BYTES = 1024


@dataclass(slots=True)
class Failure:
    outcome: Outcome
    held: Held
    kept: Kept

    @property
    def letter_id(self) -> str:
        return self.held.letter_id


@dataclass(slots=True)
class Resolution:
    letter_id: str
    outcome: str
    """`waiting` if a replay is not over yet."""


LetterStep = Failure | Resolution | tuple[str, Step]


async def apply_to_letters(
    steps: list[LetterStep],
    replay_requests: list[tuple[str, str]],
    session: Session,
    changes: Changes,
    record_limit_bytes: int,
) -> None:
    if not steps and not replay_requests:
        return
    ids = {
        each[0] if isinstance(each, tuple) else each.letter_id
        for each in (*steps, *replay_requests)
    }
    letters = _Letters(await session.letters(ids), changes, record_limit_bytes)
    for step in steps:
        if isinstance(step, Failure):
            letters.fail(step)
        elif isinstance(step, Resolution):
            letters.resolve(step)
        else:
            letters.take(*step)
    for letter_id, actor in replay_requests:
        letters.request_replay(letter_id, actor)


def may_take(letter: Letter, step: Step) -> bool:
    if letter.reason == "invalid_expected" and step is not Step.DISCARD:
        return False
    return allows(state_of_letter(letter.state, letter.resolution), step)


def state_after(step: Step) -> LetterState:
    return cast(LetterState, LETTER_STATES[after(step)])


def with_counted(counted: str, topic: str, partition: int, offset: int) -> str:
    offsets = orjson.loads(counted)
    name = f"{topic}/{partition}"
    offsets[name] = max(offset, offsets.get(name, -1))
    return orjson.dumps(offsets).decode()


def _grounds(row: Letter) -> tuple[object, ...]:
    return row.reason, row.expected_minor, row.expected_currency


def _figures(row: Letter) -> tuple[object, ...]:
    return *_grounds(row), row.received_minor, row.net_change_minor


def _is_no_news(row: Letter, before: Letter) -> bool:
    """Nobody asked for this attempt, and it ended as the last one did."""
    is_alike = (row.reason, row.reference) == (before.reason, before.reference)
    return is_alike and before.woken_by == Step.REPLAY


def _stands(before: Letter, row: Letter) -> bool:
    """Our own asking is no further attempt, unless it proves what was not proven."""
    return bool(before.verified) and before.state != "resolved" and before.reason == row.reason


class _Letters:
    """Applies a batch's failures and resolutions to the rows that they touch."""

    def __init__(self, rows: dict[str, Letter], changes: Changes, limit_bytes: int) -> None:
        self._rows = rows
        self._changes = changes
        self._limit_bytes = limit_bytes - _FRAMING_BYTES
        self._copied_bytes: Counter[str] = Counter()

    def fail(self, failure: Failure) -> None:
        item, changes = failure.outcome.item, self._changes
        arrival, before = item.arrival, self._rows.get(failure.letter_id)
        record = letter_record(item, failure.held, changes.now_ms)
        row = index_row(record, arrival.callback.received_at_ms, changes.now_ms)
        if before:
            row.received_at_ms = min(row.received_at_ms, before.received_at_ms)
        is_replay = arrival.past.letter is not None and arrival.past.letter.id == row.id
        if before and is_replay and _is_no_news(row, before):
            return self._leave_open(before, row, record, failure.kept)

        is_fetched_anew = arrival.past.recovered and not is_replay
        if before and is_fetched_anew and _stands(before, row):
            return None

        counted = with_counted(before.counted if before else "{}", *arrival.source)
        is_reread = (
            before is not None
            and not (is_replay or is_fetched_anew)
            and counted == before.counted
            and before.state != "resolved"
            and (before.reason == row.reason or not row.verified)
        )
        row.attempts = record["attempts"] = (before.attempts if before else 0) + (not is_reread)
        whole = failure.outcome.record = self._with_callback(record, failure.kept)
        if is_reread:
            return None
        row.body_id, row.recovered = failure.kept.body_id, int(arrival.past.recovered)
        row = self._row_after(row, before, json_bytes(record) if row.body_id else whole, is_replay)
        row.counted = counted
        self._put(row)
        if before is None or is_replay or row.reason != before.reason or row.state != before.state:
            self._audit(row.id, "failed", f"{row.reason}: {row.message}")
        if len(whole) > self._limit_bytes:
            whole = cut_to_fit(record, failure.kept.callback, self._limit_bytes)
        time, trace = record["failed_at"], traceparent(arrival.callback)
        return changes.outgoing.append(
            Outgoing("dead_letters", row.id, whole, row.id, "dead_letter", row.account, time, trace)
        )

    def _leave_open(self, before: Letter, row: Letter, record: dict[str, Any], kept: Kept) -> None:
        """Nothing is published, but an operator must see and approve the figures of today."""
        if _figures(row) == _figures(before):
            return self._put(replace(before, state="open", due_at_ms=None, sent=0, woken_by=None))
        record["attempts"] = row.attempts = before.attempts
        row.counted, row.recovered, row.body_id = before.counted, before.recovered, kept.body_id
        stored = record if kept.body_id else {**record, "callback": kept.envelope}
        self._changes.letter_records[row.id] = json_bytes(stored)
        return self._put(row)

    def _with_callback(self, record: dict[str, Any], kept: Kept) -> bytes:
        if kept.body_id:
            if self._copied_bytes[kept.body_id] >= MOST_COPIED_BYTES:
                return cut_to_fit(record, kept.callback, 0)
            self._copied_bytes[kept.body_id] += len(self._changes.bodies[kept.body_id])
        return json_bytes({**record, "callback": kept.envelope})

    def _row_after(
        self, row: Letter, before: Letter | None, stored: bytes, is_replay: bool
    ) -> Letter:
        is_retry = before is not None and not is_replay and before.state != "resolved"
        if before and is_retry and not row.verified and row.event_id is None:
            # Anyone can send the same body again, and must not replace the callback that we hold.
            return replace(before, attempts=row.attempts, failed_at_ms=row.failed_at_ms)
        self._changes.letter_records[row.id] = stored
        if before and is_retry and (before.state != "discarded" or before.reason == row.reason):
            row.state, row.due_at_ms, row.sent = before.state, before.due_at_ms, before.sent
            row.woken_by = before.woken_by
            # An approval holds only for what the operator saw.
            row.approval = before.approval if _grounds(row) == _grounds(before) else None
        return row

    def resolve(self, resolution: Resolution) -> None:
        row = self._rows.get(resolution.letter_id)
        if row is None or row.state in ("resolved", "discarded"):
            return
        row = replace(row, due_at_ms=None, sent=0)
        if resolution.outcome != "waiting":
            row.state, row.resolution = "resolved", resolution.outcome
            row.approval = row.woken_by = None
            self._audit(row.id, "resolved", resolution.outcome)
        self._put(row)

    def take(self, letter_id: str, step: Step) -> None:
        """A step that the rules ask for, because of another movement."""
        row = self._rows.get(letter_id)
        if row is None or not may_take(row, step):
            return
        self._queue(replace(row, resolution=None, woken_by=step.value), step)
        if row.state != "open":
            self._audit(letter_id, "reopened", "its payment has changed")

    def request_replay(self, letter_id: str, actor: str) -> None:
        row = self._rows.get(letter_id)
        if row and may_take(row, Step.REPLAY):
            self._queue(row, Step.REPLAY)
            self._audit(row.id, "replay", "asked through the retry topic", actor)

    def _queue(self, row: Letter, step: Step) -> None:
        self._put(replace(row, state=state_after(step), due_at_ms=self._changes.now_ms, sent=0))

    def _put(self, row: Letter) -> None:
        changes = self._changes
        is_new = row.id not in self._rows or row.id in changes.new_letters
        (changes.new_letters if is_new else changes.changed_letters)[row.id] = row
        self._rows[row.id] = row

    def _audit(self, dead_letter_id: str, action: str, note: str, actor: str = WORKER) -> None:
        entry = AuditEntry(dead_letter_id, self._changes.now_ms, actor, action, note)
        self._changes.audit.append(entry)
