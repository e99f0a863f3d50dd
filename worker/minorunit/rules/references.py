"""Which order a movement belongs to."""

from minorunit.rules.claim import Claim
from minorunit.rules.state import (
    CAPTURED,
    PAID_OUT,
    Book,
    PaymentState,
    add_to_total,
    currency_with,
    link_key,
    payment_key,
)


def provider_ids(claim: Claim) -> list[str]:
    """The ids that could lead to the reference, for a callback without a firm one."""
    movement = claim.movement
    if claim.is_firm:
        return []
    return [movement.payment_id or movement.movement_id, *movement.related_ids]


def lead_keys(claim: Claim) -> list[str]:
    """The documents, besides its own two, in which the claim's reference may be found."""
    if claim.is_firm:
        return []
    ids = provider_ids(claim)
    related = [payment_key(claim.account.name, "payment", each) for each in ids[1:]]
    return [*map(link_key, ids), *related]


def candidates(claim: Claim, book: Book) -> list[str]:
    """The references that it could have, the likeliest first."""
    payment = book.payment(claim.payment_key)
    own, known = claim.movement.reference, payment.get("reference")
    if known and _holds_money(payment):
        return [known]
    if claim.is_firm:
        found = [known, own] if _follows_a_payment(claim) else [own, known]
    else:
        ids = provider_ids(claim)
        found = [*(_named_by_expected(each, book) for each in ids), known]
        found += (book.payment(key).get("reference") for key in lead_keys(claim)[len(ids) :])
        if not (_follows_a_payment(claim) and _holds_money(payment)):
            found.append(own)
    return [reference for reference in found if reference]


def _named_by_expected(provider_id: str, book: Book) -> str | None:
    """A link holds only while the order's newest record still names the id."""
    reference = book.payment(link_key(provider_id)).get("reference")
    order = book.order(reference)
    # A source that is asked by reference need not repeat the id.
    unsaid = provider_id if "fetched" in order else None
    named = order.get("expected", {}).get("provider_payment_id", unsaid)
    return reference if named == provider_id else None


def resolve(claim: Claim, book: Book) -> str | None:
    """The claim's reference. What it teaches is remembered, whatever becomes of the claim."""
    movement = claim.movement
    if claim.is_firm and claim.payment_key not in book.payments:
        # By far the commonest case: the first word of a payment, with its reference.
        assert movement.reference is not None
        book.edit_payment(claim.payment_key)["reference"] = movement.reference
        return movement.reference
    found = candidates(claim, book)
    reference = next((each for each in found if "expected" in book.order(each)), None)
    reference = reference or (found[0] if found else None)
    if reference and _is_worth_remembering(reference, claim, book):
        attach(book, claim.payment_key, reference, claim.account.name)
    return reference


def _is_worth_remembering(reference: str, claim: Claim, book: Book) -> bool:
    payment = book.payment(claim.payment_key)
    if not claim.is_firm and not _holds_money(payment):
        # The expected record goes on saying so itself, until it is corrected.
        if reference == _named_by_expected(provider_ids(claim)[0], book):
            return False
        if reference == claim.movement.reference and _follows_a_payment(claim):
            return False
    # Only ever from a worse reference to a better, or two callbacks would wake each other for ever.
    known = payment.get("reference")
    return known is None or ("expected" in book.order(reference)) > (
        "expected" in book.order(known)
    )


def attach(book: Book, key: str, reference: str, account: str) -> None:
    """Puts a payment under a reference, along with any totals that it has."""
    former = book.payment(key).get("reference")
    if former == reference:
        return
    payment = book.edit_payment(key)
    payment["reference"] = reference
    book.wake(payment)
    if "totals" not in payment:
        return
    order = book.edit_order(reference)
    for currency, totals in payment.get("totals", {}).items():
        for which, amount_minor in enumerate(totals):
            add_to_total(order, currency, which, amount_minor)
            if former:
                add_to_total(book.edit_order(former), currency, which, -amount_minor)
    if currency_with(payment, CAPTURED) and account not in order.get("paid_through", ()):
        order.setdefault("paid_through", []).append(account)
    book.wake(order)


def _follows_a_payment(claim: Claim) -> bool:
    return claim.movement.kind in ("refund", "dispute")


def _holds_money(payment: PaymentState) -> bool:
    return bool(currency_with(payment, CAPTURED) or currency_with(payment, PAID_OUT))
