"""Holds the books to the truth, for each payment and order of which all has been told."""

from collections import Counter, defaultdict

from tests.books.random_stories.statuses import true_statuses


def check_books(story, open_letters):
    """Call it when nothing waits. Each unit is then published or held, and never both."""
    letters_of = defaultdict(list)
    for letter in open_letters:
        letters_of[story.provider.find(letter.account, letter.provider_payment_id)].append(letter)
    # A tie is not needed for right books, unless nothing else shows how a payment is divided.
    untold = {e.payment for e in story.provider.unsent if e.payment.is_divided or not e.is_withheld}
    unsettled = untold | letters_of.keys()
    if story.provider.dialect.refunds_told != "unnamed":
        for payment in story.provider.payments.values():
            if payment not in untold:
                _check_payment(story, payment, letters_of.get(payment, ()))
    elif unsettled:
        # A refund that names no payment may be counted with any of its order's.
        return
    for order in story.orders.values():
        for is_live in (True, False):
            payments = story.payments_of(order, is_live)
            if payments and unsettled.isdisjoint(payments):
                _check_order(story, order, is_live, payments)


def _check_payment(story, payment, letters):
    published_minor, kept_minor = story.subscriber.net_minor[payment], payment.kept_minor
    detail = f"{payment}: the merchant has {kept_minor}, and {published_minor} is published"
    if not letters:
        if published_minor != kept_minor:
            story.fault("wrong sum, and no dead letter", detail)
        _check_disputes(story, payment)
    # The two sides of a payment that nothing ties can both be held, and a discard is in no sum.
    elif story.is_joined(payment) and payment not in story.operator.discarded:
        held_minor = sum(each.net_change_minor for each in letters)
        if published_minor + held_minor != kept_minor:
            story.fault("published and held do not add up", f"{detail}, {held_minor} held")


def _check_disputes(story, payment):
    if not payment.disputes or payment.is_divided or payment in story.disordered:
        return
    events = story.subscriber.events_of[payment]
    published = Counter(each.status for each in events if each.kind == "dispute")
    told = Counter(status for each in payment.disputes for status in each.statuses)
    if published != told:
        story.fault("a dispute's step is no event", f"{payment}: {dict(told - published)}")


def _check_order(story, order, is_live, payments):
    subscriber, key = story.subscriber, (order.reference, is_live)
    strays = subscriber.strays.intersection(payments)
    net_minor = sum(each.kept_for_minor(order) for each in payments)
    if not strays and subscriber.order_net_minor[key] != net_minor:
        detail = f"{order.reference} has {subscriber.order_net_minor[key]}, not {net_minor}"
        story.fault("wrong sum for an order", detail)
    if not story.memory.knows(order, is_live) or not order.told_prices_minor:
        return
    # What was published with no order joins one only by a tie, a reference and a record.
    if not all(order.has_record and story.is_joined(each) for each in strays):
        return
    payments = [each for each in payments if each not in strays or each in story.placed]
    net_minor = sum(each.kept_for_minor(order) for each in payments)
    last = subscriber.last.get(key)
    total_minor = last.totals.net_minor if last else 0
    if total_minor != net_minor:
        story.fault("wrong last totals", f"{order.reference} has {total_minor}, not {net_minor}")
    for group in [[each] for each in payments] if order.recurring else [payments]:
        if group and not _is_beyond_knowing(story, order, group):
            _check_status(story, order, group)


def _is_beyond_knowing(story, order, payments):
    if order.recurring and payments[0] in story.memory.forgettable:
        return True
    # With no tie, nothing says which invoice's money went back, or what that was worth.
    return (order.recurring or order.by_subtotal) and not all(map(story.is_joined, payments))


def _check_status(story, order, payments):
    standing = story.subscriber.standing(order, payments[0].is_live, payments[0])
    price_minor = order.price_minor
    if order.recurring and standing.was_paid:
        price_minor = standing.first_paid_price_minor
    counted = [each for each in payments if _counts(story, order, each, len(payments) == 1)]
    uncounted = [each for each in payments if each not in counted]
    least_minor = story.tolerance_minor
    if len(payments) == 1:
        least_minor += story.operator.waived_minor.get((payments[0], order, price_minor), 0)
    most_minor = max(story.tolerance_minor + standing.most_waived_minor, least_minor)
    statuses = true_statuses(order, price_minor, counted, uncounted, (least_minor, most_minor))
    events = [event for each in payments for event in story.subscriber.events_of[each]]
    if "part_refunded" in statuses and all(each.net_change_minor >= 0 for each in events):
        # A held capture and its refund have closed each other, and left only the other capture.
        statuses.add("part_paid")
    status = standing.status or "unpaid"
    if status not in statuses:
        whose = f"{order.reference}, {payments[0]}," if order.recurring else order.reference
        detail = f"{whose} is {status} at {price_minor}, not {' or '.join(sorted(statuses))}"
        story.fault("wrong status", detail)
    if status == "part_refunded" and not standing.was_paid and _had_paid(story, order, payments):
        story.fault("paid and then part refunded, and never shipped", order.reference)


def _had_paid(story, order, payments):
    """By one capture of the only price that it has had, which no bank has disputed."""
    payment, *others = payments
    is_plain = not (others or payment.disputes) and payment.captures == 1
    is_the_price = set(order.told_prices_minor) == {payment.shares_minor[order]}
    is_published = payment not in story.operator.discarded
    return is_plain and is_the_price and is_published and order.is_at_face_value


def _counts(story, order, payment, is_alone):
    """A payment that came to nothing may have been returned without an event."""
    events = [e for e in story.subscriber.events_of[payment] if e.reference == order.reference]
    if payment.amount_minor:
        is_named = story.provider.dialect.refunds_told != "unnamed"
        has_moved = is_named and any(e.net_change_minor for e in events if e.kind == "payment")
        return bool(payment.kept_for_minor(order) or has_moved)
    if payment in story.operator.discarded or not payment.subtotal_minor:
        return False
    is_the_price = is_alone and payment.subtotal_minor == order.price_minor
    return bool(events) or is_the_price or story.lets_by(payment)
