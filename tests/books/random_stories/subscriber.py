"""Reads the events as a subscriber does, and holds each to what came before it."""

from collections import Counter, defaultdict
from dataclasses import dataclass

from tests.books.random_stories.corrections import wrong_form


@dataclass
class Standing:
    """Of an order's live or test money; for a recurring order, of one payment."""

    status: str | None = None
    was_paid: bool = False
    first_paid_price_minor: int | None = None
    most_waived_minor: int = 0
    """The most that approvals can have let the payer off."""


class Subscriber:
    def __init__(self, story):
        self._story = story
        self.net_minor = Counter()
        """By payment."""
        self.share_minor = Counter()
        """By payment and reference."""
        self.events_of = defaultdict(list)
        """By payment."""
        self.strays = set()
        """Payments of which money was published without their order's reference."""
        self.last = {}
        """By reference and mode, the last event."""
        self.order_net_minor = Counter()
        self._standings = defaultdict(Standing)
        self._ids = set()

    def standing(self, order, is_live, payment):
        return self._standings[order, is_live, payment if order.recurring else None]

    def read(self, event):
        story = self._story
        if event.id in self._ids:
            story.fault("an id is published twice", event.id)
        self._ids.add(event.id)
        order = story.orders.get(event.reference)
        if event.correction and (fault := wrong_form(event, order)):
            story.fault("a correction has the wrong form", fault)
        own_id = event.provider_payment_id or event.provider_movement_id
        payment = story.provider.find(event.account, own_id)
        if payment:
            self._count(event, payment, order)
        elif event.net_change_minor:
            story.fault("money is published for no payment", own_id)
        if event.reference:
            self._check_sequence(event, order)
        if order and story.memory.knows(order, event.livemode):
            self._check_totals(event, order)
            self._follow_status(event, order, payment)
        elif order is None and (event.ship or event.order_status):
            story.fault("a status without an order", event.order_status)

    def _count(self, event, payment, order):
        self.events_of[payment].append(event)
        self.net_minor[payment] += event.net_change_minor
        self.share_minor[payment, event.reference] += event.net_change_minor
        if event.net_change_minor and order is None:
            self.strays.add(payment)
        if event.livemode != payment.is_live and event.net_change_minor:
            self._story.fault("test and live money are mixed", payment)

    def _check_sequence(self, event, order):
        key = event.reference, event.livemode
        expected = self.last[key].sequence + 1 if key in self.last else 1
        memory = self._story.memory
        may_start_anew = order in memory.forgettable_orders or (not order and memory.forgettable)
        if event.sequence != expected and not (may_start_anew and event.sequence == 1):
            self._story.fault("a sequence has a gap", f"{event.sequence}, not {expected}")
        self.last[key] = event
        self.order_net_minor[key] += event.net_change_minor

    def _check_totals(self, event, order):
        """A late reference brings money into the totals that an earlier event has counted."""
        net_minor = self.order_net_minor[order.reference, event.livemode]
        has_strays = any(order in each.shares_minor for each in self.strays)
        if event.totals.net_minor != net_minor and not has_strays:
            self._story.fault("totals jump", f"{event.totals.net_minor}, not {net_minor}")

    def _follow_status(self, event, order, payment):
        story, is_live = self._story, event.livemode
        standing = self.standing(order, is_live, payment)
        if (event.order_status is None) != (not order.told_prices_minor):
            story.fault("a status is null, or has no price to go by", event.order_status)
        payments = [payment] if order.recurring and payment else story.payments_of(order, is_live)
        if event.kind == "payment" and payment in payments:
            self._follow_waiver(event, order, payment, payments, standing)
        has_come = any(
            each.kind == "payment" and each.net_change_minor for each in self.events_of[payment]
        )
        # With no tie, a dispute names an id under which no payment has come.
        has_come = has_come and (event.kind != "dispute" or story.is_joined(payment))
        if order.recurring and event.order_status == "paid" and not (has_come or event.ship):
            # What was attached is undone. Nothing shows that its own payment is still to come.
            standing.status = "paid" if standing.was_paid else None
            return
        is_first_paid = event.order_status == "paid" and not standing.was_paid
        if event.ship != is_first_paid:
            kind = "ships again, or unpaid" if event.ship else "paid for the first time, no ship"
            story.fault(kind, order.reference)
        if is_first_paid:
            standing.was_paid, standing.first_paid_price_minor = True, order.price_minor
        standing.status = event.order_status
        # With no tie, nothing says which invoice's money has gone back, or what that was worth.
        is_plain = not ((order.recurring and payment) or order.by_subtotal)
        is_knowable = is_plain or all(map(story.is_joined, payments))
        if event.order_status == "paid" and is_knowable:
            overtaken_minor = self._late_refunds_minor(order, payments) if event.ship else Counter()
            self._check_cover(order, payments, standing, overtaken_minor)

    def _late_refunds_minor(self, order, payments):
        """By payment, the published refunds that were made after the last published capture."""
        own = [
            (payment, each)
            for payment in payments
            for each in self.events_of[payment]
            if each.status == "succeeded" and not each.correction
            if self._story.orders.get(each.reference, order) is order
        ]
        captured_at = [each.occurred_at for _, each in own if each.kind == "payment"]
        found = Counter()
        for payment, each in own:
            if each.kind == "refund" and all(each.occurred_at > at for at in captured_at):
                found[payment] += each.amount.minor
        return found

    def _follow_waiver(self, event, order, payment, payments, standing):
        # A payment that makes up for a refund leaves the waiver as it is.
        has_gone_back = any(e.net_change_minor < 0 for p in payments for e in self.events_of[p])
        if (
            event.status == "succeeded"
            and event.net_change_minor > 0
            and not event.correction
            and not has_gone_back
        ):
            paid_minor = min(event.amount.minor, event.net_change_minor)
            used_minor = paid_minor * min(self._worths(payment, order))
            standing.most_waived_minor = max(standing.most_waived_minor - used_minor, 0)
        if event.check.result == "approved":
            is_pinned = order.recurring and standing.was_paid
            price_minor = standing.first_paid_price_minor if is_pinned else order.price_minor
            least_minor = sum(self._least_cover_minor(each, order) for each in payments)
            short_minor = price_minor - (least_minor if self.strays.isdisjoint(payments) else 0)
            standing.most_waived_minor = max(standing.most_waived_minor, short_minor)

    def _check_cover(self, order, payments, standing, overtaken_minor):
        """By published money that the payer has really paid, so none that is counted twice."""
        price_minor = standing.first_paid_price_minor if order.recurring else order.price_minor
        cover_minor = sum(self._most_cover_minor(e, order, overtaken_minor[e]) for e in payments)
        allowed_minor = standing.most_waived_minor + self._story.tolerance_minor
        rounding_minor = 0 if order.is_at_face_value else 2
        if cover_minor + allowed_minor + rounding_minor < price_minor:
            detail = f"{order.reference} has {float(cover_minor):g} of {price_minor}"
            self._story.fault("paid, but not covered", detail)

    def _worths(self, payment, order):
        """A payment is compared by its total until its subtotal has come."""
        return [payment.worth(order), *([1] if order.by_subtotal else [])]

    def _least_cover_minor(self, payment, order):
        tips_minor = [each.tip.minor for each in self.events_of[payment] if each.tip]
        tips_minor += (
            e.net_change_minor for e in self.events_of[payment] if e.correction == "extra"
        )
        net_minor = self.share_minor[payment, order.reference] - sum(tips_minor)
        if payment in self.strays:
            net_minor = min(net_minor, 0)
        return min(net_minor * worth for worth in self._worths(payment, order))

    def _most_cover_minor(self, payment, order, overtaken_minor):
        if not payment.amount_minor:
            return (
                payment.subtotal_minor
                if self.events_of[payment] or self._story.lets_by(payment)
                else 0
            )
        net_minor = self.share_minor[payment, order.reference] + overtaken_minor
        if payment in self.strays:
            net_minor = payment.amount_minor
        net_minor = min(max(net_minor, 0), payment.shares_minor.get(order, 0))
        return net_minor * max(self._worths(payment, order))
