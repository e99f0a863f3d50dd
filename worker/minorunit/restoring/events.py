"""Writing published events back into an empty book, in any order. `fitting.fit` must follow."""

from msgspec.structs import replace

from minorunit.contracts.event import Event
from minorunit.contracts.times import to_ms
from minorunit.money import Money
from minorunit.restoring.facts import TELL_LOSSES_TWICE, fact_of, is_invoice, keys_in
from minorunit.rules.admission.cover import debt_of
from minorunit.rules.book import Book
from minorunit.rules.difference import posting
from minorunit.rules.difference.publisher import note_event
from minorunit.rules.facts.kinds import SHARE, AnyFact, Capture, Claim, DisputeStep, Note, Refund
from minorunit.rules.identity import ties
from minorunit.rules.identity.keys import subscription_key
from minorunit.rules.identity.twins import EITHER_SIDE
from minorunit.rules.ledger import Ledger
from minorunit.rules.stored import (
    MICROS,
    NOTHING,
    Link,
    Origin,
    Share,
    Side,
    Standing,
    Sums,
    Terms,
    Waiver,
    Worth,
)

PAYS_IN_FULL = ("matched", "within_tolerance", "approved")
"""The results by which an event of 0.1.0, which had no status, said that its order was paid."""


def keys_needed(event: Event) -> tuple[str, ...]:
    subscription_id = event.subscription_id
    return (
        *keys_in(event),
        *([subscription_key(event.account, subscription_id)] if subscription_id else ()),
    )


def ledger_under(keys: tuple[str, ...], book: Book) -> Ledger:
    roots = list(dict.fromkeys(map(book.root, keys)))
    return ties.join(roots if ties.can_be_one(roots, book) else roots[:1], book)


def restore_event(book: Book, event: Event) -> bool:
    """False if the book has it already: an event can be on the topic twice."""
    ledger = ledger_under(keys_in(event), book)
    payment = ledger.edit()
    if any(each.event_id == event.id for each in payment.facts):
        return False
    if not payment.shares:
        payment.origin = Origin(event.provider, event.verified, event.livemode)
    terms = book.order(event.reference).terms(event.kind)
    fact = _fact(event, terms, ledger)
    ledger.add(fact)

    change = _change(event)
    share = Share(event.reference)
    if change != NOTHING or isinstance(fact, Capture | Claim):
        share = _share(event, fact, ledger)
        with posting.changing(share, ledger, book):
            posting.add_worth(share, _worth(event, fact, terms))
            if event.amount:
                posting.add_money(share, event.amount.currency, change)
            share.is_presumed |= event.kind == "refund" and not event.totals.captured_minor
    elif own := next((each for each in payment.shares if each.reference == event.reference), None):
        share = own
    if event.net_change_minor is None:
        _count_losses(ledger, book)
    payment.named_reference = payment.named_reference or event.reference

    side = book.edit_side(ledger, event.reference)
    _restore_standing(event, fact, side, share, book)
    note_event(side, event.sequence, to_ms(event.received_at))
    number = (event.provider_movement_id or "").rpartition(":")[2]
    if event.correction and number.isdecimal():
        side.corrections = max(side.corrections, int(number))
    if event.subscription_id and event.reference:
        link = book.edit(subscription_key(event.account, event.subscription_id), Link)
        link.reference = link.reference or event.reference
    return True


