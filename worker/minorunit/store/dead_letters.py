"""Finding dead letters, and the things that an operator can do to one."""

from collections.abc import AsyncIterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from minorunit.contracts.reasons import APPROVABLE, Reason
from minorunit.contracts.times import from_ms, rfc3339
from minorunit.money import Money
from minorunit.pipeline.dead_lettering import state_after
from minorunit.pipeline.letter_states import LETTER_STATES, MOVES, Step
from minorunit.pipeline.rows import AuditEntry, Instruction, Letter
from minorunit.rules.identity.keys import payment_key
from minorunit.store import reviews, tables
from minorunit.store.database import Connection
from minorunit.store.session import letter_from
from minorunit.store.store import Store

_STEP_ROWS = 2000
_SELECT = f"SELECT {tables.LETTERS.column_list} FROM dead_letters"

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


async def of_payments(store: Store, payment_ids: Sequence[str], limit: int) -> list[Letter]:
    sql = f"{_SELECT} WHERE provider_payment_id = ANY($1) LIMIT {limit:d}"
    return list(map(letter_from, await store.query(sql, list(payment_ids))))


async def history(store: Store, ids: Sequence[str], limit: int) -> list[AuditEntry]:
    """The latest entries, oldest first."""
    rows = await store.query(
        f"SELECT {tables.AUDIT.column_list} FROM audit WHERE dead_letter_id = ANY($1) "
        f"ORDER BY number DESC LIMIT {limit:d}",
        list(ids),
    )
    return [AuditEntry(*row) for row in reversed(rows)]


async def replay_queue(store: Store) -> Queue:
    ((due, sent),) = await store.query(
        "SELECT count(*), count(nullif(sent, 0)) FROM dead_letters WHERE due_at_ms IS NOT NULL"
    )
    return Queue(due, sent)


async def mark_for_replay(
    store: Store, ids: Sequence[str], actor: str, now_ms: int, note: str = ""
) -> list[str]:
    """Returns the ids that were still open. A worker does the rest."""
    entry = AuditEntry("", now_ms, actor, Step.REPLAY.value, note)
    return await _take(store, ids, entry, None, "reason <> $5", Reason.INVALID_EXPECTED.value)


async def approve(
    store: Store, letter_id: str, amount: Money, actor: str, note: str, now_ms: int
) -> bool:
    """False unless it is open, may be approved, and is for just that amount."""
    entry = AuditEntry("", now_ms, actor, Step.APPROVE.value, f"{amount}: {note}")
    approval = Instruction(actor, note, rfc3339(from_ms(now_ms)), amount.minor, amount.currency)
    condition = "reason = ANY($5) AND received_minor = $6 AND currency = $7"
    values = [reason.value for reason in APPROVABLE], amount.minor, amount.currency
    return bool(await _take(store, [letter_id], entry, approval, condition, *values))


async def attach(
    store: Store, letter_id: str, reference: str, actor: str, note: str, now_ms: int
) -> bool:
    """False unless it is open, and the rules have seen its movement."""
    entry = AuditEntry("", now_ms, actor, Step.ATTACH.value, f"to {reference}: {note}")
    instruction = Instruction(actor, note, rfc3339(from_ms(now_ms)), reference=reference)
    return bool(await _take(store, [letter_id], entry, instruction, "event_id IS NOT NULL"))


async def split(
    store: Store, letter_id: str, shares: Mapping[str, Money], actor: str, note: str, now_ms: int
) -> bool:
    """False unless it is open, is no payout, and is of just the shares' sum."""
    shown = ", ".join(f"{reference} {amount}" for reference, amount in shares.items())
    entry = AuditEntry("", now_ms, actor, Step.SPLIT.value, f"into {shown}: {note}")
    shares_minor = {reference: amount.minor for reference, amount in shares.items()}
    instruction = Instruction(actor, note, rfc3339(from_ms(now_ms)), shares_minor=shares_minor)
    (currency,) = {each.currency for each in shares.values()}
    condition = "kind <> 'payout' AND received_minor = $5 AND currency = $6"
    total_minor = sum(shares_minor.values())
    return bool(
        await _take(store, [letter_id], entry, instruction, condition, total_minor, currency)
    )


async def discard(
    store: Store, ids: Sequence[str], actor: str, note: str, now_ms: int
) -> list[str]:
    """Returns the ids that were still open."""
    entry = AuditEntry("", now_ms, actor, Step.DISCARD.value, note)
    return await _take(store, ids, entry, None, "true")


async def _take(
    store: Store,
    ids: Sequence[str],
    entry: AuditEntry,
    instruction: Instruction | None,
    condition: str,
    *values: Any,
) -> list[str]:
    """Takes the step that `entry` names. `condition` has its values from $5 on."""
    step = Step(entry.action)
    state, allowed = state_after(step), [LETTER_STATES[each] for each in MOVES[step][0]]
    due_at_ms = entry.at_ms if state == "replaying" else None
    # Rows are locked in the order in which the worker locks them.
    sql = (
        f"UPDATE dead_letters SET state = '{state}', due_at_ms = $2, sent = 0, approval = $3 "
        "WHERE id IN (SELECT id FROM dead_letters WHERE id = ANY($1) "
        f"AND {_STATE_UNINDEXED} = ANY($4) AND {condition} ORDER BY id FOR UPDATE) "
        "RETURNING id, reason, account, provider_payment_id"
    )
    stored = instruction and instruction.stored()

    async def change(connection: Connection) -> list[str]:
        rows = await connection.fetch(sql, list(ids), due_at_ms, stored, allowed, *values)
        changed = [row[0] for row in rows]
        await connection.insert(tables.AUDIT, [(each, *entry[1:]) for each in changed])
        if step is Step.DISCARD:
            # That says that it is its twin, which a worker must now tie it to.
            tied = [
                (None, [payment_key(account, "payment", payment_id)])
                for _, reason, account, payment_id in rows
                if reason == Reason.POSSIBLE_DUPLICATE and payment_id
            ]
            await reviews.ask(connection, tied, entry.at_ms)
        return changed

    return await store.transact(change)
