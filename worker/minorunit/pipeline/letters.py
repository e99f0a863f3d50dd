"""Keeps one dead letter per failing callback, through retries, replays and rewinds."""

from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Any

import orjson

from minorunit.contracts.json_text import json_bytes
from minorunit.pipeline.changes import Changes, Outcome, Outgoing
from minorunit.pipeline.records import cut_to_fit, traceparent
from minorunit.pipeline.rows import AuditEntry, Letter
from minorunit.pipeline.work import Job

WORKER = "worker"

# Room for the key, the headers and Kafka's own framing.
_FRAMING_BYTES = 1024


@dataclass(slots=True)
class Failure:
    outcome: Outcome
    record: dict[str, Any]


@dataclass(slots=True)
class Resolution:
    dead_letter_id: str
    outcome: str
    """`waiting` if a replay is not over yet."""


def letter_id_of_event(event_id: str) -> str:
    return f"dl_{event_id[:24]}"


def letter_id_of_body(job: Job, item: int | None) -> str:
    """For a callback that was not read. A retry has the same body but may be signed anew."""
    callback = job.callback
    name = callback.account or callback.provider
    query = (callback.url or "").partition("?")[2]
    origin = f"{name}\n{callback.route}\n{query}\n{item}\n{job.is_callback}\n"
    return letter_id_of_event(sha256(origin.encode() + callback.body).hexdigest())


def index_row(record: dict[str, Any], received_at_ms: int, failed_at_ms: int) -> Letter:
    received, expected = record["received"] or {}, record["expected"] or {}
    return Letter(
        id=record["id"],
        state="open",
        reason=record["reason"],
        message=record["message"],
        provider=record["provider"],
        account=record["account"],
        reference=record["reference"],
        kind=record["kind"],
        event_id=record["event_id"],
        currency=received.get("currency"),
        received_minor=received.get("minor"),
        expected_currency=expected.get("currency"),
        expected_minor=expected.get("minor"),
        attempts=record["attempts"],
        verified=int(record["verified"]),
        received_at_ms=received_at_ms,
        failed_at_ms=failed_at_ms,
    )


def with_counted(counted: str, topic: str, partition: int, offset: int) -> str:
    offsets = orjson.loads(counted)
    name = f"{topic}/{partition}"
    offsets[name] = max(offset, offsets.get(name, -1))
    return orjson.dumps(offsets).decode()


def _grounds(row: Letter) -> tuple[object, ...]:
    return row.reason, row.expected_minor, row.expected_currency


class LetterBook:
    """Applies a batch's failures and resolutions to the rows that they touch."""

    def __init__(self, rows: dict[str, Letter], changes: Changes, limit_bytes: int) -> None:
        self._rows = rows
        self._changes = changes
        self._limit_bytes = limit_bytes - _FRAMING_BYTES

    def fail(self, failure: Failure) -> None:
        job, record, changes = failure.outcome.job, failure.record, self._changes
        before = self._rows.get(record["id"])
        is_replay = job.letter_id == record["id"]
        counted = with_counted(before.counted if before else "{}", *job.source)
        is_reread = (
            before is not None
            and not is_replay
            and counted == before.counted
            and before.state != "resolved"
            and (before.reason == record["reason"] or not record["verified"])
        )
        record["attempts"] = (before.attempts if before else 0) + (not is_reread)
        whole = failure.outcome.record = json_bytes(record)
        if is_reread:
            return
        row = self._row_after(failure, before, whole, is_replay)
        row.counted = counted
        self._put(row)
        if before is None or is_replay or row.reason != before.reason or row.state != before.state:
            self._audit(row.id, "failed", f"{row.reason}: {row.message}")
        fits = len(whole) <= self._limit_bytes
        value = whole if fits else cut_to_fit(record, job, self._limit_bytes)
        time, trace = record["failed_at"], traceparent(job)
        changes.outgoing.append(
            Outgoing("dead_letters", row.id, value, row.id, "dead_letter", row.account, time, trace)
        )

    def _row_after(
        self, failure: Failure, before: Letter | None, whole: bytes, is_replay: bool
    ) -> Letter:
        record, now_ms = failure.record, self._changes.now_ms
        is_retry = before is not None and not is_replay and before.state != "resolved"
        if before and is_retry and not record["verified"] and record["event_id"] is None:
            # Anyone can send the same body again, and must not replace the callback that we hold.
            return replace(before, attempts=record["attempts"], failed_at_ms=now_ms)
        self._changes.letter_records[record["id"]] = whole
        row = index_row(record, failure.outcome.job.callback.received_at_ms, now_ms)
        if before and is_retry and (before.state != "discarded" or before.reason == row.reason):
            row.state, row.due_at_ms, row.sent = before.state, before.due_at_ms, before.sent
            # An approval holds only for what the operator saw.
            row.approval = before.approval if _grounds(row) == _grounds(before) else None
        return row

    def resolve(self, resolution: Resolution) -> None:
        row = self._rows.get(resolution.dead_letter_id)
        if row is None or row.state == "resolved":
            return
        row = replace(row, due_at_ms=None, sent=0)
        if resolution.outcome != "waiting":
            row.state, row.resolution, row.approval = "resolved", resolution.outcome, None
            self._audit(row.id, "resolved", resolution.outcome)
        self._put(row)

    def request_replay(self, dead_letter_id: str, actor: str) -> None:
        row = self._rows.get(dead_letter_id)
        if row and row.state == "open" and row.reason != "invalid_expected":
            self._put(replace(row, state="replaying", due_at_ms=self._changes.now_ms, sent=0))
            self._audit(row.id, "replay", "asked through the retry topic", actor)

    def _put(self, row: Letter) -> None:
        changes = self._changes
        is_new = row.id not in self._rows or row.id in changes.new_letters
        (changes.new_letters if is_new else changes.changed_letters)[row.id] = row
        self._rows[row.id] = row

    def _audit(self, dead_letter_id: str, action: str, note: str, actor: str = WORKER) -> None:
        entry = AuditEntry(dead_letter_id, self._changes.now_ms, actor, action, note)
        self._changes.audit.append(entry)