def _fact(event: Event, terms: Terms | None, ledger: Ledger) -> AnyFact:
    own_id, payment_id = event.provider_movement_id or event.id, event.provider_payment_id
    is_part = payment_id not in (own_id.partition("#")[0], None)
    fact = fact_of(event.kind, event.status, own_id, event.amount, is_part, event.final)
    amount_minor = event.amount.minor if event.amount else 0
    if event.correction == "no_charge" and event.amount:
        fact = Capture(
            payment_id or own_id, 0, event.amount.currency, subtotal_minor=event.amount.minor
        )
    elif event.correction == "reference":
        fact = Claim(own_id, reference=event.reference)
    elif event.correction:
        fact = Note(own_id, status=event.status)
    elif isinstance(fact, Capture):
        fact.extra_minor, fact.subtotal_minor = (
            _extra_minor(event) or None,
            _subtotal_minor(event, terms),
        )
        ledger.payment.untied_side = EITHER_SIDE
    elif SHARE in own_id:
        fact.portions_minor = {event.reference or "": amount_minor}
        fact = _with_other_shares(fact, ledger)
    elif _is_one_orders_money_back(event, fact):
        fact.portions_minor = {event.reference or "": amount_minor}
    if isinstance(fact, Refund):
        fact.is_chargeback = event.provider_event_type.endswith(".REVERSED")
    elif isinstance(fact, DisputeStep):
        fact.takes_money |= (event.net_change_minor or 0) < 0
        fact.awaits_capture = not event.net_change_minor
        fact.may_be_refund = event.provider in TELL_LOSSES_TWICE
    fact.event_id, fact.time_ms = event.id, to_ms(event.occurred_at)
    if event.kind == "refund" and event.occurred_at == event.received_at:
        # The provider gave no time, and a refund's says which failures a total leaves out.
        fact.time_ms = 0
    return fact


def _is_one_orders_money_back(event: Event, fact: AnyFact) -> bool:
    """A refund or a loss, or the failure of a refund."""
    net_minor = event.net_change_minor or 0
    if isinstance(fact, DisputeStep):
        return net_minor < 0
    return isinstance(fact, Refund) or (event.kind == "refund" and net_minor > 0)


def _with_other_shares(fact: AnyFact, ledger: Ledger) -> AnyFact:
    """What went back from several orders is one movement, of the sum of its events."""
    for known in ledger.with_id(fact.id):
        if type(known) is type(fact) and getattr(known, "status", 0) == getattr(fact, "status", 0):
            ledger.remove(known)
            ledger.add(Note(known.id + SHARE, event_id=known.event_id))
            fact.minor += 0 if isinstance(fact, Refund) and fact.total_minor else known.minor
            fact.portions_minor = (known.portions_minor or {}) | (fact.portions_minor or {})
            break
    return fact


def _change(event: Event) -> Sums:
    """What it published. Whatever else is in its net change was lost, or won back."""
    is_money = event.status == "succeeded" or event.reversal
    minor = event.amount.minor * (-1 if event.reversal else 1) if event.amount and is_money else 0
    net_minor = event.net_change_minor
    if event.kind == "payout":
        return Sums(minor)
    if event.correction == "extra":
        return Sums(extra_minor=minor)
    if event.kind == "refund":
        change = Sums(refunded_minor=minor)
    elif event.reversal and net_minor is not None:
        change = Sums(minor, extra_minor=net_minor - minor)
    else:
        change = Sums(minor, extra_minor=_extra_minor(event) if minor > 0 else 0)
    return change if net_minor is None else replace(change, lost_minor=change.net_minor - net_minor)


def _share(event: Event, fact: AnyFact, ledger: Ledger) -> Share:
    shares, payment_id = ledger.payment.shares, event.provider_payment_id or ""
    bill = (
        fact.bill if isinstance(fact, Capture) else payment_id if is_invoice(payment_id) else None
    )
    for share in shares:
        if share.reference == event.reference and (share.bill == bill or not (share.bill and bill)):
            share.bill = share.bill or bill
            return share
    shares.append(Share(event.reference, bill=bill))
    return shares[-1]


def _count_losses(ledger: Ledger, book: Book) -> None:
    """An event of 0.1.0 has no net change, so what was lost goes by the disputes' outcomes."""
    for share in ledger.payment.shares[:1]:
        for currency, sums in list(share.published.items()):
            lost_minor = ledger.admitted.sums(currency).lost_minor - sums.lost_minor
            extra_minor = 0 if sums.captured_minor else -sums.extra_minor
            with posting.changing(share, ledger, book):
                posting.add_money(share, currency, Sums(0, 0, extra_minor, lost_minor))


