"""Which order a payment is for."""

from collections.abc import Iterable, Sequence

from minorunit.rules.book import Book, Wish
from minorunit.rules.facts.kinds import AnyFact, Capture
from minorunit.rules.facts.notice import Notice
from minorunit.rules.identity import keys
from minorunit.rules.ledger import Ledger
from minorunit.rules.stored import Link, Order, Page


def order_of_payment(notice: Notice, ledger: Ledger, book: Book) -> str | None:
    """Once its money is published, or an operator has attached it, that stays."""
    payment = ledger.payment
    if payment.shares and ledger.paid_in:
        return payment.shares[0].reference
    if payment.is_attached:
        return payment.named_reference
    reference = likeliest(notice, payment.references, book)
    if reference and _is_worth_remembering(reference, notice, payment.named_reference, book):
        ledger.edit().named_reference = reference
        book.wake(payment, Wish.NEWS)
    return reference


def order_of_fact(
    fact: AnyFact, notice: Notice, ledger: Ledger, usual: str | None, book: Book
) -> str | None:
    """`usual` is its payment's. Each bill of a divided one has its own, and so has the rest."""
    if not isinstance(fact, Capture):
        return fact.reference or usual
    if fact.bill and not book.order(fact.reference).payment_terms:
        # The bill's other callbacks may not name its order.
        known = [e.reference for e in ledger.captures if e.bill == fact.bill and e.reference]
        fact.reference = fact.reference if fact.is_split_off else likeliest(notice, known, book)
    if not ledger.is_divided:
        return usual
    for share in ledger.payment.shares if ledger.paid_in else ():
        if share.bill == fact.bill and share.published and share.reference:
            return share.reference
    return fact.reference or likeliest(notice, (), book)


def likeliest(notice: Notice, known: Sequence[str], book: Book) -> str | None:
    """The likeliest that has an expected record, or else the likeliest."""
    kind, own = notice.movement.kind, notice.references
    if notice.is_firm and not known and book.order(own[0]).terms(kind):
        return own[0]
    found = candidates(notice, known, book)
    for reference in found:
        if book.order(reference).terms(kind):
            return reference
    if found and found[0] in own:
        return own[-1]
    return found[0] if found else None


def candidates(notice: Notice, known: Sequence[str], book: Book) -> list[str]:
    """The likeliest first. `known` is what earlier callbacks of its payment have said."""
    named = [_named_by(each, notice, book) for each in provider_ids(notice)]
    related = [each for key in related_keys(notice) for each in book.payment(key).references[:1]]
    subscribed = [book.link(key).reference for key in subscription_keys(notice)]
    own = notice.references
    if not notice.is_firm:
        found = [*named, *known, *related, *own, *subscribed]
    elif notice.follows_a_payment:
        found = [*known, *own, *named, *related, *subscribed]
    else:
        found = [*own, *known, *named, *related, *subscribed]
    return list(filter(None, found))


def provider_ids(notice: Notice) -> list[str]:
    """The ids that could lead to its order, the most specific first."""
    movement = notice.movement
    own = movement.payment_id or movement.movement_id
    ids = (own, *movement.aliases, *movement.related_ids, movement.subscription_id)
    return list(dict.fromkeys(filter(None, ids)))


def link_keys(notice: Notice) -> list[str]:
    name = notice.account.name
    return [
        keys.link_key(account, each) for each in provider_ids(notice) for account in (name, None)
    ]


def related_keys(notice: Notice) -> list[str]:
    """Other payments, whose reference it may share."""
    return [
        keys.payment_key(notice.account.name, "payment", e) for e in notice.movement.related_ids
    ]


def subscription_keys(notice: Notice) -> list[str]:
    own_id = notice.movement.subscription_id
    return [keys.subscription_key(notice.account.name, own_id)] if own_id else []


def lead_keys(notice: Notice) -> list[str]:
    """All but its own through which it may find its order."""
    return [*link_keys(notice), *related_keys(notice), *subscription_keys(notice)]


def remember_subscription(notice: Notice, reference: str | None, book: Book) -> None:
    """Its renewals may come with no reference."""
    if notice.movement.subscription_id is None or reference not in notice.references:
        return
    for key in subscription_keys(notice):
        known = book.link(key).reference
        is_better = book.order(reference).payment_terms and not book.order(known).payment_terms
        if known is None or is_better:
            subscription = book.edit(key, Link)
            subscription.reference = reference
            book.wake(subscription, Wish.NEWS)


def remember_if_orderless(notice: Notice, ledger: Ledger, book: Book) -> None:
    """So that a later expected record finds it by an id, or by another spelling."""
    shares = ledger.payment.shares
    if not shares or ledger.is_payout or not book.policy.checks_amounts:
        return
    if book.order(shares[0].reference).price:
        return
    link_keys = (keys.link_key(None, each) for each in provider_ids(notice))
    leads: list[Link | Order] = [book.edit(key, Link) for key in link_keys if key in book.keys]
    others = (each for each in notice.references if each != shares[0].reference)
    leads += (book.edit_order(each) for each in others if not book.order(each).price)
    for lead in leads:
        lead.orderless_keys = book.with_kept(
            lead.orderless_keys, ledger.key, is_of_link=isinstance(lead, Link)
        )


def orderless_named_by(reference: str, book: Book) -> list[str]:
    """The keys of the payments that the order's record leads to, and that had no known order."""
    order = book.order(reference)
    if (terms := order.payment_terms) is None:
        return []
    links = (book.link(keys.link_key(None, each)) for each in terms.ids)
    named = (key for link in links for key in link.orderless_keys)
    return [*order.orderless_keys, *_within_account(named, terms.account)]


def named_in(page: Page, reference: str, book: Book) -> list[str]:
    """The keys of a page that the order's record leads to."""
    terms = book.order(reference).price
    return _within_account(page.keys, terms.account if terms and page.is_of_link else None)


def _within_account(payment_keys: Iterable[str], account: str | None) -> list[str]:
    return [e for e in payment_keys if keys.is_page(e) or account in (None, keys.account_in(e))]


def _named_by(provider_id: str, notice: Notice, book: Book) -> str | None:
    """The order whose newest record names the id."""
    for account in (notice.account.name, None):
        if reference := book.link(keys.link_key(account, provider_id)).reference:
            terms = book.order(reference).terms(notice.movement.kind)
            # A source that is asked by reference need not repeat the id.
            is_named = terms and (provider_id in terms.ids or (terms.is_fetched and not terms.ids))
            if terms and is_named and terms.account in (None, notice.account.name):
                return reference
    return None


def _is_worth_remembering(reference: str, notice: Notice, known: str | None, book: Book) -> bool:
    """Whether the payment's later callbacks should find it, whatever becomes of this one."""
    if reference == known:
        return False
    if not notice.is_firm or reference not in notice.references:
        # The expected record goes on saying so itself, until it is corrected.
        if reference == _named_by(provider_ids(notice)[0], notice, book):
            return False
        if notice.follows_a_payment and reference in notice.references:
            return False
    if known is None:
        return True
    # Only ever from a worse reference to a better, or two callbacks would wake each other for ever.
    kind = notice.movement.kind
    return bool(book.order(reference).terms(kind)) > bool(book.order(known).terms(kind))
