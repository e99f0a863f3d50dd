"""What can become of a movement, besides being published or skipped."""

from msgspec import Struct

from minorunit.contracts.event import Kind, Status
from minorunit.money import Money
from minorunit.rules.admission.rulings import Refuse, Request, Skip, Wait
from minorunit.rules.admission.whose import Doubt
from minorunit.rules.difference import event_ids
from minorunit.rules.difference.publisher import Published
from minorunit.rules.facts.kinds import Capture, status_of
from minorunit.rules.facts.notice import Notice, event_id, letter_id_of
from minorunit.rules.ledger import Ledger
from minorunit.rules.stored import Payment


class Held(Struct):
    """A dead letter, less what its callback says itself."""

    letter_id: str
    refusal: Refuse
    movement_id: str | None = None
    kind: Kind | None = None
    status: Status | None = None
    event_id: str | None = None
    received: Money | None = None
    reference: str | None = None
    is_test: bool = False
    net_change_minor: int = 0


class Waiting(Struct):
    wait: Wait
    reference: str | None
    letter_id: str | None = None
    """The dead letter that holds it meanwhile."""


Result = Published | Held | Waiting | Skip


def held_fact(request: Request, refusal: Refuse) -> Held:
    fact, ledger = request.fact, request.ledger
    assert fact.letter_id is not None
    ids = event_ids.of_fact(fact, ledger, fact.minor)
    is_share = isinstance(fact, Capture) and fact.is_split_off
    return Held(
        fact.letter_id,
        refusal,
        movement_id=ids.movement_id if is_share else fact.id,
        kind=ledger.kind_of(fact),
        status=status_of(fact),
        event_id=ids.event_id,
        received=fact.amount,
        reference=request.reference,
        is_test=ledger.payment.is_test,
        net_change_minor=fact.held_minor,
    )


def held_apart(notice: Notice, refusal: Refuse, payment: Payment, reference: str | None) -> Held:
    """For a callback that contradicts its payment, and so is no fact of it."""
    attempt, movement = notice.attempt, notice.movement
    digest = event_id(notice.account.name, notice.movement_id, notice.type, f" {movement.amount}")
    return Held(
        (attempt.letter_id if attempt.is_alone else None) or letter_id_of(digest),
        refusal,
        movement_id=notice.movement_id,
        kind=movement.kind,
        status=movement.status,
        event_id=notice.event_id(),
        received=movement.amount or movement.refunded_total,
        reference=reference or next(iter(payment.references), None),
        is_test=payment.is_test,
    )


def held_in_doubt(doubt: Doubt, ledger: Ledger) -> Held:
    """Its money is published, perhaps for the wrong order. So the dead letter holds none."""
    fact = doubt.fact
    return Held(
        doubt.letter_id,
        doubt.refusal,
        movement_id=fact.id,
        kind=ledger.kind_of(fact),
        status=status_of(fact),
        event_id=doubt.event_id,
        received=doubt.amount,
        reference=ledger.payment.shares[0].reference,
        is_test=ledger.payment.is_test,
    )