def _restore_standing(event: Event, fact: AnyFact, side: Side, share: Share, book: Book) -> None:
    order, status, price = book.order(event.reference), event.order_status, _price(event, fact)
    if event.reference is None or event.kind == "payout":
        return
    if price and order.payment_terms is None:
        # Its record is withdrawn, or is a source's.
        book.edit_order(event.reference).withdrawn_terms = price
    ships = status == "paid"
    if event.net_change_minor is None:
        ships = isinstance(fact, Capture) and event.check.result in PAYS_IN_FULL
    waiver = None
    if ships and price and event.check.expected and event.check.result == "approved":
        short_micros = -(event.check.difference_minor or 0) * price.minor * MICROS
        if short_micros > 0:
            waiver = Waiver(
                -(-short_micros // event.check.expected.minor), price.minor, price.currency
            )
    is_latest = event.sequence >= side.sequence
    # An instalment keeps its price too, or it would ship once its order has become recurring.
    keeps_price = ships or event.check.result == "partial"
    kept = replace(price, recurring=True) if keeps_price and price else None
    share.standing = _after(
        share.standing,
        Standing(status, ships, waiver, kept, event.sequence),
        event.sequence >= share.standing.sequence,
    )
    side.standing = _after(side.standing, Standing(status, ships, waiver), is_latest)
    if event.net_change_minor is None and order.price:
        status = debt_of(order.price, side, share, book.policy).status
        if status != "paid" or side.standing.has_shipped:
            share.standing = replace(share.standing, status=status)
            side.standing = replace(side.standing, status=status)


def _after(before: Standing, told: Standing, is_latest: bool) -> Standing:
    return Standing(
        (told.status if is_latest else None) or before.status,
        before.has_shipped or told.has_shipped,
        told.waiver or before.waiver,
        before.price or told.price,
        max(before.sequence, told.sequence),
    )


def _price(event: Event, fact: AnyFact) -> Terms | None:
    """What its order's price was then."""
    price: Money | None = None
    if event.correction and event.status == "authorized":
        price = event.amount
    elif isinstance(fact, Capture | Claim):
        price = event.fx.original if event.fx else event.check.expected
    is_subtotal = isinstance(fact, Capture) and fact.subtotal_minor is not None
    return Terms(price.minor, price.currency, is_subtotal=is_subtotal) if price else None


def _extra_minor(event: Event) -> int:
    extras, amount = filter(None, (event.tip, event.surcharge)), event.amount
    return sum(each.minor for each in extras if amount and each.currency == amount.currency)


def _subtotal_minor(event: Event, terms: Terms | None) -> int | None:
    """Where the event's figures show that its subtotal was compared."""
    amount, check, added = event.amount, event.check, event.adjustments
    if not (amount and check.expected) or check.difference_minor is None:
        return None
    if terms and not terms.is_subtotal:
        return None
    compared_minor = check.expected.minor + check.difference_minor
    signed = ((added.tax, 1), (added.shipping, 1), (added.discount, -1)) if added else ()
    adjusted_minor = amount.minor - sum(each.minor * sign for each, sign in signed if each)
    is_first = event.totals.net_minor == event.net_change_minor or (terms and terms.recurring)
    if is_first or adjusted_minor == compared_minor:
        return compared_minor if terms or compared_minor != amount.minor else None
    return adjusted_minor if terms else None


def _worth(event: Event, fact: AnyFact, terms: Terms | None) -> Worth | None:
    amount, check = event.amount, event.check
    if not (
        isinstance(fact, Capture | Claim) and amount and check.expected and check.expected.minor
    ):
        return None
    subtotal_minor = fact.subtotal_minor if isinstance(fact, Capture) else None
    minor = subtotal_minor or (check.expected.minor if event.correction else amount.minor)
    if event.fx:
        closes = check.result in ("matched", "within_tolerance")
        paid_minor, price = (
            minor - (check.difference_minor or 0) if closes else minor,
            event.fx.original,
        )
        micros = -(-paid_minor * price.minor * MICROS // check.expected.minor)
        return Worth(price.currency, micros, minor)
    if check.expected.currency == amount.currency:
        return None
    in_parts = terms is not None and terms.allow_partial
    settles = event.order_status == "paid" if event.order_status else not in_parts
    return Worth(check.expected.currency, check.expected.minor * MICROS if settles else 0, minor)
