"""Holding the money of dead letters again, once every event is restored."""

import re

from minorunit.contracts.dead_letter import DeadLetter
from minorunit.contracts.reasons import Reason
from minorunit.restoring.events import ledger_under
from minorunit.restoring.facts import fact_of, keys_in
from minorunit.rules.admission import holding, whose
from minorunit.rules.book import Book, Wish, watch, with_latest
from minorunit.rules.facts import recording
from minorunit.rules.facts.kinds import Capture, Claim, Refund, State
from minorunit.rules.identity.keys import payment_key
from minorunit.rules.ledger import Ledger
from minorunit.rules.stored import Order, Origin

# A dead letter has no field for it.
_NAMES_ITS_TWIN = re.compile(r".*? was published as (.+), which may be this same payment")


def pending_keys(book: Book) -> set[str]:
    """The payments that a refund which names none may be held with."""
    return {key for order in book.orders.values() for key in order.pending_keys}


def restore_dead_letter(book: Book, letter: DeadLetter, has_event: bool) -> str | None:
    """Returns how it was resolved since, if it was. `has_event` says that an event names it."""
    if _ask_whose_again(book, letter):
        return None
    if has_event:
        return "event"
    keys, own_id = keys_in(letter), letter.provider_movement_id
    if not (keys and own_id and letter.kind and letter.status):
        return None
    if letter.reason == Reason.CONFLICTING_AMOUNT:
        return None
    if letter.blocked_by and letter.provider_payment_id is None:
        beside = book.order(letter.reference).pending_keys
        blocking = (
            k
            for k in beside
            if any(e.letter_id == letter.blocked_by for e in book.payment(k).facts)
        )
        keys = (*blocking, *keys)
    ledger = ledger_under(keys, book)
    is_part = letter.provider_payment_id not in (own_id.partition("#")[0], None)
    fact = fact_of(letter.kind, letter.status, own_id, letter.received, is_part)
    for each in [each for each in ledger.payment.facts if each.letter_id == letter.id]:
        if each.state is State.RETURNED:
            return "returned"
        ledger.remove(each)
    known = recording.earlier_telling(ledger, fact)
    is_rise = isinstance(fact, Capture) and ledger.admitted.change_by(fact).captured_minor > 0
    if known and known.event_id is not None and not is_rise:
        return "event"

    fact.state, fact.letter_id, fact.held_minor = (
        State.HELD,
        letter.id,
        letter.net_change_minor or 0,
    )
    if isinstance(fact, Claim):
        fact.reference = letter.reference
    ledger.add(fact)
    payment = ledger.payment
    if not payment.shares:
        payment.origin = Origin(letter.provider or "", letter.verified, letter.livemode)
    if letter.kind == "payment" and not ledger.paid_in:
        payment.named_reference = letter.reference or payment.named_reference
    if twin := letter.reason == Reason.POSSIBLE_DUPLICATE and _NAMES_ITS_TWIN.fullmatch(
        letter.message
    ):
        payment.twin_key = payment_key(ledger.account, "payment", twin[1])
    watch(payment, Wish.NEWS, letter.id, True)
    if letter.reference:
        watch_order(
            book.edit_order(letter.reference), ledger.key, letter.id, letter.kind, letter.reason
        )
    close_if_returned(ledger, book)
    return None


def _ask_whose_again(book: Book, letter: DeadLetter) -> bool:
    """For a doubt, answered or not: the event that it is about has only the order first guessed."""
    keys, own_id = keys_in(letter), letter.provider_movement_id
    if not (keys and own_id and letter.event_id == whose.doubt_id(letter.account or "", own_id)):
        return False
    ledger = ledger_under(keys, book)
    for fact in ledger.payment.facts:
        # It may name a telling that was a duplicate, and left no event.
        if fact.id == own_id or (isinstance(fact, Refund) and fact.amount == letter.received):
            ledger.set_portions(fact, None, None)
    watch(ledger.edit(), Wish.ANSWER, letter.id, True)
    return True


def watch_order(order: Order, key: str, letter_id: str, kind: str, reason: str) -> None:
    watch(order, Wish.RECORD, letter_id, True)
    if kind in ("refund", "dispute"):
        watch(order, Wish.MONEY_IN, letter_id, True)
    elif reason in (Reason.OVERPAID, Reason.AMOUNT_MISMATCH):
        watch(order, Wish.MONEY_OUT, letter_id, True)
    if kind == "payment":
        order.pending_keys = with_latest(order.pending_keys, key)


def close_if_returned(ledger: Ledger, book: Book) -> None:
    """Any other change would publish something, which is for a worker to do."""
    if holding.change_due(ledger) == "returned":
        holding.review(ledger, book)
