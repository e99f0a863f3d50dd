"""Finding dead letters, and the three things that an operator can do to one."""

from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import orjson

from minorunit.contracts.reasons import APPROVABLE, Reason
from minorunit.contracts.times import from_ms, rfc3339
from minorunit.money import Money
from minorunit.pipeline.rows import AuditEntry, Letter
from minorunit.store import schema
from minorunit.store.database import Connection
from minorunit.store.session import letter_from
from minorunit.store.store import Store

_STEP_ROWS = 2000
_SELECT = f"SELECT {schema.LETTERS.column_list} FROM dead_letters"

# Spelled so that the index on state is not chosen: each step would read every open row.
_STATE_UNINDEXED = "state || ''"

Position = tuple[int, str]
"""A place in the order of receipt: a time and an id."""


@dataclass(frozen=True, slots=True)
class Filter:
    """A row must meet every field that is given, by any one of that field's values."""

    ids: tuple[str, ...] = ()
    states: tuple[str, ...] = ()
    reasons: tuple[str, ...] = ()
    providers: tuple[str, ...] = ()
    accounts: tuple[str, ...] = ()
    references: tuple[str, ...] = ()
    currencies: tuple[str, ...] = ()
    """The received or the expected one."""
    since_ms: int | None = None
    until_ms: int | None = None
    failed_by_ms: int | None = None
    """Leaves out what has failed since a count was shown."""


class Count(NamedTuple):
    state: str
    reason: str
    letters: int


class Queue(NamedTuple):
    """The replays that are not decided yet, whoever asked for them."""

    due: int
    sent: int


def _where(wanted: Filter, state_column: str = "state") -> tuple[str, list[Any]]:
    conditions = {
        "id = ANY($)": list(wanted.ids) or None,
        f"{state_column} = ANY($)": list(wanted.states) or None,
        "reason = ANY($)": list(wanted.reasons) or None,
        "provider = ANY($)": list(wanted.providers) or None,
        "account = ANY($)": list(wanted.accounts) or None,
        "reference = ANY($)": list(wanted.references) or None,
        "(currency = ANY($) OR expected_currency = ANY($))": list(wanted.currencies) or None,
        "received_at_ms >= $": wanted.since_ms,
        "received_at_ms < $": wanted.until_ms,
        "failed_at_ms <= $": wanted.failed_by_ms,
    }
    given = {sql: value for sql, value in conditions.items() if value is not None}
    numbered = [sql.replace("$", f"${number}") for number, sql in enumerate(given, 1)]
    return " AND ".join(numbered) or "true", list(given.values())


async def counts(store: Store, wanted: Filter) -> list[Count]:
    where, values = _where(wanted)
    sql = f"SELECT state, reason, count(*) FROM dead_letters WHERE {where} GROUP BY state, reason"
    return [Count(*row) for row in await store.query(sql, *values)]


async def newest(
    store: Store, wanted: Filter, limit: int, before: Position | None = None
) -> list[Letter]:
    where, values = _where(wanted)
    if before:
        where += f" AND (received_at_ms, id) < (${len(values) + 1}, ${len(values) + 2})"
        values += before
    sql = f"{_SELECT} WHERE {where} ORDER BY received_at_ms DESC, id DESC LIMIT {limit:d}"
    return list(map(letter_from, await store.query(sql, *values)))


async def oldest_first(
    connection: Connection, wanted: Filter
) -> AsyncIterator[list[tuple[str, str, str | None]]]:
    """The id, reason and kind of each, in steps."""
    where, values = _where(wanted, _STATE_UNINDEXED)
    sql = (
        f"SELECT received_at_ms, id, reason, kind FROM dead_letters WHERE {where} "
        f"AND (received_at_ms, id) > (${len(values) + 1}, ${len(values) + 2}) "
        f"ORDER BY received_at_ms, id LIMIT {_STEP_ROWS}"
    )
    after: Position = (-1, "")
    while rows := await connection.fetch(sql, *values, *after):
        after = (rows[-1][0], rows[-1][1])
        yield [(row[1], row[2], row[3]) for row in rows]


async def by_ids(store: Store, ids: Sequence[str]) -> list[Letter]:
    rows = await store.query(f"{_SELECT} WHERE id = ANY($1) ORDER BY received_at_ms, id", list(ids))
    return list(map(letter_from, rows))


async def history(store: Store, ids: Sequence[str], limit: int) -> list[AuditEntry]:
    """The latest entries, oldest first."""
    rows = await store.query(
        f"SELECT {schema.AUDIT.column_list} FROM audit WHERE dead_letter_id = ANY($1) "
        f"ORDER BY number DESC LIMIT {limit:d}",
        list(ids),
    )
    return [AuditEntry(*row) for row in reversed(rows)]


async def replay_queue(store: Store) -> Queue:
    ((due, sent),) = await store.query(
        "SELECT count(*), count(nullif(sent, 0)) FROM dead_letters WHERE due_at_ms IS NOT NULL"
    )
    return Queue(due, sent)


async def mark_for_replay(store: Store, ids: Sequence[str], actor: str, now_ms: int) -> list[str]:
    """Returns the ids that were still open. A worker does the rest."""
    return await _change_open(
        store,
        ids,
        "state = 'replaying', due_at_ms = $2, sent = 0, approval = NULL",
        "reason <> $3",
        (now_ms, Reason.INVALID_EXPECTED.value),
        AuditEntry("", now_ms, actor, "replay", ""),
    )


async def approve(
    store: Store, letter_id: str, amount: Money, actor: str, note: str, now_ms: int
) -> bool:
    """False unless it is open, may be approved, and is for just that amount."""
    approval = {
        "by": actor,
        "note": note,
        "at": rfc3339(from_ms(now_ms)),
        "minor": amount.minor,
        "currency": amount.currency,
    }
    reasons = [reason.value for reason in APPROVABLE]
    changed = await _change_open(
        store,
        [letter_id],
        "state = 'replaying', due_at_ms = $2, sent = 0, approval = $3",
        "reason = ANY($4) AND received_minor = $5 AND currency = $6",
        (now_ms, orjson.dumps(approval).decode(), reasons, amount.minor, amount.currency),
        AuditEntry("", now_ms, actor, "approve", f"{amount}: {note}"),
    )
    return bool(changed)


async def discard(
    store: Store, ids: Sequence[str], actor: str, note: str, now_ms: int
) -> list[str]:
    """Returns the ids that were still open."""
    entry = AuditEntry("", now_ms, actor, "discard", note)
    return await _change_open(store, ids, "state = 'discarded'", "true", (), entry)


async def _change_open(
    store: Store,
    ids: Sequence[str],
    assignments: str,
    condition: str,
    values: tuple[Any, ...],
    entry: AuditEntry,
) -> list[str]:
    # Rows are locked in the order in which the worker locks them.
    sql = (
        f"UPDATE dead_letters SET {assignments} WHERE id IN (SELECT id FROM dead_letters "
        f"WHERE id = ANY($1) AND {_STATE_UNINDEXED} = 'open' AND {condition} "
        "ORDER BY id FOR UPDATE) RETURNING id"
    )

    async def change(connection: Connection) -> list[str]:
        changed = [row[0] for row in await connection.fetch(sql, list(ids), *values)]
        await connection.insert(schema.AUDIT, [(each, *entry[1:]) for each in changed])
        return changed

    return await store.transact(change)
