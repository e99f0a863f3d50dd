"""Writing what was decided into the book."""

from minorunit.money import Money
from minorunit.rules.claim import Claim
from minorunit.rules.references import attach, candidates, lead_keys
from minorunit.rules.state import TOTAL_OF_KIND, Book, Ledger, add_to_total

_HISTORY_LENGTH = 200


def mark_seen(book: Book, key: str, type_: str, amount: Money | None, payment_key: str) -> None:
    own = book.edit_payment(key)
    own.setdefault("seen", {})[type_] = [amount.minor, amount.currency] if amount else None
    if key != payment_key:
        own["part_of"] = payment_key


def move_money(
    book: Book, payment_key: str, reference: str | None, account: str, kind: str, change: Money
) -> None:
    """Counts it on the payment and on the payment's order."""
    payment = book.edit_payment(payment_key)
    if reference and reference != payment.get("reference"):
        attach(book, payment_key, reference, account)
    which = TOTAL_OF_KIND[kind]
    add_to_total(payment, change.currency, which, change.minor)
    book.wake(payment)
    if "reference" in payment:
        order = book.edit_order(payment["reference"])
        add_to_total(order, change.currency, which, change.minor)
        book.wake(order)
        if kind == "payment" and account not in order.setdefault("paid_through", []):
            order["paid_through"].append(account)


def note_event(ledger: Ledger, sequence: int, received_at_ms: int) -> None:
    if "sequence" in ledger:
        ledger["sequence"] = max(sequence, ledger["sequence"])
        ledger["history"] = [*ledger["history"][1 - _HISTORY_LENGTH :], received_at_ms]
    else:
        ledger["sequence"], ledger["history"] = sequence, [received_at_ms]


def held_dead_letter(claim: Claim, book: Book) -> str | None:
    held = book.payment(claim.movement_key).get("held")
    return held.get(claim.type) if held else None


def hold(
    book: Book,
    keys: tuple[str, str],
    type_: str,
    account: str,
    reference: str | None,
    dead_letter_id: str,
) -> None:
    """Notes a refusal, so that retries join its dead letter and refunds stay behind it."""
    movement_key, payment_key = keys
    book.edit_payment(movement_key).setdefault("held", {})[type_] = dead_letter_id
    if type_ != "payment.succeeded":
        return
    payment = book.edit_payment(payment_key)
    payment["refused"] = dead_letter_id
    book.wake(payment)
    if reference:
        order = book.edit_order(reference)
        order.setdefault("refused", {})[account] = dead_letter_id
        book.wake(order)


def release(claim: Claim, book: Book, dead_letter_id: str) -> None:
    """Undoes `hold`."""
    del book.edit_payment(claim.movement_key)["held"][claim.type]
    if book.payment(claim.payment_key).get("refused") == dead_letter_id:
        del book.edit_payment(claim.payment_key)["refused"]
    refused = book.order(claim.reference).get("refused", {})
    if claim.reference and refused.get(claim.account.name) == dead_letter_id:
        del book.edit_order(claim.reference)["refused"][claim.account.name]


def start_waiting(claim: Claim, book: Book, waiting_id: str) -> None:
    """Signs the claim up with every document whose change could let it go on."""
    ledgers: list[Ledger] = [book.edit_payment(k) for k in (claim.payment_key, *lead_keys(claim))]
    ledgers += map(book.edit_order, candidates(claim, book))
    for ledger in ledgers:
        ledger.setdefault("waiters", {})[waiting_id] = int(claim.type == "payment.succeeded")


def stop_waiting(claim: Claim, book: Book, waiting_id: str) -> None:
    for key in (claim.payment_key, *lead_keys(claim)):
        if waiting_id in book.payment(key).get("waiters", ()):
            del book.edit_payment(key)["waiters"][waiting_id]
    for reference in candidates(claim, book):
        if waiting_id in book.order(reference).get("waiters", ()):
            del book.edit_order(reference)["waiters"][waiting_id]
