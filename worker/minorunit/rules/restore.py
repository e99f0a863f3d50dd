"""Writing published records back into an empty book, in any order."""

from minorunit.contracts.dead_letter import DeadLetter
from minorunit.contracts.event import Event
from minorunit.contracts.times import to_ms
from minorunit.rules import posting, refund_log
from minorunit.rules.claim import document_keys
from minorunit.rules.references import attach
from minorunit.rules.state import Book, Ledger


def event_keys(event: Event) -> tuple[str, str]:
    movement_id = event.provider_movement_id or event.id
    return document_keys(event.account, event.kind, movement_id, event.provider_payment_id)


def restore_event(book: Book, event: Event, is_reread: bool) -> bool:
    """False if the book has it already: an event can be on the topic twice.

    `is_reread` says that workers will read its callback, and those after it, again.
    """
    own_key, payment_key = event_keys(event)
    own = book.payment(own_key)
    if event.type in own.get("seen", ()) and (not event.final or "reversed" in own):
        return False
    posting.mark_seen(book, own_key, event.type, event.amount, payment_key)
    if event.final:
        book.edit_payment(own_key)["reversed"] = True

    payment = book.payment(payment_key)
    is_payment = event.kind in ("payment", "payout")
    moves_money = event.status == "succeeded" or event.reversal
    # The reference under which the payment itself was counted is the one that stays.
    binds = "reference" not in payment or (is_payment and moves_money)
    if event.reference and binds and (is_payment or moves_money):
        attach(book, payment_key, event.reference, event.account)
    if event.amount and moves_money:
        change = -event.amount if event.reversal else event.amount
        posting.move_money(book, payment_key, None, event.account, event.kind, change)
    if event.amount and event.kind == "refund" and (moves_money or event.final):
        payment = book.edit_payment(payment_key)
        refund = (payment.get("refunds", {}), event.provider_movement_id or event.id)
        if event.final:
            payment["refunds"] = refund_log.with_failure(*refund, event.amount.minor)
        else:
            payment["refunds"] = refund_log.with_restored(*refund, event.amount.minor, is_reread)

    ledger: Ledger = (
        book.edit_order(event.reference) if event.reference else book.edit_payment(payment_key)
    )
    posting.note_event(ledger, event.sequence, to_ms(event.received_at))
    return True


def dead_letter_keys(letter: DeadLetter) -> tuple[str, str] | None:
    """None for a callback that never reached the rules."""
    if not (letter.account and letter.kind and letter.provider_movement_id):
        return None
    return document_keys(
        letter.account, letter.kind, letter.provider_movement_id, letter.provider_payment_id
    )


def restore_dead_letter(book: Book, letter: DeadLetter) -> bool:
    """Call after every event is restored. False if its movement was published since."""
    keys = dead_letter_keys(letter)
    if keys is None or letter.account is None or letter.reason == "conflicting_amount":
        return True
    type_ = f"{letter.kind}.{letter.status}"
    if type_ in book.payment(keys[0]).get("seen", ()):
        return False
    if letter.reference and letter.kind == "payment" and "reference" not in book.payment(keys[1]):
        attach(book, keys[1], letter.reference, letter.account)
    posting.hold(book, keys, type_, letter.account, letter.reference, letter.id)
    return True
