"""How long a callback waits, and what is kept of it meanwhile."""

from dataclasses import dataclass
from hashlib import sha256

from msgspec.structs import asdict

from minorunit.contracts.json_text import json_bytes
from minorunit.contracts.movement import Movement
from minorunit.pipeline.callbacks import Kept, stored_source
from minorunit.pipeline.dead_letter_format import printable
from minorunit.pipeline.rows import Progress, Waiting
from minorunit.pipeline.stages import Item, Past, Place
from minorunit.rules.admission.rulings import Wait

_FIRST_PAUSE_MS = 500
_LONGEST_PAUSE_MS = 60_000
_DETAIL_CHARACTERS = 300


@dataclass(frozen=True, slots=True)
class Patience:
    wait_ms: int
    outage_ms: int
    polls: bool
    """Whether expected amounts must be asked for again, since nothing announces them."""


def may_wait(item: Item) -> bool:
    past = item.arrival.past
    # A replay has had its wait, unless it never got as far as the rules.
    if past.letter and past.letter.event_id:
        return False
    if past.wait is None:
        return True
    row = past.wait[0]
    # Catching up is all that a payout waits for. For the rest it is only a delay, like an outage.
    is_payout = isinstance(item.reading, Movement) and item.reading.kind == "payout"
    return not row.expired or row.cause == "outage" or (row.cause == "catch_up" and not is_payout)


def may_be_extended(past: Past) -> bool:
    """Once is enough: by the end of a second wait, one that began earlier is over."""
    return past.wait is not None and not past.wait[1].is_extended


def outage_is_over_its_limit(past: Past) -> bool:
    return past.wait is not None and past.wait[0].cause == "outage" and bool(past.wait[0].expired)


def new_waiting_id(source: Place, position: int, now_ms: int) -> str:
    return sha256(f"{source}\n{position}\n{now_ms}".encode()).hexdigest()[:24]


def waiting_row(
    waiting_id: str,
    item: Item,
    kept: Kept,
    reference: str | None,
    wait: Wait,
    letter_id: str | None,
    patience: Patience,
    now_ms: int,
) -> Waiting:
    arrival = item.arrival
    assert arrival.account is not None
    before, earlier = arrival.past.wait or (None, None)
    same_cause = before is not None and before.cause == wait.cause
    tries = earlier.tries + 1 if earlier and same_cause else 0
    pause_ms = min(_FIRST_PAUSE_MS << min(tries, 16), _LONGEST_PAUSE_MS)

    # An outage in between neither restarts the wait nor ends it.
    wait_until_ms = earlier.wait_until_ms if earlier else None
    is_extended = wait.cause == "payment" and before is not None and not may_wait(item)
    if is_extended:
        wait_until_ms = now_ms + patience.wait_ms + _FIRST_PAUSE_MS
    if wait.cause == "outage":
        deadline_ms = before.deadline_ms if before and same_cause else now_ms + patience.outage_ms
    elif wait.cause == "catch_up":
        deadline_ms = now_ms
    else:
        deadline_ms = wait_until_ms = wait_until_ms or now_ms + patience.wait_ms
    asks_again = wait.cause == "outage" or (wait.cause == "expected" and patience.polls)

    progress = Progress(
        callback=None if kept.body_id else kept.envelope,
        source=stored_source(arrival.source),
        verified=item.verified,
        recovered=arrival.past.recovered,
        item=item.index,
        movement=item.reading if isinstance(item.reading, Movement) else None,
        dead_letter_id=letter_id,
        detail=printable(wait.detail, _DETAIL_CHARACTERS),
        tries=tries,
        wait_until_ms=wait_until_ms,
        is_extended=is_extended or bool(earlier and earlier.is_extended),
    )
    return Waiting(
        id=waiting_id,
        cause=wait.cause,
        provider=arrival.account.provider.name,
        account=arrival.account.name,
        reference=reference,
        received_at_ms=arrival.callback.received_at_ms,
        since_ms=before.since_ms if before else now_ms,
        deadline_ms=deadline_ms,
        due_at_ms=now_ms + pause_ms if asks_again else None,
        details=json_bytes(asdict(progress)).decode(),
        body_id=kept.body_id,
    )
